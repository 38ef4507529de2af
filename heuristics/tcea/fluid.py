"""Under tardiness, choose the order in which products finish in a fluid model of the shop, which is very quick to try.

In that model each machine does its work for one product after another, with no idle time. A product ends when its last
machine is done with it, plus a tail. That is the concurrent open shop (Roemer 2006). How slow the machines are and how
long the tails is not known, so those are guessed, and the guess moves towards what gives good schedules.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from heuristics.local_search import Individual, LocalSearch
from search.arrays import NEVER, NONE, Floats, FloatTable, Ints, ints, owners
from search.bundles import Bundle
from search.jit import kernel, step
from search.linking import strong_components
from search.problem import Problem
from search.random import RandomState, below, new_seed, tolerated, uniform

_GROUPS = 24
"""The model has at most so many of the busiest groups of machines."""
_STEPS, _SLICE = 300, 10_000_000
"""An order is annealed for so many steps for each product. One call adds up at most so many workloads."""
_TEMPERATURES = np.geomspace(0.5, 0.005, 6)
"""These are in the cost of one product's mean work."""
_PATIENCE = 0.2
"""A first polish ends after so many moves with no gain, for each operation."""
_NOISE = 0.015
"""Each group's speed is off by about this share, so that one guess gives several orders."""
_FRESH = 0.15
"""This share of the guesses is drawn anew, and is not a change of the best."""


class Fluid(Bundle):
    """A fluid shop has a row for each dated job, and a column for each group of machines."""

    work: FloatTable
    tail: FloatTable
    """So long after a group is done with a job, the job can end. It is minus infinity if it has no work there."""
    earliest: Floats
    due: Floats
    weight: Floats
    order: Ints
    tried: Ints
    done: FloatTable
    """Row k has the time by which each group has done the first k jobs of the order."""
    ends: Floats
    seed: RandomState


class Guess(NamedTuple):
    """A guess says how the real shop differs from the fluid one, and how to turn ends into a schedule."""

    slowness: float
    tail: float
    """This share of a job's longest chain is added to its tails."""
    lead: float
    """An operation is wanted so many times its least lead before its job's end."""
    cost_weight: float
    packs: bool


def suits(problem: Problem) -> bool:
    return problem.allows("fluid") and len(problem.dated) > 1 and bool(problem.capacity.any())


class FluidOrders:
    """This builds one worker's schedules from good orders of the fluid shop, and learns which guess gives the best."""

    def __init__(self, problem: Problem, local: LocalSearch, polish: int = NEVER) -> None:
        """Each schedule has a `polish` of at most so many moves."""
        self.problem = problem
        self.polish = polish
        self.local = local
        self.generator = local.generator
        self._work, self._leads = _work_and_leads(problem)
        self._chains = (problem.earliest_ends[problem.dated] - problem.windows.release[problem.dated]).clip(0)
        self._order = np.argsort(problem.objective.due[problem.dated], kind="stable")
        self._best: tuple[int, Guess] | None = None

    def best_of(self, moves: int) -> Individual:
        """Try guesses for about so many moves of the local search, and return the best schedule."""
        local = self.local
        until = local.moves + moves
        best = self._try()
        while local.moves < until and not local.run.over:
            until -= self.problem.size  # for building the schedule, which the moves do not count
            best = min(best, self._try(), key=lambda one: one.cost)
        return best

    def _try(self) -> Individual:
        guess = self._guess()
        priority = self.problem.latest_starts_by(self._ends(guess), guess.lead)
        if guess.packs:
            self.local.pack(priority, guess.cost_weight)
        else:
            self.local.dispatch(priority, 0, guess.cost_weight)
        tried = self.local.improve(1 + int(_PATIENCE * self.problem.size), self.polish)
        if self._best is None or tried.cost <= self._best[0]:
            self._best = tried.cost, guess
        return tried

    def _guess(self) -> Guess:
        draw = self.generator.uniform
        fresh = Guess(draw(1, 1.2), draw(0, 0.4), 2 ** draw(-0.5, 1.2), 2 ** draw(0, 4), draw() < 0.5)
        if self._best is None or draw() < _FRESH:
            return fresh
        best = self._best[1]
        normal = self.generator.normal
        return Guess(
            slowness=best.slowness * math.exp(normal(0, 0.03)),
            tail=abs(best.tail + normal(0, 0.05)),
            lead=best.lead * math.exp(normal(0, 0.2)),
            cost_weight=best.cost_weight * math.exp(normal(0, 0.4)),
            packs=best.packs != (draw() < 0.2),
        )

    def _ends(self, guess: Guess) -> Floats:
        """Anneal the order under a guess, with a little noise on each group's speed, and return the jobs' ends."""
        problem = self.problem
        dated = problem.dated
        jobs, groups = self._work.shape
        speeds = guess.slowness * np.exp(self.generator.normal(0, _NOISE, groups))
        fluid = Fluid(
            work=self._work * speeds,
            tail=self._leads + guess.tail * self._chains[:, None],
            earliest=problem.earliest_ends[dated].astype(float),
            due=problem.objective.due[dated].astype(float),
            weight=problem.objective.weight[dated].astype(float),
            order=self._order,
            tried=self._order.copy(),
            done=np.zeros((jobs + 1, groups)),
            ends=np.zeros(jobs),
            seed=new_seed(self.generator),
        )
        typical = float(fluid.weight.mean() * fluid.work.mean(axis=0).max(initial=0))
        steps = min(_STEPS * jobs // len(_TEMPERATURES), _SLICE // (max(1, groups) * (10 + jobs // 3)))
        for temperature in _TEMPERATURES:
            anneal_order(fluid, steps, typical * temperature)
        return fluid.ends


@kernel
def anneal_order(fluid: Fluid, steps: int, temperature: float) -> None:
    """Anneal the order by moving a job, or by swapping two, mostly over a short distance. Leave its `ends`."""
    order = fluid.order
    tried = fluid.tried
    jobs = len(order)
    _cost_between(fluid, order, 0, jobs - 1)
    for _ in range(steps):
        distance = min(jobs - 1, int(float(jobs) ** uniform(fluid.seed)))
        first = below(fluid.seed, jobs - distance)
        last = first + distance
        way = below(fluid.seed, 3) - 1  # the jobs in between go one place later, stay, or go one earlier
        before = 0.0
        for k in range(first, last + 1):
            job = order[k]
            before += fluid.weight[job] * max(0.0, fluid.ends[job] - fluid.due[job])
            tried[k] = order[min(last, max(first, k + way))]
        tried[first] = order[last] if way < 1 else tried[first]
        tried[last] = order[first] if way > -1 else tried[last]
        if _cost_between(fluid, tried, first, last) - before <= tolerated(fluid.seed, temperature):
            for k in range(first, last + 1):
                order[k] = tried[k]
        else:
            _cost_between(fluid, order, first, last)


@step
def _cost_between(fluid: Fluid, order: Ints, first: int, last: int) -> float:
    """Work out the ends of the jobs at these places, and return their weighted tardiness."""
    cost = 0.0
    for k in range(first, last + 1):
        job = order[k]
        end = fluid.earliest[job]
        for group in range(fluid.work.shape[1]):
            done = fluid.done[k, group] + fluid.work[job, group]
            fluid.done[k + 1, group] = done
            end = max(end, done + fluid.tail[job, group])
        fluid.ends[job] = end
        cost += fluid.weight[job] * max(0.0, end - fluid.due[job])
    return cost


def _work_and_leads(problem: Problem) -> tuple[Any, Any]:
    """Tabulate each dated job's time on each busy group of machines, and the least time from there to its end.

    Machines that are options of one operation form a group. An operation counts with its shortest option.
    """
    group = _groups(problem)
    owner, lead = problem.owners
    shortest = np.flatnonzero(problem.option_duration == problem.shortest[problem.option_owner])
    is_counted = np.zeros(len(problem.options), np.bool_)
    is_counted[shortest[np.unique(problem.option_owner[shortest], return_index=True)[1]]] = True
    holdings = problem.holdings
    option = owners(holdings.start)
    taken = is_counted[option] & (owner[problem.option_owner[option]] != NONE)
    option = option[taken]
    operation = problem.option_owner[option]
    on_group = group[holdings.machine[taken]]
    capacity = np.maximum(np.bincount(group, problem.capacity * _open_shares(problem)), 1e-9)
    time = problem.option_duration[option] * holdings.units[taken] / capacity[on_group]
    by_workload = np.argsort(-np.bincount(on_group, time, len(capacity)), kind="stable")
    column = np.argsort(by_workload)[on_group]
    is_busy = column < _GROUPS
    cells = owner[operation[is_busy]], column[is_busy]
    work = np.zeros((len(problem.dated), min(_GROUPS, len(capacity))))
    np.add.at(work, cells, time[is_busy])
    leads = np.full(work.shape, np.inf)
    np.minimum.at(leads, cells, lead[operation[is_busy]])
    return work, np.where(np.isinf(leads), -np.inf, leads)


def _groups(problem: Problem) -> Ints:
    """Number each machine's group."""
    machine = problem.option_machine
    first = machine[problem.option_start[:-1]][problem.option_owner]
    joined = (machine != NONE) & (first != NONE)
    ones, others = machine[joined], first[joined]
    return ints(strong_components(len(problem.machines), np.append(ones, others), np.append(others, ones)))


def _open_shares(problem: Problem) -> Floats:
    """Compute the share of the time in which each machine is open, over about the time that its work takes."""
    span = max(1, int(problem.earliest_ends.max()), int(problem.shortest.sum()) // max(1, len(problem.machines)))
    return np.array([problem.clocks.machine_hours(m).worked_by(span) / span for m in range(len(problem.machines))])
