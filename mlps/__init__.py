"""mlps schedules multi-level production, with exact models, fast heuristics, proven bounds and a validator."""

import importlib
from typing import TYPE_CHECKING, Any

from mlps import checkout as _  # noqa: F401 (it explains what would fail below)

# isort: split
from instances.errors import InputError, InputWarning
from instances.model.calendar import Calendar, Shift
from instances.model.instance import Instance
from instances.model.job import Job
from instances.model.links import Link
from instances.model.machine import Machine
from instances.model.operation import Operation
from instances.model.schedule import Schedule
from instances.synthetic.examples import example
from mlps.version import __version__ as __version__
from planning import plant as _plant  # noqa: F401 (so that our JSON gives a plant back)

if TYPE_CHECKING:
    from mlps.api.comparing import compare
    from mlps.api.dispatching import Dispatcher, dispatcher
    from mlps.api.evaluating import Evaluator, evaluator
    from mlps.api.learning import environment
    from mlps.api.loading import generate, milp_model, read, read_schedule, write
    from mlps.api.quoting import quote
    from mlps.api.replanning import replan
    from mlps.api.simulating import simulate
    from mlps.api.solving import solve
    from mlps.api.tradeoffs import tradeoff
    from mlps.api.validating import validate
    from mlps.api.verifying import verify
    from mlps.benchmarking.running import bench
    from mlps.benchmarking.tuning import tune
    from mlps.running.result import Result
    from mlps.running.watching import Improvement

__all__ = [
    "Calendar", "Dispatcher", "Evaluator", "Improvement", "InputError", "InputWarning", "Instance", "Job", "Link",
    "Machine", "Operation", "Result", "Schedule", "Shift", "bench", "compare", "dispatcher", "environment", "evaluator",
    "example", "generate", "milp_model", "quote", "read", "read_schedule", "replan", "simulate", "solve",
    "tradeoff", "tune", "validate", "verify", "write",
]  # fmt: skip

_HOMES = {
    "mlps.api.loading": ("generate", "milp_model", "read", "read_schedule", "write"),
    "mlps.api.comparing": ("compare",),
    "mlps.api.dispatching": ("Dispatcher", "dispatcher"),
    "mlps.api.learning": ("environment",),
    "mlps.api.evaluating": ("Evaluator", "evaluator"),
    "mlps.api.quoting": ("quote",),
    "mlps.api.replanning": ("replan",),
    "mlps.api.simulating": ("simulate",),
    "mlps.api.solving": ("solve",),
    "mlps.api.tradeoffs": ("tradeoff",),
    "mlps.api.validating": ("validate",),
    "mlps.api.verifying": ("verify",),
    "mlps.benchmarking.running": ("bench",),
    "mlps.benchmarking.tuning": ("tune",),
    "mlps.running.watching": ("Improvement",),
    "mlps.running.result": ("Result",),
}


def _load(name: str) -> Any:
    """Import a public name on its first use, so that a command pays only for what it needs."""
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(module), name)
    raise AttributeError(f"module 'mlps' has no attribute {name!r}")


if not TYPE_CHECKING:  # a type checker would take any misspelt name for one of those
    __getattr__ = _load


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
