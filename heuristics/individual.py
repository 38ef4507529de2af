"""What each kind of local search offers to the evolution around it."""

from collections.abc import Callable
from typing import NamedTuple, Protocol

import numpy as np

from heuristics.kernels.bundles import FAR
from search.arrays import Ints, Numbers
from search.run import Run
from search.solution import Solution


class Individual(NamedTuple):
    cost: int
    solution: Solution


Pause = Callable[[], Individual | None]
"""Takes a worker's time between two searches, and may hand it a schedule to search from."""


class LocalSearch(Protocol):
    """One worker's schedule, and the kernels that build and improve it. All that it finds is offered to the run."""

    run: Run
    generator: np.random.Generator
    splices: float
    """The share of children that should be spliced from their parents, and not blended."""

    def decode(self, priority: Numbers, option: Ints) -> Individual:
        """Take the operations by `priority`, which must not fall along any precedence."""

    def dispatch(self, priority: Numbers, arrival_weight: float = 0, cost_weight: float = 0) -> Individual:
        """By any priority. Each operation takes the option that ends first, counting `cost_weight` times its cost."""

    def pack(self, priority: Numbers, cost_weight: float = 0) -> Individual:
        """Like `dispatch`, but strictly in the order of the priorities, each operation into the first gap that fits."""

    def improve(self, patience: int, moves: int = FAR, until: float = 1) -> Individual:
        """From the schedule last built, until `patience` moves in a row have brought nothing.

        It also ends after `moves`, or when the run's progress reaches `until`.
        """
