"""The CP-SAT model: an interval for each operation, and no overlap on each machine."""

from search.features import SEQUENCING, TIES, Feature, Support

SUPPORT = Support(
    "CP-SAT", SEQUENCING | TIES | {Feature.NEEDS, Feature.MAKESPAN, Feature.TARDINESS, Feature.MAKESPAN_CAP}
)
