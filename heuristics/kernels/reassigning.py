"""Moves of a critical operation to the best place on each other unit that can do it."""

from heuristics.kernels.bundles import FAR, Graph, State
from heuristics.kernels.memory import Memory, is_forbidden, propose
from heuristics.kernels.timing import end_from, job_due, job_ready, unit_due, unit_ready
from search.jit import step


@step
def unit_key(graph: Graph, unit: int) -> int:
    """How the tabu memory knows a unit."""
    return 2 * graph.size + unit


@step
def reassign(graph: Graph, state: State, memory: Memory, v: int) -> None:
    """A move scores its lateness, or that of the gap it leaves, plus half the machine time that it wastes."""
    ready, due = job_ready(graph, state, v), job_due(graph, state, v)
    left_behind = state.end[state.before[v]] - state.latest[state.behind[v]]
    if graph.rules is not None:
        left_behind += graph.rules.setup[state.row[state.before[v]] + state.column[state.behind[v]]]
    for option in range(graph.option_start[v], graph.option_start[v + 1]):
        surcharge = (graph.option_cost[option] - graph.option_cost[state.option[v]]) >> 1
        if max(ready + graph.option_duration[option] - due, left_behind) + surcharge > memory.tally[0].score:
            continue
        machine = graph.option_machine[option]
        first, beyond = graph.unit_start[machine], graph.unit_start[machine + 1]
        if first == beyond:
            first, beyond = graph.units, graph.units + 1
        for unit in range(first, beyond):
            if unit == state.unit[v] and (option == state.option[v] or not _is_no_worse(graph, state, v, option)):
                continue
            estimate, at = _best_place(graph, state, v, option, unit, ready, due)
            estimate = max(estimate, left_behind)
            if estimate + surcharge <= memory.tally[0].score:
                forbidden = estimate > 0 and is_forbidden(memory, v, unit_key(graph, unit))
                propose(state, memory, estimate + surcharge, forbidden, (v, option, unit, at))


@step
def _is_no_worse(graph: Graph, state: State, v: int, option: int) -> bool:
    """Of two options on one unit, the other is worth a move only if it ends sooner."""
    start = max(job_ready(graph, state, v), unit_ready(graph, state, state.before[v], option))
    return end_from(graph, option, start) < state.end[v]


@step
def _best_place(graph: Graph, state: State, v: int, option: int, unit: int, ready: int, due: int) -> tuple[int, int]:
    """The least lateness and its place, among the places that cannot make a cycle.

    Those lie after all that ends by `ready` (as all predecessors do), and before all that may start at
    `due` or later (as all successors may). An overlap is left out of those two.
    """
    first, beyond = state.sequence_start[unit], state.sequence_start[unit + 1]
    if unit == state.unit[v] or unit == graph.units:
        start = max(ready, unit_ready(graph, state, state.before[v], option)) if unit < graph.units else ready
        needed = min(due, unit_due(graph, state, option, state.behind[v])) if unit < graph.units else due
        return end_from(graph, option, start) - needed, state.place[v] if unit == state.unit[v] else beyond
    done, awaited, before = ready, due, unit_key(graph, unit)
    if graph.rules is not None:
        done, awaited = ready - min(0, state.wait[v]), due + min(0, state.wait[v + 1])
    at = _first_ending_after(state, first, beyond, done)
    if graph.rules is not None:
        while at > first and state.rank[state.sequence[at - 1]] > state.rank[v]:
            at -= 1
        before = state.sequence[at - 1] if at > first else before
    best, best_at = FAR, at
    while True:
        behind = state.sequence[at] if at < beyond else unit_key(graph, unit)
        end = end_from(graph, option, max(ready, unit_ready(graph, state, before, option)))
        lateness = end - min(due, unit_due(graph, state, option, behind))
        if lateness < best:
            best, best_at = lateness, at
        if at == beyond or state.latest[behind] >= awaited:
            return best, best_at
        before = behind + 0
        at += 1


@step
def _first_ending_after(state: State, first: int, beyond: int, time: int) -> int:
    count = beyond - first
    while count > 1:
        half = count >> 1
        first += half * (state.end[state.sequence[first + half - 1]] <= time)
        count -= half
    return first + (count > 0 and state.end[state.sequence[first]] <= time)
