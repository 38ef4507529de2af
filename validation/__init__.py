"""Is this schedule feasible, and if not, why."""
