"""Synthetic plants are run to their last shipment, on a floor that shares no code with the planner."""
