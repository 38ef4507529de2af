"""Where trials run: in sandboxes on this machine, or on a cluster."""

import platform
import queue
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, as_completed
from contextlib import closing, suppress
from importlib import metadata
from pathlib import Path
from typing import Any, Protocol

import psutil

import mlps
from instances.errors import InputError, note
from mlps.benchmarking.sandbox import Sandbox
from mlps.benchmarking.trials import Outcome, Trial
from mlps.settings import usable_cores, whole_number


class Venue(Protocol):
    def run(self, trials: Sequence[Trial]) -> Iterator[tuple[Trial, Outcome]]:
        """Each trial once, as it ends."""

    def environments(self) -> list[dict[str, Any]]: ...

    def close(self) -> None: ...


def open_venue(cluster: str | None, workers: int, processes: int | None) -> closing[Venue]:
    if cluster is None:
        return closing(Local(workers, processes))
    from mlps.benchmarking.cluster import Cluster

    return closing(Cluster(cluster))


class Local:
    def __init__(self, workers: int, processes: int | None) -> None:
        room = usable_cores() // workers
        if not room:
            raise InputError(f"each run would have {workers} workers, but there are {usable_cores()} cores.")
        count = room if processes is None else whole_number(processes, "processes", 1)
        if count > room:
            note(f"Making {room} run(s) at a time, not {count}: more would share cores.")
        self._sandboxes = [Sandbox() for _ in range(min(count, room))]
        self._idle: queue.SimpleQueue[Sandbox] = queue.SimpleQueue()
        for sandbox in self._sandboxes:
            self._idle.put(sandbox)
        self._threads = ThreadPoolExecutor(len(self._sandboxes))

    def run(self, trials: Sequence[Trial]) -> Iterator[tuple[Trial, Outcome]]:
        return (done.result() for done in as_completed(self._threads.submit(self._run, t) for t in trials))

    def environments(self) -> list[dict[str, Any]]:
        return [environment()]

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        for sandbox in self._sandboxes:
            sandbox.close()

    def _run(self, trial: Trial) -> tuple[Trial, Outcome]:
        sandbox = self._idle.get()
        try:
            return trial, sandbox.run(trial)
        finally:
            self._idle.put(sandbox)


def environment() -> dict[str, Any]:
    """This machine's hardware, and the versions that bear on results."""
    processor = platform.processor()
    with suppress(OSError, IndexError):
        processor = Path("/proc/cpuinfo").read_text().split("model name")[1].split("\n")[0].strip(" \t:")
    libraries = {name: metadata.version(name) for name in ("numba", "numpy", "ortools", "highspy", "pyomo")}
    return {
        "processor": processor,
        "cores": usable_cores(),
        "memory_gb": round(psutil.virtual_memory().total / 2**30),
        "system": f"{platform.system()} {platform.machine()}",
        "versions": {"mlps": mlps.__version__, "python": platform.python_version(), **libraries},
    }
