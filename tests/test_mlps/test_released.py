"""Files that a release wrote open whole in every later one, and programs written against it still run."""

import shutil
import subprocess
import sys
from pathlib import Path

import pytest

import mlps
from planning.plant import as_plant

RELEASED = Path(__file__).parents[1] / "released"


def test_instances_and_schedules_of_version_1_open():
    folder = RELEASED / "1.0"
    instance = mlps.read(folder / "instance.json")
    assert instance == mlps.read(folder / "instance.xlsx")
    assert (instance.size, instance.jobs[0].due, len(instance.calendar.holidays)) == (4, 32, 1)
    for suffix in ("json", "csv", "xlsx"):
        verdict = mlps.validate(instance, folder / f"schedule.{suffix}")
        assert (verdict.feasible, verdict.makespan) == (True, 25.5)


def test_instances_and_schedules_of_version_2_open():
    folder = RELEASED / "1.1"
    instance = mlps.read(folder / "instance.json")
    assert instance == mlps.read(folder / "instance.xlsx")
    assert set(instance.features) == {"setups", "needs", "breaks", "shifts", "min_wait", "max_wait", "blocks"}
    for suffix in ("json", "csv", "xlsx"):
        verdict = mlps.validate(instance, folder / f"schedule.{suffix}")
        assert (verdict.feasible, verdict.makespan) == (True, 873)


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx"])
def test_a_late_plan_with_progress_opens(suffix):
    folder = RELEASED / "1.1"
    verdict = mlps.validate(folder / "plant.xlsx", folder / f"progress.{suffix}")
    assert (verdict.feasible, verdict.tardiness, sum(entry.is_actual for entry in verdict.schedule)) == (True, 8, 9)
    assert as_plant(verdict.instance).job_info["SO-2/Shaft"][:3] == ("Shaft", 3, {10: "Turn", 20: "Cut the keyway"})


def test_instances_and_schedules_of_version_3_open():
    folder = RELEASED / "1.2"
    instance = mlps.read(folder / "works.json")
    assert instance == mlps.read(folder / "works.xlsx")
    assert set(instance.features) == {"setups", "shifts", "deadline", "links", "batch"}
    for suffix in ("json", "csv", "xlsx"):
        verdict = mlps.validate(instance, folder / f"works-schedule.{suffix}")
        assert (verdict.feasible, verdict.values) == (True, {"tardiness": 8, "earliness": 19, "setup-time": 1})
    verdict = mlps.validate(folder / "rules.json", folder / "rules-schedule.json")
    assert (verdict.feasible, verdict.makespan, len(verdict.instance.features)) == (True, 8, 7)


def test_a_certificate_of_version_1_verifies():
    found = mlps.verify(RELEASED / "1.1" / "instance.json", RELEASED / "1.2" / "instance.proof")
    assert (found.verified, found.objective, found.lower_bound) == (True, "makespan", 873)
    found = mlps.verify(RELEASED / "1.2" / "shop.json", RELEASED / "1.2" / "shop.proof")
    assert (found.verified, found.objective) == (True, "tardiness")


def test_a_benchmark_resumes_with_its_parameter_file(here):
    folder = RELEASED / "1.0"
    shutil.copytree(folder, here, dirs_exist_ok=True)
    (run,) = mlps.bench("instance.json", "parameters.json", evaluations=10, out="bench").runs
    assert (run["method"], run["makespan"]) == ("parameters.json", 25.5)
    assert Path("bench/journal.jsonl").read_bytes() == (folder / "bench/journal.jsonl").read_bytes()


@pytest.mark.parametrize("program", sorted(RELEASED.glob("*/program.py")), ids=lambda path: path.parent.name)
def test_a_program_still_runs(program, here):
    ended = subprocess.run([sys.executable, program], capture_output=True, text=True)
    assert ended.stdout == "All of it ran.\n", ended.stderr


def test_instances_of_version_4_open():
    folder = RELEASED / "1.3"
    instance = mlps.read(folder / "transport.json")
    assert instance == mlps.read(folder / "transport.xlsx")
    verdict = mlps.validate(instance, folder / "transport-schedule.json")
    assert (verdict.feasible, verdict.makespan, instance.features) == (True, 9, ("transport",))
    assert mlps.read(folder / "plant.json").pegging == mlps.read(RELEASED / "1.1" / "erp").pegging


def test_a_benchmark_of_version_2_resumes(here):
    shutil.copytree(RELEASED / "1.3", here, dirs_exist_ok=True)
    (run,) = mlps.bench("transport.json", "dispatch", evaluations=10, out="bench").runs
    assert (run["makespan"], run["seconds"]) == (12, 0.0062)


@pytest.mark.parametrize("suffix", ["json", "csv", "xlsx"])
def test_a_plan_of_version_4_keeps_its_pin(suffix):
    plant = RELEASED / "1.3" / "days"
    new = mlps.replan(plant, RELEASED / "1.3" / f"pinned.{suffix}", "2027-03-01 08:00", time_limit=1)
    assert [(row.job, row.start) for row in new.schedule if row.pinned] == [("SO-1/Press", 27)]
    assert (new.objective, new.tardiness) == ("delivery", 9)
