"""The sequences of all units, and the earliest ends and latest starts that follow from them."""

from typing import NamedTuple

from heuristics.kernels.bundles import Graph, Holds, Rules, State
from heuristics.kernels.calendars import work_ends, work_starts
from heuristics.kernels.fitting import fit, fit_before
from heuristics.kernels.random import below
from heuristics.kernels.timing import job_due, job_ready, take_rules
from search.arrays import Ints
from search.jit import kernel, routine, step


class Slots(NamedTuple):
    """Operation v has a slot for each unit that it holds, from `first[v]` up to `beyond[v]`, its machine's first.

    Past all those, slot `first[-1] + u` begins and ends the ring of unit u.
    """

    holds: Holds
    first: Ints
    beyond: Ints
    node: Ints
    """The slot's operation, or its unit's boundary node."""
    unit: Ints
    before: Ints
    behind: Ints
    listed: Ints
    """Each unit's slots in their order, from `listed_start[u]` up to `listed_end[u]`."""
    listed_start: Ints
    listed_end: Ints


@step
def link(slots: Slots, v: int, before: int) -> None:
    slot, behind = slots.beyond[v], slots.behind[before]
    slots.before[slot], slots.behind[slot], slots.unit[slot] = before, behind, slots.unit[before]
    slots.behind[before] = slots.before[behind] = slot
    slots.beyond[v] += 1


@step
def unlink(slots: Slots, v: int) -> None:
    """Its slots still name their neighbours."""
    for slot in range(slots.first[v], slots.beyond[v]):
        slots.behind[slots.before[slot]], slots.before[slots.behind[slot]] = slots.behind[slot], slots.before[slot]


@step
def setup_on(rules: Rules, unit: int, row: int, column: int) -> int:
    return rules.setup[row + column] if rules.unit_row[unit] else 0


@kernel
def chain(graph: Graph, rules: Rules, state: State, slots: Slots, start: Ints, end: Ints, own_unit: Ints) -> None:
    """Hand each unit from operation to operation as a schedule allows, given the state's `order` by its starts."""
    rings, holds = slots.first[graph.size], slots.holds
    for unit in range(graph.units):
        slots.before[rings + unit] = slots.behind[rings + unit] = rings + unit
        state.free[unit] = state.end[2 * graph.size + unit]
    for v in state.order:
        slots.beyond[v], state.duration[v] = slots.first[v], graph.option_duration[state.option[v]]
        take_rules(graph, rules, state, v)
        for k in range(holds.start[state.option[v]], holds.start[state.option[v] + 1]):
            first, beyond = graph.unit_start[holds.machine[k]], graph.unit_start[holds.machine[k] + 1]
            for _ in range(holds.units[k] * (first < beyond)):
                unit = own_unit[v] if rules.unit_row[first] else _free_unit(state, first, beyond, start[v])
                link(slots, v, slots.before[rings + unit])
                state.free[unit] = end[v]


@step
def _free_unit(state: State, first: int, beyond: int, start: int) -> int:
    """Any, as in the order of starts none is better than another."""
    chosen, count = first, 0
    for unit in range(first, beyond):
        if state.free[unit] <= start:
            count += 1
            chosen = unit if count == 1 or not below(state.seed, count) else chosen
    return chosen


@step
def earliest_end(graph: Graph, rules: Rules, state: State, slots: Slots, v: int) -> int:
    option, start = state.option[v], job_ready(graph, state, v)
    for slot in range(slots.first[v], slots.beyond[v]):
        before = slots.node[slots.before[slot]]
        setup = setup_on(rules, slots.unit[slot], state.row[before], state.column[v])
        start = max(
            start,
            work_ends(rules.calendars, rules.machine_calendar[graph.option_machine[option]], state.end[before], setup),
        )
    return fit(graph, rules, slots.holds, option, start, 0)[1] if graph.stops else start + state.duration[v]


@step
def latest_start(graph: Graph, rules: Rules, state: State, slots: Slots, v: int) -> int:
    option, end = state.option[v], job_due(graph, state, v)
    for slot in range(slots.first[v], slots.beyond[v]):
        behind = slots.node[slots.behind[slot]]
        setup = setup_on(rules, slots.unit[slot], state.row[v], state.column[behind])
        end = min(
            end,
            work_starts(
                rules.calendars, rules.machine_calendar[graph.option_machine[option]], state.latest[behind], setup
            ),
        )
    return fit_before(graph, rules, slots.holds, option, end) if graph.stops else end - state.duration[v]


@kernel
def sweep_heads(graph: Graph, rules: Rules, state: State, slots: Slots, first: int) -> None:
    """From that place in the order on. It lists each unit's slots too."""
    for i in range(first, graph.size):
        state.end[state.order[i]] = earliest_end(graph, rules, state, slots, state.order[i])
    for unit in range(graph.units):
        slots.listed_end[unit] = slots.listed_start[unit]
    for i in range(graph.size):
        v = state.order[i]
        state.rank[v], state.unit[v] = i, slots.unit[slots.first[v]]
        for slot in range(slots.first[v], slots.beyond[v]):
            slots.listed[slots.listed_end[slots.unit[slot]]] = slot
            slots.listed_end[slots.unit[slot]] += 1


@routine
def sweep_tails(graph: Graph, rules: Rules, state: State, slots: Slots, last: int) -> None:
    for i in range(last, -1, -1):
        state.latest[state.order[i]] = latest_start(graph, rules, state, slots, state.order[i])


@step
def reorder(graph: Graph, state: State, slots: Slots, v: int) -> tuple[int, int]:
    """Mend the order after the operation has new neighbours. Returns the first and last place that this touched."""
    first = last = state.rank[v] + 0
    for slot in range(slots.first[v], slots.beyond[v]):
        before, behind = slots.node[slots.before[slot]], slots.node[slots.behind[slot]]
        last = max(last, state.rank[before]) if before < graph.size else last
        first = min(first, state.rank[behind]) if behind < graph.size else first
    carried, kept = 0, first
    state.marked[v] = True
    for i in range(first, last + 1):
        other = state.order[i]
        if other != v:
            waits = False
            for k in range(graph.pred_start[other], graph.pred_start[other + 1]):
                waits |= state.marked[graph.pred[k]]
            for slot in range(slots.first[other], slots.beyond[other]):
                waits |= state.marked[slots.node[slots.before[slot]]]
            state.marked[other], state.scratch[carried], state.order[kept] = waits, other, other
            carried, kept = carried + waits, kept + 1 - waits
    state.order[kept], state.marked[v] = v, False
    for k in range(carried):
        state.order[kept + 1 + k], state.marked[state.scratch[k]] = state.scratch[k], False
    return first, last
