"""Taking jobs out of the sequences and putting them back: for tied steps, where most single moves are deadlocks."""

from search.features import REGULAR_OBJECTIVES, SEQUENCING, TIES, Feature, Support

SUPPORT = Support("the insertion search", SEQUENCING | TIES | REGULAR_OBJECTIVES | {Feature.NEEDS})
