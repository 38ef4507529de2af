"""Files that a release wrote open whole in every later one, and programs written against it still run."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import mlps

RELEASES = sorted((Path(__file__).parents[1] / "released").iterdir())


@pytest.mark.parametrize("folder", RELEASES, ids=lambda folder: folder.name)
def test_instances_and_schedules_open(folder):
    instance = mlps.read(folder / "instance.json")
    assert instance == mlps.read(folder / "instance.xlsx")
    assert (instance.size, instance.jobs[0].due, len(instance.calendar.holidays)) == (4, 32, 1)
    for suffix in ("json", "csv", "xlsx"):
        verdict = mlps.validate(instance, folder / f"schedule.{suffix}")
        assert (verdict.feasible, verdict.makespan) == (True, 25.5)


@pytest.mark.parametrize("folder", RELEASES, ids=lambda folder: folder.name)
def test_a_benchmark_resumes_with_its_parameter_file(folder, here):
    shutil.copytree(folder, here, dirs_exist_ok=True)
    (run,) = mlps.bench("instance.json", "parameters.json", iterations=10, out="bench").runs
    assert (run["method"], run["makespan"]) == ("parameters.json", 25.5)
    assert Path("bench/journal.jsonl").read_bytes() == (folder / "bench/journal.jsonl").read_bytes()


@pytest.mark.parametrize("folder", RELEASES, ids=lambda folder: folder.name)
def test_a_program_still_runs(folder, here):
    ended = subprocess.run([sys.executable, folder / "program.py"], capture_output=True, text=True)
    assert ended.stdout == "All of it ran.\n", ended.stderr
