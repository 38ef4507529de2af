"""The elitist local search swaps two neighbours on the critical path (van Laarhoven, Aarts and Lenstra, 1992)."""

from heuristics.tabu.graph import Graph
from heuristics.tabu.timing import job_ready, last_predecessor
from heuristics.tcea.decoding import Coding, decode
from heuristics.tcea.operators import Generation, any_option
from search.arrays import Indices, Ints
from search.bundles import Bundle
from search.jit import kernel_with_fast_path, step
from search.random import below
from search.shop import Shop
from search.steps import copy, count, span


class Elite(Bundle):
    """The elite holds the schedule of the chromosome at hand."""

    order: Ints
    before: Ints
    """This is the operation before on the same unit, or a boundary node."""
    path: Ints
    """These critical operations wait for their unit or have another option."""


@kernel_with_fast_path
def descend(shop: Shop, coding: Coding, elite: Elite, walk: Generation, steps: int) -> None:
    """Improve individual 1, trying each step in individual 0. A step is kept unless it harms."""
    genes = walk.genes[0]
    moves = 0
    seed = coding.graph.seed
    copy(walk.genes[1], genes)
    for _ in range(steps):
        cost = decode(shop, coding, genes)
        if cost <= walk.cost[1]:
            walk.cost[1], moves = cost, _trace(shop, coding.graph, elite)
            copy(genes, walk.genes[1])
        copy(walk.genes[1], genes)
        if moves:
            v = elite.path[below(seed, moves)]
            if count(shop.option_start, v) > 1 and (elite.before[v] >= shop.size or below(seed, 2)):
                genes[shop.size + v] = any_option(shop, seed, v)
            else:
                _put_first(shop, coding, elite, genes, v)


@step
def _trace(shop: Shop, graph: Graph, elite: Elite) -> int:
    """Note the decoded schedule and one of its critical paths. Returns how many moves that has."""
    copy(graph.order, elite.order)
    copy(graph.before[: shop.size], elite.before)
    v = _last_that_counts(shop, graph)
    moves = 0
    while 0 <= v < shop.size:
        waits = elite.before[v] < shop.size and graph.end[elite.before[v]] >= job_ready(shop, graph, v)
        if waits or count(shop.option_start, v) > 1:
            elite.path[moves] = v
            moves += 1
        v = elite.before[v] if waits else last_predecessor(shop, graph, v, -1)
    return moves


@step
def _last_that_counts(shop: Shop, graph: Graph) -> int:
    """Choose where the critical path ends: in a sum at a random late job, or else at the operation that ends last."""
    chosen = 0
    late = 0
    for v in range(shop.size):
        chosen = v if graph.end[v] > graph.end[chosen] else chosen
    for v in shop.objective.terms:
        if shop.objective.is_sum and graph.end[v] > shop.objective.due[v]:
            late += 1
            chosen = chosen if below(graph.seed, late) else v
    return chosen


@step
def _put_first(shop: Shop, coding: Coding, elite: Elite, genes: Indices, v: int) -> None:
    """Write genes in which v passes the operation before it, and so all between them that wait for that one."""
    written = 0
    held = 0
    is_passing = True
    graph = coding.graph
    for other in elite.order:
        waits = is_passing and other != v and (other == elite.before[v] or graph.marked[elite.before[other]])
        for k in span(shop.preds.start, other):
            waits |= graph.marked[shop.preds.other[k]]
        if waits:
            graph.marked[other] = True
            graph.scratch[held] = other
            held += 1
        else:
            genes[written] = coding.job[other]
            written += 1
        if other == v:
            for k in range(held):
                genes[written + k] = coding.job[graph.scratch[k]]
                graph.marked[graph.scratch[k]] = False
            written = written + held
            is_passing = False
