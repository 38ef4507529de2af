"""Reading a command's instance and schedule, with the flags that settle doubts."""

from pathlib import Path
from typing import Any

import mlps
from instances.errors import note

_DOUBTS = ("encoding", "decimal", "date_order")


def read_instance(path: str, flags: dict[str, Any]) -> mlps.Instance:
    return mlps.read(path, **{name: flags[name] for name in ("format", "select", "ignore", *_DOUBTS)})


def read_schedule(instance: mlps.Instance, path: Path, flags: dict[str, Any]) -> mlps.Schedule:
    doubts = {name: flags[name] for name in ("index_base", "old_plan", *_DOUBTS) if name in flags}
    return mlps.read_schedule(instance, path, format=flags["schedule_format"], **doubts)


def with_actuals(instance: mlps.Instance, plan: mlps.Schedule, path: Path, flags: dict[str, Any]) -> mlps.Schedule:
    from instances import schedules
    from instances.text.source import ReadOptions

    return schedules.with_actuals(plan, path, instance, ReadOptions(None, None, *(flags[name] for name in _DOUBTS)))


def read_and_note(instance: mlps.Instance, path: Path, flags: dict[str, Any]) -> mlps.Schedule:
    schedule = read_schedule(instance, path, flags)
    for line in schedule.notes:
        note(f"{path}: {line}")
    return schedule
