"""Between a schedule and the values of the model's variables."""

from collections.abc import Sequence

from mlps_models.milp.layout import Layout
from mlps_models.milp.model import Model
from search.solution import Solution, earliest


def write_values(model: Model, layout: Layout, start: Sequence[float], option: Sequence[int]) -> None:
    """Give each variable the value that suits these starts best, whether or not they are feasible."""
    taken = _lanes_taken(layout, start, option)
    end = [time + layout.lanes[k].duration for time, k in zip(start, taken, strict=True)]
    values = [(model.start[v], time) for v, time in enumerate(start)]
    values += [(model.makespan, max(0, *end))]
    values += [(model.runs_on[k], int(taken[layout.lanes[k].operation] == k)) for k in model.runs_on]
    values += [(y, int((start[a], end[a], a) < (start[b], end[b], b))) for (a, b), y in model.before.items()]
    for (v, m, s), before in model.before_stop.items():
        first, last = map(layout.time, layout.problem.downtime[m][s])
        values.append((before, int(end[v] - first <= last - start[v])))
    if layout.problem.objective == "tardiness":
        values += [(late, max(0, end[v] - layout.time(layout.problem.due[v]))) for v, late in model.late.items()]
    for variable, value in values:
        variable.set_value(value, skip_validation=True)


def _lanes_taken(layout: Layout, start: Sequence[float], option: Sequence[int]) -> list[int]:
    """Of a machine's units, each operation takes the one that has been free longest."""
    taken, free = [0] * len(start), dict[tuple[int, int], float]()
    for v in sorted(range(len(start)), key=start.__getitem__):
        lanes = {k: layout.lanes[k] for k in layout.lanes_of[v] if layout.lanes[k].option == option[v]}
        _, taken[v] = min((free.get((lane.machine, lane.unit), -float("inf")), k) for k, lane in lanes.items())
        lane = lanes[taken[v]]
        free[lane.machine, lane.unit] = start[v] + lane.duration
    return taken


def read_solution(model: Model, layout: Layout) -> Solution:
    """Only the order and the options are taken, as M times the integrality tolerance is a real overlap.

    The order is that of the midpoints, which such an overlap does not upset. On several units it is that
    of the starts.
    """
    problem = layout.problem
    lanes = [
        layout.lanes[max(own, key=lambda k: model.runs_on[k].value or 0) if len(own) > 1 else own[0]]
        for own in layout.lanes_of
    ]
    share = 0.5 if problem.capacity.max(initial=0) <= 1 else 0
    priority = [model.start[v].value + share * lane.duration for v, lane in enumerate(lanes)]
    return earliest(problem, priority, [lane.option for lane in lanes])
