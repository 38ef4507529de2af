"""Compiling: a small instance need not wait for it, and no state of the cache breaks a run."""

import os
import random
import subprocess
import sys
import time
from pathlib import Path
from unittest import mock

import psutil
import pytest

import mlps
from heuristics.lists.genetic import admit
from heuristics.tabu import building
from mlps.running import cache, compiling
from mlps.running.compiling import compile_now
from mlps.running.methods import METHODS
from mlps.running.processes import Child
from search import steps
from search.jit import Kernel
from search.problem import Problem
from tests.conftest import LONG
from tests.test_mlps.test_bench import wait_for

MLPS = [sys.executable, "-m", "mlps"]


@pytest.fixture
def empty(here, monkeypatch):
    """The cache's folder, for this process and those that it starts."""
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(here / "cache"))
    monkeypatch.setenv("TMPDIR", str(here))
    monkeypatch.setattr("tempfile.tempdir", str(here))
    return here / "cache" / "mlps"


@pytest.fixture
def small(empty, monkeypatch):
    """A kernel that is quick to compile, as if it had not been loaded."""
    monkeypatch.setattr(admit, "loaded", {})
    return cache.Variant(admit, True)


def compilers(folder):
    found = psutil.process_iter(["cmdline", "environ", "status"])
    ours = (one for one in found if "mlps-compiler" in (one.info["cmdline"] or ()))
    return [one for one in ours if (one.info["environ"] or {}).get("NUMBA_CACHE_DIR") == str(folder.parent)]


def test_a_small_instance_is_proven_without_any_kernel(empty):
    ended = subprocess.run([*MLPS, "solve", "example:figure2"], capture_output=True, text=True)
    assert "optimal" in ended.stdout and not compilers(empty), ended.stderr
    assert not list(empty.glob("*tabu_search*[0-9a-f]"))


@pytest.mark.parametrize("ending", ["kill", "terminate"])
def test_no_compiler_outlives_its_program_and_an_interrupt_keeps_a_schedule(empty, ending):
    mlps.write(mlps.generate(0, products=20, levels=1, steps=20, machines=20), "shop.json")
    with subprocess.Popen([*MLPS, "solve", "shop.json", "--out", "plan.json"], stdout=subprocess.DEVNULL) as process:
        wait_for(lambda: compilers(empty))
        getattr(process, ending)()
    wait_for(lambda: not compilers(empty))
    assert ending == "kill" or (process.returncode == 0 and mlps.validate("shop.json", "plan.json").feasible)


def test_a_damaged_file_is_compiled_again_and_old_ones_are_removed(small, empty):
    code, month = small.kernel.compiled(True), time.time() - 31 * 86400
    small.entry.write(code)
    whole = (file := empty / small.entry.name).read_bytes()
    for damaged in (b"", whole[:100], whole[:-1] + b"?", whole[::-1]):
        file.write_bytes(damaged)
        assert not small.load()
    old = [empty / "gone.kernel-0123456789abcdef", empty / "notes.txt"]
    for path in old:
        path.touch()
        os.utime(path, (month, month))
    assert compile_now([small]) == 1 and small.entry.read()
    assert [path.exists() for path in old] == [False, True] and not compilers(empty)


def test_with_no_folder_to_write_and_no_process_to_start_it_still_compiles(small, here, monkeypatch, command):
    (here / "cache").touch()
    (here / f"mlps-{os.getuid()}").touch()
    monkeypatch.setattr(sys, "executable", str(here / "no python"))
    assert compile_now([small]) == 1 and admit.loaded and small.entry.read() is None
    ended = command("compile")
    assert ended.status == 2 and "Set NUMBA_CACHE_DIR" in ended.err


def test_a_full_disk_leaves_no_draft_and_a_missing_temporary_folder_no_error(small, empty, here):
    write = Path.write_bytes

    def filling(path, content):
        return write(path, content[:9]) and os.close(-1) if path.parent == empty else write(path, content)

    with mock.patch.object(Path, "write_bytes", filling):
        small.entry.write(b"code")
    assert small.entry.read() == b"code" and not list(empty.iterdir())
    with mock.patch("tempfile.gettempdir", side_effect=FileNotFoundError):
        assert small.entry.read() is None


def test_switching_numba_off_does_not_switch_our_kernels_off(empty):
    script = "from heuristics.lists.genetic import admit; from mlps.running import cache, compiling as c\n"
    script += "assert c.compile_now(cache.variants([admit])) == 1 and admit.loaded"
    subprocess.run([sys.executable, "-c", script], env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, check=True)


def test_mlps_compile_leaves_nothing_to_compile(command):
    assert "0 of them had to be compiled" in command("compile").out
    line = ["solve", "example:satellite", "--method", "tcea", "--evaluations", "100"]
    ended = subprocess.run([*MLPS, *line], env=os.environ | {"NUMBA_DISABLE_JIT": "1"}, capture_output=True, text=True)
    assert "validated" in ended.stdout and not ended.stderr


def test_a_change_in_a_step_or_a_constant_gives_the_kernel_another_file():
    names = [cache._entry.__wrapped__(building.build.function, True).name]
    for change in ({"NEVER": 5}, {"stop_within": steps.copy}):
        with mock.patch.multiple(steps, **change):
            names.append(cache._entry.__wrapped__(building.build.function, True).name)
    assert len(set(names)) == 3 and names[0] == cache.Variant(building.build, True).entry.name


SHAPES = [
    {"options": (1, 2)}, {"families": 3}, {"operators": 3}, {"operators": 3, "blocks": 0.2},
    {"operations": 3200, "levels": 1, "steps": 50, "machines": 50, "dummies": 0},
]  # fmt: skip


@pytest.mark.parametrize("objective", ["makespan", "tardiness"])
@pytest.mark.parametrize("shape", SHAPES, ids=str)
def test_each_method_names_all_the_kernels_that_it_calls(shape, objective):
    instance, called, call = mlps.generate(0, **{"operations": 60, "due": 0.3} | shape), set(), Kernel.__call__

    def noting(kernel, *arguments):
        called.add(cache.Variant(kernel, not kernel.has_fast_path or arguments[0].has_rules))
        return call(kernel, *arguments)

    problem = Problem(instance, objective)
    for name, method in METHODS.items():
        if not method.exact and method.support.takes(problem.features) and (name == "auto" or instance.size < 100):
            called.clear()
            with mock.patch.object(Kernel, "__call__", noting):
                budget = {"time_limit": 0.4} if name == "auto" else {"evaluations": 1000}
                mlps.solve(instance, name, objective=objective, **budget)
            assert called <= method.variants(problem), name


@LONG
def test_twenty_rounds_of_four_processes_on_an_empty_cache_some_killed_midway(here, monkeypatch):
    rng, line = random.Random(0), [*MLPS, "solve", "example:satellite", "--method", "dispatch"]
    for turn in range(20):
        monkeypatch.setenv("NUMBA_CACHE_DIR", str(folder := Path(here, str(turn))))
        processes = [subprocess.Popen(line, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) for _ in range(4)]
        for process in processes[:2]:
            time.sleep(rng.uniform(1, 5))
            process.kill()
        printed = [process.communicate()[0] for process in processes]
        later = subprocess.run(line, capture_output=True, check=True)
        assert all(b"validated" in one for one in (*printed[2:], later.stdout)) and not later.stderr
        assert not compilers(folder / "mlps")


def test_no_thread_of_a_child_reads_its_standard_input():
    """On Windows, that hangs the loading of OpenBLAS."""
    child = Child("mlps-test", report_standard_input, os.environ)
    assert child.receive(60) == (True, b"")
    child.close()


def report_standard_input(parent):
    parent.send((os.path.samestat(os.fstat(0), os.stat(os.devnull)), os.read(0, 1)))  # noqa: PTH116


def hang(parent):
    time.sleep(1000)


def test_a_compiler_that_hangs_is_not_waited_for(small, empty, monkeypatch):
    monkeypatch.setattr(compiling, "_serve", hang)
    monkeypatch.setattr(compiling, "_PATIENCE", 0.2)
    assert compile_now([small]) == 1 and admit.loaded and not compilers(empty)


def test_a_step_that_moves_to_another_module_gives_its_kernels_new_files(monkeypatch):
    entry_of = cache._entry.__wrapped__
    before = entry_of(building.build.function, False)
    monkeypatch.setattr(steps.span.py_func, "__module__", "search.elsewhere")
    assert entry_of(building.build.function, False).name != before.name
