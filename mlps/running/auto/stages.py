"""One list holds the engines of `auto`. Running it, listing its kernels and `mlps info` all read that."""

from collections.abc import Callable
from typing import Any, NamedTuple
from weakref import WeakKeyDictionary

import numpy as np

from heuristics.general_objectives.annealing import anneal_costs
from heuristics.insertion import annealing as insertion
from heuristics.lists import first_fit, genetic
from heuristics.permutation import greedy as iterated_greedy
from heuristics.tabu import needs, sweeps, windows
from heuristics.tcea import any_shop, fluid, racing
from mlps.running.auto.cpsat_turns import SMALL
from mlps_models import cpsat
from mlps_models.bounds import assignment
from mlps_models.fds import model as slots
from mlps_models.fds.branching import explore
from mlps_models.lagrangian import proving as lagrangian
from mlps_models.lagrangian.pricing import cheapest_plans
from mlps_models.lcg import encoding
from mlps_models.lcg.search import search as learn
from search.jit import Kernel, Kernels
from search.problem import Problem

LEARNED_OPTIONS, LEARNED_PAIRS = 3000, 60_000
"""On more options, or more pairs of them on single units, clause learning gains nothing in the time that it takes."""
_LISTED: WeakKeyDictionary[Problem, Kernels] = WeakKeyDictionary()


class Stage(NamedTuple):
    """A stage is one engine of `auto`, with the problems that it suits and the kernels that it needs."""

    name: str
    """It stands for the engine in `--param without=NAME`."""
    suits: Callable[[Problem], bool]
    kernels: Callable[[Problem], Kernels] = lambda _: []


def _within_tcea(name: str, kernel: Kernel[Any, Any]) -> Stage:
    """Make the stage of a local search. TCEA chooses those itself, so one takes part if TCEA needs its kernel."""
    return Stage(name, lambda problem: _searches(problem) and kernel in _tcea_kernels(problem))


def _tcea_kernels(problem: Problem) -> Kernels:
    """List TCEA's kernels once for each problem, as that derives further problems from one with loads or costs."""
    if problem not in _LISTED:
        _LISTED[problem] = any_shop.kernels(problem)
    return _LISTED[problem]


def _searches(problem: Problem) -> bool:
    """Tell whether TCEA takes part."""
    return problem.allows("tcea") and any_shop.takes(problem)


def _races(problem: Problem) -> bool:
    return _searches(problem) and not problem.has_backward_arcs and racing.suits(problem)


def _learns(problem: Problem) -> bool:
    """Tell whether clause learning takes part. Failure-directed search is quicker wherever it keeps all the rules."""
    if not (problem.allows("lcg") and encoding.takes(problem)) or len(problem.option_machine) > LEARNED_OPTIONS:
        return False
    if problem.allows("fds") and slots.is_exact(problem):
        return False
    if problem.objective.is_sum:
        return problem.size <= 2 * SMALL
    users = np.bincount(problem.holdings.machine, minlength=len(problem.machines))
    is_sequenced = (problem.capacity == 1) | problem.setups.on_machine[:-1]
    return bool(users**2 @ is_sequenced <= 2 * LEARNED_PAIRS)


def _fails_first(problem: Problem) -> bool:
    """Tell whether failure-directed search takes part."""
    return slots.takes(problem) and not _learns(problem)


STAGES = (
    Stage("tcea", any_shop.takes, _tcea_kernels),
    _within_tcea("first-fit", first_fit.place_clusters),
    _within_tcea("insertion", insertion.anneal),
    _within_tcea("needs-tabu", needs.tabu_search_with_needs),
    _within_tcea("list-ga", genetic.breed),
    _within_tcea("fluid", fluid.anneal_order),
    Stage("racing", _races),
    _within_tcea("windows", windows.find_latest),
    _within_tcea("smoothing", sweeps.sweep_to_and_fro),
    _within_tcea("iterated-greedy", iterated_greedy.iterate),
    _within_tcea("cost-annealing", anneal_costs),
    Stage("assignment", assignment.suits),
    Stage("lcg", _learns, lambda _: [learn]),
    Stage("fds", _fails_first, lambda _: [explore]),
    Stage("lagrangian", lagrangian.takes, lambda _: [cheapest_plans]),
    Stage("cpsat", lambda problem: cpsat.SUPPORT.takes(problem.features)),
)
ENGINES = tuple(stage.name for stage in STAGES)


def stages_for(problem: Problem) -> list[Stage]:
    """List the stages that suit the problem, and that the user has not left out."""
    return [stage for stage in STAGES if problem.allows(stage.name) and stage.suits(problem)]


def engines_for(problem: Problem) -> list[str]:
    """Name the stages that take part for the problem."""
    return [stage.name for stage in stages_for(problem)]
