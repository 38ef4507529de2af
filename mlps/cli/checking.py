"""The commands that look at a schedule from any solver."""

from pathlib import Path
from typing import Annotated

import typer

import mlps
from instances.errors import note
from mlps.cli import files
from mlps.cli import options as o


def validate(
    context: typer.Context, instance: o.InstancePath, schedule: o.SchedulePath,
    model: Annotated[bool, typer.Option("--model", help="Also evaluate each row of the MILP.")] = False,
    tolerance: o.Tolerance = 1e-6, json: o.Json = False,
    format: o.Format = None, select: o.Select = None, encoding: o.Encoding = None, decimal: o.Decimal = None,
    date_order: o.DateOrder = None, schedule_format: o.ScheduleFormat = None, index_base: o.IndexBase = None,
) -> None:  # fmt: skip
    """Check a schedule from any solver, and list every violation."""
    plant = files.read_instance(context)
    verdict = mlps.validate(plant, files.read_schedule(context, plant, schedule), tolerance=tolerance, model=model)
    if model and verdict.model is None:
        note("The MILP was not evaluated: it needs each operation once, on one of its options.")
    if json:
        files.print_json(verdict.to_dict())
    else:
        print(verdict)
    raise typer.Exit(0 if verdict.feasible else 1)


def report(
    context: typer.Context, instance: o.InstancePath, schedule: o.SchedulePath,
    out: Annotated[
        list[Path], typer.Option(metavar="FILE", help=".html, .png, .svg, .pdf, .xlsx, .csv or .json. Repeatable.")
    ],
    tolerance: o.Tolerance = 1e-6,
    format: o.Format = None, select: o.Select = None, encoding: o.Encoding = None, decimal: o.Decimal = None,
    date_order: o.DateOrder = None, schedule_format: o.ScheduleFormat = None, index_base: o.IndexBase = None,
) -> None:  # fmt: skip
    """Make a report, chart or table of a schedule, with its violations marked."""
    from mlps.reports import SUFFIXES
    from mlps.reports.plan import Plan
    from mlps.reports.summary import summary

    files.check_outputs(out, SUFFIXES, instance)
    plant = files.read_instance(context)
    verdict = mlps.validate(plant, files.read_and_note(context, plant, schedule), tolerance=tolerance)
    faults = files.write_all(out, verdict.write)
    print(summary(Plan.of_verdict(verdict)))
    faults.raise_any()
    raise typer.Exit(0 if verdict.feasible else 1)
