"""Reading a command's inputs, and giving its outputs."""

import sys
from collections.abc import Callable, Collection, Sequence
from pathlib import Path
from typing import Any

import typer

import mlps
from instances.errors import Faults, InputError, note
from instances.files import check_suffix, check_writable

_DOUBTS = ("encoding", "decimal", "date_order")


def read_instance(context: typer.Context) -> "mlps.Instance":
    """The command's INSTANCE, with its flags that settle doubts."""
    flags = context.params
    return mlps.read(flags["instance"], **{name: flags[name] for name in ("format", "select", *_DOUBTS)})


def read_schedule(context: typer.Context, instance: "mlps.Instance", path: Path) -> "mlps.Schedule":
    doubts = {name: context.params[name] for name in ("index_base", *_DOUBTS)}
    return mlps.read_schedule(instance, path, format=context.params["schedule_format"], **doubts)


def read_and_note(context: typer.Context, instance: "mlps.Instance", path: Path) -> "mlps.Schedule":
    schedule = read_schedule(context, instance, path)
    for line in schedule.notes:
        note(f"{path}: {line}")
    return schedule


def check_outputs(paths: Sequence[Path], suffixes: Collection[str], instance: str = "") -> None:
    for path in paths:
        check_suffix(path, suffixes)
        check_writable(path)
        if instance and path.exists() and Path(instance).exists() and path.samefile(instance):
            raise InputError(f"{path}: this is the instance, which would be lost. Choose another name.")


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


def print_json(document: dict[str, Any]) -> None:
    from instances.documents import dump

    sys.stdout.flush()
    sys.stdout.buffer.write(dump(document))
    sys.stdout.buffer.flush()
