"""Lower bounds that need no search. Every result has at least these."""

from mlps_models.bounds import makespan, tardiness
from search.problem import Problem

SOURCE = "the bound that needs no search"


def lower_bound(problem: Problem) -> int:
    """The best of those that take the problem. No objective is ever below 0."""
    if makespan.SUPPORT.takes(problem.features):
        return max(makespan.makespan_bounds(problem).values())
    return tardiness.tardiness_bound(problem) if tardiness.SUPPORT.takes(problem.features) else 0
