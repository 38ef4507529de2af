"""The twin-screw-coded evolutionary algorithm: at full strength, as the paper has it, and the paper's baselines."""

from search.features import REGULAR_OBJECTIVES, SEQUENCING, Support

PAPER = Support("the twin-screw coding", SEQUENCING | REGULAR_OBJECTIVES)
