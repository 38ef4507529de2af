"""Narrow the windows by precedences, options, machines, nogoods and workloads, until none narrows any more."""

from typing import Annotated, Any

import numpy as np

from mlps_models.fds.disjunctive import filter_machine
from mlps_models.fds.windows import (
    LONG_AGO,
    NO_GROUP,
    Domains,
    SlotNetwork,
    drop,
    is_dropped,
    is_taken,
    lift,
    negated,
    next_risen,
    next_stale,
    width,
)
from mlps_models.fds.workloads import weigh_workloads
from search.arrays import Ints
from search.bundles import Bundle
from search.jit import routine, step

BRANCH = np.dtype([("limit", np.uint32), ("value", np.int32), ("assumed", np.bool_)], align=True)
"""A branch states that a limit is at least a value. It is assumed, or follows from the assumptions before it."""
Branches = Annotated[Any, BRANCH, 1]


class Nogoods(Bundle):
    """Nogoods are the paths on which searches restarted. Path k is `branches[start[k] : start[k + 1]]`."""

    start: Ints
    branches: Branches


@routine
def propagate(network: SlotNetwork, windows: Domains, nogoods: Nogoods) -> bool:
    """Propagate, and return False if a window is empty. If the effort runs out first, a further call goes on."""
    state = windows.state
    while state.effort > 0:
        if state.followed < state.risen:
            if not _follow_arcs(network, windows, next_risen(windows)):
                return False
        elif state.filtered < state.stale:
            if not filter_machine(network, windows, next_stale(windows)):
                return False
        else:
            for k in range(len(nogoods.start) - 1):
                if not _follow_path(network, windows, nogoods.branches[nogoods.start[k] : nogoods.start[k + 1]]):
                    return False
            is_settled = state.followed == state.risen
            if is_settled and len(windows.least_cost) and not weigh_workloads(network, windows):
                return False
            if state.followed == state.risen:
                break
    return True


@step
def _follow_arcs(network: SlotNetwork, windows: Domains, limit: int) -> bool:
    """Pass a limit's rise on along its arcs and to its options. Return False if a window is empty."""
    windows.state.effort -= 2
    for arc in range(network.arc_start[limit], network.arc_start[limit + np.uint32(1)]):
        if not lift(network, windows, network.arc_to[arc], windows.limit[limit] + network.arc_lag[arc]):
            return False
    return network.group[limit] == NO_GROUP or match_options(network, windows, network.group[limit])


@step
def _follow_path(network: SlotNetwork, windows: Domains, path: Branches) -> bool:
    """Propagate one nogood, and return False if a window is empty.

    What follows from assumptions that hold is true. If it is false, and just one is undecided, that one is false.
    """
    undecided = -1
    for k in range(len(path)):
        limit, value = path[k].limit, path[k].value
        rise = value - windows.limit[limit]
        if rise <= 0:
            continue
        is_false = rise > width(network, windows, limit)
        if path[k].assumed:
            if is_false or undecided >= 0:
                return True
            undecided = k
        elif undecided < 0:
            if not lift(network, windows, limit, value):
                return False
        elif is_false:
            opposite, least = negated(network, path[undecided].limit, path[undecided].value)
            return lift(network, windows, opposite, least)
    return True


@routine
def match_options(network: SlotNetwork, windows: Domains, group: int) -> bool:
    """Keep each option within the operation's start and end, and those within what its options allow."""
    groups = network.groups
    options = groups.option[groups.option_start[group] : groups.option_start[group + 1]]
    windows.state.effort -= 2 * len(options)
    for side in range(2):
        start, end = groups.start[group], groups.end[group]
        if side:
            start, end = end + network.slots, start + network.slots
        least_start = least_end = -LONG_AGO
        for option in options:
            limit = option + side * network.slots
            if is_dropped(network, windows, limit):
                continue
            ready = max(windows.limit[start], windows.limit[end] - network.duration[limit])
            if width(network, windows, limit) >= 0 and lift(network, windows, limit, ready):
                least_start = min(least_start, windows.limit[limit])
                least_end = min(least_end, windows.limit[limit] + network.duration[limit])
            elif not drop(network, windows, limit):
                return False
        if not (lift(network, windows, start, least_start) and lift(network, windows, end, least_end)):
            return False
    return _take_one(network, windows, options)


@step
def _take_one(network: SlotNetwork, windows: Domains, options: Ints) -> bool:
    """Take the last option that is left, or drop the others if one is taken. Return False if that fails."""
    left = 0
    taken = -1
    last = 0
    for option in options:
        if not is_dropped(network, windows, option):
            left = left + 1
            last = option
            taken = option if is_taken(network, windows, option) else taken
    if left == 1:
        return lift(network, windows, network.flag[last], 1)
    for option in options[: len(options) * (taken >= 0)]:
        if option != taken and not drop(network, windows, option):
            return False
    return True
