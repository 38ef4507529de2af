"""These commands check and draw a schedule from any solver, and check a certificate."""

from pathlib import Path
from typing import Annotated, Any

import typer

import mlps
from instances.errors import note
from mlps.cli import inputs, outputs
from mlps.cli import options as o


@o.with_flags(o.INSTANCE_DOUBTS, o.SCHEDULE_DOUBTS)
def validate(
    instance: o.InstancePath,
    schedule: o.SchedulePath,
    model: Annotated[bool, typer.Option("--model", help="Also evaluate each row of the MILP.")] = False,
    tolerance: o.Tolerance = 1e-6,
    objective: Annotated[str | None, o.flag("NAME", f"What the bound is on: {o.OBJECTIVES}.")] = None,
    time_limit: Annotated[float | None, o.flag("S", "Search for up to S seconds for a higher bound.")] = None,
    workers: Annotated[int | None, o.flag("N", "Threads for that search.  [default: all usable cores]")] = None,
    json: o.Json = False,
    **flags: Any,
) -> None:
    """Check any solver's schedule, and list every violation."""
    plant = inputs.read_beside_schedule(instance, flags)
    rows = inputs.read_schedule(plant, schedule, flags, objective)
    verdict = mlps.validate(
        plant, rows, tolerance=tolerance, model=model, objective=objective, time_limit=time_limit, workers=workers
    )
    outputs.show(verdict, json)
    raise typer.Exit(0 if verdict.feasible else 1)


@o.with_flags(o.INSTANCE_DOUBTS)
def verify(
    instance: o.InstancePath,
    certificate: Annotated[Path, typer.Argument(metavar="CERTIFICATE", help="As mlps solve --certificate writes it.")],
    bundle: Annotated[Path | None, o.flag("FOLDER", "Write the proof with a checker that needs no mlps.")] = None,
    json: o.Json = False,
    **flags: Any,
) -> None:
    """Check the proof of a bound."""
    verification = mlps.verify(inputs.read_instance(instance, flags), certificate, bundle=bundle)
    if verification and bundle:
        note(f"Wrote {bundle}. Check it there with: python -I check.py instance.json proof")
    outputs.show(verification, json)
    raise typer.Exit(0 if verification else 1)


@o.with_flags(o.INSTANCE_DOUBTS, o.SCHEDULE_DOUBTS)
def report(
    instance: o.InstancePath,
    schedule: o.SchedulePath,
    out: Annotated[list[Path], o.flag("FILE", "Write .html, .png, .svg, .pdf, .xlsx, .csv or .json. Repeatable.")],
    day: Annotated[str | None, o.flag("DATE", "The work lists have only this day.")] = None,
    since: Annotated[str | None, o.flag("T", "The work lists begin at this time or date, as for one shift.")] = None,
    until: Annotated[str | None, o.flag("T", "The work lists end at this time or date.")] = None,
    tolerance: o.Tolerance = 1e-6,
    **flags: Any,
) -> None:
    """Draw a schedule, with its violations marked."""
    from mlps.api.validating import plan_of_verdict
    from mlps.reports.summary import summary
    from mlps.reports.writing import SUFFIXES, write_plan
    from planning.timing import as_moment

    outputs.check(out, SUFFIXES, instance)
    plant = inputs.read_beside_schedule(instance, flags)
    verdict = mlps.validate(plant, inputs.read_and_note(plant, schedule, flags), tolerance=tolerance)
    plan = plan_of_verdict(verdict)
    given = {"since": since or day, "until": until or day}
    period = [text and as_moment(text, plan.instance, flags["date_order"], what) for what, text in given.items()]
    faults = outputs.write_all(out, lambda path: write_plan(plan, path, *period))
    print(summary(plan))
    faults.raise_any()
    raise typer.Exit(0 if verdict.feasible else 1)
