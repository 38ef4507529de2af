"""The best of the usual priority rules, each in O(n log n)."""

from collections.abc import Iterator
from itertools import islice

import numpy as np

from heuristics import iterated_greedy
from heuristics.graph import whole_graph
from heuristics.individual import Individual, LocalSearch
from heuristics.searches import local_searches
from search.arrays import NEVER, Floats, Ints, Numbers
from search.parameters import NoParameters
from search.problem import Problem
from search.run import Run

_PACKED = 0.3
"""The share of random schedules that are packed, and not dispatched."""


def solve(problem: Problem, run: Run, _: NoParameters) -> None:
    if problem.shop.is_tied:
        iterated_greedy.construct(problem, run, priorities(problem), 1)
    else:
        best_of_rules(problem, local_searches(problem, run, 1)[0])


def best_of_rules(problem: Problem, local: LocalSearch) -> Individual:
    """The first rule is tried whatever the budget, so that there always is a schedule."""
    found: list[Individual] = []
    for schedule in _by_each_rule(problem, local):
        found = [min([*found, schedule], key=lambda one: one.cost)]
        if local.run.over:
            return found[0]
    if problem.shop.min_wait.min() < 0:
        return found[0]  # the pace could fall from one step to the next
    paced = local.decode(_pace(problem), found[0].solution.option)
    return min(found[0], paced, key=lambda one: one.cost)


def _by_each_rule(problem: Problem, local: LocalSearch) -> Iterator[Individual]:
    cost_weights = (1, 0, 8) if problem.flexible else (0,)
    for priority, arrival_weight in _rules(problem):
        yield from (local.dispatch(priority, arrival_weight, weight) for weight in cost_weights)
    urgent = operation_due(problem, problem.due[problem.dated]) - problem.shortest if len(problem.dated) else None
    yield from (local.pack(-time_remaining(problem) if urgent is None else urgent, weight) for weight in cost_weights)


def at_random(problem: Problem, local: LocalSearch) -> Individual:
    """The most time remaining goes first, or the earliest due date, with some noise."""
    generator, urgency = local.generator, time_remaining(problem)
    if len(problem.dated) > 1:
        due = problem.due[problem.dated]
        urgency = np.maximum(0, due.max() - operation_due(problem, due))
    noise = generator.random(problem.size) * urgency.max() * generator.random()
    priority: Numbers = noise - urgency
    if problem.shop.has_setups:
        priority = in_batches(problem, noise / 5 - urgency, 2 ** generator.uniform(-1, 2))
    elif generator.random() < _PACKED:
        return local.pack(noise / 10 - urgency, 2 ** generator.uniform(-3, 3))
    return local.dispatch(priority, 0, 2 ** generator.uniform(-1, 5))


def with_options(problem: Problem, run: Run, option: Ints) -> Individual:
    """The best of the first rules when each operation is held to the option given, by the price of any other."""
    graph = whole_graph(problem)
    cost = np.full_like(graph.option_cost, problem.horizon)
    cost[option] = 0
    (local,) = local_searches(problem, run, 1, graph._replace(option_cost=cost))
    rules = islice(_rules(problem), 4)
    return min(
        (local.dispatch(priority, arrival_weight, 1) for priority, arrival_weight in rules), key=lambda one: one.cost
    )


def priorities(problem: Problem) -> Iterator[Ints]:
    return (priority + int(arrival_weight) * problem.heads for priority, arrival_weight in _rules(problem))


def _pace(problem: Problem) -> Floats:
    """How far along its longest chain each operation's middle lies.

    Where chains have little slack, a machine does better to wait for this order than to take what is there.
    """
    return (problem.heads + problem.shortest / 2) / np.maximum(problem.heads + problem.shortest + problem.tails, 1)


def work_remaining(problem: Problem) -> Ints:
    return problem.tails + problem.shortest


def time_remaining(problem: Problem) -> Ints:
    """The work remaining, each part stretched by the share of the time in which it cannot go on."""
    shop = problem.shop
    if not shop.pauses:
        return work_remaining(problem)
    span = max(1, int(problem.earliest_ends.max()))
    stretch = np.array([span / max(span / 20, hours.worked_by(span)) for hours in shop.calendars])
    own = np.minimum.reduceat(
        problem.option_duration * stretch[shop.option_calendar], problem.option_start[:-1]
    ).tolist()
    left = own.copy()
    for before, after in problem.arcs(backwards=True):
        left[before] = max(left[before], own[before] + left[after])
    return np.array(left).astype(np.int64)


def in_batches(problem: Problem, priority: Numbers, batch: float) -> Ints:
    """Rounds of similar priority, each family by family, so that a machine has some `batch` operations of each.

    The families go up and down in turn, which saves a setup between two rounds.
    """
    shop, rank = problem.shop, np.argsort(np.argsort(priority, kind="stable"))
    families = int(shop.family.max()) + 1
    share = (
        shop.machine_has_setups[problem.option_machine].mean()
        / problem.capacity[shop.machine_has_setups[:-1]].clip(1).sum()
    )
    rounds = (rank * share / (batch * families)).astype(np.int64)
    return np.argsort(np.lexsort((rank, np.where(rounds % 2, shop.family, -shop.family), rounds)))


def operation_due(problem: Problem, due: Ints) -> Ints:
    """When each operation must end if the dated ones are to end by `due`. The rest come after."""
    deadline = np.full(problem.size, min(NEVER // 4, int(due.max()) + 2 * problem.horizon))
    deadline[problem.dated] = due
    return problem.latest_ends(deadline)


def _rules(problem: Problem) -> Iterator[tuple[Ints, float]]:
    """Each a priority, the least going first, and how much an early arrival counts."""
    if len(problem.dated):
        due = operation_due(problem, problem.due[problem.dated])
        yield due - problem.shortest, 0  # least slack
        yield due, 0  # earliest operation due date
    if problem.shop.has_setups:
        urgency = -time_remaining(problem)
        for batch in (2, 1, 4):
            yield in_batches(problem, urgency, batch), 0
    yield -work_remaining(problem), 0
    yield -problem.tails, 0  # the same, not counting the operation itself
    yield problem.shortest - problem.tails, 0  # a long tail and a short operation
    yield -work_remaining(problem), 1  # slack that shrinks with waiting
    yield np.zeros(problem.size, np.int64), 1  # first come, first served
    yield problem.shortest, 0  # shortest processing time
    yield -problem.shortest, 0  # longest
    yield -problem.level, 0  # parts before assemblies
    yield np.arange(problem.size), 0  # one product after another
