"""The commands that search."""

from pathlib import Path
from typing import Annotated, Any

import typer

import mlps
from instances.errors import note
from mlps.cli import files
from mlps.cli import options as o


def solve(
    context: typer.Context, instance: o.InstancePath,
    method: o.Method = None, time_limit: o.TimeLimit = None, iterations: o.Iterations = None,
    workers: o.Workers = None, seed: o.Seed = 0, param: o.Param = None, params: o.Params = None,
    start: Annotated[Path | None, typer.Option(metavar="SCHEDULE", help="A schedule to begin from.")] = None,
    objective: o.Objective = "makespan", cluster: o.Cluster = None, out: o.Out = None, json: o.Json = False,
    format: o.Format = None, select: o.Select = None, encoding: o.Encoding = None, decimal: o.Decimal = None,
    date_order: o.DateOrder = None, schedule_format: o.ScheduleFormat = None, index_base: o.IndexBase = None,
) -> None:  # fmt: skip
    """Find a schedule, with a proven bound. Ctrl-C keeps the best so far."""
    asked = _prepare(context)
    plant = files.read_instance(context)
    first = None if start is None else files.read_and_note(context, plant, start)
    if first is not None and (violations := mlps.validate(plant, first).violations):
        note(f"{start}: not feasible, so only its order is used. The first of {len(violations):,}: {violations[0]}")
    result = mlps.solve(plant, start=first, iterations=iterations, objective=objective, cluster=cluster, **asked)
    _deliver(result, out, json, found=result.schedule is not None)


def replan(
    context: typer.Context, instance: o.InstancePath, schedule: o.SchedulePath,
    now: Annotated[str, typer.Option(metavar="T", help="A time or a date. What began before it stays.")],
    method: o.Method = None, time_limit: o.TimeLimit = None, iterations: o.Iterations = None,
    workers: o.Workers = None, seed: o.Seed = 0, param: o.Param = None, params: o.Params = None,
    objective: Annotated[
        str | None, typer.Option(metavar="NAME", help="makespan or tardiness.  [default: the old plan's]")
    ] = None,
    cluster: o.Cluster = None, out: o.Out = None, json: o.Json = False,
    format: o.Format = None, select: o.Select = None, encoding: o.Encoding = None, decimal: o.Decimal = None,
    date_order: o.DateOrder = None, schedule_format: o.ScheduleFormat = None, index_base: o.IndexBase = None,
) -> None:  # fmt: skip
    """Plan again from a moment on, after the instance has changed."""
    from mlps.replanning import as_time

    asked = _prepare(context)
    plant = files.read_instance(context)
    old, moment = files.read_and_note(context, plant, schedule), as_time(now, plant, date_order)
    result = mlps.replan(plant, old, moment, iterations=iterations, objective=objective, cluster=cluster, **asked)
    _deliver(result, out, json, found=True)


def tradeoff(
    context: typer.Context, instance: o.InstancePath,
    method: o.Method = None, time_limit: o.TimeLimit = None, workers: o.Workers = None, seed: o.Seed = 0,
    param: o.Param = None, params: o.Params = None, out: o.Out = None, json: o.Json = False,
    format: o.Format = None, select: o.Select = None, encoding: o.Encoding = None, decimal: o.Decimal = None,
    date_order: o.DateOrder = None,
) -> None:  # fmt: skip
    """Find the best trade-offs between makespan and tardiness."""
    asked = _prepare(context)
    front = mlps.tradeoff(files.read_instance(context), **asked)
    _deliver(front, out, json, found=bool(front.points))


def _prepare(context: typer.Context) -> dict[str, Any]:
    """Check the outputs, and gather the keywords that all searches take."""
    from mlps.reports import SUFFIXES
    from mlps.settings import parse_pairs, read_parameters

    flags = context.params
    files.check_outputs([Path(path) for path in flags["out"] or ()], SUFFIXES, flags["instance"])
    method, params = flags["method"], dict[str, object]()
    if flags["params"]:
        method, params = read_parameters(Path(flags["params"]), method)
    asked = {name: flags[name] for name in ("time_limit", "workers", "seed")}
    return asked | {"method": method, "params": params | parse_pairs(flags["param"] or []), "progress": True}


def _deliver(outcome: Any, out: list[Path] | None, json: bool, *, found: bool) -> None:
    """Files come first, as a closed pipe ends the command. With nothing found, older files stay."""
    faults = files.write_all(out or [] if found else [], outcome.write)
    if json:
        files.print_json(outcome.to_dict())
    else:
        print(outcome)
    faults.raise_any()
    raise typer.Exit(0 if found else 1)
