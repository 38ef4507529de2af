"""This checkout beside an earlier one, at the same moment and on one core each, so that both meet the same noise.

    git worktree add out/earlier COMMIT
    python -m benchmarks.regression DATA/jobshop DATA/setups --beside out/earlier --seconds 5

Each row has the mean, over a suite's files, of our value over the earlier one's, and the same of the bounds.
"""

import argparse
import json
import os
import subprocess
import sys
from pathlib import Path
from statistics import fmean

from mlps.reports.tabulation import Listing

_SOLVER = """
import json, sys, warnings
import mlps
warnings.simplefilter("ignore", mlps.InputWarning)
for line in sys.stdin:
    path, asked = json.loads(line)
    result = mlps.solve(path, workers=1, **asked)
    print(json.dumps([result.value, result.lower_bound]), flush=True)
"""
Figures = list[float]
"""A value and a bound."""


def _solver(checkout: Path) -> subprocess.Popen[str]:
    pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE}
    environment = os.environ | {"PYTHONPATH": str(checkout.resolve()), "OPENBLAS_NUM_THREADS": "1"}
    return subprocess.Popen([sys.executable, "-P", "-c", _SOLVER], env=environment, text=True, **pipes)  # type: ignore[call-overload]


def _solved(solvers: list[subprocess.Popen[str]], path: Path, **asked: object) -> list[Figures]:
    for solver in solvers:
        print(json.dumps([str(path), asked]), file=solver.stdin, flush=True)
    return [json.loads(solver.stdout.readline()) for solver in solvers if solver.stdout]


def _row(suite: str, runs: list[list[Figures]]) -> list[str]:
    changes = (fmean((ours[k] or 1) / (theirs[k] or 1) - 1 for ours, theirs in runs) for k in range(2))
    better, worse = (sum(run[k][0] < run[1 - k][0] for run in runs) for k in range(2))
    proven = (sum(run[k][0] == run[k][1] for run in runs) for k in range(2))
    return [suite, str(len(runs)), *(f"{change:+.2%}" for change in changes), *map(str, (better, worse, *proven))]


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("suites", nargs="+", type=Path)
    parser.add_argument("--beside", type=Path, required=True)
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--seeds", type=int, default=1)
    parser.add_argument("--objective", default="makespan")
    asked, rows = parser.parse_args(), []
    with _solver(Path(__file__).parents[1]) as ours, _solver(asked.beside) as theirs:
        for suite in asked.suites:
            runs = []
            for path, seed in ((path, seed) for path in sorted(suite.iterdir()) for seed in range(asked.seeds)):
                runs.append(
                    _solved([ours, theirs], path, time_limit=asked.seconds, seed=seed, objective=asked.objective)
                )
                print(path.stem, *runs[-1], file=sys.stderr, flush=True)
            rows.append(_row(suite.name, runs))
    header = "suite", "runs", "value", "bound", "better", "worse", "proven", "proven earlier"
    print(Listing("Beside an earlier checkout", header, rows).markdown())


if __name__ == "__main__":
    main()
