"""Packing: each operation of a list takes the first gap that holds it (the serial schedule generation scheme).

Dispatching never lets a machine wait for an urgent operation. Packing does, as that operation is placed first.
"""

from heuristics.kernels.bundles import FAR, Graph, State
from heuristics.kernels.calendars import work_starts
from heuristics.kernels.timing import end_from, job_ready, take_rules, unit_due, unit_ready
from search.jit import kernel, step

_REACH = 400
"""A gap is looked for among this many of a unit's last operations."""


@kernel
def pack(graph: Graph, state: State, cost_weight: float) -> None:
    """From the state's `order`, fill its `option`, and its `latest` with the starts.

    An operation takes the option that ends first, counting `cost_weight` times the option's cost.
    """
    for rim in range(2 * graph.size, 2 * graph.size + graph.units + 1):
        state.before[rim], state.behind[rim], state.latest[rim] = rim, rim, FAR
    for v in state.order:
        least, chosen, end, behind = 2.0 * FAR, 0, 0, 0
        for option in range(graph.option_start[v], graph.option_start[v + 1]):
            _take_option(graph, state, v, option)
            ready, cost = job_ready(graph, state, v), cost_weight * graph.option_cost[option]
            if ready + state.duration[v] + cost < least:
                own_end, own_behind = _first_gap(graph, state, option, ready)
                if own_end + cost < least:
                    least, chosen, end, behind = own_end + cost, option, own_end, own_behind
        _take_option(graph, state, v, chosen)
        _insert(graph, state, v, end, behind)


@step
def _take_option(graph: Graph, state: State, v: int, option: int) -> None:
    state.option[v], state.duration[v] = option, graph.option_duration[option]
    if graph.rules is not None:
        take_rules(graph, graph.rules, state, v)


@step
def _first_gap(graph: Graph, state: State, option: int, ready: int) -> tuple[int, int]:
    """The earliest end on any unit, and the node behind the gap; or -1 if the option holds no unit."""
    machine = graph.option_machine[option]
    if graph.unit_start[machine] == graph.unit_start[machine + 1]:
        return end_from(graph, option, ready), -1
    least, found, duration = FAR, 0, graph.option_duration[option]
    for unit in range(graph.unit_start[machine], graph.unit_start[machine + 1]):
        behind = 2 * graph.size + unit
        for _ in range(_REACH):
            before = state.before[behind]
            if max(ready, state.end[before]) + duration <= state.latest[behind]:
                end = end_from(graph, option, max(ready, unit_ready(graph, state, before, option)))
                if end < least and (behind >= graph.size or end <= unit_due(graph, state, option, behind)):
                    least, found = end, behind
            if before >= graph.size or state.latest[before] < ready + duration:
                break
            behind = before + 0
    return least, found


@step
def _insert(graph: Graph, state: State, v: int, end: int, behind: int) -> None:
    state.end[v], state.latest[v] = end, end - state.duration[v]
    if graph.rules is not None:
        calendar = graph.rules.option_calendar[state.option[v]]
        state.latest[v] = work_starts(graph.rules.calendars, calendar, end, state.duration[v])
    if behind >= 0:
        before = state.before[behind]
        state.before[v], state.behind[v], state.behind[before], state.before[behind] = before, behind, v, v
