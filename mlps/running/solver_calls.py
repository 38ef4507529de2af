"""Our own searches call CP-SAT and HiGHS from here, and go on without a solver that has failed."""

from collections.abc import Callable
from functools import partial
from typing import TypeVar

from instances.errors import note
from mlps.running import isolation
from mlps.running.faults import report_bug
from mlps.running.processes import CrashError
from mlps_models import cpsat
from mlps_models.bounds import assignment
from search.problem import Problem
from search.run import Run

T = TypeVar("T")


def ask_cpsat(run: Run, workers: int, seconds: float, *, improve_only: bool) -> bool:
    """Let CP-SAT search for some seconds. Return False if it cannot take the problem, or has failed."""
    if not cpsat.SUPPORT.takes(run.problem.features):
        return False
    search = partial(_search_by_cpsat, workers=workers, seconds=seconds, improve_only=improve_only)
    return bool(_outlived(cpsat.SUPPORT.name, search, run))


def balance_machines(run: Run, seconds: float) -> assignment.Balance:
    """Prove the bound of the assignment relaxation, and return its balance."""
    return _outlived("HiGHS", partial(assignment.prove, seconds=seconds), run) or assignment.Balance()


def _outlived(solver: str, search: Callable[[Problem, Run], T], run: Run) -> T | None:
    """Run a solver in a process of its own. If it crashes or refuses the model, say so and return None."""
    try:
        return isolation.run_in_child(search, run)
    except cpsat.ModelError as error:
        note(f"{error} The search goes on without it.")
    except CrashError as crash:
        report_bug(f"{solver} {crash} The search goes on without it.")
    return None


def _search_by_cpsat(problem: Problem, run: Run, *, workers: int, seconds: float, improve_only: bool) -> bool:
    from mlps_models.cpsat.solving import search

    search(problem, run, workers=workers, seconds=seconds, improve_only=improve_only)
    return True
