"""Why an order is late, when another could be promised, and what a change would gain."""

import json
from dataclasses import replace
from datetime import datetime, time
from pathlib import Path

import openpyxl
import pytest

import mlps
from mlps import Instance, Job, Machine, Operation
from tests.conftest import LONG
from tests.plant_simulation import Plant, date_of
from tests.strategies import chain
from tests.test_mlps.test_material import erp, plan  # noqa: F401

DAY = [mlps.Shift((0, 1, 2, 3, 4), time(6), time(14))]
WEEK = mlps.Calendar(datetime(2027, 3, 8, 6), "hours", DAY)


def causes(instance, rows):
    mlps.validate(instance, rows).write("plan.json")
    orders = json.loads(Path("plan.json").read_text())["orders"]
    return {one["job"]: tuple(one["cause"].values()) for one in orders if one["late"]}


def test_each_kind_of_cause(here):
    jobs = [
        Job("long", chain(("A", 9)), due=5), Job("released", chain(("B", 1)), release=7, due=5),
        Job("queued", chain(("A", 1)), due=5), Job("manned", [Operation("C", 1, needs={"Ann": 1})], due=2),
        Job("other", [Operation("D", 4, needs={"Ann": 1})]), Job("whole", due=3),
        *(Job(part, chain(("E", 2)), "whole") for part in "xy"),
    ]  # fmt: skip
    starts = {"long": 0, "released": 7, "queued": 9, "manned": 4, "other": 0, "x": 0, "y": 2}
    rows = [{"job": job, "step": 1, "start": start} for job, start in starts.items()]
    assert causes(Instance(jobs), rows) == {
        "long": ("own work", "long"), "released": ("release", "released"), "queued": ("machine", "A"),
        "manned": ("operator", "Ann"), "whole": ("own work", "whole"),
    }  # fmt: skip


def test_a_closed_machine_is_not_waited_for(here):
    jobs = [Job("a", chain(("night", 2), ("day", 1)), due=27), Job("b", chain(("night", 8)))]
    jobs.append(Job("c", chain(("day", 3)), release=24))
    instance = Instance(jobs, [Machine("night", shifts=[mlps.Shift(tuple(range(7)), time(), time())])], calendar=WEEK)
    rows = [("b", 1, "night", 0, 8), ("a", 1, "night", 8, 10), ("c", 1, "day", 24, 27), ("a", 2, "day", 27, 28)]
    assert causes(instance, rows) == {"a": ("machine", "night")}


def test_a_casting_that_comes_late_is_named_everywhere(erp):  # noqa: F811
    result = plan(erp(items="Shaft,10", receipts="P7,Motor,10,2027-03-23", orders="SO1,Pump,10,2027-03-21"))
    (order,) = result.to_dict()["orders"]
    assert (order["cause"], order["days_late"], order["due_date"]) == (
        {"kind": "material", "name": "Motor"},
        3,
        "2027-03-21",
    )
    result.write("plan.xlsx")
    book = openpyxl.load_workbook("plan.xlsx")
    assert list(book["late orders"].values)[1][
        -1
    ] == "material Motor: comes 2027-03-23 06:00" and "material Motor" in str(result)
    assert [row[2:] for row in book["load by week"].values][1:] == [(0, 40, "0%"), (0, 40, "0%"), (10, 40, "25%")]


def test_the_late_casting_sample(shared):
    (order,) = plan(shared / "samples/material/late-casting").to_dict()["orders"]
    assert order["cause"] == {"kind": "material", "name": "Casting"}


def gains(seed):
    """For each late order whose cause can be taken away, whether it then ends earlier."""
    plant = Plant(seed, orders=14, machines=3)
    old = plan(plant.export(), evaluations=20_000)
    for order in (one for one in old.to_dict()["orders"] if one["late"] and one["cause"]["kind"] != "own work"):
        kind, name = order["cause"].values()
        table = plant.figures if kind == "material" else plant.machines
        before, table[name] = table[name], 10_000 if kind == "material" else 2
        new, table[name] = plan(plant.export(), evaluations=20_000, start=old.schedule), before
        yield next(one["end"] for one in new.to_dict()["orders"] if one["job"] == order["job"]) < order["end"]


@pytest.mark.parametrize("seeds", [range(4), pytest.param(range(4, 60), marks=LONG)])
def test_without_its_cause_an_order_ends_earlier(here, seeds):
    found = [gain for seed in seeds for gain in gains(seed)]
    assert sum(found) >= 0.9 * len(found) > 5


def check_quote(seed, orders=6):
    plant = Plant(seed, orders=orders)
    old, now = plan(plant.export(), evaluations=20_000), date_of(seed % 20)
    quote = mlps.quote(plant.folder, old, item := plant.made[seed % 3], 3, now)
    job = plant.add_order(item, 3, f"{quote.end_date:%Y-%m-%d %H:%M}")
    new = mlps.replan(plant.export(), old, now, time_limit=1, workers=1)
    limits = {one["job"]: max(one["due"], one["end"]) for one in old.to_dict()["orders"]} | {job: quote.end}
    assert [one for one in new.to_dict()["orders"] if one["end"] > limits[one["job"]]] == []
    assert quote.lower_bound <= quote.end


@pytest.mark.parametrize("seed", [*range(4), *(pytest.param(seed, marks=LONG) for seed in range(4, 40))])
def test_a_quote_that_becomes_an_order_is_met_and_harms_no_other(here, seed):
    check_quote(seed)


def test_a_quote_uses_the_others_slack_and_says_what_an_earlier_date_costs(erp, command):  # noqa: F811
    plan(erp(orders="SO1,Shaft,10,2027-03-15", items="Motor,0,14")).write("plan.json")
    asked = ("quote", "erp", "plan.json", "--now", "2027-03-08 06:00", "--item")
    found = command(*asked, "Shaft", "--quantity", 2, "--json").json
    assert (found["end"], found["end_date"], found["limit"]["kind"]) == (8, "2027-03-08 14:00", "own work")
    found = command(*asked, "Shaft", "--quantity", 3, "--due", "2027-03-09", "--json").json
    assert (found["end"], found["lower_bound"], found["limit"]["name"], found["met"]) == (52, 52, "Lathe", True)
    assert [(one["job"], one["planned_end"], one["late"]) for one in found["delayed"]] == [("SO1/Shaft", 40, 4)]
    text = command(*asked, "Pump", "--quantity", 1, "--due", "2027-03-09").out
    assert [
        part for part in ("ends        2027-03-22 07:00", "material Motor", "not met", "Shortages") if part not in text
    ] == []
    assert 'Did you mean "Pump"' in command(*asked, "Pumps", "--quantity", 1).err
    assert "above 0" in command(*asked, "Pump", "--quantity", 0).err


def test_a_quote_needs_routings():
    with pytest.raises(mlps.InputError, match="needs an ERP's tables"):
        mlps.quote(instance := Instance([Job("a", chain(("M", 1)))]), mlps.solve(instance), "a", 1, 0)


@pytest.mark.parametrize("kind", ["json", "xlsx"])
def test_plans_are_compared_by_their_dates(command, kind):
    jobs = [Job("<b>a", chain(("M", 44)), due=40), Job("same", chain(("N", 1)), due=40)]
    mlps.solve(Instance(jobs, calendar=WEEK)).write(f"week.{kind}")
    saturdays = replace(WEEK, shifts=[DAY[0]._replace(days=tuple(range(6)))])
    mlps.solve(Instance([replace(job, due=48) for job in jobs], calendar=saturdays)).write("saturday.json")
    found = command("compare", f"week.{kind}", "saturday.json", "--json", "--out", "both.html").json
    assert [(one["makespan"], one["on_time"], one["days_late"]) for one in found["plans"]] == [(44, 0.5, 3), (44, 1, 0)]
    (order,) = found["orders"]
    assert (order["job"], order["ends"]) == ("<b>a", ["2027-03-15 10:00", "2027-03-13 10:00"])
    assert (order["late"], order["change"]) == ([4, 0], [0, -2])
    assert order["due"] == "2027-03-12 14:00, then 2027-03-13 14:00"
    assert "2 days earlier" in command("compare", f"week.{kind}", "saturday.json").out
    assert "&lt;b&gt;a" in Path("both.html").read_text()


def test_what_cannot_be_compared_is_refused(command, save):
    plain = mlps.solve(instance := Instance([Job("a", chain(("M", 1)))]))
    plain.write("a.json"), plain.write("a.csv"), mlps.write(instance, "instance.json")
    assert mlps.compare(plain, "a.json").orders == []
    for words, message in {
        "a.json": "at least two", "a.json a.csv": "use mlps report", "a.json instance.json": "instance.json: ",
        "a.json a.json --out a.json": "would be lost",
    }.items():  # fmt: skip
        ended = command("compare", *words.split())
        assert ended.status == 2 and message in ended.err
    with pytest.raises(mlps.InputError, match="some have none"):
        mlps.compare(plain, mlps.solve(replace(instance, calendar=WEEK)))


def test_a_quote_may_take_stock_that_another_order_can_do_without(erp):  # noqa: F811
    old = plan(erp(orders="SO1,Pump,8,2027-03-31"), timing="late")
    assert mlps.quote("erp", old, "Pump", 8, 4).end == 12
    new = mlps.replan(erp(orders="SO1,Pump,8,2027-03-31\nNEW,Pump,8,12"), old, 4)
    assert new.tardiness == 0
