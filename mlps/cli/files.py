"""Reading a command's inputs, and giving its outputs."""

import sys
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import Any

import mlps
from instances.errors import Faults, InputError, note
from instances.files import check_suffix, check_writable

_DOUBTS = ("encoding", "decimal", "date_order")


def read_instance(path: str, flags: dict[str, Any]) -> "mlps.Instance":
    return mlps.read(path, **{name: flags[name] for name in ("format", "select", *_DOUBTS)})


def read_schedule(instance: "mlps.Instance", path: Path, flags: dict[str, Any]) -> "mlps.Schedule":
    doubts = {name: flags[name] for name in ("index_base", "old_plan", *_DOUBTS) if name in flags}
    return mlps.read_schedule(instance, path, format=flags["schedule_format"], **doubts)


def read_and_note(instance: "mlps.Instance", path: Path, flags: dict[str, Any]) -> "mlps.Schedule":
    schedule = read_schedule(instance, path, flags)
    for line in schedule.notes:
        note(f"{path}: {line}")
    return schedule


def check_outputs(paths: Sequence[Path], suffixes: Collection[str], *instances: str) -> None:
    for path in paths:
        check_suffix(path, suffixes)
        check_writable(path)
        if path.exists() and any(_holds(Path(one), path) for one in instances if Path(one).exists()):
            raise InputError(f"{path}: this is the instance, which would be lost. Choose another name.")


def _holds(instance: Path, path: Path) -> bool:
    """Whether the file is the instance, or one of the tables in its folder."""
    if not (instance.is_dir() and path.parent.samefile(instance)):
        return path.samefile(instance)
    from instances.formats.plant import sheets_by_kind
    from instances.source import ReadOptions, Source

    sheets = sheets_by_kind(Source(instance, ReadOptions())).values()
    return any(sheet.place.startswith(str(instance / path.name)) for sheet in sheets)


def write_all(paths: Sequence[Path], write: Callable[[Path], object]) -> Faults:
    """One file that fails does not cost the others."""
    faults = Faults()
    for path in paths:
        try:
            write(path)
            note(f"Wrote {path}")
        except InputError as error:
            faults.add(str(error))
    return faults


def show(outcome: Any, json: bool) -> None:
    if json:
        print_json(outcome.to_dict())
    else:
        print(outcome)


def print_json(document: dict[str, Any]) -> None:
    from instances.documents import dump

    sys.stdout.flush()
    sys.stdout.buffer.write(dump(document))
    sys.stdout.buffer.flush()
