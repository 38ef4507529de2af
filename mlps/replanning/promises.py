"""New orders are fitted in so that no other ends after both its due date and its planned end.

The search is the same each time, so a replan finds again what a quote has found.
"""

import time
from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

from instances.model.instance import Instance
from instances.model.job import Job
from instances.model.objectives import completions
from instances.model.schedule import Schedule
from mlps.running.settings import Settings
from mlps.running.supervising import search
from planning.mrp.pegging import Pegging
from planning.plant import as_plant
from planning.progress.old_plan import OldPlan

_EFFORT = 20_000_000
"""The search's moves times the operations that have not begun are at most this."""
_MOST_MOVES = 40_000
EXACT = 150
"""Up to so many operations that have not begun, it also tries to prove the earliest end."""
_PROVING = 2
"""The try at that proof takes at most so many seconds."""


class Fit(NamedTuple):
    """A fit is a plan that has the new orders in it."""

    plan: Schedule
    bound: float
    """With a single new order, this is a lower bound on its end."""


def new_orders(instance: Instance, old: OldPlan) -> dict[str, float]:
    """Return the due dates of the orders that the old plan did not have, by job."""
    if (pegging := as_plant(instance).pegging) is None or old.orders is None:
        return {}
    return {
        order.job: order.due for key, order in pegging.orders.items() if key not in old.orders and order.due is not None
    }


def planned_ends(instance: Instance, plan: Schedule, but: Collection[str]) -> dict[str, float]:
    """Return for each order the later of its due date and its end, except for the jobs in `but`.

    An order's job may have had steps in the plan, and have none now.
    """
    orders = {order.job for order in (as_plant(instance).pegging or Pegging()).orders.values()}
    ends = zip(instance.jobs, completions(instance, plan), strict=True)
    promised = {job.id: max(job.due or 0, end) for job, end in ends if job.id in orders and job.id not in but}
    for entry in plan:
        if entry.job in promised:
            promised[entry.job] = max(promised[entry.job], entry.end)
    return promised


def harmed(instance: Instance, plan: Schedule, promised: dict[str, float]) -> dict[str, float]:
    """Return the orders that end later than was promised, with their ends."""
    ends = completions(instance, plan)
    return {job: ends[instance.index[job]] for job, end in promised.items() if ends[instance.index[job]] > end}


def guarded(instance: Instance, promised: dict[str, float]) -> Instance:
    """Make the promised ends deadlines. A job keeps its own deadline if that is earlier."""
    return replace(instance, jobs=[_guarded_job(job, promised) for job in instance.jobs])


def _guarded_job(job: Job, promised: dict[str, float]) -> Job:
    limits = [end for end in (job.deadline, promised.get(job.id)) if end is not None]
    return replace(job, deadline=min(limits)) if limits else job


def fit_in(
    instance: Instance, old: OldPlan, start: Schedule, promised: dict[str, float], new: Collection[str], seconds: float
) -> Fit:
    """Search for a plan that keeps the promises, in which one new order ends earliest, or several are least late.

    If no such plan is found, the fit has the `start`.
    """
    began = time.perf_counter()
    jobs = []
    for job in (_guarded_job(job, promised) for job in instance.jobs):
        if job.id in new:
            jobs.append(job if len(new) > 1 else replace(job, due=0, weight=1))
        else:
            jobs.append(job if job.due is None else replace(job, due=None))
    hurried = replace(instance, jobs=jobs)
    size = instance.size - len(old.past.begun)
    moves = max(1, min(_MOST_MOVES, _EFFORT // (size + 1), 200 * size))
    result = search(hurried, Settings("tcea", seconds, moves, objective="tardiness"), start, past=old.past)
    left = seconds - (time.perf_counter() - began)
    if result.status == "feasible" and size <= EXACT and left > 0:
        proving = Settings("auto", min(left, _PROVING), objective="tardiness")
        exact = search(hurried, proving, result.schedule, past=old.past)
        result = exact if exact.status == "optimal" else replace(result, lower_bound=exact.lower_bound)
    return Fit(result.schedule or start, result.lower_bound)
