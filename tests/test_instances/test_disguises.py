"""A random plant, written under random headings, units and layouts, is the same plant or is refused."""

import csv
import gzip
import io
import random
import zipfile
from collections import Counter
from datetime import datetime, timedelta
from pathlib import Path

import openpyxl
from hypothesis import given, settings

import mlps
from tests.strategies import seeds

START = datetime(2027, 3, 1)
HEADINGS = {
    "order": ["order", "Order No.", "sales order id", "WO #", "production order"],
    "job": ["job", "Job ID", "job number", "work order", "Part"],
    "item": ["item", "Part Number", "product code", "SKU", "Material", "article no"],
    "quantity": ["quantity", "Qty", "order qty", "Quantity (pcs)"],
    "due": ["due", "Due Date", "deadline", "delivery date", "promised date"],
    "parent": ["parent", "Parent Item", "assembly", "parent part no"],
    "component": ["component", "Child", "component id", "child part"],
    "per": ["quantity", "Qty per", "qty per unit", "usage"],
    "step": ["step", "Op", "op no", "Sequence", "operation seq", "Task #"],
    "machine": ["machine", "Work Centre", "workcenter", "WC", "resource id", "assigned machine"],
    "run": ["run {}", "Run time {}", "run {} per unit", "cycle time {}", "{} per piece", "processing time {}"],
    "duration": ["duration {}", "processing time {}", "Proc. time {}", "machine {}", "std time {}"],
    "setup": ["setup {}", "Set-up time {}", "setup {} per lot", "changeover time {}", "machine setup {}"],
    "move": ["move {}", "move time {}", "transport time {}"],
    "stock": ["quantity", "On hand", "qty on hand", "stock"],
    "arrival": ["date", "delivery date", "ETA", "expected date"],
    "level": ["level", "BOM level", "Lvl"],
}
NEEDED, UNKNOWN = ("job", "item", "quantity", "component", "machine", "stock", "arrival"), "Feld {}"
TITLES = {
    "orders": ["orders", "Sales Orders", "open_orders", "demand", "Sheet7"],
    "bom": ["bom", "Bill of Materials", "02_BOM", "structure"],
    "routings": ["routings", "Routes", "operations", "Sheet9"],
    "operations": ["operations", "jobs", "data", "Sheet1"],
    "stock": ["stock", "Inventory", "stock_levels"],
    "receipts": ["receipts", "Purchase Orders", "open POs"],
    "settings": ["settings"],
}
UNITS = {
    "hours": (60, ["(h)", "hours", "[hrs]"]),
    "minutes": (1, ["(min)", "minutes"]),
    "seconds": (1 / 60, ["(s)", "sec"]),
}


class Plant:
    """Times are whole minutes, and every item has each of its components once."""

    def __init__(self, rng):
        items = [f"Part {letter}" for letter in "ABCDE"[: rng.randint(1, 5)]]
        self.is_flow = rng.random() < 0.3
        machines = ["Saw", "Lathe", "Mill", "Paint"]
        self.routings = {
            item: [
                (machine, 15 * rng.randint(1, 9), *(15 * rng.randint(0, 4) * (not self.is_flow) for _ in "sm"))
                for machine in (
                    sorted(rng.sample(machines, 3), key=machines.index)
                    if self.is_flow
                    else rng.choices(machines, k=rng.randint(1, 3))
                )
            ]
            for item in items
        }
        self.bom = {
            item: {part: rng.randint(1, 3) for part in [*items[k + 1 :], "Motor"] if rng.random() < 0.4}
            for k, item in enumerate(items)
        }
        self.orders = [
            (f"SO-{k}", rng.choice(items), rng.randint(1, 6), day)
            for k, day in enumerate(rng.sample(range(13, 28), rng.randint(1, 3)))
        ]
        self.stock = {item: rng.randint(1, 4) for item in items if rng.random() < 0.3}
        self.motors_at = rng.randint(13, 20)

    def expected(self):
        """Each job's item and order, its steps in minutes, its release and its due time."""
        stock, found = Counter(self.stock), []

        def netted(item, units):
            taken = min(units, stock[item])
            stock[item] -= taken
            return units - taken

        def make(order, item, units, due):
            steps, move = [], 0
            for machine, run, setup, after in self.routings[item] if units else ():
                steps.append((machine, setup + units * run, move))
                move = after
            steps += [(None, move, 0)] * bool(move)
            if units or due:
                found.append(
                    (
                        f"{order}/{item}",
                        tuple(steps),
                        self.motors_at * 1440 * ("Motor" in self.bom[item] and units > 0),
                        due,
                    )
                )
            parts = [(part, netted(part, units * count)) for part, count in self.bom[item].items() if part != "Motor"]
            for part, missing in parts if units else ():
                make(order, part, missing, None)

        for order, item, units, day in sorted(self.orders, key=lambda order: order[3]):
            make(order, item, netted(item, units), (day + 1) * 1440)
        return Counter(found)


class Writer:
    def __init__(self, rng):
        self.rng, self.tables, self.is_workbook = rng, {}, rng.random() < 0.3
        self.mark = rng.choice(",;\t|")
        self.unit = rng.choice(["hours", "minutes"])
        self.add("settings", ["setting", "value"], [("start", self.date(0)), ("unit", self.unit.upper())], plain=True)

    def date(self, day):
        moment = START + timedelta(day)
        forms = (
            [moment, moment.date()] if self.is_workbook else [f"{moment}", f"{moment:%Y-%m-%d}", f"{moment:%d.%m.%Y}"]
        )
        return self.rng.choice(forms)

    def heading(self, name, unit=""):
        text = (
            (UNKNOWN if name in NEEDED and self.rng.random() < 0.02 else self.rng.choice(HEADINGS[name]))
            .format(unit)
            .strip()
        )
        styles = [str, str.upper, str.title, lambda t: t.replace(" ", "_"), lambda t: t.title().replace(" ", "")]
        return self.rng.choice(styles)(text)

    def time_column(self, name, minutes):
        form = self.rng.choice([*UNITS, "clock", "cells", "plain"])
        if form in UNITS:
            return self.heading(name, self.rng.choice(UNITS[form][1])), [round(m / UNITS[form][0], 6) for m in minutes]
        if form == "plain":
            return self.heading(name), [m / UNITS[self.unit][0] for m in minutes]
        if form == "clock":
            return self.heading(name, "(h:mm)"), [f"{m // 60}:{m % 60:02}" for m in minutes]
        return self.heading(name), [self.rng.choice([f"{m} min", f"{m // 60}h {m % 60}m"]) for m in minutes]

    def add(self, kind, header, rows, *, plain=False, ordered=False, keep_columns=False):
        rng, rows = self.rng, [list(row) for row in rows]
        if not (plain or ordered):
            rng.shuffle(rows)
        if not plain and rng.random() < 0.5:
            header, rows = [*header, rng.choice(["Description", "Customer", "Unit cost"])], [[*r, "x"] for r in rows]
        if not (plain or keep_columns):
            order = rng.sample(range(len(header)), len(header))
            header, rows = [header[k] for k in order], [[row[k] for k in order] for row in rows]
        self.tables[rng.choice(TITLES[kind])] = [*[["Export of week 9"], []] * (rng.random() < 0.3), header, *rows]

    def add_steps(self, kind, owner, time, steps, is_flow):
        """Each of `steps` is (owner, machine, time, setup, move)."""
        rng, (names, machines, times, setups, moves) = self.rng, zip(*steps, strict=True)
        if is_flow:
            by_owner = {(name, machine): minutes for name, machine, minutes, *_ in steps}
            columns = ["Saw", "Lathe", "Mill", "Paint"]
            rows = [[name, *(by_owner.get((name, m), "") for m in columns)] for name in dict.fromkeys(names)]
            return self.add(kind, [self.heading(owner), *(f"{m} (min)" for m in columns)], rows, keep_columns=True)
        columns = [(self.heading(owner), names), (self.heading("machine"), machines), self.time_column(time, times)]
        columns += [self.time_column(name, own) for name, own in (("setup", setups), ("move", moves)) if any(own)]
        numbers = [names[: k + 1].count(name) for k, name in enumerate(names)]
        style = rng.choice(["{}0", "OP{}", "0{}0", "name", "none"])
        if style != "none":
            labels = [["Cut", "Turn", "Wash"][n - 1] if style == "name" else style.format(n) for n in numbers]
            columns.append((self.heading("step"), labels))
        header, cells = zip(*columns, strict=True)
        return self.add(kind, list(header), zip(*cells, strict=True), ordered=style in ("name", "none"))

    def save(self):
        if self.is_workbook:
            book = openpyxl.Workbook()
            for name, rows in self.tables.items():
                sheet = book.create_sheet(name)
                for row in rows:
                    sheet.append(row)
            book.save(buffer := io.BytesIO())
            Path("plant").write_bytes(self.rng.choice([bytes, gzip.compress])(buffer.getvalue()))
            return
        with zipfile.ZipFile("plant", "w") as archive:
            for name, rows in self.tables.items():
                comma = self.mark == ";"
                cells = [[str(c).replace(".", ",") if comma and type(c) is float else c for c in row] for row in rows]
                csv.writer(text := io.StringIO(), delimiter=self.mark).writerows(cells)
                archive.writestr(f"{name}.csv", text.getvalue().encode(self.rng.choice(["utf-8-sig", "utf-16"])))


def write(plant, writer):
    rng, heading = writer.rng, writer.heading
    orders = [(name, item, units, writer.date(day)) for name, item, units, day in plant.orders]
    total = [("Total", "", sum(order[2] for order in orders), "")] * (rng.random() < 0.3)
    writer.add(
        "orders",
        list(map(heading, ("order", "item", "quantity", "due"))),
        orders + total,
        ordered=True,
        keep_columns=True,
    )
    steps = [(item, *step) for item, own in plant.routings.items() for step in own]
    writer.add_steps("routings", "item", "run", steps, plant.is_flow)

    def indented(item, level, count):
        below = (row for part, n in plant.bom.get(item, {}).items() for row in indented(part, level + 1, n))
        return [(level, item, count), *below]

    if rng.random() < 0.5:
        rows = [row for item in plant.routings for row in indented(item, 0, 1)]
        writer.add("bom", list(map(heading, ("level", "item", "per"))), rows, ordered=True)
    else:
        rows = [(item, *part) for item, own in plant.bom.items() for part in own.items()]
        writer.add("bom", list(map(heading, ("parent", "component", "per"))), rows, ordered=True)
    writer.add("stock", list(map(heading, ("item", "stock"))), plant.stock.items())
    writer.add(
        "receipts", list(map(heading, ("item", "quantity", "arrival"))), [("Motor", 9999, writer.date(plant.motors_at))]
    )


def in_minutes(instance):
    def minutes(time):
        return time and round(time * UNITS[instance.calendar.unit][0], 3)

    def steps(job):
        return tuple(
            (op.options[0].machine, minutes(op.options[0].duration), minutes(op.min_wait)) for op in job.operations
        )

    assert all(len(op.options) == 1 for job in instance.jobs for op in job.operations)
    return Counter(
        (job.id.partition("#")[0], steps(job), minutes(job.release), minutes(job.due)) for job in instance.jobs
    )


def outcome(seed):
    rng = random.Random(seed)
    plant, writer = Plant(rng), Writer(rng)
    expected = plant.expected()
    if rng.random() < 0.7:
        write(plant, writer)
    else:
        jobs = {f"J{k}": steps for k, steps in enumerate(plant.routings.values())}
        writer.add_steps(
            "operations", "job", "duration", [(j, *s) for j, own in jobs.items() for s in own], plant.is_flow
        )
        plant.routings, plant.stock, plant.bom = jobs, {}, {job: {} for job in jobs}
        plant.orders = [("", job, 1, 0) for job in jobs]
        expected = Counter((name[1:], steps, 0, None) for name, steps, *_ in plant.expected())
    writer.save()
    try:
        instance = mlps.read("plant")
    except mlps.InputError:
        return "refused"
    return "same" if in_minutes(instance) == expected else "wrong"


@settings(max_examples=max(2, settings().max_examples // 5))
@given(seeds)
def test_a_disguised_plant_is_never_another(here, seed):
    outcomes = Counter(outcome(30 * seed + k) for k in range(30))
    assert set(outcomes) <= {"same", "refused"} and outcomes["same"] >= 15
