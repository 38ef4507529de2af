"""Keep each operation's window of time, and the trail by which a search takes its steps back.

A *slot* is something that starts at some time and lasts a fixed while. Slot v has two *limits*: number v is its
earliest start, and number `slots` + v is minus its latest end, which is its earliest start if time ran backwards. So
limits only rise, and a rule that is written for one side serves both.

An operation with one option is one slot, and so is a stop. An operation with several has a slot of length 0 for its
start, one for its end, and two for each option: its window if it is taken, and a *flag*, which starts at 1 if it is
taken and at 0 if not.
"""

from typing import Annotated, Any

from mlps_models.fds.lanes import Ticks
from search.arrays import Flags, Indices, Ints, fields
from search.bundles import Bundle
from search.jit import step

LONG_AGO = -(2**30)
NO_GROUP = -1
STATE = fields("trail node effort followed risen filtered stale")


class Groups(Bundle):
    """Groups list the slots of the operations that have several options."""

    start: Ints
    end: Ints
    option_start: Ints
    option: Ints


class Workloads(Bundle):
    """Workloads list the tasks, which are the operations and stops, with the slots of which each takes one."""

    price: Ints
    """Each machine's time has a price. The machine that stands for none is free."""
    slot_start: Ints
    """There are no tasks if there are no prices."""
    slot: Ints


class SlotNetwork(Bundle):
    """The network is what does not change in a search. A machine's slots are in a row, padded to whole registers."""

    slots: int
    first_slot: Ints
    """Each machine's slots begin here. `members` counts them, and `has_options` tells if any may not be taken."""
    members: Ints
    has_options: Flags
    duration: Ticks
    """It has an entry for each limit, as have the next six."""
    opposite: Indices
    """This is the slot's other limit."""
    flag: Indices
    """A slot that is no option has a flag that is always 1."""
    machine: Indices
    """This machine is filtered when the limit rises. One past the last stands for none."""
    leader: Indices
    """This limit is followed when the given one rises: itself, or for an option or a flag its operation's start."""
    group: Ticks
    """An operation's start or end has its group here, and any other slot has NO_GROUP."""
    arc_start: Indices
    """Limit a keeps the limits `arc_to[arc_start[a] : arc_start[a + 1]]` at least `arc_lag` above itself."""
    arc_to: Indices
    arc_lag: Ints
    groups: Groups
    workloads: Workloads


class Domains(Bundle):
    """Domains are one search's windows, with its trail and its queues for propagation."""

    state: Annotated[Any, STATE, 0]
    """It has the trail's length, the node's number, the effort left, and both ends of the two queues."""
    limit: Ticks
    order: Indices
    """It has each machine's limits of each side, sorted as they were when it was last filtered."""
    trail_limit: Indices
    trail_value: Ticks
    saved_at: Ints
    """Each limit was last put on the trail at this node."""
    risen: Indices
    """This ring holds the limits whose arcs are yet to be followed. `has_risen` marks them."""
    has_risen: Flags
    stale: Indices
    """This ring holds the machines that are yet to be filtered. `is_stale` marks them."""
    is_stale: Flags
    implied: Ticks
    """One machine's rules imply these limits. `taken` lists those of its `order` that are sure to be taken."""
    taken: Indices
    set_end: Ticks
    """All that must end by a slot's latest end is done no sooner than this, and must begin by `set_room`."""
    set_room: Ticks
    busy_from: Ints
    """Each machine's work is weighed from this time up to `busy_until`."""
    busy_until: Ints
    least_cost: Ints
    """Each task's work within those spans costs at least this."""


@step
def negated(network: SlotNetwork, limit: int, value: int) -> tuple[int, int]:
    """Return the statement that holds exactly if the limit ends up below the value."""
    return network.opposite[limit], 1 - value - network.duration[limit]


@step
def width(network: SlotNetwork, windows: Domains, limit: int) -> int:
    """Return by how much the limit could still rise."""
    return -windows.limit[network.opposite[limit]] - network.duration[limit] - windows.limit[limit]


@step
def is_taken(network: SlotNetwork, windows: Domains, limit: int) -> bool:
    return windows.limit[network.flag[limit]] > 0


@step
def is_dropped(network: SlotNetwork, windows: Domains, limit: int) -> bool:
    return windows.limit[network.opposite[network.flag[limit]]] == 0


@step
def drop(network: SlotNetwork, windows: Domains, limit: int) -> bool:
    """Rule the option out, or return False if it is taken."""
    return lift(network, windows, network.opposite[network.flag[limit]], 0)


@step
def lift(network: SlotNetwork, windows: Domains, limit: int, value: int) -> bool:
    """Raise the limit to at least the value, or return False if that leaves the operation no room."""
    old = windows.limit[limit]
    state = windows.state
    if value <= old:
        return True
    if value - old > width(network, windows, limit):
        return False
    if windows.saved_at[limit] != state.node:
        windows.saved_at[limit] = state.node
        windows.trail_limit[state.trail] = limit
        windows.trail_value[state.trail] = old
        state.trail += 1
    windows.limit[limit] = value
    _wake(windows, network.leader[limit], network.machine[limit])
    return True


@step
def _wake(windows: Domains, limit: int, machine: int) -> None:
    """Queue both, unless they are queued. Writing to a ring in vain costs less than a branch."""
    state = windows.state
    windows.risen[state.risen & (len(windows.risen) - 1)] = limit
    state.risen += 1 - windows.has_risen[limit]
    windows.has_risen[limit] = True
    windows.stale[state.stale & (len(windows.stale) - 1)] = machine
    state.stale += 1 - windows.is_stale[machine]
    windows.is_stale[machine] = True


@step
def next_risen(windows: Domains) -> int:
    state = windows.state
    limit = windows.risen[state.followed & (len(windows.risen) - 1)]
    state.followed += 1
    windows.has_risen[limit] = False
    return limit


@step
def next_stale(windows: Domains) -> int:
    """Take the next machine that is to be filtered off its queue."""
    state = windows.state
    machine = windows.stale[state.filtered & (len(windows.stale) - 1)]
    state.filtered += 1
    windows.is_stale[machine] = False
    return machine


@step
def undo(windows: Domains, length: int) -> None:
    """Go back to when the trail had this length, and begin a new node there."""
    state = windows.state
    while state.followed < state.risen:
        next_risen(windows)
    while state.filtered < state.stale:
        next_stale(windows)
    for k in range(state.trail - 1, length - 1, -1):
        windows.limit[windows.trail_limit[k]] = windows.trail_value[k]
    state.trail = length
    state.node += 1
