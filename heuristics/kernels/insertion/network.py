"""Sequences on units, and the earliest times that follow from them when a step can hold up the one before it.

An operation has a slot for each unit that it holds, and each unit has a slot that begins and ends its ring.
A step that is in no sequence still stands in its job, holding nothing.
"""

from typing import NamedTuple

import numpy as np

from heuristics.kernels.bundles import FAR, Graph, Holds, Rules
from heuristics.kernels.calendars import shifted, work_ends
from heuristics.kernels.fitting import fit, least_wait
from search.arrays import Flags, Ints, Records
from search.jit import kernel, routine, step

TALLY = np.dtype([(name, np.int64) for name in ("head", "tail", "trail", "through", "late", "cost", "best", "work")])
_JUMPS = 50


class Ties(NamedTuple):
    """What does not change. Slot s below `slots` belongs to the operation `owner[s]`; slot `slots + u` is unit u's."""

    holds: Holds
    slots: int
    slot_start: Ints
    owner: Ints
    max_wait: Ints
    blocks: Flags
    deadline: Ints
    unit_blocker: Ints
    blocked_unit: Ints
    """For each operation, the unit that waits for it to start, or -1."""
    due: Ints
    weight: Ints


class Sequences(NamedTuple):
    option: Ints
    linked: Ints
    """How many of each operation's slots are in a ring, or -1 while it has not been given an option."""
    unit: Ints
    before: Ints
    behind: Ints
    start: Ints
    end: Ints


class Work(NamedTuple):
    tally: Records
    """`head` and `tail` are those of the queue. `through` is the longest path met, and `late` the tardiness added."""
    queue: Ints
    queued: Flags
    trail: Ints
    """Rows of an operation, and its start and end before they were changed."""
    rest: Ints
    """The least time from each operation's start to the makespan."""
    is_open: Flags
    """False for the jobs that the first schedule has not come to."""
    order: Ints


@step
def holds_machine(graph: Graph, ties: Ties, now: Sequences, v: int) -> bool:
    """Whether its first slot is linked, and is on its own machine."""
    machine = graph.option_machine[now.option[v]]
    return now.linked[v] > 0 and graph.unit_start[machine] < graph.unit_start[machine + 1]


@step
def leaves(graph: Graph, ties: Ties, now: Sequences, slot: int) -> int:
    """When the slot lets go of its unit."""
    if slot >= ties.slots:
        free, blocker = graph.ready[graph.size + slot - ties.slots], ties.unit_blocker[slot - ties.slots]
        return max(free, now.start[blocker]) if blocker >= 0 else free
    v = ties.owner[slot]
    if ties.blocks[v] and slot == ties.slot_start[v] and holds_machine(graph, ties, now, v):
        return max(now.end[v], now.start[v + 1])
    return now.end[v]


@step
def setup_between(rules: Rules, ties: Ties, now: Sequences, slot: int, option: int) -> int:
    """Only an option's own machine can have setups, and elsewhere the unit's row is 0."""
    if not rules.unit_row[now.unit[slot]]:
        return 0
    row = rules.unit_row[slot - ties.slots] if slot >= ties.slots else rules.option_row[now.option[ties.owner[slot]]]
    return rules.setup[row + rules.option_column[option]]


@step
def handed_over(graph: Graph, rules: Rules, ties: Ties, now: Sequences, slot: int, option: int) -> int:
    """When the option can start behind the slot."""
    calendar = rules.machine_calendar[graph.option_machine[option]]
    return work_ends(
        rules.calendars, calendar, leaves(graph, ties, now, slot), setup_between(rules, ties, now, slot, option)
    )


@step
def enqueue(work: Work, v: int) -> None:
    tally = work.tally[0]
    if not work.queued[v]:
        work.queue[tally.tail & (len(work.queue) - 1)], work.queued[v] = v, True
        tally.tail += 1


@step
def remember(now: Sequences, work: Work, v: int) -> None:
    tally = work.tally[0]
    k = min(tally.trail, len(work.trail) - 1)
    work.trail[k, 0], work.trail[k, 1], work.trail[k, 2] = v, now.start[v], now.end[v]
    tally.trail += 1


@step
def undo(now: Sequences, work: Work, mark: int) -> None:
    for k in range(work.tally[0].trail - 1, mark - 1, -1):
        now.start[work.trail[k, 0]], now.end[work.trail[k, 0]] = work.trail[k, 1], work.trail[k, 2]
    work.tally[0].trail = mark


@step
def put_off(now: Sequences, work: Work, v: int, start: int) -> None:
    if start > now.start[v] and work.is_open[v]:
        if not work.queued[v]:
            remember(now, work, v)
            enqueue(work, v)
        now.start[v] = start


@step
def _pass_on(graph: Graph, rules: Rules, ties: Ties, now: Sequences, work: Work, slot: int) -> None:
    if now.behind[slot] < ties.slots:
        after = ties.owner[now.behind[slot]]
        put_off(now, work, after, handed_over(graph, rules, ties, now, slot, now.option[after]))


@step
def _settle_one(graph: Graph, rules: Rules, ties: Ties, now: Sequences, work: Work, v: int) -> bool:
    """Work out its end, and put off all that its times bear on. True if a break or a stop has moved it."""
    option, start, old_end = now.option[v], now.start[v], now.end[v]
    end = start + graph.option_duration[option]
    if graph.stops and now.linked[v] >= 0:
        now.start[v], now.end[v] = fit(
            graph, rules, ties.holds, option, start, now.start[v + 1] if ties.blocks[v] else 0
        )
    else:
        now.end[v] = end
    work.tally[0].late += ties.weight[v] * (max(now.end[v], ties.due[v]) - max(old_end, ties.due[v]))
    for k in range(graph.succ_start[v], graph.succ_start[v + 1]):
        after = graph.succ[k]
        if after < graph.size:
            put_off(now, work, after, now.end[v] + least_wait(graph, rules, after, option, now.option[after]))
    for slot in range(ties.slot_start[v], ties.slot_start[v] + now.linked[v]):
        _pass_on(graph, rules, ties, now, work, slot)
    if v and (ties.blocks[v - 1] or ties.max_wait[v] < FAR):
        _hold_up_previous(graph, rules, ties, now, work, v)
    return now.end[v] != end


@step
def _hold_up_previous(graph: Graph, rules: Rules, ties: Ties, now: Sequences, work: Work, v: int) -> None:
    option, least_end = now.option[v - 1], now.start[v] - ties.max_wait[v]
    if least_end > now.end[v - 1]:
        calendar = rules.option_calendar[option] * (now.linked[v - 1] >= 0)
        put_off(now, work, v - 1, shifted(rules.calendars, calendar, least_end - 1, 1 - graph.option_duration[option]))
    if not ties.blocks[v - 1] and ties.blocked_unit[v] < 0:
        return
    if holds_machine(graph, ties, now, v - 1):
        _pass_on(graph, rules, ties, now, work, ties.slot_start[v - 1])
    if len(graph.down_from) and now.linked[v - 1] >= 0:
        put_off(now, work, v - 1, fit(graph, rules, ties.holds, option, now.start[v - 1], now.start[v])[0])


@routine
def settle(
    graph: Graph, rules: Rules, ties: Ties, now: Sequences, work: Work, watched: int, limits: tuple[int, int, int]
) -> bool:
    """Empty the queue. False if the longest path, the tardiness or the number of steps passes its one of the `limits`.

    A path that comes back to put off the `watched` operation is a deadlock, unless a break or a stop is the cause.
    """
    tally, (longest, latest, steps) = work.tally[0], limits
    visits, jumps, possible = 0, 0, True
    while tally.head < tally.tail:
        v = work.queue[tally.head & (len(work.queue) - 1)]
        tally.head, work.queued[v] = tally.head + 1, False
        if possible:
            jumps += _settle_one(graph, rules, ties, now, work, v)
            if ties.blocked_unit[v] >= 0:
                _pass_on(graph, rules, ties, now, work, ties.slots + ties.blocked_unit[v])
            visits, steps, tally.work = visits + (v == watched), steps - 1, tally.work + 1
            tally.through = max(tally.through, now.end[v] - graph.option_duration[now.option[v]] + work.rest[v])
            possible = tally.through <= longest and tally.late <= latest and now.start[v] <= ties.deadline[v]
            possible &= (
                steps > 0
                and visits <= 1 + min(jumps, _JUMPS)
                and (watched < 0 or tally.trail < len(work.trail) - len(work.queue))
            )
    return possible


@kernel
def retime(graph: Graph, rules: Rules, ties: Ties, now: Sequences, work: Work, longest: int) -> bool:
    """All times from nothing. False if the sequences allow none."""
    for v in work.order:
        now.start[v] = now.end[v] = graph.ready[v]
        work.rest[v] = 0
        enqueue(work, v)
    for unit in range(graph.units):
        _pass_on(graph, rules, ties, now, work, ties.slots + unit)
    work.tally[0].through = 0
    possible = settle(graph, rules, ties, now, work, -1, (longest, FAR, 200 * graph.size + 1000))
    work.tally[0].trail = 0
    return possible


@step
def find_rests(graph: Graph, rules: Rules, ties: Ties, now: Sequences, work: Work) -> None:
    """By sweeps from the last to start, which leave out breaks and stops."""
    for i in range(1, graph.size):
        v, place = work.order[i], i
        while place and now.start[work.order[place - 1]] > now.start[v]:
            work.order[place] = work.order[place - 1]
            place -= 1
        work.order[place] = v
    for _ in range(8):
        changed = False
        for i in range(graph.size - 1, -1, -1):
            v = work.order[i]
            rest = _rest(graph, rules, ties, now, work, v)
            if rest > work.rest[v]:
                work.rest[v], changed = rest, True
        work.tally[0].work += graph.size
        if not changed:
            return


@step
def _rest(graph: Graph, rules: Rules, ties: Ties, now: Sequences, work: Work, v: int) -> int:
    option, after_end = now.option[v], 0
    for k in range(graph.succ_start[v], graph.succ_start[v + 1]):
        after = graph.succ[k]
        if after < graph.size:
            after_end = max(after_end, least_wait(graph, rules, after, option, now.option[after]) + work.rest[after])
    for slot in range(ties.slot_start[v], ties.slot_start[v] + now.linked[v]):
        after_end = max(after_end, _rest_behind(rules, ties, now, work, slot))
    rest = graph.option_duration[option] + after_end
    if v and ties.blocks[v - 1] and holds_machine(graph, ties, now, v - 1):
        rest = max(rest, _rest_behind(rules, ties, now, work, ties.slot_start[v - 1]))
    if ties.max_wait[v] < FAR and not graph.stops:
        rest = max(rest, work.rest[v - 1] - graph.option_duration[now.option[v - 1]] - ties.max_wait[v])
    return rest


@step
def _rest_behind(rules: Rules, ties: Ties, now: Sequences, work: Work, slot: int) -> int:
    if now.behind[slot] >= ties.slots:
        return 0
    after = ties.owner[now.behind[slot]]
    return setup_between(rules, ties, now, slot, now.option[after]) + work.rest[after]


@step
def link(ties: Ties, now: Sequences, v: int, before: int) -> None:
    """Put the operation's next slot behind the slot `before`."""
    slot, behind = ties.slot_start[v] + now.linked[v], now.behind[before]
    now.before[slot], now.behind[slot], now.unit[slot] = before, behind, now.unit[before]
    now.behind[before] = now.before[behind] = slot
    now.linked[v] += 1


@step
def unlink(ties: Ties, now: Sequences, v: int) -> None:
    """Take its last slot out."""
    now.linked[v] -= 1
    slot = ties.slot_start[v] + now.linked[v]
    now.behind[now.before[slot]], now.before[now.behind[slot]] = now.behind[slot], now.before[slot]
