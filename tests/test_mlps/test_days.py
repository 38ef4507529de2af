"""A planner's days under default settings: due dates, overruns, scrap, pins, promises, outages and what-ifs."""

import csv
import json
import logging
from dataclasses import replace
from pathlib import Path

import openpyxl
import pytest

import mlps
from mlps import Instance, Job, Machine, Operation
from planning.plant import as_plant

ORDERS = "order,item,quantity,due\n"
ROUTINGS = "item,step,work centre,run (h)\n"
BOM = "parent,component,quantity\n"
MONDAY, TUESDAY = "2027-03-01 06:00", "2027-03-02 06:00"
QUICK = {"time_limit": 1, "workers": 1}


def solved(plant, **more):
    return checked(plant, mlps.solve(plant, **QUICK | more))


def replanned(plant, old, now, **more):
    return checked(plant, mlps.replan(plant, old, now, **QUICK | more))


def checked(plant, result):
    for name in ("plan.json", "plan.xlsx"):
        result.write(name)
        assert mlps.validate(plant, name).feasible
    return result


def rows_of(result):
    result.write("rows.csv")
    with Path("rows.csv").open(encoding="utf-8-sig") as file:
        return list(csv.DictReader(file))


def dates(result):
    return {(row["job"], int(row["step"])): (row["start date"][8:16], row["end date"][8:16]) for row in rows_of(result)}


def orders_of(result):
    return {order["job"]: order for order in result.to_dict()["orders"]}


def test_tables_with_due_dates_are_planned_for_delivery(export):
    plant = export(
        orders=ORDERS + "A,Cog,1,2027-03-01\nB,Press,1,2027-03-26",
        routings=ROUTINGS + "Cog,10,Bench,3\nPress,10,Bench,12\nPress,20,Test,4",
    )
    result = solved(plant)
    assert (result.objective, result.status, result.value) == ("delivery", "optimal", 0)
    shortest = mlps.solve(plant, objective="makespan")
    assert shortest.tardiness > 0 and "--objective delivery" in str(shortest)


def test_objects_keep_the_makespan_and_converted_tables_keep_their_objective(export):
    instance = Instance([Job("a", [Operation("M", 1)], due=1)])
    plant = mlps.read(export(orders=ORDERS + "A,Cog,1,2027-03-01", routings=ROUTINGS + "Cog,10,Bench,3"))
    for given, objective in ((instance, "makespan"), (plant, "delivery")):
        for name in ("copy.json", "copy.xlsx"):
            mlps.write(given, name)
            assert mlps.solve(name).objective == objective


@pytest.mark.parametrize("objective", ["delivery", "tardiness"])
def test_a_small_overrun_only_slides_the_rest(export, objective):
    orders = "A,Cog,1,2027-03-03\nB,Cog,1,2027-03-05\nC,Cog,2,2027-03-29\nD,Cog,2,2027-03-30\nE,Cog,1,2027-03-31"
    old = solved(export(orders=ORDERS + orders, routings=ROUTINGS + "Cog,10,Mill,4"), objective=objective)
    first = min(old.schedule, key=lambda row: row.start)
    floor = [{"job": first.job, "step": 10, "actual start": MONDAY, "remaining": 0.25}]
    new = replanned("erp", old, "2027-03-01 10:00", actuals=floor)
    assert {move.new.start - move.old.start for move in new.changes.moved} == {0.25}
    assert new.changes.resequenced == []


def test_a_buffer_lasts_through_replans(export):
    plant = export(orders=ORDERS + "A,Cog,1,2027-03-05", routings=ROUTINGS + "Cog,10,Mill,4")
    solved(plant, buffer="8h", timing="late")
    for name in ("plan.xlsx", "plan.json"):
        new = replanned(plant, name, TUESDAY, timing="late")
        assert (new.buffer, new.makespan) == (8, 32)


@pytest.fixture
def painted(export):
    return export(
        orders=ORDERS + "A,Press,1,2027-03-02\nB,Press,1,2027-03-05",
        bom=BOM + "Press,Base,1",
        routings="item,step,work centre,run (h),cooling time (h)\nBase,10,Paint,5,2\nPress,10,Bench,6,",
        stock="item,on hand\nBase,0",
    )


def test_a_wait_after_the_last_step_has_no_row_and_needs_no_report(painted, export):
    old = solved(painted, timing="late", buffer=0)
    assert [(row["order"], row["item"], row["quantity"]) for row in rows_of(old) if row["order"] == "A"] == [
        ("A", "Press", "1"),
        ("A", "Base", "1"),
    ]
    floor = [{"order": "A", "item": "Base", "step": 10, "actual start": MONDAY, "actual end": "2027-03-01 11:00"}]
    new = replanned(export(stock="item,on hand\nBase,1"), "plan.xlsx", TUESDAY, actuals=floor, timing="early")
    assert dates(new).keys() == dates(old).keys() and not new.changes.dropped
    assert dates(new)["A/Press", 1][1] <= "02 14:00" and new.tardiness == 0


def test_a_stored_plan_with_rows_for_its_waits_opens(painted, save):
    rows = [row.to_dict() for row in solved(painted).schedule]
    assert len(rows) == 6
    old = save("old.json", {"format": "mlps-schedule", "version": 3, "operations": rows})
    assert mlps.validate(painted, old).feasible
    assert not replanned(painted, old, MONDAY).changes.dropped


@pytest.mark.parametrize("report", [{"quantity done": 2}, {"quantity good": 2}, {"scrap": 2}])
def test_a_lot_that_ends_short_is_made_up(export, report):
    plant = export(
        orders=ORDERS + "A,Gear,4,2027-03-04",
        bom=BOM + "Gear,Pin,1",
        routings=ROUTINGS + "Pin,10,Lathe,2\nGear,10,Bench,2",
        stock="item,on hand\nPin,0",
    )
    floor = {"order": "A", "item": "Pin", "step": 10, "status": "done", "actual end": "2027-03-01 14:00"} | report
    new = replanned(plant, solved(plant), TUESDAY, actuals=[floor])
    assert [lot.quantity for lot in as_plant(new.instance).pegging.lots.values() if lot.item == "Pin"][1:] == [2]
    assert dates(new)["A/Gear", 1][1] == "03 10:00"
    assert dates(replanned(plant, "plan.xlsx", TUESDAY)) == dates(new)


@pytest.fixture
def motorised(export):
    return export(
        orders=ORDERS + "A,Press,1,2027-03-31",
        bom=BOM + "Press,Motor,1",
        routings=ROUTINGS + "Press,10,Bench,6",
        stock="item,on hand,lead time (days)\nMotor,0,14",
    )


def test_an_overdue_receipt_is_not_on_hand(motorised, export, command):
    export(receipts="purchase order,item,quantity,date\nPO-7,Motor,1,2027-02-12")
    ended = command("solve", motorised, "--json")
    assert "PO-7" in ended.err and '"A' in ended.err and ended.json["operations"][0]["start"] > 0
    assert command("solve", motorised, "--strict").status == 2


def test_notes_name_twenty_overdue_receipts_and_count_the_rest(motorised, export, command):
    receipts = "".join(f"\nPO-{k},Motor,0.04,2027-02-12" for k in range(25))
    export(receipts="purchase order,item,quantity,date" + receipts)
    notes = command("solve", motorised, "--json").err
    assert len({line.strip() for line in notes.splitlines() if "It is overdue" in line}) == 20
    assert "5 more open receipts are past their dates" in notes


def test_what_nobody_has_ordered_is_to_buy_by_a_date(motorised, export):
    (motor,) = solved(motorised, timing="late", buffer=0).to_dict()["shortages"]
    assert (motor["status"], motor["needed_date"], motor["order_by_date"]) == (
        "to buy", "2027-03-31 08:00", "2027-03-17 08:00",
    )  # fmt: skip
    (motor,) = solved(export(stock="item,on hand\nMotor,0")).to_dict()["shortages"]
    assert (motor["status"], motor["arrives"]) == ("to buy", None)


@pytest.mark.parametrize("skills", ["Bore", "Bore; Grind"])
def test_a_second_skill_does_not_stop_a_handover(export, skills):
    plant = export(
        orders=ORDERS + "A,Base,1,2027-03-01\nB,Pin,1,2027-03-31",
        routings=ROUTINGS + "Base,10,Bore,11\nPin,10,Grind,1",
        shifts="shift,days,start,end\nearly,Mon-Fri,06:00,14:00\nlate,Mon-Fri,14:00,22:00",
        operators=f"name,machines,shift\nOla,Bore,early\nPia,{skills},late",
    )
    assert dates(solved(plant))["A/Base", 1] == ("01 06:00", "01 17:00")


def edit(job, step, **cells):
    book = openpyxl.load_workbook("plan.xlsx")
    header, *rows = book["schedule"].rows
    for row in ({heading.value: cell for heading, cell in zip(header, row, strict=True)} for row in rows):
        if (row["job"].value, row["step"].value) == (job, step):
            for name, value in cells.items():
                row[name.replace("_", " ")].value = value
    book.save("plan.xlsx")


def test_an_edited_start_stays_until_its_pin_is_cleared(export):
    plant = export(orders=ORDERS + "A,Press,1,2027-03-03", routings=ROUTINGS + "Press,10,Bench,16\nPress,20,Test,3")
    solved(plant)
    edit("A/Press", 2, start_date="2027-03-04 09:00")
    for old, now in (("plan.xlsx", MONDAY), ("plan.json", TUESDAY), ("rows.csv", TUESDAY), ("plan.xlsx", TUESDAY)):
        new = replanned(plant, old, now)
        assert dates(new)["A/Press", 2] == ("04 09:00", "04 12:00")
        assert orders_of(new)["A/Press"]["cause"]["kind"] == "pin"
    assert json.loads(Path("plan.json").read_text())["version"] == 4
    edit("A/Press", 2, pinned=None)
    assert replanned(plant, "plan.xlsx", TUESDAY).tardiness == 0


def test_a_wait_for_a_downtime_counts_from_when_the_step_was_ready(export):
    plant = export(
        orders=ORDERS + "A,Base,1,2027-03-02",
        routings=ROUTINGS + "Base,10,Weld,12",
        downtime="work centre,start,end\nWeld,2027-03-02 07:00,2027-03-02 07:30",
    )
    assert "waited 9.5 working hours" in str(solved(plant))


def test_an_actual_end_at_midnight_is_midnight(export, save):
    plant = export(
        orders=ORDERS + "A,Pin,1,2027-03-03",
        routings=ROUTINGS + "Pin,10,Mill,19\nPin,20,Grind,2",
        shifts="days,start,end\nMon-Sun,00:00,24:00",
    )
    floor = save("floor.csv", f"job,step,actual start,actual end\nA/Pin,10,{MONDAY},2027-03-02 00:00\n")
    assert replanned(plant, solved(plant), TUESDAY, actuals=floor).schedule.operations[0].end == 18


def furnace(count):
    jobs = [
        Job(f"J{k}", [Operation("oven", 5, size=2, recipe="ab"[k % 2]), Operation("mill", 1)], release=k, due=200)
        for k in range(count)
    ]
    return Instance(jobs, [Machine("oven", batch=8)])


@pytest.mark.parametrize("objective", ["delivery", "loads", "tardiness then loads"])
def test_a_furnace_is_filled_where_no_date_is_at_risk(objective):
    result = mlps.solve(furnace(8), objective=objective, evaluations=20_000, workers=1)
    assert len({row.load for row in result.schedule} - {None}) == 2


def test_colours_are_run_together_where_no_date_is_at_risk():
    jobs = [Job(f"J{k}", [Operation("booth", 2, family="rgb"[k % 3])], due=100 + k) for k in range(12)]
    setups = [(a, b, 1) for a in "rgb" for b in "rgb" if a != b]
    result = mlps.solve(Instance(jobs, [Machine("booth", setups=setups)]), objective="delivery", **QUICK)
    assert (result.value, result.makespan) == (0, 26)


def test_room_before_a_date_goes_before_setups():
    jobs = [
        Job(name, [Operation("booth", 4, family=name[0])], due=due) for name, due in (("r1", 5), ("g", 13), ("r2", 90))
    ]
    instance = Instance(jobs, [Machine("booth", setups=[("r", "g", 1), ("g", "r", 1)])])
    for buffer, sequence in ((0, ["r1", "r2", "g"]), (3, ["r1", "g", "r2"])):
        result = mlps.solve(instance, objective="delivery", buffer=buffer, **QUICK)
        assert [row.job for row in sorted(result.schedule, key=lambda row: row.start)] == sequence


def test_a_promise_counts_as_the_due_date_and_is_named_when_broken(export):
    plant = export(
        orders="order,item,quantity,due,promised\nA,Cog,1,2027-03-01,2027-03-02\nB,Cog,1,2027-03-19,",
        routings=ROUTINGS + "Cog,10,Mill,12",
    )
    old = solved(plant)
    assert old.tardiness == 0 and "romise" not in str(old)
    new = replanned(export(downtime="machine,start,end\nMill,2027-03-01,2027-03-01"), old, MONDAY)
    assert new.to_dict()["broken_promises"] == ["A/Cog"]
    assert "Broken promises" in str(new)


@pytest.mark.parametrize("machine", ["", "Plater"])
def test_outside_work_takes_working_days_for_the_whole_lot(export, machine):
    plant = export(
        orders=ORDERS + "A,Cog,5,2027-03-31\nB,Cog,5,2027-03-31",
        routings=f"item,step,work centre,run\nCog,10,{machine},6 working days",
        machines="machine,count\nPlater,unlimited",
    )
    assert set(dates(solved(plant)).values()) == {("01 06:00", "08 14:00")}


@pytest.mark.parametrize(("units", "end"), [(1, 16), (2, 24), ("", 32)])
def test_some_units_of_a_work_centre_may_be_down(export, units, end):
    plant = export(
        orders=ORDERS + "\n".join(f"{name},Cog,1,2027-03-01" for name in "ABCD"),
        routings=ROUTINGS + "Cog,10,Mill,8",
        machines="machine,count\nMill,3",
    )
    old = solved(plant)
    export(downtime=f"machine,start,end,units\nMill,2027-03-01,2027-03-02,{units}")
    for result in (replanned(plant, "plan.xlsx", MONDAY), solved(plant)):
        assert result.makespan == end
        assert {row["machine"] for row in rows_of(result)} == {"Mill"}
        assert mlps.validate(plant, "rows.csv").feasible
    assert not mlps.validate(plant, old).feasible


def test_work_lists_may_have_one_day_or_one_shift(export, command):
    orders = "\n".join(f"{name},Cog,1,2027-03-0{day}" for name, day in zip("ABCD", "1122", strict=True))
    solved(export(orders=ORDERS + orders, routings=ROUTINGS + "Cog,10,Mill,4"))
    periods = {("--day", "2027-03-02"): 2, ("--since", "2027-03-01 10:00", "--until", "2027-03-01 14:00"): 1, (): 4}
    for flags, count in periods.items():
        assert command("report", "erp", "plan.json", "--out", "lists.xlsx", *flags).status == 0
        book = openpyxl.load_workbook("lists.xlsx")
        assert (book["Mill"].max_row - 1, book["schedule"].max_row - 1) == (count, 4)


def test_a_replan_says_why_it_drops_a_job(export):
    plant = export(
        orders=ORDERS + "A,Gear,1,2027-03-31\nB,Gear,1,2027-03-31",
        bom=BOM + "Gear,Pin,1",
        routings=ROUTINGS + "Pin,10,Lathe,2\nGear,10,Bench,2",
        stock="item,on hand\nPin,0",
    )
    old = solved(plant, timing="late")
    export(orders="order,item,quantity,due,status\nA,Gear,1,2027-03-31,\nB,Gear,1,2027-03-31,cancelled")
    new = replanned(export(stock="item,on hand\nPin,1"), old, MONDAY)
    reasons = new.changes.reasons
    assert "stock" in reasons["A/Pin"] and "cancelled" in reasons["B/Gear"] and reasons["B/Gear"] in str(new)


def test_a_replan_does_not_repeat_the_notes_of_the_plan_before(export, command, caplog):
    caplog.set_level(logging.INFO)
    export(orders=ORDERS + "A,Kit,1,2027-03-31", bom=BOM + "Kit,Pin,1", routings=ROUTINGS + "Pin,10,Lathe,2")
    first = command("solve", "erp", "--out", "plan.xlsx").err
    assert "Kit" in first
    assert "Kit" not in command("replan", "erp", "plan.xlsx", "--now", MONDAY).err


@pytest.mark.parametrize("seed", range(2))
def test_a_replan_with_nothing_changed_moves_nothing(here, seed):
    instance = mlps.generate(seed, products=6, due=0.9, families=4, furnaces=1)
    old = checked(instance, mlps.solve(instance, objective="delivery", evaluations=200, workers=1))
    for name, now in (("plan.json", 0), ("plan.xlsx", old.makespan // 3)):
        assert mlps.replan(instance, name, now, seed=7, **QUICK).changes.moved == []


def test_a_comparison_marks_what_the_change_does_not_explain():
    def shop(due, duration):
        jobs = [Job(name, [Operation("M", 2)], due=due) for name in "ab"]
        return Instance([*jobs, Job("c", [Operation("N", duration)], due=9)])

    first = mlps.solve(shop(9, 3), start=[("a", 1, "M", 0, 2), ("b", 1, "M", 2, 4), ("c", 1, "N", 0, 3)])
    rows = [("a", 1, "M", 2, 4), ("b", 1, "M", 0, 2), ("c", 1, "N", 0, 1)]
    other = mlps.solve(shop(9, 1), start=rows, objective="tardiness")
    comparison = mlps.compare(first, other)
    assert {order["job"]: order["explained"][1] for order in comparison.orders} == {"a": False, "b": False, "c": None}
    assert str(comparison).count("(chance") == 2 and "For a what-if, replan" in str(comparison)
    what_if = mlps.replan(shop(9, 1), first, 0)
    assert [(order["job"], order["explained"][1]) for order in mlps.compare(first, what_if).orders] == [("c", True)]


def test_an_unfinished_order_is_not_on_time(export):
    plant = export(orders=ORDERS + "A,Cog,1,2027-03-31", routings=ROUTINGS + "Cog,10,Mill,4\nCog,20,Test,1")
    first, _ = solved(plant).schedule
    mlps.validate(plant, [replace(first)]).write("plan.html")
    assert "never: a step is missing" in Path("plan.html").read_text()


def test_a_first_plan_keeps_a_reserve_beyond_its_room():
    instance = Instance([Job("far", [Operation("M", 9)], due=900), Job("near", [Operation("M", 10)], due=25)])
    for objective, end in (("tardiness", 19), ("delivery", 10)):
        result = mlps.solve(instance, "dispatch", params={"rule": "spt"}, objective=objective, **QUICK)
        assert orders_of(result)["near"]["end"] == end


def test_room_is_whole_where_all_times_must_be():
    instance = Instance([Job("a", [Operation("M", 1)], due=15)], whole_times=True)
    assert mlps.solve(instance, objective="delivery", timing="late").makespan == 13
