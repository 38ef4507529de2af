"""Measure how much a replan moves, beside another checkout of mlps, over seeded disturbances of synthetic plants.

    git worktree add out/earlier COMMIT
    python -m benchmarks.replanning out/replanning --beside out/earlier

Both get the same files and the same time. What the folder already has is not run again.
"""

import argparse
import json
import os
import random
import subprocess
import sys
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any

import mlps
from mlps import Instance, Job, Machine
from mlps.reports.orders import order_above
from mlps.reports.tabulation import Listing
from planning.progress.changes import resequenced
from search.problem import Problem

_KINDS = ("rush order", "breakdown", "late step")
_DAY = 480
"""A day has so many minutes of work."""


def plant(seed: int, rng: random.Random) -> tuple[Instance, float]:
    """Draw a plant, and return it with the utilisation of its busiest machine.

    Orders fall due evenly over time, and in every other plant they also come in so.
    """
    shape = {"children": (1, 3), "steps": (2, 4), "durations": (20, 240), "options": (1, 1 + (seed % 4 > 1))}
    tree = mlps.generate(seed, operations=rng.randint(500, 2000), machines=rng.randint(8, 14), dummies=0.1, **shape)
    problem = Problem(tree)
    utilisation = rng.uniform(0.7, 0.85)
    work = Counter[str | None]()
    for operation in (operation for job in tree.jobs for operation in job.operations):
        work.update({machine: time // len(operation.options) for machine, time in operation.options if machine})
    horizon = max(work.values()) / utilisation
    jobs = list(tree.jobs)
    arrivals = {j: round(rng.uniform(0, horizon)) for j, job in enumerate(jobs) if job.parent is None}
    for j, product in enumerate(order_above(tree)):
        jobs[j] = replace(jobs[j], release=arrivals[product] * (seed % 2))
        if j == product:
            chain = problem.to_time(problem.earliest_ends[problem.job_last[j]])
            jobs[j] = replace(jobs[j], due=round(arrivals[j] + chain * rng.uniform(1, 2.5)), weight=rng.randint(1, 3))
    return replace(tree, jobs=jobs), utilisation


def disturbed(instance: Instance, plan: mlps.Schedule, kind: str, rng: random.Random) -> tuple[Instance, int]:
    """Disturb the plant while some step is running, and return it with the moment at which that happens."""
    makespan = max(entry.end for entry in plan)
    early = [entry for entry in plan if entry.machine and 0.1 < entry.start / makespan < 0.4]
    running = rng.choice(early)
    now = int(running.start + running.end) // 2
    jobs = list(instance.jobs)
    if kind == "breakdown":
        stop = Machine(running.machine or "", downtime=[(now, now + rng.randint(_DAY // 2, 2 * _DAY))])
        return replace(instance, machines=[stop]), now
    if kind == "late step":
        j = instance.index[running.job]
        job = jobs[j]
        delay = rng.randint(15, _DAY // 2)
        steps = list(job.operations)
        steps[running.step - 1] = mlps.Operation(
            options=[(m, time + delay) for m, time in steps[running.step - 1].options]
        )
        jobs[j] = replace(job, operations=steps)
        return replace(instance, jobs=jobs), now
    product = instance.index[running.job.partition("-")[0]]
    tree = [job for job, above in zip(jobs, order_above(instance), strict=True) if above == product]
    rush = [Job(f"rush {job.id}", job.operations, job.parent and f"rush {job.parent}", release=now) for job in tree]
    alone = Instance(rush)
    chain = mlps.validate(alone, mlps.solve(alone, "dispatch")).lower_bound - now
    rush[0] = replace(rush[0], due=round(now + 1.3 * chain), weight=3)
    return replace(instance, jobs=[*jobs, *rush]), now


def prepare(folder: Path, seed: int, seconds: float) -> dict[str, Any]:
    """Write a disturbed plant and its old plan, unless the folder has them, and return the case's description."""
    case = folder / "case.json"
    if not case.exists():
        folder.mkdir(parents=True, exist_ok=True)
        rng = random.Random(seed)
        kind = _KINDS[seed % len(_KINDS)]
        instance, utilisation = plant(seed, rng)
        old = mlps.solve(instance, objective="tardiness", time_limit=seconds, workers=2)
        changed, now = disturbed(instance, old.schedule or mlps.Schedule([]), kind, rng)
        old.write(folder / "old.json")
        mlps.write(changed, folder / "plant.json")
        case.write_text(json.dumps({"kind": kind, "operations": changed.size, "load": utilisation, "now": now}))
    return json.loads(case.read_text())


def replanned(folder: Path, name: str, checkout: Path, now: int, seconds: float) -> tuple[int, int, float]:
    """Replan with one checkout. Count the operations resequenced and those moved at all, and give the tardiness."""
    out = folder / f"{name}.json"
    if not out.exists():
        flags = ["--now", str(now), "--time-limit", str(seconds), "--workers", "2", "--out", out.name]
        command = [sys.executable, "-m", "mlps", "replan", "plant.json", "old.json", *flags]
        environment = os.environ | {"PYTHONPATH": str(checkout.resolve())}
        subprocess.run(command, cwd=folder, env=environment, check=True, capture_output=True)
    verdict = mlps.validate(folder / "plant.json", out)
    assert verdict.feasible
    old = {entry.key: entry for entry in mlps.read_schedule(verdict.instance, folder / "old.json", old_plan=True)}
    pairs = ((old[new.key], new) for new in verdict.schedule if new.key in old)
    moved = sum((was.machine, was.start) != (new.machine, new.start) for was, new in pairs)
    return len(resequenced(verdict.instance, old, verdict.schedule)), moved, verdict.tardiness or 0


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("folder", type=Path)
    parser.add_argument("--beside", type=Path, required=True)
    parser.add_argument("--seconds", type=float, default=10)
    parser.add_argument("--seed", type=int, default=0, help="the first of twenty")
    asked = parser.parse_args()
    rows, figures = [], []
    for seed in range(asked.seed, asked.seed + 20):
        folder = asked.folder / str(seed)
        case = prepare(folder, seed, asked.seconds)
        checkouts = {"ours": Path(__file__).parents[1], "theirs": asked.beside}
        ours, theirs = (replanned(folder, *one, case["now"], asked.seconds) for one in checkouts.items())
        figures.append([figure for pair in zip(ours, theirs, strict=True) for figure in pair])
        rows.append((case["kind"], f"{case['operations']:,}", f"{case['load']:.0%}", *(f"{x:g}" for x in figures[-1])))
        print(*rows[-1], file=sys.stderr, flush=True)
    rows.append(("all", "", "", *(f"{sum(column):g}" for column in zip(*figures, strict=True))))
    header = ("disturbance", "operations", "load", "resequenced", "beside", "moved", "beside", "tardiness", "beside")
    print(Listing("Replans", header, rows).markdown())


if __name__ == "__main__":
    main()
