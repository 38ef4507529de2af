"""Among the plans of equal tardiness, `delivery` wants room before due dates, few setups and loads, and few changes."""

import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import replace

import numpy as np

from heuristics.general_objectives import SUPPORT
from heuristics.general_objectives.annealing import anneal_costs
from heuristics.general_objectives.delivery import CHANGES, RESERVE, ROOM, TARDINESS, WASTE, Targets, TieBreaker
from instances.model.instance import Instance
from instances.model.links import Link
from instances.model.objective_parser import DELIVERY
from instances.model.past import Past
from instances.model.schedule import Schedule, ScheduledOperation
from instances.model.side_rules import Step
from instances.times import to_micro
from mlps.replanning import room
from mlps.running import interrupts
from mlps.running.cache import variants
from mlps.running.compiling import compile_now
from mlps.running.result import Result
from mlps.running.settings import Settings
from planning.progress.changes import resequenced
from planning.progress.lineage import lineage_of
from search import features
from search.arrays import NONE, ints, zeros
from search.objective import OVER_CAP
from search.problem import Problem
from search.run import Run
from search.solution import Solution, cost_of, to_schedule
from search.warm_start import from_schedule, outline_of
from validation.checker import Checker

BOUNDING = 0.3
"""A plan that stays as it is gets this share of the budget, for its bound."""
_WIDENING = 0.4
"""The method's own search for room gets at most this share of the budget."""
_ROOM, _WASTE = 0.35, 0.75
"""Annealing for room, and then for waste, gets these shares of what is left, if a later aim wants time too."""
_FINISHING = 3e-5
"""So many seconds for each operation are kept back to list and validate the plan."""


def takes(instance: Instance) -> bool:
    """Tell whether the ties of this instance can be broken, which they cannot under the rarer rules."""
    is_dated = any(job.due is not None and job.weight for job in instance.jobs)
    return is_dated and SUPPORT.takes(features.named(instance.features))


def is_unchanged(instance: Instance, plan: Schedule, margins: room.Margins) -> bool:
    """Tell whether a plan was made for `delivery` from these very inputs and margins, and is still feasible."""
    search = plan.search
    is_asked_alike = (search.objective, search.late_buffer is not None, search.buffer) == (DELIVERY, *margins)
    if not (is_asked_alike and search.lineage and search.lineage.has_same_inputs(lineage_of(instance, plan))):
        return False
    return not Checker(instance, plan, 0).violations()


def with_pins(instance: Instance, pins: Iterable[ScheduledOperation]) -> Instance:
    """Hold each of these steps to its machine and its times."""
    jobs = list(instance.jobs)
    links = list(instance.links)
    for job, step, machine, start, end in pins:
        j = instance.index[job]
        steps = list(jobs[j].operations)
        steps[step - 1] = replace(
            steps[step - 1], options=tuple(one for one in steps[step - 1].options if one.machine == machine)
        )
        jobs[j] = replace(jobs[j], operations=steps)
        links += [Link(None, (job, step, "start"), min=start), Link(None, (job, step, "end"), max=end)]
    return replace(instance, jobs=jobs, links=links) if links[len(instance.links) :] else instance


class Refinement:
    """A refinement improves plans by the aims that come after tardiness, within the budget of its settings."""

    def __init__(
        self,
        instance: Instance,
        settings: Settings,
        search: Callable[..., Result],
        dates: room.RoomDates,
        past: Past | None,
        *,
        progress: bool,
    ) -> None:
        """`search` takes an instance, settings, a start and a past."""
        self.instance = instance
        self.settings = settings
        self.dates = dates
        self.past = past
        self.interrupted = False
        self.evaluations = 0
        self._search = search
        self._progress = progress
        self._began = time.perf_counter()

    @property
    def seconds(self) -> float:
        """Return the seconds that it has taken, without compiling."""
        return time.perf_counter() - self._began

    def best(
        self,
        plans: Sequence[Schedule],
        old: Mapping[Step, ScheduledOperation] | None = None,
        *,
        saves_waste: bool = True,
    ) -> Schedule:
        """Return the best that can be made of these feasible plans. The `old` rows have the sequences to keep."""
        problem = Problem(self.instance, "tardiness", past=self.past, merge=False)
        timed = (from_schedule(problem, plan) for plan in plans)
        solutions = [one for one in timed if one and cost_of(problem, one) < OVER_CAP]
        if not solutions:
            return plans[0]
        breaker = self._breaker(problem, old, saves_waste=saves_waste)
        solutions += self._widened(breaker, min(solutions, key=breaker.values))
        solutions = self._annealed(breaker, solutions, has_waste=saves_waste and self._has_waste)
        solutions = _best_by(breaker, solutions, WASTE)
        if not old:
            return to_schedule(problem, min(solutions, key=breaker.lacking_reserve))
        schedules = (to_schedule(problem, one) for one in solutions)
        return min(schedules, key=lambda plan: len(resequenced(self.instance, old, plan)))

    @property
    def _has_waste(self) -> bool:
        return not {"setups", "batch"}.isdisjoint(self.instance.features)

    def _breaker(
        self, problem: Problem, old: Mapping[Step, ScheduledOperation] | None, *, saves_waste: bool
    ) -> TieBreaker:
        dates = zeros(problem.size, len(next(iter(self.dates.values()))))
        for j, job_dates in self.dates.items():
            dates[problem.job_last[j]] = [to_micro(date) // problem.tick for date in job_dates]
        targets = None
        if old:
            start, _, option, _ = outline_of(problem, Schedule(list(old.values())))
            targets = Targets(np.nan_to_num(start, posinf=0, neginf=0).astype(np.int64), ints(option).clip(NONE))
        return TieBreaker(problem, dates, targets, saves_waste=saves_waste)

    def _widened(self, breaker: TieBreaker, solution: Solution) -> list[Solution]:
        """Let the method search for the room that is lacking, if there is any to gain and time for it."""
        problem = breaker.problem
        if breaker.values(solution)[ROOM] <= breaker.least[ROOM] or not self._share(1).time_limit:
            return []
        plan = to_schedule(problem, solution)
        if not room.lacking(self.instance, plan, self.dates):
            return []
        before = self.seconds
        hurried = room.hurried(self.instance, plan, self.dates)
        result = self._search(hurried, self._share(_WIDENING), plan, past=self.past)
        self._began = time.perf_counter() - before - result.seconds
        self.interrupted = result.interrupted
        self.evaluations += result.evaluations
        wider = result.schedule and from_schedule(problem, result.schedule)
        return [wider] if wider and cost_of(problem, wider) < OVER_CAP else []

    def _share(self, share: float) -> Settings:
        """Return the settings with a share of the budget that is left."""
        left = self.settings.after(self.seconds + _FINISHING * self.instance.size, self.evaluations)
        return replace(left.part(share), objective="tardiness")

    def _annealed(self, breaker: TieBreaker, solutions: list[Solution], *, has_waste: bool) -> list[Solution]:
        """Anneal for each aim that is still open. Return all solutions. With an old plan, the first is that."""
        is_tight = breaker.values(solutions[0])[:WASTE] > tuple(breaker.least[:WASTE])
        is_settled = not breaker.old and breaker.values(min(solutions, key=breaker.values))[ROOM] <= breaker.least[ROOM]
        seeks_room = is_tight and not is_settled
        seeks_reserve = not breaker.old and breaker.lacking_reserve(min(solutions, key=breaker.values)) > 0
        if self.interrupted or not (seeks_room or has_waste or seeks_reserve) or not self._share(1).time_limit:
            return solutions
        before = self.seconds
        compile_now(variants([anneal_costs]), progress=self._progress)
        self._began = time.perf_counter() - before
        left = self._share(1)
        run = Run(
            breaker.problem,
            time_limit=left.time_limit,
            evaluations=left.evaluations,
            workers=left.workers,
            seed=left.seed,
        )
        try:
            with interrupts.allowed():
                if seeks_room:
                    best = min(solutions, key=breaker.values)
                    starts = [solutions[0], best] if breaker.old and best is not solutions[0] else [best]
                    solutions += breaker.improved(ROOM, starts, run, _ROOM if has_waste else _WASTE)
                if has_waste:
                    solutions += breaker.improved(WASTE, _best_by(breaker, solutions, ROOM)[:2], run, _WASTE)
                last = CHANGES if breaker.old else RESERVE
                solutions += breaker.improved(last, _best_by(breaker, solutions, WASTE)[:2], run, 1)
        except KeyboardInterrupt:
            self.interrupted = True
            run.stop()
        self.evaluations += run.spent
        return solutions


def _best_by(breaker: TieBreaker, solutions: list[Solution], aim: int) -> list[Solution]:
    """List the solutions that are the best by all aims up to this one."""
    values = [breaker.values(solution)[TARDINESS : aim + 1] for solution in solutions]
    return [solution for solution, value in zip(solutions, values, strict=True) if value == min(values)]
