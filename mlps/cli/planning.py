"""These commands answer a planner's questions."""

from pathlib import Path
from typing import Annotated, Any

import typer

import mlps
from mlps.cli import inputs, outputs
from mlps.cli import options as o

Spread = Annotated[str, o.flag("LOW,HIGH", "Each time is multiplied by a factor from this range.")]


@o.with_flags(o.INSTANCE_DOUBTS, o.SCHEDULE_DOUBTS)
def quote(
    instance: o.InstancePath,
    schedule: o.SchedulePath,
    item: Annotated[str, o.flag("NAME", "What is asked for.")],
    quantity: Annotated[float, o.flag("N", "How many.")],
    now: o.Now,
    due: Annotated[str | None, o.flag("T", "Also say what meeting this date costs the other orders.")] = None,
    confidence: Annotated[float | None, o.flag("P", "Give the date that holds so often, such as 0.9.")] = None,
    spread: Spread = "0.8,1.5",
    actuals: o.Actuals = None,
    time_limit: o.TimeLimit = None,
    workers: Annotated[int | None, o.flag("N", "Threads, for --due.  [default: all usable cores]")] = None,
    json: o.Json = False,
    **flags: Any,
) -> None:
    """Say when a further order could be promised, with no other made late."""
    from planning.timing import as_moment

    plant = inputs.read_instance(instance, flags)
    old = inputs.read_old_plan(plant, schedule, actuals, flags)
    moment = as_moment(now, plant, flags["date_order"])
    wanted = None if due is None else as_moment(due, plant, flags["date_order"], "due")
    asked: dict[str, Any] = {"confidence": confidence, "spread": spread, "time_limit": time_limit, "workers": workers}
    outputs.show(mlps.quote(plant, old, item, quantity, moment, due=wanted, **asked), json)


@o.with_flags(o.INSTANCE_DOUBTS, o.SCHEDULE_DOUBTS)
def simulate(
    instance: o.InstancePath,
    schedule: o.SchedulePath,
    spread: Spread = "0.8,1.5",
    runs: Annotated[int, o.flag("N", "How often the plan is run.")] = 1000,
    seed: o.SeedFlag = 0,
    out: Annotated[list[Path] | None, o.flag("FILE", "Write .html, .json or .csv. Repeatable.")] = None,
    json: o.Json = False,
    **flags: Any,
) -> None:
    """Say how likely each order is to be on time, if times vary."""
    from mlps.api.simulating import SUFFIXES

    outputs.check(out or [], SUFFIXES, instance)
    _check_apart(out or [], [schedule])
    plant = inputs.read_beside_schedule(instance, flags)
    simulation = mlps.simulate(plant, inputs.read_and_note(plant, schedule, flags), spread=spread, runs=runs, seed=seed)
    faults = outputs.write_all(out or [], simulation.write)
    outputs.show(simulation, json)
    faults.raise_any()


def _check_apart(out: list[Path], plans: list[Path]) -> None:
    for path in out:
        if any(path.resolve() == plan.resolve() for plan in plans):
            raise mlps.InputError(f"{path}: this is one of the plans, which would be lost. Choose another name.")


def compare(
    plans: Annotated[list[Path], typer.Argument(metavar="PLAN PLAN...", help="As mlps wrote them: .json or .xlsx.")],
    out: Annotated[list[Path] | None, o.flag("FILE", "Write .html or .json. Repeatable.")] = None,
    json: o.Json = False,
) -> None:
    """Put plans side by side: their figures, and each order whose end differs."""
    from mlps.reports.comparison import SUFFIXES

    outputs.check(out or [], SUFFIXES)
    _check_apart(out or [], plans)
    comparison = mlps.compare(*plans)
    faults = outputs.write_all(out or [], comparison.write)
    outputs.show(comparison, json)
    faults.raise_any()
