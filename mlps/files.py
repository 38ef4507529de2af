"""Instances and schedules, from whatever the caller has, and back into files."""

import os
from pathlib import Path
from typing import Any

from instances import formats, schedules
from instances.errors import InputError, choose, located, quote
from instances.examples import example
from instances.files import check_suffix, write_atomically
from instances.generator import Shape
from instances.generator import generate as grow
from instances.model import Instance
from instances.problem import Problem
from instances.schedule import Schedule
from instances.source import ReadOptions

PathLike = str | os.PathLike[str]
MODEL_SUFFIXES = (".lp", ".mps")
INSTANCE_SUFFIXES = (*formats.WRITERS, *MODEL_SUFFIXES)


def read(
    path: PathLike,
    *,
    format: str | None = None,
    select: str | int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
) -> Instance:
    """An instance from a file, a folder of tables, or "example:NAME". Each keyword settles one doubt."""
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"an instance must be an Instance or a path, not {quote(path)}.")
    if str(path).startswith("example:"):
        return example(str(path).removeprefix("example:"))
    return formats.read_instance(Path(path), ReadOptions(format, select, encoding, decimal, date_order))


def as_instance(instance: Instance | PathLike) -> Instance:
    return instance if isinstance(instance, Instance) else read(instance)


def read_schedule(
    instance: Instance | PathLike,
    schedule: Any,
    *,
    format: str | None = None,
    index_base: int | None = None,
    encoding: str | None = None,
    decimal: str | None = None,
    date_order: str | None = None,
    old_plan: bool = False,
) -> Schedule:
    """A schedule of the instance from a file, a list of dicts, a DataFrame or a Result.

    An `old_plan` is one for `replan`: the instance may have changed since it was made.
    """
    if hasattr(schedule, "lower_bound") and hasattr(schedule, "schedule"):
        schedule = schedule.to_dict() if old_plan else schedule.schedule
    if isinstance(schedule, Schedule):
        return schedule
    options = ReadOptions(format, None, encoding, decimal, date_order, index_base, old_plan)
    if isinstance(schedule, str | os.PathLike):
        return schedules.read_schedule(Path(schedule), as_instance(instance), options)
    return schedules.from_rows(schedule, as_instance(instance), options)


def write(
    instance: Instance | PathLike, path: PathLike, *, formulation: str = "tight", objective: str = "makespan"
) -> None:
    """In the format that the suffix names. The keywords are for the MILP, in .lp and .mps."""
    instance, path = as_instance(instance), Path(path)
    if (suffix := check_suffix(path, INSTANCE_SUFFIXES)) not in MODEL_SUFFIXES:
        formats.write_instance(instance, path)
        return
    from mlps_models.milp.export import model_bytes

    with located(str(path)):
        write_atomically(path, model_bytes(milp_model(instance, formulation=formulation, objective=objective), suffix))


def milp_model(instance: Instance | PathLike, *, formulation: str = "tight", objective: str = "makespan") -> Any:
    """The Pyomo model, in the instance's own units of time. docs/model.md names its components."""
    from mlps_models.milp.export import open_model

    return open_model(Problem(as_instance(instance), objective), formulation)


def generate(seed: int = 0, **shape: Any) -> Instance:
    """A synthetic instance. The keywords are the flags of `mlps generate`; a range is (least, greatest)."""
    for name in shape:
        choose("shape option", name, Shape.__dataclass_fields__)
    return grow(seed, Shape(**shape))
