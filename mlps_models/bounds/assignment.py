"""The assignment relaxation chooses options so that each machine's workload fits, and ignores the order."""

import math
from types import SimpleNamespace
from typing import NamedTuple

import numpy as np

from mlps_models import highs, tolerances
from search.arrays import Floats, Ints, offsets
from search.features import ARCS_AND_WINDOWS, Feature, Support
from search.problem import Problem
from search.run import Run

SUPPORT = Support("the assignment relaxation", frozenset({Feature.MAKESPAN}), ARCS_AND_WINDOWS)
MOST_OPTIONS = 50_000


class Balance(NamedTuple):
    """A balance is what the relaxation has found besides its bound. It may have had no time for either part."""

    option: Ints | None = None
    """These options give the most even workloads that were found, with any fractions rounded."""
    prices: Floats | None = None
    """These are the dual prices of the machines' time."""


def suits(problem: Problem) -> bool:
    """Tell whether the relaxation takes the problem, and whether that has options to choose among, but not too many."""
    return SUPPORT.takes(problem.features) and problem.flexible and len(problem.option_machine) <= MOST_OPTIONS


def prove(problem: Problem, run: Run, seconds: float) -> Balance:
    """Prove a bound on the makespan: with fractions, and then with whole choices.

    With downtime, fractions are tried twice, as a higher bound brings more of it in.
    """
    SUPPORT.check(problem.features)
    if not suits(problem):
        return Balance()
    until = run.seconds + seconds
    solutions = list[Floats]()
    size = min(run.cost, problem.horizon)

    def take(bound: float) -> None:
        if math.isfinite(bound):
            run.prove(tolerances.supported("highs", bound, size), SUPPORT.name)

    has_downtime = len(problem.clocks.stop_from) > 0
    rounds = (False, False, True) if has_downtime else (False, True)
    prices = None
    for whole in rounds:
        if run.over or run.seconds >= until:
            break
        program = _program(problem, run.bound, size, whole)
        duals = highs.minimise(program, run, until - run.seconds, take, solutions.append)
        if duals is not None and (duals[problem.size :] < 0).any():
            prices = np.maximum(0, -duals[problem.size :])
    choices = (np.lexsort((-values[:-1], problem.option_owner))[problem.option_start[:-1]] for values in solutions)
    return Balance(min(choices, key=lambda option: _greatest_workload(problem, option), default=None), prices)


def _greatest_workload(problem: Problem, option: Ints) -> float:
    """Return the most work per unit that these options give to any machine."""
    held = option[problem.option_holds[option]]
    workload = np.bincount(problem.option_machine[held], problem.option_duration[held], len(problem.machines))
    return float((workload / np.maximum(problem.capacity, 1)).max(initial=0))


def _program(problem: Problem, bound: int, ceiling: int, whole: bool) -> highs.Program:
    """Build the program: a column for each option and one for the makespan; a row for each operation and machine.

    Durations are cut at `ceiling`, a makespan that can be had, as a far larger number would upset the solver.
    With fractions the makespan may fall below the `bound`, or the machines would have no prices where that is higher.
    """
    size = problem.size
    machines = len(problem.machines)
    options = len(problem.option_machine)
    scale = tolerances.scale_for(bound)
    holds = problem.option_holds
    present = np.column_stack((np.ones(options, bool), holds))
    rows = np.column_stack((problem.option_owner, size + problem.option_machine))[present]
    values = np.column_stack((np.ones(options), np.minimum(problem.option_duration, ceiling) * scale))[present]
    matrix = SimpleNamespace(
        indptr=offsets([*(1 + holds), machines]),
        indices=np.concatenate((rows, size + np.arange(machines))),
        data=np.concatenate((values, -problem.capacity)),
    )
    lost = _lost_time(problem, bound) * problem.capacity * scale
    return highs.Program(
        cost=np.append(np.zeros(options), 1),
        matrix=matrix,
        rows=(np.append(np.ones(size), np.full(machines, -np.inf)), np.append(np.ones(size), -lost)),
        columns=(np.append(np.zeros(options), bound * scale * whole), np.append(np.ones(options), np.inf)),
        whole=[whole] * options + [False],
        scale=scale,
    )


def _lost_time(problem: Problem, bound: int) -> Ints:
    """Return what each machine cannot use of a makespan of `bound` or more: the least head and tail, and downtime."""
    holds = problem.option_holds
    head, tail = np.full((2, len(problem.machines)), bound)
    np.minimum.at(head, problem.option_machine[holds], problem.heads[problem.option_owner[holds]])
    np.minimum.at(tail, problem.option_machine[holds], problem.tails[problem.option_owner[holds]])
    down = [
        sum(max(0, min(end, bound - last) - max(start, first)) for start, end in stops)
        for stops, first, last in zip(problem.clocks.downtime, head.tolist(), tail.tolist(), strict=False)
    ]
    return np.minimum(head + tail + np.array(down, np.int64), bound)
