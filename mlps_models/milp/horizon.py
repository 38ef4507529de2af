"""The latest makespan that a model can express. A big M follows from it, so less is better for the solver."""

import numpy as np

from instances.errors import InputError
from instances.times import as_number, show, to_micro
from mlps_models.bounds import all_makespan_bounds
from search.features import REGULAR_OBJECTIVES, TEXTBOOK
from search.problem import Problem

_ROOM, _LEAST_TICKS = 10, 1000
_ROUNDS = 50


def sufficient_horizon(problem: Problem) -> int:
    """Some optimal schedule ends by then. It leaves out options and stops that are too far out to matter.

    All other work fits in one after another by this time, and so an option that takes longer is never needed.
    """
    if not problem.features <= TEXTBOOK | REGULAR_OBJECTIVES or problem.units.free.any():
        return problem.horizon
    horizon, duration = 0, problem.option_duration
    for _ in range(_ROUNDS):
        longest = np.maximum.reduceat(np.where(duration < horizon, duration, 0), problem.option_start[:-1])
        clear = max(
            problem.windows.release.max(), problem.clocks.stop_to[problem.clocks.stop_from < horizon].max(initial=0)
        )
        horizon, before = int(clear + np.maximum(longest, problem.shortest).sum()), horizon
        if horizon == before:
            return horizon
    return problem.horizon


def generous_horizon(problem: Problem) -> int:
    """With room for rows that the user adds."""
    return max(_LEAST_TICKS, _ROOM * problem.horizon)


def given_horizon(problem: Problem, time: float) -> float:
    """In ticks, which need not be whole."""
    ticks = to_micro(as_number(time, "the horizon")) / problem.tick
    if ticks < (least := max(all_makespan_bounds(problem).values())):
        raise InputError(
            f"the horizon {show(time)} is too short: no schedule ends before {show(problem.to_time(least))}."
        )
    return ticks
