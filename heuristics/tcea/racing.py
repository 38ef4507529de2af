"""Under tardiness with needs, a few schedules race. Each is annealed by justification, and the worse half drops out."""

from collections.abc import Callable
from functools import partial
from itertools import count

from heuristics.lists.search import ListSearch
from heuristics.local_search import Individual
from heuristics.tcea import fluid
from heuristics.tcea.target_dates import TargetDates
from search.features import Feature
from search.problem import Problem

Heats = list[list[Individual]]
"""Each worker has a list of runners."""

STARTING = 0.15
"""Finding the runners takes this share of the budget."""
_FLUID = 0.5
"""This share of the runners comes from the fluid shop."""
_ROUNDS = 3
_TEMPERATURE = (0.6, 0.05)
"""It has these values at the start and at the end, in typical costs."""
_STEPS = 50
"""Target dates are annealed for so many steps between two calls of the hook."""


def suits(problem: Problem) -> bool:
    """Tell whether a problem whose steps are not tied has needs, and several dated jobs whose order is to be found."""
    return problem.allows("racing") and Feature.NEEDS in problem.features and len(problem.dated) > 1


def improve(searches: list[ListSearch], first: Individual, hook: Callable[[], object]) -> None:
    """Find runners that are no worse than the first schedule, and race them."""
    began = searches[0].run.progress
    heats = new_heats(searches, first, hook, began + STARTING * (1 - began))
    race(searches, [[min(runner, first, key=lambda one: one.cost) for runner in heat] for heat in heats], hook)


def new_heats(searches: list[ListSearch], first: Individual, hook: Callable[[], object], until: float) -> Heats:
    """Find each worker's runners by the progress `until`. The first schedule stands in if the run ends before."""
    heats = [[first] * 2 ** (_ROUNDS - 1) for _ in searches]
    _in_turns(searches, heats, partial(_new_runner, hook=hook), until)
    return heats


def race(searches: list[ListSearch], heats: Heats, hook: Callable[[], object]) -> None:
    """Race on all workers until the run is over. In the last round, each has one runner."""
    workers = len(searches)
    began = searches[0].run.progress
    for number in range(1, _ROUNDS + 1):
        _in_turns(searches, heats, partial(_annealed, hook=hook), began + (1 - began) * number / _ROUNDS)
        runners = sorted((runner for heat in heats for runner in heat), key=lambda one: one.cost)
        heats = [runners[k : max(workers, len(runners) // 2) : workers] for k in range(workers)]


def _in_turns(
    searches: list[ListSearch], heats: Heats, work: Callable[[ListSearch, Individual, float], Individual], until: float
) -> None:
    """Let each worker put its runners through the work, one after another, by the progress `until`."""
    run = searches[0].run

    def run_heat(search: ListSearch, heat: list[Individual]) -> None:
        for k, runner in enumerate(heat):
            if not run.over:
                heat[k] = work(search, runner, run.progress + (until - run.progress) / (len(heat) - k))

    run.in_parallel([partial(run_heat, search, heat) for search, heat in zip(searches, heats, strict=True)])


def _new_runner(search: ListSearch, _: Individual, until: float, hook: Callable[[], object]) -> Individual:
    """Return the best of the schedules that orders of the fluid shop give, or else that target dates give."""
    run = search.run
    began = run.progress
    if fluid.suits(run.problem) and search.generator.random() < _FLUID:
        orders = fluid.FluidOrders(run.problem, ListSearch(search.shop, run, search.generator))
        tries = (orders.best_of(0) for _ in count())
    else:
        dates = TargetDates(run.problem, search)
        tries = (dates.search(_STEPS, min(1, (run.progress - began) / max(until - began, 1e-9))) for _ in count())
    best = next(tries)
    while run.progress < until and not run.over:
        best = min(best, next(tries), key=lambda one: one.cost)
        hook()
    return best


def _annealed(search: ListSearch, runner: Individual, until: float, hook: Callable[[], object]) -> Individual:
    run = search.run
    hot, cold = _TEMPERATURE
    search.begin_walk(runner)
    best = runner
    while not run.over and (run.progress < until or until >= 1):
        best = search.walk_on(run.problem.typical_cost * hot * (cold / hot) ** run.progress)
        hook()
    return best
