"""The CP-SAT model: an interval for each operation, and no overlap on each machine."""
