"""Make the tables and the plot of docs/performance.md from the lines that `benchmarks.side_by_side` wrote.

python -m benchmarks.comparison out/runs.jsonl --best-known DATA/best_known.csv --plot convergence.png
"""

import argparse
import json
import math
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from statistics import fmean, median

import numpy as np

from benchmarks.measuring import PEERS, Measurement
from mlps.benchmarking.plots import gaps_over_time, line_style, time_axis
from mlps.benchmarking.references import Stated, read_best_known
from mlps.reports.figures import drawing, render
from mlps.reports.tabulation import Listing, percent

_TO_LOWER_BOUND = ("assembly", "bom", "multilevel")
"""In these suites the gap is to the lower bound; in the others, to the upper bound."""
_YARDSTICKS = ("setups", "factory", "nowait")
"""The upper bounds of files with these names are no records, so a gap below them counts."""
_OWN_SUITES = ("blocking", "nowait", "disguised")
"""Files with these names share a folder with others, but have a row of their own."""
_NAMES = {"auto": "mlps", "pyjobshop": "PyJobShop", "cpsat": "CP-SAT alone"}


class Contest:
    """A contest holds the solvers' runs on one file, with one time limit."""

    def __init__(self, rows: dict[str, Measurement], stated: Stated) -> None:
        self.rows = rows
        self.ours = rows["auto"]
        self.stated = stated
        self.name = self.ours["instance"]
        self.reference = (stated.lower if self.ours["suite"] in _TO_LOWER_BOUND else stated.upper) or math.nan
        self.peers = [rows[name] for name in PEERS if name in rows]
        self.peer = min((p for p in self.peers if p["value"] is not None), key=lambda p: p["value"], default=None)

    def gap(self, row: Measurement | None) -> float | None:
        """Compute a run's relative gap to the reference, or None if it has no schedule."""
        least = -1 if self.name.startswith(_YARDSTICKS) else 0
        return None if row is None or row["value"] is None else max(least, row["value"] / self.reference - 1)

    def time_to_match(self) -> float:
        """Compute the share of the time limit after which we were as good as the better peer."""
        target = self.peer["value"] if self.peer else math.inf
        return next((t for t, value in self.ours["trace"] if value <= target), math.inf) / self.ours["time_limit"]


def _mean(gaps: list[float | None]) -> str:
    """Show the mean gap, and in brackets how many runs have none."""
    known = [gap for gap in gaps if gap is not None]
    mean = percent(fmean(known) if known else None)
    missing = len(gaps) - len(known)
    return f"{mean} ({missing})" if missing else mean


def _by_suite(suites: dict[tuple[str, float], list[Contest]]) -> Listing:
    """Tabulate each solver's mean gap and its proofs, and how far we end above our own bound."""
    solvers = [name for name in _NAMES if any(name in c.rows for contests in suites.values() for c in contests)]
    rows = []
    for (suite, seconds), contests in suites.items():
        own_gap = _mean([c.ours["value"] / c.ours["bound"] - 1 for c in contests])
        figures = (cell for solver in solvers for cell in _gap_and_proofs(solver, contests))
        rows.append([suite, f"{seconds:g} s", str(len(contests)), own_gap, *figures])
    headings = (heading for solver in solvers for heading in (f"gap of {_NAMES[solver]}", "proven"))
    return Listing("Mean gaps", ["suite", "time", "files", "mlps above its own bound", *headings], rows)


def _gap_and_proofs(solver: str, contests: list[Contest]) -> tuple[str, str]:
    runs = [(contest, contest.rows[solver]) for contest in contests if solver in contest.rows]
    if not runs:
        return "not run", ""
    proofs = sum(row["value"] == row["bound"] for _, row in runs)
    return _mean([contest.gap(row) for contest, row in runs]), str(proofs)


def _has_quick_peer(contest: Contest) -> bool:
    """Tell whether a peer proved its schedule optimal within a third of the time."""
    return any(p["value"] == p["bound"] and p["seconds"] <= p["time_limit"] / 3 for p in contest.peers)


_CHECKS: dict[str, Callable[[Contest], object]] = {
    "a worse schedule than the peer's": lambda c: c.peer and c.ours["value"] > c.peer["value"],
    "a lower bound than the peer's": lambda c: c.peers and c.ours["bound"] < max(p["bound"] for p in c.peers),
    "a bound above a known schedule": lambda c: c.ours["bound"] > (c.stated.upper or math.inf),
    "a quick proof by the peer": _has_quick_peer,
    "a quick proof by the peer and none by us": lambda c: _has_quick_peer(c) and c.ours["bound"] < c.ours["value"],
    "a proof by us": lambda c: c.ours["bound"] == c.ours["value"],
    "a schedule below the known one": lambda c: c.ours["value"] < (c.stated.upper or 0),
}


def _checks(contests: list[Contest]) -> list[str]:
    """List the files that each check picks out, and the median time to match the peer."""
    lines = []
    for what, applies in _CHECKS.items():
        names = [contest.name for contest in contests if applies(contest)]
        lines.append(f"- {len(names)} with {what}: {', '.join(names)}")
    matches = [c.time_to_match() for c in contests if c.peers and c.ours["suite"] in ("jobshop", "flexible")]
    return [*lines, f"- Median time to the peer's makespan: 1/{1 / median(matches or [1]):.0f} of the limit"]


def _by_file(contests: list[Contest]) -> Listing:
    def cells(row: Measurement | None) -> list[str]:
        if row is None:
            return ["-", "-"]
        return ["-" if row["value"] is None else str(row["value"]), str(row["bound"])]

    rows = [
        [
            c.name,
            f"{c.ours['time_limit']:g} s",
            *(x for n in _NAMES for x in cells(c.rows.get(n))),
            str(c.ours["megabytes"]),
        ]
        for c in contests
    ]
    return Listing("By file", ["file", "time", *(x for n in _NAMES.values() for x in (n, "bound")), "our MB"], rows)


def _plot(suites: dict[tuple[str, float], list[Contest]], path: Path) -> None:
    """Plot the mean gap over time, on the files where every solver has a schedule."""
    shown = {
        suite: contests
        for (suite, seconds), contests in suites.items()
        if seconds == 10 and suite in ("jobshop", "flexible", "assembly")
    }
    with drawing(3.3 * len(shown), 3) as figure:
        for axes, (suite, contests) in zip(
            figure.subplots(1, len(shown), squeeze=False)[0], shown.items(), strict=True
        ):
            whole = [c for c in contests if all(row["trace"] for row in c.rows.values())]
            times = np.geomspace(0.002, 10, 300)
            for k, solver in enumerate(contests[0].rows):
                gaps = gaps_over_time([c.rows[solver]["trace"] for c in whole], [c.reference for c in whole], times)
                axes.plot(times, gaps, drawstyle="steps-post", label=_NAMES[solver], **line_style(k))
            time_axis(axes)
            axes.set(title=f"{suite} ({len(whole)} files)", ylabel="mean gap (%)", ylim=(0, 40))
        figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3)
        path.write_bytes(render(figure, path.suffix))


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("runs", type=Path)
    parser.add_argument("--best-known", type=Path)
    parser.add_argument("--plot", type=Path)
    asked = parser.parse_args()
    stated = read_best_known(asked.best_known) if asked.best_known else {}
    files: dict[tuple[str, float, str], dict[str, Measurement]] = defaultdict(dict)
    for row in map(json.loads, asked.runs.read_text().splitlines()):
        suite = next(filter(row["instance"].startswith, _OWN_SUITES), row["suite"])
        files[suite, row["time_limit"], row["instance"]][row["solver"]] = row
    suites = defaultdict(list)
    for (suite, seconds, name), rows in files.items():
        suites[suite, seconds].append(Contest(rows, stated.get(name.casefold(), [Stated()])[0]))
    contests = [contest for group in suites.values() for contest in group]
    print(_by_file(contests).markdown(), "", *_checks(contests), "", sep="\n")
    if stated:
        print(_by_suite(suites).markdown())
    if asked.plot:
        _plot(suites, asked.plot)


if __name__ == "__main__":
    main()
