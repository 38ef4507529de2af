"""What a tabu search remembers: forbidden moves, the best schedule, and the best move of this round."""

from typing import NamedTuple

import numpy as np

from heuristics.kernels.bundles import FAR, Graph, State
from heuristics.kernels.random import below
from search.arrays import Ints, Records
from search.jit import step

_SLOTS = 2**15

_SEARCH = ("clock", "best", "improved", "aimed", "tenure")
_ROUND = ("score", "ties", "forbidden", "operation", "option", "unit", "at")
TALLY = np.dtype([(name, np.int64) for name in (*_SEARCH, *_ROUND)])


class Memory(NamedTuple):
    tally: Records
    """One record of TALLY. `improved` and `aimed` are readings of `clock`, which counts moves."""
    until: Ints
    """When each arc or assignment may come back. It is hashed: a rare clash forbids a move in vain."""
    best_end: Ints
    best_option: Ints
    best_unit: Ints


def new_memory(graph: Graph) -> Memory:
    return Memory(np.zeros(1, TALLY), *(np.zeros(size, np.int64) for size in (_SLOTS, *[graph.size] * 3)))


@step
def _slot(first: int, second: int) -> int:
    return (first * 40_503 + second * 181) & (_SLOTS - 1)


@step
def forbid(memory: Memory, first: int, second: int, moves: int) -> None:
    """For some moves, `first` may not come before `second`. A `second` past the nodes stands for a unit."""
    memory.until[_slot(first, second)] = memory.tally[0].clock + moves


@step
def is_forbidden(memory: Memory, first: int, second: int) -> bool:
    return memory.until[_slot(first, second)] > memory.tally[0].clock


@step
def open_round(memory: Memory) -> None:
    tally = memory.tally[0]
    tally.score, tally.ties, tally.forbidden, tally.operation = FAR, 0, 0, -1


@step
def propose(state: State, memory: Memory, score: int, forbidden: bool, move: tuple[int, int, int, int]) -> bool:
    """Whether it is kept: the allowed move with the least score is, ties at random, or else any forbidden one."""
    tally = memory.tally[0]
    if forbidden:
        tally.forbidden += 1
        if tally.ties or below(state.seed, tally.forbidden):
            return False
    else:
        tally.ties = tally.ties + 1 if score == tally.score else 1
        tally.score = score
        if tally.ties > 1 and below(state.seed, tally.ties):
            return False
    tally.operation, tally.option, tally.unit, tally.at = move
    return True
