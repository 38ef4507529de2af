"""An ERP's orders, bill of materials and routings, exploded into jobs."""

import math
from collections import Counter
from dataclasses import replace
from typing import NamedTuple

from instances import limits
from instances.errors import InputError, located, name_cycle, note, quote
from instances.formats import plant
from instances.formats import steps as step_columns
from instances.formats.names import spelling_key
from instances.formats.steps import Step, Steps, to_operations
from instances.model import Instance, Job
from instances.ordering import CycleError, topological_order
from instances.tables.table import Row
from instances.text.source import Source
from instances.times import as_number, tidy


class _Order(NamedTuple):
    name: str
    item: str
    quantity: float
    release: float
    due: float | None
    weight: float


class _Way(NamedTuple):
    """A row of the routings."""

    machine: str | None
    needs: dict[str, int]
    setup: float
    run: float
    batch_size: float | None
    transfer_batch: float | None

    def run_time(self, units: float) -> float:
        return self.run * (math.ceil(round(units / self.batch_size, 9)) if self.batch_size else units)


def _for_lot(routing: Steps, units: float, family: str | None) -> Steps:
    """A transfer batch of b lets the next step start when b units are done, as long as it never runs dry."""
    steps, overlap, last_run = Steps(), 0.0, 0.0
    for label in sorted(routing):
        ways = [_Way(*way) for way in routing[label].options]
        rules, run = ({"family": family} if family else {}) | routing[label].rules, min(w.run_time(units) for w in ways)
        if overlap and (ahead := tidy(overlap * min(run, last_run))):
            rules["min_wait"] = routing[label].rules.get("min_wait", 0) - ahead
        options = [(way.machine, way.setup + way.run_time(units), way.needs or None) for way in ways]
        steps[label] = replace(routing[label], options=options, rules=rules)
        batch = max((way.transfer_batch for way in ways if way.transfer_batch), default=units)
        overlap, last_run = 1 - batch / units if batch < units else 0, run
    return steps


def confidence(source: Source) -> float:
    if not (source.is_folder or source.is_workbook):
        return 0
    return 0.9 * bool({"orders", "routings"} & set(plant.sheets_by_kind(source)))


def read(source: Source) -> Instance:
    tables = plant.Plant(source)
    for kind in ("orders", "routings"):
        if kind not in tables.sheets:
            raise InputError(f'there is no "{kind}" table.')
    products = _Products(tables)
    orders = [order for row in tables.rows("orders") if (order := products.order(row))]
    products.check_spellings()
    if tables.faults.count:
        return tables.instance([], products.machines)  # adds the faults of the last table, and raises all
    operations, jobs = products.sizes()
    limits.check_count(sum(operations[order.item] for order in orders))
    limits.check_count(sum(jobs[order.item] for order in orders), "jobs")
    if "bom" not in tables.sheets:
        note('there is no "bom" table, so no item has components.')
    if bought := [item for item in operations if not products.is_made(item)]:
        note(f"bought in, having no routing and no components: {', '.join(map(quote, bought[:12]))}.")
    for (name, item), lines in Counter(order[:2] for order in orders).most_common(3):
        if lines > 1:
            note(f"order {quote(name)} has {quote(item)} on {lines} lines, which only their order tells apart.")
    taken: Counter[str] = Counter()
    return tables.instance([job for order in orders for job in products.explode(order, taken)], products.machines)


class _Products:
    """What each item is made of, and how."""

    def __init__(self, tables: plant.Plant) -> None:
        self.tables = tables
        self.routing: dict[str, Steps] = {}
        """Here each option is a `_Way`."""
        self.components: dict[str, list[tuple[str, float]]] = {}
        self.machines: set[str | None] = set()
        self._spelling: dict[str, str] = {}
        for row in tables.rows("routings"):
            self._add_step(row)
        for routing in self.routing.values():
            step_columns.check_rules(routing)
        for row in tables.rows("bom"):
            parent, component = self._item(row, "parent"), self._item(row, "component")
            quantity = row.number("quantity", required=True)
            if parent and component and quantity:
                self.components.setdefault(parent, []).append((component, quantity))

    def is_made(self, item: str) -> bool:
        return item in self.routing or item in self.components

    def order(self, row: Row) -> _Order | None:
        name, item = row.text("order", required=True), self._item(row, "item")
        quantity, weight = row.number("quantity", required=True), row.number("weight")
        release, due = row.moment("release"), row.moment("due", end=True)
        if item and not self.is_made(item) and all(item != c for cs in self.components.values() for c, _ in cs):
            hint = self.tables.faults.suggest(item, [*self.routing, *self.components])
            row.fault("item", f"{quote(item)} is in neither the routings nor the bom.{hint}")
        if not (name and item and quantity):
            return None
        return _Order(name, item, quantity, release or 0, due, 1 if weight is None else weight)

    def check_spellings(self) -> None:
        """An item with no routing whose name is nearly that of one with: "Pumps", or 7 for 007."""
        if not self.routing:
            self.tables.faults.add(f"{self.tables.sheets['routings'].place}: there are no steps.")
        routed = {spelling_key(item): item for item in self.routing}
        for item in self._spelling.values():
            if item not in self.routing and (twin := routed.get(spelling_key(item))):
                self.tables.faults.add(f"item {quote(item)} has no routing. Is it meant to be {quote(twin)}?")

    def sizes(self) -> tuple[Counter[str], Counter[str]]:
        """The operations and jobs in each item's tree, counted without exploding it."""
        items = list(self._spelling.values())
        index = {item: i for i, item in enumerate(items)}
        try:
            order = topological_order([[index[c] for c, _ in self.components.get(item, ())] for item in items])
        except CycleError as cycle:
            names = name_cycle([items[i] for i in cycle.nodes])
            raise InputError(f"{self.tables.sheets['bom'].place}: an item contains itself: {names}.") from None
        operations, jobs = Counter[str](), Counter[str]()
        for item in (items[i] for i in order):
            parts = [part for part, _ in self.components.get(item, ()) if self.is_made(part)]
            operations[item] = min(2**40, len(self.routing.get(item, ())) + sum(operations[p] for p in parts))
            jobs[item] = min(2**40, 1 + sum(jobs[part] for part in parts))
        return operations, jobs

    def explode(self, order: _Order, taken: Counter[str]) -> list[Job]:
        """Jobs are named ORDER/ITEM, with #2, #3 ... where an order needs an item in several places."""
        jobs: list[Job] = []
        pending: list[tuple[str, float, str | None]] = [(order.item, order.quantity, None)]
        while pending:
            item, units, parent = pending.pop()
            name = f"{order.name}/{item}"
            taken[name] += 1
            name += f"#{taken[name]}" * (taken[name] > 1)
            with located(f"job {quote(name)}"):
                as_number(units, "the number of units")
                steps = _for_lot(self.routing.get(item, {}), units, item if self.tables.has_changeovers else None)
                due, weight = (order.due, order.weight) if parent is None else (None, 1)
                jobs.append(Job(name, to_operations(steps), parent, (), order.release, due, weight))
            parts = reversed(self.components.get(item, ()))
            pending += [(part, units * quantity, name) for part, quantity in parts if self.is_made(part)]
        return jobs

    def _item(self, row: Row, column: str) -> str | None:
        """Two spellings of one item would silently make the second a bought-in part."""
        item = row.text(column, required=True)
        if item is None:
            return None
        usual = self._spelling.setdefault(item.casefold(), item)
        if usual != item:
            row.fault(column, f"{quote(item)} is spelt {quote(usual)} elsewhere. Use one spelling.")
        return usual

    def _add_step(self, row: Row) -> None:
        item, step, machine = self._item(row, "item"), plant.step_number(row), row.text("machine")
        setup, run = row.number("setup"), row.number("run", required=row.cell("setup") == "")
        listed = self.tables.counts
        if machine is not None and listed and machine not in listed:
            hint = self.tables.faults.suggest(machine, listed)
            row.fault("machine", f"{quote(machine)} is not among the work centres.{hint}")
        if item is not None and step is not None:
            needs = step_columns.needs_of(row)
            self.machines |= {machine, *needs}
            draft = self.routing.setdefault(item, {}).setdefault(round(step, 6), Step(row))
            draft.options.append(
                _Way(machine, needs, setup or 0, run or 0, row.number("batch size"), row.number("transfer batch"))
            )
            draft.add_rules(row)
