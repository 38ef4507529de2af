"""The twin-screw-coded evolutionary algorithm: at full strength, as the paper has it, and the paper's baselines."""

from search.features import ARCS_AND_WINDOWS, COSTS, REGULAR_OBJECTIVES, SEQUENCING, Feature, Support

SUPPORT = Support("TCEA", ARCS_AND_WINDOWS | REGULAR_OBJECTIVES | COSTS | {Feature.BATCH})
PAPER = Support("the twin-screw coding", SEQUENCING | REGULAR_OBJECTIVES)
