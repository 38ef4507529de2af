"""A bound on tardiness by Lagrangian relaxation of the machines' capacity."""
