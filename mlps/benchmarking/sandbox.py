"""A process that runs trials one after another. If one crashes or hangs, it is replaced and the rest go on."""

import math
import os
import pickle
import queue
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import IO, Any

import psutil

from mlps.benchmarking.entrants import BuiltIn
from mlps.benchmarking.trials import Outcome, Trial, attempt, last_line
from mlps.solving import is_searching

_PREPARING = 300
"""Seconds for the one-off compilation."""
_IMPORTING = 30
_ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS"), "1")
_START = "import sys; sys.path[:] = sys.argv[2:]; from mlps.benchmarking.sandbox import serve; serve()"


def patience(trial: Trial) -> float:
    """The seconds after which a run counts as hung."""
    return 2 * trial.settings.time_limit + 5 + 1e-4 * trial.case.size


class Sandbox:
    def __init__(self) -> None:
        self._process: subprocess.Popen[bytes] | None = None

    def run(self, trial: Trial) -> Outcome:
        if self._process is None or self._process.poll() is not None:
            self._open()
        process, began = self._process, time.perf_counter()
        assert process and process.stdin
        with suppress(OSError, ValueError):
            _send(trial, process.stdin)
        try:
            reply = self._replies.get(timeout=_PREPARING if isinstance(trial.solver, BuiltIn) else _IMPORTING)
            if reply == "started":
                began, seconds = time.perf_counter(), patience(trial)
                reply = self._replies.get(timeout=None if math.isinf(seconds) else min(seconds, 1e9))
            if reply is not None:
                outcome, still_busy = reply
                if still_busy:
                    self.close()  # a solver that overruns would take from the next run's time
                return outcome
            reason = f"crashed with status {process.wait()}. {last_line(Path(self._log.name))}".strip()
        except queue.Empty:
            reason = f"hung: stopped after {time.perf_counter() - began:.1f} s."
        self.close()
        return Outcome("failed", round(time.perf_counter() - began, 4), reason=reason)

    def close(self) -> None:
        process, self._process = self._process, None
        if process is not None:
            _kill_tree(process.pid)
            process.wait()
            with suppress(OSError):
                process.stdin.close()  # type: ignore[union-attr]

    def _open(self) -> None:
        """It has a session of its own, so that Ctrl-C reaches only us."""
        self._log = tempfile.NamedTemporaryFile()  # noqa: SIM115 (it lasts as long as the process)
        self._process = subprocess.Popen(
            [sys.executable, "-c", _START, "mlps-sandbox", *sys.path], env=_ONE_THREAD | dict(os.environ),
            stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=self._log, start_new_session=True,
        )  # fmt: skip
        self._replies: queue.SimpleQueue[Any] = queue.SimpleQueue()
        threading.Thread(target=_relay, args=(self._process.stdout, self._replies), daemon=True).start()


def serve() -> None:
    """Inside the sandbox. What a solver prints goes to the log. When the parent ends, however, so does this."""
    requests, replies = os.fdopen(os.dup(0), "rb"), os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    os.dup2(2, 1)
    trials: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def listen() -> None:
        _relay(requests, trials)
        _kill_tree(os.getpid())

    threading.Thread(target=listen, daemon=True).start()
    while (trial := trials.get()) is not None:
        outcome = attempt(trial, lambda: _send("started", replies))
        _send((outcome, is_searching(after=0.2)), replies)


def _send(message: object, pipe: IO[bytes]) -> None:
    pickle.dump(message, pipe)
    pipe.flush()


def _relay(pipe: IO[bytes], messages: queue.SimpleQueue[Any]) -> None:
    """None marks the end."""
    with pipe, suppress(EOFError, OSError, pickle.UnpicklingError):
        while True:
            messages.put(pickle.load(pipe))
    messages.put(None)


def _kill_tree(pid: int) -> None:
    with suppress(psutil.Error):
        root = psutil.Process(pid)
        family = root.children(recursive=True)
        for process in [*family, root] if pid == os.getpid() else [root, *family]:
            with suppress(psutil.Error):
                process.kill()
