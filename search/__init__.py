"""What all methods share: the problem and its solutions as arrays, a run, parameters, and kernel compilation."""
