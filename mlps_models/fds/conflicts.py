"""When no choice is left: branching on the first operations that would overlap if all started at their earliest."""

from mlps_models.fds.disjunctive import list_taken, sort_limits
from mlps_models.fds.windows import LONG_AGO, Network, Windows, is_taken, negated, width
from search.jit import step

NO_CONFLICT = -1


@step
def first_conflict(network: Network, windows: Windows) -> int:
    """The slot that starts first among those that would overlap the next on their machine."""
    found, when = NO_CONFLICT, -LONG_AGO
    windows.tally.effort -= network.slots // 4
    for machine in range(len(network.members)):
        order = windows.order[network.first_slot[machine] :][: network.members[machine]]
        sort_limits(windows, order)
        taken = windows.taken[: list_taken(network, windows, order)]
        for k in range(len(taken) - 1):
            start = windows.limit[taken[k]]
            if start >= when:
                break
            if start + network.duration[taken[k]] > windows.limit[taken[k + 1]]:
                found, when = taken[k], start
    return found


@step
def goes_first(network: Network, windows: Windows, slot: int) -> tuple[int, int]:
    """The statement that the most urgent of the slot and its rivals starts before any other can end.

    Then it goes first. If not, it waits for at least one of them: both branches are strong.
    """
    first, start = network.first_slot[network.machine[slot]], windows.limit[slot]
    beyond, chosen, pivot = first + network.members[network.machine[slot]], slot, -LONG_AGO
    for v in range(first, beyond):
        is_rival = is_taken(network, windows, v) and 0 <= windows.limit[v] - start < network.duration[slot]
        if is_rival and _latest_start(network, windows, v) < _latest_start(network, windows, chosen):
            chosen = v
    for v in range(first, beyond):
        end = windows.limit[v] + network.duration[v]
        if v != chosen and is_taken(network, windows, v) and end > windows.limit[chosen]:
            pivot = min(pivot, end)
    return negated(network, chosen, pivot)


@step
def _latest_start(network: Network, windows: Windows, slot: int) -> int:
    return windows.limit[slot] + width(network, windows, slot)
