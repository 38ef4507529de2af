"""In the serial scheme with batches, an operation may also join one that starts no sooner than it is ready.

A batch is not made longer here, so the times are only a guide to the sequences.
"""

from heuristics.general_objectives.batch_moves import Batching
from heuristics.lists.serial import ANY, find_place
from heuristics.lists.timelines import Timelines, clear, hold, hold_needs, needs_allow
from heuristics.local_search import ActivityList
from search.arrays import NEVER, NONE, Ints
from search.bundles import Bundle
from search.jit import routine, step
from search.shop import Shop
from search.steps import ready_time, span


class OpenBatches(Bundle):
    """These batches have room. Each is known by its first operation, and a machine's are linked, the newest first."""

    batching: Batching
    newest: Ints
    older: Ints
    room: Ints


@routine
def schedule_with_batches(shop: Shop, timelines: Timelines, batches: OpenBatches, listed: ActivityList) -> None:
    """Place each operation of the list at its earliest, alone or in an open batch."""
    clear(shop, timelines)
    batches.newest[:] = NONE
    for v in listed.order:
        given = listed.option[v]
        find_place(shop, timelines, listed, v, given, -NEVER, 0.0)
        leader = (
            _join_first_batch(shop, timelines, batches, listed, v, given) if batches.batching.may_share[v] else NONE
        )
        option = listed.option[v]
        times = (listed.start[v], listed.end[v], listed.end[v])
        if leader != NONE:
            batches.room[leader] -= batches.batching.size[v]
            hold_needs(shop, timelines, option, listed.start[v], listed.end[v], 1)
            continue
        hold(shop, timelines, option, listed.unit[v], times, 1)
        machine = shop.option_machine[option]
        if batches.batching.may_share[v] and batches.batching.batch[machine] > batches.batching.size[v]:
            batches.room[v] = batches.batching.batch[machine] - batches.batching.size[v]
            batches.older[v] = batches.newest[machine]
            batches.newest[machine] = v


@step
def _join_first_batch(
    shop: Shop, timelines: Timelines, batches: OpenBatches, listed: ActivityList, v: int, given: int
) -> int:
    """Move v into an open batch if it ends no later there than where it is. Return that batch's leader, or NONE."""
    joined = NONE
    for option in span(shop.option_start, v) if given == ANY else range(given, given + 1):
        ready = ready_time(shop, listed.end, listed.option, v, option)
        leader = batches.newest[shop.option_machine[option]]
        while leader != NONE:
            start = listed.start[leader]
            end = max(listed.end[leader], start + shop.option_duration[option])
            is_better = start >= ready and end <= listed.end[v] and _suits(shop, batches, listed, v, option, leader)
            is_open = timelines.look_back > 1 or start == timelines.time[timelines.beyond[listed.unit[leader]] - 1]
            if is_better and is_open and needs_allow(shop, timelines, option, start, end) == start:
                listed.option[v] = option
                listed.unit[v] = listed.unit[leader]
                listed.start[v] = start
                listed.end[v] = end
                joined = leader
            leader = batches.older[leader]
    return joined


@step
def _suits(shop: Shop, batches: OpenBatches, listed: ActivityList, v: int, option: int, leader: int) -> bool:
    """Tell whether the leader's batch has room for v, and the same recipe, calendar and downtime."""
    clocks = shop.clocks
    batching = batches.batching
    other = listed.option[leader]
    return (
        batching.recipe[v] == batching.recipe[leader]
        and batching.size[v] <= batches.room[leader]
        and clocks.option_calendar[option] == clocks.option_calendar[other]
        and clocks.option_downtime[option] == clocks.option_downtime[other]
    )
