"""The paper's parameter experiment (5.3), searched with Optuna, as its grid has 87,500 points."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from statistics import fmean
from typing import Any

from instances.errors import InputError, choose, note
from mlps.benchmarking.cases import Case, Sources, load_cases
from mlps.benchmarking.entrants import BuiltIn
from mlps.benchmarking.statistics import leans_below_zero, signed_rank
from mlps.benchmarking.trials import Trial
from mlps.benchmarking.venues import Venue, open_venue
from mlps.methods import METHODS
from mlps.progress import progress_bar
from mlps.reports.tabulation import Listing
from mlps.settings import Settings, check_settings, parameter_file, whole_number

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
        verdict = "no clear difference" if found["p"] >= 0.05 else "better" if found["leads"] else "worse"
        return (
            f"{table.text()}\nOn seeds that it was not tuned on, the {found['objective']} changes by "
            f"{found['change']:+.2%} against the defaults: {verdict} ({found['wins']} wins and {found['losses']} "
            f"losses in {found['pairs']} pairs, Wilcoxon p = {found['p']:.2g})."
        )


def tune(
    instances: Sources, method: str, *, trials: int, seeds: int, time_limit: float, seed: int = 0,
    processes: int | None = None, objective: str = "makespan", cluster: str | None = None, progress: bool = False,
) -> Tuned:  # fmt: skip
    """The defaults are the first setting tried. Ctrl-C ends the search, and the best so far is tested."""
    settings = check_settings(choose("method to tune", method, RANGES), time_limit, None, 1, seed, objective, None)
    trials, seeds = whole_number(trials, "trials", 1), whole_number(seeds, "seeds", 1, 10**6)
    study, cases = _new_study(seed), load_cases(instances, objective)
    defaults = {name: getattr(METHODS[method].parameters({}), name) for name in RANGES[method]}
    fresh = range(seed + seeds, seed + seeds + max(seeds, -(-10 // len(cases))))
    total = len(cases) * (trials * seeds + 2 * len(fresh))
    with progress_bar("Runs", total, 0, shown=progress) as advance:
        with open_venue(cluster, 1, processes) as venue:
            tried = _search(study, _Judge(venue, cases, settings, advance), defaults, trials, range(seed, seed + seeds))
        winner = min(tried, key=lambda one: one[0])[1]
        with open_venue(cluster, 1, processes) as venue:
            ours, theirs = _Judge(venue, cases, settings, advance).values([winner, defaults], fresh)
    changes = _changes(ours, theirs)
    evidence = {
        "instances": [case.name for case in cases], "objective": objective, "time_limit": time_limit,
        "trials": len(tried), "tuning_seeds": list(range(seed, seed + seeds)), "test_seeds": list(fresh),
        "change": round(fmean(changes), 6), "pairs": len(changes), "wins": sum(c < 0 for c in changes),
        "losses": sum(c > 0 for c in changes), "leads": leans_below_zero(changes), "p": signed_rank(changes),
    }  # fmt: skip
    return Tuned(method, winner, defaults, evidence)


@dataclass(frozen=True)
class _Judge:
    venue: Venue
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
        for trial, outcome in self.venue.run(trials):
            if outcome.schedule is None:
                raise InputError(f"{trial.case.name}: a run failed: {outcome.reason}")
            found[int(trial.name)][trial.case.name, trial.settings.seed] = getattr(outcome, self.settings.objective)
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
    study: Any, judge: _Judge, defaults: dict[str, object], trials: int, seeds: range
) -> list[tuple[float, dict[str, object]]]:
    """Each setting with its mean change against the defaults."""
    baseline, tried = judge.values([defaults], seeds)[0], [(0.0, defaults)]
    try:
        while len(tried) < trials:
            asked = [study.ask() for _ in range(min(_BATCH, trials - len(tried)))]
            candidates = [_suggested(one, RANGES[judge.settings.method]) for one in asked]
            for one, params, values in zip(asked, candidates, judge.values(candidates, seeds), strict=True):
                tried.append((fmean(_changes(values, baseline)), params))
                study.tell(one, tried[-1][0])
    except KeyboardInterrupt:
        note(f"Stopped after {len(tried)} settings. Testing the best of them; Ctrl-C again gives up.")
    return tried


def _suggested(trial: Any, ranges: Mapping[str, tuple[Any, Any, Any]]) -> dict[str, object]:
    return {
        name: trial.suggest_int(name, low, high, step=step)
        if isinstance(low, int)
        else float(f"{trial.suggest_float(name, low, high, step=step, log=step is None):.3g}")
        for name, (low, high, step) in ranges.items()
    }


def _changes(values: Values, baseline: Values) -> list[float]:
    return [(values[run] - base) / (base or values[run] or 1) for run, base in baseline.items()]
