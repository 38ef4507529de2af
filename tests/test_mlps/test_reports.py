import csv
import shutil
from dataclasses import replace
from datetime import datetime, time
from pathlib import Path
from unittest import mock
from xml.etree import ElementTree

import openpyxl
import pytest
from hypothesis import given

import mlps
from instances.tables import writing
from mlps.reports.analysis import Analysis
from mlps.reports.critical_path import critical_path
from mlps.reports.tabulation import Listing
from tests.strategies import NASTY_NAMES, bracket, door, nasty, random_instance, seeds
from tests.test_models.test_format_3 import kiln

DAYS = mlps.Calendar(datetime(2027, 1, 4), "hours", [mlps.Shift((0, 1, 2, 3, 4), time(8), time(16))])


@pytest.mark.parametrize("suffix", [".json", ".csv", ".xlsx"])
@given(seed=seeds)
def test_a_written_schedule_reads_back(here, suffix, seed):
    instance = nasty() if seed % 10 == 0 else random_instance(seed, dated=True)
    instance = replace(instance, calendar=DAYS if seed % 3 == 0 else None)
    result = mlps.solve(instance, "dispatch")
    result.write("plan" + suffix)
    assert mlps.read_schedule(instance, "plan" + suffix) == result.schedule


def test_names_stay_text_in_each_output(here):
    result = mlps.solve(nasty(), "dispatch")
    for suffix in (".csv", ".xlsx", ".svg", ".png", ".pdf"):
        result.write("plan" + suffix)
    rows = csv.reader(Path("plan.csv").read_text("utf-8-sig").splitlines())
    assert not [cell for row in rows for cell in row if cell.startswith(("=", "@", "-"))]
    book = openpyxl.load_workbook("plan.xlsx")
    assert not [cell for sheet in book for row in sheet.rows for cell in row if cell.data_type == "f"]
    assert len(book.sheetnames) == 6 + len(NASTY_NAMES)
    assert set(NASTY_NAMES) <= set(ElementTree.parse("plan.svg").getroot().itertext())
    assert (Path("plan.png").read_bytes()[1:4], Path("plan.pdf").read_bytes()[:4]) == (b"PNG", b"%PDF")
    assert "<script>" not in result._repr_html_()


def test_names_stay_text_in_markdown_and_latex():
    listing = Listing("T", ("a",), [(r"\input{x}_1 | <b>&50%",)])
    assert r"| \\input{x}\_1 \| &lt;b>&amp;50% |" in listing.markdown()
    assert r"\textbackslash{}input\{x\}\_1 \textbar{} \textless{}b\textgreater{}\&50\%" in listing.latex()


def test_a_verdict_writes_its_violations(here):
    mlps.validate(bracket(), list(mlps.solve(bracket()).schedule)[1:]).write("plan.xlsx")
    assert openpyxl.load_workbook("plan.xlsx")["violations"]["A2"].value == "(missing) frame step 1 is not scheduled."


def test_the_critical_path_has_no_gaps_and_spans_the_makespan():
    result = mlps.solve("example:satellite", "dispatch")
    path = [result.schedule.operations[k] for k in critical_path(Analysis(result.instance, result.schedule))]
    assert [entry.start for entry in path] + [result.makespan] == [0] + [entry.end for entry in path]


@pytest.mark.parametrize("suffix", [".json", ".csv", ".xlsx", ".png", ".html"])
def test_a_front_is_written_as_a_table_or_a_plot(command, suffix):
    jobs = [
        mlps.Job("a", [mlps.Operation("M", 1), mlps.Operation(None, 5)]),
        mlps.Job("b", [mlps.Operation("M", 2)], due=2),
    ]
    mlps.write(mlps.Instance(jobs), "plant.json")
    ended = command("tradeoff", "plant.json", "--out", "front" + suffix)
    assert [line.split() for line in ended.out.splitlines()[-2:]] == [["1", "6", "1", "yes"], ["2", "8", "0", "yes"]]
    assert Path("front" + suffix).stat().st_size


@pytest.fixture
def page(here):
    """Fails on any console error, dialog or request beyond the file."""
    program = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if program is None:
        pytest.skip("there is no Chromium")
    from playwright.sync_api import sync_playwright

    trouble = []
    with sync_playwright() as playwright, playwright.chromium.launch(executable_path=program) as browser:
        page = browser.new_page(viewport={"width": 1400, "height": 1000})
        page.on("console", lambda message: message.type == "error" and trouble.append(message.text))
        page.on("pageerror", lambda error: trouble.append(error))
        page.on("dialog", lambda dialog: trouble.append(dialog.dismiss()))
        page.on("request", lambda request: request.url.startswith(("file:", "data:")) or trouble.append(request.url))
        yield page
    assert not trouble


def open_report(page):
    page.goto(Path("plan.html").resolve().as_uri())
    return page.wait_for_selector("#gantt .nsewdrag").bounding_box()


def test_the_report_hovers_zooms_and_changes_its_view(page):
    mlps.solve(replace(bracket(), calendar=DAYS)).write("plan.html")
    area = open_report(page)
    x, y = area["x"] + area["width"] / 2, area["y"] + area["height"] * 0.9
    page.mouse.move(x, y)
    assert page.inner_text("#tip").startswith(
        "plate, step 2, on no machine\nMon 2027-01-04 15:00 to Wed 2027-01-06 11:00"
    )
    page.mouse.down()
    page.mouse.move(x + 200, y, steps=5)
    page.mouse.up()
    page.wait_for_function("chart.layout.xaxis.range[0] > 12")
    page.check("[value=tree]")
    assert [name.strip() for name in page.locator("#gantt .ytick").all_text_contents()] == ["frame", "plate"]
    assert page.locator("#search .scatterlayer .trace").count() == 2


def test_the_report_marks_violations_and_keeps_names_as_text(page, command, save):
    mlps.write(nasty(), "plant.json")
    rows = [replace(entry, start=0, end=entry.end - entry.start).to_dict() for entry in mlps.solve(nasty()).schedule]
    assert command("report", "plant.json", save("bad.json", rows), "--out", "plan.html").status == 1
    open_report(page)
    assert set(page.locator("#gantt .ytick").all_text_contents()) == set(NASTY_NAMES)
    assert page.locator("#violations li").count() == len(rows) == page.locator("#gantt .point").count()
    assert page.evaluate("chart.data[0].opacity") == 0.25
    page.click("#violations li")
    assert page.inner_text("h1") == nasty().name


def test_the_report_draws_10000_operations(page):
    mlps.solve(mlps.generate(0, operations=10_000, machines=30, downtime=2), "dispatch").write("plan.html")
    open_report(page)
    assert page.evaluate("chart.data.slice(1, 13).reduce((sum, trace) => sum + trace.x.length / 6, 0)") == 10_000


def test_charts_show_setups_pauses_blocking_and_each_operator(page):
    rows = [
        ("door", 1, "mill", 0, 5), ("door", 2, "booth", 6, 9), ("door", 3, "kiln", 8, 28), ("lid", 1, "booth", 1, 2),
    ]  # fmt: skip
    verdict = mlps.validate(door(), rows)
    assert verdict.feasible
    verdict.write("plan.svg")
    verdict.write("plan.html")
    open_report(page)
    for text in (Path("plan.svg").read_text(), page.inner_text("body")):
        assert [word for word in ("setup", "paused", "blocked", "closed", "fitter") if word not in text] == []


def test_the_report_finds_an_order_and_shows_what_moved(page):
    jobs = [mlps.Job(name, [mlps.Operation("M", 6)], due=due) for name, due in (("SO-1", 30), ("SO-10", 12), ("x", 6))]
    old = [("SO-1", 1, "M", 0, 6), ("SO-10", 1, "M", 6, 12)]
    new = mlps.replan(mlps.Instance(jobs, calendar=DAYS), old, 0, "cpsat", objective="tardiness")
    new.write("plan.html")
    new.write("plan.svg")
    open_report(page)
    assert [
        "moved or new" in text and "closed" in text
        for text in (page.inner_text("#legend"), Path("plan.svg").read_text())
    ] == [True] * 2
    assert page.evaluate("Object.keys(data.moved)") == ["0", "2"]
    page.fill("[name=find]", "so-")
    assert (page.inner_text("#found"), page.locator("#orders tr:visible").count()) == ("2 steps", 3)
    page.click("#orders td >> text='SO-1'")
    assert (page.inner_text("#found"), page.locator("#orders tr.found").count()) == ("1 step", 1)


def test_finding_an_order_zooms_to_it_and_lists_its_steps_with_units(page):
    jobs = [mlps.Job("first", [mlps.Operation("M", 30, needs={"Ann": 1})], due=30)]
    jobs.append(mlps.Job("second", [mlps.Operation("M", 2), mlps.Operation("N", 1)], due=31, weight=0.01))
    old = mlps.solve(mlps.Instance(jobs[:1], calendar=DAYS), objective="tardiness")
    mlps.replan(mlps.Instance(jobs, calendar=DAYS), old, 1).write("plan.html")
    open_report(page)
    text = " ".join(page.inner_text("body").split())
    parts = (
        "2 machines, 1 operator or tool", "Operators and tools", "machine M: waited 29 working hours", "on time 50%",
        "second 1 - 2027-01-07 14:00 - M added", "leave out the time when the plant is closed", "32 of 40",
    )  # fmt: skip
    assert [part for part in parts if part not in text] == []
    page.fill("[name=find]", "second")
    page.wait_for_function("chart.layout.xaxis.range[0] > 70")
    assert page.locator("#steps tr td:nth-child(6)").all_text_contents() == ["2 working hours", "1 working hours"]
    page.fill("[name=find]", "first")
    assert page.locator(".by-order td:visible").count() == 0
    page.fill("[name=find]", "")
    page.wait_for_function("chart.layout.xaxis.range[0] === 0")
    assert page.locator("#steps").is_hidden()


def test_the_pages_of_a_benchmark_and_a_comparison_say_what_is_better(page):
    shop = mlps.generate(1, products=6, levels=1, steps=6, machines=6, dummies=0)
    mlps.bench(shop, ["ga", "tcea"], seeds=7, evaluations=100, processes=1, out="bench")
    page.goto(Path("bench/report.html").resolve().as_uri())
    assert (
        page.inner_text("#verdict")
        == "tcea won, by its mean rank. At the 5% level, its lead is significant against ga."
    )
    mlps.compare(mlps.solve(shop, "ga", evaluations=1), mlps.solve(shop, "dispatch")).write("both.html")
    page.goto(Path("both.html").resolve().as_uri())
    assert "earlier" in page.inner_text("body")


def test_charts_frame_each_load(page):
    mlps.solve(kiln()).write("plan.html")
    open_report(page)
    assert page.evaluate("chart.data.find((trace) => trace.name === 'load').x.slice(0, 2)") == [5, 11]


def test_a_backward_step_and_a_missing_one_are_marked_inside_the_chart(page):
    jobs = [mlps.Job(name, [mlps.Operation("M", 2), mlps.Operation("N", 2)], due=20) for name in "ab"]
    mlps.validate(mlps.Instance(jobs), [("a", 1, "M", 0, 2), ("a", 2, "N", 9, 4), ("b", 1, "M", 2, 4)]).write(
        "plan.html"
    )
    open_report(page)
    assert page.evaluate("[times(1), data.span[1] >= 9]") == [[9, 4], True]
    assert "missing step" in page.inner_text("#legend") and "never" in page.inner_text(
        "#orders tr:has-text('b')>>nth=-1"
    )


def test_a_label_never_names_another_job(page):
    jobs = [mlps.Job("A", [mlps.Operation("M", 90)]), mlps.Job("A/a long part", [mlps.Operation("N", 3)], "A")]
    mlps.solve(mlps.Instance(jobs)).write("plan.html")
    open_report(page)
    assert page.evaluate("chart.data.at(-1).text").count("A") == 1


def test_a_tap_shows_a_bar_and_find_takes_a_machine_or_an_item(page, export):
    orders = "order,item,quantity,due\n" + "\n".join(f"SO{k},{('Cog', 'Pin')[k % 2]},1,2027-03-31" for k in range(60))
    routings = "item,step,work centre,setup (h),run (h),size\nCog,10,Oven,4,0,1\nCog,20,Mill,0,4,\nPin,10,Lathe,0,1,"
    plant = export(orders=orders, routings=routings, machines="machine,batch capacity\nOven,10\nMill,\nLathe,")
    mlps.solve(plant, time_limit=0.5).write("plan.html")
    area = open_report(page)
    place = {"clientX": area["x"] + 20, "clientY": area["y"] + area["height"] / 6, "pointerType": "touch"}
    page.dispatch_event("#gantt .nsewdrag", "pointerdown", place)
    assert ", step 10, on " in page.inner_text("#tip")
    assert "Loads" in page.inner_text("body") and page.locator("td.full").count() > 0
    page.emulate_media(media="print")
    assert page.evaluate("[...document.querySelectorAll('.scroll')].every(e => e.scrollHeight <= e.clientHeight + 2)")
    page.emulate_media(media="screen")
    for name, found in (("lathe", "30 steps"), ("Cog", "60 steps")):
        page.fill("[name=find]", name)
        assert page.inner_text("#found") == found


@pytest.mark.parametrize("instance", [nasty(), kiln()], ids=["nasty names", "loads"])
def test_a_large_workbook_is_streamed_with_the_same_cells(instance, tmp_path):
    result = mlps.solve(instance, evaluations=50, workers=1)
    result.write(tmp_path / "small.xlsx")
    with mock.patch.object(writing, "_STREAMED", 0):
        result.write(tmp_path / "large.xlsx")
    small, large = (openpyxl.load_workbook(tmp_path / f"{name}.xlsx") for name in ("small", "large"))
    assert large.sheetnames == small.sheetnames
    assert not any(cell.data_type == "f" for sheet in large for row in sheet.rows for cell in row)
    assert list(large["orders"].values) == list(small["orders"].values)
    assert mlps.read_schedule(instance, tmp_path / "large.xlsx") == mlps.read_schedule(
        instance, tmp_path / "small.xlsx"
    )
