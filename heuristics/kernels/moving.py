"""Moving one operation to another place, on its own unit or another, and repairing all that follows."""

from heuristics.kernels.building import link
from heuristics.kernels.bundles import Graph, State
from heuristics.kernels.timing import sweep_heads, sweep_tails, take_rules
from search.jit import step


@step
def move(graph: Graph, state: State, v: int, option: int, unit: int, at: int) -> None:
    """Put the operation on `unit`, before what now stands at `at` in the sequences."""
    _unlink(state, v)
    _resequence(state, v, unit, at)
    state.option[v], state.unit[v], state.duration[v] = option, unit, graph.option_duration[option]
    if graph.rules is not None:
        take_rules(graph, graph.rules, state, v)
    link(graph, state, v)
    first = last = state.rank[v]
    before, behind = state.before[v], state.behind[v]
    if before < graph.size and state.rank[before] > first:
        last = state.rank[before]
        _carry_forwards(graph, state, first, last)
    elif behind < graph.size and state.rank[behind] < last:
        first = state.rank[behind]
        _carry_backwards(graph, state, first, last)
    sweep_heads(graph, state, first)
    sweep_tails(graph, state, last)


@step
def _unlink(state: State, v: int) -> None:
    state.behind[state.before[v]] = state.behind[v]
    state.before[state.behind[v]] = state.before[v]


@step
def _resequence(state: State, v: int, unit: int, at: int) -> None:
    place, old_unit = state.place[v], state.unit[v]
    to = at - 1 if at > place else at
    way = 1 if to > place else -1
    while place != to:
        other = state.sequence[place + way]
        state.sequence[place], state.place[other] = other, place
        place += way
    state.sequence[to], state.place[v] = v, to
    for between in range(min(unit, old_unit) + 1, max(unit, old_unit) + 1):
        state.sequence_start[between] += 1 if unit < old_unit else -1


@step
def _carry_forwards(graph: Graph, state: State, first: int, last: int) -> None:
    """In the order, take the operation at `first` past `last`, and with it all that waits for it."""
    carried, kept = 0, first
    for i in range(first, last + 1):
        v = state.order[i]
        waits = (i == first) | state.marked[state.before[v]] | state.marked[graph.first_pred[v]]
        if graph.joins:
            for k in range(graph.pred_start[v] + 1, graph.pred_start[v + 1]):
                waits |= state.marked[graph.pred[k]]
        state.marked[v] = waits
        state.scratch[carried], state.order[kept], state.rank[v] = v, v, kept
        carried += waits
        kept += 1 - waits
    _put_down(state, carried, kept, 1)


@step
def _carry_backwards(graph: Graph, state: State, first: int, last: int) -> None:
    """The mirror image of `_carry_forwards`."""
    carried, kept = 0, last
    for i in range(last, first - 1, -1):
        v = state.order[i]
        awaited = (i == last) | state.marked[state.behind[v]] | state.marked[graph.first_succ[v]]
        if graph.forks:
            for k in range(graph.succ_start[v] + 1, graph.succ_start[v + 1]):
                awaited |= state.marked[graph.succ[k]]
        state.marked[v] = awaited
        state.scratch[carried], state.order[kept], state.rank[v] = v, v, kept
        carried += awaited
        kept -= 1 - awaited
    _put_down(state, carried, kept, -1)


@step
def _put_down(state: State, carried: int, at: int, way: int) -> None:
    for k in range(carried):
        v = state.scratch[k]
        state.order[at + way * k], state.rank[v], state.marked[v] = v, at + way * k, False
