"""These functions make instances and schedules from whatever the caller has, and write instances to files."""

import inspect
import os
import warnings
from collections.abc import Iterable
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal

from instances import peers
from instances.errors import InputError, InputWarning, located, quote
from instances.model.instance import Instance
from instances.model.objective_parser import GivenObjective
from instances.model.schedule import Schedule, with_search
from instances.schedules.document import with_assumed
from instances.schedules.milp_files import milp_solution
from instances.synthetic.examples import example
from instances.synthetic.generator import generate as grow
from instances.synthetic.shape import shape_of
from instances.text.saving import check_suffix, write_atomically
from instances.text.source import PathLike, ReadOptions, Source
from instances.text.unpacking import open_source
from mlps.api import instance_files
from mlps.running.collector import collector_paused
from planning.plant import as_plant
from planning.progress.day_one import first_past
from planning.progress.plan_reader import PlanReader
from search.warm_start import with_times

MODEL_SUFFIXES = (".lp", ".mps")
INSTANCE_SUFFIXES = (*instance_files.WRITERS, *MODEL_SUFFIXES)
InstanceSource = Instance | PathLike | peers.Foreign
"""A caller may give an instance, its file, or a model of PyJobShop or JobShopLib."""


def read(
    path: PathLike | peers.Foreign,
    *,
    format: str | None = None,
    select: str | int | None = None,
    encoding: str | None = None,
    decimal: Literal["point", "comma"] | None = None,
    date_order: Literal["dmy", "mdy"] | None = None,
    ignore: str | Iterable[str] = (),
    mapping: PathLike | None = None,
    strict: bool = False,
) -> Instance:
    """Read an instance from a file, a folder of tables, "example:NAME", or a model of PyJobShop or JobShopLib.

    It gives an `InputWarning` for anything that it leaves out or guesses.

    Args:
        format: The name of the file's format, if that cannot be told from its content.
        select: The name, or the number from 1, of one instance in a file that has several.
        encoding: The encoding of a text file, such as "cp1250".
        decimal: The decimal mark, where a number such as 1,250 could be read in two ways.
        date_order: Whether the day or the month comes first in a date such as 03/04/2027.
        ignore: Columns and tables to leave out, with no warning.
        mapping: A file that says what the tables and columns are.
        strict: Whether anything that is left out or guessed is an error.
    """
    if peers.is_foreign(path):
        with collector_paused():
            return peers.to_instance(path)
    if not isinstance(path, str | os.PathLike):
        raise InputError(f"an instance must be an Instance or a path, not {quote(path)}.")
    if str(path).startswith("example:"):
        return example(str(path).removeprefix("example:"))
    options = read_options(format, select, encoding, decimal, date_order, ignore, mapping, strict)
    with collector_paused():
        instance = instance_files.read_instance(Path(path), options)
    if unasked := instance.report.unasked:
        _warn("\n  ".join([f"{path}: not used, though it may bear on the plan:", *unasked]))
    if instance.assumed:
        _warn("\n  ".join([f"{path}: guessed:", *instance.assumed]))
    return instance


def read_options(
    format: str | None,
    select: str | int | None,
    encoding: str | None,
    decimal: Literal["point", "comma"] | None,
    date_order: str | None,
    ignore: str | Iterable[str] | None,
    mapping: PathLike | None,
    strict: bool,
) -> ReadOptions:
    """Check the keywords of `read`, and gather them as `ReadOptions`."""
    if not isinstance(mapping, str | os.PathLike | None):
        raise InputError(f"a mapping must be the path of a TOML file, not {quote(mapping)}.")
    if ignore is None:
        left_out: tuple[str, ...] = ()
    elif isinstance(ignore, Iterable) and not isinstance(ignore, str):
        left_out = tuple(map(str, ignore))
    else:
        left_out = (str(ignore),)
    path = None if mapping is None else Path(mapping)
    return ReadOptions(format, select, encoding, decimal, date_order, ignore=left_out, mapping=path, strict=strict)


def _warn(message: str) -> None:
    """Give an `InputWarning` in the name of the line that called mlps, however deep the reading is."""
    frame = inspect.currentframe()
    level = 1
    while frame and frame.f_back and frame.f_globals.get("__name__", "").partition(".")[0] == "mlps":
        frame = frame.f_back
        level += 1
    warnings.warn(message, InputWarning, stacklevel=level)


def as_instance(instance: InstanceSource) -> Instance:
    """Return the instance itself, or read it from its file or model."""
    return instance if isinstance(instance, Instance) else read(instance)


def read_schedule(
    instance: InstanceSource,
    schedule: Any,
    *,
    format: str | None = None,
    index_base: int | None = None,
    encoding: str | None = None,
    decimal: Literal["point", "comma"] | None = None,
    date_order: Literal["dmy", "mdy"] | None = None,
    old_plan: bool = False,
    select: str | int | None = None,
    lp: PathLike | None = None,
    objective: GivenObjective | None = None,
) -> Schedule:
    """Read a schedule from a file, a list of rows, a DataFrame, a `Result`, a solved Pyomo model or a peer's solution.

    `index_base` says whether its numbers count from 0 or from 1, if both would fit. An `old_plan` is one for `replan`:
    the instance may have changed since it was made. `select` is the name, or the number from 1, of one of several
    schedules in a file. For a MILP solver's file, `lp` is the model that was solved, and `objective` is what that
    minimised. The other keywords are as for `read`.
    """
    if peers.is_foreign(schedule):
        return peers.to_schedule(as_instance(instance), schedule)
    if hasattr(schedule, "lower_bound") and hasattr(schedule, "schedule"):
        schedule = _as_old_plan(schedule, as_instance(instance)) if old_plan else schedule.schedule
    if isinstance(schedule, Schedule):
        return schedule
    options = ReadOptions(format, select, encoding, decimal, date_order, index_base, old_plan)
    instance = as_instance(instance)
    if hasattr(schedule, "component_objects"):
        from mlps.api.milp_solutions import from_model

        return from_model(instance, schedule)
    with collector_paused():
        if isinstance(schedule, str | os.PathLike):
            with located(str(schedule)):
                plan = _read_file(instance, open_source(Path(schedule), options), lp, objective)
        else:
            plan = PlanReader(instance, options).from_rows(schedule)
        return plan if plan.timed else with_times(instance, plan)


def read_start(instance: Instance, start: Any) -> Schedule:
    """Read a schedule to begin from. One from a result keeps that result's lineage."""
    return read_schedule(instance, _schedule_of(start) if hasattr(start, "lineage") else start)


def _read_file(instance: Instance, source: Source, lp: PathLike | None, objective: str | None) -> Schedule:
    solution = None if source.options.format else milp_solution(source)
    if solution is not None:
        from mlps.api.milp_solutions import from_solution

        return from_solution(instance, solution, None if lp is None else Path(lp), objective)
    if lp is not None:
        raise InputError("--lp is for a solution that CBC, GLPK, HiGHS, SCIP, Gurobi or CPLEX wrote, and this is none.")
    return PlanReader(instance, source.options).read(source)


def _as_old_plan(result: Any, instance: Instance) -> Any:
    """Take the old plan from a result. Where dates or step numbers may have changed, return its file's content."""
    old = result.instance
    changes = getattr(result, "changes", None)
    has_units = as_plant(old).unit_groups or as_plant(instance).unit_groups
    if (
        not isinstance(result.schedule, Schedule)
        or old.clock != instance.clock
        or old.labels != instance.labels
        or has_units
    ):
        return result.to_dict()
    return with_assumed(_schedule_of(result), changes.now) if changes else _schedule_of(result)


def _schedule_of(result: Any) -> Any:
    """Take the schedule from a result, with its lineage."""
    lineage = getattr(result, "lineage", None)
    return (
        with_search(result.schedule, replace(result.schedule.search, lineage=lineage)) if lineage else result.schedule
    )


def write(
    instance: InstanceSource,
    path: PathLike,
    *,
    formulation: Literal["tight", "paper"] = "tight",
    objective: GivenObjective | None = None,
    horizon: float | None = None,
) -> None:
    """Write an instance in the format that the path's suffix names, such as .json, .xlsx or .csv.

    The suffixes .lp and .mps give its MILP. The keywords are for that, as in `milp_model`.
    """
    instance, path = as_instance(instance), Path(path)
    if (suffix := check_suffix(path, INSTANCE_SUFFIXES)) not in MODEL_SUFFIXES:
        with collector_paused():
            instance_files.write_instance(instance, path)
        return
    from mlps_models.milp.export import export_layout, open_model
    from mlps_models.milp.model_files import model_bytes

    objective = objective or instance.objective
    with located(str(path)):
        layout = export_layout(instance, formulation, objective, horizon, first_past(instance))
        write_atomically(path, model_bytes(open_model(layout, objective), layout, objective, suffix))


def milp_model(
    instance: InstanceSource,
    *,
    formulation: Literal["tight", "paper"] = "tight",
    objective: GivenObjective | None = None,
    horizon: float | None = None,
) -> Any:
    """Build the MILP as a Pyomo model, in the instance's own units of time.

    It can express no schedule that ends after `horizon`, which by default is ten times what the instance needs.
    """
    from mlps_models.milp.export import export_layout, open_model

    instance = as_instance(instance)
    objective = objective or instance.objective
    return open_model(export_layout(instance, formulation, objective, horizon, first_past(instance)), objective)


def generate(seed: int = 0, **shape: Any) -> Instance:
    """Make a synthetic instance, which is the same for the same seed and shape.

    The keywords are the flags of `mlps generate`, whose `--help` lists them all. A range is `(least, greatest)`.

    Keyword Args:
        preset (str): "hard-small", "hard-medium" or "hard-large" gives other defaults, for hard trees with due dates.
        products (int): How many trees there are. The default is 3, each with 3 `levels`.
        operations (int): If it is given, products are added until there are exactly so many operations.
        machines (int): How many machines there are. The default is 4.
        options (int | tuple[int, int]): The number, or the range, of alternative machines for each operation.
        due (float): If it is given, the products' mean due date, as a share of the busiest machine's load, such as 0.7.
        families (int): Each job is of one of so many families, and every other machine has setups between them.
        operators (int): The size of a crew that some of the operations need.
    """
    with collector_paused():
        return grow(seed, shape_of(shape))
