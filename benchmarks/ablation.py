"""This measures what each engine of `auto` earns, by leaving it out.

    python -m benchmarks.ablation DATA
    python -m benchmarks.ablation DATA --engines fds,lcg --seconds 10

Each engine is tried on files of the kind that it was made for. Both runs of a file have the same seed and time.
"""

import argparse
from functools import cache
from pathlib import Path
from statistics import mean

import mlps
from benchmarks.tied import tied_shop
from mlps.reports.tabulation import Listing
from mlps.running.auto.stages import ENGINES, engines_for
from search.problem import Problem

FILES = {
    "tcea": ("jobshop/ta41.txt", "flexible/mk10.txt"),
    "first-fit": ("no-wait", "blocking"),
    "insertion": ("waits/blocking-la26.json", "waits/nowait-la31.json"),
    "needs-tabu": ("operators/operators-swv06-10.json", "workers/workers-DPpaulli10.fjsw"),
    "list-ga": ("projects/project-j120_11_1.rcp", "projects/project-j120_31_1.rcp", "projects/project-j120_56_1.rcp"),
    "fluid": ("plants/setups-7.json", "plants/options-7.json"),
    "racing": ("plants/crew-7.json", "plants/real-7.json"),
    "windows": ("dated/sjs_60_60_1-50.json", "large/tai_100_100_1.txt"),
    "smoothing": ("dated/sjs_60_60_1-50.json", "large/tai_100_100_1.txt"),
    "iterated-greedy": ("general/ta021_20x20.txt", "general/ta041_50x10.txt"),
    "cost-annealing": ("furnace-150", "furnace-300"),
    "assignment": ("flexible/behnke16.txt", "flexible/mk10.txt"),
    "lcg": ("exact/blocking-la16.json", "exact/setups-ft10.json", "exact/dated-la16.json"),
    "fds": ("jobshop/ta41.txt", "classic/ta01.txt", "classic/la21.txt"),
    "lagrangian": ("plants/plain-7.json", "plants/setups-7.json"),
    "cpsat": (
        "assembly/DAFJS10.txt",
        "exact/projects-j60_14_1.json",
        "general/J5013_2.mm",
        "plants/small-furnace-7.json",
    ),
}
"""A name with no folder stands for a synthetic shop of 200 jobs on 10 machines, or one of so many operations."""


def _instance(data: Path, name: str) -> mlps.Instance:
    if name.startswith("furnace-"):
        return mlps.generate(1, operations=int(name.removeprefix("furnace-")), machines=5, furnaces=1, due=0.5)
    if "/" not in name:
        return tied_shop(name, 200, 10, seed=1)
    return mlps.read(data / name, format="permutation" if name.startswith("general/ta") else None)


def _objective(name: str) -> str:
    return "tardiness" if name.startswith(("plants/", "exact/dated", "furnace-")) else "makespan"


@cache
def _solved(data: Path, name: str, without: str, seconds: float) -> mlps.Result:
    instance, objective = _instance(data, name), _objective(name)
    if without not in ("none", *engines_for(Problem(instance, objective))):
        raise RuntimeError(f"{without} takes no part in solving {name}.")
    result = mlps.solve(instance, objective=objective, time_limit=seconds, workers=2, params={"without": without})
    print(
        f"{name:36} without {without:16} {result.value} >= {result.lower_bound} in {result.seconds:.1f} s", flush=True
    )
    return result


def _row(data: Path, engine: str, seconds: float) -> tuple[str, ...]:
    """Compare the runs of each file. One that has no schedule is left out of the mean value."""
    whole = [_solved(data, name, "none", seconds) for name in FILES[engine]]
    lacking = [_solved(data, name, engine, seconds) for name in FILES[engine]]
    pairs = list(zip(whole, lacking, strict=True))
    values = [other.value / one.value - 1 for one, other in pairs if one.value and other.value]
    bounds = [other.lower_bound / one.lower_bound - 1 for one, other in pairs if one.lower_bound]
    value = f"{mean(values):+.1%}" if values else "none"
    if values and len(values) < len(pairs):
        value += f" ({len(pairs) - len(values)})"
    proofs = " to ".join(str(sum(result.status == "optimal" for result in runs)) for runs in (whole, lacking))
    times = " to ".join(f"{sum(result.seconds for result in runs):.1f}" for runs in (whole, lacking))
    return engine, str(len(pairs)), value, f"{mean(bounds):+.1%}", proofs, times


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path)
    parser.add_argument("--engines", default=",".join(ENGINES))
    parser.add_argument("--seconds", type=float, default=10)
    asked = parser.parse_args()
    rows = [_row(asked.data, engine, asked.seconds) for engine in asked.engines.split(",")]
    print(Listing("Without each engine", ("left out", "files", "value", "bound", "proofs", "seconds"), rows).markdown())


if __name__ == "__main__":
    main()
