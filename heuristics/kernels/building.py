"""Building a schedule by putting one operation after another at the end of its machine."""

from heuristics.kernels.bundles import FAR, Graph, Rules, State
from heuristics.kernels.calendars import work_starts
from heuristics.kernels.timing import cost_of, end_from, job_ready, sweep_tails, take_rules, unit_ready
from search.arrays import Ints
from search.jit import kernel, step


@step
def clear(graph: Graph, state: State) -> None:
    for unit in range(graph.units + 1):
        state.free[unit] = graph.ready[graph.size + unit]
        if graph.rules is not None:
            state.last[unit] = 2 * graph.size + unit


@step
def predecessors(graph: Graph, v: int) -> int:
    """How many operations it waits for. A boundary node is listed last."""
    beyond = graph.pred_start[v + 1]
    return beyond - graph.pred_start[v] - (graph.pred[beyond - 1] >= graph.size)


@step
def first_free(graph: Graph, state: State, machine: int) -> int:
    """The machine's unit that is free first."""
    first, beyond = graph.unit_start[machine], graph.unit_start[machine + 1]
    if first == beyond:
        return graph.units
    for unit in range(first + 1, beyond):
        if state.free[unit] < state.free[first]:
            first = unit
    return first


@step
def append(graph: Graph, state: State, v: int, option: int) -> None:
    """Start the operation as early as it can, after all that is on its unit."""
    unit = first_free(graph, state, graph.option_machine[option])
    state.option[v], state.duration[v], free = option, graph.option_duration[option], state.free[unit]
    if graph.rules is not None:
        take_rules(graph, graph.rules, state, v)
        if unit < graph.units:
            unit, free = _first_set_up(graph, state, v)
            state.last[unit] = v
    state.unit[v], state.end[v] = unit, end_from(graph, option, max(job_ready(graph, state, v), free))
    if unit < graph.units:
        state.free[unit] = state.end[v]


@step
def _first_set_up(graph: Graph, state: State, v: int) -> tuple[int, int]:
    """The unit on which the operation can start first, and when."""
    machine, best, least = graph.option_machine[state.option[v]], 0, FAR
    for unit in range(graph.unit_start[machine], graph.unit_start[machine + 1]):
        ready = unit_ready(graph, state, state.last[unit], state.option[v])
        if ready < least:
            best, least = unit, ready
    return best, least


@step
def _list_sequences(graph: Graph, state: State) -> None:
    """A counting sort of the topological order by unit."""
    starts = state.sequence_start
    for unit in range(graph.units + 2):
        starts[unit] = 0
    for v in range(graph.size):
        starts[state.unit[v]] += 1
    for unit in range(graph.units + 1):
        starts[unit + 1] += starts[unit]
    for i in range(graph.size - 1, -1, -1):
        v = state.order[i]
        starts[state.unit[v]] -= 1
        state.rank[v], state.place[v] = i, starts[state.unit[v]]
        state.sequence[state.place[v]] = v


@step
def link(graph: Graph, state: State, v: int) -> None:
    """Join the operation and its neighbours in the sequence to each other."""
    unit, place = state.unit[v], state.place[v]
    state.before[v] = state.behind[v] = 2 * graph.size + unit
    if unit < graph.units and place > state.sequence_start[unit]:
        state.before[v] = state.sequence[place - 1]
        state.behind[state.before[v]] = v
    if unit < graph.units and place + 1 < state.sequence_start[unit + 1]:
        state.behind[v] = state.sequence[place + 1]
        state.before[state.behind[v]] = v


@kernel
def build(graph: Graph, state: State) -> int:
    """Complete the state from its `order` and `option`, and return its cost."""
    clear(graph, state)
    for v in state.order:
        append(graph, state, v, state.option[v])
    _list_sequences(graph, state)
    for v in state.order:
        link(graph, state, v)
    return cost_of(graph, state)


@kernel
def set_deadlines(graph: Graph, state: State, allowance: int) -> None:
    """Compute the latest starts that pass the graph's deadlines by at most `allowance`."""
    for k in range(len(graph.deadline)):
        state.latest[graph.size + k] = FAR if graph.deadline[k] == FAR else graph.deadline[k] + allowance
    sweep_tails(graph, state, graph.size - 1)


@kernel
def find_starts(graph: Graph, rules: Rules, option: Ints, end: Ints, start: Ints) -> None:
    for v in range(graph.size):
        start[v] = work_starts(
            rules.calendars, rules.option_calendar[option[v]], end[v], graph.option_duration[option[v]]
        )
