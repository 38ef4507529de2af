"""Annealing the choice of options alone. A machine's span is its load plus its operations' least head and tail."""

import math
from typing import NamedTuple

from heuristics.kernels.bundles import Graph
from heuristics.kernels.random import below, uniform
from search.arrays import Floats, Ints
from search.jit import kernel, step

NOBODY = -1


class Balance(NamedTuple):
    margin: Ints
    """Each operation's head in row 0, and its tail in row 1."""
    owner: Ints
    """Each option's operation."""
    offered_start: Ints
    offered: Ints
    """Each machine's options."""
    share: Floats
    """For each machine, 1 over its count of units, or 0 if nothing waits for it."""
    option: Ints
    load: Ints
    outermost: Ints
    """For each machine, its operation with the least head in row 0, and the least tail in row 1. Or NOBODY."""
    seed: Ints


@kernel
def take_stock(graph: Graph, balance: Balance) -> None:
    for machine in range(len(balance.load)):
        balance.load[machine] = 0
        for side in range(2):
            _find_outermost(balance, machine, side)
    for option in balance.option:
        balance.load[graph.option_machine[option]] += graph.option_duration[option]


@kernel
def rebalance(graph: Graph, balance: Balance, target: int, work_weight: float, temperature: float, steps: int) -> None:
    """Lower the squares by which spans pass the target, plus the weighted work. Most steps trade two operations."""
    for _ in range(steps):
        option = below(balance.seed, len(balance.owner))
        old = balance.option[balance.owner[option]]
        here, there = graph.option_machine[old], graph.option_machine[option]
        trade = _trade_for(graph, balance, here, there) if here != there else NOBODY
        traded = balance.option[balance.owner[trade]]
        before = _excess(balance, here, target) + _excess(balance, there, target)
        work = _take(graph, balance, option) + (_take(graph, balance, trade) if trade != NOBODY else 0)
        change = _excess(balance, here, target) + _excess(balance, there, target) - before + work_weight * work
        if change > 0 and change > -temperature * math.log(uniform(balance.seed)):
            _take(graph, balance, traded)
            _take(graph, balance, old)


@step
def _trade_for(graph: Graph, balance: Balance, here: int, there: int) -> int:
    """The option `here` of some operation that is now `there`, or NOBODY."""
    first = balance.offered_start[here]
    for _ in range(4):
        option = balance.offered[first + below(balance.seed, balance.offered_start[here + 1] - first)]
        if graph.option_machine[balance.option[balance.owner[option]]] == there:
            return option
    return NOBODY


@step
def _excess(balance: Balance, machine: int, target: int) -> float:
    if balance.outermost[0, machine] == NOBODY or not balance.share[machine]:
        return 0.0
    margins = balance.margin[0, balance.outermost[0, machine]] + balance.margin[1, balance.outermost[1, machine]]
    return max(0.0, balance.load[machine] * balance.share[machine] + margins - target) ** 2


@step
def _take(graph: Graph, balance: Balance, option: int) -> int:
    """Returns how much work that adds."""
    v = balance.owner[option]
    old, balance.option[v] = balance.option[v], option
    left, joined = graph.option_machine[old], graph.option_machine[option]
    balance.load[left] -= graph.option_duration[old]
    balance.load[joined] += graph.option_duration[option]
    for side in range(2):
        if balance.outermost[side, left] == v:
            _find_outermost(balance, left, side)
        _compete(balance, joined, side, v)
    return graph.option_duration[option] - graph.option_duration[old]


@step
def _find_outermost(balance: Balance, machine: int, side: int) -> None:
    balance.outermost[side, machine] = NOBODY
    for option in balance.offered[balance.offered_start[machine] : balance.offered_start[machine + 1]]:
        if balance.option[balance.owner[option]] == option:
            _compete(balance, machine, side, balance.owner[option])


@step
def _compete(balance: Balance, machine: int, side: int, v: int) -> None:
    rival = balance.outermost[side, machine]
    if rival == NOBODY or balance.margin[side, v] < balance.margin[side, rival]:
        balance.outermost[side, machine] = v
