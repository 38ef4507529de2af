"""The paper's integrated big-M model, in Pyomo."""
