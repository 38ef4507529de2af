"""Moves within a block of the critical path (the neighbourhood N7), each estimated in constant time.

An estimate is the lateness of the longest path through the operations that change places. Up to 0, that
path would meet the deadlines that the search aims at.
"""

from heuristics.kernels.bundles import FAR, Graph, Rules, State
from heuristics.kernels.calendars import work_ends
from heuristics.kernels.memory import Memory, is_forbidden, propose
from heuristics.kernels.timing import end_from, job_due, job_ready, unit_due
from search.jit import step

Stretch = tuple[int, int, int, int, int, int]
"""Operations in a row, by their jobs' times alone: (work, earliest end, latest start, lateness), and then the
first one's column and the last one's row in the table of setups."""

_NOTHING = (0, -FAR, FAR, -FAR, -1, -1)
_REACH = 12
"""Places that an operation may move within a block to save a setup."""


@step
def _single(graph: Graph, state: State, place: int) -> Stretch:
    v = state.sequence[place]
    work, due = state.duration[v], job_due(graph, state, v)
    end = job_ready(graph, state, v) + work
    if graph.rules is not None:
        return work, end, due - work, end - due, state.column[v], state.row[v]
    return work, end, due - work, end - due, 0, 0


@step
def _joined(graph: Graph, first: Stretch, second: Stretch) -> Stretch:
    work, end, latest, lateness, column, row = first
    next_work, next_end, next_latest, next_lateness, next_column, next_row = second
    if graph.rules is not None:
        if row < 0 or next_row < 0:
            return second if row < 0 else first
        work, end = work + graph.rules.setup[row + next_column], end + graph.rules.setup[row + next_column]
    return (
        work + next_work,
        max(end + next_work, next_end),
        min(latest, next_latest - work),
        max(lateness, next_lateness, end - next_latest),
        column,
        next_row,
    )


@step
def _lateness(graph: Graph, state: State, stretch: Stretch, first: int, last: int) -> int:
    """Of the stretch, if it took the places `first` to `last`."""
    work, end, latest, lateness, column, row = stretch
    before, behind = state.before[state.sequence[first]], state.behind[state.sequence[last]]
    free, needed = state.end[before], state.latest[behind]
    if graph.rules is not None:
        free += graph.rules.setup[state.row[before] + column]
        needed -= graph.rules.setup[row + state.column[behind]]
    return max(lateness, free - latest, max(end, free + work) - needed)


@step
def reorder_block(graph: Graph, state: State, memory: Memory, first: int, last: int) -> None:
    """Propose each operation for the block's front and back, and its first and last for each other place."""
    front, back = _single(graph, state, first), _single(graph, state, last)
    head, tail = state.sequence[first], state.sequence[last]
    front_matters = state.before[head] < graph.size or front[1] - front[0] > state.end[state.before[head]]
    back_matters = state.behind[tail] < graph.size or _due_soonest(graph, state, first, last)
    if graph.rules is not None:
        front_matters |= len(graph.rules.setup) > 1 or state.wait[head] != 0
        back_matters |= len(graph.rules.setup) > 1
        for place in range(first + 1, last if len(graph.rules.setup) > 1 else 0):
            _regroup(graph, graph.rules, state, memory, place, min(last - 1, place + _REACH))
            _regroup(graph, graph.rules, state, memory, place, max(first + 1, place - _REACH))
    inner = _NOTHING
    for place in range(first + 1, last + 1):
        one = _single(graph, state, place)
        if place == last or front_matters:
            if place > first + 1:
                _consider(graph, state, memory, _joined(graph, one, _joined(graph, front, inner)), place, first)
            inner_and_one = _joined(graph, inner, one)
            _consider(graph, state, memory, _joined(graph, inner_and_one, front), first, place)
        inner = _joined(graph, inner, one)
    inner = _NOTHING
    for place in range(last - 1, first if back_matters else last, -1):
        one = _single(graph, state, place)
        if place < last - 1:
            _consider(graph, state, memory, _joined(graph, _joined(graph, inner, back), one), place, last)
        inner = _joined(graph, one, inner)
        _consider(graph, state, memory, _joined(graph, back, inner), last, place)


@step
def _regroup(graph: Graph, rules: Rules, state: State, memory: Memory, place: int, furthest: int) -> None:
    """Within a block, only a move that saves setup time can shorten the path."""
    v, way = state.sequence[place], 1 if furthest > place else -1
    saved, moved = _detour(rules, state, state.before[v], v, state.behind[v]), _single(graph, state, place)
    passed, reached = _NOTHING, place
    for to in range(place + way, furthest + way, way):
        other = state.sequence[to]
        before, behind = (other, state.behind[other]) if way > 0 else (state.before[other], other)
        if _detour(rules, state, before, v, behind) < saved:
            while reached != to:
                reached += way
                one = _single(graph, state, reached)
                passed = _joined(graph, passed, one) if way > 0 else _joined(graph, one, passed)
            stretch = _joined(graph, passed, moved) if way > 0 else _joined(graph, moved, passed)
            _consider(graph, state, memory, stretch, place, to)


@step
def _detour(rules: Rules, state: State, before: int, v: int, behind: int) -> int:
    """The setup time that the operation adds between the two."""
    around = rules.setup[state.row[before] + state.column[v]] + rules.setup[state.row[v] + state.column[behind]]
    return around - rules.setup[state.row[before] + state.column[behind]]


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
    estimate = _lateness(graph, state, stretch, min(place, to), max(place, to))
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
def _might_lead_to(graph: Graph, state: State, first: int, second: int) -> bool:
    """False only if the times or the order rule out a path from `first` to `second`."""
    if graph.rules is not None:  # noqa: SIM102 (this branch is left out of the textbook shop's kernels)
        if graph.rules.job[first] == graph.rules.job[second]:
            return first <= second  # they may overlap
    return first == second or (
        (state.rank[first] < state.rank[second])
        & (state.end[first] <= state.end[second] - state.duration[second])
        & (state.latest[first] + state.duration[first] <= state.latest[second])
    )


@step
def _may_follow(graph: Graph, state: State, v: int, other: int) -> bool:
    for k in range(graph.succ_start[v], graph.succ_start[v + 1]):
        if graph.succ[k] < graph.size and _might_lead_to(graph, state, graph.succ[k], other):
            return False
    return True


@step
def _may_precede(graph: Graph, state: State, v: int, other: int) -> bool:
    for k in range(graph.pred_start[v], graph.pred_start[v + 1]):
        if graph.pred[k] < graph.size and _might_lead_to(graph, state, other, graph.pred[k]):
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
    v = state.before[state.sequence[first]]
    end, lateness = state.end[v], -FAR
    for new_place in range(first, last + 1):
        before, v = v, state.sequence[place if new_place == to else new_place + (1 if to > place else -1)]
        if graph.rules is not None:
            calendar = graph.rules.machine_calendar[graph.option_machine[state.option[v]]]
            end = work_ends(
                graph.rules.calendars, calendar, end, graph.rules.setup[state.row[before] + state.column[v]]
            )
        end = end_from(graph, state.option[v], max(end, job_ready(graph, state, v)))
        lateness = max(lateness, end - job_due(graph, state, v))
    return max(lateness, end - unit_due(graph, state, state.option[v], state.behind[state.sequence[last]]))
