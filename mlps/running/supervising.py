"""From an instance to a validated result: the way that every method is run on this machine."""

import threading
import time
from collections.abc import Callable
from contextlib import nullcontext
from functools import partial

from instances.errors import note
from instances.model import Instance
from instances.past import Past
from instances.schedule import Schedule
from mlps.running import interrupts
from mlps.running.collector import collector_paused
from mlps.running.methods import METHODS, Method, method_for, warm_up
from mlps.running.result import Result, checked_result
from mlps.running.settings import Settings
from mlps_models.bounds import lower_bound
from search.arrays import NEVER
from search.following import from_schedule
from search.problem import Problem
from search.run import Run
from search.solution import to_schedule

_THREAD = "mlps search"
_GRACE = 0.5
"""Seconds that an exact solver gets to come back once it has been told to stop."""
_FINISHING = 6e-6
"""Seconds for each operation, kept back to list and validate the schedule."""


def search(
    instance: Instance,
    settings: Settings,
    start: Schedule | None = None,
    *,
    progress: bool = False,
    past: Past | None = None,
    makespan_cap: int | None = None,
    stop: threading.Event | None = None,
) -> Result:
    """With a `past`, that stays, and `start` is followed without shifting it left.

    `makespan_cap` is in millionths of the user's unit. Setting `stop` ends the search as Ctrl-C does.
    """
    method = method_for(settings.method, instance)
    parameters = method.parameters(settings.params)
    if progress:
        from mlps.running.progress import live_search
    with interrupts.deferred():
        with interrupts.allowed():
            run = _prepared(instance, settings, past, makespan_cap)
            with collector_paused():
                run.prove(static_bound := lower_bound(run.problem))
                if obstacle := run.problem.routings.obstacle:
                    note(f"There is no schedule: {obstacle}")
                    run.prove(NEVER)
                    return _result(run, settings, static_bound, interrupted=False)
                if start is not None:
                    run.offer(from_schedule(run.problem, start, shift_left=past is None))
        with live_search(run) if progress else nullcontext():
            work = partial(method.load(), run.problem, run, parameters)
            interrupted = _supervise(run, method, work, stop or threading.Event())
        with collector_paused():
            return _result(run, settings, static_bound, interrupted)


def _prepared(instance: Instance, settings: Settings, past: Past | None, makespan_cap: int | None) -> Run:
    """Preprocessing is on the clock. Loading and compiling the method are not."""
    began = time.perf_counter()
    with collector_paused():
        problem = Problem(instance, settings.objective, past=past)
    if makespan_cap is not None:
        problem.makespan_cap = makespan_cap // problem.tick
    spent = time.perf_counter() - began
    warm_up(METHODS[settings.method], problem)
    return Run(
        problem,
        time_limit=max(0.7 * settings.time_limit, settings.time_limit - _FINISHING * instance.size),
        iterations=settings.iterations,
        workers=settings.workers,
        seed=settings.seed,
        began=time.perf_counter() - spent,
    )


def _supervise(run: Run, method: Method, work: Callable[[], None], stop: threading.Event) -> bool:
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

    threading.Thread(target=guarded, name=_THREAD).start()
    try:
        with interrupts.allowed():
            while not done.wait(min(0.05, run.remaining)) and not run.over and not stop.is_set():
                pass
    except KeyboardInterrupt:
        interrupted = True
    finally:
        run.stop()
    while not done.wait(_GRACE) and run.best is None and not method.exact:
        pass
    if errors:
        raise errors[0]
    return interrupted or stop.is_set()


def is_searching(after: float) -> bool:
    """Whether a solver that was left behind is still at work, after waiting some seconds for it."""
    threads = [thread for thread in threading.enumerate() if thread.name == _THREAD]
    for thread in threads:
        thread.join(after)
    return any(thread.is_alive() for thread in threads)


def _result(run: Run, settings: Settings, static_bound: int, interrupted: bool) -> Result:
    problem, (best, cost, bound, trace) = run.problem, run.standing()
    proven = bound == cost and (best is not None or problem.makespan_cap == NEVER)
    if bound > cost:
        note(f"A bound of {problem.to_value(bound)} was claimed, which a schedule refutes. It is not used.")
    if bound > cost or bound == NEVER:
        bound = static_bound
    if problem.given.has_slivers and bound > static_bound:
        note(f"With both max_wait and breaks, the bound holds for starts at multiples of {problem.to_time(1)}.")
    return checked_result(
        problem.given,
        None if best is None else to_schedule(problem, best),
        settings,
        lower_bound=problem.to_value(bound),
        proven=proven or bound == cost,
        trace=[(round(seconds, 4), problem.to_value(value)) for seconds, value in trace],
        iterations=run.spent,
        interrupted=interrupted,
        clock=lambda: run.seconds,
    )
