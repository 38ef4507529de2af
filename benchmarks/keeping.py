"""Keep each schedule that beats a published upper bound, and the one kept before, in benchmarks/records.

python -m benchmarks.keeping out/runs.jsonl DATA [--objective tardiness]
"""

import argparse
import csv
import gzip
import io
import json
from pathlib import Path

import mlps
from benchmarks.measuring import Measurement
from mlps.reports.tabulation import Listing

_RECORDS = Path(__file__).with_name("records")
_PLACES = {"makespan": (_RECORDS, "best_known.csv"), "tardiness": (_RECORDS / "dated", "dated_published.csv")}
"""Each objective has a folder of records, and a file of published values."""
_OTHER_SUITES = ("operators", "workers", "projects", "waits", "setups", "shop-small")
"""Records are kept only for shops without needs, waits or setups."""


def _compressed(schedule: list[Measurement]) -> bytes:
    text = io.StringIO()
    writer = csv.DictWriter(text, list(schedule[0]), lineterminator="\n")
    writer.writeheader()
    writer.writerows(schedule)
    return gzip.compress(text.getvalue().encode(), mtime=0)


def _kept_value(data: Path, path: Path, objective: str) -> float:
    """Return a kept schedule's value by the validator, or infinity if none is kept."""
    if not path.exists():
        return float("inf")
    verdict = mlps.validate(next(data.glob(f"*/{_name_of(path)}.*")), path, tolerance=0)
    if not verdict.feasible:
        raise RuntimeError(f"{path}: {verdict.violations[0]}")
    return getattr(verdict, objective)


def _name_of(path: Path) -> str:
    return path.name.removesuffix(".csv.gz")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", type=Path)
    parser.add_argument("data", type=Path, help="with a folder for each suite, and the published values")
    parser.add_argument("--objective", choices=_PLACES, default="makespan", help="that of the runs")
    asked = parser.parse_args()
    folder, source = _PLACES[asked.objective]
    known = csv.DictReader((asked.data / source).read_text().splitlines())
    published = {
        row["instance"]: float(row["upper_bound"])
        for row in known
        if row.get("source") in (None, "published") and row.get("suite") not in _OTHER_SUITES
    }
    for row in map(json.loads, asked.runs.read_text().splitlines()):
        path = folder / f"{row['instance']}.csv.gz"
        is_below = row["schedule"] and row["value"] < published.get(row["instance"], 0)
        if is_below and row["value"] < _kept_value(asked.data, path, asked.objective):
            path.write_bytes(_compressed(row["schedule"]))
    paths = sorted(folder.glob("*.csv.gz"), key=lambda path: (len(path.name), path.name))
    rows = [
        (_name_of(path), f"{published[_name_of(path)]:g}", f"{_kept_value(asked.data, path, asked.objective):g}")
        for path in paths
    ]
    print(Listing("Records", ("instance", "published", "ours"), rows).markdown())


if __name__ == "__main__":
    main()
