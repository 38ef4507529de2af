"""Instances that are equal give equal answers, however they were copied."""

import pickle
from dataclasses import replace
from pathlib import Path

import pytest
from hypothesis import given

import mlps
from tests.fuzzing.cases import RULES, instances
from tests.plant_simulation import Plant, date_of


def through_json(instance):
    mlps.write(instance, "copy.json")
    return mlps.read("copy.json")


COPIES = (
    lambda instance: mlps.Instance.from_dict(instance.to_dict()),
    through_json,
    replace,
    lambda instance: replace(instance, jobs=[replace(job) for job in instance.jobs]),
    lambda instance: pickle.loads(pickle.dumps(instance)),
)
BUDGET = {"evaluations": 30, "workers": 1}


def answer(result):
    """Returns all that the result says, but for its timings and what reading a file has noticed."""
    unsteady = ("seconds", "trace", "ignored", "assumed")
    said = {key: value for key, value in result.to_dict().items() if key not in unsteady}
    said.get("lineage", {}).pop("notes", None)
    return said


@given(instance=instances(RULES))
def test_a_copy_of_any_shop_has_the_same_schedule(instance, here):
    expected = answer(mlps.solve(instance, "tcea", **BUDGET))
    for copied in (copy(instance) for copy in COPIES):
        assert copied == instance and hash(copied) == hash(instance)
        assert answer(mlps.solve(copied, "tcea", **BUDGET)) == expected


def planners_answers(plant, old):
    plan = mlps.solve(plant, "tcea", objective="tardiness", **BUDGET)
    replan = mlps.replan(plant, old, date_of(9), "tcea", objective="tardiness", **BUDGET)
    quote = mlps.quote(plant, old, "P0", 2, date_of(9), time_limit=0, workers=1)
    return answer(plan), answer(replan), quote.to_dict()["shortages"]


@pytest.mark.parametrize("seed", range(4))
def test_a_copy_of_a_plant_has_the_same_pegging_causes_replan_and_quote(seed, here):
    plant = Plant(seed).export()
    mlps.solve(plant, "dispatch", **BUDGET).write(old := Path("old.json"))
    expected = planners_answers(plant, old)
    assert expected[0]["pegging"] and expected[0]["orders"]
    for copied in (copy(plant) for copy in COPIES):
        assert copied == plant
        assert planners_answers(copied, old) == expected


def test_plants_that_differ_only_in_their_stock_are_not_equal(here):
    simulated = Plant(0)
    simulated.figures["B0"] = 1000
    first = simulated.export()
    simulated.figures["B0"] = 2000
    second = simulated.export()
    assert first.jobs == second.jobs and first != second
