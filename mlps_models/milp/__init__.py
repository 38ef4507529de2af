"""The paper's integrated big-M model, in Pyomo."""

from search.features import TEXTBOOK, TIES, Feature, Support

_OBJECTIVES = {Feature.MAKESPAN, Feature.TARDINESS, Feature.MAKESPAN_CAP}
SUPPORT = Support("the MILP", TEXTBOOK | TIES | {Feature.SETUPS, Feature.NEEDS, Feature.MIN_LAGS} | _OBJECTIVES)
