"""Lower bounds that need no search. Every result has at least these, unless it is to be certified."""

from mlps_models.bounds import makespan, tardiness
from search.problem import Problem
from search.run import NO_CLAIM, Claim


def static_claim(problem: Problem) -> Claim:
    """The best of those that take the problem."""
    if makespan.SUPPORT.takes(problem.features):
        source, bound = max(makespan.makespan_bounds(problem).items(), key=lambda named: named[1])
        return Claim(bound, source)
    if tardiness.SUPPORT.takes(problem.features):
        return Claim(tardiness.tardiness_bound(problem), "overdue work")
    return NO_CLAIM


def lower_bound(problem: Problem) -> int:
    return static_claim(problem).bound
