"""One run of one solver on one instance. This is what happens inside a sandbox."""

import tempfile
import threading
import time
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from instances.errors import InputError
from instances.model import Instance
from mlps.api.loading import read_schedule
from mlps.api.validating import validate
from mlps.benchmarking import calling
from mlps.benchmarking.cases import Case
from mlps.benchmarking.solvers import BuiltIn, Function, Solver
from mlps.cluster.sandbox import failure
from mlps.cluster.tasks import Outcome, outcome_of
from mlps.running.methods import method_for, warm_up
from mlps.running.result import Result
from mlps.running.settings import Settings
from mlps.running.supervising import search
from search.problem import Problem


@dataclass(frozen=True)
class Trial:
    case: Case
    name: str
    solver: Solver
    settings: Settings
    """Its method and parameters count only as the solver gives them."""

    @property
    def size(self) -> int:
        return self.case.size

    @property
    def owner(self) -> str:
        return self.solver.path if isinstance(self.solver, Function) else ""

    def perform(self, clock_starts: Callable[[], object], stop: threading.Event) -> Outcome:
        instance, solver = _unpacked(self.case), self.solver
        if isinstance(solver, BuiltIn):
            warm_up(method_for(solver.method, instance), Problem(instance, self.settings.objective))
            clock_starts()
            settings = replace(self.settings, method=solver.method, params=dict(solver.params))
            return outcome_of(search(instance, settings, stop=stop))
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            call = calling.prepare(solver, self.case, self.settings, Path(folder))
            clock_starts()
            began = time.perf_counter()
            try:
                answer, improvements = call.run()
                outcome = outcome_of(self._judged(answer, improvements, instance, time.perf_counter() - began))
            except (Exception, SystemExit) as error:
                outcome = failure(error, time.perf_counter() - began)
            return outcome._replace(modules=call.modules())

    def _judged(self, answer: Any, improvements: calling.Trace, instance: Instance, seconds: float) -> Result:
        try:
            verdict = validate(instance, read_schedule(instance, answer), objective=self.settings.objective)
        except InputError as error:
            fault = str(error).removeprefix(f"{answer}: ") if isinstance(answer, Path) else error
            raise InputError(f"the schedule cannot be read: {fault}") from None
        if any(entry.is_actual for entry in verdict.schedule):
            raise InputError("the schedule has actual times, which the instance's durations do not bind.")
        if faults := verdict.violations:
            raise InputError(f"infeasible, with {len(faults):,} violation(s): {faults[0]}")
        objective = self.settings.objective
        value, bound = verdict.value or 0, verdict.lower_bound
        stated = (
            verdict.schedule.trace if verdict.schedule.trace[-1:] and verdict.schedule.trace[-1][1] == value else ()
        )
        return Result(
            instance=instance, schedule=verdict.schedule, method=self.name, seed=self.settings.seed,
            objective=objective, status="optimal" if verdict.optimal else "feasible", lower_bound=bound,
            **verdict.figures._asdict(), seconds=round(seconds, 4),
            trace=_descent([*(improvements or stated), (seconds, value)], value),
        )  # fmt: skip


@lru_cache(maxsize=2)
def _unpacked(case: Case) -> Instance:
    return case.unpack()


def _descent(points: calling.Trace, final: float) -> calling.Trace:
    """The points that improve on all before. No schedule vouches for one below the final value."""
    kept: calling.Trace = []
    for seconds, stated in points:
        value = final if abs(stated - final) <= 1e-5 else stated
        if value >= final and (not kept or value < kept[-1][1]):
            kept.append((round(seconds, 4), value))
    return kept
