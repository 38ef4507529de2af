"""Compute earliest ends and latest starts in the graph, and the cost that follows from them."""

from heuristics.tabu.graph import Graph
from search.arrays import NEVER, NONE, Ints
from search.jit import step
from search.objective import OVER_CAP
from search.random import below
from search.shop import Shop
from search.steps import cost_of, fit, fit_before, lag_between, ready_time, set_up_by, set_up_from, span, work_starts


@step
def job_ready(shop: Shop, graph: Graph, v: int) -> int:
    """Return when the operation could start if its machine were free."""
    if graph.joins:
        return ready_time(shop, graph.end, graph.option, v, graph.option[v])
    return graph.end[graph.first_pred[v]]


@step
def job_due(shop: Shop, graph: Graph, v: int) -> int:
    """Return when the operation must end if nothing followed it on its machine."""
    if not graph.forks:
        return graph.latest[graph.first_succ[v]]
    due = graph.latest[shop.size + v]
    for k in span(shop.succs.start, v):
        after = shop.succs.other[k]
        due = min(due, graph.latest[after] - lag_between(shop, shop.succs.lag[k], graph.option[v], graph.option[after]))
    return due


@step
def setup_between(shop: Shop, graph: Graph, before: int, behind: int) -> int:
    return shop.setups.table[graph.row[before] + graph.column[behind]] if shop.has_rules else 0


@step
def unit_ready(shop: Shop, graph: Graph, before: int, option: int) -> int:
    """Return when the option could start behind the node `before`, its setup done."""
    if shop.has_rules:
        setup = shop.setups.table[graph.row[before] + shop.setups.column[option]]
        return set_up_by(shop, option, graph.end[before], setup)
    return graph.end[before]


@step
def end_behind(shop: Shop, graph: Graph, before: int, option: int, ready: int) -> int:
    """Return when the option could end behind the node `before`, if its job is `ready` then."""
    return fit(shop, option, max(ready, unit_ready(shop, graph, before, option)))[1]


@step
def unit_due(shop: Shop, graph: Graph, option: int, behind: int) -> int:
    """Return when the option must end before the node `behind`. This is the mirror image of `unit_ready`."""
    if shop.has_rules:
        setup = shop.setups.table[shop.setups.row[option] + graph.column[behind]]
        return set_up_from(shop, option, graph.latest[behind], setup)
    return graph.latest[behind]


@step
def take_option(shop: Shop, graph: Graph, v: int, option: int) -> None:
    graph.option[v], graph.duration[v] = option, shop.option_duration[option]
    if shop.has_rules:
        graph.row[v], graph.column[v] = shop.setups.row[option], shop.setups.column[option]


@step
def sweep_heads(shop: Shop, graph: Graph, first: int) -> None:
    """Recompute earliest ends from position `first` of the topological order."""
    for v in graph.order[first:]:
        start = max(job_ready(shop, graph, v), unit_ready(shop, graph, graph.before[v], graph.option[v]))
        graph.end[v] = fit(shop, graph.option[v], start)[1] if shop.clocks.interrupts else start + graph.duration[v]


@step
def sweep_tails(shop: Shop, graph: Graph, last: int) -> None:
    """Recompute latest starts from position `last` backwards."""
    while last >= 0:
        v = graph.order[last]
        last -= 1
        end = min(job_due(shop, graph, v), unit_due(shop, graph, graph.option[v], graph.behind[v]))
        graph.latest[v] = fit_before(shop, graph.option[v], end) if shop.clocks.interrupts else end - graph.duration[v]


@step
def last_predecessor(shop: Shop, graph: Graph, v: int, ready: int) -> int:
    """Find the node that holds the operation up longest, or NONE if that is its unit, which is `ready` then."""
    cause = NONE
    ties = 1
    for k in span(shop.preds.start, v):
        before = shop.preds.other[k]
        end = graph.end[before] + lag_between(shop, shop.preds.lag[k], graph.option[before], graph.option[v])
        if end >= ready:
            ties = ties + 1 if end == ready else 1
            ready = end
            cause = before if ties == 1 or not below(graph.seed, ties) else cause
    return shop.size + v if shop.windows.release[v] > ready else cause


@step
def might_lead_to(shop: Shop, graph: Graph, end: Ints, latest: Ints, first: int, second: int) -> bool:
    """Return False only if the order or these times rule out a path from the operation `first` to `second`."""
    if first == second or (shop.has_rules and graph.overlap[first] == graph.overlap[second]):
        return first <= second
    return (
        (graph.rank[first] < graph.rank[second])
        & (end[first] <= end[second] - graph.duration[second])
        & (latest[first] + graph.duration[first] <= latest[second])
    )


@step
def may_follow(shop: Shop, graph: Graph, end: Ints, latest: Ints, v: int, other: int) -> bool:
    """Tell whether nothing that waits for v might lead to the other."""
    for k in span(shop.succs.start, v):
        if might_lead_to(shop, graph, end, latest, shop.succs.other[k], other):
            return False
    return True


@step
def may_precede(shop: Shop, graph: Graph, end: Ints, latest: Ints, v: int, other: int) -> bool:
    """Tell whether the other can lead to nothing that v waits for."""
    for k in span(shop.preds.start, v):
        if might_lead_to(shop, graph, end, latest, other, shop.preds.other[k]):
            return False
    return True


@step
def last_on(graph: Graph, unit: int) -> int:
    """Return the unit's last operation, or NONE."""
    end = graph.sequence_start[unit + 1]
    return graph.sequence[end - 1] if end > graph.sequence_start[unit] else NONE


@step
def graph_cost(shop: Shop, graph: Graph) -> int:
    """Return the cost.

    In a part of a shop, a unit's last operation counts by how far it passes the time it is needed. Under a sum, it
    must not pass that.
    """
    cost = cost_of(shop, graph.end)
    for unit in range(graph.units):
        if graph.deadline[shop.size + unit] < NEVER and last_on(graph, unit) != NONE:
            late = graph.end[last_on(graph, unit)] - graph.deadline[shop.size + unit]
            cost = max(cost, OVER_CAP + late if shop.objective.is_sum and late > 0 else late)
    return cost


@step
def record(shop: Shop, graph: Graph) -> None:
    """Copy the graph's schedule into `recorded`."""
    recorded = graph.recorded
    for v in range(shop.size):
        recorded.option[v], recorded.unit[v], recorded.end[v] = graph.option[v], graph.unit[v], graph.end[v]
        recorded.start[v] = work_starts(shop, graph.option[v], graph.end[v])
