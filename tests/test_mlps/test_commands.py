import json
import subprocess
import sys

import pytest

import mlps
from tests.strategies import bracket

MLPS = [sys.executable, "-m", "mlps"]


@pytest.fixture
def plant(here):
    mlps.write(bracket(), "plant.json")
    return "plant.json"


def test_solve_prints_one_document_and_writes_the_same(command, plant, here):
    ended = command("solve", plant, "--json", "--out", "plan.json")
    assert ended.json == json.loads((here / "plan.json").read_text())
    expected = {"format": "mlps-schedule", "version": 1, "status": "optimal", "makespan": 25.5, "lower_bound": 25.5}
    assert expected.items() <= ended.json.items()
    assert ended.json["operations"][0] == {
        "job": "frame",
        "step": 1,
        "machine": "PM",
        "start": 21.5,
        "end": 25.5,
        "slack": 0,
    }


def test_validate_has_status_1_for_an_infeasible_schedule(command, plant, save):
    plan = command("solve", plant, "--json").json
    assert command("validate", plant, save("plan.json", plan), "--model").status == 0
    plan["operations"][0] |= {"start": 20, "end": 24}
    ended = command("validate", plant, save("plan.json", {"operations": plan["operations"]}), "--json")
    (violation,) = ended.json["violations"]
    assert (ended.status, violation["equation"], violation["amount"]) == (1, 2, 1.5)


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        (["--out", "nowhere/plan.json"], "folder does not exist"),
        (["--out", "plan.doc"], 'cannot write a ".doc"'),
        (["--out", "plant.json"], "this is the instance"),
        (["--method", "tcae"], 'Did you mean "tcea"'),
        (["--method", "ga", "--param", "mutation=2"], "from 0 to 1"),
        (["--time-limit", "nan"], "time limit"),
        (["--workers", "0"], "workers"),
        (["--start", "absent.csv"], "absent.csv: cannot be read"),
    ],
)
def test_a_bad_flag_is_found_before_the_search(command, plant, flags, message):
    ended = command("solve", plant, *flags)
    assert (ended.status, ended.out) == (2, "") and message in ended.err


def test_no_schedule_is_status_1(command):
    ended = command("solve", "example:satellite", "--method", "cpsat", "--time-limit", "0", "--json")
    assert (ended.status, ended.json["status"], ended.json["operations"]) == (1, "unknown", [])


def test_info_names_the_bottleneck(command, plant):
    found = command("info", plant, "--json").json
    assert (found["bottleneck"], found["levels"], found["lower_bound"]) == ("PM", 2, 25.5)  # PM: 4 + 3 / 2


def test_generate_takes_ranges(command):
    assert command("generate", "--seed", 3, "--steps", "1-2", "--out", "tree.json").status == 0
    assert mlps.read("tree.json") == mlps.generate(3, steps=(1, 2))


def test_help_and_validate_load_no_heavy_library(plant):
    mlps.solve(plant).write("plan.json")
    for arguments in (["--help"], ["validate", plant, "plan.json"]):
        log = subprocess.run(
            [MLPS[0], "-X", "importtime", *MLPS[1:], *arguments], capture_output=True, text=True, check=True
        )
        assert not [name for name in ("numba", "pyomo", "ortools", "matplotlib", "pandas") if name in log.stderr]


def test_every_public_name_loads():
    assert all(getattr(mlps, name).__name__ == name for name in mlps.__all__)


def test_no_solver_prints_anything():
    code = "import mlps\nfor m in ('milp', 'cpsat', 'auto'): mlps.solve('example:satellite', m, time_limit=1.5)"
    assert subprocess.check_output([sys.executable, "-c", code], stderr=subprocess.STDOUT) == b""
