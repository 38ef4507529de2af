"""The method `tcea` takes any shop and objective, by peeling off layer by layer what the memetic search cannot."""

from collections.abc import Callable
from functools import partial

from heuristics.batching import search as batch_search
from heuristics.general_objectives import backwards
from heuristics.general_objectives import search as cost_search
from heuristics.general_objectives.annealing import anneal_costs
from heuristics.lists import genetic
from heuristics.local_search import ProverHook
from heuristics.permutation import greedy
from heuristics.permutation import search as permutation
from heuristics.tcea import SUPPORT, batch_racing, memetic
from heuristics.tcea.memetic import Parameters
from search.batches import Merged
from search.features import Feature
from search.jit import Kernels
from search.problem import Problem
from search.run import Run, SubRun

_GUIDED = 0.3
"""Each regular objective that stands in for other costs gets this share of the budget that is left."""


def takes(problem: Problem) -> bool:
    return SUPPORT.takes(problem.features) or permutation.suits(problem)


def solve(problem: Problem, run: Run, parameters: Parameters) -> None:
    search(problem, run, parameters, lambda: None)


def kernels(problem: Problem) -> Kernels:
    if permutation.suits(problem):
        return [greedy.iterate]
    if problem.costs:
        return [anneal_costs, *(kernel for guide in cost_search.guides(problem) for kernel in kernels(guide))]
    if batch_racing.suits(problem):
        return batch_racing.kernels(problem)
    if Feature.BATCH in problem.features:
        single = Merged(problem, []).problem
        needed: Kernels = [anneal_costs, *memetic.kernels(single)]
        if Feature.NEEDS in problem.features and not problem.has_backward_arcs:
            needed += [*memetic.with_needs(), genetic.breed, genetic.admit]
        return needed
    return memetic.kernels(problem)


def search(problem: Problem, run: Run, parameters: Parameters, hook: ProverHook) -> None:
    """Search any problem, with a `hook` as in `memetic.search`. A derived problem has no use for what it returns."""
    mute = partial(_without_answer, hook)
    if permutation.suits(problem):
        permutation.improve(problem, run, mute)
    elif problem.costs:
        if Feature.THEN not in problem.features:
            for guide in cost_search.guides(problem):
                if backwards.suits(problem, guide):
                    for solution in backwards.from_due_dates(guide):
                        run.offer(solution)
                stage = SubRun(run, guide, _GUIDED)
                stage.offer(run.best)
                search(guide, stage, parameters, mute)
        if run.best is not None and problem.allows("cost-annealing"):
            cost_search.improve(problem, run, run.best, mute)
    elif batch_racing.suits(problem):
        batch_racing.improve(problem, run, mute)
    elif Feature.BATCH in problem.features:
        batch_search.improve(problem, run, partial(memetic.search, parameters=parameters, hook=mute), mute)
    else:
        memetic.search(problem, run, parameters, hook)


def _without_answer(hook: Callable[[], object]) -> None:
    hook()
