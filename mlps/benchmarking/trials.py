"""One run of one solver on one instance. This is what happens inside a sandbox."""

import inspect
import subprocess
import sys
import tempfile
import time
import types
from collections.abc import Callable
from dataclasses import replace
from functools import cache, lru_cache
from pathlib import Path
from typing import Any, NamedTuple

from instances.documents import dump
from instances.errors import InputError
from instances.model import Instance
from instances.problem import Problem
from instances.schedule import Schedule
from instances.times import show
from mlps.benchmarking.cases import Case
from mlps.benchmarking.entrants import PLACEHOLDER, BuiltIn, Command, Function, Solver
from mlps.files import read_schedule
from mlps.methods import METHODS, warm_up
from mlps.result import Result
from mlps.settings import Settings
from mlps.solving import search
from mlps.validating import validate
from mlps_models.bounds import lower_bound


class Trial(NamedTuple):
    case: Case
    name: str
    solver: Solver
    settings: Settings
    """Its method and parameters count only as the solver gives them."""
    start: Schedule | None = None
    shift_left: bool = True


class Outcome(NamedTuple):
    status: str
    """That of a Result, or "failed"."""
    seconds: float
    makespan: float | None = None
    tardiness: float | None = None
    bound: float = 0
    """Proven by us. What another solver claims is not taken."""
    trace: tuple[tuple[float, float], ...] = ()
    iterations: int = 0
    reason: str = ""
    schedule: bytes | None = None
    """The content of a schedule file."""


class SolverError(Exception):
    """The solver has failed, for a reason that is recorded."""


def attempt(trial: Trial, clock_starts: Callable[[], object]) -> Outcome:
    """Loading, importing and compiling come before `clock_starts`."""
    began = time.perf_counter()
    try:
        instance, solver = _unpacked(trial.case), trial.solver
        copy = trial.case.unpack() if isinstance(solver, Function) else instance  # the function may change it
        if isinstance(solver, BuiltIn):
            warm_up(METHODS[solver.method])
        function = _imported(solver) if isinstance(solver, Function) else None
        clock_starts()
        began = time.perf_counter()
        if isinstance(solver, BuiltIn):
            settings = replace(trial.settings, method=solver.method, params=dict(solver.params))
            return _outcome(search(instance, settings, trial.start, shift_left=trial.shift_left))
        with tempfile.TemporaryDirectory() as folder:
            answer = _call(function, copy, trial) if function else _run(solver, trial, Path(folder))  # type: ignore[arg-type]
            return _outcome(_judged(answer, instance, trial, time.perf_counter() - began))
    except (Exception, SystemExit) as error:
        reason = str(error) if isinstance(error, SolverError | InputError) else f"{type(error).__name__}: {error}"
        return Outcome("failed", round(time.perf_counter() - began, 4), reason=" ".join(reason.split())[:500])


@lru_cache(maxsize=2)
def _unpacked(case: Case) -> Instance:
    return case.unpack()


@cache
def _imported(function: Function) -> Callable[..., Any]:
    sys.path.append(str(Path(function.path).parent))
    module = types.ModuleType(f"_entrant_{len(sys.modules)}")
    module.__file__, sys.modules[module.__name__] = function.path, module
    exec(compile(function.source, function.path, "exec"), vars(module))
    return getattr(module, function.name)


def _call(function: Callable[..., Any], instance: Instance, trial: Trial) -> Any:
    """It gets those of the keywords that it has a parameter for."""
    taken = inspect.signature(function).parameters
    takes_all = any(parameter.kind is parameter.VAR_KEYWORD for parameter in taken.values())
    names = ("time_limit", "seed", "workers", "objective")
    return function(instance, **{n: getattr(trial.settings, n) for n in names if takes_all or n in taken})


def _run(command: Command, trial: Trial, folder: Path) -> Path:
    """Without a shell. A command with no {output} prints its schedule."""
    (folder / "own").mkdir()
    settings, output, log = trial.settings, folder / "schedule.json", folder / "log"
    paths = {"instance": folder / "own" / trial.case.file_name, "instance_json": folder / "instance.json"}
    paths["instance"].write_bytes(trial.case.file)
    paths["instance_json"].write_bytes(trial.case.document)
    values = {**vars(settings), **paths, "output": output, "time_limit": show(settings.time_limit)}
    words = [PLACEHOLDER.sub(lambda found: str(values[found[1]]), word) for word in command.words]
    prints = not any("{output}" in word for word in command.words)
    with log.open("wb") as errors, (output if prints else folder / "printed").open("wb") as printed:
        try:
            status = subprocess.call(words, stdin=subprocess.DEVNULL, stdout=printed, stderr=errors)
        except OSError as error:
            raise SolverError(f"{words[0]} cannot be run: {error.strerror}.") from None
    if status or not output.exists():
        ending = f"ended with status {status}" if status else "wrote no schedule"
        raise SolverError(f"the command {ending}. {last_line(log)}")
    return output


def last_line(log: Path) -> str:
    with log.open("rb") as file:
        file.seek(max(0, log.stat().st_size - 300))
        return file.read().decode(errors="replace").strip().rpartition("\n")[2]


def _judged(answer: Any, instance: Instance, trial: Trial, seconds: float) -> Result:
    try:
        verdict = validate(instance, read_schedule(instance, answer))
    except InputError as error:
        fault = str(error).removeprefix(f"{answer}: ") if isinstance(answer, Path) else error
        raise SolverError(f"the schedule cannot be read: {fault}") from None
    if faults := verdict.violations:
        raise SolverError(f"infeasible, with {len(faults):,} violation(s): {faults[0]}")
    objective = trial.settings.objective
    problem, value = Problem(instance, objective), getattr(verdict, objective)
    bound, stated = problem.to_value(lower_bound(problem)), verdict.schedule.trace
    return Result(
        instance=instance, schedule=verdict.schedule, method=trial.name, seed=trial.settings.seed,
        objective=objective, status="optimal" if value <= bound else "feasible", makespan=verdict.makespan,
        tardiness=verdict.tardiness, lower_bound=bound, seconds=round(seconds, 4),
        trace=stated if stated and stated[-1][1] == value else [(round(seconds, 4), value)],
    )  # fmt: skip


def _outcome(result: Result) -> Outcome:
    found = result.schedule is not None
    return Outcome(
        result.status, result.seconds, result.makespan, result.tardiness, result.lower_bound, tuple(result.trace),
        result.iterations, "" if found else "no schedule in the time limit.", dump(result.to_dict()) if found else None,
    )  # fmt: skip
