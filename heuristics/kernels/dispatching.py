"""Dispatching: whenever a machine is free, it takes the most urgent operation that waits for it."""

from typing import NamedTuple

import numpy as np

from heuristics.kernels.building import append, clear, first_free, predecessors
from heuristics.kernels.bundles import FAR, Graph, State
from heuristics.kernels.heaps import EMPTY, Heaps, new_heaps, pop, push
from heuristics.kernels.timing import end_from, job_ready
from instances.jit import kernel, step
from instances.problem import Ints


class Floor(NamedTuple):
    heaps: Heaps
    """Each machine's queue, and last the events: node v arrives, or node n + m wakes machine m."""
    backlog: Ints
    """When each machine will have done all that has arrived."""
    waiting: Ints


def new_floor(graph: Graph) -> Floor:
    machines = len(graph.unit_start) - 1
    heaps = new_heaps(machines + 1, graph.size + machines)
    return Floor(heaps, np.zeros(machines, np.int64), np.zeros(graph.size, np.int64))


@kernel
def dispatch(graph: Graph, state: State, floor: Floor, priority: Ints, patience: float, thrift: float) -> None:
    """Fill the state's `order` and `option`. The least `priority` + `patience` × arrival time goes first.

    An operation joins the queue where it would end first, counting `thrift` times the option's cost.
    """
    _open_floor(graph, state, floor)
    events, placed = len(floor.backlog), 0
    while placed < graph.size:
        node = pop(floor.heaps, events)
        now = floor.heaps.key[node] >> 1
        if node < graph.size:
            machine = _choose_option(graph, state, floor, node, now, thrift)
            was_empty = floor.heaps.top[machine] == EMPTY
            push(floor.heaps, machine, node, priority[node] + int(patience * now))
        else:
            machine, was_empty = node - graph.size, True
            v = pop(floor.heaps, machine)
            append(graph, state, v, state.option[v])
            state.order[placed] = v
            placed += 1
            _release_successors(graph, state, floor, v)
        if was_empty and floor.heaps.top[machine] != EMPTY:
            wake = max(now, state.free[first_free(graph, state, machine)])
            push(floor.heaps, events, graph.size + machine, 2 * wake + 1)  # odd: after the arrivals of that moment


@step
def _open_floor(graph: Graph, state: State, floor: Floor) -> None:
    clear(graph, state)
    for heap in range(len(floor.heaps.top)):
        floor.heaps.top[heap] = EMPTY
    for machine in range(len(floor.backlog)):
        floor.backlog[machine] = state.free[first_free(graph, state, machine)]
    for v in range(graph.size):
        floor.waiting[v] = predecessors(graph, v)
        if not floor.waiting[v]:
            push(floor.heaps, len(floor.backlog), v, 2 * job_ready(graph, state, v))


@step
def _choose_option(graph: Graph, state: State, floor: Floor, v: int, now: int, thrift: float) -> int:
    least = 2.0 * FAR
    for option in range(graph.option_start[v], graph.option_start[v + 1]):
        end = end_from(graph, option, max(now, floor.backlog[graph.option_machine[option]]))
        score = end + thrift * graph.option_cost[option]
        if score < least:
            least, state.option[v] = score, option
    machine = graph.option_machine[state.option[v]]
    units = graph.unit_start[machine + 1] - graph.unit_start[machine]
    if units:
        work = graph.option_duration[state.option[v]] // units
        floor.backlog[machine] = max(now, floor.backlog[machine]) + work
    return machine


@step
def _release_successors(graph: Graph, state: State, floor: Floor, v: int) -> None:
    for k in range(graph.succ_start[v], graph.succ_start[v + 1]):
        after = graph.succ[k]
        if after < graph.size:
            floor.waiting[after] -= 1
            if not floor.waiting[after]:
                push(floor.heaps, len(floor.backlog), after, 2 * job_ready(graph, state, after))
