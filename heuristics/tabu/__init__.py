"""This engine runs tabu search on the disjunctive graph, in which a sequence on each unit settles all times."""

from search.features import REGULAR_OBJECTIVES, SEQUENCING, Feature, Support

SUPPORT = Support("tabu search", SEQUENCING | REGULAR_OBJECTIVES | {Feature.DEADLINES})
WITH_NEEDS = Support("tabu search with needs", SUPPORT.keeps | {Feature.NEEDS})
WINDOWS = Support("tabu search in windows", SEQUENCING | {Feature.MAKESPAN, Feature.TARDINESS})
SMOOTHING = Support("smoothing", frozenset({Feature.OPTIONS, Feature.COUNTS, Feature.MAKESPAN, Feature.TARDINESS}))
