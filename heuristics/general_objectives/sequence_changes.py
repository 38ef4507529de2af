"""Count how far an order of the operations is from an old plan's: by other machines, and other places in sequence."""

import numpy as np

from heuristics.local_search import ActivityList
from search.arrays import NONE, Ints, offsets, zeros
from search.bundles import Bundle
from search.jit import routine
from search.problem import Problem
from search.shop import Shop
from search.steps import count, last_up_to


class OldSequences(Bundle):
    """The old sequences give each operation's start and option in a plan that is to be kept, and a change's price."""

    price: int
    start: Ints
    option: Ints
    """It is NONE for an operation that the old plan did not have."""
    first: Ints
    """Each machine's stretch of `tails` begins here, and has `length` entries."""
    length: Ints
    tails: Ints
    """This is work space: the least last start of a subsequence of each length that is in the old order."""


def old_sequences(
    problem: Problem, price: int = 0, start: Ints | None = None, option: Ints | None = None
) -> OldSequences:
    """Make the old sequences. By default there are none."""
    first = offsets(np.bincount(problem.shop.option_machine, minlength=len(problem.machines) + 1) + 1)
    return OldSequences(
        price=price,
        start=zeros(problem.size) if start is None else start,
        option=np.full(problem.size, NONE) if option is None else option,
        first=first,
        length=zeros(len(first)),
        tails=zeros(first[-1]),
    )


@routine
def count_changes(shop: Shop, now: ActivityList, old: OldSequences) -> int:
    """Count the operations on another machine, and those outside each machine's longest subsequence in the old order.

    The subsequences are found by patience sorting.
    """
    changes = 0
    old.length[:] = 0
    for v in now.order:
        machine = shop.option_machine[now.option[v]]
        if old.option[v] == NONE:
            continue
        if machine != shop.option_machine[old.option[v]]:
            changes += 1
        elif count(shop.units.start, machine):
            first = old.first[machine]
            beyond = first + old.length[machine] + 1
            place = last_up_to(old.tails, first, beyond, old.start[v]) + 1
            old.tails[place] = old.start[v]
            old.length[machine] += place == beyond
            changes += place < beyond
    return changes
