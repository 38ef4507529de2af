"""Propose to move a critical operation to the best place on each other unit that can do it."""

from heuristics.tabu.exchanging import exchange
from heuristics.tabu.graph import Graph
from heuristics.tabu.memory import Memory, is_forbidden, propose, surcharge_for, waste_of
from heuristics.tabu.timing import end_behind, job_due, job_ready, setup_between, unit_due
from search.arrays import NEVER
from search.jit import step
from search.shop import Shop
from search.steps import count, span


@step
def reassign(shop: Shop, graph: Graph, memory: Memory, v: int) -> None:
    """Propose the moves of v. Each scores its lateness, or that of the gap it leaves, plus a surcharge for waste."""
    ready = job_ready(shop, graph, v)
    due = job_due(shop, graph, v)
    before = graph.before[v]
    behind = graph.behind[v]
    left_behind = graph.end[before] + setup_between(shop, graph, before, behind) - graph.latest[behind]
    for option in span(shop.option_start, v):
        surcharge = surcharge_for(memory, waste_of(shop, graph, v, option))
        machine = shop.option_machine[option]
        if max(ready + shop.option_duration[option] - due, left_behind) + surcharge > memory.state.score:
            continue
        first = shop.units.start[machine] if count(shop.units.start, machine) else graph.units
        for unit in range(first, first + max(1, count(shop.units.start, machine))):
            if unit != graph.unit[v]:
                if max(unit, graph.unit[v]) < graph.units:
                    at = _first_ending_after(graph, graph.sequence_start[unit], graph.sequence_start[unit + 1], ready)
                    exchange(shop, graph, memory, v, option, unit, at)
                estimate, at = _best_place(shop, graph, v, option, unit, ready, due)
            elif option == graph.option[v] or end_behind(shop, graph, before, option, ready) >= graph.end[v]:
                continue  # of two options on one unit, the other is worth a move only if it ends sooner
            else:
                needed = min(due, unit_due(shop, graph, option, behind))
                estimate = end_behind(shop, graph, before, option, ready) - needed
                at = graph.place[v]
            estimate = max(estimate, left_behind)
            if estimate + surcharge <= memory.state.score:
                forbidden = estimate > 0 and is_forbidden(memory, v, 2 * shop.size + unit)
                propose(graph, memory, estimate + surcharge, forbidden, (v, option, unit, at))


@step
def _best_place(shop: Shop, graph: Graph, v: int, option: int, unit: int, ready: int, due: int) -> tuple[int, int]:
    """Return the least lateness and its place, among the places that cannot make a cycle.

    Those lie after all that ends by `ready` (as all predecessors do), and before all that may start at
    `due` or later (as all successors may). An overlap is left out of those two.
    """
    first, beyond = graph.sequence_start[unit], graph.sequence_start[unit + 1]
    done = ready
    awaited = due
    before = 2 * shop.size + unit
    if shop.has_rules:
        done = max(ready, graph.end[graph.first_pred[v]])
        awaited = min(due, graph.latest[graph.first_succ[v]])
    at = _first_ending_after(graph, first, beyond, done) if unit < graph.units else beyond
    if shop.has_rules and unit < graph.units:
        while at > first and graph.rank[graph.sequence[at - 1]] > graph.rank[v]:
            at -= 1
        before = graph.sequence[at - 1] if at > first else before
    best = NEVER
    best_at = at
    while True:
        behind = graph.sequence[at] if at < beyond else 2 * shop.size + unit
        lateness = end_behind(shop, graph, before, option, ready) - min(due, unit_due(shop, graph, option, behind))
        if lateness < best:
            best = lateness
            best_at = at
        if at == beyond or graph.latest[behind] >= awaited:
            return best, best_at
        before = behind + 0
        at += 1


@step
def _first_ending_after(graph: Graph, first: int, beyond: int, time: int) -> int:
    length = beyond - first
    while length > 1:
        half = length >> 1
        first += half * (graph.end[graph.sequence[first + half - 1]] <= time)
        length -= half
    return first + (length > 0 and graph.end[graph.sequence[first]] <= time)
