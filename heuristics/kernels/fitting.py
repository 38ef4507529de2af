"""When an option can work if it is alone: by the breaks and the downtime of all that it holds."""

from heuristics.kernels.bundles import Graph, Holds, Rules
from heuristics.kernels.calendars import work_ends, work_starts
from heuristics.kernels.timing import first_stop_after
from search.jit import step


@step
def fit(graph: Graph, rules: Rules, holds: Holds, option: int, start: int, leaves: int) -> tuple[int, int]:
    """The earliest start and end from `start` on. It keeps its machine at least until it `leaves`."""
    while True:
        end = work_ends(rules.calendars, rules.option_calendar[option], start, graph.option_duration[option])
        clear = start
        for k in range(holds.start[option], holds.start[option + 1] if len(graph.down_from) else 0):
            machine = holds.machine[k]
            stop, until = (
                first_stop_after(graph, machine, start),
                max(end, leaves * (machine == graph.option_machine[option])),
            )
            if stop < graph.down_start[machine + 1] and graph.down_from[stop] < until:
                clear = max(clear, graph.down_to[stop])
        if clear == start:
            return start, end
        start = clear


@step
def least_wait(graph: Graph, rules: Rules, v: int, first: int, second: int) -> int:
    """Before the operation, if it takes the `second` option and its step before the `first`."""
    wait = rules.min_wait[v]
    return wait if wait >= 0 else max(wait, -min(graph.option_duration[first], graph.option_duration[second]))


@step
def fit_before(graph: Graph, rules: Rules, holds: Holds, option: int, end: int) -> int:
    """The latest start that ends by `end`."""
    while True:
        start = work_starts(rules.calendars, rules.option_calendar[option], end, graph.option_duration[option])
        clear = end
        for k in range(holds.start[option], holds.start[option + 1] if len(graph.down_from) else 0):
            stop = first_stop_after(graph, holds.machine[k], start)
            if stop < graph.down_start[holds.machine[k] + 1]:
                clear = min(clear, graph.down_from[stop])
        if clear == end:
            return start
        end = clear
