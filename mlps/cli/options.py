"""Several commands share these arguments and flags."""

import functools
import inspect
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

CommandFunction = Callable[..., None]
Group = dict[str, tuple[Any, Any]]
"""A group maps each flag's name to its annotation and its default."""


def flag(metavar: str, text: str) -> Any:
    return Option(metavar=metavar, help=text)


InstancePath = Annotated[str, Argument(metavar="INSTANCE", help="A file, a folder of tables, or example:satellite.")]
SchedulePath = Annotated[Path, Argument(metavar="SCHEDULE", help="JSON, CSV, XLSX, or what a solver has printed.")]
Paths = Annotated[list[str], Argument(metavar="PATH...", help="Instances, or folders of them.")]

OBJECTIVES = (
    "delivery, makespan, tardiness, flow-time, max-tardiness, weighted-max-tardiness, late-jobs, earliness, "
    'setup-time or loads; a sum, as in "2*tardiness + earliness"; or "tardiness then setup-time"'
)
TimeLimit = Annotated[float | None, flag("S", "Seconds of search.  [default: 10]")]
Evaluations = Annotated[int | None, flag("N", "Schedules to try. With one worker, a run is repeatable.")]
SeedFlag = Annotated[int, flag("N", "The random seed.")]
ObjectiveFlag = Annotated[
    str | None, flag("NAME", f"{OBJECTIVES}.  [default: delivery for tables with due dates, else makespan]")
]
ClusterFlag = Annotated[str | None, flag("ADDRESS", "Run on the workers of this Dask scheduler.")]
Out = Annotated[list[Path] | None, flag("FILE", "Write .json, .csv, .xlsx, .png, .svg, .pdf or .html. Repeatable.")]
Json = Annotated[bool, Option("--json", help="Print one JSON document, and nothing else.")]
Now = Annotated[str, flag("T", "A time or a date. What began before it stays.")]
Actuals = Annotated[Path | None, flag("FILE", "A further table of progress.")]
Tolerance = Annotated[float, flag("T", "Differences up to this are no violation.")]


def _optional(kind: Any, metavar: str, text: str) -> tuple[Any, None]:
    """Make the entry of a `Group` for a flag whose default is None."""
    return Annotated[kind | None, flag(metavar, text)], None


SEARCH: Group = {
    "method": _optional(str, "M", "auto (default), tcea, tcea-paper, ga, sa, hierarchical, dispatch, milp or cpsat."),
    "time_limit": (TimeLimit, None),
    "workers": _optional(int, "N", "Threads.  [default: all usable cores]"),
    "seed": (SeedFlag, 0),
    "param": _optional(list[str], "KEY=VALUE", "A parameter of the method. Repeatable."),
    "params": _optional(Path, "FILE", "A parameter file, as mlps tune writes it."),
}
TIMING: Group = {
    "timing": _optional(str, "WHEN", "early (default), or late: each step starts as late as it can."),
    "buffer": _optional(
        str, "T", "A margin to keep before due dates, such as 8 or 2d.  [default for delivery: a tenth of the time]"
    ),
}
INSTANCE_DOUBTS: Group = {
    "select": _optional(str, "NAME", "Of several instances or schedules in one file: a name, or a number from 1."),
    "format": _optional(
        str,
        "NAME",
        "If in doubt: json, table, erp, jobshop, taillard, flow, permutation, openshop, flexible, workers, graph, "
        "patterson, psplib, rcpsp-max, archive, bom, dzn or jobshoplib.",
    ),
    "encoding": _optional(str, "NAME", "If in doubt: the text's encoding, such as cp1252."),
    "decimal": _optional(str, "MARK", "If in doubt: point or comma."),
    "date_order": _optional(str, "ORDER", "If in doubt: dmy or mdy."),
    "ignore": _optional(list[str], "NAME", "Leave out this column or table of the instance. Repeatable."),
    "mapping": _optional(Path, "FILE", "A TOML file that says what the tables and columns of an export mean."),
    "strict": (
        Annotated[bool, Option("--strict", help="Refuse an instance of which anything is ignored or assumed.")],
        False,
    ),
}
SCHEDULE_DOUBTS: Group = {
    "schedule_format": _optional(str, "NAME", "If in doubt: json, table, starts or orders."),
    "index_base": _optional(int, "N", "If in doubt: does the schedule count from 0 or 1?"),
    "lp": _optional(Path, "FILE", "The .lp or .mps file that a MILP solver has solved."),
}


def with_flags(*groups: Group) -> Callable[[CommandFunction], CommandFunction]:
    """Give a command these flags too. It gets their values as `**flags`."""

    def decorate(command: CommandFunction) -> CommandFunction:
        @functools.wraps(command)
        def extended(**values: Any) -> None:
            command(**values)

        *parameters, _ = inspect.signature(command).parameters.values()
        parameters += [
            inspect.Parameter(name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=annotation)
            for group in groups
            for name, (annotation, default) in group.items()
        ]
        extended.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        extended.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return extended

    return decorate
