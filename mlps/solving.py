"""From an instance to a validated result: the way that every method is run."""

import threading
import time
from collections.abc import Callable
from contextlib import nullcontext
from typing import Any

from instances.collector import collector_paused
from instances.model import Instance
from instances.problem import NEVER, Problem
from instances.run import Run
from instances.schedule import Schedule
from instances.solution import from_schedule, to_schedule
from instances.times import to_micro
from mlps.files import PathLike, as_instance, read_schedule
from mlps.methods import METHODS, Method, warm_up
from mlps.result import Result, checked_result
from mlps.settings import Params, Settings, check_settings
from mlps_models.bounds import lower_bound

_THREAD = "mlps search"
_GRACE = 0.5
"""Seconds that an exact solver gets to come back once it has been told to stop."""
_FINISHING = 6e-6
"""Seconds for each operation, kept back to list and validate the schedule."""


def solve(
    instance: Instance | PathLike,
    method: str | None = None,
    *,
    time_limit: float | None = None,
    iterations: int | None = None,
    workers: int | None = None,
    seed: int = 0,
    objective: str = "makespan",
    params: Params = None,
    start: Any = None,
    progress: bool = False,
    cluster: str | None = None,
) -> Result:
    """The best schedule that the method ("auto" by default) finds, with a proven bound.

    By default it has 10 seconds and all cores. `start` is any schedule to begin from; if that is infeasible,
    its order is kept and its times are repaired. Ctrl-C ends the search early, and the result is returned.
    """
    instance = as_instance(instance)
    settings = check_settings(method, time_limit, iterations, workers, seed, objective, params)
    first = None if start is None else read_schedule(instance, start)
    return dispatch(instance, settings, first, progress=progress, cluster=cluster, all_cores=workers is None)


def dispatch(
    instance: Instance,
    settings: Settings,
    start: Schedule | None,
    *,
    progress: bool,
    cluster: str | None,
    all_cores: bool,
    shift_left: bool = True,
) -> Result:
    """Search here, or on the cluster."""
    if cluster is None:
        return search(instance, settings, start, progress=progress, shift_left=shift_left)
    from mlps.benchmarking.cluster import solve_everywhere

    return solve_everywhere(cluster, instance, settings, start, all_cores=all_cores, shift_left=shift_left)


def search(
    instance: Instance,
    settings: Settings,
    start: Schedule | None = None,
    *,
    progress: bool = False,
    shift_left: bool = True,
    makespan_cap: float | None = None,
) -> Result:
    method, began = METHODS[settings.method], time.perf_counter()
    with collector_paused():
        problem = Problem(instance, settings.objective)
    if makespan_cap is not None:
        problem.makespan_cap = to_micro(makespan_cap) // problem.tick
    prepared = time.perf_counter() - began
    parameters = method.parameters(settings.params)
    warm_up(method)
    run = Run(
        problem,
        time_limit=max(0.7 * settings.time_limit, settings.time_limit - _FINISHING * instance.size),
        iterations=settings.iterations,
        workers=settings.workers,
        seed=settings.seed,
        began=time.perf_counter() - prepared,
    )
    with collector_paused():
        run.prove(static_bound := lower_bound(problem))
        if start is not None:
            run.offer(from_schedule(problem, start, shift_left=shift_left))
    if progress:
        from mlps.progress import live_search
    with live_search(run) if progress else nullcontext():
        interrupted = _supervise(run, method, lambda: method.load()(problem, run, parameters))
    with collector_paused():
        return _result(run, settings, static_bound, interrupted)


def _supervise(run: Run, method: Method, work: Callable[[], None]) -> bool:
    """The work has a thread of its own, as compiled code sees neither Ctrl-C nor the clock. True if interrupted."""
    errors: list[BaseException] = []
    done, interrupted = threading.Event(), False

    def guarded() -> None:
        try:
            work()
        except BaseException as error:
            errors.append(error)
        finally:
            done.set()

    try:
        threading.Thread(target=guarded, name=_THREAD).start()
        while not done.wait(min(0.05, run.remaining)) and not run.over:
            pass
    except KeyboardInterrupt:
        interrupted = True
    finally:
        run.stop()
    while not done.wait(_GRACE) and run.best is None and not method.exact:
        pass
    if errors:
        raise errors[0]
    return interrupted


def is_searching(after: float) -> bool:
    """Whether a solver that was left behind is still at work, after waiting some seconds for it."""
    threads = [thread for thread in threading.enumerate() if thread.name == _THREAD]
    for thread in threads:
        thread.join(after)
    return any(thread.is_alive() for thread in threads)


def _result(run: Run, settings: Settings, static_bound: int, interrupted: bool) -> Result:
    problem, (best, cost, bound, trace) = run.problem, run.standing()
    if bound > cost or bound == NEVER:
        bound = static_bound  # a schedule refutes what a solver's rounding has claimed
    return checked_result(
        problem.instance,
        None if best is None else to_schedule(problem, best),
        settings,
        lower_bound=problem.to_value(bound),
        proven=bound == cost,
        trace=[(round(seconds, 4), problem.to_value(value)) for seconds, value in trace],
        iterations=run.spent,
        interrupted=interrupted,
        clock=lambda: run.seconds,
    )
