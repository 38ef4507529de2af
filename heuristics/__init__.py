"""The evolutionary algorithms, their rivals and the baselines."""
