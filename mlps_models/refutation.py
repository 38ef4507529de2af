"""Raising the bound by refuting trial makespans: first by propagation alone, then with shaving."""

from collections.abc import Callable

import numpy as np

from mlps_models.kernels.propagation import Domains, Network, is_possible
from mlps_models.kernels.shaving import REFUTED, shave
from search.arrays import offsets
from search.problem import Problem
from search.run import Run

_PAIRS = 2_000_000
"""Edge finding is quadratic on each machine. Past this, one round would hold the worker up too long."""


def prove(problem: Problem, run: Run, seconds: float) -> None:
    network, until = _network(problem), run.seconds + seconds
    if not 0 < (np.diff(network.member_start) ** 2).sum() <= _PAIRS:
        return

    def late() -> bool:
        return run.over or run.seconds > until

    ceiling = min(run.cost, problem.horizon)
    while run.bound < ceiling and not late():
        makespan = (run.bound + ceiling - 1) // 2
        if is_possible(network, _domains(problem, makespan)):
            ceiling = makespan
        else:
            run.prove(makespan + 1)
    ceiling = min(run.cost, problem.horizon)
    while run.bound < min(ceiling, run.cost) and not late():
        makespan = run.bound + (min(ceiling, run.cost) - run.bound) // 4
        if _shaves_away(network, _domains(problem, makespan), late):
            run.prove(makespan + 1)
        else:
            ceiling = makespan


def warm_up(problem: Problem) -> None:
    network, domains = _network(problem), _domains(problem, problem.horizon)
    is_possible(network, domains)
    shave(network, domains, 0)


def _shaves_away(network: Network, domains: Domains, late: Callable[[], bool]) -> bool:
    """Long operations with narrow windows go first, as they have most to give."""
    if not is_possible(network, domains):
        return True
    operations, cuts = network.members[0].copy(), 1
    while cuts:
        window = domains.makespan - domains.margin.sum(axis=0)
        cuts = 0
        for v in operations[np.argsort(window[operations] / network.duration[operations])].tolist():
            made = shave(network, domains, v)
            if made == REFUTED or late():
                return made == REFUTED
            cuts += made
    return False


def _network(problem: Problem) -> Network:
    machines, first = len(problem.machines), problem.option_start[:-1]
    single = np.append(problem.capacity, 0)[problem.option_machine[first]] == 1
    machine = np.where(single & (np.diff(problem.option_start) == 1), problem.option_machine[first], machines)
    member_start = offsets(np.bincount(machine, minlength=machines + 1)[:machines])
    members = np.argsort(machine, kind="stable")[: member_start[-1]].astype(np.uint32)
    after = np.repeat(np.arange(problem.size, dtype=np.uint32), np.diff(problem.pred_start))
    return Network(
        problem.shortest,
        problem.pred.astype(np.uint32),
        after,
        problem.least_wait[after],
        machine.astype(np.uint32),
        member_start,
        np.stack((members, members)),
    )


def _domains(problem: Problem, makespan: int) -> Domains:
    margin = np.stack((problem.heads, problem.tails))
    stale = np.ones(len(problem.machines) + 1, np.bool_)
    return Domains(makespan, margin, margin.copy(), stale, *np.zeros((2, problem.size), np.int64))
