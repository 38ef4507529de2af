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
