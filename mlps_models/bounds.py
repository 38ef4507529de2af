"""Lower bounds that need no search. Every result has at least these."""

from mlps_models.lateness import tardiness_bound
from mlps_models.loads import Load, loads, pooled_loads
from search.arrays import Ints, groups, ints
from search.problem import Problem

_EFFORT = 250_000
"""Operations times trial makespans."""
_FEWEST_TRIALS = 4
"""With fewer, none comes near enough to be refuted."""


def lower_bound(problem: Problem) -> int:
    if problem.objective == "tardiness":
        return tardiness_bound(problem)
    return max(makespan_bounds(problem).values())


def makespan_bounds(problem: Problem) -> dict[str, int]:
    """Each bound by name, in ticks."""
    single, pooled = list(loads(problem)), list(pooled_loads(problem)) if problem.flexible else []
    bounds = {"critical path": int((problem.earliest_ends + problem.tails).max())}
    bounds["one machine"] = max((load.makespan(problem.tails) for load in single), default=0)
    if problem.flexible:
        bounds["load"] = max((load.makespan(problem.tails) for load in pooled), default=0)
    if problem.shop.pauses and problem.size * _FEWEST_TRIALS <= _EFFORT:
        bounds["open hours"] = _open_hours(problem, single + pooled, max(bounds.values()))
    return bounds


def _open_hours(problem: Problem, all_loads: list[Load], least: int) -> int:
    """What follows an operation pauses too, by how much depending on the makespan. So trial makespans are refuted."""
    successors, step, most = groups(problem.succ, problem.succ_start), max(1, least // 8), None
    for _ in range(min(40, _EFFORT // problem.size)):
        makespan = least + step - 1 if most is None else (least + most) // 2
        latest = _latest_ends(problem, successors, makespan)
        if (latest >= problem.earliest_ends).all() and all(load.fits(latest) for load in all_loads):
            most = makespan
        else:
            least, step = makespan + 1, 2 * step
        if least == most:
            break
    return least


def _latest_ends(problem: Problem, successors: list[list[int]], makespan: int) -> Ints:
    first, duration, hours = problem.option_start.tolist(), problem.option_duration.tolist(), problem.shop.hours
    latest, needed, wait = [makespan] * problem.size, [0] * problem.size, problem.least_wait.tolist()
    for v in reversed(range(problem.size)):
        for after in successors[v]:
            latest[v] = min(latest[v], needed[after])
        start = max(hours[o].start_for(latest[v], duration[o]) for o in range(first[v], first[v + 1]))
        needed[v] = min(latest[v], start - wait[v])
    return ints(latest)
