"""What a file holds and the plan does not use is said wherever the plan is."""

import json
import warnings
from pathlib import Path

import openpyxl
import pytest

import mlps
from tests.test_instances.cases import DAY_SHIFT, FANS, TWO_JOBS, saved

URGENT = "job,machine,duration,priority,customer,description,<b>x / a,M,2,1,Acme,Cut,3 / b,M,3,2,Acme,Cut,4"
LISTED = ['file, column "priority"', 'file, column "<b>x"']


def test_it_stands_beside_the_status_everywhere(save, command):
    path = saved(save, URGENT)
    lines = command("solve", path, "--out", "p.json", "--out", "p.xlsx", "--out", "p.html").out.splitlines()
    assert [line.split(maxsplit=1) for line in lines[2:4]] == [["ignored", text] for text in LISTED]
    assert json.loads(Path("p.json").read_text())["ignored"] == LISTED
    summary = [row[:2] for row in openpyxl.load_workbook("p.xlsx")["summary"].values]
    assert summary[2:5] == [("status", "optimal"), *(("ignored", text) for text in LISTED)]
    assert "<li>file, column &#34;&lt;b&gt;x&#34;</li>" in Path("p.html").read_text()
    for words in (("validate", path, "p.json"), ("info", path), ("replan", path, "p.json", "--now", 1)):
        assert LISTED[0] in command(*words).out and command(*words, "--json").json["ignored"] == LISTED
    assert LISTED[0] in command("convert", path, "copy.json").err


def test_python_is_warned_at_the_callers_line(save):
    with pytest.warns(mlps.InputWarning, match='column "priority"') as caught:
        result = mlps.solve(saved(save, URGENT), "dispatch")
    assert result.ignored == LISTED and caught[0].filename == __file__


@pytest.mark.parametrize(
    "case",
    [
        "No,job,machine,duration,Customer Name,Desc.,Unit cost,Remarks,Weight (kg),,scrap / 1,a,M,2,A,B,3,C,4,x,0",
        FANS | {"customers": "customer,city / Acme,Bern", "plan": "job,step,machine,start,end / a,1,M,0,1"},
        FANS | {"items": "item,description,unit of measure,supplier / Motor,2 kW,pcs,Acme"},
    ],
)
def test_what_is_harmless_makes_no_noise(save, case):
    with warnings.catch_warnings(action="error"):
        assert mlps.read(saved(save, case)).report.ignored == ()


@pytest.mark.parametrize(
    ("case", "text"),
    [
        ("job,machine,duration,relase / a,M,2,5", 'is it meant to be "release"'),
        ("job,machine,duration,quantity / a,M,2,5", "whole lot's"),
        ("job,machine,duration,setup / a,M,2,long", "not times"),
        ("job,machine,duration,ship date / a,M,2,soon", "nor dates of a calendar"),
        ("job,machine,duration,length / a,M,2,5", '"duration" is the time'),
        ("job,machine,duration,operators / a,M,2,2", "how many operators"),
        ("job,machine,duration, / a,M,2,5", "column 4: it has no heading"),
        (FANS | {"bom": ""}, "bom.csv: it is empty"),
        (TWO_JOBS | {"energy_limits": "from,limit / 0,5"}, "energy_limits.csv"),
        (TWO_JOBS | {"changeovers": "from,to,time / red,blue,5"}, "no step is of any family"),
        (TWO_JOBS | {"settings": "setting,value / overtime,2"}, 'setting "overtime"'),
        (FANS | {"items": "item,safety stock / Blade,4"}, "safety stock"),
        (FANS | {"items": "item,lead time / Blade,4"}, 'the lead time of "Blade"'),
    ],
)
def test_what_may_bear_on_the_plan_is_listed_and_is_no_reason_to_refuse(save, case, text):
    (line,) = mlps.read(saved(save, case)).report.ignored
    assert text in line


@pytest.mark.parametrize(
    ("case", "text"),
    [
        ("job,step,machine,duration / a,1,M,2 / a,1,N,3", "taken as alternatives, of which one is done: rows 2 and 3"),
        (DAY_SHIFT | {"operations": "job,machine,duration,due / a,M,2,15.03"}, "15.03 was read as hours"),
        (TWO_JOBS | {"machines": "machine,capacity / Saw,8"}, "number of identical machines"),
        (FANS | {"stock": "item,quantity / Motor,3"}, '"Motor" is short by 2'),
    ],
)
def test_a_guess_is_said(save, command, case, text):
    ended = command("solve", path := saved(save, case), "--json")
    assert text in ended.err and text in ended.json["assumed"][0]
    with pytest.warns(mlps.InputWarning, match="guessed"):
        mlps.read(path)


def test_a_column_or_table_can_be_left_out(save, command):
    tables = TWO_JOBS | {
        "operations": "job,machine,duration (h),Setup (h),priority / a,Saw,4,2,1 / b,Saw,3,1,2",
        "downtime": "machine,start,end / Saw,0,10",
    }
    path = saved(save, tables)
    assert command("solve", path, "--json").json["makespan"] == 20
    result = command("solve", path, "--json", "--ignore", "setup", "--ignore", "Downtime", "--ignore", "priority").json
    assert result["makespan"] == 7
    assert result["ignored"] == ["downtime.csv: as asked", 'operations.csv, column "Setup (h)": as asked']
    with warnings.catch_warnings(action="error"):
        assert mlps.solve(mlps.read(path, ignore=["operations.priority", "downtime.csv"])).makespan == 10
    assert 'names no column or table. Did you mean "priority"' in command("info", path, "--ignore", "priorty").err


def test_info_shows_how_each_table_and_column_was_understood(save, command):
    path = saved(save, FANS | {"routings": "Part,WC,Run (min),Text,Feed / Fan,B,2,x,5", "misc": "a,b / 1,2"})
    tables = {table["name"]: table for table in command("info", path, "--json").json["tables"]}
    assert {name: table["use"] for name, table in tables.items()} == {
        "bom.csv": "bom", "misc.csv": "ignored", "orders.csv": "orders", "routings.csv": "routings",
    }  # fmt: skip
    uses = ["item", "machine", "run for each unit, in minutes", "harmless", "ignored"]
    assert [column["use"] for column in tables["routings.csv"]["columns"]] == uses
    assert "  Run (min)  run for each unit, in minutes" in command("info", path).out
