"""The registry of methods. Each is a function `(problem, run, parameters)` that works until the run is over."""

import importlib
import threading
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, nullcontext
from dataclasses import replace
from functools import cache
from types import ModuleType
from typing import Any, NamedTuple, get_type_hints

import heuristics
import mlps_models
from instances.errors import InputError, note, quote
from instances.machine import Machine
from instances.model import Instance
from instances.operation import Operation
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
    lacks: tuple[str, ...] = ()
    """The features of an instance that it cannot take."""

    def home(self) -> ModuleType:
        return importlib.import_module(f"{self.package.__name__}.{self.module}")

    def load(self) -> Callable[[Problem, Run, Any], None]:
        return getattr(self.home(), self.function)

    def parameters(self, given: Mapping[str, object]) -> Any:
        """Checked against the dataclass that the function's last argument names."""
        *_, kind = (hint for name, hint in get_type_hints(self.load()).items() if name != "return")
        return configure(kind, given)


_BEYOND_ORDERS = ("needs", "max_wait", "blocks")
"""For these it is not enough to put one operation after another at the end of its machine."""

METHODS = {
    "auto": Method(running, "auto"),
    "tcea": Method(heuristics, "tcea"),
    "tcea-paper": Method(heuristics, "tcea_paper", lacks=_BEYOND_ORDERS),
    "ga": Method(heuristics, "tcea_paper", "solve_genetic", lacks=_BEYOND_ORDERS),
    "sa": Method(heuristics, "annealing", lacks=_BEYOND_ORDERS),
    "hierarchical": Method(heuristics, "hierarchical", lacks=_BEYOND_ORDERS),
    "dispatch": Method(heuristics, "dispatch"),
    "milp": Method(mlps_models, "milp.solving", exact=True, lacks=("breaks", "shifts")),
    "cpsat": Method(mlps_models, "cpsat.solving", exact=True),
}


def method_for(name: str, instance: Instance) -> Method:
    """A method never ignores a feature."""
    if lacking := [feature for feature in instance.features if feature in METHODS[name].lacks]:
        able = [other for other, method in METHODS.items() if set(method.lacks).isdisjoint(instance.features)]
        raise InputError(
            f'the method "{name}" cannot take {" or ".join(lacking)}, which {quote(instance.name)} has. '
            f"Use one of: {', '.join(able)}."
        )
    return METHODS[name]


def warm_up(method: Method, problem: Problem) -> None:
    """Load the libraries and kernels that the method needs for the problem, or compile those, by a short run.

    A module that needs more than such a run reaches names further functions for that, in `warm_ups(problem)`.
    """
    shop = problem.shop
    kinds = () if method.exact else (shop.is_tied, shop.has_needs + 99 * shop.has_many_needs, not shop.is_ordinary)
    for further in (None, *getattr(method.home(), "warm_ups", lambda _: ())(problem)):
        _warm_up(method, further, problem.objective, kinds)


@cache
def _warm_up(method: Method, further: Callable[[Problem], None] | None, objective: str, kinds: tuple[int, ...]) -> None:
    solve, problem = method.load(), Problem(_sample(*kinds), objective)
    with nullcontext() if method.exact else compilation_announced(), collector_paused():
        if further:
            further(problem)
        elif not method.exact:
            solve(problem, Run(problem, iterations=400), method.parameters({}))


_announced = threading.Lock()


def _sample(tied: int = 0, needs: int = 0, waits: int = 0) -> Instance:
    """A small instance that takes the same kernels. Each job ends with a step that has these."""
    step = Operation("M1", 2, needs={"crew": needs}, min_wait=int(waits), max_wait=5 if tied else None)
    jobs = [replace(job, operations=[*job.operations, step], due=0) for job in figure2().jobs]
    return Instance(jobs, [Machine("crew", max(1, needs))])


@contextmanager
def compilation_announced() -> Iterator[None]:
    from numba.core import event

    class Announcer(event.Listener):
        def on_start(self, _: object) -> None:
            if _announced.acquire(blocking=False):
                note("Compiling the search for this machine. It happens once, and is not counted in the time limit.")

        def on_end(self, _: object) -> None:
            pass

    with event.install_listener("numba:compile", Announcer()):
        yield
