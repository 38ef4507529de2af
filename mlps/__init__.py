"""Multi-level production scheduling: exact models, fast heuristics, proven bounds and a validator."""

import importlib
import importlib.util
from pathlib import Path
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from instances.calendar import Calendar, Shift
    from instances.errors import InputError
    from instances.examples import example
    from instances.model import Instance, Job, Machine, Operation
    from instances.schedule import Schedule
    from mlps.benchmarking.running import bench
    from mlps.files import generate, milp_model, read, read_schedule, write
    from mlps.replanning import replan
    from mlps.result import Result
    from mlps.solving import solve
    from mlps.tradeoffs import tradeoff
    from mlps.validating import validate

__version__ = "1.0.0"
__all__ = [
    "Calendar", "InputError", "Instance", "Job", "Machine", "Operation", "Result", "Schedule", "Shift",
    "bench", "example", "generate", "milp_model", "read", "read_schedule", "replan", "solve", "tradeoff",
    "validate", "write",
]  # fmt: skip

_HOMES = {
    "instances.calendar": ("Calendar", "Shift"),
    "instances.errors": ("InputError",),
    "instances.examples": ("example",),
    "instances.model": ("Instance", "Job", "Machine", "Operation"),
    "instances.schedule": ("Schedule",),
    "mlps.benchmarking.running": ("bench",),
    "mlps.files": ("generate", "milp_model", "read", "read_schedule", "write"),
    "mlps.replanning": ("replan",),
    "mlps.result": ("Result",),
    "mlps.solving": ("solve",),
    "mlps.tradeoffs": ("tradeoff",),
    "mlps.validating": ("validate",),
}


def __getattr__(name: str) -> Any:
    """Each name is loaded on first use, so that a command pays only for what it needs."""
    for module, names in _HOMES.items():
        if name in names:
            return getattr(importlib.import_module(module), name)
    raise AttributeError(f"module 'mlps' has no attribute {name!r}")


def __dir__() -> list[str]:
    return [*__all__, "__version__"]


def _check_packages() -> None:
    """Ours have common names, so a file of the user's can hide one."""
    for package in ("instances", "heuristics", "validation", "mlps_models"):
        spec = importlib.util.find_spec(package)
        found = spec and (spec.origin or next(iter(spec.submodule_search_locations or ()), None))
        if found and Path(found).resolve() != Path(__file__).resolve().parents[1] / package / "__init__.py":
            raise ImportError(f'{found} hides the package "{package}" that mlps needs: please rename it.')


_check_packages()
