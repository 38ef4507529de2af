"""A user's solver in a benchmark: the modules that it imports, the improvements that it reports, and Windows."""

import json
import shlex
import shutil
import sys
import tempfile
from pathlib import Path

import pytest

import mlps
from mlps.benchmarking.solvers import parse_solvers
from tests.strategies import shop

SOLVER = """
import importlib, json, pathlib, sys, time
sys.path.append(str(pathlib.Path(__file__).parent / "lib"))

def solve(instance=None, on_improvement=None):
    delay = importlib.import_module("rules").DELAY
    for value in (40, 50, 30, 12 + delay, 3):
        on_improvement(value)
        time.sleep(0.03)
    return [[start + delay for start in row] for row in ([0, 4, 6], [3, 5, 6], [0, 8, 11])]

if __name__ == "__main__":
    with open(sys.argv[2], "a") as file:
        print(json.dumps(solve(None, lambda value: print(value, file=file, flush=True))))
"""
KINDS = {
    "function": "{0}/mine.py:solve",
    "command": shlex.quote(sys.executable) + " {0}/mine.py {{instance}} {{improvements}}",
}


def project(save, folder, delay):
    save(f"{folder}/mine.py", SOLVER)
    save(f"{folder}/lib/rules.py", "from deeper.down import DELAY")
    save(f"{folder}/lib/deeper/down.py", f"DELAY = {delay}")


@pytest.mark.parametrize("kind", KINDS)
def test_a_changed_module_is_noticed_even_after_a_move(save, kind):
    def bench(folder, seeds):
        return mlps.bench(shop(), "mine=" + KINDS[kind].format("a"), seeds=seeds, time_limit=5, out=folder).runs

    project(save, "a", 0)
    bench("out", 1)
    save("a/unrelated.py", "")
    assert [run["makespan"] for run in bench("out", 2)] == [12, 12]
    save("a/lib/deeper/down.py", "DELAY = 100")
    shutil.copytree("out", "far/away")
    for folder, seeds in (("out", 2), ("far/away", 3)):
        with pytest.raises(
            mlps.InputError, match=r'another version of the module "deeper\.down", which "mine" imports'
        ):
            bench(folder, seeds)
        assert Path(folder, "journal.jsonl").read_text().count("\n") == 2


def test_two_solvers_may_have_modules_of_one_name(save):
    project(save, "a", 1)
    project(save, "b", 2)
    runs = mlps.bench(shop(), ["a/mine.py:solve", "b/mine.py:solve"], time_limit=5, processes=1).runs
    assert [run["makespan"] for run in runs] == [13, 14]


@pytest.mark.parametrize("kind", KINDS)
def test_reported_improvements_make_the_trace(save, kind):
    project(save, "a", 1)
    (run,) = mlps.bench(shop(), KINDS[kind].format("a"), time_limit=5, out="out").runs
    times, values = zip(*json.loads(Path("out", run["schedule"]).read_text())["trace"], strict=True)
    assert values == (40, 30, 13)
    assert list(times) == sorted(times) and run["seconds_to_best"] == times[-1] < run["seconds"]


@pytest.mark.parametrize(
    ("platform", "text", "words"),
    [
        ("win32", r'"C:\My Tools\solve.exe" -c C:\x\n.ini #1', [r"C:\My Tools\solve.exe", "-c", r"C:\x\n.ini", "#1"]),
        ("linux", r"my\ solver 'a b' #1", ["my solver", "a b", "#1"]),
    ],
)
def test_a_command_is_split_as_its_platform_does(monkeypatch, platform, text, words):
    monkeypatch.setattr(sys, "platform", platform)
    assert list(parse_solvers(f"x={text} {{instance}}")["x"].words) == [*words, "{instance}"]


def test_a_crash_is_explained_without_opening_a_temporary_file_twice(save, monkeypatch):
    def as_on_windows(path, *arguments, opening=Path.open, **keywords):
        if path.parent == Path(tempfile.gettempdir()):
            raise PermissionError(path)
        return opening(path, *arguments, **keywords)

    monkeypatch.setattr(Path, "open", as_on_windows)
    save("mine.py", "import os\ndef solve(instance):\n    os.write(2, b'last words')\n    os._exit(3)")
    assert mlps.bench(shop(), "mine.py:solve").runs[0]["reason"] == "crashed with status 3. last words"
