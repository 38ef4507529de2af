"""Search a shop with batch machines.

The first batches come from a fluid shop. Then a search with the batches fixed takes turns with annealing that changes
them.
"""

from collections.abc import Callable
from itertools import chain

import numpy as np

from heuristics import first_schedules
from heuristics.batching.forming import Formed, Former
from heuristics.choosing import local_search_for
from heuristics.general_objectives import search as annealing
from heuristics.tabu import windows
from search.batches import Merged, loads_in
from search.features import Feature
from search.problem import Problem
from search.run import Run, SubRun
from search.solution import Solution, cost_of
from search.timing import earliest, job_by_job
from search.warm_start import Outline, best_in_order

SearchFunction = Callable[[Problem, Run], None]

_FLUID, _FILL = 0.25, 0.9
"""The fluid shop gets this share of the budget (twice if it is large), and expects batches to be so full."""
_FIRST_TRIES = ((1, 1), (4, 8), (16, 32), (1000, 1000))
"""Each try has a patience, in typical lengths of a batch, and a weight on likeness."""
_TRYING = 0.3
"""Further tries at random get this share of the budget that is left."""
_MOVES, _EFFORT = 300, 100_000
"""Each try has a search that ends after so many moves with no gain, or so many moves times operations."""
ANNEALED = 300
"""Up to so many operations, annealing gets most of the time. On more, it makes ever fewer steps and gets less."""


def improve(problem: Problem, run: Run, search: SearchFunction, hook: Callable[[], object]) -> None:
    """Choose batches and schedule them, for a regular objective. `search` takes a problem without batches."""
    nearest = run.best or _first_batches(problem, run, search)
    small = min(1, ANNEALED / problem.size) if problem.allows("cost-annealing") else 0
    last_shares = (1 - 0.75 * small, 1)
    shares = [(0.15, 0.4), last_shares] if small == 1 else [last_shares]
    for fixed, annealed in shares:
        if not run.over and (run.best or len(problem.objective.limited)):
            _with_batches_of(run.best or nearest, problem, SubRun(run, problem, fixed), search)
        if run.best and not run.over:
            stage = SubRun(run, problem, annealed)
            stage.offer(run.best)
            annealing.improve(problem, stage, run.best, hook)


def _first_batches(problem: Problem, run: Run, search: SearchFunction) -> Solution | None:
    """Form batches in several ways. Return the best schedule, or if none meets the deadlines, the nearest."""
    single = Merged(problem, [])
    first_schedules.offer_best(single.problem, SubRun(run, single.problem, 0, single.lifted))
    if not problem.is_batched.any():
        return run.best
    is_large = problem.size > windows.LARGE
    fluid = SubRun(run, _fluid(problem), 2 * _FLUID if is_large else _FLUID, lambda _: None)
    former = Former(problem)
    best = run.best
    if not run.over:
        search(fluid.problem, fluid)
    typical = problem.is_batched * problem.shortest[problem.is_batched].mean()
    trying = SubRun(run, problem, _TRYING)
    generator = run.generator(0)
    drawn = (
        (2 ** generator.uniform(-2, 6), 2 ** generator.uniform(-2, 8)) for _ in range(problem.size) if not trying.over
    )
    for patience, likeness in chain(_FIRST_TRIES, drawn):
        guides = [fluid.best] if fluid.best and is_large else [fluid.best, run.best]
        for guide in guides:
            if guide is None or run.over:
                continue
            timed = _timed(problem, trying, former.form(guide, patience * typical, likeness), guide)
            if timed:
                best = min(filter(None, [best, timed]), key=lambda one: cost_of(problem, one))
                run.offer(timed)
    return best


def _fluid(problem: Problem) -> Problem:
    """Relax the problem so that each operation takes only its share of a batch's time."""
    features = problem.features - {Feature.BATCH, Feature.DEADLINES}
    objective = problem.objective.within(None)
    batch = problem.batch[problem.option_machine]
    size = np.array(problem.sizes)[problem.option_owner]
    share = np.where(batch > 0, np.minimum(1, size / np.maximum(batch, 1) / _FILL), 1)
    duration = np.ceil(problem.option_duration * share).astype(np.int64).clip(problem.option_duration > 0)
    return problem.altered(option_duration=duration, features=features, objective=objective)


def _timed(whole: Problem, run: Run, formed: Formed, guide: Solution) -> Solution | None:
    """Schedule the formed batches quickly, and return a solution of the whole problem if one is found."""
    merged = Merged(whole, formed.loads)
    problem = merged.problem
    _, end, option, unit = merged.lowered(guide)
    rank = formed.rank[merged.source]
    trial = Run(problem, time_limit=run.remaining, evaluations=max(1, run.allow(1 + _EFFORT // problem.size)))
    if problem.has_backward_arcs:
        solution = earliest(problem, rank.tolist(), option.tolist(), unit.tolist())
        solution = solution or job_by_job(problem, rank.tolist(), option.tolist())
    else:
        local = local_search_for(problem)(problem.shop, trial, run.generator(0))
        is_large = problem.size > windows.LARGE
        if len(problem.dated) > 1:
            solution = local.pack(problem.latest_starts(end[problem.dated]), 1).solution
        else:
            solution = local.decode(rank, option).solution
        if not is_large:
            solution = local.improve(_MOVES).solution
    run.spend(max(1, trial.spent))
    return solution and merged.lifted(solution)


def _with_batches_of(given: Solution | None, problem: Problem, run: Run, search: SearchFunction) -> None:
    """Search with the batches fixed as they are in the given solution, or with none if there is none."""
    merged = Merged(problem, loads_in(problem, given) if given else [], given and given.option)
    stage = SubRun(run, merged.problem, 1, merged.lifted)
    first = given and merged.lowered(given)
    if first and merged.problem.has_backward_arcs:
        first = best_in_order(merged.problem, Outline(*(column.tolist() for column in first)))
    stage.offer(first)
    search(merged.problem, stage)
