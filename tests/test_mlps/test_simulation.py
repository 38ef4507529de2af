"""Simulated plans, quotes with a confidence, and a floor that shares no code with the planner."""

from argparse import Namespace

import pytest
from hypothesis import assume, given

import mlps
from benchmarks.closed_loop.__main__ import run_plant
from mlps import Instance, Job, Operation
from tests.fuzzing.cases import instances

RULES = (
    "options", "count", "downtime", "release", "tree", "after", "dummies", "setups", "needs", "breaks", "shifts",
    "min_wait", "transport", "batch",
)  # fmt: skip


@given(instances(RULES))
def test_with_no_spread_no_order_ends_later_than_planned(instance):
    result = mlps.solve(instance, "tcea", evaluations=20, workers=1)
    assume(result.schedule)
    orders = mlps.simulate(instance, result, spread=(1, 1), runs=2).orders
    assert orders and all(order["p50"] == order["p90"] <= order["end"] + 1e-5 for order in orders)


def test_one_step_has_the_quantiles_of_its_spread():
    instance = Instance([Job("a", [Operation("M", 10)], due=12), Job("b", [Operation("N", 10)], due=40)])
    late, safe = mlps.simulate(instance, mlps.solve(instance), spread="1,2", runs=20_000).orders
    assert [late["on_time"], late["p50"], late["p90"]] == pytest.approx([0.2, 15, 19], rel=0.05)
    assert safe["on_time"] == 1


def test_steps_on_one_machine_add_up_in_the_planned_sequence():
    instance = Instance([Job(name, [Operation("M", 10)], due=99) for name in "ab"])
    rows = [("a", 1, "M", 10, 20), ("b", 1, "M", 0, 10)]
    ends = {order["job"]: order["p90"] for order in mlps.simulate(instance, rows, spread=(1, 2), runs=20_000).orders}
    assert ends == pytest.approx({"b": 19, "a": 40 - 10 * 0.2**0.5}, rel=0.01)  # the sum of two is triangular


@pytest.fixture
def planned(export, command):
    export(
        orders="order,item,quantity,due\nA,Cog,1,2027-03-01", routings="item,step,work centre,run (h)\nCog,10,Mill,7"
    )
    assert command("solve", "erp", "--out", "plan.json").status == 0


def test_the_command_gives_dates_and_writes_a_page(planned, command, here):
    (order,) = command("simulate", "erp", "plan.json", "--json", "--out", "risk.html", "--out", "risk.csv").json[
        "orders"
    ]
    assert order["on_time"] == pytest.approx((8 / 7 - 0.8) / 0.7, abs=0.05)
    assert order["p90_date"].startswith("2027-03-02 0")
    assert "9 in 10 end by" in (here / "risk.html").read_text() and "p90_date" in (here / "risk.csv").read_text()


@pytest.mark.parametrize("flags", ["--spread 2,1", "--spread 1", "--spread 0,1", "--runs 0", "--out plan.json"])
def test_bad_settings_are_refused(planned, command, flags):
    assert command("simulate", "erp", "plan.json", *flags.split()).status == 2


def test_a_quote_with_a_confidence_is_later(planned):
    plain, likely = (mlps.quote("erp", "plan.json", "Cog", 1, 0, confidence=c, time_limit=1) for c in (None, 0.9))
    assert plain.end == likely.planned_end == 14
    assert likely.end == pytest.approx(7 * (3 - 0.7 * 0.2**0.5), rel=0.02)
    with pytest.raises(mlps.InputError, match="between 0 and 1"):
        mlps.quote("erp", "plan.json", "Cog", 1, 0, confidence=90)


def test_every_order_ships_on_a_floor_that_is_replanned_daily():
    tally = run_plant(1, Namespace(orders=5, allowance=1.15, time_limit=0.1, workers=1))
    assert tally["steps ahead"] > 0 and tally["p90 held"] > tally["p50 held"]
    assert tally["never shipped"] == tally["runs with a negative balance"] == 0
