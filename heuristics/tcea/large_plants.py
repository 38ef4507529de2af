"""Lower the tardiness of a shop that is too large for a population. One good start is improved in windows."""

from functools import partial

from heuristics.local_search import Individual, ProverHook
from heuristics.tabu import windows
from heuristics.tabu.search import TabuSearch
from heuristics.tcea import fluid
from heuristics.tcea.smoother import Smoother

_STARTING = 0.2
"""Finding the start takes this share of the budget."""
_POLISH = 300
"""Each schedule that is tried for the start is polished by so many moves."""


def improve(searches: list[TabuSearch], first: Individual, hook: ProverHook) -> None:
    """Start from the best order of the fluid shop, or from smoothing if that does better, and search on."""
    run = searches[0].run
    problem = run.problem
    smoother = Smoother(problem, searches, hook)
    best = [first] * len(searches)

    def keep(worker: int, found: Individual | None) -> None:
        if found and found.cost < best[worker].cost:
            best[worker] = found

    def seek(worker: int) -> None:
        keep(worker, smoother.try_out(searches[worker], _POLISH))
        if fluid.suits(problem):
            orders = fluid.FluidOrders(problem, searches[worker], _POLISH)
            while run.progress < _STARTING and not run.over:
                keep(worker, orders.best_of(0))
                keep(worker, hook())

    def smooth(worker: int, start: Individual) -> None:
        if smoother.is_due(searches[worker], start):
            keep(worker, smoother.anneal(searches[worker], start))

    def cheapest() -> Individual:
        return min(best, key=lambda one: one.cost)

    workers = range(len(searches))
    if not run.over:
        run.in_parallel([partial(seek, worker) for worker in workers])
    run.in_parallel([partial(smooth, worker, cheapest()) for worker in workers])
    windows.search_until(searches, cheapest(), hook, 1)
