"""A new plan should change the old one as little as it can."""

import math
from collections.abc import Callable, Sequence
from concurrent.futures import ThreadPoolExecutor
from functools import partial

from heuristics.replanning import annealing, sliding
from heuristics.replanning.stable_repair import StableRepair, TargetStarts
from instances.model.instance import Instance
from instances.model.objective_parser import first_part
from instances.model.objectives import completions, ranks_of
from instances.model.past import Past
from instances.model.schedule import Schedule
from instances.model.side_rules import Step
from mlps.running import interrupts
from mlps.running.cache import variants
from mlps.running.compiling import compile_now
from mlps.running.settings import Settings
from planning.progress.old_plan import OldPlan, has_moved
from search.objective import OVER_CAP
from search.problem import Problem
from search.run import Run
from search.solution import cost_of, to_schedule
from search.warm_start import from_schedule
from validation.checker import Checker

_RACE = 0.33
"""Each start is tried within this share of the time. The rest goes to the best."""
_MOST_WORKERS = 4


def warm_up(*, progress: bool) -> None:
    """Load the kernels that put operations back, and compile them if need be."""
    compile_now(variants([annealing.anneal, annealing.lay_out, sliding.delay, sliding.tidy_up]), progress=progress)


class Stabiliser:
    """A stabiliser puts operations back where the old plan had them.

    What is firm comes first, then the objective, and then the number of moves.
    """

    def __init__(self, instance: Instance, old: OldPlan, firm: set[Step], settings: Settings) -> None:
        self.instance = instance
        self.old = old
        self.firm = firm
        self.settings = settings
        self.is_dated = first_part(settings.objective) == "tardiness"
        """Under tardiness, an order's slack is worth more than the moves that it could spare."""
        latest = _half_the_slack(instance, old) if self.is_dated else {}
        self.wanted = TargetStarts(instance, settings.objective, old.past, old.ahead, firm, latest)
        self.interrupted = False
        self.is_out_of_time: Callable[[], bool] = lambda: False

    def repaired(self) -> Schedule | None:
        """Repair the old plan: put each step off as far as it must be, and new steps last. Return None if that fails.

        Timing it anew may take a batch apart, so a plan with batches is first tried as it stands.
        """
        if "batch" in self.instance.features:
            standing = Schedule([*self.old.past.begun, *self.old.ahead.values()])
            is_ahead = all(entry.start >= self.old.past.now for entry in self.old.ahead.values())
            if is_ahead and not Checker(self.instance, standing, 0).certain_violations():
                return standing
        moments = {entry.start for entry in self.old.ahead.values()}
        problem = Problem(self.instance, past=self.old.past, moments=moments)
        solution = from_schedule(problem, self.old.schedule, shift_left=False)
        return to_schedule(problem, solution) if solution and cost_of(problem, solution) < OVER_CAP else None

    def value(self, plan: Schedule) -> tuple[float, ...]:
        """Return the value of each part of the objective."""
        return ranks_of(self.instance, plan, self.settings.objective)

    def moved(self, plan: Schedule) -> set[Step]:
        """Return the steps that the plan has moved from where the old one had them."""
        ahead = self.old.ahead
        return {entry.key for entry in plan if entry.key in ahead and has_moved(ahead[entry.key], entry)}

    def rank(self, plan: Schedule) -> tuple[int, int, tuple[float, ...], int]:
        """Rank a plan by its moved pinned steps, its moved firm steps, its value and all its moves. Less is better."""
        moved = self.moved(plan)
        return len(moved & self.old.pinned), len(moved & self.firm), self.value(plan), len(moved)

    def steadied(self, starts: Sequence[Schedule], goal: Schedule, seconds: float) -> Schedule:
        """Return the best plan that annealing makes of the starts. It aims for the value of `goal` and no better."""
        best = min(starts, key=self.rank)
        if not seconds or self.interrupted or (not self.moved(best) and self.value(best) <= self.value(goal)):
            return best
        run = Run(self.wanted.problem, time_limit=seconds, seed=self.settings.seed)
        best = self._annealed(starts, goal, run, _RACE)
        if run.over or run.remaining < run.seconds / 4 or not self.moved(best):
            return best
        return self._annealed([best] * min(self.settings.workers, _MOST_WORKERS), goal, run, 1)

    def _annealed(self, starts: Sequence[Schedule], goal: Schedule, run: Run, share: float) -> Schedule:
        """Anneal each start within a share of the run's time, and return the best plan.

        Taking the plans off the timetables again takes about as long as laying them out, so that much is kept back.
        """
        asked = run.seconds
        searches = [self._repair(start, goal) for start in starts]
        workers = self.settings.workers
        began = run.seconds
        turn = share * max(0, run.remaining - (run.seconds - asked)) / math.ceil(len(searches) / workers)
        ends = [began + turn * (k // workers + 1) for k in range(len(searches))]
        self._run_all(run, [partial(search.search, run, k, ends[k], share) for k, search in enumerate(searches)])
        return min([*(self._finished(search) for search in searches), *starts], key=self.rank)

    def tidied(self, plan: Schedule, *, advances: bool = True) -> Schedule:
        """Put operations back until none could go back alone with the objective no worse."""
        while True:
            tidy = self._finished(self._repair(plan, plan), advances=advances)
            if self.value(tidy) >= self.value(plan):
                return tidy if self.rank(tidy) <= self.rank(plan) else plan
            plan = tidy

    def with_firm_steps(self, plan: Schedule, until: float) -> Past | None:
        """Make a past in which the firm steps kept before `until` have begun, with all they wait for or are tied to.

        Return None if those steps need others between them, for their setups.
        """
        moved = self.moved(plan)
        firm = (entry for entry in plan if entry.key in self.firm and entry.key not in moved and entry.start < until)
        kept = dict.fromkeys(self.instance.index, 0)
        for entry in (*self.old.past.begun, *firm):
            kept[entry.job] = max(kept[entry.job], entry.step)
        self._keep_awaited_and_tied(kept)
        begun = Schedule([entry for entry in plan if entry.step <= kept[entry.job]])
        return None if Checker(self.instance, begun, 0).clashes() else self.old.past._replace(begun=begun)

    def _keep_awaited_and_tied(self, kept: dict[str, int]) -> None:
        """Raise each job's count of kept steps, to cover the steps that kept ones wait for or are tied to."""
        instance = self.instance
        is_awaited = [False] * len(instance.jobs)
        for j in reversed(instance.order):
            job = instance.jobs[j]
            steps = job.operations
            count = kept[job.id]
            while 0 < count < len(steps) and (steps[count - 1].blocks or steps[count].max_wait is not None):
                count += 1
            kept[job.id] = len(steps) if is_awaited[j] else count
            if is_awaited[j] or count:
                for other in instance.waits_for[j]:
                    is_awaited[other] = True

    def _repair(self, start: Schedule, goal: Schedule) -> StableRepair:
        """Lay out `start` for a repair that aims at the value of `goal`."""
        repair = StableRepair(self.wanted, goal)
        repair.plan.load(start)
        return repair

    def _finished(self, repair: StableRepair, *, advances: bool = True) -> Schedule:
        """Tidy up the repair's plan, and return it as a schedule."""
        repair.plan.tidy_up(self.is_out_of_time, advances=advances)
        return repair.plan.schedule()

    def _run_all(self, run: Run, tasks: Sequence[Callable[[], None]]) -> None:
        """Run the tasks on the workers' threads. Ctrl-C or an error stops the run."""
        with ThreadPoolExecutor(self.settings.workers) as pool:
            futures = [pool.submit(task) for task in tasks]
            try:
                with interrupts.allowed():
                    for future in interrupts.as_completed(futures):
                        future.result()
            except KeyboardInterrupt:
                self.interrupted = True
                run.stop()
            except Exception:
                run.stop()
                raise


def _half_the_slack(instance: Instance, old: OldPlan) -> dict[int, float]:
    """Find for each job with a due date the end that leaves it half of the slack that it had."""
    ends = zip(instance.jobs, completions(instance, old.schedule), strict=True)
    return {j: (max(end, old.past.now) + job.due) / 2 for j, (job, end) in enumerate(ends) if job.due is not None}
