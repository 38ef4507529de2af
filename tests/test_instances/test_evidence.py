"""Where there is evidence that something not understood changes the plan, the tables are refused with a remedy."""

import random
import re
import zipfile
from datetime import datetime
from pathlib import Path

import pytest
import xlsxwriter
from hypothesis import given, settings

import mlps
from mlps import InputError
from tests.strategies import seeds
from tests.test_instances.cases import FANS, HOURS, TWO_JOBS, saved
from tests.test_instances.test_exports import expected, is_right
from tests.test_instances.test_shapes import makespan, zipped

CUPS = {"orders": "order,item,quantity / A,cup,12"}
RATES = "item,machine,pieces per hour / cup,P1,3 / cup,K,4 / cup,P2,6"
DATED = {"settings": HOURS, "orders": "order,item,quantity / A,Fan,5"}

# Each has what its refusal says, the lines of a mapping that settle it, and the least makespan then.
UNSETTLED = {
    "a planned start": (
        FANS | DATED | {"orders": "order,item,quantity,Sched. Begin / A,Fan,5,2027-03-02 06:00"},
        'column "Sched. Begin".*Row 2 has "2027-03-02 06:00".*"release"',
        'tables.orders.columns."Sched. Begin" = "release"', 49,
    ),
    "hours as a capacity": (
        TWO_JOBS | {"machines": "machine,Capacity (h) / Saw,8"}, "Capacity", None, 7,
    ),
    "a quantity beside a time that may be for one": (
        "job,machine,processing time,quantity / a,M,2,3", "whole lot's",
        'tables.file.columns."processing time" = { is = "run", per = 1 }', 6,
    ),
    "cells that name jobs": (
        "job,machine,duration,Poprzednik / a,M,2, / b,N,3,a", 'Row 3 has "a"',
        'tables.file.columns.Poprzednik = "after"', 5,
    ),
    "a source that names another order": (
        "job,machine,duration,Source / a,M,2,b / b,N,3,", 'Row 2 has "b"', 'tables.file.columns.Source = "parent"', 5,
    ),
    "cells that name machines": (
        "job,machine,duration,Zapasowa / a,M,2,N / b,M,3, / c,N,1,", 'Row 2 has "N"',
        'tables.file.columns.Zapasowa = "alternative"', 3,
    ),
    "numbers that may be the steps": (
        "job,Poz,machine,duration / a,20,M,2 / a,10,N,3 / b,10,N,1", "may number the steps",
        'tables.file.columns.Poz = "step"', 5,
    ),
    "a table between machines": (
        {"operations": "job,machine,duration / a,M,2 / a,N,3", "t4": "z,do,ile / M,N,4"}, "t4.csv",
        'tables.t4 = { is = "transport", columns = { z = "from", do = "to", ile = "transport" } }', 9,
    ),
    "a table with a title above its header": (
        FANS | {"t5": "Export of week 9 / zqx,order qty,kvz / Blade,9,x"}, "t5.csv", None, 25,
    ),
    "a known name with a further word": (
        FANS | {"stock levels": "item,zqx / Blade,5"}, "a table of stock needs the columns", None, 25,
    ),
    "another time beside the end of a downtime": (
        TWO_JOBS | {"settings": HOURS, "downtime": "machine,start,end,kvz (min) / Saw,0,2,20"},
        "not the time from start to end", None, 9,
    ),
    "breaks for no machine": (TWO_JOBS | {"breaks": "start,end / 12:00,12:30"}, "needs the columns", None, 7),
    "stock in quarantine": (
        FANS | {"stock": "item,location,on hand / Blade,A1,5 / Blade,Quarantine,9"}, 'it holds "Quarantine"',
        'tables.stock.where.location = "A1"', 20,
    ),
    "a rate with no quantity": ("job,machine,duration,unit / a,M,40,pcs/h", 'it holds "pcs/h"', None, 40),
    "rows that may be alternatives": (
        CUPS | {"rates": RATES}, "steps, or alternatives", 'tables.rates.alternatives = ["item"]', 2,
    ),
    "rows that are steps": (CUPS | {"rates": RATES}, "if all are needed", "tables.rates.alternatives = []", 9),
    "machines of one stage": (
        CUPS | {"routings": RATES, "machines": "machine,machine group / P1,press / P2,press / K,kiln"},
        "steps, or alternatives", 'tables.routings.alternatives = ["item", "group"]', 5,
    ),
    "the stock of a kit": (
        FANS | {"bom": "parent,component,quantity / Fan,Set,1 / Fan,Blade,1 / Set,Blade,1",
                "stock": "item,on hand / Blade,5 / Set,5"},
        "may be a kit", None, 15,
    ),
    "a routing that starts later": (
        FANS | DATED | {"routings": "item,step,machine,run,valid from / Fan,1,Bench,2, / Blade,1,Press,1,2027-03-02"},
        'the routing of "Blade": it is not in force.*row 3',
        'tables.routings.columns."valid from" = "harmless"\ntables.orders.constants.release = 2027-03-02T00:00:00', 43,
    ),
    "a bill for other items": (FANS | {"bom": "parent,component,quantity / Pump,Blade,3"}, "none of the", None, 10),
}  # fmt: skip


def mapping(save, lines):
    return save("mapping.toml", f'format = "mlps-mapping"\nversion = 1\n{lines}\n')


@pytest.mark.parametrize("name", UNSETTLED)
def test_evidence_is_refused_and_a_mapping_settles_it(save, name):
    case, message, lines, optimum = UNSETTLED[name]
    with pytest.raises(InputError, match=message) as refusal:
        mlps.read(path := saved(save, case))
    lines = lines or re.search(r'mapping: (.*? = (".*?"|{.*?}|\[.*?]))\.', str(refusal.value))[1]
    assert makespan(path, mapping=mapping(save, lines)) == optimum


@pytest.mark.parametrize(
    ("case", "optimum"),
    [
        ("job,routing_id,step,eligible machines,duration / a,R-1,1,M;N,3 / b,R-2,1,M;N,4", 4),
        ("job,machine,duration,Setup / a,M,3,Y", 3),
        ("job,machine,duration,quantity / a,M,3,5", 3),
        (TWO_JOBS | {"machines": "machine,batch,mtbf (h),last service date / Saw,N,900,2026-01-05"}, 7),
        (TWO_JOBS | {"changeovers": "from,to,time / *,a,5 / *,b,9"}, 12),
        (TWO_JOBS | {"changeovers": "from,to,time / *,*,5 / b,a,1"}, 8),
        (TWO_JOBS | {"shifts": "day,start,end / 1,0,5 / 2,24,29"}, 26),
        (TWO_JOBS | {"shifts": "day,start,end / 1,06:00,10:00"}, 33),
        (TWO_JOBS | {"settings": HOURS, "shifts": "machine,weekday,start,end / Saw,2-5,06:00,14:00"}, 31),
        (TWO_JOBS | {"settings": HOURS, "machines": "machine,start time,end time / Saw,08:00,12:00"}, 29),
        (TWO_JOBS | {"settings": HOURS, "downtime": "machine,start,end,kvz (min) / Saw,0,2,120"}, 9),
        (TWO_JOBS | {"downtime": "machine,start,duration,units / Saw,0,2,hours"}, 9),
        ("job,machine,duration (h),release / a,M,1,2027-03-01T08:00+01:00 / b,N,1,2027-03-01T08:00-02:00", 4),
    ],
)
def test_what_is_understood_or_cannot_matter_is_planned(save, case, optimum):
    assert makespan(saved(save, case)) == optimum


@pytest.mark.parametrize("ticks", ["YN", "10"])
def test_a_tick_under_hard_deadline_makes_the_due_date_hard(save, ticks):
    orders = "order,item,quantity,due,Hard Deadline / A,Fan,1,40,{} / B,Fan,1,50,{}".format(*ticks)
    steps = "job,machine,duration,due,Hard Deadline / A,M,1,40,{} / B,M,1,50,{}".format(*ticks)
    for case in (FANS | {"orders": orders}, steps):
        assert [job.deadline for job in mlps.read(saved(save, case)).jobs if job.due] == [40, None]


def test_the_calendar_is_refused_with_its_remedy(save):
    with pytest.raises(InputError, match=r"settings\.start = "):
        mlps.read(saved(save, TWO_JOBS | {"shifts": "days,start,end / Mon-Fri,06:00,14:00"}))
    with pytest.raises(InputError, match='"0" is no weekday from 1'):
        mlps.read(saved(save, {"settings": HOURS, "shifts": "days,start,end / 0,06:00,14:00"}))


def test_constants_stand_for_a_column_and_stay_in_a_draft(save, command):
    path = saved(save, {"lots": "Lots of week 9 / id,alloy / 1,7 / 2,7", "routings": "item,machine,run / 7,kiln,30"})
    given = mapping(save, 'tables.lots = { is = "orders", constants.quantity = 2, columns.alloy = "item" }')
    assert command("info", path, "--mapping", given, "--write-mapping", "draft.toml").status == 0
    assert makespan(path, mapping=given) == makespan(path, mapping="draft.toml") == 120


def test_a_guess_in_a_draft_is_not_settled_until_its_comment_is_deleted(save, command):
    path = saved(save, TWO_JOBS | {"machines": "machine,capacity / Saw,2"})
    command("info", path, "--write-mapping", "draft.toml")
    with pytest.raises(InputError, match=r"line \d+: this is still a GUESS"):
        mlps.read(path, mapping="draft.toml", strict=True)
    save("draft.toml", re.sub(" *# GUESS.*", "", Path("draft.toml").read_text()))
    assert makespan(path, mapping="draft.toml", strict=True) == 4


def test_a_draft_does_not_settle_a_refusal(save, command):
    command("info", path := saved(save, CUPS | {"rates": RATES}), "--write-mapping", "draft.toml")
    with pytest.raises(InputError, match="steps, or alternatives"):
        mlps.read(path, mapping="draft.toml")


REMEDIES = {
    "kit-stock": 'tables.stock.where.Product = { not = ["Fixing set"] }',
    "routing-starts-later": (
        'tables.routings.columns."effective start" = "harmless"\ntables.orders.constants.release = 2027-04-08'
    ),
    "planned-start": 'tables.work_orders.columns."Planned Start Date" = "release"',
    "stage-machines": (
        'tables.processing_times.alternatives = ["item", "group"]\ntables.machines.columns.stage_id = "group"\n'
        'tables.products.columns.stages = "harmless"'
    ),
    "variant-orders": 'tables.production_orders = { is = "orders", constants.quantity = 1 }',
    "hours-in-minutes": (
        'settings = { start = "2027-03-01", unit = "minutes" }\n[tables.machines.columns]\n'
        'shift_start_minute.values.480 = "08:00"\nshift_end_minute.values.960 = "16:00"\n'
        'working_days.values."0|1|2|3|4" = "Mon-Fri"'
    ),
    "capacity-hours": 'tables.work_centres.columns."Capacity (h)" = "harmless"',
    "capacity-rate": 'tables.machines.columns.capacity = "harmless"',
}


def test_the_samples_of_meaning_are_right_or_become_so_by_their_remedy(shared, save):
    for folder in (shared / "samples" / name for name in ("meaning", "real", "erp")):
        for row in expected(folder):
            outcome = is_right(folder / row["case"], row)
            assert outcome or (outcome is None and row["may_refuse"] == "yes"), row
            if row["case"] in REMEDIES:
                assert is_right(folder / row["case"], row, mapping=mapping(save, REMEDIES[row["case"]])), row
    first, second = (mlps.read(shared / "samples" / "meaning" / f"date_id{k}.xlsx") for k in (14, 31))
    assert first.jobs == second.jobs and mlps.read(shared / "samples" / "meaning" / "strict.xlsx").size == 1


def test_steps_that_share_a_number_are_right_once_they_are_parts_of_their_own(save):
    with pytest.raises(InputError, match='make each a job, with its "parent"'):
        mlps.read(saved(save, "job,AssemblySeq,step,machine,duration / J,0,10,bench,3 / J,1,10,saw,2 / J,1,20,mill,5"))
    assert (
        makespan(saved(save, "job,parent,step,machine,duration / J,,10,bench,3 / K,J,10,saw,2 / K,J,20,mill,5")) == 10
    )
    steps = "item,sequence,operation,machine,run / cup,1,Cut,saw,3 / cup,1,Drill,drill,2 / cup,2,Weld,torch,1"
    with pytest.raises(InputError, match="make one a part of its own"):
        mlps.read(saved(save, CUPS | {"routings": steps}))
    parted = "item,machine,run / body,saw,3 / lid,drill,2 / cup,torch,1"
    assert (
        makespan(saved(save, CUPS | {"routings": parted, "bom": "parent,component,qty / cup,body,1 / cup,lid,1"})) == 48
    )


def book_with(cell, shown, heading="duration"):
    with xlsxwriter.Workbook("book.xlsx") as book:
        sheet = book.add_worksheet()
        sheet.write_row(0, 0, ["job", "machine", heading, "quantity"])
        sheet.write_row(1, 0, ["a", "M", None, 4])
        sheet.write(1, 2, cell, book.add_format({"num_format": shown}))
    with zipfile.ZipFile("book.xlsx") as book:
        return {name: book.read(name).decode() for name in book.namelist()}


@pytest.mark.parametrize(
    ("cell", "shown", "length", "unit"),
    [
        (0.0625, 32, 1.5, "hours"),
        (0.0625, 33, 1.5, "hours"),
        (5, "0 [$min]", 5, "minutes"),
        (5, '0 "min/pc"', 20, "minutes"),
    ],
)
def test_a_number_format_gives_the_unit(save, cell, shown, length, unit):
    files = book_with(cell, "h:mm" if isinstance(shown, int) else shown)
    if isinstance(shown, int):
        files["xl/styles.xml"] = re.sub('<xf numFmtId="[1-9]\\d*"', f'<xf numFmtId="{shown}"', files["xl/styles.xml"])
    instance = mlps.read(save("other.xlsx", zipped(files)))
    assert (instance.jobs[0].operations[0].duration, instance.unit) == (length, unit)


def test_strict_open_xml_and_a_minimal_package_are_read(save):
    files = book_with(2, "0")
    for old, new in (("spreadsheetml/2006", "spreadsheetml"), ("officeDocument/2006", "officeDocument")):
        strict = f"http://purl.oclc.org/ooxml/{new}"
        files = {name: text.replace(f"http://schemas.openxmlformats.org/{old}", strict) for name, text in files.items()}
    assert makespan(save("strict.xlsx", zipped(files))) == 2
    files = {name: text for name, text in book_with(2, "0").items() if not re.search("styles|theme|docProps", name)}
    files["xl/_rels/workbook.xml.rels"] = re.sub("<[^<]*(styles|theme)[^<]*", "", files["xl/_rels/workbook.xml.rels"])
    files["xl/worksheets/sheet1.xml"] = re.sub(r' (r|s|spans)="[^"]*"', "", files["xl/worksheets/sheet1.xml"])
    assert makespan(save("minimal.xlsx", zipped(files))) == 2


def test_a_sheet_with_one_far_cell_is_refused_before_it_is_laid_out(save):
    files = book_with(2, "0")
    files["xl/worksheets/sheet1.xml"] = (
        files["xl/worksheets/sheet1.xml"].replace('"2"', '"999999"').replace("D2", "XFD999999")
    )
    with pytest.raises(InputError, match="spans more than the limit"):
        mlps.read(save("far.xlsx", zipped(files)))


def random_plant(rng):
    """By table, its columns. All but the plain numbers have cells that tell what they are."""
    items, machines, people = ["fan", "hub", "blade"], ["saw", "mill", "press"], ["Ann", "Bo"]
    steps = [(item, 10 * k) for item in items for k in (2, 1)]

    def draws(values, count):
        return [rng.choice(values) for _ in range(count)]

    def days(count):
        return [f"{datetime(2027, 3, rng.randint(2, 28)):%Y-%m-%d}" for _ in range(count)]

    return {
        "orders": {
            "item": ["fan", "fan", "hub"], "quantity": draws([2, 3, 7], 3), "release": days(3), "due": days(3),
            "status": ["open", "cancelled", "open"],
        },
        "bom": {"parent": ["fan", "fan", "hub"], "component": ["hub", "blade", "pin"], "quantity": draws([2, 3], 3),
                "scrap": draws(["5%", "10%"], 3)},
        "routings": {
            "item": [item for item, _ in steps], "step": [number for _, number in steps],
            "machine": [*machines, *draws(machines, 3)], "run": draws([1, 2], 6), "setup": draws(["15 min", "1 h"], 6),
            "operator": draws(people, 6), "family": ["red", "blue"] * 3,
            "alternative machine": ["mill", "", "saw"] + [""] * 3,
        },
        "operators": {"operator": people},
        "changeovers": {"machine": ["saw"] * 2, "from": ["red", "blue"], "to": ["blue", "red"], "duration": [2, 3]},
        "stock": {"item": ["blade", "pin"], "on hand": [2, 3], "lead time": ["", "3 days"]},
        "receipts": {"item": ["pin"], "quantity": [4], "date": days(1)},
        "downtime": {"machine": ["mill"], "start": ["2027-03-02 06:00"], "end": ["2027-03-02 09:00"]},
        "shifts": {"machine": ["press"], "days": ["Mon-Fri"], "start": ["06:00"], "end": ["14:00"]},
        "settings": {"setting": ["start", "unit"], "value": ["2027-03-01 06:00", "hours"]},
    }  # fmt: skip


def read_plant(save, plant):
    lines = {name: [columns, *zip(*columns.values(), strict=True)] for name, columns in plant.items()}
    path = saved(save, {name: " / ".join(",".join(map(str, row)) for row in rows) for name, rows in lines.items()})
    instance = mlps.read(path)
    return instance.jobs, instance.all_machines, instance.calendar


@settings(max_examples=max(2, settings().max_examples // 8))
@given(seeds)
def test_a_column_under_a_nonsense_heading_gives_the_same_plant_or_a_refusal(save, seed):
    rng = random.Random(seed)
    plant = random_plant(rng)
    true = read_plant(save, plant)
    for name, columns in plant.items():
        for lost in columns:
            renamed = {"".join(rng.choices("qxzjvk", k=7)) if key == lost else key: own for key, own in columns.items()}
            try:
                assert read_plant(save, plant | {name: renamed}) == true, (name, lost)
            except InputError as error:
                assert name in str(error) or "mapping" in str(error)


@given(seeds)
def test_a_further_column_with_evidence_is_used_or_refused(save, seed):
    rng = random.Random(seed)
    plant = random_plant(rng)
    true = read_plant(save, plant)
    name = rng.choice(["orders", "bom", "routings", "stock", "receipts", "downtime"])
    heading, cell = rng.choice(
        [("soak time", 5), ("kvz (min)", 20), ("qjx", "45 min"), ("held quantity", 4), ("zvq", "press"), ("xq", "12%")]
    )
    count = len(next(iter(plant[name].values())))
    try:
        assert read_plant(save, plant | {name: plant[name] | {heading: [cell] * count}}) != true
    except InputError as error:
        assert heading in str(error)
