"""A file gets the answer to its own question, or a refusal that says why."""

import gzip
import io
import json
import random
import zipfile
from datetime import date, datetime, time

import openpyxl
import pytest
import xlsxwriter
from hypothesis import given, settings

import mlps
from mlps import InputError
from tests.strategies import seeds
from tests.test_instances.cases import CASES, DAY_SHIFT, FANS, ONE_JOB, REFUSED, saved
from tests.test_instances.test_fuzzing import damaged_json, damaged_text, read_or_refuse

HEADER = ["job", "step", "machine", "duration"]
STOOL = {
    "operationid": 1,
    "productid": 5,
    "quantity": 2,
    "children": [{"operationid": 2, "productid": 6, "quantity": 4}],
}
MACHINES = {
    "prod_machines": [
        {"productid": 5, "machines": [{"id": 1, "oee": 1, "setup_time": 3, "execution_time": 10}]},
        {"productid": 6, "machines": [{"id": 2, "oee": 0.9, "setup_time": 1, "execution_time": 2}]},
    ]
}


def makespan(path, **keywords):
    return mlps.solve(mlps.read(path, **keywords), "cpsat", objective="makespan", workers=1).makespan


def workbook(sheets, merged=()):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in [line.split(",") for line in rows.split(" / ")] if isinstance(rows, str) else rows:
            sheet.append(row)
        for cells in merged:
            sheet.merge_cells(cells)
    book.save("book.xlsx")
    return "book.xlsx"


def zipped(files):
    with zipfile.ZipFile(buffer := io.BytesIO(), "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        for name, content in files.items():
            archive.writestr(name, content)
    return buffer.getvalue()


@pytest.mark.parametrize("name", CASES)
def test_each_shape_has_its_optimum(save, name):
    case, optimum = CASES[name]
    assert makespan(saved(save, case)) == optimum
    if isinstance(case, dict):
        assert mlps.read(workbook(case)).jobs == mlps.read("plant").jobs


@pytest.mark.parametrize("name", REFUSED)
def test_a_meaning_in_doubt_is_refused_with_a_remedy(save, name):
    case, message = REFUSED[name]
    with pytest.raises(InputError, match=message):
        mlps.read(saved(save, case))


@pytest.mark.parametrize(
    ("content", "found"),
    [
        ("sensor,temperature,vibration\n1,70,0.2\n2,71,0.3\n", '"sensor", "temperature", "vibration"'),
        ("job,salary,bonus\nchef,70,2\nvet,71,3\n", 'no column "machine" or "duration"'),
        ('{"tasks": [1, 2], "horizon": 5}', '"tasks", "horizon"'),
        ('{"jobs": [{"name": "a", "tasks": []}]}', '"jobs"'),
        ("Dear Sir\n", '"Dear Sir"'),
    ],
)
def test_a_file_of_another_schema_gets_one_message(save, content, found):
    with pytest.raises(InputError) as caught:
        mlps.read(save("file", content))
    (line,) = str(caught.value).splitlines()
    assert found in line and "eeded" in line and "mlps convert example:satellite plant.xlsx" in line


def test_stock_goes_to_the_order_due_first_and_a_receipt_holds_back_only_its_user(save):
    tables = FANS | {
        "orders": "order,item,quantity,due / Late,Fan,2,90 / Never,Fan,1, / Soon,Fan,2,50",
        "stock": "item,quantity / Blade,7 / Motor,2",
        "receipts": "item,quantity,date / Motor,2,30 / Motor,2,70",
    }
    jobs = {job.id: (job.release, job.operations[0].options[0].duration) for job in mlps.read(saved(save, tables)).jobs}
    assert jobs == {
        "Soon/Fan": (0, 4), "Late/Fan": (30, 4), "Late/Blade": (0, 5), "Never/Fan": (70, 2), "Never/Blade": (0, 3),
    }  # fmt: skip


def test_a_tree_takes_its_machines_from_the_file_beside_it(save):
    with pytest.raises(InputError, match=r"no metainfo\.json beside"):
        mlps.read(path := save("tree/stool.json", STOOL))
    save("tree/metainfo.json", MACHINES)
    packed = save("tree.zip", zipped({"stool.json": json.dumps(STOOL), "metainfo.json": json.dumps(MACHINES)}))
    assert makespan(path) == makespan("tree") == makespan(packed) == 1 + 8 * 2 + 3 + 2 * 10
    assert mlps.read(path).report.ignored == ('stool.json, key "oee"',)


def test_any_file_may_be_packed(save):
    tables = {f"export/{name}.csv": text.replace(" / ", "\n") for name, text in FANS.items()}
    with open(workbook(FANS), "rb") as file:  # noqa: PTH123
        book = file.read()
    files = {
        "tables.zip": zipped(tables | {"__MACOSX/._orders.csv": "\0", "README.md": "Made up."}),
        "book.xlsx.gz": gzip.compress(book),
        "book.zip": zipped({"book.xlsx": book}),
        "shop.txt.gz": gzip.compress(b"1 1\n0 25\n"),
        "shop.zip": zipped({"readme.txt": "Made up.", "shop.gz": gzip.compress(b"1 1\n0 25\n")}),
    }
    assert [makespan(save(name, content)) for name, content in files.items()] == [25] * 5
    assert mlps.read("shop.txt.gz").name == "shop"
    assert mlps.validate("shop.zip", save("plan.gz", gzip.compress(b"job,start\n0,3\n"))).makespan == 28
    several = save("several.zip", zipped({"a.txt": "1 1\n0 1\n", "b.txt": "1 1\n0 2\n"}))
    with pytest.raises(InputError, match=r'"a\.txt", "b\.txt".*--select'):
        mlps.read(several)
    assert makespan(several, select="b") == 2


def test_packed_files_are_measured_unpacked(save, monkeypatch):
    monkeypatch.setattr("instances.text.limits.FILE_BYTES", 2**20)
    half = bytes(2**19 + 1)
    nested = zipped(
        {f"{name}.csv.gz": gzip.compress(b"job,machine,time\n" + half.replace(b"\0", b" ")) for name in "ab"}
    )
    for content in (gzip.compress(2 * half), zipped({"a": half, "b": half}), nested):
        with pytest.raises(InputError, match="unpacked, it is larger"):
            mlps.read(save("file", content))


def test_a_date_at_midnight_is_a_day_except_in_our_own_workbook(save):
    rows = [["job", "machine", "duration", "due"], ["a", "M", 1, datetime(2027, 3, 2)]]
    theirs = mlps.read(workbook(DAY_SHIFT | {"operations": rows}))
    text = mlps.read(saved(save, DAY_SHIFT | {"operations": "job,machine,duration,due / a,M,1,2027-03-02 00:00:00"}))
    assert theirs.jobs[0].due == text.jobs[0].due == 16
    ours = mlps.Instance([mlps.Job("a", due=24)], calendar=mlps.Calendar(datetime(2027, 3, 1)))
    mlps.write(ours, "ours.xlsx")
    assert mlps.read("ours.xlsx").jobs == ours.jobs


@pytest.mark.parametrize(
    ("start", "end", "span"),
    [
        (datetime(2027, 3, 2), datetime(2027, 3, 2), (8, 16)),
        (datetime(2027, 3, 2), datetime(2027, 3, 3), (8, 24)),
        (datetime(2027, 3, 2, 12), datetime(2027, 3, 3), (14, 16)),
        ("2027-03-02 00:00", "2027-03-03 00:00", (8, 16)),
        (date(2027, 3, 2), date(2027, 3, 3), (8, 24)),
    ],
)
def test_downtime_that_ends_at_midnight(here, start, end, span):
    path = workbook(DAY_SHIFT | ONE_JOB | {"downtime": [["machine", "start", "end"], ["Saw", start, end]]})
    assert mlps.read(path).machines[0].downtime == (span,)


def test_a_workbooks_times_and_percentages_are_read_as_shown(here):
    book = openpyxl.load_workbook(workbook({"steps": [HEADER, ["a", 1, "M", time(1, 30)]]}))
    book.create_sheet("machines").append(["machine", "efficiency %"])
    book["machines"].append(["M", 0.75])
    book["machines"]["B2"].number_format = "0%"
    book.save("book.xlsx")
    assert makespan("book.xlsx") == 2


def test_a_formula_that_was_never_calculated_is_not_taken_for_0(here):
    def write(formula, remark=""):
        with xlsxwriter.Workbook("book.xlsx") as book:
            sheet = book.add_worksheet()
            for r, row in enumerate([[*HEADER, "note"], ["a", 1, "M", 3, remark], ["a", 2, "N", formula]]):
                sheet.write_row(r, 0, row)
        return "book.xlsx"

    assert makespan(write("=(D2+1)*2", remark="=TODAY()")) == 11
    assert makespan(write("=0/60")) == 3
    assert makespan(workbook({"steps": [HEADER, ["a", 1, "M", "=90/60"]]})) == 1.5
    with pytest.raises(InputError, match='row 3, column "duration": its formula was never calculated'):
        mlps.read(write("=VLOOKUP(A3,X1:Y9,2)"))


def test_a_block_of_merged_cells_holds_for_its_rows_but_not_for_another_column(here):
    rows = [["job", "machine", None, "duration"], ["a", "M", None, 2], ["b", None, None, 5]]
    assert makespan(workbook({"steps": rows}, ["B2:C3"])) == 7
    with pytest.raises(InputError, match='column "M2": it is merged'):
        mlps.read(workbook({"steps": [["job", "M1", "M2"], ["a", 1, None], ["b", 1, 2]]}, ["B2:C2"]))


@pytest.mark.parametrize(
    ("names", "encoding"),
    [(("Frézka", "Svařování"), "cp1250"), (("Piła", "Gięcie"), "cp1250"), (("Drejebænk", "Møller"), "cp1252")],
)
def test_a_code_page_is_guessed_and_said(save, names, encoding):
    instance = mlps.read(save("file", "job;machine;time\n" + "".join(f"a;{name};1\n" for name in names), encoding))
    assert tuple(instance.all_machines) == names
    assert encoding in instance.assumed[0] and names[1] in instance.assumed[0]


@settings(max_examples=max(4, settings().max_examples // 8))
@given(seeds)
def test_damaged_files(save, tmp_path_factory, monkeypatch, seed):
    rng = random.Random(seed)
    for case, _ in (*CASES.values(), *REFUSED.values()):
        monkeypatch.chdir(tmp_path_factory.mktemp("case"))
        tables = {"": case} if isinstance(case, str) else dict(case)
        hit = rng.choice(list(tables))
        tables[hit] = damaged_text(tables[hit].replace(" / ", "\n"), rng)
        read_or_refuse(saved(save, tables.get("", tables)))
    save("metainfo.json", json.dumps(damaged_json(MACHINES, rng)))
    read_or_refuse(save("stool.json", STOOL))
    for whole in (gzip.compress(b"1 1\n0 25\n"), zipped({f"{name}.csv": text for name, text in FANS.items()})):
        at = rng.randrange(len(whole))
        read_or_refuse(save("file", whole[:at] + rng.randbytes(2) + whole[at + rng.choice([2, 2, 999]) :]))


def test_our_own_file_keeps_names_that_look_alike_and_says_so(here):
    instance = mlps.Instance([mlps.Job(name, [mlps.Operation("M", 1)]) for name in ("a b", "a\xa0b")])
    mlps.write(instance, "ours.csv")
    with pytest.warns(mlps.InputWarning, match="taken as two jobs"):
        assert mlps.read("ours.csv").jobs == instance.jobs
