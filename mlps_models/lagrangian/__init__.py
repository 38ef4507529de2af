"""A bound on tardiness by Lagrangian relaxation of the machines' capacity."""

from search.features import SEQUENCING, TIES, Feature, Support

SUPPORT = Support(
    "Lagrangian relaxation", frozenset({Feature.TARDINESS}), SEQUENCING | TIES | {Feature.NEEDS, Feature.MAKESPAN_CAP}
)
