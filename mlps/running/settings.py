"""Settings say what a run is asked to do, and are checked before it begins."""

import math
import numbers
import os
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import Any

from instances.errors import InputError, choose, located, quote
from instances.model.objective_parser import parts_of
from instances.text.documents import as_object, check_version, dump
from instances.text.source import PathLike, ReadOptions, Source
from mlps.running import budget
from mlps.running.cores import usable_cores
from mlps.running.methods import METHODS

FORMAT, VERSION = "mlps-parameters", 1
DEFAULT_SECONDS = 10.0

Params = Mapping[str, object] | PathLike | None
"""A caller gives a method's parameters, or the file that holds them."""


@dataclass(frozen=True)
class Settings:
    """The settings of a run are its method with its parameters, its budget, its seed and its objective."""

    method: str = "auto"
    time_limit: float = DEFAULT_SECONDS
    evaluations: int | None = None
    workers: int = 1
    seed: int = 0
    objective: str = "makespan"
    params: dict[str, object] = field(default_factory=dict)

    @property
    def left_out(self) -> str:
        """Name the engine that `auto` is to do without, if any."""
        return str(self.params.get("without", "")).replace("none", "")

    def part(self, share: float) -> "Settings":
        """Return the settings with a share of the budget."""
        evaluations = self.evaluations and max(1, round(share * self.evaluations))
        return replace(self, time_limit=share * self.time_limit, evaluations=evaluations)

    def after(self, seconds: float, evaluations: int = 0) -> "Settings":
        """Return the settings with the budget that is left once so much is spent."""
        left = self.evaluations and max(1, self.evaluations - evaluations)
        return replace(self, time_limit=max(0, self.time_limit - seconds), evaluations=left)


def check_settings(
    method: str | None,
    time_limit: float | None,
    evaluations: int | None,
    workers: int | None,
    seed: int,
    objective: str,
    params: Params,
) -> Settings:
    """Check a caller's arguments and fill in the defaults. With evaluations and no time limit, the clock is off."""
    if isinstance(params, str | os.PathLike):
        method, params = read_parameters(Path(params), method)
    if not isinstance(params, Mapping | None):
        raise InputError(f"params must be a dict or the path of a parameter file, not {quote(params)}.")
    method = choose("method", method or "auto", METHODS)
    if time_limit is None:
        time_limit = DEFAULT_SECONDS if evaluations is None else math.inf
    if not isinstance(time_limit, numbers.Real) or not time_limit >= 0:
        raise InputError(f"the time limit must be a number of seconds from 0, not {quote(time_limit)}.")
    parts_of(objective)  # It refuses an objective that cannot be parsed.
    settings = Settings(
        method,
        float(time_limit),
        None if evaluations is None else whole_number(evaluations, "evaluations", 1),
        workers_of(workers),
        whole_number(seed, "the seed", 0),
        objective,
        dict(params or {}),
    )
    if settings.params:
        METHODS[method].parameters(settings.params)
    return settings


def workers_of(workers: int | None) -> int:
    """Check a number of workers. The default is that of an open meter, or else one for each usable core."""
    return budget.workers(usable_cores()) if workers is None else whole_number(workers, "workers", 1, 1024)


def whole_number(value: Any, what: str, low: int, high: int = 2**63 - 1) -> int:
    """Check that a value is a whole number from `low` to `high`. An error calls it `what`."""
    if isinstance(value, bool) or not isinstance(value, numbers.Integral) or not low <= int(value) <= high:
        upper = f" to {high:,}" if high < 2**63 - 1 else ", of at most 18 digits"
        raise InputError(f"{what} must be a whole number from {low}{upper}, not {quote(value)}.")
    return int(value)


def read_parameters(path: Path, method: str | None = None) -> tuple[str, dict[str, object]]:
    """Read a parameter file's method, which must be `method` if that is given, and its parameters."""
    with located(str(path)):
        document = as_object(Source(path, ReadOptions()).json, "the parameter file")
        check_version(document, FORMAT, VERSION)
        as_object(document, "the parameter file", ("method", "parameters"))
        stated = choose("method", str(document["method"]), METHODS)
        if method not in (None, stated):
            raise InputError(f"these parameters are for the method {quote(stated)}, not {quote(method)}.")
        parameters = as_object(document["parameters"], '"parameters"')
        METHODS[stated].parameters(parameters)
        return stated, parameters


def parameter_file(method: str, parameters: Mapping[str, object], evidence: Mapping[str, object]) -> bytes:
    """Return the content of a parameter file, with the evidence for its parameters."""
    return dump({"format": FORMAT, "version": VERSION, "method": method, "parameters": parameters, **evidence})


def parse_pairs(pairs: list[str]) -> dict[str, object]:
    """Parse parameters that are written KEY=VALUE."""
    for pair in pairs:
        if "=" not in pair:
            raise InputError(f"a parameter is written KEY=VALUE, not {quote(pair)}.")
    return {key.strip(): value.strip() for key, _, value in (pair.partition("=") for pair in pairs)}
