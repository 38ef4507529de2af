"""The twin-screw chromosome of section 4.1 and its two decodings.

A chromosome is a row of 2n genes. The first n are job numbers, each as often as the job has operations; the
level strand that the paper binds to them is `Coding.depth`. The other n, our addition, are the options.
"""

from typing import NamedTuple

from heuristics.kernels.building import append, clear, predecessors
from heuristics.kernels.bundles import Graph, State
from heuristics.kernels.heaps import EMPTY, Heaps, pop, push
from heuristics.kernels.timing import cost_given
from search.arrays import Ints
from search.jit import kernel, step


class Coding(NamedTuple):
    by_levels: bool
    job_start: Ints
    depth: Ints
    """For each job, how many levels lie below its own."""
    depth_start: Ints
    """Where the genes of each depth begin, once they are sorted by it."""
    counter: Ints
    """Work space, as are the fields below."""
    listed: Ints
    position: Ints
    waiting: Ints
    passed: Heaps


@kernel
def decode(graph: Graph, state: State, coding: Coding, genes: Ints) -> int:
    """Fill the state's order, options and ends, and return the cost.

    Figure 5 skips the genes of a job whose children are not done, and goes back to the first gene when they
    are. A heap of the skipped genes gives the same order without the scanning.
    """
    _list_operations(graph, state, coding, genes)
    clear(graph, state)
    placed = makespan = 0
    for scan in range(graph.size):
        v = coding.listed[scan] if coding.waiting[coding.listed[scan]] == 0 else EMPTY
        while v != EMPTY:
            append(graph, state, v, genes[graph.size + v])
            state.order[placed] = v
            placed, makespan = placed + 1, max(makespan, state.end[v])
            _release_successors(graph, coding, v, scan)
            v = EMPTY if coding.passed.top[0] == EMPTY else pop(coding.passed, 0)
    return cost_given(graph, state.end, makespan)


@step
def _list_operations(graph: Graph, state: State, coding: Coding, genes: Ints) -> None:
    """A job's k-th gene is its k-th operation. Figure 4 takes the genes level by level, the lowest first."""
    for job in range(len(coding.depth)):
        coding.counter[job] = coding.job_start[job]
    for depth in range(len(coding.depth_start) - 1):
        state.scratch[depth] = coding.depth_start[depth]
    for place in range(graph.size):
        job, position = genes[place], place
        if coding.by_levels:
            position = state.scratch[coding.depth[job]]
            state.scratch[coding.depth[job]] += 1
        v = coding.counter[job]
        coding.counter[job] += 1
        coding.listed[position], coding.position[v], coding.waiting[v] = v, position, predecessors(graph, v)


@step
def _release_successors(graph: Graph, coding: Coding, v: int, scan: int) -> None:
    for k in range(graph.succ_start[v], graph.succ_start[v + 1]):
        after = graph.succ[k]
        if after < graph.size:
            coding.waiting[after] -= 1
            if coding.waiting[after] == 0 and coding.position[after] < scan:
                push(coding.passed, 0, after, coding.position[after])
