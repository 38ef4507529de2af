"""What a researcher's script relies on: callbacks, budgets, callables in bench and tune, provenance, and plain data."""

import copy
import dataclasses
import json
import pickle
import subprocess
import sys
from functools import partial
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given

import mlps
from mlps import InputError, Instance, Job, Machine, Operation
from mlps.benchmarking.solvers import fingerprint, parse_solver
from mlps.running.methods import METHODS, MethodName
from tests.strategies import random_works, seeds
from tests.test_mlps.test_evaluator import tree

SHOP = mlps.generate(1, operations=80, due=0.6)


def sampling(instance, seed, evaluations, share=0.5):
    evaluator, rng = mlps.evaluator(instance), np.random.default_rng(seed)
    orders = [rng.permutation(instance.size) for _ in range(max(1, round(share * evaluations)))]
    return evaluator.schedule(orders[evaluator.evaluate(orders).argmin()])


@pytest.mark.parametrize(
    ("method", "objective"), [("tcea", None), ("cpsat", None), ("tcea", "tardiness then makespan")]
)
def test_each_better_schedule_is_reported_with_its_value(method, objective):
    seen, budget = [], {"time_limit": 0.5} if method == "cpsat" else {"evaluations": 3000}
    result = mlps.solve(SHOP, method, objective=objective, on_improvement=seen.append, **budget)
    assert [mlps.validate(SHOP, one.schedule, objective=objective).value for one in seen] == [one.value for one in seen]
    assert seen[-1].schedule == result.schedule
    assert [one.seconds for one in seen] == sorted(one.seconds for one in seen)
    assert objective or [one.value for one in seen] == [value for _, value in result.trace]


def test_the_callback_can_end_the_search_and_its_error_is_raised():
    seen = []
    result = mlps.solve(SHOP, time_limit=600, on_improvement=lambda better: seen.append(better) or True)
    assert (len(seen), result.schedule, result.interrupted) == (1, seen[0].schedule, False)
    with pytest.raises(ZeroDivisionError):
        mlps.solve(SHOP, time_limit=600, on_improvement=lambda better: 1 / 0)


@pytest.mark.parametrize("method", ["auto", "tcea", "tcea-paper", "ga", "sa", "hierarchical"])
def test_a_budget_in_evaluations_holds_and_is_repeatable(method):
    one, other = (mlps.solve(SHOP, method, evaluations=2000, workers=1, seed=4) for _ in range(2))
    assert one.schedule == other.schedule
    assert 0 < one.evaluations == other.evaluations <= 2000


def test_a_result_says_how_to_repeat_it():
    result = mlps.solve(SHOP, "tcea", evaluations=100, workers=1, params={"tenure": 7})
    found = json.loads(json.dumps(result.to_dict()))["provenance"]
    assert (found["workers"], found["parameters"]["tenure"], found["versions"]["mlps"]) == (1, 7, mlps.__version__)
    again = mlps.solve(
        dataclasses.replace(SHOP, name="other"), "tcea", evaluations=100, workers=1, params=found["parameters"]
    )
    assert (again.schedule, again.provenance) == (result.schedule, found)
    assert mlps.solve(tree(), "dispatch").provenance["instance_hash"] != found["instance_hash"]


def test_bench_takes_labels_callables_and_parameters(here):
    def closure(instance, **keywords):
        return mlps.solve(instance, "sa", **keywords)

    methods = {
        "all_of & it": (sampling, {"share": 1}),
        "half": sampling,
        "own": closure,
        "ours": ("tcea", {"tenure": 3}),
    }
    benchmark = mlps.bench(tree(), methods, evaluations=200, out="runs", processes=1)
    rows = [(run["method"], run["evaluations"], run["own_bound"] is None) for run in benchmark.runs]
    assert rows[:3] == [("all_of & it", 200, True), ("half", 100, True), ("own", 200, True)]
    assert rows[3][1] <= 200 and not rows[3][2]
    assert benchmark.to_latex() == Path("runs/summary.tex").read_text() and r"all\_of \& it" in benchmark.to_latex()
    assert "| half |" in benchmark.to_markdown()
    assert mlps.bench(tree(), {"ours": methods["ours"]}, evaluations=200, out="runs").runs == benchmark.runs
    with pytest.raises(InputError, match='another method called "half"'):
        mlps.bench(tree(), {"half": partial(sampling, share=0.4)}, evaluations=200, out="runs")


def test_a_functions_fingerprint_follows_what_it_uses():
    def made(text):
        exec(text, space := {"__name__": "__main__"})
        return fingerprint(parse_solver(space["solve"]))

    text = "RATE = {'a', 'b'}\ndef helper(): return 1, RATE\ndef solve(instance): return helper()"
    assert made(text) == made(f"\n\n{text}  # a remark")
    assert len({made(text), made(text.replace("1", "2")), made(text.replace("'b'", "'c'"))}) == 3


@pytest.mark.parametrize(
    ("methods", "message"),
    [
        ({"mine": (sampling, {"shar": 1})}, 'parameter of sampling "shar".*share'),
        ({"ours": ("tcea", {"tenure": -1})}, "tenure must be"),
        ([lambda instance: 1, lambda instance: 2], "Label them"),
        ({"mine": 3}, "a method is a name"),
        ({"mine": lambda instance: 1}, "needs a time limit"),
    ],
)
def test_a_bad_method_is_refused_before_any_run(methods, message):
    with pytest.raises(InputError, match=message):
        mlps.bench(tree(), methods, evaluations=10)


def test_a_functions_own_parameters_can_be_tuned():
    tuned = mlps.tune(
        tree(), (sampling, {"share": 0.002}), {"share": (0.5, 1.0)}, evaluations=500, trials=3, processes=1
    )
    assert 0.5 <= tuned.parameters["share"] <= 1 and tuned.defaults == {"share": 0.002}
    assert tuned.evidence["change"] < 0
    with pytest.raises(InputError, match='the space of "share"'):
        mlps.tune(tree(), sampling, {"share": (1, 0)})


@given(seeds)
def test_an_instance_survives_as_plain_data(seed):
    instance = random_works(seed)
    assert json.loads(json.dumps(instance.to_dict())) == instance.to_dict()
    assert (
        Instance.from_dict(instance.to_dict())
        == pickle.loads(pickle.dumps(instance))
        == copy.deepcopy(instance)
        == instance
    )


def test_a_result_that_was_printed_survives_pickling():
    result = mlps.solve("example:figure2", "dispatch")
    printed = str(result)
    copied = pickle.loads(pickle.dumps(result))
    assert copied == result and str(copied) == printed


def test_plain_data_behaves_as_python_users_expect():
    operation = Operation(1, 5, needs={"crew": 2})
    instance = Instance(
        [Job(0, [operation]), Job(1, [Operation(1, 2)], after=[0])], [Machine("crew", 2), Machine(1, 2)]
    )
    assert dataclasses.asdict(instance)["jobs"][0]["operations"][0]["options"][0]["needs"] == {"crew": 2}
    assert (operation.machine, operation.duration, tuple(operation.options[0])) == ("1", 5, ("1", 5))
    with pytest.raises(InputError, match="depends on which of its options"):
        _ = Operation(options=[("M", 1), ("M", 2)]).duration
    for change in (
        instance.order.reverse,
        instance.waits_for[1].clear,
        instance.index.clear,
        operation.options[0].needs.clear,
    ):
        with pytest.raises(TypeError, match="cannot be changed"):
            change()
    assert (instance.order, instance.waits_for) == ([0, 1], [[], [0]])
    assert mlps.validate(instance, [(0, 1, 1, 0, 5), (1, 1, 1, 5, 7)]).feasible
    one, other = mlps.Schedule([(0, 1, 1, 0, 5, 1), (0, 1, 1, 0, 5, 2)])
    assert one != other and one == ("0", 1, "1", 0, 5) and dataclasses.replace(one, unit=2) == other
    assert dataclasses.asdict(one)["unit"] == 1 and pickle.loads(pickle.dumps(one)) == one


def test_the_methods_type_lists_them_all():
    assert set(MethodName.__args__) == set(METHODS)


def test_a_users_script_passes_a_strict_type_check_and_a_slip_does_not(save):
    script = (Path(__file__).parent / "typed_script.py").read_text()
    save("script.py", script + 'mlps.solve(instance, "tcae")\nmlps.slove(instance)\n')
    root = Path(mlps.__file__).parents[1]
    command = [
        sys.executable,
        "-m",
        "mypy",
        "--strict",
        "--follow-imports=silent",
        f"--cache-dir={root / '.mypy_cache' / 'user'}",
        "script.py",
    ]
    printed = subprocess.run(command, capture_output=True, text=True, env={"MYPYPATH": str(root)}, check=False).stdout
    faulty = {int(line.split(":")[1]) for line in printed.splitlines() if ": error:" in line}
    assert faulty == {script.count("\n") + 1, script.count("\n") + 2}, printed
