"""From a problem, or a part of one, to the bundles that kernels work on."""

from typing import NamedTuple

import numpy as np

from heuristics.kernels.bundles import FAR, Calendars, Graph, Holds, Rules, State
from heuristics.kernels.heaps import new_heaps
from heuristics.kernels.listing import list_by_priority
from heuristics.prices import option_costs
from instances.opening import OpenTime
from search.arrays import Flags, Ints, Numbers, ints, offsets
from search.problem import Problem
from search.shop import NO_MACHINE


class Boundary(NamedTuple):
    """What the rest of a schedule asks of a part: of each operation in it, and then of each unit."""

    ready: Ints
    deadline: Ints
    unit_row: Ints | None = None
    """With setups, the row of what each unit did last."""


def whole_graph(problem: Problem) -> Graph:
    size, machines, units = problem.size, len(problem.machines), int(problem.capacity.sum())
    deadline = np.full(size + units + 1, FAR)
    deadline[:size][np.diff(problem.succ_start) == 0] = 0
    deadline[problem.dated] = 0
    ready = np.concatenate((problem.release, problem.shop.unit_free, [0]))
    after = np.repeat(np.arange(size), np.diff(problem.pred_start))
    return Graph(
        units=units,
        stops=bool(len(problem.shop.down_from)) or problem.shop.pauses,
        rules=None if problem.shop.is_ordinary else _rules(problem),
        option_start=problem.option_start,
        option_machine=np.where(problem.option_machine == NO_MACHINE, machines, problem.option_machine).astype(
            np.uint32
        ),
        option_duration=problem.option_duration,
        option_cost=option_costs(problem),
        unit_start=offsets([*problem.capacity, 0]),
        down_start=np.append(problem.shop.down_start, problem.shop.down_start[-1]),
        down_from=problem.shop.down_from,
        down_to=problem.shop.down_to,
        dated=problem.dated,
        due=problem.due[problem.dated],
        weight=problem.weight[problem.dated],
        makespan_cap=problem.makespan_cap,
        **network(size, problem.pred, after, Boundary(ready, deadline)),
    )


def _rules(problem: Problem) -> Rules:
    shop = problem.shop
    return Rules(
        flat_calendars(shop.calendars), shop.option_calendar, shop.machine_calendar, shop.setup, shop.option_row,
        shop.option_column, np.append(shop.unit_row, 0), shop.min_wait, problem.job,
    )  # fmt: skip


def flat_calendars(calendars: list[OpenTime]) -> Calendars:
    return Calendars(
        period_start=offsets([len(hours.opens) for hours in calendars]),
        opens=ints(time for hours in calendars for time in hours.opens),
        closes=ints(time for hours in calendars for time in hours.closes),
        worked=ints(time for hours in calendars for time in hours.worked[:-1]),
        listed_until=ints(hours.listed_until for hours in calendars),
        weekly=ints(hours.weekly for hours in calendars),
        week=max(hours.week for hours in calendars),
    )


def holds_of(problem: Problem) -> Holds:
    demands = problem.shop.demands
    held = np.array([pair for own in demands for pair in own], np.int64).reshape(-1, 2)
    return Holds(offsets([len(own) for own in demands]), held[:, 0].copy(), held[:, 1].copy())


def slot_counts(problem: Problem, holds: Holds) -> Ints:
    """The most units that each operation may hold, of machines that have only so many."""
    wanted = np.diff(offsets(holds.units * (problem.capacity[holds.machine] > 0))[holds.start])
    return np.maximum.reduceat(wanted, problem.option_start[:-1])


def _part_rules(rules: Rules, operations: Ints, options: Ints) -> Rules:
    """A wait after a step outside the part is in the boundary."""
    return rules._replace(
        option_calendar=rules.option_calendar[options],
        option_row=rules.option_row[options],
        option_column=rules.option_column[options],
        min_wait=rules.min_wait[operations] * (np.diff(operations, prepend=-2) == 1),
        job=rules.job[operations],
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
    if graph.rules and boundary.unit_row is not None:
        graph = graph._replace(rules=graph.rules._replace(unit_row=boundary.unit_row))
    part = graph._replace(
        option_start=option_start,
        option_machine=graph.option_machine[options],
        option_duration=graph.option_duration[options],
        option_cost=graph.option_cost[options],
        dated=graph.dated[:0],
        rules=graph.rules and _part_rules(graph.rules, operations, options),
        **network(len(operations), before[inside], after[inside], boundary),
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


def network(size: int, before: Ints, after: Ints, boundary: Boundary) -> dict:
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
    row, wait = np.zeros((2, nodes), np.int64)
    if graph.rules:
        row[2 * size :], wait[:size] = graph.rules.unit_row, graph.rules.min_wait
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
        last=np.zeros(graph.units + 1, np.int64),
        row=row,
        column=np.zeros(nodes, np.int64),
        wait=wait,
        marked=np.zeros(nodes, np.bool_),
        scratch=np.zeros(size, np.uint32),
        seed=generator.integers(2**63, size=1, dtype=np.uint64),
    )


def listed_by(graph: Graph, priority: Numbers) -> Ints:
    """The operations, the least priority first as far as precedences allow."""
    waiting, order = np.zeros((2, graph.size), np.int64)
    list_by_priority(graph, new_heaps(1, graph.size), priority.astype(np.int64), waiting, order)
    return order
