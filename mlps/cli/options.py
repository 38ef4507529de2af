"""The arguments and flags that several commands share."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

InstancePath = Annotated[str, Argument(metavar="INSTANCE", help="A file, a folder of tables, or example:satellite.")]
SchedulePath = Annotated[
    Path, Argument(metavar="SCHEDULE", help="JSON, CSV, XLSX, .sol, start times or machine orders.")
]
Paths = Annotated[list[str], Argument(metavar="PATH...", help="Instances, or folders of them.")]

Method = Annotated[
    str | None,
    Option(metavar="M", help="auto (default), tcea, tcea-paper, ga, sa, hierarchical, dispatch, milp or cpsat."),
]
TimeLimit = Annotated[float | None, Option(metavar="S", help="Seconds of search.  [default: 10]")]
Iterations = Annotated[
    int | None, Option(metavar="N", help="Schedules to evaluate. With one worker, a run is repeatable.")
]
Workers = Annotated[int | None, Option(metavar="N", help="Threads.  [default: all usable cores]")]
Seed = Annotated[int, Option(metavar="N", help="The random seed.")]
Param = Annotated[list[str] | None, Option(metavar="KEY=VALUE", help="A parameter of the method. Repeatable.")]
Params = Annotated[Path | None, Option(metavar="FILE", help="A parameter file, as mlps tune writes it.")]
Objective = Annotated[str, Option(metavar="NAME", help="makespan or tardiness.")]
Cluster = Annotated[str | None, Option(metavar="ADDRESS", help="Run on the workers of this Dask scheduler.")]
Out = Annotated[
    list[Path] | None, Option(metavar="FILE", help="Write .json, .csv, .xlsx, .png, .svg, .pdf or .html. Repeatable.")
]
Json = Annotated[bool, Option("--json", help="Print one JSON document, and nothing else.")]
Tolerance = Annotated[float, Option(metavar="T", help="Differences up to this are no violation.")]

Format = Annotated[
    str | None,
    Option(metavar="NAME", help="If in doubt: json, jobshop, flexible, graph, taillard, archive, bom, table or erp."),
]
Select = Annotated[str | None, Option(metavar="NAME", help="Of several instances in one file: a name, or a number.")]
Encoding = Annotated[str | None, Option(metavar="NAME", help="If in doubt: the text's encoding, such as cp1252.")]
Decimal = Annotated[str | None, Option(metavar="MARK", help="If in doubt: point or comma.")]
DateOrder = Annotated[str | None, Option(metavar="ORDER", help="If in doubt: dmy or mdy.")]
ScheduleFormat = Annotated[str | None, Option(metavar="NAME", help="If in doubt: json, table, starts or orders.")]
IndexBase = Annotated[int | None, Option(metavar="N", help="If in doubt: does the schedule count from 0 or 1?")]
