"""Dispatching: whenever a machine is free, it takes the most urgent operation that waits for it."""

from typing import NamedTuple

import numpy as np

from heuristics.kernels.building import append, clear, first_free, predecessors
from heuristics.kernels.bundles import FAR, Graph, State
from heuristics.kernels.heaps import EMPTY, Heaps, new_heaps, pop, push
from heuristics.kernels.timing import end_from, job_ready
from search.arrays import Ints
from search.jit import kernel, step


class Queues(NamedTuple):
    heaps: Heaps
    """Each machine's queue, and last the events: node v arrives, or node n + m wakes machine m."""
    backlog: Ints
    """When each machine will have done all that has arrived."""
    waiting: Ints


def new_queues(graph: Graph) -> Queues:
    machines = len(graph.unit_start) - 1
    heaps = new_heaps(machines + 1, graph.size + machines)
    return Queues(heaps, np.zeros(machines, np.int64), np.zeros(graph.size, np.int64))


@kernel
def dispatch(
    graph: Graph, state: State, queues: Queues, priority: Ints, arrival_weight: float, cost_weight: float
) -> None:
    """Fill the state's `order` and `option`. The least `priority` + `arrival_weight` × arrival time goes first.

    An operation joins the queue where it would end first, counting `cost_weight` times the option's cost.
    """
    _open_queues(graph, state, queues)
    events, placed = len(queues.backlog), 0
    while placed < graph.size:
        node = pop(queues.heaps, events)
        now = queues.heaps.key[node] >> 1
        if node < graph.size:
            machine = _choose_option(graph, state, queues, node, now, cost_weight)
            was_empty = queues.heaps.top[machine] == EMPTY
            push(queues.heaps, machine, node, priority[node] + int(arrival_weight * now))
        else:
            machine, was_empty = node - graph.size, True
            v = pop(queues.heaps, machine)
            append(graph, state, v, state.option[v])
            state.order[placed] = v
            placed += 1
            _release_successors(graph, state, queues, v)
        if was_empty and queues.heaps.top[machine] != EMPTY:
            wake = max(now, state.free[first_free(graph, state, machine)])
            push(queues.heaps, events, graph.size + machine, 2 * wake + 1)  # odd: after the arrivals of that moment


@step
def _open_queues(graph: Graph, state: State, queues: Queues) -> None:
    clear(graph, state)
    for heap in range(len(queues.heaps.top)):
        queues.heaps.top[heap] = EMPTY
    for machine in range(len(queues.backlog)):
        queues.backlog[machine] = state.free[first_free(graph, state, machine)]
    for v in range(graph.size):
        queues.waiting[v] = predecessors(graph, v)
        if not queues.waiting[v]:
            push(queues.heaps, len(queues.backlog), v, 2 * job_ready(graph, state, v))


@step
def _choose_option(graph: Graph, state: State, queues: Queues, v: int, now: int, cost_weight: float) -> int:
    least = 2.0 * FAR
    for option in range(graph.option_start[v], graph.option_start[v + 1]):
        end = end_from(graph, option, max(now, queues.backlog[graph.option_machine[option]]))
        score = end + cost_weight * graph.option_cost[option]
        if score < least:
            least, state.option[v] = score, option
    machine = graph.option_machine[state.option[v]]
    units = graph.unit_start[machine + 1] - graph.unit_start[machine]
    if units:
        work = graph.option_duration[state.option[v]] // units
        queues.backlog[machine] = max(now, queues.backlog[machine]) + work
    return machine


@step
def _release_successors(graph: Graph, state: State, queues: Queues, v: int) -> None:
    for k in range(graph.succ_start[v], graph.succ_start[v + 1]):
        after = graph.succ[k]
        if after < graph.size:
            queues.waiting[after] -= 1
            if not queues.waiting[after]:
                push(queues.heaps, len(queues.backlog), after, 2 * job_ready(graph, state, after))
