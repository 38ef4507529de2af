"""The registry of methods. Each is a function `(problem, run, parameters)` that works until the run is over."""

import importlib
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from functools import cache
from types import ModuleType
from typing import Any, NamedTuple, get_type_hints

import heuristics
import mlps_models
from instances.errors import note
from instances.synthetic.examples import figure2
from mlps import running
from mlps.running.collector import collector_paused
from search.parameters import configure
from search.problem import Problem
from search.run import Run


class Method(NamedTuple):
    package: ModuleType
    module: str
    function: str = "solve"
    exact: bool = False
    """An exact method has no kernels, may end with no schedule, and is left behind if it overruns."""

    def home(self) -> ModuleType:
        return importlib.import_module(f"{self.package.__name__}.{self.module}")

    def load(self) -> Callable[[Problem, Run, Any], None]:
        return getattr(self.home(), self.function)

    def parameters(self, given: Mapping[str, object]) -> Any:
        """Checked against the dataclass that the function's last argument names."""
        *_, kind = (hint for name, hint in get_type_hints(self.load()).items() if name != "return")
        return configure(kind, given)


METHODS = {
    "auto": Method(running, "auto"),
    "tcea": Method(heuristics, "tcea"),
    "tcea-paper": Method(heuristics, "tcea_paper"),
    "ga": Method(heuristics, "tcea_paper", "solve_genetic"),
    "sa": Method(heuristics, "annealing"),
    "hierarchical": Method(heuristics, "hierarchical"),
    "dispatch": Method(heuristics, "dispatch"),
    "milp": Method(mlps_models, "milp.solving", exact=True),
    "cpsat": Method(mlps_models, "cpsat", exact=True),
}


@cache
def warm_up(method: Method) -> None:
    """Load the method's libraries and kernels, or compile those, by a short run on a small instance.

    A module that needs more than that run reaches has a `warm_up(problem)` of its own.
    """
    solve, problem = method.load(), Problem(figure2())
    with nullcontext() if method.exact else _compilation_announced(), collector_paused():
        if not method.exact:
            solve(problem, Run(problem, iterations=400), method.parameters({}))
        if rest := getattr(method.home(), "warm_up", None):
            rest(problem)


@contextmanager
def _compilation_announced() -> Iterator[None]:
    from numba.core import event

    once = threading.Lock()

    class Announcer(event.Listener):
        def on_start(self, _: object) -> None:
            if once.acquire(blocking=False):
                note("Compiling the search for this machine. It happens once, and is not counted in the time limit.")

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        yield
