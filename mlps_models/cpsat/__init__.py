"""The CP-SAT model: an interval for each operation, and no overlap on each machine."""

from search.features import ARCS_AND_WINDOWS, COSTS, REGULAR_OBJECTIVES, SIDE_RULES, Feature, Support

SUPPORT = Support("CP-SAT", ARCS_AND_WINDOWS | SIDE_RULES | REGULAR_OBJECTIVES | COSTS | {Feature.BATCH})
