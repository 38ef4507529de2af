"""A search's first schedules come from priority rules, each of which runs in O(n log n)."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from itertools import islice

import numpy as np

from heuristics import insertion, lists
from heuristics.choosing import local_search_for
from heuristics.lists import serial
from heuristics.lists.first_fit import first_fit, place_clusters
from heuristics.local_search import Individual, LocalSearch
from heuristics.prices import priced_shop
from heuristics.tabu import building
from heuristics.tabu.search import TabuSearch
from search.arrays import NEVER, Floats, Ints, Numbers, ints
from search.features import Feature
from search.jit import Kernels
from search.problem import Problem
from search.run import Run
from search.solution import Solution
from search.timing import job_by_job

_PACKED = 0.3
"""This share of the random schedules is packed, and not dispatched."""
_CHOICES = (1, 8, 64, 512)
"""Where steps are tied, first fit takes the first to start among so many chains."""
_TRIES = 30
"""So many random orders of the jobs are tried if no rule gives a schedule."""


def offer_best(problem: Problem, run: Run) -> None:
    """Offer the run the best schedule of the rules."""
    if problem.has_backward_arcs:
        whole_chains(problem, run, share=1)
    else:
        best_of_rules(problem, local_search_for(problem)(priced_shop(problem), run, run.generator(0)))


def kernels(problem: Problem) -> Kernels:
    if problem.has_backward_arcs:
        return [place_clusters]
    if local_search_for(problem) is TabuSearch:
        return [serial.decode, building.dispatch, building.build]
    return [serial.decode]


def whole_chains(problem: Problem, run: Run, share: float) -> Solution | None:
    """Return the best schedule with tied steps: the run's own, or one by the rules that the `share` allows."""
    insertion.SUPPORT.check(problem.features)
    solutions = [run.best]
    for solution in _by_whole_chains(problem, run, lambda: any(solutions)):
        solutions.append(solution)
        run.offer(solution)
        is_in_vain = solution is None and Feature.LINKS in problem.features
        if any(solutions) and (run.over or run.progress > share or is_in_vain):
            break
    return min(filter(None, solutions), key=lambda one: problem.objective.value(one.end), default=None)


def _by_whole_chains(problem: Problem, run: Run, has_any: Callable[[], bool]) -> Iterator[Solution | None]:
    """Yield a schedule, or None, for each try at placing whole chains.

    Where first fit fails, or cannot take the problem, whole jobs are added at the machines' ends.
    """
    shop = priced_shop(problem)
    generator = run.generator(0)
    fits = problem.allows("first-fit") and lists.FIRST_FIT.takes(problem.features)
    for k, (rule, arrival_weight) in enumerate(_rules(problem)):
        priority = rule + arrival_weight * problem.heads
        solution = None
        if fits:
            for choice in _CHOICES:
                solution = first_fit(problem, shop, run, priority, choice, k)
                yield solution
                if solution is None:
                    break
        if solution is None:
            yield job_by_job(problem, priority.tolist())
        if run.over:
            return
    for _ in range(_TRIES):
        if not (has_any() or run.over):
            options = generator.integers(problem.option_start[:-1], problem.option_start[1:])
            yield job_by_job(problem, generator.permutation(problem.size).tolist(), options.tolist())


def best_of_rules(problem: Problem, local: LocalSearch) -> Individual:
    """Return the best schedule of the rules. The first is tried whatever the budget, so that there always is one."""
    best: Individual | None = None
    for schedule in _by_each_rule(problem, local):
        if best is None or schedule.cost < best.cost:
            best = schedule
        if local.run.over:
            return best
    assert best is not None
    if (problem.preds.lag < 0).any():
        return best  # the pace could fall from one step to the next
    paced = local.decode(_pace(problem), best.solution.option)
    return min(best, paced, key=lambda one: one.cost)


def _by_each_rule(problem: Problem, local: LocalSearch) -> Iterator[Individual]:
    cost_weights = (1, 0, 8) if problem.flexible else (0,)
    for priority, arrival_weight in _rules(problem):
        yield from (local.dispatch(priority, arrival_weight, weight) for weight in cost_weights)
    urgent = operation_due(problem) - problem.shortest if len(problem.dated) else None
    yield from (local.pack(-_time_remaining(problem) if urgent is None else urgent, weight) for weight in cost_weights)


def at_random(problem: Problem, local: LocalSearch) -> Individual:
    """Build a random schedule, in which the most time remaining or the earliest due date goes first, with noise."""
    generator = local.generator
    urgency = _time_remaining(problem)
    if len(problem.dated) > 1:
        urgency = np.maximum(0, problem.objective.due[problem.dated].max() - operation_due(problem))
    noise = generator.random(problem.size) * urgency.max() * generator.random()
    priority: Numbers = noise - urgency
    if Feature.SETUPS in problem.features:
        priority = _in_campaigns(problem, noise / 5 - urgency, 2 ** generator.uniform(-1, 2))
    elif generator.random() < _PACKED:
        return local.pack(noise / 10 - urgency, 2 ** generator.uniform(-3, 3))
    return local.dispatch(priority, 0, 2 ** generator.uniform(-1, 5))


def with_options(problem: Problem, run: Run, option: Ints) -> Individual:
    """Return the best schedule of the first rules, with each operation held to its option by the others' price."""
    cost = np.full_like(problem.option_duration, problem.horizon)
    cost[option] = 0
    local = local_search_for(problem)(replace(problem.shop, option_cost=cost), run, run.generator(0))
    rules = islice(_rules(problem), 4)
    return min((local.dispatch(*rule, 1) for rule in rules), key=lambda one: one.cost)


def paced_by_due_dates(problem: Problem, local: LocalSearch) -> Individual:
    """Build a schedule in which all dated jobs advance side by side, each at the pace that its due date asks for."""
    date = np.maximum(operation_due(problem), problem.earliest_ends) + problem.tails
    return local.pack(_pace(problem) * date, 1)


def _pace(problem: Problem) -> Floats:
    """Compute how far along its longest chain each operation's middle lies.

    Where chains have little slack, a machine does better to wait for this order than to take what is there.
    """
    return (problem.heads + problem.shortest / 2) / np.maximum(problem.heads + problem.shortest + problem.tails, 1)


def _time_remaining(problem: Problem) -> Ints:
    """Compute the work remaining, each part stretched by the share of the time in which it cannot go on."""
    if not problem.clocks.pauses:
        return problem.tails + problem.shortest
    span = max(1, int(problem.earliest_ends.max()))
    clocks = problem.clocks
    stretch = np.array([span / max(span / 20, hours.worked_by(span)) for hours in clocks.calendars])
    stretched = problem.option_duration * stretch[clocks.option_calendar]
    duration = np.minimum.reduceat(stretched, problem.option_start[:-1]).tolist()
    left = duration.copy()
    for before, after, _ in problem.arcs(backwards=True):
        left[before] = max(left[before], duration[before] + left[after])
    return ints(map(int, left))


def _in_campaigns(problem: Problem, priority: Numbers, length: float) -> Ints:
    """Rank in rounds of similar priority, family by family, so that a machine has some `length` operations of each.

    The families go up and down in turn, which saves a setup between two rounds.
    """
    on_machine = problem.setups.on_machine
    rank = np.argsort(np.argsort(priority, kind="stable"))
    family = problem.family
    share = on_machine[problem.option_machine].mean() / problem.capacity[on_machine[:-1]].clip(1).sum()
    rounds = (rank * share / (length * (family.max() + 1))).astype(np.int64)
    return np.argsort(np.lexsort((rank, np.where(rounds % 2, family, -family), rounds)))


def operation_due(problem: Problem) -> Ints:
    """Compute when each operation must end if the dated ones are to be in time. The rest come after."""
    due = problem.objective.due
    return problem.latest_ends(np.minimum(due, min(NEVER // 4, int(due[problem.dated].max()) + 2 * problem.horizon)))


def _rules(problem: Problem) -> Iterator[tuple[Ints, float]]:
    """Yield each rule as a priority, the least going first, and the weight of an early arrival."""
    if len(problem.objective.limited):
        yield problem.latest_ends(np.minimum(problem.windows.deadline[1::2], 2 * problem.horizon)), 0  # by deadlines
    if len(problem.dated):
        due = operation_due(problem)
        yield due - problem.shortest, 0  # least slack
        yield due, 0  # earliest operation due date
    if Feature.SETUPS in problem.features:
        urgency = -_time_remaining(problem)
        for length in (2, 1, 4):
            yield _in_campaigns(problem, urgency, length), 0
    yield -problem.tails - problem.shortest, 0  # most work remaining
    yield -problem.tails, 0  # the same, not counting the operation itself
    yield problem.shortest - problem.tails, 0  # a long tail and a short operation
    yield -problem.tails - problem.shortest, 1  # slack that shrinks with waiting
    yield np.zeros(problem.size, np.int64), 1  # first come, first served
    yield problem.shortest, 0  # shortest processing time
    yield -problem.shortest, 0  # longest
    yield -problem.level, 0  # parts before assemblies
    yield np.arange(problem.size), 0  # one product after another
