"""The serial schedule generation scheme: the operations of a list, each at its earliest beside those before it."""

from typing import NamedTuple

from heuristics.kernels.bundles import FAR, Graph, Holds, Rules
from heuristics.kernels.calendars import work_starts
from heuristics.kernels.fitting import fit, least_wait
from heuristics.kernels.timelines.tracks import Tracks, clear, load, occupy, pool_allows, unit_allows
from search.arrays import Ints
from search.jit import kernel, step

ANY = -1
"""In place of an option: the one that ends first, counting its cost."""


class Listed(NamedTuple):
    """A list of the operations with their options, and the schedule that follows from it."""

    order: Ints
    option: Ints
    start: Ints
    end: Ints
    """Of the boundary nodes too."""
    unit: Ints


@kernel
def schedule(graph: Graph, rules: Rules, holds: Holds, tracks: Tracks, listed: Listed, cost_weight: float) -> int:
    """Returns the last end."""
    clear(graph, rules, tracks)
    makespan = -FAR
    for v in listed.order:
        first, beyond, least = listed.option[v], listed.option[v] + 1, 2.0 * FAR
        if first == ANY:
            first, beyond = graph.option_start[v], graph.option_start[v + 1]
        for option in range(first, beyond):
            ready, cost = _ready(graph, rules, listed, v, option), cost_weight * graph.option_cost[option]
            if ready + graph.option_duration[option] + cost < least:
                start, end, unit = _earliest(graph, rules, holds, tracks, option, ready)
                if end + cost < least:
                    least = end + cost
                    listed.option[v], listed.start[v], listed.end[v], listed.unit[v] = option, start, end, unit
        _take(graph, rules, holds, tracks, listed, v)
        makespan = max(makespan, listed.end[v])
    return makespan


@step
def _ready(graph: Graph, rules: Rules, listed: Listed, v: int, option: int) -> int:
    before = graph.first_pred[v]
    ready = listed.end[before]
    if rules.min_wait[v]:
        ready += least_wait(graph, rules, v, listed.option[before], option)
    for k in range(graph.pred_start[v] + 1, graph.pred_start[v + 1]):
        ready = max(ready, listed.end[graph.pred[k]])
    return ready


@step
def _earliest(
    graph: Graph, rules: Rules, holds: Holds, tracks: Tracks, option: int, start: int
) -> tuple[int, int, int]:
    """Start, end and unit. Each machine in turn puts the start off, until all agree."""
    first, count, duration = (
        holds.start[option],
        holds.start[option + 1] - holds.start[option],
        graph.option_duration[option],
    )
    k = agreed = unit = end = 0
    while True:
        if not agreed:
            end = start + duration
            if graph.stops:
                start, end = _in_open_time(graph, rules, holds, option, start, tracks.unbroken[option])
        if agreed == count:
            return start, end, unit
        allowed, on = _allowed(
            graph, rules, tracks, option, holds.machine[first + k], holds.units[first + k], (start, end, duration)
        )
        unit, agreed = on if k == 0 else unit, agreed + 1
        if allowed > start:
            start, end, agreed = allowed, allowed + duration, 0 if graph.stops else 1
        k = k + 1 if k + 1 < count else 0


@step
def _in_open_time(graph: Graph, rules: Rules, holds: Holds, option: int, start: int, unbroken: bool) -> tuple[int, int]:
    """An `unbroken` option waits for one break at most, as it may be longer than any shift."""
    duration = graph.option_duration[option]
    while True:
        end = fit(graph, rules, holds, option, start, 0)[1]
        start = work_starts(rules.calendars, rules.option_calendar[option], end, duration)
        if not unbroken or end - start == duration:
            return start, end
        start, unbroken = end - duration, False


@step
def _allowed(
    graph: Graph, rules: Rules, tracks: Tracks, option: int, machine: int, units: int, span: tuple[int, int, int]
) -> tuple[int, int]:
    """The start that the machine allows, and on which unit."""
    first, beyond = graph.unit_start[machine], graph.unit_start[machine + 1]
    if first == beyond:
        return span[0], first
    if tracks.is_pool[machine]:
        return pool_allows(tracks, first, beyond - first - units, span), first
    is_own, least, best = machine == graph.option_machine[option], FAR, first
    setups = rules.option_row[option] * is_own, rules.option_column[option] * is_own
    for unit in range(first, beyond):
        allowed = unit_allows(rules, tracks, unit, rules.machine_calendar[machine], setups, span)
        if allowed < least:
            least, best = allowed, unit
    return least, best


@step
def _take(graph: Graph, rules: Rules, holds: Holds, tracks: Tracks, listed: Listed, v: int) -> None:
    option, start, end = listed.option[v], listed.start[v], listed.end[v]
    for k in range(holds.start[option], holds.start[option + 1]):
        machine = holds.machine[k]
        first = graph.unit_start[machine]
        if tracks.is_pool[machine]:
            load(tracks, first, start, end, holds.units[k])
        elif machine == graph.option_machine[option] and first < graph.unit_start[machine + 1]:
            occupy(tracks, listed.unit[v], start, end, rules.option_row[option], rules.option_column[option])
        elif first < graph.unit_start[machine + 1]:
            occupy(tracks, first, start, end, 0, 0)
