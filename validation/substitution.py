"""A second opinion: put the schedule's values into the paper's MILP, and evaluate every row."""

from typing import Any

import pyomo.environ as pyo

from instances.errors import InputError, printable
from instances.model import Instance
from instances.objectives import completions
from instances.schedule import Schedule
from instances.times import MICRO, show
from mlps_models.milp.layout import Layout
from mlps_models.milp.model import build
from mlps_models.milp.values import write_values
from search.problem import Problem
from validation.violations import Substitution, Violation, equation

_UNPLACEABLE = ("missing", "repeated", "unknown", "machine", "duration", "cycle")


def substitute(instance: Instance, schedule: Schedule, known: list[Violation], slack: float) -> Substitution:
    if any(violation.constraint in _UNPLACEABLE for violation in known):
        raise InputError("it needs each operation once, on one of its options.")
    problem = Problem(instance, merge=False)
    start, option = _values(problem, schedule)
    scale = problem.tick / MICRO
    layout = Layout(problem, "paper", scale, problem.horizon + int(max(map(abs, start)) / scale) + 1)
    model = build(layout)
    write_values(model, layout, start, option)
    rows = list(model.component_data_objects(pyo.Constraint))
    slack += layout.horizon * 1e-14  # M is added and taken away again
    broken = [(row, -min(row.lslack(), row.uslack())) for row in rows]
    return Substitution(len(rows), [_violation(layout, row, amount) for row, amount in broken if amount > slack])


def _values(problem: Problem, schedule: Schedule) -> tuple[list[float], list[int]]:
    given = {(entry.job, entry.step): entry for entry in schedule}
    done, start, option = completions(problem.instance, schedule), [], []
    for v, (j, step) in enumerate(zip(problem.job.tolist(), problem.first_step.tolist(), strict=True)):
        job, choice = problem.instance.jobs[j], 0
        if entry := given.get((job.id, step + 1)):
            misfit = [
                (entry.machine not in (None, m), abs(entry.end - entry.start - d), m != entry.machine)
                for m, d in job.operations[step].options
            ]
            choice = misfit.index(min(misfit))
        start.append(entry.start if entry else done[j])
        option.append(int(problem.option_start[v]) + choice)
    return start, option


def _violation(layout: Layout, row: Any, amount: float) -> Violation:
    problem, family, index = layout.problem, row.parent_component().name, row.index()
    operations = list(index) if isinstance(index, tuple) else [index]
    if family in ("no_overlap", "downtime"):
        operations = [layout.lanes[k].operation for k in operations[: 2 if family == "no_overlap" else 1]]
    levels = [int(problem.level[v]) for v in operations]
    steps = tuple((problem.instance.jobs[problem.job[v]].id, int(problem.first_step[v]) + 1) for v in operations)
    names = " and ".join(f"{printable(job)} step {step}" for job, step in steps)
    number = equation(family, *(levels if family == "no_overlap" else levels[-1:]))
    return Violation(family, number, steps, round(amount, 9), f"row {row.name}, for {names}, is off by {show(amount)}.")
