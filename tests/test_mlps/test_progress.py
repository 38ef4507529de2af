"""Progress and edits in a plan's workbook, and the paper that the floor gets."""

from datetime import datetime, time

import openpyxl
import pytest

import mlps
from mlps import Instance, Job, Machine, Operation

DAYS = mlps.Calendar(datetime(2027, 3, 1, 8), "hours", [mlps.Shift((0, 1, 2, 3, 4), time(8), time(16))])
PLANNED = [("a", 1, "saw", 0, 2), ("a", 2, "mill", 2, 5), ("b", 1, "saw", 2, 4), ("b", 2, "mill", 5, 8)]


def plant(*machines, sawing=2):
    steps = [[Operation("saw", time, label=10), Operation("mill", 3, label=20)] for time in (sawing, 2)]
    return Instance([Job("a", steps[0], due=16), Job("b", steps[1], due=16)], machines, calendar=DAYS)


def monday(hour, minute=0):
    return datetime(2027, 3, 1, hour, minute)


@pytest.fixture
def fill(here):
    """Writes the plan, and fills in cells of one of its rows."""
    mlps.replan(plant(), PLANNED, 0, "cpsat", objective="tardiness").write("plan.xlsx")

    def change(sheet, row, **cells):
        book = openpyxl.load_workbook("plan.xlsx")
        header = [cell.value for cell in book[sheet][1]]
        for name, value in cells.items():
            book[sheet].cell(row + 1, header.index(name.replace("_", " ")) + 1, value)
        book.save("plan.xlsx")

    return change


def replanned(now, instance=None, plan="plan.xlsx", **asked):
    new = mlps.replan(instance or plant(), plan, now, "cpsat", **asked)
    new.write("new.xlsx")
    assert mlps.validate(instance or plant(), "new.xlsx")
    return [entry.span for entry in new.schedule]


@pytest.mark.parametrize("sheet", ["schedule", "saw"])
def test_what_follows_a_late_step_is_pushed_on(fill, sheet):
    fill(sheet, 1, actual_start=monday(8), actual_end=monday(10, 15))
    assert replanned(monday(10, 30)) == [(0, 2.25), (2.5, 5.5), (2.5, 4.5), (5.5, 8.5)]


def test_a_longer_duration_in_the_instance_pushes_the_past_on(fill):
    assert replanned(monday(10, 30), plant(sawing=2.25)) == [(0, 2.25), (2.25, 5.25), (2.25, 4.25), (5.25, 8.25)]


def test_the_remaining_work_holds_into_the_next_replan(fill):
    fill("saw", 1, actual_start=monday(8), remaining="90 min")
    assert replanned(monday(10))[0] == (0, 3.5)
    assert replanned(monday(11), plan="new.xlsx")[0] == (0, 3.5)


@pytest.mark.parametrize("kind", ["breaks", "downtime"])
def test_a_reported_step_goes_on_after_a_stop(fill, kind):
    fill("schedule", 1, actual_start=monday(8))
    assert replanned(monday(9), plant(Machine("saw", **{kind: [(1, 4)]})))[0] == (0, 5)


def test_a_step_is_done_if_the_next_has_begun(fill):
    fill("mill", 1, actual_start=monday(9, 30))
    assert replanned(monday(9, 45))[:2] == [(0, 1.5), (1.5, 4.5)]


def test_ends_alone_are_enough(fill):
    fill("saw", 1, actual_end=monday(10, 30))
    fill("saw", 2, actual_end=monday(12))
    assert replanned(monday(12))[::2] == [(0, 2.5), (2.5, 4)]


def test_progress_may_be_in_a_table_of_its_own(fill, command, save):
    mlps.write(plant(), "plant.json")
    save("floor.csv", "Job,Op,Actual start,Actual finish\na,10,2027-03-01 08:30,2027-03-01 10:00\n")
    ended = command(
        "replan", "plant.json", "plan.xlsx", "--now", "2027-03-01 10:00", "--actuals", "floor.csv", "--json"
    )
    first = ended.json["operations"][0]
    assert (first["actual_start"], first["actual_end"], ended.json["changes"]["moved"]) == (0.5, 2, [])
    assert (ended.json["objective"], ended.json["version"]) == ("tardiness", 2)


def test_a_few_reports_are_exceptions_and_what_was_assumed_stays(here):
    line = Instance([Job(f"J{k}", [Operation("M", 1)]) for k in range(30)])
    old = mlps.read_schedule(line, [[k] for k in range(30)])
    new = mlps.replan(line, old, 15, "dispatch", actuals=[{"job": "J13", "step": 1, "actual start": 13.5}])
    assert [entry.start for entry in new.schedule][12:15] == [12, 13.5, 14.5]
    told = [{"job": f"J{k}", "step": 1, "actual start": k + 0.5} for k in (15, 16, 17)]
    for name in ("new.json", "new.csv"):
        new.write(name)
        assert mlps.replan(line, name, 20, "dispatch", actuals=told).changes.begun == 18


@pytest.mark.parametrize("sheet", ["schedule", "mill"])
def test_an_edited_date_is_honoured(fill, sheet):
    fill(sheet, {"schedule": 4, "mill": 2}[sheet], start_date=datetime(2027, 3, 2, 9))
    assert replanned(monday(8)) == [(0, 2), (2, 5), (2, 4), (9, 12)]


@pytest.mark.parametrize(
    ("edits", "words"),
    [
        (
            [("schedule", {"start": 0.5}), ("saw", {"start_date": monday(9)})],
            ['"schedule", row 2', '"saw", row 2', "0.5"],
        ),
        (
            [(s, {"actual_start": monday(h)}) for s, h in (("schedule", 8), ("saw", 9))],
            ['"schedule", row 2', '"saw", row 2'],
        ),
        (
            [("saw", {"actual_start": monday(15)})],
            ['"saw", row 2', "a step 10 began at Mon 2027-03-01 15:00", "after now"],
        ),
        ([("saw", {"actual_start": monday(10), "actual_end": monday(9)})], ["before it began"]),
        ([("saw", {"actual_end": "soon"})], ['column "actual end"']),
        ([("saw", {"actual_end": datetime(2027, 2, 28)})], ["add the time of day"]),
        ([("saw", {"job": "z", "remaining": 1})], ['there is no job "z"']),
    ],
)
def test_what_cannot_be_true_is_refused_with_its_place(fill, edits, words):
    for sheet, cells in edits:
        fill(sheet, 1, **cells)
    with pytest.raises(mlps.InputError) as error:
        replanned(monday(11))
    assert [word for word in words if word not in str(error.value)] == []


def test_violations_give_dates_and_the_routings_numbers():
    (violation,) = mlps.validate(plant(), [*PLANNED[:2], ("b", 1, "saw", 1.75, 3.75), PLANNED[3]]).violations
    assert violation.message == (
        "machine saw: a step 10 (Mon 2027-03-01 08:00 to 10:00) overlaps b step 10 (Mon 2027-03-01 09:45 to 11:45) "
        "by 15 minutes."
    )


@pytest.mark.parametrize("converted", [False, True])
def test_a_work_list_says_what_to_make_and_prints_one_page_wide(command, save, converted):
    save("erp/orders.csv", "order,item,quantity,due\nSO-1,Door,7,30\n")
    save("erp/routings.csv", "item,step,description,machine,run,operator\nDoor,10,=Prime it,booth,0.333333,Ann\n")
    save("erp/changeovers.csv", "machine,from,to,duration\nbooth,,Door,1\n")
    assert not converted or command("convert", "erp", "plant.xlsx").status == 0
    assert command("solve", "plant.xlsx" if converted else "erp", "--method", "cpsat", "--out", "plan.xlsx").status == 0
    book = openpyxl.load_workbook("plan.xlsx")
    for sheet in (book["booth"], book["Ann"]):
        row = dict(zip(*sheet.values, strict=True))
        shown = [row[name] for name in ("step", "item", "description", "quantity", "due", "operator", "changeover")]
        assert shown == [10, "Door", "=Prime it", 7, 30, "Ann", 1]
        assert (sheet.print_title_rows, sheet.sheet_properties.pageSetUpPr.fitToPage) == ("$1:$1", True)
        assert (sheet.page_setup.fitToHeight, sheet["E2"].number_format) == (0, "0.00")
    assert list(book["orders"].values)[1][4:] == (26.67, 2.33)


@pytest.mark.parametrize(
    ("plan", "boring", "most_moved"),
    [
        ("plan", (33.7, 45.7), 0),
        ("plan-with-actuals", (34.7, 46.7), 30),
        ("plan-edited-on-work-list", (34.7, 48.7), 30),
    ],
)
def test_the_floor_samples(shared, plan, boring, most_moved):
    floor = shared / "samples" / "floor"
    new = mlps.replan(floor / "plant-with-small-job.xlsx", floor / f"{plan}.xlsx", "2027-03-03 10:00", time_limit=2)
    assert (new.objective, new.tardiness, new.changes.begun) == ("tardiness", 14.35, 161)
    assert [e.span for e in new.schedule if e.key == ("SO-27005/Housing HP-20", 2)] == [boring]
    assert len(new.changes.moved) <= most_moved


def test_edits_count_beside_a_status_and_beside_an_actual_start(fill):
    fill("schedule", 1, actual_start=monday(8), end_date=monday(12))
    fill("schedule", 3, start_date=datetime(2027, 3, 2, 8), status="not started")
    assert replanned(monday(11))[::2] == [(0, 4), (8, 10)]


def test_a_step_that_is_pushed_keeps_all_its_work():
    def crewed(first):
        steps = [Operation("saw", first), Operation("mill", 5, needs={"Ann": 1})]
        return Instance([Job("a", steps), Job("b", [Operation("drill", 20, needs={"Ann": 1})])])

    old = [("a", 1, "saw", 0, 40), ("a", 2, "mill", 40, 45), ("b", 1, "drill", 45, 65)]
    assert [entry.span for entry in mlps.replan(crewed(50), old, 70, "cpsat").schedule] == [(0, 50), (50, 55), (55, 75)]


def test_a_report_names_the_machine_and_may_come_before_the_release():
    instance = Instance([Job("a", [Operation(options=[("M", 4), ("N", 5)])], release=100)])
    told = [{"job": "a", "step": 1, "machine": "N", "actual start": 0, "actual end": 10}]
    new = mlps.replan(instance, [("a", 1, "M", 100, 104)], 20, "cpsat", actuals=told, objective="flow-time")
    assert (tuple(new.schedule.operations[0])[2:], new.value, new.lower_bound) == (("N", 0, 10), 0, 0)


def test_a_day_alone_is_the_planned_time_and_a_dotted_time_is_refused(fill):
    fill("saw", 1, actual_start=monday(0), actual_end="2027-03-01")
    assert replanned(monday(10))[0] == (0, 2)
    with pytest.raises(mlps.InputError, match="a time of day, or hours"):
        later = [(*row[:3], row[3] + 30, row[4] + 30) for row in PLANNED]
        mlps.replan(plant(), later, 40, actuals=[{"job": "a", "step": 10, "actual start": "9.30"}])


def test_a_workbook_saved_by_pandas_keeps_its_objective_and_an_unread_column_is_named(fill):
    import pandas as pd

    sheets = pd.read_excel("plan.xlsx", sheet_name=None)
    sheets["saw"]["Done?"] = "x"
    with pd.ExcelWriter("plan.xlsx") as writer:
        for name, sheet in sheets.items():
            sheet.to_excel(writer, sheet_name=name)
    plan = mlps.read_schedule(plant(), "plan.xlsx", old_plan=True)
    assert (plan.search.objective, len(plan.notes), '"Done?"' in plan.notes[0]) == ("tardiness", 1, True)


def blocked_shop(busy_until):
    """The casting is done at 2 and waits in the mould for the cleaner. The mould goes down at 6."""
    casting = mlps.Job("casting", [mlps.Operation("mould", 2, blocks=True), mlps.Operation("cleaner", 1)], due=99)
    other = mlps.Job("other", [mlps.Operation("cleaner", busy_until)], due=busy_until)
    rush = mlps.Job("rush", [mlps.Operation("cleaner", 5)], due=busy_until + 5)
    plan = [("casting", 1, "mould", 0, 2), ("other", 1, "cleaner", 0, busy_until)]
    plan += [("casting", 2, "cleaner", busy_until, busy_until + 1)]
    actuals = [{"job": "casting", "step": 1, "actual start": 0, "actual end": 2}]
    actuals += [{"job": "other", "step": 1, "actual start": 0}]
    return (
        mlps.Instance([casting, other, rush], [mlps.Machine("mould", downtime=[(6, 9)])]),
        mlps.Schedule(plan),
        actuals,
    )


@pytest.mark.parametrize("method", ["auto", "tcea", "cpsat", "milp"])
@pytest.mark.parametrize(("busy_until", "leaves"), [(4, 4), (7, 12)], ids=["it can", "it cannot"])
def test_a_reported_part_leaves_its_machine_before_the_downtime_or_a_note_says_so(busy_until, leaves, method, caplog):
    instance, plan, actuals = blocked_shop(busy_until)
    with caplog.at_level("INFO", "mlps"):
        new = mlps.replan(instance, plan, 3, method, actuals=actuals, objective="tardiness", time_limit=0.5)
    assert next(entry.start for entry in new.schedule if entry.key == ("casting", 2)) == leaves
    assert ("The part stays on the machine" in caplog.text) == (leaves > 6)


def test_a_past_step_of_duration_0_keeps_its_unit():
    jobs = [mlps.Job("long", [mlps.Operation("M", 9)]), mlps.Job("check", [mlps.Operation("M", 0)], release=2)]
    instance = mlps.Instance([*jobs, mlps.Job("later", [mlps.Operation("M", 1)], release=8)], [mlps.Machine("M", 2)])
    rows = [("long", 0, 9, 1), ("check", 2, 2, 1), ("later", 8, 9, 2)]
    plan = [{"job": j, "step": 1, "machine": "M", "start": s, "end": e, "unit": u} for j, s, e, u in rows]
    assert [entry.unit for entry in mlps.replan(instance, plan, 5).schedule] == [1, 1, 2]


@pytest.mark.parametrize(("limit", "is_tidied"), [(0, False), (None, True)])
def test_a_large_replan_with_no_time_says_that_it_puts_nothing_back(limit, is_tidied, caplog, monkeypatch):
    monkeypatch.setattr("mlps.replanning.replanner._PASS", 0.01)
    old = mlps.solve(instance := mlps.generate(0, operations=100), "dispatch")
    with caplog.at_level("INFO", "mlps"):
        new = mlps.replan(instance, old, 50, "dispatch", time_limit=limit, evaluations=100)
    assert new.makespan <= old.makespan and ("no room to put operations back" in caplog.text) != is_tidied


def test_a_step_that_runs_late_does_not_take_the_needs_of_a_slower_option(here):
    step = Operation(options=[("saw", 1), ("saw", 3, {"crew": 1})])
    instance = Instance([Job("a", [step]), Job("b", [Operation("mill", 2, needs={"crew": 1})], release=1)])
    told = [{"job": "a", "step": 1, "actual start": 0, "remaining": 2}]
    mlps.replan(instance, mlps.solve(instance), 1, "cpsat", actuals=told).write("new.json")
    assert mlps.validate(instance, "new.json")
    again = mlps.replan(instance, "new.json", 1, "cpsat")
    assert [(row.start, row.end, row.needs) for row in again.schedule] == [(0, 3, None), (1, 3, {"crew": 1})]


@pytest.mark.parametrize(
    ("count", "steps"),
    [(1, [Operation("saw", 2)]), (1, [Operation("mill", 2, needs={"saw": 1})]), (2, [Operation("saw", 2)] * 2)],
    ids=["its machine", "a need", "the second of two units"],
)
def test_work_is_refused_on_what_a_part_still_blocks(count, steps):
    jobs = [Job("a", [Operation("saw", 1, blocks=True), Operation("oven", 4)])]
    jobs += [Job(f"b{k}", [step], release=1) for k, step in enumerate(steps)]
    instance = Instance(jobs, [Machine("saw", count)])
    told = [{"job": job.id, "step": 1, "actual start": job.release} for job in jobs]
    told.append({"job": "a", "step": 2, "status": "not started"})
    with pytest.raises(mlps.InputError, match="a step 1 blocks its machine until its next step begins, but b"):
        mlps.replan(instance, mlps.solve(instance), 2, "cpsat", actuals=told)
