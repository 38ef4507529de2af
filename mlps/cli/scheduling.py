"""These commands search for schedules."""

from pathlib import Path
from typing import Annotated, Any

import typer

import mlps
from instances.errors import note, notes_held_back
from mlps.cli import inputs, outputs
from mlps.cli import options as o
from mlps.running import interrupts
from validation.checker import Checker


@o.with_flags(o.TIMING, o.SEARCH, o.INSTANCE_DOUBTS, o.SCHEDULE_DOUBTS)
def solve(
    instance: o.InstancePath,
    out: o.Out = None,
    json: o.Json = False,
    objective: o.ObjectiveFlag = None,
    start: Annotated[Path | None, o.flag("SCHEDULE", "A schedule to begin from.")] = None,
    certificate: Annotated[Path | None, o.flag("FILE", "Also write a proof of the bound, for mlps verify.")] = None,
    actuals: o.Actuals = None,
    cluster: o.ClusterFlag = None,
    evaluations: o.Evaluations = None,
    **flags: Any,
) -> None:
    """Find a schedule, with a proven bound."""
    from mlps.running.concluding import NO_CERTIFICATE

    asked = _prepare(instance, out, flags)
    if certificate:
        asked["certificate"] = certificate
        outputs.check_apart(certificate, instance, *(out or []), *filter(None, [start, flags["params"]]))
    plant = inputs.read_instance(instance, flags)
    if actuals is not None:
        plant = inputs.under_way(plant, actuals, flags)
    first = None if start is None else inputs.read_and_note(plant, start, flags)
    if first is not None and (violations := Checker(plant, first, 1e-6).certain_violations()):
        note(f"{start}: not feasible, so only its order is used. The first of {len(violations):,}: {violations[0]}")
    with interrupts.deferred():
        result = mlps.solve(plant, start=first, evaluations=evaluations, objective=objective, cluster=cluster, **asked)
        unwritten = [caveat for caveat in result.caveats if caveat.startswith(NO_CERTIFICATE)]
        if certificate and not unwritten:
            note(f"Wrote {certificate}")
        _deliver(result, out, json, *unwritten, has_schedule=result.schedule is not None)


@o.with_flags(o.TIMING, o.SEARCH, o.INSTANCE_DOUBTS, o.SCHEDULE_DOUBTS)
def replan(
    instance: o.InstancePath,
    schedule: o.SchedulePath,
    now: o.Now,
    out: o.Out = None,
    json: o.Json = False,
    objective: Annotated[str | None, o.flag("NAME", f"{o.OBJECTIVES}.  [default: the old plan's]")] = None,
    actuals: o.Actuals = None,
    freeze: Annotated[str, o.flag("T", "Also hold so much of the plan from now on, such as 8 or 2d.")] = "0",
    cluster: o.ClusterFlag = None,
    evaluations: o.Evaluations = None,
    **flags: Any,
) -> None:
    """Plan again from a moment on, moving as little as can be."""
    from planning.timing import as_moment

    asked = _prepare(instance, out, flags)
    with notes_held_back():
        plant = inputs.read_instance(instance, flags)
    old = inputs.read_old_plan(plant, schedule, actuals, flags)
    inputs.note_what_is_new(plant, old)
    asked["freeze"] = freeze
    moment = as_moment(now, plant, flags["date_order"])
    with interrupts.deferred():
        result = mlps.replan(plant, old, moment, evaluations=evaluations, objective=objective, cluster=cluster, **asked)
        _deliver(result, out, json, has_schedule=result.schedule is not None)


@o.with_flags(o.SEARCH, o.INSTANCE_DOUBTS)
def tradeoff(instance: o.InstancePath, out: o.Out = None, json: o.Json = False, **flags: Any) -> None:
    """Trade makespan against tardiness."""
    asked = _prepare(instance, out, flags)
    plant = inputs.read_instance(instance, flags)
    with interrupts.deferred():
        front = mlps.tradeoff(plant, **asked)
        _deliver(front, out, json, has_schedule=bool(front.points))


def _prepare(instance: str, out: list[Path] | None, flags: dict[str, Any]) -> dict[str, Any]:
    """Check the outputs, and gather the keywords that all searches take."""
    from mlps.reports.writing import SUFFIXES
    from mlps.running.settings import parse_pairs, read_parameters

    outputs.check(out or [], SUFFIXES, instance)
    method = flags["method"]
    params: dict[str, object] = {}
    if flags["params"]:
        method, params = read_parameters(flags["params"], method)
    asked = {name: flags[name] for name in ("time_limit", "workers", "seed")}
    asked |= {name: flags[name] for name in o.TIMING if flags.get(name) is not None}
    return asked | {"method": method, "params": params | parse_pairs(flags["param"] or []), "progress": True}


def _deliver(outcome: Any, out: list[Path] | None, json: bool, *failures: str, has_schedule: bool) -> None:
    """Write the files, print the outcome, and exit with its status.

    Files come first, as a closed pipe ends the command. With nothing found, older files stay.
    """
    faults = outputs.write_all(out if out and has_schedule else [], outcome.write)
    outputs.show(outcome, json)
    if out and not has_schedule:
        note("There is no schedule, so no file was written.")
    for failure in failures:
        faults.add(failure)
    faults.raise_any()
    raise typer.Exit(0 if has_schedule else 1)
