"""A replanner searches for the objective, and then for the plan that changes the old one least."""

import time
from collections.abc import Callable
from dataclasses import replace

from instances.errors import note
from instances.model.objective_parser import DELIVERY
from instances.model.past import Past
from instances.model.schedule import Schedule
from instances.model.side_rules import Step
from instances.times import brief
from mlps.replanning import delivery, just_in_time, promises
from mlps.replanning.room import RoomDates
from mlps.replanning.stability import Stabiliser
from mlps.running.result import Result
from mlps.running.settings import Settings
from planning.progress.old_plan import reported_blocking

_SEARCHING = 0.7
"""This share of the time limit goes to the objective. The rest goes to moving less."""
_PASS = 2e-5
"""One pass through a plan, to repair, tidy or validate it, takes so many seconds for each operation."""
_OVERRUN = 0.5
"""The time limit may be passed by so many seconds to put operations back. So a small plan always has that."""


def replanner_for(stabiliser: Stabiliser, search: Callable[..., Result], began: float) -> "Replanner":
    """Make a replanner. If it finds no plan, try again with reported parts allowed to stay through a downtime."""
    instance, old = stabiliser.instance, stabiliser.old
    replanner = Replanner(stabiliser, search, began)
    result = replanner.first_result
    if result.schedule is None and not result.interrupted and reported_blocking(instance, old):
        old = old._replace(past=old.past._replace(parts_may_stay=True))
        return Replanner(Stabiliser(instance, old, stabiliser.firm, stabiliser.settings), search, replanner.began)
    return replanner


class Replanner:
    """A replanner shares the time limit between the search for the objective and putting operations back."""

    def __init__(self, stabiliser: Stabiliser, search: Callable[..., Result], began: float) -> None:
        """Search for the objective alone, which also gives the bound."""
        self.stabiliser = stabiliser
        self.settings = stabiliser.settings
        self.began = began
        self._search = search
        self._pass = _PASS * stabiliser.instance.size
        share = _SEARCHING / 2 if stabiliser.firm else _SEARCHING
        self.first_result = self._searched(share, stabiliser.old.schedule, stabiliser.old.past)
        stabiliser.is_out_of_time = lambda: self._is_large and not self._has_time_for(1)

    def clock(self) -> float:
        """Return the seconds that count against the time limit so far."""
        return time.perf_counter() - self.began

    def plan(self, frozen_until: float) -> Schedule | None:
        """Make the plan that keeps the firm steps and moves the fewest others, or return None if there is no plan.

        Only frozen steps are worth passing the time limit for.
        """
        stabiliser = self.stabiliser
        searched = self.first_result.schedule
        if searched is not None and not stabiliser.firm and self._is_large and not self._has_time_for(3):
            note("The time limit left no room to put operations back. With more time, fewer may move.")
            return searched
        repaired = stabiliser.repaired()
        starts = [plan for plan in (repaired, searched) if plan is not None]
        if not starts:
            return None
        goal = min(starts, key=stabiliser.value)
        if goal is repaired and stabiliser.is_dated and not stabiliser.firm:
            return stabiliser.tidied(goal)  # Its steps slide, and no order gives up its slack to spare them that.
        seconds = self._left(0.3 if stabiliser.firm else 1) if self._has_time_for(5) else 0.0
        best = stabiliser.steadied(starts, goal, seconds)
        if stabiliser.firm and stabiliser.value(best) > stabiliser.value(goal) and not stabiliser.interrupted:
            best = self._improved_behind_firm_steps(best, frozen_until)
        return stabiliser.tidied(best)

    def _improved_behind_firm_steps(self, plan: Schedule, frozen_until: float) -> Schedule:
        """Search for the objective again, as if the firm steps had begun, and then put operations back."""
        stabiliser = self.stabiliser
        starts = [plan]
        if past := stabiliser.with_firm_steps(plan, frozen_until):
            behind = self._searched(0.6, plan, past).schedule
            if behind is not None:
                starts.append(behind)
        return stabiliser.steadied(starts, min(starts, key=stabiliser.value), self._left(1))

    def refined(
        self, frozen_until: float, dates: RoomDates, settings: Settings, *, keeps_promises: bool, progress: bool
    ) -> Schedule | None:
        """Make the plan with the most room, then the least waste and change, within the budget of the `settings`."""
        stabiliser = self.stabiliser
        instance, old = stabiliser.instance, stabiliser.old
        plans = [self.plan(frozen_until)] if stabiliser.firm else [stabiliser.repaired(), self.first_result.schedule]
        if not (starts := [plan for plan in plans if plan is not None]):
            return None
        best = min(starts, key=stabiliser.value)
        if keeps_promises and (kept := self.with_promises_kept(best)) is not best:
            starts = [kept]
            best = kept
        if keeps_promises and any(stabiliser.value(best)) and (ends := self._promised_ends()):
            instance = instance if promises.harmed(instance, best, ends) else promises.guarded(instance, ends)
        if stabiliser.interrupted:
            return best
        held = stabiliser.firm - stabiliser.moved(best)
        instance = delivery.with_pins(instance, (entry for entry in best if entry.key in held))
        before = self.clock()
        left = settings.after(before, self.first_result.evaluations)
        refinement = delivery.Refinement(instance, left, self._search, dates, old.past, progress=progress)
        plan = refinement.best(starts, old.to_do, saves_waste=settings.objective == DELIVERY)
        self.began = time.perf_counter() - before - refinement.seconds
        stabiliser.interrupted |= refinement.interrupted
        return min(plan, best, key=stabiliser.value)

    def _promised_ends(self) -> dict[str, float]:
        """Give the latest end of each order, if there are new orders that should make no other later."""
        instance, old = self.stabiliser.instance, self.stabiliser.old
        new = {} if self.stabiliser.firm else promises.new_orders(instance, old)
        return new and promises.planned_ends(instance, old.schedule, new) | new

    def with_promises_kept(self, plan: Schedule) -> Schedule:
        """Prefer a plan with an ERP's new orders all in time and no other order made later, if one is found."""
        stabiliser = self.stabiliser
        instance, old = stabiliser.instance, stabiliser.old
        ends = self._promised_ends()
        if stabiliser.interrupted or not promises.harmed(instance, plan, ends):
            return plan
        new = promises.new_orders(instance, old)
        promised = {job: end for job, end in ends.items() if job not in new}
        start = stabiliser.repaired()
        if start is None:
            return plan
        fitted = promises.fit_in(instance, old, start, promised, new, max(_OVERRUN, self._left(1))).plan
        if promises.harmed(instance, fitted, ends):
            return plan
        least = stabiliser.value(plan)
        if least < stabiliser.value(fitted):
            note(f"No order is made later for the new ones. If some were, the tardiness could be {brief(least[0])}.")
        keeper = Stabiliser(promises.guarded(instance, ends), old, set(), self.settings)
        return keeper.tidied(keeper.steadied([fitted], fitted, min(1, self._left(1))))

    def timed_late(self, plan: Schedule, moved: set[Step], dates: RoomDates, *, all_steps: bool) -> Schedule:
        """Start steps as late as they can go: all steps that are not firm, or only those that have moved."""
        stabiliser = self.stabiliser
        old = stabiliser.old
        held = stabiliser.firm if all_steps else old.ahead.keys()
        kept = (held - moved) | {entry.key for entry in old.past.begun}
        plan = just_in_time.timed(stabiliser.instance, plan, self.settings.objective, dates, kept)
        return plan if all_steps else stabiliser.tidied(plan, advances=False)

    @property
    def _is_large(self) -> bool:
        """Tell whether a pass through the plan takes long enough to watch the clock for."""
        return self._pass > _OVERRUN / 10

    def _has_time_for(self, passes: int) -> bool:
        return self.clock() + passes * self._pass <= self.settings.time_limit + _OVERRUN

    def _left(self, share: float) -> float:
        """Return a share of the seconds that are left. Two passes are kept back, to tidy up and to validate."""
        return share * max(0.0, self.settings.time_limit - self.clock() - 2 * self._pass)

    def _searched(self, share: float, start: Schedule, past: Past) -> Result:
        """Search for a share of the time left. The clock stands still while the method is loaded or compiled."""
        before = self.clock()
        result = self._search(
            self.stabiliser.instance, replace(self.settings, time_limit=self._left(share)), start, past=past
        )
        self.began = time.perf_counter() - before - result.seconds
        self.stabiliser.interrupted |= result.interrupted
        return result
