"""The moves of a critical operation: to each near gap on each unit of each option, with the best for its needs."""

from typing import NamedTuple

from heuristics.kernels.bundles import FAR, Graph, Rules, State
from heuristics.kernels.fitting import fit
from heuristics.kernels.memory import Memory, is_forbidden, propose
from heuristics.kernels.needs.slots import Slots, earliest_end, latest_start, setup_on, unlink
from heuristics.kernels.random import below
from heuristics.kernels.timing import job_due, job_ready
from search.arrays import Ints
from search.jit import step

_REACH = 6
"""Neighbours on each side whose times are corrected for the operation's absence."""
_GAPS = 16
_SURCHARGE = 0.25
"""The share of an option's cost that counts against a move to it."""
NO_GAP = -1


class Gaps(NamedTuple):
    """A gap is known by the slot before it."""

    tried: Ints
    """One for each slot of the move in hand; `chosen` has those of the round's best."""
    chosen: Ints
    end: Ints
    """With the operation in its place, as is `latest`. The state has the times without it."""
    latest: Ints
    corrected: Ints


@step
def propose_moves(
    graph: Graph, rules: Rules, state: State, slots: Slots, gaps: Gaps, memory: Memory, v: int, tight: int
) -> None:
    """`tight` has a bit for each of its slots along which the critical path runs."""
    ready, due, now = (
        job_ready(graph, state, v),
        job_due(graph, state, v),
        state.end[v] - state.duration[v] - state.latest[v],
    )
    count, left_behind = _take_out(graph, rules, state, slots, gaps, v)
    for option in range(graph.option_start[v], graph.option_start[v + 1]):
        surcharge = int((graph.option_cost[option] - graph.option_cost[state.option[v]]) * _SURCHARGE)
        machine = _first_machine(graph, slots, option)
        if max(ready + graph.option_duration[option] - due, left_behind) + surcharge > memory.tally[0].score:
            continue
        for unit in range(graph.unit_start[machine], max(graph.unit_start[machine] + 1, graph.unit_start[machine + 1])):
            gap = _first_gap(graph, state, slots, v, unit, ready) if machine < len(graph.unit_start) - 2 else NO_GAP
            for _ in range(_GAPS):
                lateness = _lateness(
                    graph,
                    rules,
                    state,
                    slots,
                    gaps,
                    (v, option, gap, tight),
                    ready,
                    due,
                    memory.tally[0].score - surcharge,
                )
                is_void = lateness == FAR or (option == state.option[v] and lateness == now and not tight & -2)
                if max(lateness, left_behind) + surcharge <= memory.tally[0].score and not is_void:
                    _propose(graph, rules, state, slots, gaps, memory, v, option, max(lateness, left_behind), surcharge)
                if (
                    gap == NO_GAP
                    or state.latest[slots.node[slots.behind[gap]]] >= due
                    or slots.behind[gap] >= slots.first[graph.size]
                ):
                    break
                gap = slots.behind[gap]
    _put_back(state, slots, gaps, v, count)


@step
def _take_out(graph: Graph, rules: Rules, state: State, slots: Slots, gaps: Gaps, v: int) -> tuple[int, int]:
    """Returns how many neighbours' times were corrected, and the lateness across the gaps that it leaves."""
    unlink(slots, v)
    count, lateness = 0, -FAR
    for slot in range(slots.first[v], slots.beyond[v]):
        before, behind = slots.before[slot], slots.behind[slot]
        one, other = slots.node[before], slots.node[behind]
        lateness = max(
            lateness,
            gaps.end[one] + setup_on(rules, slots.unit[slot], state.row[one], state.column[other]) - gaps.latest[other],
        )
        for _ in range(_REACH):
            other = slots.node[behind]
            end = earliest_end(graph, rules, state, slots, other) if other < graph.size else FAR
            if end >= state.end[other]:
                break
            state.end[other], gaps.corrected[count], behind, count = end, other, slots.behind[behind], count + 1
        for _ in range(_REACH):
            other = slots.node[before]
            start = latest_start(graph, rules, state, slots, other) if other < graph.size else -FAR
            if start <= state.latest[other]:
                break
            state.latest[other], gaps.corrected[count], before, count = start, other, slots.before[before], count + 1
    return count, lateness


@step
def _put_back(state: State, slots: Slots, gaps: Gaps, v: int, count: int) -> None:
    for slot in range(slots.first[v], slots.beyond[v]):
        slots.behind[slots.before[slot]] = slots.before[slots.behind[slot]] = slot
    for other in gaps.corrected[:count]:
        state.end[other], state.latest[other] = gaps.end[other], gaps.latest[other]


@step
def _first_machine(graph: Graph, slots: Slots, option: int) -> int:
    """That has units. If the option holds none, the one past the last machine."""
    for k in range(slots.holds.start[option], slots.holds.start[option + 1]):
        if graph.unit_start[slots.holds.machine[k]] < graph.unit_start[slots.holds.machine[k] + 1]:
            return slots.holds.machine[k]
    return len(graph.unit_start) - 2


@step
def _first_gap(graph: Graph, state: State, slots: Slots, v: int, unit: int, time: int) -> int:
    """The one after all that ends by then."""
    first, count = slots.listed_start[unit] - 1, slots.listed_end[unit] - slots.listed_start[unit] + 1
    while count > 1:
        half = count >> 1
        first += half * (state.end[slots.node[slots.listed[first + half]]] <= time)
        count -= half
    gap = slots.listed[first] if first >= slots.listed_start[unit] else slots.first[graph.size] + unit
    return slots.before[gap] if slots.node[gap] == v else gap


@step
def _lateness(
    graph: Graph,
    rules: Rules,
    state: State,
    slots: Slots,
    gaps: Gaps,
    move: tuple[int, int, int, int],
    start: int,
    end: int,
    most: int,
) -> int:
    """Of the operation with that option in that first gap, or FAR if it is over `most`. It fills `gaps.tried`."""
    (v, option, gap, tight), holds, count = move, slots.holds, 0
    duration, stays = graph.option_duration[option], option == state.option[move[0]]
    for k in range(holds.start[option], holds.start[option + 1]):
        first, beyond = graph.unit_start[holds.machine[k]], graph.unit_start[holds.machine[k] + 1]
        for _ in range(holds.units[k] * (first < beyond)):
            if count:
                old = slots.before[slots.first[v] + count] if stays and tight >> min(count, 60) & 1 else NO_GAP
                gap = _best_gap(graph, state, slots, gaps, (v, count, old), first, beyond, start, end)
                if gap == NO_GAP:
                    return FAR
            stays = stays and gap == slots.before[slots.first[v] + count]
            before, behind, unit = slots.node[gap], slots.node[slots.behind[gap]], slots.unit[gap]
            start = max(
                start, state.end[before] + setup_on(rules, unit, state.row[before], rules.option_column[option])
            )
            end = min(end, state.latest[behind] - setup_on(rules, unit, rules.option_row[option], state.column[behind]))
            gaps.tried[count], count = gap, count + 1
            if start + duration - end > most:
                return FAR
    gaps.tried[count] = NO_GAP
    if stays:
        return FAR
    return (fit(graph, rules, holds, option, start, 0)[1] if graph.stops else start + duration) - end


@step
def _best_gap(
    graph: Graph,
    state: State,
    slots: Slots,
    gaps: Gaps,
    slot: tuple[int, int, int],
    first: int,
    beyond: int,
    start: int,
    end: int,
) -> int:
    """For an operation's slot with that number, other than the gap given: the one that narrows its window least."""
    (v, count, excluded), best, widest, ties = slot, NO_GAP, -2 * FAR, 0
    for unit in range(first, beyond):
        is_taken = False
        for k in range(count):
            is_taken |= slots.unit[gaps.tried[k]] == unit
        gap = _first_gap(graph, state, slots, v, unit, start)
        while not is_taken:
            needed = state.latest[slots.node[slots.behind[gap]]]
            width = min(end, needed) - max(start, state.end[slots.node[gap]])
            if width >= widest and gap != excluded:
                ties = ties + 1 if width == widest else 1
                best, widest = gap if ties == 1 or not below(state.seed, ties) else best, width
            if needed >= end or slots.behind[gap] >= slots.first[graph.size]:
                break
            gap = slots.behind[gap]
    return best


@step
def _propose(
    graph: Graph,
    rules: Rules,
    state: State,
    slots: Slots,
    gaps: Gaps,
    memory: Memory,
    v: int,
    option: int,
    lateness: int,
    surcharge: int,
) -> None:
    count, forbidden = 0, False
    while gaps.tried[count] != NO_GAP:
        gap, count = gaps.tried[count], count + 1
        if not _may_follow(graph, rules, state, slots, gaps, v, slots.node[gap]) or not _may_precede(
            graph, rules, state, gaps, v, slots.node[slots.behind[gap]]
        ):
            return
        forbidden |= is_forbidden(memory, slots.node[gap], v) or is_forbidden(memory, v, slots.node[slots.behind[gap]])
    for slot in range(slots.first[v], slots.beyond[v]):
        forbidden |= is_forbidden(memory, slots.node[slots.before[slot]], slots.node[slots.behind[slot]])
    if propose(state, memory, lateness + surcharge, forbidden and lateness > 0, (v, option, 0, 0)):
        for k in range(count + 1):
            gaps.chosen[k] = gaps.tried[k]


@step
def _might_lead_to(graph: Graph, rules: Rules, state: State, gaps: Gaps, first: int, second: int) -> bool:
    """False only if the times or the order rule out a path from `first` to `second`."""
    if first >= graph.size or second >= graph.size or state.rank[first] > state.rank[second]:
        return False
    return rules.job[first] == rules.job[second] or (
        gaps.end[first] <= gaps.end[second] - state.duration[second]
        and gaps.latest[first] + state.duration[first] <= gaps.latest[second]
    )


@step
def _may_follow(graph: Graph, rules: Rules, state: State, slots: Slots, gaps: Gaps, v: int, other: int) -> bool:
    """Whether nothing that would come after the operation leads to the other."""
    for k in range(graph.succ_start[v], graph.succ_start[v + 1]):
        if _might_lead_to(graph, rules, state, gaps, graph.succ[k], other):
            return False
    k = 0
    while gaps.tried[k] != NO_GAP:
        if _might_lead_to(graph, rules, state, gaps, slots.node[slots.behind[gaps.tried[k]]], other):
            return False
        k += 1
    return True


@step
def _may_precede(graph: Graph, rules: Rules, state: State, gaps: Gaps, v: int, other: int) -> bool:
    for k in range(graph.pred_start[v], graph.pred_start[v + 1]):
        if _might_lead_to(graph, rules, state, gaps, other, graph.pred[k]):
            return False
    return True
