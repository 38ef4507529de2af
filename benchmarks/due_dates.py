"""Compare runs for the weighted tardiness with the published values, and with PyJobShop on the synthetic plants.

python -m benchmarks.due_dates out/dated.jsonl DATA
"""

import argparse
import csv
import json
from collections import defaultdict
from pathlib import Path
from statistics import fmean

from benchmarks.measuring import Measurement
from mlps.reports.tabulation import Listing


def _by_instance(path: Path) -> dict[str, dict[str, str]]:
    return {row["instance"]: row for row in csv.DictReader(path.read_text().splitlines())}


def _published_row(title: str, runs: list[Measurement], published: dict[str, dict[str, str]]) -> list[str]:
    """Sum up a solver's runs on a family. A value below the published one counts as negative."""
    solved = [run for run in runs if run["value"] is not None]
    gaps = [run["value"] / float(published[run["instance"]]["upper_bound"]) - 1 for run in solved]
    weaker = sum(run["bound"] < float(published[run["instance"]]["lower_bound"]) for run in runs)
    proven = sum(run["value"] == run["bound"] for run in runs)
    counts = sum(gap < 0 for gap in gaps), proven, weaker
    means = fmean(gaps), fmean(max(0, gap) for gap in gaps)
    return [title, runs[0]["solver"], f"{len(solved)} of {len(runs)}", *(f"{m:+.2%}" for m in means), *map(str, counts)]


def _plant_row(name: str, runs: dict[str, Measurement]) -> list[str]:
    ours = runs["auto"]
    theirs = runs.get("pyjobshop", {}).get("value")
    share = ours["bound"] / ours["value"]
    return [name, f"{ours['operations']:,}", f"{ours['value']:,}", f"{share:.0%}", f"{theirs:,}" if theirs else "-"]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", type=Path)
    parser.add_argument("data", type=Path, help="with dated_published.csv")
    asked = parser.parse_args()
    published = _by_instance(asked.data / "dated_published.csv")
    families = defaultdict[tuple[str, str], list[Measurement]](list)
    plants = defaultdict[str, dict[str, Measurement]](dict)
    for run in map(json.loads, asked.runs.read_text().splitlines()):
        name = run["instance"]
        if name in published:
            families["Lawrence" if name.startswith("la") else "large", run["solver"]].append(run)
        else:
            plants[name][run["solver"]] = run
    header = (
        "shops",
        "solver",
        "scheduled",
        "gap",
        "with no gap below 0",
        "below the record",
        "proven",
        "weaker bounds",
    )
    rows = [_published_row(title, runs, published) for (title, _), runs in families.items()]
    print(Listing("Published", header, rows).markdown(), end="\n\n")
    columns = ("plant", "operations", "mlps", "bound over value", "PyJobShop")
    rows = [_plant_row(name, runs) for name, runs in plants.items()]
    print(Listing("Plants", columns, rows).markdown(), end="\n\n")
    every = (run for runs in families.values() for run in runs)
    false = [run["instance"] for run in every if run["bound"] > float(published[run["instance"]]["upper_bound"])]
    print("Bounds above a published schedule:", false)


if __name__ == "__main__":
    main()
