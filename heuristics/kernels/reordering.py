"""Moves within a block of the critical path (the neighbourhood N7), each estimated in constant time.

An estimate is the lateness of the longest path through the operations that change places. Up to 0, that
path would meet the deadlines that the search aims at.
"""

from heuristics.kernels.bundles import FAR, Graph, State
from heuristics.kernels.memory import Memory, is_forbidden, propose
from heuristics.kernels.timing import end_from, job_due, job_ready
from search.jit import step

Stretch = tuple[int, int, int, int]
"""Operations in a row, by their jobs' times alone: (work, earliest end, latest start, lateness)."""


@step
def _single(graph: Graph, state: State, place: int) -> Stretch:
    v = state.sequence[place]
    work, due = state.duration[v], job_due(graph, state, v)
    end = job_ready(graph, state, v) + work
    return work, end, due - work, end - due


@step
def _joined(first: Stretch, second: Stretch) -> Stretch:
    work, end, latest, lateness = first
    next_work, next_end, next_latest, next_lateness = second
    return (
        work + next_work,
        max(end + next_work, next_end),
        min(latest, next_latest - work),
        max(lateness, next_lateness, end - next_latest),
    )


@step
def _lateness(state: State, stretch: Stretch, first: int, last: int) -> int:
    """Of the stretch, if it took the places `first` to `last`."""
    work, end, latest, lateness = stretch
    free = state.end[state.before[state.sequence[first]]]
    needed = state.latest[state.behind[state.sequence[last]]]
    return max(lateness, free - latest, max(end, free + work) - needed)


@step
def reorder_block(graph: Graph, state: State, memory: Memory, first: int, last: int) -> None:
    """Propose each operation for the block's front and back, and its first and last for each other place."""
    front, back = _single(graph, state, first), _single(graph, state, last)
    head, tail = state.sequence[first], state.sequence[last]
    front_matters = state.before[head] < graph.size or front[1] - front[0] > state.end[state.before[head]]
    back_matters = state.behind[tail] < graph.size or _due_soonest(graph, state, first, last)
    inner = (0, -FAR, FAR, -FAR)
    for place in range(first + 1, last + 1):
        one = _single(graph, state, place)
        if place == last or front_matters:
            if place > first + 1:
                _consider(graph, state, memory, _joined(one, _joined(front, inner)), place, first)
            inner_and_one = _joined(inner, one)
            _consider(graph, state, memory, _joined(inner_and_one, front), first, place)
        inner = _joined(inner, one)
    inner = (0, -FAR, FAR, -FAR)
    for place in range(last - 1, first if back_matters else last, -1):
        one = _single(graph, state, place)
        if place < last - 1:
            _consider(graph, state, memory, _joined(_joined(inner, back), one), place, last)
        inner = _joined(one, inner)
        _consider(graph, state, memory, _joined(back, inner), last, place)


@step
def _due_soonest(graph: Graph, state: State, first: int, last: int) -> bool:
    """Whether the block's last operation is due before some other, which might better be last."""
    due = job_due(graph, state, state.sequence[last])
    for place in range(first, last):  # noqa: SIM110 (numba has no generators)
        if job_due(graph, state, state.sequence[place]) > due:
            return True
    return False


@step
def _consider(graph: Graph, state: State, memory: Memory, stretch: Stretch, place: int, to: int) -> None:
    """The dearer checks are made only for a move that could be the best."""
    estimate = _lateness(state, stretch, min(place, to), max(place, to))
    if estimate <= memory.tally[0].score:
        _check(graph, state, memory, estimate, place, to)


@step
def _check(graph: Graph, state: State, memory: Memory, estimate: int, place: int, to: int) -> None:
    v, passed = state.sequence[place], state.sequence[to]
    if not (_may_follow(graph, state, v, passed) if to > place else _may_precede(graph, state, v, passed)):
        return
    if graph.stops:
        estimate = _lateness_with_stops(graph, state, place, to)
        if estimate > memory.tally[0].score:
            return
    forbidden = estimate > 0 and _undoes_a_move(state, memory, place, to)
    propose(state, memory, estimate, forbidden, (v, state.option[v], state.unit[v], to + (to > place)))


@step
def _might_lead_to(state: State, first: int, second: int) -> bool:
    """False only if the times or the order rule out a path from `first` to `second`."""
    return first == second or (
        (state.rank[first] < state.rank[second])
        & (state.end[first] <= state.end[second] - state.duration[second])
        & (state.latest[first] + state.duration[first] <= state.latest[second])
    )


@step
def _may_follow(graph: Graph, state: State, v: int, other: int) -> bool:
    for k in range(graph.succ_start[v], graph.succ_start[v + 1]):
        if graph.succ[k] < graph.size and _might_lead_to(state, graph.succ[k], other):
            return False
    return True


@step
def _may_precede(graph: Graph, state: State, v: int, other: int) -> bool:
    for k in range(graph.pred_start[v], graph.pred_start[v + 1]):
        if graph.pred[k] < graph.size and _might_lead_to(state, other, graph.pred[k]):
            return False
    return True


@step
def _undoes_a_move(state: State, memory: Memory, place: int, to: int) -> bool:
    v = state.sequence[place]
    for passed in range(place + 1, to + 1):
        if is_forbidden(memory, state.sequence[passed], v):
            return True
    for passed in range(place - 1, to - 1, -1):  # noqa: SIM110
        if is_forbidden(memory, v, state.sequence[passed]):
            return True
    return False


@step
def _lateness_with_stops(graph: Graph, state: State, place: int, to: int) -> int:
    first, last = min(place, to), max(place, to)
    end, lateness = state.end[state.before[state.sequence[first]]], -FAR
    for new_place in range(first, last + 1):
        v = state.sequence[place if new_place == to else new_place + (1 if to > place else -1)]
        end = end_from(graph, state.option[v], max(end, job_ready(graph, state, v)))
        lateness = max(lateness, end - job_due(graph, state, v))
    return max(lateness, end - state.latest[state.behind[state.sequence[last]]])
