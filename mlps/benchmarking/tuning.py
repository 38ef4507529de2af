"""The paper's parameter experiment (5.3), searched with Optuna, as its grid has 87,500 points."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Any

from instances.errors import InputError, choose, note
from instances.objectives import figure_of
from mlps.benchmarking.cases import Case, Sources, load_cases
from mlps.benchmarking.executors import Executor, open_executor
from mlps.benchmarking.solvers import BuiltIn
from mlps.benchmarking.statistics import leans_below_zero, signed_rank
from mlps.benchmarking.trials import Trial
from mlps.reports.tabulation import Listing
from mlps.running import interrupts
from mlps.running.methods import METHODS
from mlps.running.progress import progress_bar
from mlps.running.settings import Settings, check_settings, parameter_file, whole_number

_GENETIC = {
    "population": (100, 500, 100),
    "generations": (100, 500, 100),
    "crossover": (0.3, 0.9, 0.1),
    "mutation": (0.01, 0.1, 0.01),
}
RANGES: dict[str, Mapping[str, tuple[Any, Any, Any]]] = {
    "tcea-paper": {**_GENETIC, "escalation_gap": (1, 10, 1), "local_steps": (10, 50, 10)},
    "ga": _GENETIC,
    "sa": {"temperature": (0.01, 10.0, None), "cooling": (0.001, 1.0, None)},
    "tcea": {
        "population": (5, 50, 5),
        "patience": (0.1, 10.0, None),
        "tenure": (2, 12, 1),
        "spread": (0.0, 0.8, 0.1),
        "escalation_gap": (1, 10, 1),
    },
}
"""Least, greatest and step. With no step, the scale is logarithmic."""
_BATCH = 4
"""Settings tried at a time, so that no core waits for one run to end."""

Values = dict[tuple[str, int], float]
"""The objective, by instance and seed."""


@dataclass(frozen=True)
class Tuned:
    method: str
    parameters: dict[str, object]
    defaults: dict[str, object]
    evidence: dict[str, Any]

    def file(self) -> bytes:
        return parameter_file(self.method, self.parameters, {"tuning": self.evidence})

    def __str__(self) -> str:
        rows = [(name, str(self.defaults[name]), str(value)) for name, value in self.parameters.items()]
        found = self.evidence
        table = Listing(
            f"{self.method}: the best of {found['trials']} settings", ("parameter", "default", "tuned"), rows
        )
        if "p" not in found:
            return f"{table.text()}\nIt was not tested on new seeds, so it may be no better than the defaults."
        verdict = "no clear difference" if found["p"] >= 0.05 else "better" if found["leads"] else "worse"
        return (
            f"{table.text()}\nOn seeds that it was not tuned on, the {found['objective']} changes by "
            f"{found['change']:+.2%} against the defaults: {verdict} ({found['wins']} wins and {found['losses']} "
            f"losses in {found['pairs']} pairs, Wilcoxon p = {found['p']:.2g})."
        )


def tune(
    instances: Sources, method: str, *, trials: int, seeds: int, time_limit: float, seed: int = 0,
    processes: int | None = None, objective: str | None = None, cluster: str | None = None, progress: bool = False,
) -> Tuned:  # fmt: skip
    """The defaults are the first setting tried. Ctrl-C ends the search, and a second one the test of the best."""
    settings = check_settings(
        choose("method to tune", method, RANGES), time_limit, None, 1, seed, objective or "makespan", None
    )
    trials, seeds = whole_number(trials, "trials", 1), whole_number(seeds, "seeds", 1, 10**6)
    with interrupts.allowed():
        study, (cases, objective) = _new_study(seed), load_cases(instances, objective)
        settings = replace(settings, objective=objective)
    defaults = {name: getattr(METHODS[method].parameters({}), name) for name in RANGES[method]}
    fresh = range(seed + seeds, seed + seeds + max(seeds, -(-10 // len(cases))))
    total = len(cases) * (trials * seeds + 2 * len(fresh))
    evidence: dict[str, Any] = {"instances": [c.name for c in cases], "objective": objective, "time_limit": time_limit}
    with interrupts.deferred(), progress_bar("Runs", total, 0, shown=progress) as advance:
        with open_executor(cluster, 1, processes) as executor:
            evaluator = _Evaluator(executor, cases, settings, advance)
            tried = _search(study, evaluator, defaults, trials, range(seed, seed + seeds))
        winner = min(tried, key=lambda one: one[0])[1]
        evidence |= {"trials": len(tried), "tuning_seeds": list(range(seed, seed + seeds))}
        with suppress(KeyboardInterrupt), open_executor(cluster, 1, processes) as executor:
            evidence |= _test(_Evaluator(executor, cases, settings, advance), winner, defaults, fresh)
    return Tuned(method, winner, defaults, evidence)


@dataclass(frozen=True)
class _Evaluator:
    executor: Executor
    cases: list[Case]
    settings: Settings
    advance: Callable[[], None]

    def values(self, candidates: Sequence[dict[str, object]], seeds: range) -> list[Values]:
        found: list[Values] = [{} for _ in candidates]
        trials = [
            Trial(case, str(k), BuiltIn(self.settings.method, params), replace(self.settings, seed=seed))
            for case in self.cases
            for seed in seeds
            for k, params in enumerate(candidates)
        ]
        for trial, outcome in interrupts.interruptible(self.executor.run(trials)):
            outcome.warn()
            if outcome.schedule is None:
                interrupts.await_signal()
                raise InputError(f"{trial.case.name}: a run failed: {outcome.reason}")
            found[int(trial.name)][trial.case.name, trial.settings.seed] = getattr(
                outcome, figure_of(self.settings.objective)
            )
            self.advance()
        return found


def _new_study(seed: int) -> Any:
    try:
        import optuna
    except ImportError:
        raise InputError('tuning needs Optuna: install mlps with its extra, "mlps[tune]".') from None
    optuna.logging.set_verbosity(optuna.logging.ERROR)
    return optuna.create_study(sampler=optuna.samplers.TPESampler(seed=seed % 2**32, constant_liar=True))


def _search(
    study: Any, evaluator: _Evaluator, defaults: dict[str, object], trials: int, seeds: range
) -> list[tuple[float, dict[str, object]]]:
    """Each setting with its mean change against the defaults."""
    baseline, tried = evaluator.values([defaults], seeds)[0], [(0.0, defaults)]
    try:
        while len(tried) < trials:
            asked = [study.ask() for _ in range(min(_BATCH, trials - len(tried)))]
            candidates = [_suggested(one, RANGES[evaluator.settings.method]) for one in asked]
            for one, params, values in zip(asked, candidates, evaluator.values(candidates, seeds), strict=True):
                tried.append((fmean(_changes(values, baseline)), params))
                study.tell(one, tried[-1][0])
    except KeyboardInterrupt:
        note(f"Stopped after {len(tried)} settings. The best is now tested; Ctrl-C again writes it untested.")
    return tried


def _test(
    evaluator: _Evaluator, winner: dict[str, object], defaults: dict[str, object], seeds: range
) -> dict[str, Any]:
    changes = _changes(*evaluator.values([winner, defaults], seeds))
    return {
        "test_seeds": list(seeds), "change": round(fmean(changes), 6), "pairs": len(changes),
        "wins": sum(c < 0 for c in changes), "losses": sum(c > 0 for c in changes),
        "leads": leans_below_zero(changes), "p": signed_rank(changes),
    }  # fmt: skip


def _suggested(trial: Any, ranges: Mapping[str, tuple[Any, Any, Any]]) -> dict[str, object]:
    return {
        name: trial.suggest_int(name, low, high, step=step)
        if isinstance(low, int)
        else float(f"{trial.suggest_float(name, low, high, step=step, log=step is None):.3g}")
        for name, (low, high, step) in ranges.items()
    }


def _changes(values: Values, baseline: Values) -> list[float]:
    return [(values[run] - base) / (base or values[run] or 1) for run, base in baseline.items()]
