"""Weigh the work of all machines together, so that options are ruled out before any one machine is overloaded.

Each machine's time has a price. However the options are chosen, the work that falls within the machines' busy spans
cannot cost more than those spans are worth. This is energetic reasoning on a weighted sum of machines. It holds for
any prices and spans, and is strongest with the dual prices of the assignment relaxation.
"""

from mlps_models.fds.disjunctive import sort_limits
from mlps_models.fds.windows import LONG_AGO, Domains, SlotNetwork, drop, is_dropped, lift
from search.arrays import NEVER, Ints
from search.jit import routine, step
from search.steps import span


@routine
def weigh_workloads(network: SlotNetwork, windows: Domains) -> bool:
    """Narrow each operation to what the others leave it, or return False if the work cannot fit."""
    workloads = network.workloads
    windows.state.effort -= network.slots
    slack = 0
    for machine in range(len(network.members)):
        if workloads.price[machine] and network.members[machine]:
            _find_busy_span(network, windows, machine)
            slack += workloads.price[machine] * (windows.busy_until[machine] - windows.busy_from[machine])
    for task in range(len(windows.least_cost)):
        least = NEVER
        for k in span(workloads.slot_start, task):
            slot = workloads.slot[k]
            least = min(least, NEVER if is_dropped(network, windows, slot) else _cost(network, windows, slot))
        windows.least_cost[task] = least
        slack -= least
    if slack < 0:
        return False
    for task in range(len(windows.least_cost)):
        for k in span(workloads.slot_start, task):
            if not _keep_within(network, windows, workloads.slot[k], windows.least_cost[task] + slack):
                return False
    return True


@step
def _find_busy_span(network: SlotNetwork, windows: Domains, machine: int) -> None:
    """Leave out of the machine's span the beginning and the end in which it must stand idle for lack of work."""
    forwards = windows.order[network.first_slot[machine] :][: network.members[machine]]
    backwards = windows.order[network.first_slot[machine] + network.slots :][: network.members[machine]]
    sort_limits(windows, forwards)
    sort_limits(windows, backwards)
    middle = (windows.limit[forwards[0]] - windows.limit[backwards[0]]) // 2
    windows.busy_from[machine] = _last_idle(network, windows, forwards, middle)
    windows.busy_until[machine] = -_last_idle(network, windows, backwards, -middle)


@step
def _last_idle(network: SlotNetwork, windows: Domains, order: Ints, middle: int) -> int:
    """Return the time from which the machine would be busy up to the `middle`, if it took all that it could."""
    busy_from = LONG_AGO
    end = LONG_AGO
    for limit in order:
        if is_dropped(network, windows, limit):
            continue
        start = min(middle, windows.limit[limit])
        if start > end:
            busy_from = start
            end = start
        end += network.duration[limit]
        if end >= middle:
            return busy_from
    return middle


@step
def _overlaps(network: SlotNetwork, windows: Domains, slot: int) -> tuple[int, int]:
    """Return how far the slot reaches into its machine's span if it is as early as it can be, and if as late."""
    machine = network.machine[slot]
    earliest_end = windows.limit[slot] + network.duration[slot]
    latest_start = -windows.limit[slot + network.slots] - network.duration[slot]
    return earliest_end - windows.busy_from[machine], windows.busy_until[machine] - latest_start


@step
def _most_overlap(network: SlotNetwork, windows: Domains, slot: int) -> int:
    machine = network.machine[slot]
    return min(network.duration[slot], windows.busy_until[machine] - windows.busy_from[machine])


@step
def _cost(network: SlotNetwork, windows: Domains, slot: int) -> int:
    """Return the price of the slot's least overlap with its machine's span."""
    if_early, if_late = _overlaps(network, windows, slot)
    overlap = max(0, min(if_early, if_late, _most_overlap(network, windows, slot)))
    return network.workloads.price[network.machine[slot]] * overlap


@step
def _keep_within(network: SlotNetwork, windows: Domains, slot: int, budget: int) -> bool:
    """Push the slot out of its machine's span until it costs at most the budget, or drop it. Return False if stuck."""
    machine = network.machine[slot]
    price = network.workloads.price[machine]
    if price * _most_overlap(network, windows, slot) <= budget or is_dropped(network, windows, slot):
        return True
    allowed = budget // price
    if_early, if_late = _overlaps(network, windows, slot)
    if if_early > allowed and if_late > allowed:
        return drop(network, windows, slot)
    if if_early > allowed:
        return lift(network, windows, slot, windows.busy_until[machine] - allowed)
    if if_late > allowed:
        return lift(network, windows, slot + network.slots, -windows.busy_from[machine] - allowed)
    return True
