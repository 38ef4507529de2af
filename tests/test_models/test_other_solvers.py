"""The method `milp` with each solver that is installed, and with numbers that strain their tolerances."""

import shutil
import subprocess
import sys

import pytest
from hypothesis import given, settings

import mlps
from tests import oracle
from tests.strategies import random_instance, seeds, with_far_value


@pytest.fixture(params=["highs", "cbc", "glpk"], scope="module")
def solver(request):
    if request.param != "highs" and not shutil.which(request.param.replace("glpk", "glpsol")):
        pytest.skip(f"there is no {request.param}")
    return {"solver": request.param}


@settings(max_examples=15)
@given(seeds)
def test_each_solver_proves_the_optimum_of_brute_force(solver, seed):
    instance, objective = random_instance(seed, dated=True), ["makespan", "tardiness"][seed % 2]
    result = mlps.solve(instance, "milp", params=solver, objective=objective)
    assert (result.status, result.value) == ("optimal", oracle.optimum(instance, objective))


@given(seeds)
def test_one_far_value_gives_no_false_bound(solver, seed):
    instance = with_far_value(seed)
    best = mlps.solve(instance, "cpsat", objective="tardiness", workers=1)
    result = mlps.solve(instance, "milp", params=solver, objective="tardiness")
    assert result.lower_bound <= best.lower_bound == best.tardiness <= result.tardiness


@pytest.mark.parametrize(("name", "least"), [("cbc.json", 88.43), ("glpk.json", 22.18)])
def test_an_option_or_a_stop_that_is_too_far_out_to_matter_costs_no_proof(shared, solver, name, least):
    result = mlps.solve(shared / "samples" / "far-values" / name, "milp", params=solver, objective="tardiness")
    assert (result.status, result.tardiness) == ("optimal", least)


def test_any_pyomo_solver_can_be_named():
    instance = mlps.generate(1, products=4, levels=1, steps=3, machines=3, dummies=0)
    assert mlps.solve(instance, "milp", params={"solver": "appsi_highs"}).makespan == oracle.optimum(instance)
    with pytest.raises(mlps.InputError, match='no solver "nothing"'):
        mlps.solve(instance, "milp", params={"solver": "nothing"})


SHORT_CALLS = """
import sys, threading, mlps

def watch(event, details):
    if event == "import" and threading.current_thread().name == "mlps search" and details[0].startswith(HEAVY):
        print(details[0])

HEAVY = ("scipy", "highspy", "pyomo")
sys.addaudithook(watch)
for _ in range(4):
    assert mlps.solve("example:satellite", "milp", time_limit=0.2).schedule
mlps.solve(mlps.generate(0, options=2), time_limit=0.3)
"""


def test_libraries_are_loaded_before_the_clock_starts():
    ended = subprocess.run([sys.executable, "-c", SHORT_CALLS], capture_output=True, text=True)
    assert (ended.returncode, ended.stdout, ended.stderr) == (0, "", "")
