"""The best places for some steps of a job, by a depth-first search with a level for each of their slots."""

from typing import NamedTuple

from heuristics.kernels.bundles import FAR, Graph, Rules
from heuristics.kernels.fitting import least_wait
from heuristics.kernels.insertion.network import (
    Sequences,
    Ties,
    Work,
    enqueue,
    handed_over,
    leaves,
    link,
    remember,
    settle,
    undo,
    unlink,
)
from heuristics.kernels.random import below
from search.arrays import Ints
from search.jit import routine, step

WIDTH = 16
"""Places that are tried for one slot."""
NO_SLOT = -1


class Stack(NamedTuple):
    """For each level. A place is a row of its rank, its option, the slot that it goes behind, and its path."""

    places: Ints
    listed: Ints
    tried: Ints
    operation: Ints
    saved: Ints
    """The trail's length, the longest path, the tardiness, and the operation's option, slots and rest, from before."""
    best: Ints
    """The operation, option and slot of the best places so far."""
    seed: Ints


class Effort(NamedTuple):
    look_back: int
    """Slots from each unit's end that a step may go before."""
    nodes: int
    """Places that are tried for each step, on average."""
    noise: int
    longest: int
    latest: int


@routine
def insert(
    graph: Graph,
    rules: Rules,
    ties: Ties,
    now: Sequences,
    work: Work,
    stack: Stack,
    steps: tuple[int, int],
    effort: Effort,
) -> bool:
    """Of the operations from the first of `steps` to the last. False if no places were found within the limits."""
    tally, (first, last) = work.tally[0], steps
    tally.trail = tally.through = tally.late = 0
    longest, latest, nodes, found, level = effort.longest, effort.latest, effort.nodes * (last - first + 1), 0, 0
    least_end = FAR
    _open_level(graph, rules, ties, now, work, stack, 0, first, effort)
    while level >= 0:
        v = stack.operation[level]
        if stack.tried[level]:
            _take_back(ties, now, work, stack, level)
        k = stack.tried[level]
        if k == stack.listed[level] or (nodes <= 0 and (found or k)) or stack.places[level, k, 3] > longest:
            level -= 1
            continue
        stack.tried[level], nodes = k + 1, nodes - 1
        if not _take(
            graph, rules, ties, now, work, v, stack.places[level, k, 1], stack.places[level, k, 2], (longest, latest)
        ):
            continue
        is_whole = now.linked[v] == _slots_of(graph, ties, now.option[v])
        if v < last or not is_whole:
            level += 1
            _open_level(graph, rules, ties, now, work, stack, level, v + is_whole, effort)
        elif not len(graph.dated) or tally.late < latest or now.end[v] < least_end:
            found, least_end = level + 1, now.end[v]
            longest, latest = (longest, tally.late) if len(graph.dated) else (tally.through - 1, latest)
            for k in range(found):
                place = stack.places[k, stack.tried[k] - 1]
                stack.best[k, 0], stack.best[k, 1], stack.best[k, 2] = stack.operation[k], place[1], place[2]
    for k in range(found):
        tally.trail = 0
        _take(graph, rules, ties, now, work, stack.best[k, 0], stack.best[k, 1], stack.best[k, 2], (FAR, FAR))
    return found > 0


@step
def _slots_of(graph: Graph, ties: Ties, option: int) -> int:
    count = 0
    for k in range(ties.holds.start[option], ties.holds.start[option + 1]):
        machine = ties.holds.machine[k]
        count += ties.holds.units[k] * (graph.unit_start[machine] < graph.unit_start[machine + 1])
    return count


@step
def _machine_of(graph: Graph, ties: Ties, option: int, slot: int) -> int:
    """Of the option's slot with that number, or NO_SLOT."""
    for k in range(ties.holds.start[option], ties.holds.start[option + 1]):
        machine = ties.holds.machine[k]
        slot -= ties.holds.units[k] * (graph.unit_start[machine] < graph.unit_start[machine + 1])
        if slot < 0:
            return machine
    return NO_SLOT


@step
def _open_level(
    graph: Graph, rules: Rules, ties: Ties, now: Sequences, work: Work, stack: Stack, level: int, v: int, effort: Effort
) -> None:
    """List the best places for the operation's next slot. With its first slot goes the choice of option."""
    tally, linked = work.tally[0], now.linked[v]
    stack.operation[level], stack.listed[level], stack.tried[level] = v, 0, 0
    saved = stack.saved[level]
    saved[0], saved[1], saved[2], saved[3], saved[4] = tally.trail, tally.through, tally.late, now.option[v], linked
    saved[5] = work.rest[v]
    after_end = work.rest[v] - graph.option_duration[now.option[v]]
    first, beyond = (
        (graph.option_start[v], graph.option_start[v + 1]) if linked < 0 else (now.option[v] + 0, now.option[v] + 1)
    )
    for option in range(first, beyond):
        machine, duration = _machine_of(graph, ties, option, max(0, linked)), graph.option_duration[option]
        if machine == NO_SLOT:
            _offer(stack, level, now.start[v] + duration + after_end, 0, option, NO_SLOT)
            continue
        for unit in range(graph.unit_start[machine], graph.unit_start[machine + 1]):
            if _is_on(ties, now, v, unit):
                continue
            behind = ties.slots + unit
            for _ in range(effort.look_back + 1):
                before = now.before[behind]
                start = max(now.start[v], handed_over(graph, rules, ties, now, before, option))
                rest = max(after_end, work.rest[ties.owner[behind]]) if behind < ties.slots else after_end
                if start + duration + rest <= effort.longest:
                    _offer(stack, level, start + duration + rest, below(stack.seed, effort.noise + 1), option, before)
                if before >= ties.slots or leaves(graph, ties, now, before) <= now.start[v] - duration * (
                    len(rules.setup) > 1
                ):
                    break
                behind = before


@step
def _is_on(ties: Ties, now: Sequences, v: int, unit: int) -> bool:
    for slot in range(ties.slot_start[v], ties.slot_start[v] + now.linked[v]):  # noqa: SIM110
        if now.unit[slot] == unit:
            return True
    return False


@step
def _offer(stack: Stack, level: int, path: int, noise: int, option: int, before: int) -> None:
    """Keep the places sorted by the path through them, with some noise."""
    places, k = stack.places[level], stack.listed[level]
    stack.listed[level] = min(k + 1, WIDTH)
    while k and places[k - 1, 0] > path + noise:
        for field in range(4):
            places[k, field] = places[k - 1, field]
        k -= 1
    places[k, 0], places[k, 1], places[k, 2], places[k, 3] = path + noise, option, before, path


@step
def _take(
    graph: Graph,
    rules: Rules,
    ties: Ties,
    now: Sequences,
    work: Work,
    v: int,
    option: int,
    before: int,
    limits: tuple[int, int],
) -> bool:
    remember(now, work, v)
    work.rest[v] += graph.option_duration[option] - graph.option_duration[now.option[v]]
    now.option[v], now.linked[v] = option, max(0, now.linked[v])
    if rules.min_wait[v] < 0:
        now.start[v] = max(now.start[v], now.end[v - 1] + least_wait(graph, rules, v, now.option[v - 1], option))
    if before != NO_SLOT:
        now.start[v] = max(now.start[v], handed_over(graph, rules, ties, now, before, option))
        link(ties, now, v, before)
    enqueue(work, v)
    if (
        v + 1 < graph.size
        and ties.max_wait[v + 1] < FAR
        and now.start[v + 1] - ties.max_wait[v + 1] > now.start[v] + graph.option_duration[option]
    ):
        remember(now, work, v + 1)
        enqueue(work, v + 1)
    return settle(graph, rules, ties, now, work, v, (limits[0], limits[1], 20 * graph.size + 1000))


@step
def _take_back(ties: Ties, now: Sequences, work: Work, stack: Stack, level: int) -> None:
    tally, v, saved = work.tally[0], stack.operation[level], stack.saved[level]
    if stack.places[level, stack.tried[level] - 1, 2] != NO_SLOT:
        unlink(ties, now, v)
    undo(now, work, saved[0])
    tally.through, tally.late, now.option[v], now.linked[v], work.rest[v] = (
        saved[1],
        saved[2],
        saved[3],
        saved[4],
        saved[5],
    )
