"""What `dispatch` and `tcea` do where steps are tied: jobs are inserted whole, and then again a few at a time.

A blend of two such schedules is a deadlock, so there is no crossover. Each worker anneals a schedule of its own.
"""

from collections.abc import Callable, Iterable
from functools import partial

from heuristics.graph import holds_of, whole_graph
from heuristics.individual import Individual
from heuristics.insertion_search import InsertionSearch
from search.arrays import Numbers
from search.problem import Problem
from search.run import Run

_TRIES = 30
"""Random orders of the jobs, if no rule gives a schedule."""
_COOLING = 0.15
"""The last temperature. The first is a typical duration. Both are higher in a stiff shop."""


def construct(
    problem: Problem, run: Run, rules: Iterable[Numbers], count: int
) -> tuple[list[InsertionSearch], Individual | None]:
    """That many searches, and the best schedule of the rules. The first is tried whatever the budget."""
    graph, holds, found = whole_graph(problem), holds_of(problem), list[Individual]()
    first, *others = (InsertionSearch(problem, graph, holds, run, run.generator(k)) for k in range(count))
    for priority in rules:
        found += filter(None, [first.dispatch(priority)])
        if run.over and (found or run.best):
            break
    for _ in range(0 if found or run.best else _TRIES):
        found += filter(None, [first.dispatch(first.generator.permutation(problem.size))])
        if found or run.over:
            break
    if run.best and not any(one.cost <= run.cost for one in found):
        found.append(Individual(run.cost, run.best))
    return [first, *others], min(found, key=lambda one: one.cost, default=None)


def improve(searches: list[InsertionSearch], first: Individual, pause: Callable[[], object]) -> None:
    searches[0].run.in_parallel([partial(_anneal, search, first, pause) for search in searches])


def _anneal(search: InsertionSearch, first: Individual, pause: Callable[[], object]) -> None:
    problem, run = search.problem, search.run
    scale = problem.shortest.mean() * (problem.weight[problem.dated].mean() if len(problem.dated) else 1)
    if not run.over:
        search.adopt(first.solution)
    while not run.over:
        search.anneal(scale * search.stiffness * (_COOLING * search.stiffness) ** run.progress)
        pause()
