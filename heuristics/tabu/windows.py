"""Run tabu search within windows of time, on instances so large that a sweep of all for each move is too slow."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from heuristics.local_search import Individual, ProverHook
from heuristics.tabu import WINDOWS, smoothing
from heuristics.tabu.graph import Graph, new_graph
from heuristics.tabu.parts import lateness_against, latest_outside, part_of
from heuristics.tabu.search import TabuSearch
from heuristics.tabu.timing import sweep_tails
from search.arrays import NEVER, Ints, owners
from search.jit import kernel_with_fast_path
from search.objective import Objective, objective_of
from search.problem import Problem
from search.shop import Shop

LARGE, LARGE_AND_DATED = 3000, 5000
"""Above so many operations the search is in windows, for the makespan and for tardiness."""
_WIDTHS, _DATED_WIDTHS = (300, NEVER), (1200, 6000)
"""A window has between so many operations. Under tardiness it must hold several whole products."""
_PATIENCE, _DATED_PATIENCE = 5000, 2000
_LEEWAY, _FADING = (-4.3, 0.7), (1, 6)
"""A job that ends soon after a window may end a little later, by a leeway that fades with its distance.

Both lie between these powers of 2, in mean durations.
"""
_FIRST_SEARCH, _ANNEALING, _POLISHING = 0.1, 0.8, 0.9
"""Each phase ends when the run's progress reaches its value."""


class _Patch(NamedTuple):
    """A patch gives a new order and options to the operations at some places of the topological order."""

    places: slice
    operations: Ints
    options: Ints


def suits(problem: Problem) -> bool:
    largest = LARGE_AND_DATED if problem.objective.is_sum else LARGE
    return problem.allows("windows") and WINDOWS.takes(problem.features) and problem.size > largest


@kernel_with_fast_path
def find_latest(shop: Shop, graph: Graph) -> None:
    """Compute the latest starts that keep those of the boundary nodes."""
    sweep_tails(shop, graph, shop.size - 1)


def improve(searches: list[TabuSearch], current: Individual, hook: ProverHook) -> None:
    """Lower the makespan in windows until the run is over.

    If a first search leaves a wide gap, one worker anneals for most of the time. A lone worker does so only in a shop
    without options.
    """
    annealer, *others = searches
    run = annealer.run
    problem = annealer.run.problem
    results = [search_until(searches, current, hook, _FIRST_SEARCH)]
    if smoothing.suits(problem) and not run.is_within(smoothing.GAP) and (others or not problem.flexible):
        tasks = [lambda: results.append(_annealed(annealer, results[0]))]
        if others:
            tasks.append(lambda: results.append(search_until(others, results[0], hook, _POLISHING)))
        run.in_parallel(tasks)
    search_until(searches, min(results, key=lambda one: one.cost), hook, 1)


def _annealed(local: TabuSearch, start: Individual) -> Individual:
    return search_until([local], smoothing.anneal(local, start, _ANNEALING), lambda: None, _POLISHING)


def search_until(searches: list[TabuSearch], current: Individual, hook: ProverHook, until: float) -> Individual:
    """Search in rounds, with a window for each worker. The width is drawn by what it has lately gained."""
    main = searches[0]
    size = main.shop.size
    run = main.run
    generator = main.generator
    narrowest, widest = _DATED_WIDTHS if main.shop.objective.is_sum else _WIDTHS
    widths = [size >> k for k in range(size.bit_length()) if narrowest <= size >> k <= widest] or [size]
    gains = np.zeros(len(widths))
    while not run.over and run.progress < until:
        chances = (gains / max(gains.max(), 1e-300) + 0.05) / np.sqrt(widths)
        k = generator.choice(len(widths), p=chances / chances.sum())
        current = _settle(main, current)
        spent = run.spent
        patches: list[_Patch] = []
        windows = zip(searches, _windows(size, widths[k], len(searches), generator), strict=True)
        run.in_parallel([partial(_search, local, main.graph, current, places, patches) for local, places in windows])
        patched = _apply(main, current, patches)
        gains[k] += 0.2 * ((current.cost - patched.cost) / (widths[k] * (run.spent - spent)) - gains[k])
        current = min(patched, hook() or patched, key=lambda one: one.cost)
    return current


def _settle(local: TabuSearch, current: Individual) -> Individual:
    """Order the operations by a random mix of earliest and latest starts, so that windows differ each round."""
    current = local.decode(current.solution.start, current.solution.option)
    latest = _with_latest(local.shop, local.graph, current).latest[: local.shop.size]
    share = local.generator.random()
    mixed = share * current.solution.start + (1 - share) * latest
    settled = local.decode(mixed, current.solution.option)
    if settled.cost > current.cost:  # among several units, another order can give other sequences
        settled = local.decode(current.solution.start, current.solution.option)
    return settled


def _with_latest(shop: Shop, graph: Graph, current: Individual, leeway: Ints | int = 0) -> Graph:
    """Return the graph with latest starts of its own, at which the cost stays as it is but for the terms' `leeway`."""
    objective = shop.objective
    latest = np.full_like(graph.latest, NEVER)
    if objective.is_sum:
        ends = current.solution.end[objective.terms] + leeway
        latest[shop.size + graph.exits] = 2 * current.solution.makespan
        latest[shop.size + objective.terms] = np.maximum(ends, objective.due[objective.terms])
    else:
        latest[shop.size + graph.exits] = graph.deadline[graph.exits] + current.cost
    timed = replace(graph, latest=latest)
    find_latest(shop, timed)
    return timed


def _leeway(local: TabuSearch, current: Individual, last: int) -> Ints | int:
    """Draw the leeway of each dated job, for a window that ends with the operation `last`."""
    problem = local.run.problem
    if not problem.objective.is_sum:
        return 0
    length, fading = (problem.shortest.mean() * 2 ** local.generator.uniform(*ends) for ends in (_LEEWAY, _FADING))
    distance = (current.solution.end[problem.dated] - current.solution.start[last]).clip(0)
    return (length * np.exp(-distance / max(1, fading))).astype(np.int64)


def _windows(size: int, width: int, workers: int, generator: np.random.Generator) -> list[slice]:
    """Draw a window of the order for each worker. Any two are the same or apart."""
    shift = int(generator.integers(width))
    if width >= size:
        shift = 0
    cuts = sorted({0, size, *range(shift, size, width)})
    drawn = np.resize(generator.permutation(len(cuts) - 1), workers)
    return [slice(cuts[k], cuts[k + 1]) for k in drawn]


def _lags(shop: Shop, graph: Graph) -> Iterator[Ints]:
    """Yield the lags of the arcs into each operation, and then of those out of it, under the graph's options."""
    for arcs in (shop.preds, shop.succs):
        if not (shop.transport.is_used or arcs.lag.any()):
            yield arcs.lag
            continue
        options = graph.option[arcs.other], graph.option[owners(arcs.start)]
        yield arcs.capped(graph.duration, shop.transport.detour(*(options if arcs is shop.preds else options[::-1])))


def _search(local: TabuSearch, whole: Graph, current: Individual, places: slice, patches: list[_Patch]) -> None:
    """Search one window, between the earliest ends before it and the latest starts after it, and add its patch."""
    shop = local.shop
    graph = _with_latest(shop, whole, current, _leeway(local, current, whole.order[places][-1]))
    operations = np.sort(graph.order[places]).astype(np.int64)
    lags = _lags(shop, graph)
    release = latest_outside(shop.preds, operations, graph.end, next(lags), shop.windows.release[operations])
    objective = _objective_of(shop, graph, operations, next(lags))
    last = 2 * shop.size + np.arange(graph.units + 1)
    needed = np.full(graph.units + 1, NEVER)
    earlier = graph.order[: places.start]
    later = graph.order[places.stop :]
    last[graph.unit[earlier]] = earlier
    setups = shop.setups.table[graph.row[graph.before[later]] + graph.column[later]]
    np.minimum.at(needed, graph.unit[later], graph.latest[later] - setups)
    part, shift = part_of(shop, operations, release, objective, graph.end[last[:-1]], graph.row[last[:-1]])
    small = TabuSearch(part, local.run, local.generator, whole=False)
    small.tenure, small.graph = local.tenure, new_graph(part, local.generator, needed[:-1])
    small.decode(graph.rank[operations], graph.option[operations] - shift)
    patience = _DATED_PATIENCE if shop.objective.is_sum else _PATIENCE
    start, _, option, _ = small.improve(patience, 5 * patience).solution
    order = np.argsort(start, kind="stable")
    patches.append(_Patch(places, operations[order], (option + shift)[order]))


def _objective_of(shop: Shop, graph: Graph, operations: Ints, lags: Ints) -> Objective:
    """Make a window's objective: the tardiness of the jobs that end in it, with the rest as deadlines.

    If none does, it is the greatest lateness against those deadlines.
    """
    size = len(operations)
    weight = shop.objective.weight[operations]
    dated = np.flatnonzero(weight)
    own = np.full(size, NEVER) if len(dated) else graph.latest[shop.size + operations]
    due = -latest_outside(shop.succs, operations, -graph.latest, lags, -own)
    if not len(dated):
        return lateness_against(due)
    limited = np.flatnonzero(due < NEVER)
    tardiness = objective_of(size, dated, shop.objective.due[operations[dated]], weight[dated])
    return replace(tardiness, limited=limited, limit=due[limited])


def _apply(local: TabuSearch, current: Individual, patches: list[_Patch]) -> Individual:
    """Apply each patch unless it harms: two windows may both have spent the same slack."""
    graph = local.graph
    for places, operations, options in patches:
        old_order = graph.order[places].copy()
        old_options = graph.option[operations]
        graph.order[places] = operations
        graph.option[operations] = options
        patched = local.build()
        if patched.cost <= current.cost:
            current = patched
        else:
            graph.order[places] = old_order
            graph.option[operations] = old_options
    return current
