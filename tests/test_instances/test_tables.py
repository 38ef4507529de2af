import zipfile

import openpyxl
import pytest

import mlps
from mlps import InputError, Job, Operation
from tests.strategies import chain

ROWS = [
    ["job", "parent", "step", "machine", "duration"],
    ["Gehäuse", "", "10", "Fräse", "2.5"],
    ["007", "Gehäuse", "10", "Säge", "1.25"],
    ["007", "Gehäuse", "20", "", "4"],
    ["007", "Gehäuse", "10", "Fräse", "3"],
]
JOBS = {
    Job("Gehäuse", [Operation("Fräse", 2.5, label=10)]),
    Job("007", [Operation(options=[("Säge", 1.25), ("Fräse", 3)], label=10), Operation(None, 4, label=20)], "Gehäuse"),
}
PLANT = {
    "orders": "order,item,quantity,release,due\nA,Pump,2,1,9\nB,Shaft,1,,\n",
    "bom": "parent,component,quantity\nPump,Shaft,3\nPump,Seal,2\n",
    "routings": "item,step,work centre,setup,run\nPump,1,Bench,0.5,1\nShaft,1,Lathe,1,0.25\n",
    "work_centres": "work centre,count\nBench,1\nLathe,2\n",
    "downtime": "work centre,start,end\nBench,0,2\n",
}


def text(rows, mark=",", end="\n"):
    return "".join(mark.join(row) + end for row in rows)


COMMAS = [[cell.replace(".", ",") for cell in row] for row in ROWS]
SAVED = {
    "clean": text(ROWS).encode(),
    "byte order mark": text(ROWS, end="\r\n").encode("utf-8-sig"),
    "UTF-16 with tabs": text(COMMAS, "\t", "\r\n").encode("utf-16"),
    "code page with semicolons": text(COMMAS, ";", "\r").encode("cp1252"),
    "title and blank rows": text([["Plan for May"], [], ROWS[0], [""] * 5, *ROWS[1:], []]).encode(),
    "loose headers": text([[f" {name.upper()} " for name in ROWS[0]], *ROWS[1:]]).encode(),
    "extra column": text([["remark", *row] for row in ROWS]).encode(),
    "out of order": text([ROWS[k] for k in (0, 3, 2, 4, 1)]).encode(),
    "steps as floats": text(ROWS).replace(",10,", ",10.0,", 2).encode(),
}


@pytest.mark.parametrize("how", SAVED)
def test_a_table_reads_the_same_however_it_was_saved(save, how):
    assert set(mlps.read(save("plant.csv", SAVED[how])).jobs) == JOBS


@pytest.mark.parametrize("encoding", ["gbk", "utf-8", "utf-16-le"])
def test_chinese_names_are_kept(save, encoding):
    path = save("plant.csv", "job,step,machine,duration\n齿轮,1,铣床,2\n", encoding)
    assert mlps.read(path).jobs == (Job("齿轮", chain(("铣床", 2))),)


def test_a_number_that_could_mean_two_things_is_not_guessed(save):
    path = save("plant.csv", "job;step;machine;duration\na;1;M;1,250\n")
    with pytest.raises(InputError, match="--decimal"):
        mlps.read(path)
    assert mlps.read(path, decimal="comma").jobs == (Job("a", chain(("M", 1.25))),)


def test_all_faults_come_together_with_row_and_column(save):
    with pytest.raises(InputError) as caught:
        mlps.read(save("plant.csv", "job,parent,step,machine,duration\na,,1,M,x\nb,c,1,M,-2\n"))
    places = [line.partition(":")[0] for line in str(caught.value).splitlines()]
    assert places == [f'plant.csv, row {r}, column "{c}"' for r, c in ((2, "duration"), (3, "duration"), (3, "parent"))]


def test_an_erps_tables_are_exploded_from_a_folder_or_a_workbook(save):
    book = openpyxl.Workbook()
    for name, content in PLANT.items():
        save(f"plant/{name}.csv", content)
        sheet = book.create_sheet(name.title())
        for line in content.splitlines():
            sheet.append([float(c) if c[:1].isdecimal() else c for c in line.split(",")])
    book.save("plant.xlsx")
    instance = mlps.read("plant")
    assert instance == mlps.read("plant.xlsx")
    assert instance.jobs == (
        Job("A/Pump", chain(("Bench", 0.5 + 2 * 1)), release=1, due=9),
        Job("A/Shaft", chain(("Lathe", 1 + 6 * 0.25)), "A/Pump", release=1),
        Job("B/Shaft", chain(("Lathe", 1 + 0.25))),
    )
    assert instance.machines == (mlps.Machine("Bench", downtime=[(0, 2)]), mlps.Machine("Lathe", 2))


@pytest.mark.parametrize(
    ("bom", "message"),
    [
        ("Pump,Shaft,1\nShaft,Pump,1\n", "contains itself: .*Shaft -> Pump"),
        ("Pump,P0,1\nP40,Shaft,1\n" + "".join(f"P{k},P{k + 1},1\n" * 2 for k in range(40)), "2,000,000"),
    ],
)
def test_a_bom_that_never_ends_is_refused_before_it_is_exploded(save, bom, message):
    for name, content in (PLANT | {"bom": "parent,component,quantity\n" + bom}).items():
        save(f"plant/{name}.csv", content)
    with pytest.raises(InputError, match=message):
        mlps.read("plant")


def test_a_workbook_is_measured_unpacked(here):
    with zipfile.ZipFile("bomb.xlsx", "w", zipfile.ZIP_DEFLATED, compresslevel=1) as archive:
        archive.writestr("xl/worksheets/sheet1.xml", bytes(257 * 2**20))
    with pytest.raises(InputError, match="unpacked workbook is larger"):
        mlps.read("bomb.xlsx")


def test_two_orders_of_one_part_are_two_jobs(save):
    path = save("plant.csv", "Order,Part,Seq,Operation,Machine,Hours\nA,Shaft,1,Cut,M,2\nB,Shaft,1,Cut,M,3\n")
    assert mlps.read(path).jobs == (Job("A/Shaft", chain(("M", 2))), Job("B/Shaft", chain(("M", 3))))


def test_a_merged_cell_holds_for_each_of_its_rows(here):
    book = openpyxl.Workbook()
    for row in (["job", "step", "machine", "duration"], ["a", 1, "M", 2], [None, 2, None, 3]):
        book.active.append(row)
    book.active.merge_cells("A2:A3")
    book.active.merge_cells("C2:C3")
    book.save("plant.xlsx")
    assert mlps.read("plant.xlsx").jobs == (Job("a", chain(("M", 2), ("M", 3))),)


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ("a,Lathe,1\nb,lathe,1\n", "Use one spelling"),
        ("a,M1->M2,1\n", "a whole route"),
        ("a,n/a,1\n", "Leave the cell empty"),
        ("a,M,1\nTotal,,2\n", "the table's total"),
    ],
)
def test_a_likely_slip_is_not_taken_for_something_new(save, rows, message):
    with pytest.raises(InputError, match=message):
        mlps.read(save("plant.csv", "job,machine,duration\n" + rows))


@pytest.mark.parametrize(
    ("table", "content", "message"),
    [
        ("bom", "parent,component,quantity\nPumps,Shaft,3\n", 'meant to be "Pump"'),
        ("orders", "order,item,quantity,due\nA,Pump,1,20270303\n", "a date, or hours"),
        ("orders", "order,item,quantity,due\nA,Pump,1,46449\n", "a date, or hours"),
        ("orders", "order,item,quantity,due\nA,Pump,1,27-03-04\n", "years before"),
        ("holidays", "holiday\n2027-03-02 - 2027-03-05\n", "a range of dates"),
        ("routings", "item,step,machine,run (mm)\nPump,1,Bench,20\n", 'no column "duration" or "run"'),
        ("operations", "job,machine,duration\na,Bench,1\n", "--format"),
    ],
)
def test_an_erps_doubtful_cell_is_not_guessed(save, table, content, message):
    for name, text in (PLANT | {"settings": "setting,value\nstart,2027-03-01\n", table: content}).items():
        save(f"plant/{name}.csv", text)
    with pytest.raises(InputError, match=message):
        mlps.read("plant")


def test_no_output_replaces_a_table_of_the_instance(save, command):
    for name, text in PLANT.items():
        save(f"plant/{name}.csv", text)
    assert "would be lost" in command("solve", "plant", "--out", "plant/orders.csv").err
    assert [command("solve", "plant", "--out", "plant/plan.csv").status for _ in range(2)] == [0, 0]
