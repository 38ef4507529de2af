"""An outside solver's solution of our MILP becomes a schedule here, with its times cleaned of the solver's noise."""

import warnings
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace
from itertools import product
from pathlib import Path
from typing import Any

from instances.errors import InputError, located, notes_held_back
from instances.model.instance import Instance
from instances.model.objective_parser import OBJECTIVES
from instances.model.objectives import DEFINITIONS, TARDY, UNDATED
from instances.model.schedule import Schedule, StatedValue, reported
from instances.schedules.milp_files import MilpSolution
from instances.text.source import ReadOptions, Source
from instances.times import show
from mlps_models.milp.export import export_layout, open_model
from mlps_models.milp.layout import FORMULATIONS
from mlps_models.milp.model_files import model_bytes, read_model_file
from mlps_models.milp.names import Named
from mlps_models.milp.reading import Answer
from planning.progress.day_one import first_past
from search.solution import to_schedule
from search.warm_start import from_schedule
from validation.checker import Checker

_LEAST_NOISE = 5e-6
_OF_THE_MAKESPAN, _OF_THE_SHORTEST = 1e-4, 1e-2
"""A solver's tolerances may move a time by the lesser of these shares. More than that is a real overlap."""


def from_solution(instance: Instance, solution: MilpSolution, lp: Path | None, objective: str | None) -> Schedule:
    """Read a solver's file. `lp` is the model that it has solved, and `objective` that model's, if they are known."""
    if lp is not None:
        with located(str(lp)):
            model_file = read_model_file(Source(lp, ReadOptions()).text)
        objective = model_file.objective or objective
        if solution.is_numbered:
            solution = _named(solution, model_file.columns)
    elif solution.is_numbered:
        return _from_numbered(instance, solution, objective)
    objectives = [objective] if lp and objective else _objectives(instance, solution, objective)
    answer = _answer(instance, solution, objectives)
    schedule, noise = _cleaned(instance, answer, solution.digits)
    off = _distance(answer, schedule)
    notes = [f"This was read as {solution.solver}'s solution of the MILP."]
    if off > 1e-9:
        notes.append(f"Its times were off by up to {off:.2g}, which was put right with its orders and options.")
    stated = None
    if solution.objective is not None:
        is_open = not lp and any(name.startswith(("term(", "greatest(")) for name in solution.values)
        stated = StatedValue(solution.objective, tuple(objectives), off + _LEAST_NOISE, solution.is_early, is_open)
    faults = [*answer.wrong_orders(noise), *_short_makespan(solution, schedule, noise)]
    return reported(schedule, *notes, stated_value=stated, faults=tuple(faults))


def from_model(instance: Instance, model: Any) -> Schedule:
    """Read the schedule from a solved Pyomo model, and warn if it ends at the model's horizon."""
    names = getattr(model, "named", None)
    begun = {entry.key for entry in getattr(model, "begun", ())}
    steps = (((job.id, k), step) for job in instance.jobs for k, step in enumerate(job.operations, 1))
    options = {(*key, option.machine) for key, step in steps if key not in begun for option in step.options}
    if not isinstance(names, Named) or set(names.runs_on) != options:
        raise InputError("this Pyomo model is not one that milp_model made of this instance.")
    if any(start.value is None for start in model.start.values()):
        raise InputError("the model holds no solution. Solve it first, and see that the solver has found one.")
    values = {f"start({v})": start.value for v, start in model.start.items()}
    values |= {f"runs_on({k})": runs_on.value or 0 for k, runs_on in model.runs_on.items()}
    values |= {f"joins({j}_{k})": joins.value or 0 for (j, k), joins in model.joins.items()}
    solution = MilpSolution("Pyomo", values)
    schedule, _ = _cleaned(instance, _answer(instance, solution, [model.minimised]), solution.digits)
    if max((entry.end for entry in schedule), default=0) < model.horizon * (1 - 1e-6):
        return schedule
    warning = (
        f"The solution ends at the model's horizon, {show(model.horizon)}, and a better one may lie beyond it. "
        "Give milp_model a later horizon."
    )
    warnings.warn(warning, stacklevel=3)
    return reported(schedule, warning)


def _named(solution: MilpSolution, columns: list[str]) -> MilpSolution:
    if solution.values.keys() != set(map(str, range(1, len(columns) + 1))):
        raise InputError(f"the solution has {len(solution.values):,} columns, and the model {len(columns):,}.")
    values = {name: solution.values[str(k)] for k, name in enumerate(columns, 1)}
    return solution._replace(values=values, is_numbered=False)


def _from_numbered(instance: Instance, solution: MilpSolution, objective: str | None) -> Schedule:
    """Name the columns by each export that has as many, and return the first reading that is feasible.

    If none is, the model may have had parameters. So the first reading stands only if its own variables agree.
    """
    readings = []
    for named, its_objective in _namings(instance, solution, objective):
        with suppress(InputError):
            schedule = from_solution(instance, named, None, its_objective)
            violations = Checker(instance, schedule, 0).certain_violations()
            if not violations:
                return schedule
            readings.append((len(violations), schedule))
    if readings and min(count for count, _ in readings) <= 1 + instance.size // 4:
        return min(readings, key=lambda reading: reading[0])[1]
    raise InputError(
        f"the solution only numbers its {len(solution.values):,} columns, and they do not fit this instance's MILP "
        "with the default parameters. Name the model that was solved with --lp FILE."
    )


def _namings(instance: Instance, solution: MilpSolution, objective: str | None) -> Iterator[tuple[MilpSolution, str]]:
    objectives = dict.fromkeys(filter(None, (objective, instance.objective)))
    for its_objective, formulation in product(objectives, FORMULATIONS):
        with notes_held_back():
            layout = export_layout(instance, formulation, its_objective, None, first_past(instance))
            model = open_model(layout, its_objective)
        for suffix in (".lp", ".mps"):
            columns = read_model_file(model_bytes(model, layout, its_objective, suffix).decode()).columns
            if len(columns) == len(solution.values):
                yield _named(solution, columns), its_objective


def _objectives(instance: Instance, solution: MilpSolution, asked: str | None) -> list[str]:
    """List the objectives that a model with these variables may have had, the likeliest first."""
    families = {name.partition("(")[0] for name in solution.values}
    if "late" in families:
        fitting = [name for name in OBJECTIVES if DEFINITIONS[name] == (TARDY, False)]
    elif families & {"term", "greatest"} or not solution.objective:
        fitting = list(OBJECTIVES)
    else:
        fitting = ["makespan", "max-tardiness", "setup-time", "loads"]
    is_dated = any(job.due is not None for job in instance.jobs)
    possible = [name for name in fitting if is_dated or name in UNDATED]
    own = [instance.objective] if instance.objective != "makespan" else []
    return list(dict.fromkeys([*filter(None, [asked]), *own, *possible]))


def _answer(instance: Instance, solution: MilpSolution, objectives: list[str]) -> Answer:
    """Read the values against the model's numbering. Only max-tardiness has one of its own, with more operations."""
    faults = []
    for objective in dict.fromkeys(name if "max-tardiness" in name else "makespan" for name in objectives):
        layout = export_layout(instance, "tight", objective, None, first_past(instance))
        try:
            return Answer(layout, solution.values, omits_zeros=solution.omits_zeros)
        except InputError as error:
            faults.append(error)
    raise faults[0]


def _cleaned(instance: Instance, answer: Answer, digits: int) -> tuple[Schedule, float]:
    """Return the first schedule within the solver's noise that is feasible, or else its own, with that noise."""
    stated = answer.schedule(_LEAST_NOISE)
    makespan = max((entry.end for entry in stated), default=0)
    shortest = min((entry.end - entry.start for entry in stated if entry.end > entry.start), default=0)
    printing = makespan * 5 * 10.0**-digits
    noise = _LEAST_NOISE + printing + min(_OF_THE_MAKESPAN * makespan, _OF_THE_SHORTEST * shortest)
    for schedule in _tidied(answer, noise):
        if _distance(answer, schedule) <= 2 * noise and not Checker(instance, schedule, 0).certain_violations():
            return schedule, noise
    return stated, noise


def _tidied(answer: Answer, noise: float) -> Iterator[Schedule]:
    """Yield the solver's times rounded ever more coarsely, and then its orders timed anew from just before them."""
    rounding = _LEAST_NOISE
    while rounding < 10 * noise:
        yield answer.schedule(min(rounding, noise))
        rounding *= 10
    problem = answer.layout.problem
    stated = answer.schedule(0)
    lowered = Schedule([replace(entry, start=entry.start - noise, end=entry.end - noise) for entry in stated])
    for solution in (from_schedule(problem, stated), from_schedule(problem, lowered, shift_left=False)):
        if solution:
            yield to_schedule(problem, solution)


def _distance(answer: Answer, schedule: Schedule) -> float:
    """Measure how far a schedule's starts are from the solver's."""
    starts = {entry.key: entry.start for entry in schedule}
    return max((abs(starts[step] - answer.starts[v]) for v, step in answer.steps.items()), default=0)


def _short_makespan(solution: MilpSolution, schedule: Schedule, noise: float) -> Iterator[str]:
    """Say so if the variable makespan is below the schedule's end."""
    end = max((entry.end for entry in schedule), default=0)
    stated = solution.values.get("makespan", 0 if solution.omits_zeros else end)
    if stated < end - 2 * noise:
        yield f"the variable makespan is {show(stated)}, but the schedule ends at {show(end)}."
