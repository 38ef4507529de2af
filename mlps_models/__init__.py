"""The exact models and the lower bounds."""
