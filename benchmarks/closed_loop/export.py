"""Write the ERP's tables, and the floor's reports, as they stand on one morning."""

import csv
from collections.abc import Iterable, Sequence
from datetime import datetime, timedelta
from itertools import permutations
from pathlib import Path

from benchmarks.closed_loop.floor import Floor, Work
from benchmarks.closed_loop.plant import COLOURS, DAY, FITTERS, FURNACE_CAPACITY, MANNED, changeover

_START = datetime(2027, 3, 1, 6)


def moment(minute: int) -> str:
    return f"{_START + timedelta(minutes=minute):%Y-%m-%d %H:%M}"


def export(floor: Floor, folder: Path) -> None:
    """Write the tables into `erp`, and the reports beside that."""
    plant = floor.plant
    erp = folder / "erp"
    erp.mkdir(exist_ok=True)
    orders = (
        (name, item, quantity, moment(day * DAY)[:10], "shipped" if name in floor.shipped else "open")
        for name, item, quantity, day in plant.orders
    )
    _write(erp / "orders.csv", "order,item,quantity,due,status", orders)
    receipts = (
        (name, item, quantity, moment(day * DAY), "received" if name in floor.arrived else "open")
        for name, item, quantity, day in plant.receipts
    )
    _write(erp / "purchase_orders.csv", "purchase order,item,quantity,date,status", receipts)
    stock = ((item, floor.stock[item], moment(floor.now)) for item in dict.fromkeys([*plant.stock, *plant.routings]))
    _write(erp / "stock.csv", "item,on hand,as of", stock)
    stops = ((name, moment(span.start), moment(span.stop)) for name, span in floor.downtime.items())
    _write(erp / "downtime.csv", "work centre,start,end", stops)
    reports = (
        (job, step, work.machine, moment(work.start), work.end and moment(work.end), _remaining(work))
        for (job, step), work in floor.work.items()
        if job.partition("/")[0] not in floor.shipped
    )
    _write(folder / "floor.csv", "job,step,machine,actual start,actual end,remaining (min)", reports)
    _export_master(floor, erp)


def _remaining(work: Work) -> int | None:
    """Estimate what is left of a running step as the floor would: its share of the standard time."""
    return max(1, round(work.standard * work.left / work.whole)) if work.left else None


def _export_master(floor: Floor, erp: Path) -> None:
    plant = floor.plant
    steps = (
        (
            item,
            10 * k,
            machine,
            step.setup,
            step.run,
            step.family,
            step.recipe,
            step.cooling or None,
            1 if step.recipe else None,
        )
        for item, routing in plant.routings.items()
        for k, step in enumerate(routing, 1)
        for machine in step.machines
    )
    header = "item,step,work centre,setup (min),run (min),family,recipe,cooling time (min),size"
    _write(erp / "routings.csv", header, steps)
    lines = ((item, part, each) for item, parts in plant.bom.items() for part, each in parts.items())
    _write(erp / "bom.csv", "parent,component,quantity", lines)
    machines = dict.fromkeys(name for routing in plant.routings.values() for step in routing for name in step.machines)
    _write(
        erp / "machines.csv",
        "machine,batch capacity",
        ((name, FURNACE_CAPACITY if name == "Furnace" else None) for name in machines),
    )
    cleaning = (("Paint", *pair, changeover(*pair)) for pair in permutations(COLOURS, 2))
    _write(erp / "changeovers.csv", "work centre,from,to,duration (min)", cleaning)
    people = (
        (f"Fitter {shift} {k + 1}", "; ".join(MANNED), shift) for shift in ("early", "late") for k in range(FITTERS)
    )
    _write(erp / "operators.csv", "name,machines,shift", people)
    early, late = ("Mon-Fri", "06:00", "14:00"), ("Mon-Fri", "14:00", "22:00")
    _write(
        erp / "shifts.csv",
        "machine,shift,days,start,end",
        [("", "early", *early), ("", "late", *late), ("Paint", "", *early)],
    )
    _write(erp / "settings.csv", "setting,value", [("start", moment(0)), ("unit", "minutes")])


def _write(path: Path, header: str, rows: Iterable[Sequence[object]]) -> None:
    with path.open("w", newline="", encoding="utf-8") as file:
        csv.writer(file).writerows([header.split(","), *rows])
