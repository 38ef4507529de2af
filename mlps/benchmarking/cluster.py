"""Trials on a Dask cluster. Dask runs again what a lost worker had, and each trial is reported once."""

import json
import logging
import threading
import time
from collections.abc import Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import closing, suppress
from dataclasses import replace
from functools import cache
from itertools import islice
from typing import Any

import mlps
from instances.errors import InputError, note, quote
from instances.model import Instance
from instances.schedule import Schedule, ScheduledOperation
from mlps.benchmarking.cases import pack
from mlps.benchmarking.entrants import BuiltIn
from mlps.benchmarking.sandbox import Sandbox
from mlps.benchmarking.trials import Outcome, Trial
from mlps.benchmarking.venues import environment
from mlps.result import Result, checked_result
from mlps.settings import Settings

try:
    import distributed
except ImportError:
    raise InputError('a cluster needs Dask: install mlps with its extra, "mlps[cluster]".') from None

_CONNECTING, _JOINING = 3, 10
"""Seconds to wait for the scheduler, and for a first worker."""
_own = threading.local()


class Cluster:
    def __init__(self, address: str) -> None:
        self.address = address
        logging.getLogger("distributed").setLevel(logging.CRITICAL)
        try:
            self.client = distributed.Client(address, timeout=_CONNECTING, set_as_default=False)
        except (OSError, ValueError, AssertionError, RuntimeError):
            raise InputError(
                f"no Dask scheduler answers at {quote(address)}. Start one with `dask scheduler`, "
                "and give the address that it prints."
            ) from None
        try:
            self._check_workers()
        except InputError:
            self.close()
            raise

    def run(self, trials: Sequence[Trial]) -> Iterator[tuple[Trial, Outcome]]:
        """Only a few are handed over ahead of time, as each carries its instance."""
        waiting, running, ending = iter(trials), {}, distributed.as_completed(loop=self.client.loop)

        def submit(trial: Trial) -> None:
            future = self.client.submit(_run_here, _Parcel(trial), pure=False)
            running[future] = trial
            ending.add(future)

        try:
            while True:
                for trial in islice(waiting, max(0, 2 * sum(self.client.nthreads().values()) + 1 - len(running))):
                    submit(trial)
                if not running:
                    return
                trial = running.pop(future := next(ending))
                try:
                    outcome = future.result()
                except distributed.KilledWorker:
                    submit(trial)  # a solver cannot kill a worker from its sandbox, so this was bad luck
                else:
                    yield trial, outcome
        except (OSError, CancelledError, distributed.client.ClosedClientError):
            raise InputError(f"the scheduler at {quote(self.address)} was lost. Ended runs are kept.") from None

    def environments(self) -> list[dict[str, Any]]:
        return [found for found in self.client.run(environment, on_error="ignore").values() if found]

    def close(self) -> None:
        with suppress(OSError, CancelledError):
            self.client.close(timeout=_CONNECTING)

    def _check_workers(self) -> None:
        try:
            self.client.wait_for_workers(1, timeout=_JOINING)
            versions = {found["versions"]["mlps"] for found in self.client.run(environment).values()}
        except TimeoutError:
            raise InputError(f"the scheduler at {quote(self.address)} has no workers: start `dask worker`.") from None
        except ImportError:
            versions = {"none"}
        if versions - {mlps.__version__}:
            raise InputError(f"each worker needs mlps {mlps.__version__}; found: {', '.join(sorted(versions))}.")


class _Parcel:
    """Dask looks into tuples for tasks and keys, but leaves an object alone."""

    def __init__(self, trial: Trial) -> None:
        self.trial = trial


def _run_here(parcel: _Parcel) -> Outcome:
    """Each of a worker's threads has a sandbox. Runs of several threads wait until there is room."""
    if not hasattr(_own, "sandbox"):
        _own.sandbox = Sandbox()
    with _seats(max(1, distributed.get_worker().state.nthreads // parcel.trial.settings.workers)):
        return _own.sandbox.run(parcel.trial)


@cache
def _seats(count: int) -> threading.Semaphore:
    return threading.Semaphore(count)


def solve_everywhere(
    address: str, instance: Instance, settings: Settings, start: Schedule | None, *, all_cores: bool, shift_left: bool
) -> Result:
    """Each worker searches with a seed of its own. The best schedule comes back, with the best bound."""
    began, outcomes, interrupted = time.perf_counter(), [], False
    trial = Trial(
        pack(instance), settings.method, BuiltIn(settings.method, settings.params), settings, start, shift_left
    )
    with closing(Cluster(address)) as cluster:
        futures = []
        for k, (worker, threads) in enumerate(sorted(cluster.client.nthreads().items())):
            own = replace(settings, seed=settings.seed + k, workers=threads if all_cores else settings.workers)
            parcel = _Parcel(trial._replace(settings=own))
            futures.append(
                cluster.client.submit(_run_here, parcel, pure=False, workers=worker, allow_other_workers=True)
            )
        note(f"Searching on {len(futures)} worker(s).")
        try:
            for future in distributed.as_completed(futures, loop=cluster.client.loop):
                with suppress(distributed.KilledWorker, CancelledError, OSError):
                    outcomes.append(future.result())
                if any(outcome.status == "optimal" for outcome in outcomes):
                    break
        except KeyboardInterrupt:
            interrupted = True
    if not interrupted and all(outcome.status == "failed" for outcome in outcomes):
        raise InputError(outcomes[0].reason if outcomes else f"the cluster at {quote(address)} was lost.")
    return _best(outcomes, instance, settings, interrupted, time.perf_counter() - began)


def _best(outcomes: list[Outcome], instance: Instance, settings: Settings, interrupted: bool, seconds: float) -> Result:
    found = [outcome for outcome in outcomes if outcome.schedule]
    best = min(found, key=lambda outcome: getattr(outcome, settings.objective), default=None)
    bound, schedule = max((outcome.bound for outcome in outcomes), default=0), None
    if best and best.schedule:
        schedule = Schedule(
            [
                ScheduledOperation(*map(row.get, ScheduledOperation._fields))
                for row in json.loads(best.schedule)["operations"]
            ]
        )
    return checked_result(
        instance, schedule, settings, proven=bool(best) and getattr(best, settings.objective) <= bound,
        clock=lambda: seconds, lower_bound=bound, trace=best.trace if best else (),
        iterations=sum(outcome.iterations for outcome in outcomes), interrupted=interrupted,
    )  # fmt: skip
