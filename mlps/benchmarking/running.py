"""`mlps.bench`: run what is missing, save each run as it ends, and publish."""

import math
import tempfile
import time
from collections.abc import Callable, Iterable
from contextlib import ExitStack, closing
from dataclasses import replace
from pathlib import Path
from typing import Any

from instances.errors import InputError, note, printable
from instances.text.source import PathLike
from instances.times import as_number, show
from mlps.benchmarking import publishing
from mlps.benchmarking.benchmark import EXACT, Benchmark
from mlps.benchmarking.cases import Case, Sources, load_cases
from mlps.benchmarking.executors import Executor, open_executor
from mlps.benchmarking.folder import Folder, key
from mlps.benchmarking.references import Stated, read_best_known, stated_for
from mlps.benchmarking.solvers import BuiltIn, Solver, fingerprint, parse_solvers
from mlps.benchmarking.trials import Trial
from mlps.running import interrupts
from mlps.running.methods import method_for
from mlps.running.progress import progress_bar
from mlps.running.settings import Settings, check_settings, whole_number


def bench(
    instances: Sources,
    methods: PathLike | Iterable[PathLike] = ("auto",),
    *,
    out: PathLike | None = None,
    seeds: int = 1,
    time_limit: float | None = None,
    iterations: int | None = None,
    workers: int = 1,
    processes: int | None = None,
    objective: str | None = None,
    best_known: PathLike | None = None,
    exact_time: float = 0,
    cluster: str | None = None,
    progress: bool = False,
) -> Benchmark:
    """Run each method on each instance with the seeds 0, 1, ..., and validate each schedule.

    Methods are written as for `mlps bench`. With `out`, all is saved, and only what is missing is run.
    """
    settings = check_settings(None, time_limit, iterations, workers, 0, objective or "makespan", None)
    solvers, seeds = parse_solvers(methods), whole_number(seeds, "seeds", 1, 10**6)
    if math.isinf(settings.time_limit) and not all(isinstance(one, BuiltIn) for one in solvers.values()):
        raise InputError("a solver of your own needs a time limit.")
    cases, objective = load_cases(instances, objective, [Path(path) for path in (out, best_known) if path is not None])
    settings = replace(settings, objective=objective)
    ours = {solver.method for solver in solvers.values() if isinstance(solver, BuiltIn)}
    for instance in (case.unpack() for case in cases if ours):
        for method in sorted(ours):
            method_for(method, instance, objective)
    stated = {} if best_known is None else _stated(Path(best_known), cases, objective)
    exact = _exact_trials(cases, settings, as_number(exact_time, "the exact time"))
    trials = [
        Trial(case, name, solver, replace(settings, seed=seed))
        for case in cases
        for seed in range(seeds)
        for name, solver in solvers.items()
    ]
    with ExitStack() as stack:
        executor = stack.enter_context(open_executor(cluster, settings.workers, processes))
        path = Path(stack.enter_context(tempfile.TemporaryDirectory()) if out is None else out)
        folder = stack.enter_context(closing(Folder(path, _asked(cases, solvers, settings))))
        folder.describe(executor.environments())

        def standing() -> Benchmark:
            benchmark = Benchmark(folder.records.values(), folder.manifest, stated)
            publishing.write_runs(benchmark, path)
            return benchmark

        stack.enter_context(interrupts.deferred())
        finished = _run_missing(exact + trials, executor, folder, standing, progress)
        executor.close()
        benchmark = standing()
        if out is not None and benchmark.runs:
            publishing.publish(benchmark, path)
        if not finished:
            note(f"Stopped, with {len(folder.records):,} runs saved. The same command goes on from there.")
            raise KeyboardInterrupt
        return benchmark


def _stated(path: Path, cases: list[Case], objective: str) -> dict[str, Stated]:
    stated = read_best_known(path)
    if absent := [printable(case.name) for case in cases if stated_for(case.name, stated) is None]:
        note(f"{path}: nothing is stated for {', '.join(absent[:8])}{', ...' * (len(absent) > 8)}.")
    if objective != "makespan":
        note(f"{path}: its bounds are taken to be on the {objective}.")
    return stated


def _exact_trials(cases: list[Case], settings: Settings, seconds: float) -> list[Trial]:
    name, own = f"{EXACT}cpsat {show(seconds)} s", replace(settings, time_limit=seconds, iterations=None)
    return [Trial(case, name, BuiltIn("cpsat", {}), own) for case in cases if seconds]


def _asked(cases: list[Case], solvers: dict[str, Solver], settings: Settings) -> dict[str, dict[str, Any]]:
    budget = {name: getattr(settings, name) for name in ("time_limit", "iterations", "workers", "objective")}
    return {
        "settings": budget | ({"time_limit": None} if math.isinf(settings.time_limit) else {}),
        "instances": {case.name: case.digest for case in cases},
        "methods": {name: fingerprint(solver) for name, solver in solvers.items()},
    }


def _run_missing(
    trials: list[Trial], executor: Executor, folder: Folder, refresh: Callable[[], object], progress: bool
) -> bool:
    """False if interrupted. The journal has each run at once, and runs.csv follows in a twentieth of the time."""
    missing, due = [trial for trial in trials if key(trial) not in folder.records], 0.0
    if done := len(trials) - len(missing):
        note(f"{folder.path}: {done:,} of {len(trials):,} runs are there already.")
    try:
        with progress_bar("Runs", len(trials), done, shown=progress) as advance:
            for trial, outcome in interrupts.interruptible(executor.run(missing)):
                if outcome.status == "failed":
                    interrupts.await_signal()
                folder.add(trial, outcome)
                outcome.warn()
                advance()
                if (began := time.perf_counter()) >= due:
                    refresh()
                    due = began + 20 * (time.perf_counter() - began)
    except KeyboardInterrupt:
        return False
    return True
