"""An operation takes exactly one of its options."""

from mlps_models.fds.windows import LONG_AGO, Network, Windows, drop, is_dropped, is_taken, lift, width
from search.arrays import Ints
from search.jit import routine, step


@routine
def match_options(network: Network, windows: Windows, group: int) -> bool:
    """Keep each option within the operation's start and end, and those within what its options allow."""
    groups = network.groups
    options = groups.option[groups.option_start[group] : groups.option_start[group + 1]]
    windows.tally.effort -= 2 * len(options)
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
def _take_one(network: Network, windows: Windows, options: Ints) -> bool:
    """The last one left is taken, and one that is taken drops the others."""
    left, taken, last = 0, -1, 0
    for option in options:
        if not is_dropped(network, windows, option):
            left, last = left + 1, option
            taken = option if is_taken(network, windows, option) else taken
    if left == 1:
        return lift(network, windows, network.flag[last], 1)
    for option in options[: len(options) * (taken >= 0)]:
        if option != taken and not drop(network, windows, option):
            return False
    return True
