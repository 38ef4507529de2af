"""A list of the operations from any priorities."""

from heuristics.kernels.building import predecessors
from heuristics.kernels.bundles import Graph
from heuristics.kernels.heaps import Heaps, pop, push
from search.arrays import Ints
from search.jit import kernel


@kernel
def list_by_priority(graph: Graph, heaps: Heaps, priority: Ints, waiting: Ints, order: Ints) -> None:
    """The least first, as far as precedences allow."""
    for v in range(graph.size):
        waiting[v] = predecessors(graph, v)
        if not waiting[v]:
            push(heaps, 0, v, priority[v])
    for place in range(graph.size):
        v = order[place] = pop(heaps, 0)
        for k in range(graph.succ_start[v], graph.succ_start[v + 1]):
            after = graph.succ[k]
            if after < graph.size:
                waiting[after] -= 1
                if not waiting[after]:
                    push(heaps, 0, after, priority[after])
