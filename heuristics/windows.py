"""Tabu search within windows of time, for instances so large that a sweep of all for each move is too slow."""

from functools import partial
from typing import NamedTuple

import numpy as np

from heuristics import smoothing
from heuristics.graph import Boundary, due_times, part_graph, ready_times
from heuristics.individual import Individual, Pause
from heuristics.kernels.building import set_deadlines
from heuristics.kernels.bundles import FAR, Graph, State
from heuristics.tabu_search import TabuSearch
from search.arrays import Ints

LARGE = 3000
_NARROWEST = 300
_PATIENCE = 5000
_FIRST_SEARCH, _ANNEALING, _POLISHING = 0.1, 0.8, 0.9
"""The run's progress at the end of each."""


class _Patch(NamedTuple):
    """A new order and options for the operations at some places of the topological order."""

    places: slice
    operations: Ints
    options: Ints


def improve(searches: list[TabuSearch], current: Individual, pause: Pause) -> None:
    """If a first search leaves a wide gap, one worker anneals for most of the time. A lone one only without options."""
    annealer, *others = searches
    graph, run = annealer.graph, annealer.run
    found = [_search_until(searches, current, pause, _FIRST_SEARCH)]
    if smoothing.suits(graph, run) and (others or len(graph.option_machine) == graph.size):
        tasks = [lambda: found.append(_annealed(annealer, found[0]))]
        tasks += [lambda: found.append(_search_until(others, found[0], pause, _POLISHING))] * bool(others)
        run.in_parallel(tasks)
    _search_until(searches, min(found, key=lambda one: one.cost), pause, 1)


def _annealed(local: TabuSearch, start: Individual) -> Individual:
    return _search_until([local], smoothing.anneal(local, start, _ANNEALING), lambda: None, _POLISHING)


def _search_until(searches: list[TabuSearch], current: Individual, pause: Pause, until: float) -> Individual:
    """In each round every worker searches a window. A width is drawn by what it has lately gained."""
    main = searches[0]
    size, run, generator = main.graph.size, main.run, main.generator
    widths = [size >> k for k in range(size.bit_length()) if size >> k >= _NARROWEST] or [size]
    gains = np.zeros(len(widths))
    while not run.over and run.progress < until:
        chances = (gains / max(gains.max(), 1e-300) + 0.05) / np.sqrt(widths)
        k = generator.choice(len(widths), p=chances / chances.sum())
        current, spent = _settle(main, current), run.spent
        patches: list[_Patch] = []
        windows = zip(searches, _windows(size, widths[k], len(searches), generator), strict=True)
        run.in_parallel([partial(_search, local, main.state, places, patches) for local, places in windows])
        patched = _apply(main, current, patches)
        gains[k] += 0.2 * ((current.cost - patched.cost) / (widths[k] * (run.spent - spent)) - gains[k])
        current = min(patched, pause() or patched, key=lambda one: one.cost)
    return current


def _settle(local: TabuSearch, current: Individual) -> Individual:
    """Order the operations by a random mix of earliest and latest starts, so that windows differ each round."""
    current = local.decode(current.solution.start, current.solution.option)
    set_deadlines(local.graph, local.state, current.cost)
    share = local.generator.random()
    mixed = share * current.solution.start + (1 - share) * local.state.latest[: local.graph.size]
    settled = local.decode(mixed, current.solution.option)
    if settled.cost > current.cost:  # among several units, another order can give other sequences
        settled = local.decode(current.solution.start, current.solution.option)
    set_deadlines(local.graph, local.state, settled.cost)
    return settled


def _windows(size: int, width: int, workers: int, generator: np.random.Generator) -> list[slice]:
    """Any two are the same or apart."""
    shift = int(generator.integers(width)) * (width < size)
    cuts = sorted({0, size, *range(shift, size, width)})
    drawn = np.resize(generator.permutation(len(cuts) - 1), workers)
    return [slice(cuts[k], cuts[k + 1]) for k in drawn]


def _search(local: TabuSearch, state: State, places: slice, patches: list[_Patch]) -> None:
    operations = np.sort(state.order[places]).astype(np.int64)
    part, shift = part_graph(local.graph, operations, _boundary(local.graph, state, operations, places))
    small = TabuSearch(part, local.run, local.generator, local.tenure, whole=False)
    small.decode(state.rank[operations], state.option[operations] - shift)
    start, _, option, _ = small.improve(_PATIENCE, 5 * _PATIENCE).solution
    order = np.argsort(start, kind="stable")
    patches.append(_Patch(places, operations[order], (option + shift)[order]))


def _boundary(graph: Graph, state: State, operations: Ints, places: slice) -> Boundary:
    """The earliest ends of what comes before the window, and the latest starts of what comes after."""
    end, latest = state.end.copy(), state.latest.copy()
    end[operations], latest[operations] = 0, FAR
    if graph.rules:
        outside = np.setdiff1d(np.flatnonzero(state.wait), operations + 1)
        end[outside - 1] += state.wait[outside]
        outside = np.setdiff1d(np.flatnonzero(state.wait), operations)
        latest[outside] -= state.wait[outside]
    ready, due = ready_times(graph, operations, end), due_times(graph, operations, latest)
    free, needed = graph.ready[graph.size :].copy(), np.full(graph.units + 1, FAR)
    earlier, later = state.order[: places.start], state.order[places.stop :]
    np.maximum.at(free, state.unit[earlier], state.end[earlier])
    setups = graph.rules.setup[state.row[state.before[later]] + state.column[later]] if graph.rules else 0
    np.minimum.at(needed, state.unit[later], state.latest[later] - setups)
    free[-1], needed[-1] = 0, FAR
    rows = None
    if graph.rules:
        rows = state.row[2 * graph.size :].copy()
        rows[state.unit[earlier]] = state.row[earlier]
    return Boundary(np.concatenate((ready, free)), np.concatenate((due, needed)), rows)


def _apply(local: TabuSearch, current: Individual, patches: list[_Patch]) -> Individual:
    """Keep each unless it harms: two windows may both have spent the same slack."""
    state = local.state
    for places, operations, options in patches:
        old_order, old_options = state.order[places].copy(), state.option[operations]
        state.order[places], state.option[operations] = operations, options
        if (patched := local.build()).cost <= current.cost:
            current = patched
        else:
            state.order[places], state.option[operations] = old_order, old_options
    return current
