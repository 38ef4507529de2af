"""The elitist local search as swaps of two neighbours on the critical path (van Laarhoven, Aarts and Lenstra, 1992)."""

from typing import NamedTuple

from heuristics.kernels.breeding import Generation, any_option, copy_genes
from heuristics.kernels.bundles import Graph, State
from heuristics.kernels.decoding import Coding, decode
from heuristics.kernels.random import below
from heuristics.kernels.timing import job_ready
from search.arrays import Ints
from search.jit import kernel, step


class Elite(NamedTuple):
    """The schedule of the chromosome at hand."""

    job: Ints
    """Of each operation, as a gene."""
    order: Ints
    before: Ints
    """The operation before on the same unit, or a boundary node."""
    path: Ints
    """The critical operations that wait for their unit or have another option."""


@kernel
def descend(graph: Graph, state: State, coding: Coding, elite: Elite, walk: Generation, steps: int) -> None:
    """Improve individual 1, trying each step in individual 0. A step is kept unless it harms."""
    genes, count = walk.genes[0], 0
    copy_genes(walk.genes[1], genes)
    for _ in range(steps):
        cost = decode(graph, state, coding, genes)
        if cost <= walk.cost[1]:
            walk.cost[1] = cost
            copy_genes(genes, walk.genes[1])
            count = _trace(graph, state, elite)
        copy_genes(walk.genes[1], genes)
        if count:
            v = elite.path[below(state.seed, count)]
            if _has_options(graph, v) and (elite.before[v] >= graph.size or below(state.seed, 2)):
                genes[graph.size + v] = any_option(graph, state, v)
            else:
                _put_first(graph, state, elite, genes, v)
    walk.cost[0] = walk.cost[1]
    copy_genes(walk.genes[1], genes)


@step
def _has_options(graph: Graph, v: int) -> bool:
    return graph.option_start[v + 1] - graph.option_start[v] > 1


@step
def _trace(graph: Graph, state: State, elite: Elite) -> int:
    """Note the decoded schedule and one of its critical paths. Returns how many moves that has."""
    for unit in range(graph.units + 1):
        state.last[unit] = 2 * graph.size + unit
    for place in range(graph.size):
        v = elite.order[place] = state.order[place]
        elite.before[v] = state.last[state.unit[v]]
        if state.unit[v] < graph.units:
            state.last[state.unit[v]] = v
    v, count = _last_that_counts(graph, state), 0
    while v < graph.size:
        waits = elite.before[v] < graph.size and state.end[elite.before[v]] >= job_ready(graph, state, v)
        if waits or _has_options(graph, v):
            elite.path[count] = v
            count += 1
        v = elite.before[v] if waits else _last_predecessor(graph, state, v)
    return count


@step
def _last_that_counts(graph: Graph, state: State) -> int:
    """A late job at random, or else the operation that ends last."""
    chosen, late = 0, 0
    for v in range(graph.size):
        chosen = v if state.end[v] > state.end[chosen] else chosen
    for k in range(len(graph.dated)):
        if state.end[graph.dated[k]] > graph.due[k]:
            late += 1
            chosen = chosen if below(state.seed, late) else graph.dated[k]
    return chosen


@step
def _last_predecessor(graph: Graph, state: State, v: int) -> int:
    last = graph.first_pred[v]
    for other in graph.pred[graph.pred_start[v] : graph.pred_start[v + 1]]:
        last = other if state.end[other] > state.end[last] else last
    return last


@step
def _put_first(graph: Graph, state: State, elite: Elite, genes: Ints, v: int) -> None:
    """Write genes in which v passes the operation before it, and so all between them that wait for that one."""
    written, held, is_passing = 0, 0, True
    for other in elite.order:
        waits = is_passing and other != v and (other == elite.before[v] or state.marked[elite.before[other]])
        for before in graph.pred[graph.pred_start[other] : graph.pred_start[other + 1]]:
            waits |= state.marked[before]
        if waits:
            state.marked[other], state.scratch[held] = True, other
            held += 1
        else:
            genes[written] = elite.job[other]
            written += 1
        if other == v:
            for k in range(held):
                genes[written + k], state.marked[state.scratch[k]] = elite.job[state.scratch[k]], False
            written, is_passing = written + held, False
