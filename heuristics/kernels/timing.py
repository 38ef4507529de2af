"""Earliest ends and latest starts, and the cost that follows from them."""

from heuristics.kernels.bundles import FAR, Graph, Rules, State
from heuristics.kernels.calendars import work_ends, work_starts
from search.arrays import Ints
from search.jit import step

OVER_CAP = 2**59
"""Added to the cost of a schedule that is longer than the makespan cap."""


@step
def job_ready(graph: Graph, state: State, v: int) -> int:
    """When the operation could start if its machine were free."""
    ready = state.end[graph.first_pred[v]]
    if graph.rules is not None:
        ready += state.wait[v]
    if graph.joins:
        for k in range(graph.pred_start[v] + 1, graph.pred_start[v + 1]):
            ready = max(ready, state.end[graph.pred[k]])
    return ready


@step
def job_due(graph: Graph, state: State, v: int) -> int:
    """When the operation must end if nothing followed it on its machine."""
    due = state.latest[graph.first_succ[v]]
    if graph.rules is not None:
        due -= state.wait[v + 1]
    if graph.forks:
        for k in range(graph.succ_start[v] + 1, graph.succ_start[v + 1]):
            due = min(due, state.latest[graph.succ[k]])
    return due


@step
def unit_ready(graph: Graph, state: State, before: int, option: int) -> int:
    """When the option could start behind the node `before`, its setup done."""
    if graph.rules is not None:
        setup = graph.rules.setup[state.row[before] + graph.rules.option_column[option]]
        calendar = graph.rules.machine_calendar[graph.option_machine[option]]
        return work_ends(graph.rules.calendars, calendar, state.end[before], setup)
    return state.end[before]


@step
def unit_due(graph: Graph, state: State, option: int, behind: int) -> int:
    """The mirror image of `unit_ready`."""
    if graph.rules is not None:
        setup = graph.rules.setup[graph.rules.option_row[option] + state.column[behind]]
        calendar = graph.rules.machine_calendar[graph.option_machine[option]]
        return work_starts(graph.rules.calendars, calendar, state.latest[behind], setup)
    return state.latest[behind]


@step
def take_rules(graph: Graph, rules: Rules, state: State, v: int) -> None:
    """Note what follows from the operation's option. An overlap is by at most the shorter of the two steps."""
    state.row[v], state.column[v] = rules.option_row[state.option[v]], rules.option_column[state.option[v]]
    for later in range(v, min(v + 2, graph.size)):
        if rules.min_wait[later] < 0:
            state.wait[later] = max(rules.min_wait[later], -min(state.duration[later - 1], state.duration[later]))


@step
def first_stop_after(graph: Graph, machine: int, time: int) -> int:
    low, high = graph.down_start[machine], graph.down_start[machine + 1]
    while low < high:
        middle = (low + high) >> 1
        if graph.down_to[middle] > time:
            high = middle
        else:
            low = middle + 1
    return low


@step
def end_from(graph: Graph, option: int, start: int) -> int:
    """The option's earliest end from `start` on, clear of its machine's downtime."""
    duration = graph.option_duration[option]
    if graph.stops:
        machine = graph.option_machine[option]
        stop = first_stop_after(graph, machine, start)
        if graph.rules is not None:
            while True:
                end = work_ends(graph.rules.calendars, graph.rules.option_calendar[option], start, duration)
                if stop == graph.down_start[machine + 1] or end <= graph.down_from[stop]:
                    return end
                start, stop = graph.down_to[stop], stop + 1
        while stop < graph.down_start[machine + 1] and start + duration > graph.down_from[stop]:
            start = graph.down_to[stop]
            stop += 1
    return start + duration


@step
def _start_for(graph: Graph, option: int, end: int) -> int:
    """The mirror image of `end_from`."""
    duration, machine = graph.option_duration[option], graph.option_machine[option]
    stop = min(first_stop_after(graph, machine, end), graph.down_start[machine + 1] - 1)
    if graph.rules is not None:
        while True:
            start = work_starts(graph.rules.calendars, graph.rules.option_calendar[option], end, duration)
            if stop < graph.down_start[machine] or start >= graph.down_to[stop]:
                return start
            end, stop = min(end, graph.down_from[stop]), stop - 1
    while stop >= graph.down_start[machine] and end - duration < graph.down_to[stop]:
        end = min(end, graph.down_from[stop])
        stop -= 1
    return end - duration


@step
def sweep_heads(graph: Graph, state: State, first: int) -> None:
    """Recompute earliest ends from position `first` of the topological order."""
    for i in range(max(0, first), graph.size):
        v = state.order[i]
        start = max(job_ready(graph, state, v), unit_ready(graph, state, state.before[v], state.option[v]))
        state.end[v] = end_from(graph, state.option[v], start) if graph.stops else start + state.duration[v]


@step
def sweep_tails(graph: Graph, state: State, last: int) -> None:
    """Recompute latest starts from position `last` backwards."""
    i = last
    while i >= 0:
        v = state.order[i]
        end = min(job_due(graph, state, v), unit_due(graph, state, state.option[v], state.behind[v]))
        state.latest[v] = _start_for(graph, state.option[v], end) if graph.stops else end - state.duration[v]
        i -= 1


@step
def last_on(graph: Graph, state: State, unit: int) -> int:
    """The last operation on the unit, or -1."""
    end = state.sequence_start[unit + 1]
    return state.sequence[end - 1] if end > state.sequence_start[unit] else -1


@step
def overrun(graph: Graph, state: State) -> int:
    """How far the schedule passes the graph's deadlines. In a whole problem these are 0: the makespan."""
    worst = -FAR
    for v in graph.exits:
        worst = max(worst, state.end[v] - graph.deadline[v])
    for unit in range(graph.units):
        if graph.deadline[graph.size + unit] < FAR and last_on(graph, state, unit) >= 0:
            worst = max(worst, state.end[last_on(graph, state, unit)] - graph.deadline[graph.size + unit])
    return worst


@step
def cost_of(graph: Graph, state: State) -> int:
    return cost_given(graph, state.end, overrun(graph, state))


@step
def cost_given(graph: Graph, end: Ints, makespan: int) -> int:
    if len(graph.dated) == 0:
        return makespan
    if makespan > graph.makespan_cap:
        return OVER_CAP + makespan
    tardiness = 0
    for k in range(len(graph.dated)):
        tardiness += graph.weight[k] * max(0, end[graph.dated[k]] - graph.due[k])
    return tardiness
