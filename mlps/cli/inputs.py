"""These functions read a command's instance and schedule, with the flags that settle doubts."""

from contextlib import suppress
from pathlib import Path
from typing import Any

import mlps
from instances.errors import InputError, note
from instances.text.source import ReadOptions

_DOUBTS = ("encoding", "decimal", "date_order")
_OF_INSTANCES = ("format", "select", *_DOUBTS, "ignore", "mapping", "strict")


def read_instance(path: str, flags: dict[str, Any]) -> mlps.Instance:
    return mlps.read(path, **{name: flags[name] for name in _OF_INSTANCES})


def read_beside_schedule(path: str, flags: dict[str, Any]) -> mlps.Instance:
    """Read the instance of a schedule. --select is for whichever of the two files holds several."""
    if flags["select"] is not None:
        with suppress(InputError):
            return read_instance(path, flags | {"select": None})
    return read_instance(path, flags)


def write_mapping(path: str, flags: dict[str, Any], out: Path) -> None:
    from mlps.api import instance_files
    from mlps.api.loading import read_options

    instance_files.write_mapping(Path(path), read_options(*(flags[name] for name in _OF_INSTANCES)), out)


def read_schedule(
    instance: mlps.Instance, path: Path, flags: dict[str, Any], objective: str | None = None
) -> mlps.Schedule:
    doubts = {name: flags[name] for name in ("index_base", "old_plan", "select", "lp", *_DOUBTS) if name in flags}
    return mlps.read_schedule(instance, path, format=flags["schedule_format"], objective=objective, **doubts)


def read_old_plan(instance: mlps.Instance, path: Path, actuals: Path | None, flags: dict[str, Any]) -> mlps.Schedule:
    """Read the plan that a replan or a quote starts from, with any further table of progress."""
    from planning.progress import plan_reader

    plan = read_and_note(instance, path, flags | {"old_plan": True})
    return plan if actuals is None else plan_reader.with_actuals(plan, actuals, instance, _options(flags))


def note_what_is_new(instance: mlps.Instance, old: mlps.Schedule) -> None:
    """Tell the user the notes on the instance's file that the old plan has not had."""
    from planning.progress.lineage import unsaid

    for line in unsaid(instance.report.notes, old.search.lineage):
        note(line)


def under_way(instance: mlps.Instance, actuals: Path, flags: dict[str, Any]) -> mlps.Instance:
    """Add a table of work in progress to the instance."""
    from planning.progress import plan_reader

    return plan_reader.under_way(instance, actuals, _options(flags))


def _options(flags: dict[str, Any]) -> ReadOptions:
    return ReadOptions(**{name: flags[name] for name in _DOUBTS})


def read_and_note(instance: mlps.Instance, path: Path, flags: dict[str, Any]) -> mlps.Schedule:
    """Read a schedule, and tell the user the reader's notes on it."""
    schedule = read_schedule(instance, path, flags)
    for line in schedule.notes:
        note(f"{path}: {line}")
    return schedule
