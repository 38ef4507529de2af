"""The commands about instances alone."""

import re
from pathlib import Path
from typing import Annotated, Any

import typer

import mlps
from instances.errors import InputError, note, quote
from mlps.cli import files
from mlps.cli import options as o

_WRITTEN = ".json, .xlsx, .csv, .txt (job shop), .fjs, .graph, or the MILP as .lp or .mps."


def info(
    context: typer.Context, instance: o.InstancePath, json: o.Json = False,
    format: o.Format = None, select: o.Select = None, encoding: o.Encoding = None, decimal: o.Decimal = None,
    date_order: o.DateOrder = None,
) -> None:  # fmt: skip
    """Show an instance's size, levels, machine loads, bottleneck and bounds."""
    from mlps.reports.overview import overview, overview_text

    plant = files.read_instance(context)
    if json:
        files.print_json(overview(plant))
    else:
        print(overview_text(plant))


def convert(
    context: typer.Context, instance: o.InstancePath,
    out: Annotated[Path, typer.Argument(metavar="OUT", help=_WRITTEN)],
    param: Annotated[
        list[str] | None, typer.Option(metavar="KEY=VALUE", help="For the MILP: formulation=tight or paper.")
    ] = None,
    objective: o.Objective = "makespan",
    format: o.Format = None, select: o.Select = None, encoding: o.Encoding = None, decimal: o.Decimal = None,
    date_order: o.DateOrder = None,
) -> None:  # fmt: skip
    """Write an instance in another format, or export its MILP."""
    from instances.errors import choose
    from mlps.files import INSTANCE_SUFFIXES
    from mlps.settings import parse_pairs

    given = {choose("parameter", key, ["formulation"]): str(value) for key, value in parse_pairs(param or []).items()}
    files.check_outputs([out], INSTANCE_SUFFIXES, instance)
    mlps.write(files.read_instance(context), out, objective=objective, **given)
    note(f"Wrote {out}")


def _flag(metavar: str, text: str) -> Any:
    return typer.Option(metavar=metavar, help=text)


def generate(
    out: Annotated[Path, _flag("FILE", _WRITTEN)],
    seed: o.Seed = 0,
    products: Annotated[int, _flag("N", "Trees.")] = 3,
    levels: Annotated[int, _flag("N", "Levels of each tree.")] = 3,
    children: Annotated[str, _flag("N-N", "Children of each job above the lowest level.")] = "2-4",
    steps: Annotated[str, _flag("N-N", "Operations of each job.")] = "2-5",
    machines: Annotated[int, _flag("N", "Machines.")] = 4,
    durations: Annotated[str, _flag("N-N", "The duration of each operation.")] = "1-99",
    options: Annotated[str, _flag("N-N", "Machines that can do each operation.")] = "1",
    dummies: Annotated[float, _flag("SHARE", "Of the steps, those that need no machine.")] = 0.2,
    operations: Annotated[int | None, _flag("N", "Add products until there are this many operations.")] = None,
    due: Annotated[float | None, _flag("SHARE", "The mean due date, over the busiest machine's load.")] = None,
    downtime: Annotated[int, _flag("N", "Stops on each machine.")] = 0,
) -> None:
    """Make a synthetic instance. One seed and shape give one instance."""
    from mlps.files import INSTANCE_SUFFIXES
    from mlps.reports.summary import heading

    files.check_outputs([out], INSTANCE_SUFFIXES)
    ranges = {"children": children, "steps": steps, "durations": durations, "options": options}
    instance = mlps.generate(
        seed, products=products, levels=levels, machines=machines, dummies=dummies, operations=operations,
        due=due, downtime=downtime, **{name: _range(name, text) for name, text in ranges.items()},
    )  # fmt: skip
    mlps.write(instance, out)
    note(f"Wrote {out}: {heading(instance)}")


def _range(name: str, text: str) -> tuple[int, int]:
    if not (found := re.fullmatch(r"(\d{1,15})(?:(?:-|:|,|\.\.)(\d{1,15}))?", text.strip())):
        raise InputError(f"--{name} takes a number or a range such as 2-4, not {quote(text)}.")
    return int(found[1]), int(found[2] or found[1])
