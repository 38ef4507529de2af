"""The commands that compare methods and settings."""

from pathlib import Path
from typing import Annotated

import typer

import mlps
from instances.errors import note
from mlps.cli import files
from mlps.cli import options as o

_METHODS = (
    "A method, NAME:KEY=VALUE,... with parameters, FILE.py:FUNCTION, or a command with {instance}, {output}, "
    "{seed} and {time_limit}. LABEL= in front names it. Repeatable.  [default: auto]"
)
Processes = Annotated[int | None, typer.Option(metavar="N", help="Runs at a time.  [default: as the cores allow]")]


def bench(
    paths: o.Paths,
    out: Annotated[Path, typer.Option(metavar="DIR", help="For runs, tables and plots. Run again to resume.")],
    method: Annotated[list[str] | None, typer.Option(metavar="M", help=_METHODS)] = None,
    params: Annotated[
        list[Path] | None, typer.Option(metavar="FILE", help="A method from a parameter file. Repeatable.")
    ] = None,
    seeds: Annotated[int, typer.Option(metavar="N", help="Runs of each method on each instance.")] = 1,
    time_limit: o.TimeLimit = None, iterations: o.Iterations = None,
    workers: Annotated[int, typer.Option(metavar="N", help="Threads of each run.")] = 1,
    processes: Processes = None, objective: o.Objective = "makespan",
    best_known: Annotated[
        Path | None, typer.Option(metavar="FILE", help="CSV or JSON with instance, lower_bound and upper_bound.")
    ] = None,
    exact_time: Annotated[float, typer.Option(metavar="S", help="First give CP-SAT this long on each instance.")] = 0,
    cluster: o.Cluster = None,
) -> None:  # fmt: skip
    """Run methods on instances under equal budgets, and compare them."""
    benchmark = mlps.bench(
        paths, [*(method or []), *(params or [])] or ["auto"], out=out, seeds=seeds, time_limit=time_limit,
        iterations=iterations, workers=workers, processes=processes, objective=objective, best_known=best_known,
        exact_time=exact_time, cluster=cluster, progress=True,
    )  # fmt: skip
    print(benchmark)
    note(f"Wrote {out / 'report.html'}, with runs.csv, the tables and the plots beside it")


def tune(
    paths: o.Paths,
    method: Annotated[str, typer.Option(metavar="M", help="tcea-paper, ga, sa or tcea.")],
    out: Annotated[Path, typer.Option(metavar="FILE", help="The parameter file, for --params.")],
    trials: Annotated[int, typer.Option(metavar="N", help="Settings to try.")] = 40,
    seeds: Annotated[int, typer.Option(metavar="N", help="Runs of each setting on each instance.")] = 2,
    time_limit: Annotated[float, typer.Option(metavar="S", help="Seconds of each run.")] = 1,
    seed: o.Seed = 0, processes: Processes = None, objective: o.Objective = "makespan", cluster: o.Cluster = None,
) -> None:  # fmt: skip
    """Search a method's parameters, and test the winner against the defaults."""
    from instances.files import write_atomically
    from mlps.benchmarking import tuning

    files.check_outputs([out], [".json"], paths[0])
    tuned = tuning.tune(
        paths, method, trials=trials, seeds=seeds, time_limit=time_limit, seed=seed, processes=processes,
        objective=objective, cluster=cluster, progress=True,
    )  # fmt: skip
    write_atomically(out, tuned.file())
    print(tuned)
    note(f"Wrote {out}")
