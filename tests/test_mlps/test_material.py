"""Material from one plan to the next: draws, shipments, counts, purchases, fresh exports and work in progress."""

import json
import random
from dataclasses import replace
from datetime import datetime
from pathlib import Path

import openpyxl
import pytest

import mlps
from planning.plant import as_plant
from tests.conftest import LONG
from tests.plant_simulation import Plant, date_of, live

TABLES = {
    "orders": "order,item,quantity,due,status\nSO1,Pump,10,2027-03-19",
    "bom": "parent,component,quantity\nPump,Shaft,1\nPump,Motor,1",
    "routings": "item,step,work centre,setup (h),run (h)\nShaft,10,Lathe,0,4\nPump,10,Bench,0,1",
    "items": "item,on hand,lead time (days),as of\nShaft,8\nMotor,100,14",
    "settings": "setting,value\nstart,2027-03-08 06:00\nunit,hours",
    "shifts": "days,start,end\nMon-Fri,06:00,14:00",
}
HEADERS = {
    "receipts": "purchase order,item,quantity,date,status",
    "downtime": "machine,start,end",
    "wip": "order,item,step,status,remaining,quantity done,quantity",
} | {name: text.partition("\n")[0] for name, text in TABLES.items()}


@pytest.fixture
def erp(save):
    """The tables, with other rows where given."""

    def export(**rows):
        for path in Path("erp").glob("*"):
            path.unlink()
        for name, text in (TABLES | {name: f"{HEADERS[name]}\n{own}" for name, own in rows.items()}).items():
            save(f"erp/{name}.csv", text + "\n")
        return mlps.read("erp")

    return export


def plan(instance, **more):
    return mlps.solve(instance, objective="tardiness", workers=1, **more)


def replan(instance, old, now, **more):
    """The new plan must also be valid for a fresh reading of the tables, from each kind of file that keeps all."""
    result = mlps.replan(instance, old, f"2027-03-{now}", workers=1, **more)
    for name in ("new.json", "new.xlsx"):
        result.write(name)
        assert mlps.validate(instance, name).feasible
    return result


def sizes(result):
    return {job: lot.quantity for job, lot in as_plant(result.instance).pegging.lots.items()}


def bought(result):
    return [(row["item"], row["quantity"], row["arrives_date"][5:10]) for row in result.to_dict()["shortages"]]


SO1, RUSH = "SO1,Pump,10,2027-03-19", "RUSH,Pump,8,2027-03-11"


@pytest.mark.parametrize(
    ("case", "now", "lathe", "last"),
    [
        ("lot-done", "09 06:00", 32, "03-15"), ("stock-used", "08 10:00", 40, "03-16"),
        ("shipped", "09 06:00", 40, "03-15"), ("recounted", "08 10:00", 0, "03-10"),
        ("lead-time", "22 06:00", 0, "04-05"),
    ],
)  # fmt: skip
def test_the_samples(shared, command, case, now, lathe, last):
    folder = shared / "samples" / "material" / case
    command("solve", folder / "before", "--objective", "tardiness", "--out", "old.json")
    floor = ["--actuals", folder / "floor.csv"] * (folder / "floor.csv").exists()
    new = command("replan", folder / "after", "old.json", "--now", f"2027-03-{now}", *floor, "--json").json
    rows = [row for row in new["operations"] if row["machine"] == "Lathe" and "actual_end" not in row]
    assert sum(row["end"] - row["start"] for row in rows) == lathe
    assert max(order["end_date"] for order in new["orders"])[5:10] == last


@pytest.mark.parametrize("seeds", [range(2), (2, 3, 67), pytest.param(range(4, 100), marks=LONG)])
def test_ten_days_beside_an_independent_ledger(here, seeds):
    for seed in seeds:
        plant, result = live(seed)
        again = mlps.replan(plant.export(), result, date_of(plant.now), "dispatch", evaluations=20, workers=1)
        assert again.instance.jobs == result.instance.jobs


def test_that_ledger_notices_a_replan_that_forgets_its_pegging(here, monkeypatch):
    monkeypatch.setattr("planning.progress.context.ReplanContext.netted", lambda it: (it._unnetted(), it._old))
    with pytest.raises(AssertionError):
        live(1)


def check_nothing_moves(seed):
    plant = Plant(seed, orders=5)
    result, now = plan(plant.export(), evaluations=3000), 0
    for kind in ("json", "xlsx", "csv"):
        result.write(f"old.{kind}")
        now += random.Random(seed).randint(0, 20)
        new = mlps.replan(
            plant.folder, f"old.{kind}", now, "dispatch", objective="tardiness", evaluations=20, workers=1
        )
        assert new.value < result.value or set(new.schedule) == set(result.schedule)
        result = new


@pytest.mark.parametrize("seed", range(4))
def test_a_replan_with_nothing_changed_moves_nothing(here, seed):
    check_nothing_moves(seed)


def test_a_begun_lot_keeps_its_size_and_more_demand_makes_another(erp):
    old = plan(erp())
    new = replan(erp(orders="SO1,Pump,13,2027-03-19"), old, "08 10:00")
    assert sizes(new) == {"SO1/Shaft": 2, "SO1/Shaft#2": 3, "SO1/Pump": 13}
    new = replan(erp(orders="SO1,Pump,13,2027-03-19"), old, "09 10:00")
    assert sizes(new) == {"SO1/Shaft": 2, "SO1/Pump": 10, "SO1/Shaft#2": 3, "SO1/Pump#2": 3}
    assert [order["job"] for order in new.to_dict()["orders"]] == ["SO1/Pump (whole)"]


def test_less_demand_leaves_a_surplus_for_others(erp):
    old = plan(erp(items="Motor,100", orders=f"SO0,Pump,1,2027-03-18\n{SO1}"), start=[("SO1/Shaft", 1, "Lathe", 0, 40)])
    floor = [{"order": "SO1", "item": "Shaft", "step": 10, "actual start": 0}]
    floor += [{"order": "SO0", "item": item, "step": 10, "status": "not started"} for item in ("Shaft", "Pump")]
    new = replan(
        erp(items="Motor,100", orders="SO0,Pump,1,2027-03-18\nSO1,Pump,6,2027-03-19"), old, "08 10:00", actuals=floor
    )
    assert sizes(new) == {"SO1/Shaft": 10, "SO0/Pump": 1, "SO1/Pump": 6}
    assert new.instance.jobs[0].after == ("SO1/Shaft",)


def test_a_cancelled_orders_lot_is_finished_for_stock(erp):
    new = replan(erp(orders=f"{SO1},cancelled\nSO2,Shaft,1,2027-03-19"), plan(erp()), "08 10:00")
    assert sizes(new) == {"SO1/Shaft": 2} and "finished for stock" in new.instance.assumed[-1]
    assert sizes(replan(erp(orders="SO3,Shaft,11,2027-03-19"), new, "12 06:00")) == {"SO3/Shaft": 2}


@pytest.mark.parametrize(
    ("first", "lot"), [("SO1,Pump,10,2027-03-19,shipped\n", 8), ("", 8), ("SO1,Pump,10,,cancelled\n", None)]
)
def test_an_order_that_has_left_takes_its_stock_unless_it_was_cancelled(erp, first, lot):
    old = plan(erp())
    floor = [{"job": f"SO1/{item}", "step": 10, "status": "not started"} for item in ("Shaft", "Pump") if lot is None]
    assert sizes(replan(erp(orders=first + RUSH), old, "11 06:00", actuals=floor)).get("RUSH/Shaft") == lot


@pytest.mark.parametrize(
    ("row", "lot"),
    [
        ("Shaft,8", 8), ("Shaft,10", 8), ("Shaft,12", 6), ("Shaft,1", 15), ("Shaft,9,,2027-03-08 08:00", 7),
        ("Shaft,8,,2027-03-09", 10),
    ],
)  # fmt: skip
def test_a_new_count_has_the_lots_that_were_finished_by_then(erp, row, lot):
    old = plan(erp())
    new = replan(erp(orders=f"{SO1}\n{RUSH}", items=f"{row}\nMotor,100"), old, "09 06:00")
    assert sum(size for job, size in sizes(new).items() if "Shaft" in job) - 2 == lot


def test_a_purchase_keeps_its_date_until_a_purchase_order_stands_for_it(erp):
    old, items = plan(erp(items="Motor,4,14")), "Motor,4,14"
    assert bought(old) == bought(replan(erp(items=items), old, "10 06:00")) == [("Motor", 6, "03-22")]
    more = replan(erp(items=items, orders=f"{SO1}\n{RUSH}", receipts="P1,Motor,6,2027-03-23"), old, "10 06:00")
    assert bought(more) == [("Motor", 8, "03-24")]


@pytest.mark.parametrize(
    ("after", "short"), [("P1,Motor,10,2027-03-09,received", 0), ("", 0), ("P1,Motor,10,2027-03-09,cancelled", 10)]
)
def test_a_receipt_that_is_no_longer_open_has_arrived_unless_it_was_cancelled(erp, after, short):
    old = plan(erp(items="Motor,0,14", receipts="P1,Motor,10,2027-03-09"))
    assert sum(row[1] for row in bought(replan(erp(items="Motor,0,14", receipts=after), old, "10 06:00"))) == short


def test_a_rush_order_takes_undrawn_stock_only_if_it_would_be_late_without(erp):
    old = plan(erp(orders="SO1,Pump,8,2027-03-31"), timing="late")
    for due, lot in (("11", "SO1/Shaft"), ("26", "RUSH/Shaft")):
        new = replan(erp(orders=f"SO1,Pump,8,2027-03-31\nRUSH,Pump,8,2027-03-{due}"), old, "08 10:00")
        assert [job for job in sizes(new) if "Shaft" in job] == [lot] and new.value == 0


@pytest.mark.parametrize("kind", ["json", "xlsx", "csv", "result"])
def test_a_fresh_export_may_start_today(erp, kind):
    old = plan(erp(orders="SO1,Pump,10,2027-03-08"))
    old if kind == "result" else old.write(f"old.{kind}")
    today = erp(settings="start,2027-03-09 10:00\nunit,hours", orders="SO1,Pump,10,2027-03-08", downtime="Lathe,0,4")
    new = mlps.replan(today, old if kind == "result" else f"old.{kind}", 0, objective="tardiness")
    assert (new.changes.now, list(new.schedule), new.tardiness) == (12, list(old.schedule), old.tardiness)
    assert new.instance.calendar.start == datetime(2027, 3, 8, 6) and new.instance.all_machines["Lathe"].downtime == (
        (12, 16),
    )
    for suffix in ("json", "xlsx", "csv"):
        new.write(f"new.{suffix}")
        assert mlps.validate(today, f"new.{suffix}").feasible


def test_so_may_a_table_of_operations(save):
    save("shop/operations.csv", "job,machine,duration,due\na,M,30,2027-03-08\nb,M,5,2027-03-12")
    save("shop/settings.csv", "setting,value\nstart,2027-03-08 00:00")
    plan("shop").write("old.xlsx")
    save("shop/settings.csv", "setting,value\nstart,2027-03-09 02:00")
    new = mlps.replan("shop", "old.xlsx", "2027-03-09 02:00")
    assert (new.tardiness, new.changes.begun, new.changes.moved) == (6, 1, [])


def test_a_plan_without_a_pegging_has_it_rebuilt(erp):
    rows = list(plan(erp()).schedule)
    new = replan(erp(orders=f"{SO1}\n{RUSH}"), rows, "09 06:00", objective="tardiness")
    assert sizes(new) == {"SO1/Shaft": 2, "SO1/Pump": 10, "RUSH/Pump": 8, "RUSH/Shaft": 8}
    assert "has no pegging" in new.instance.assumed[-1]
    new = replan(erp(orders="SO1,Pump,13,2027-03-19"), rows, "08 10:00")
    assert sizes(new) == {"SO1/Shaft": 2, "SO1/Shaft#2": 3, "SO1/Pump": 13}
    assert sizes(replan(erp(orders=RUSH), rows, "11 06:00")) == {"RUSH/Pump": 8, "RUSH/Shaft": 8}


def test_jobs_that_are_changed_in_python_stay_as_they_are(erp):
    old = plan(instance := erp())
    new = mlps.replan(replace(instance, jobs=[*instance.jobs, mlps.Job("x", [mlps.Operation("Lathe", 1)])]), old, 4)
    assert [entry.job for entry in new.changes.added] == ["x"]


def test_progress_may_name_order_and_item_and_count_pieces(erp):
    floor = [{"order": "SO1", "item": "Pump", "step": 10, "quantity done": 1}]
    assert replan(erp(), plan(erp()), "09 10:00", actuals=floor).makespan == 12 + 9
    with pytest.raises(mlps.InputError, match='no job "SO9/Pump"'):
        replan(erp(), plan(erp()), "09 10:00", actuals=[floor[0] | {"order": "SO9"}])


@pytest.mark.parametrize(
    ("wip", "makespan", "lots"),
    [
        ("SO1,Shaft,10,done", 10, 2), ("SO1,Shaft,10,running,3", 13, 2), ("SO1,Shaft,10,,,1", 14, 2),
        ("SO1,Shaft,10,,,4,10", 34, 10), ("SO1,Shaft,10,paused,,1,1", 14, 1),
        ("SO1,Pump,10,,,4\nSO1,Shaft,10,done", 6, None),
    ],
)  # fmt: skip
def test_work_in_progress_on_day_one(erp, command, wip, makespan, lots):
    result = plan(erp(wip=wip))
    assert (result.makespan, sizes(result).get("SO1/Shaft")) == (makespan, lots)
    for now in ("08 06:00", "08 08:00"):
        assert list(replan(erp(wip=wip), result, now).schedule) == list(result.schedule)
    Path("erp/wip.csv").rename("floor.csv")
    assert command("solve", "erp", "--actuals", "floor.csv", "--out", "a.xlsx", "--json").json["makespan"] == makespan
    assert mlps.validate("erp", "a.xlsx").feasible and mlps.replan("erp", "a.xlsx", 2).makespan == makespan


def test_what_is_running_goes_first_and_has_drawn_before_the_count(erp):
    result = plan(erp(orders=f"{SO1}\nRUSH,Pump,8,2027-03-08", wip="SO1,Pump,10,running,5"), timing="late")
    assert [(entry.job, entry.start) for entry in result.schedule] == [("SO1/Pump", 0), ("RUSH/Pump", 5)]


def test_and_needs_no_report_on_the_next_day(erp):
    instance = erp(orders=f"{SO1}\nSO2,Shaft,9,2027-03-19", wip="SO1,Pump,10,running,5")
    floor = [{"job": "SO2/Shaft", "step": 10, "actual start": 0}]
    assert replan(instance, plan(instance), "08 08:00", actuals=floor).changes.moved == []


def test_a_fresh_table_of_work_in_progress_is_the_floors_report(erp):
    old = plan(erp(items="Motor,100"))
    today = erp(items="Motor,100", settings="start,2027-03-10 06:00\nunit,hours", wip="SO1,Shaft,10,running,,2")
    new = replan(today, old, "10 06:00")
    assert new.makespan == replan(today, new, "11 06:00").makespan == 16 + 32 + 10


def test_a_setup_is_done_again_only_after_a_pause(save):
    save("shop/operations.csv", "job,quantity,step,machine,setup (h),run (h)\na,10,1,M,2,1\na,10,2,N,1,1\nb,10,1,M,2,1")
    save("shop/progress.csv", "job,step,quantity done\na,1,6\na,2,3")
    assert [job.operations[-1].options[0].duration for job in mlps.read("shop").jobs] == [8, 12]
    assert mlps.solve("shop").makespan == 4 + 12


@pytest.mark.parametrize(
    ("wip", "message"),
    [
        ("SO2,Pump,10,done", 'row 2: there is no job "SO2/Pump"'), ("SO1,Pump,30,done", "has no step 30"),
        ("SO1,Pump,10,done\nSO1,Pump,10,running", "an earlier row"), ("SO1,Pump,10,,-1", "negative"),
    ],
)  # fmt: skip
def test_bad_work_in_progress_is_refused(erp, wip, message):
    with pytest.raises(mlps.InputError, match=message):
        erp(wip=wip)


def test_a_made_item_without_a_routing_is_named(erp):
    assert '"Pump": it has components but no routing' in erp(routings="Shaft,10,Lathe,0,4").assumed[-1]


def test_a_damaged_pegging_is_refused_or_harmless(erp):
    document, rng = plan(instance := erp(items="Shaft,8\nMotor,4,14")).to_dict(), random.Random(0)
    for _ in range(60):
        damaged = json.loads(json.dumps(document))
        holder = rng.choice(damaged["pegging"][rng.choice(["orders", "lots", "stores"])])
        holder = rng.choice(holder["draws"]) if "draws" in holder and rng.random() < 0.5 else holder
        holder[rng.choice(list(holder))] = rng.choice([None, -3, 0, "SO1/Pump", "x", [], 1e14])
        try:
            assert mlps.replan(instance, damaged, 4, "dispatch", evaluations=1, workers=1).to_dict()["orders"]
        except mlps.InputError as error:
            assert "\n" not in str(error)


def test_the_workbook_lists_pegging_and_shortages_and_hides_its_basis(erp):
    plan(erp(items="Shaft,8\nMotor,4,14")).write("plan.xlsx")
    book = openpyxl.load_workbook("plan.xlsx")
    dates = "2027-03-04 12:00", "2027-03-18 12:00", "2027-03-22 06:00"  # order by, needed, soonest
    assert list(book["shortages"].values)[1] == ("Motor", 6, *dates, "SO1/Pump")
    assert [row[2:5] for row in book["pegging"].values if row[2] == "Shaft"] == [
        ("Shaft", 8, "stock"),
        ("Shaft", 2, "lot SO1/Shaft"),
    ]
    assert book["basis"].sheet_state == "hidden"


@pytest.mark.parametrize("kind", ["json", "xlsx"])
def test_a_plan_that_1_1_wrote_replans_with_nothing_moved(kind):
    folder = Path(__file__).parents[1] / "released" / "1.1"
    new = mlps.replan(folder / "erp", folder / f"erp-plan.{kind}", "2027-03-09 09:00", workers=1)
    assert (new.changes.begun, new.changes.moved, new.changes.added, new.changes.dropped) == (3, [], [], [])


@pytest.mark.parametrize(
    ("orders", "lots"),
    [
        ("A,Shaft,4,2027-03-19,shipped\nA,Shaft,6,2027-03-19\nB,Shaft,4", {"B/Shaft": 4}),
        ("A,Shaft,6,2027-03-19\nA,Shaft,4,2027-03-19,shipped\nB,Shaft,4", {"B/Shaft": 4}),
        ("A,Shaft,2,2027-03-19\nX,Shaft,8,,shipped\nB,Shaft,4", {"B/Shaft": 4}),
    ],
)
def test_what_was_shipped_without_a_plan_has_left_the_stock_once(erp, orders, lots):
    new = plan(erp(orders="A,Shaft,10,2027-03-19"))
    for now in ("09 06:00", "09 07:00"):
        new = replan(erp(orders=orders), new, now)
        assert sizes(new) == {"A/Shaft": 2} | lots


def test_lines_of_one_order_are_told_apart_by_their_figures(erp):
    first, second = "A,Shaft,1,2027-03-09", "A,Shaft,8,2027-03-19"
    old = plan(erp(orders=f"{first}\n{second}", items="Motor,1"), timing="late")
    assert replan(erp(orders=f"{second}\n{first}", items="Motor,1"), old, "10 06:00").changes.moved == []
    assert sizes(replan(erp(orders=second, items="Motor,1"), old, "10 06:00")) == {"A/Shaft#2": 8}


def test_a_lot_has_not_begun_on_a_receipt_that_was_put_off(erp):
    old = plan(erp(items="Shaft,10", receipts="P1,Motor,10,2027-03-09"))
    assert replan(erp(items="Shaft,10", receipts="P1,Motor,10,2027-03-15"), old, "09 10:00").makespan == 50


def test_a_csv_replans_again_after_a_second_lot(erp):
    more = erp(orders="SO1,Pump,13,2027-03-19")
    replan(more, plan(erp()), "09 10:00").write("plan.csv")
    assert mlps.replan(more, "plan.csv", "2027-03-09 11:00", objective="tardiness").changes.added == []


def test_a_running_step_pauses_in_downtime_and_an_operator_does_one_thing(erp, save):
    assert (
        plan(
            erp(
                wip="SO1,Pump,10,running,4\nSO0,Pump,10,done",
                downtime="Bench,0,20",
                orders=f"{SO1}\nSO0,Pump,1,,shipped",
            )
        ).makespan
        == 24
    )
    save("shop/operations.csv", "job,machine,duration,operator\na,M,4,Ann\nb,N,4,Ann\nc,P or Q,5,\nd,P or Q,5,\n")
    save("shop/wip.csv", "job,step,status\n" + "".join(f"{job},1,running\n" for job in "abcd"))
    assert sorted(entry.start for entry in mlps.solve("shop").schedule) == [0, 0, 0, 4]
