"""Find the fewest moves from an old plan that reach a given value of the objective."""

import math
from collections.abc import Callable, Container, Mapping
from dataclasses import dataclass, field
from functools import cached_property

import numpy as np

from heuristics.replanning.annealing import anneal, lay_out
from heuristics.replanning.editing import EditableSchedule
from heuristics.replanning.moves import FIRM_WORTH
from instances.model.instance import Instance
from instances.model.objective_parser import names_in
from instances.model.objectives import DEFINITIONS, EARLY, Target, completions, targets
from instances.model.past import Past
from instances.model.schedule import Schedule, ScheduledOperation
from instances.model.side_rules import Step
from instances.times import to_micro
from search.arrays import NEVER, NONE, Flags, ints
from search.features import COSTS, Feature
from search.objective import features_of, objective_of
from search.problem import Problem
from search.run import Run

_FEWEST_MOVES, _MOST_MOVES = 300, 1500
"""A search makes so many moves for each free operation, if time allows. With no time limit it makes the fewest."""
_SLICE = np.full(300, NONE)
"""One call of the kernel makes these moves, all at random."""
_SWEEP_EVERY = 16
"""Once in so many slices, every operation is offered its target."""
_HOT, _COLD = 1.2, 0.33
"""These temperatures are in moved operations."""
_WITHIN_BUDGET = 1e4
"""A search that begins within the budget pays this many times more for leaving it."""
_DEARER, _CHEAPER = 1.1, 1.03
"""By these factors the price of lateness changes after each slice, so that the search keeps near the budget."""


@dataclass(frozen=True)
class TargetStarts:
    """The target starts say what a new plan should keep of the old one."""

    instance: Instance
    objective: str
    past: Past
    starts: Mapping[Step, ScheduledOperation]
    firm: Container[Step]
    """These stay on target even at a cost to the objective."""
    latest: Mapping[int, float] = field(default_factory=dict)
    """By its place, a job is put off no further than this to spare moves, even if it is due later."""

    @cached_property
    def problem(self) -> Problem:
        """Build the problem, with a tick so fine that every new plan is in whole ticks of it."""
        times = {time for entry in (*self.past.begun, *self.starts.values()) for time in (entry.start, entry.end)}
        dues = {job.due for job in self.instance.jobs if job.due is not None}
        return Problem(self.instance, merge=False, moments={self.past.now, *times, *dues})


class StableRepair:
    """A stable repair anneals a feasible schedule towards the fewest moves, at a value no worse than a goal's."""

    def __init__(self, wanted: TargetStarts, goal: Schedule) -> None:
        """Under an objective that is a maximum, each job has a deadline, and the budget for lateness is 0.

        Under any but the regular ones, no job may end later than it does in the goal, or is due.
        """
        problem = wanted.problem
        done = completions(wanted.instance, goal)
        features = features_of(wanted.objective)
        rows = _dated(wanted, done) if features & COSTS else _weighted(wanted, names_in(wanted.objective)[0])
        rows = [(j, min(due, max(done[j], wanted.latest.get(j, due))), weight) for j, due, weight in rows]
        last = problem.job_last[ints(j for j, *_ in rows)]
        unit = math.gcd(*(to_micro(weight) for *_, weight in rows))
        due = ints(to_micro(due) // problem.tick for _, due, _ in rows)
        end = ints(to_micro(done[j]) // problem.tick for j, *_ in rows)
        if features == {Feature.MAKESPAN}:
            due += (end - due).max(initial=0)
        objective = objective_of(problem.size, last, due, ints(to_micro(weight) // unit for *_, weight in rows))
        self.plan = EditableSchedule(problem, objective, {entry.key for entry in wanted.past.begun}, wanted.past.now)
        self.plan.set_targets(wanted.starts, wanted.firm)
        self.plan.operations["is_fixed"] |= _sets_the_cost(self.plan, features) & self.plan.is_real
        self.plan.state.budget = objective.weight[last].astype(float) @ np.maximum(0, end - due)
        deadline = np.full(problem.size, NEVER // 2)
        deadline[last] = np.maximum(due, end)
        self.plan.operations["latest"] = problem.latest_ends(deadline) - problem.shortest
        self._free, self._goal_end = problem.size - len(wanted.past.begun), self.plan.ticks(max(done))

    def search(self, run: Run, stream: int, until: float, share: float = 1) -> None:
        """Anneal the plan last loaded, for a `share` of the moves or until the run's clock shows `until` seconds."""
        table = self.plan.table
        state = self.plan.state
        began = run.seconds
        table.seed[0] = run.generator(stream).integers(2**63)
        state.best_firm_moved = NEVER
        cheapest = 1 / state.scale / max(1, table.shop.objective.weight.max())
        if state.late <= state.budget:
            cheapest *= _WITHIN_BUDGET
        state.price = cheapest
        each = min(_MOST_MOVES, _FEWEST_MOVES + 3 * self._free) if until < math.inf else _FEWEST_MOVES
        slices = math.ceil(share * each * self._free / len(_SLICE))
        horizon = max(self._goal_end, *table.operations["end"])
        anneal(table, ints(()))
        for k in range(slices):
            is_perfect = not (state.best_firm_moved or state.best_excess or state.best_moved)
            if is_perfect or run.over or run.seconds >= until:
                break
            state.temperature = _HOT * (_COLD / _HOT) ** max(k / slices, (run.seconds - began) / (until - began))
            if k % _SWEEP_EVERY == 0 and state.late <= state.budget:
                self._sweep_back(int(1.2 * horizon), lambda: run.over or run.seconds >= until)
            anneal(table, _SLICE)
            excess = state.late - state.budget
            price = state.price * (_DEARER if excess > 0 else 1 / _CHEAPER)
            state.price = min(max(price, cheapest), FIRM_WORTH / max(1, excess) / 100)
        lay_out(table, table.best)

    def _sweep_back(self, horizon: int, is_over: Callable[[], bool]) -> None:
        """With the moved operations out of the way, each is offered its target, the earliest first."""
        plan = self.plan
        target = self.plan.operations["target"]
        plan.operations["floats"] = False
        plan.delay(horizon, sweeps=2)
        plan.operations["floats"] = ~plan.is_real
        order = np.argsort(target, kind="stable")
        moves = np.repeat(order[target[order] != NONE], 2)
        for first in range(0, len(moves), len(_SLICE)):
            if not is_over():
                anneal(plan.table, moves[first : first + len(_SLICE)])


def _weighted(wanted: TargetStarts, name: str) -> list[Target]:
    """List the jobs that have a weight under the named objective."""
    return [(j, due, weight) for j, due, weight in targets(wanted.instance, name) if weight]


def _dated(wanted: TargetStarts, done: list[float]) -> list[Target]:
    """Date each job that counts, earliness apart, by the latest end that costs no more than in the goal."""
    latest: dict[int, float] = {}
    for name in names_in(wanted.objective):
        if DEFINITIONS[name].kind == EARLY:
            continue
        for j, due, _ in _weighted(wanted, name):
            latest[j] = min(latest.get(j, math.inf), max(done) if name == "makespan" else max(due, done[j]))
    return [(j, due, 1) for j, due in latest.items()]


def _sets_the_cost(plan: EditableSchedule, features: set[Feature]) -> Flags:
    """Flag the operations whose move could add setups or earliness, which the annealing does not see."""
    problem = plan.problem
    is_costly = plan.may_be_set_up & (Feature.SETUP_TIME in features)
    if Feature.EARLINESS in features:
        jobs = [j for j, job in enumerate(problem.instance.jobs) if job.due is not None]
        is_end = np.isin(np.arange(problem.size), problem.job_last[jobs])
        for before, after, _ in problem.arcs(backwards=True):
            is_end[before] |= is_end[after] and problem.is_milestone[after]
        is_costly |= is_end
    return is_costly
