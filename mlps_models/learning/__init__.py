"""Lazy clause generation: a complete search that learns a clause from each conflict, and can write down its proof."""

from search.features import REGULAR_OBJECTIVES, SEQUENCING, TIES, Feature, Support

SUPPORT = Support("clause learning", SEQUENCING | TIES | REGULAR_OBJECTIVES | {Feature.NEEDS})
