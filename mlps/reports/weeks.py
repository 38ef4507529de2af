"""Compare each machine's workload with its capacity, week by week."""

from datetime import date, datetime, timedelta
from typing import NamedTuple

import numpy as np

from instances.model.array_hours import Times, micros
from instances.schedules.numbering import natural
from instances.times import MICRO, tidy
from mlps.reports.analysis import Analysis
from mlps.reports.plan import PlanView

MOST_CELLS = 100_000
"""The number of machines times that of weeks is at most this."""


class Week(NamedTuple):
    """A week holds one machine's workload and capacity from one Monday to the next."""

    machine: str
    monday: date
    load: float
    """The workload counts work and setups, in the time when the machine is open."""
    capacity: float


def weeks_of(plan: PlanView) -> list[Week]:
    """List each machine's weeks, from that of a replan or of the start to the plan's end. Operators come last."""
    if not (plan.calendar and plan.makespan and plan.is_feasible):
        return []
    instance = plan.instance
    names = [name for name, machine in instance.all_machines.items() if not machine.unlimited]
    since = min(plan.changes.now, plan.makespan) if plan.changes else 0
    first, last = (moment.date() for moment in plan.calendar.to_dates(since, plan.makespan))
    first -= timedelta(first.weekday())
    count = min((last - first).days // 7 + 1, MOST_CELLS // max(1, len(names)))
    mondays = [first + timedelta(7 * k) for k in range(count + 1)]
    edges = [max(0, plan.calendar.to_time(datetime.combine(day, datetime.min.time()))) for day in mondays]
    weeks = []
    for name in sorted(names, key=lambda name: (name in instance.operators, natural(name))):
        for w, workload in enumerate(_workloads(plan.analysis, name, micros(edges))):
            capacity = plan.analysis.capacity(name, edges[w], edges[w + 1])
            weeks.append(Week(name, mondays[w], tidy(workload), tidy(capacity)))
    return weeks


def _workloads(analysis: Analysis, name: str, edges: Times) -> list[float]:
    """Sum a machine's work between each edge and the next. A setup counts in the week in which its operation starts."""
    row, _, place = analysis.holds[name]
    own = row[place == 0]
    week = edges.searchsorted(analysis.starts[own], "right")
    setups = np.bincount(week, analysis.setup_times[own].astype(float), len(edges) + 1)[1:-1]
    return ((analysis.work_between(name, edges) + setups) / MICRO).tolist()
