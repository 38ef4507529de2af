"""Machines that differ only in their names are twins. A proof need look at only one way of naming them."""

from collections import defaultdict

import numpy as np

from search.arrays import Ints


def redundant_options(machine: Ints, operation: Ints, duration: Ints, stops: Ints, machines: int) -> Ints:
    """List options that some renaming of the twins avoids, in any schedule.

    Twins offer the same operations at the same durations, and have the same `stops`, which are rows of machines,
    starts and lengths. If they are named in the order in which their longest operations use them, the first of those is
    on the first twin, the second on one of the first two, and so on. An option on no single machine has `machines` as
    its machine.
    """
    order = np.lexsort((operation, -duration, machine))
    *by_machine, _ = np.split(order, np.searchsorted(machine[order], np.arange(1, machines + 1)))
    twins = defaultdict(list)
    for m, options in enumerate(by_machine):
        likeness = operation[options], duration[options], stops[1:, stops[0] == m]
        twins[tuple(array.tobytes() for array in likeness)].append(options)
    redundant: list[int] = []
    for group in twins.values():
        for place, options in enumerate(group[1:], 1):
            longest = list(dict.fromkeys(operation[options].tolist()))[:place]
            redundant.extend(options[np.isin(operation[options], longest)])
    return np.array(redundant, np.int64)
