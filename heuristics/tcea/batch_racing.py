"""Race in a shop with batches and needs. The runners come from a shop in which batches are relaxed to more units.

A runner's operations begin alone, or in a batch that happens to have room, and the annealing gathers them. Runners
whose batches were filled beforehand end some 10% worse, as they seldom come apart again.
"""

from collections.abc import Callable
from dataclasses import replace

from heuristics import first_schedules
from heuristics.lists import justification, serial
from heuristics.lists.search import ListSearch
from heuristics.local_search import Individual
from heuristics.prices import priced_shop
from heuristics.tcea import fluid, racing
from search.arrays import NEVER
from search.batch_units import with_batches_as_units
from search.features import Feature
from search.jit import Kernels
from search.problem import Problem
from search.run import Run, SubRun
from search.shop import Shop

_NEAR = 1.5
"""A schedule that the run began with takes part if it costs at most so many times the relaxed shop's best."""


def suits(problem: Problem) -> bool:
    return Feature.BATCH in problem.features and not problem.has_backward_arcs and racing.suits(problem)


def kernels(problem: Problem) -> Kernels:
    needed: Kernels = [serial.decode, justification.justify]
    return [*needed, fluid.anneal_order] if fluid.suits(problem) else needed


def improve(problem: Problem, run: Run, hook: Callable[[], object]) -> None:
    """Search until the run is over. The first schedule has a batch for each operation."""
    shop = with_named_units(problem)
    searches = [ListSearch(shop, run, run.generator(k)) for k in range(run.workers)]
    _by_least_slack(problem, searches[0])
    if run.over:
        return
    relaxed = with_batches_as_units(problem)
    stage = SubRun(run, relaxed, racing.STARTING, lambda _: None)
    relaxed_shop = priced_shop(relaxed)
    scouts = [ListSearch(relaxed_shop, stage, search.generator) for search in searches]
    guides = racing.new_heats(scouts, _by_least_slack(relaxed, scouts[0]), hook, 1)
    heats = [[Individual(NEVER, guide.solution) for guide in heat] for heat in guides]
    if run.best is not None and run.cost <= _NEAR * stage.cost:
        heats[0][0] = Individual(run.cost, run.best)
    racing.race(searches, heats, hook)


def with_named_units(problem: Problem) -> Shop:
    """Return a shop whose batch machines count as having setups, so that the serial scheme tells their units apart."""
    shop = priced_shop(problem)
    return replace(shop, setups=replace(shop.setups, on_machine=shop.setups.on_machine | (problem.batch > 0)))


def _by_least_slack(problem: Problem, search: ListSearch) -> Individual:
    return search.pack(first_schedules.operation_due(problem) - problem.shortest, 1)
