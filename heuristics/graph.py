"""From a problem, or a part of one, to the bundles that kernels work on."""

from typing import NamedTuple

import numpy as np

from heuristics.kernels.bundles import FAR, Graph, State
from heuristics.prices import option_costs
from search.arrays import Flags, Ints, offsets
from search.problem import NO_MACHINE, Problem


class Boundary(NamedTuple):
    """What the rest of a schedule asks of a part: of each operation in it, and then of each unit."""

    ready: Ints
    deadline: Ints


def whole_graph(problem: Problem) -> Graph:
    size, machines, units = problem.size, len(problem.machines), int(problem.capacity.sum())
    deadline = np.full(size + units + 1, FAR)
    deadline[:size][np.diff(problem.succ_start) == 0] = 0
    deadline[problem.dated] = 0
    ready = np.concatenate((problem.release, np.zeros(units + 1, np.int64)))
    after = np.repeat(np.arange(size), np.diff(problem.pred_start))
    return Graph(
        units=units,
        stops=bool(len(problem.down_from)),
        option_start=problem.option_start,
        option_machine=np.where(problem.option_machine == NO_MACHINE, machines, problem.option_machine).astype(
            np.uint32
        ),
        option_duration=problem.option_duration,
        option_cost=option_costs(problem),
        unit_start=offsets([*problem.capacity, 0]),
        down_start=np.append(problem.down_start, problem.down_start[-1]),
        down_from=problem.down_from,
        down_to=problem.down_to,
        dated=problem.dated,
        due=problem.due[problem.dated],
        weight=problem.weight[problem.dated],
        makespan_cap=problem.makespan_cap,
        **_network(size, problem.pred, after, Boundary(ready, deadline)),
    )


def part_graph(graph: Graph, operations: Ints, boundary: Boundary) -> tuple[Graph, Ints]:
    """The graph of some operations, in rising order, which is to pass its deadlines as little as possible.

    With it comes the amount to add to each operation's option to have its number in the whole graph.
    """
    option_start, options = _spans(graph.option_start, operations)
    pred_start, arcs = _spans(graph.pred_start, operations)
    before = np.minimum(np.searchsorted(operations, graph.pred[arcs]), len(operations) - 1)
    after = np.repeat(np.arange(len(operations)), np.diff(pred_start))
    inside = operations[before] == graph.pred[arcs]
    part = graph._replace(
        option_start=option_start,
        option_machine=graph.option_machine[options],
        option_duration=graph.option_duration[options],
        option_cost=graph.option_cost[options],
        dated=graph.dated[:0],
        **_network(len(operations), before[inside], after[inside], boundary),
    )
    return part, graph.option_start[operations] - option_start[:-1]


def ready_times(graph: Graph, operations: Ints, end: Ints) -> Ints:
    """For each operation, the latest `end` among its predecessors."""
    starts, arcs = _spans(graph.pred_start, operations)
    return np.maximum.reduceat(end[graph.pred[arcs]], starts[:-1])


def due_times(graph: Graph, operations: Ints, latest: Ints) -> Ints:
    """For each operation, the least `latest` among its successors."""
    starts, arcs = _spans(graph.succ_start, operations)
    return np.minimum.reduceat(latest[graph.succ[arcs]], starts[:-1])


def _spans(starts: Ints, chosen: Ints) -> tuple[Ints, Ints]:
    """For some groups of a flat array: their new starts, and the indices of their members."""
    counts = starts[chosen + 1] - starts[chosen]
    new_starts = offsets(counts)
    return new_starts, np.arange(new_starts[-1]) + np.repeat(starts[chosen] - new_starts[:-1], counts)


def _network(size: int, before: Ints, after: Ints, boundary: Boundary) -> dict:
    """The precedences, with an arc to or from its boundary node for each operation that needs one."""
    has_deadline = boundary.deadline[:size] < FAR
    pred_start, pred = _neighbours(size, after, before, boundary.ready[:size] > 0)
    succ_start, succ = _neighbours(size, before, after, has_deadline)
    return {
        "size": size,
        "joins": len(pred) > size,
        "forks": len(succ) > size,
        "pred_start": pred_start,
        "pred": pred,
        "first_pred": pred[pred_start[:-1]],
        "succ_start": succ_start,
        "succ": succ,
        "first_succ": succ[succ_start[:-1]],
        "ready": boundary.ready,
        "deadline": boundary.deadline,
        "exits": np.flatnonzero(has_deadline).astype(np.uint32),
    }


def _neighbours(size: int, owner: Ints, other: Ints, bounded: Flags) -> tuple[Ints, Ints]:
    extra = np.flatnonzero(bounded | (np.bincount(owner, minlength=size) == 0))
    owner, other = np.concatenate((owner, extra)), np.concatenate((other, size + extra))
    return offsets(np.bincount(owner)), other[np.argsort(owner, kind="stable")].astype(np.uint32)


def new_state(graph: Graph, generator: np.random.Generator) -> State:
    size, nodes = graph.size, graph.size + len(graph.ready)
    return State(
        option=graph.option_start[:-1].copy(),
        unit=np.zeros(size, np.int32),
        duration=np.zeros(size, np.int64),
        end=np.concatenate((np.zeros(size, np.int64), graph.ready)),
        latest=np.zeros(nodes, np.int64),
        order=np.arange(size, dtype=np.uint32),
        rank=np.zeros(size, np.int32),
        sequence=np.zeros(size, np.uint32),
        sequence_start=np.zeros(graph.units + 2, np.int64),
        place=np.zeros(size, np.int32),
        before=np.zeros(nodes, np.uint32),
        behind=np.zeros(nodes, np.uint32),
        free=np.zeros(graph.units + 1, np.int64),
        marked=np.zeros(nodes, np.bool_),
        scratch=np.zeros(size, np.uint32),
        seed=generator.integers(2**63, size=1, dtype=np.uint64),
    )
