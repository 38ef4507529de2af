"""A planning board: a feasible schedule in which operations are lifted and put down at given times."""
