"""Taking jobs out of the sequences and putting them back: for tied steps, where most single moves are deadlocks."""

from search.features import ARCS_AND_WINDOWS, REGULAR_OBJECTIVES, Support

SUPPORT = Support("the insertion search", ARCS_AND_WINDOWS | REGULAR_OBJECTIVES)
