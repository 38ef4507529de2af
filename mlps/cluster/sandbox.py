"""Processes that perform tasks one after another. One that crashes or hangs is replaced, and the rest go on."""

import os
import pickle
import queue
import subprocess
import sys
import tempfile
import threading
import time
import warnings
from collections.abc import Callable
from contextlib import suppress
from typing import IO, Any

import psutil

from instances.errors import InputError
from mlps.cluster.tasks import Outcome, Task
from mlps.running.faults import BugWarning
from mlps.running.supervising import is_searching

_COMPILING, _IMPORTING = 300, 30
"""Seconds that our methods, and the user's code, may take before the clock starts."""
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_START = "import sys; sys.path[:] = sys.argv[2:]; from mlps.cluster.sandbox import serve; serve()"
_STARTED, _STOP = "started", "stop"


class Sandbox:
    """Each file of the user's gets a process of its own, as two of them may import different modules by one name."""

    def __init__(self) -> None:
        self._processes: dict[str, _Process] = {}

    def run(self, task: Task, should_stop: Callable[[], bool] = lambda: False) -> Outcome:
        if task.owner not in self._processes or not self._processes[task.owner].alive:
            self._processes[task.owner] = _Process()
        return self._processes[task.owner].run(task, should_stop)

    def close(self, *, keep_ours: bool = False) -> None:
        for owner, process in list(self._processes.items()):
            if owner or not keep_ours:
                process.close()
                self._processes.pop(owner, None)


class _Process:
    def __init__(self) -> None:
        """It has a session of its own, or on Windows a group, so that Ctrl-C reaches only us."""
        self._log = tempfile.TemporaryFile()  # noqa: SIM115 (it lasts as long as the process)
        self._child = subprocess.Popen(
            [sys.executable, "-c", _START, "mlps-sandbox", *sys.path], env=_ONE_THREAD | dict(os.environ),
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=self._log,
            start_new_session=True, creationflags=getattr(subprocess, "CREATE_NEW_PROCESS_GROUP", 0),
        )  # fmt: skip
        self._replies: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threading.Thread(target=_relay, args=(self._child.stdout, self._replies.put), daemon=True).start()

    @property
    def alive(self) -> bool:
        return self._child.poll() is None

    def run(self, task: Task, should_stop: Callable[[], bool]) -> Outcome:
        began = time.perf_counter()
        self._tell(task)
        try:
            reply = self._reply(_IMPORTING if task.owner else _COMPILING, should_stop)
            if reply == _STARTED:
                began = time.perf_counter()
                reply = self._reply(2 * task.settings.time_limit + 5 + 1e-4 * task.size, should_stop)
            if reply is not None:
                outcome, still_busy = reply
                if still_busy:
                    self.close()  # a solver that overruns would take from the next run's time
                return outcome
            reason = f"crashed with status {self._child.wait()}. {last_line(self._log)}".strip()
        except TimeoutError:
            reason = f"hung: stopped after {time.perf_counter() - began:.1f} s."
        self.close()
        return Outcome("failed", round(time.perf_counter() - began, 4), reason=reason)

    def close(self) -> None:
        if self.alive:
            _kill_tree(self._child.pid)
        self._child.wait()
        with suppress(OSError):
            self._child.stdin.close()  # type: ignore[union-attr]

    def _tell(self, message: object) -> None:
        with suppress(OSError, ValueError):
            _send(message, self._child.stdin)  # type: ignore[arg-type]

    def _reply(self, seconds: float, should_stop: Callable[[], bool]) -> Any:
        until = time.perf_counter() + seconds
        while time.perf_counter() < until:
            with suppress(queue.Empty):
                return self._replies.get(timeout=0.1)
            if should_stop():
                self._tell(_STOP)
        raise TimeoutError


def serve() -> None:
    """Inside the process. What a solver prints goes to the log. When the parent ends, however, so does this."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    tasks: queue.SimpleQueue[Task] = queue.SimpleQueue()
    stop = threading.Event()

    def receive(message: Any) -> None:
        if message is None:
            _kill_tree(os.getpid())
        elif message == _STOP:
            stop.set()
        else:
            stop.clear()
            tasks.put(message)

    threading.Thread(target=_relay, args=(requests, receive), daemon=True).start()
    while True:
        outcome = _attempt(tasks.get(), lambda: _send(_STARTED, replies), stop)
        _send((outcome, is_searching(after=0.2)), replies)


def _attempt(task: Task, announce: Callable[[], object], stop: threading.Event) -> Outcome:
    began = time.perf_counter()

    def clock_starts() -> None:
        nonlocal began
        announce()
        began = time.perf_counter()

    try:
        with warnings.catch_warnings(record=True, action="always", category=BugWarning) as caught:
            outcome = task.perform(clock_starts, stop)
        return outcome._replace(bugs=tuple(str(one.message) for one in caught if one.category is BugWarning))
    except (Exception, SystemExit) as error:
        return failure(error, time.perf_counter() - began)


def failure(error: BaseException, seconds: float) -> Outcome:
    reason = str(error) if isinstance(error, InputError) else f"{type(error).__name__}: {error}"
    return Outcome("failed", round(seconds, 4), reason=" ".join(reason.split())[:500])


def last_line(log: IO[bytes]) -> str:
    """Through the handle that is open: Windows does not let a temporary file be opened twice."""
    log.seek(max(0, log.seek(0, os.SEEK_END) - 300))
    return log.read().decode(errors="replace").strip().rpartition("\n")[2]


def _send(message: object, pipe: IO[bytes]) -> None:
    pickle.dump(message, pipe)
    pipe.flush()


def _relay(pipe: IO[bytes], deliver: Callable[[Any], object]) -> None:
    """None marks the end."""
    with pipe, suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            deliver(pickle.load(pipe))
    deliver(None)


def _kill_tree(pid: int) -> None:
    with suppress(psutil.Error):
        root = psutil.Process(pid)
        family = root.children(recursive=True)
        for process in [*family, root] if pid == os.getpid() else [root, *family]:
            with suppress(psutil.Error):
                process.kill()
