"""From orders to jobs: each is netted against the material there is, and exploded through the bill of materials."""

import math
from collections import Counter
from collections.abc import Iterator
from typing import NamedTuple

from instances import limits
from instances.errors import located, note, quote, quote_some
from instances.model import Job
from instances.origin import Paper
from instances.plant.material import Material
from instances.plant.plant import Plant
from instances.plant.products import Products
from instances.plant.routing import lot_sizes, to_operations, units_begun
from instances.plant.status import open_rows
from instances.tables.table import Table
from instances.times import as_number, tidy


class _Order(NamedTuple):
    name: str
    item: str
    quantity: float
    release: float
    due: float | None
    deadline: float | None
    weight: float
    family: str | None


class _Lot(NamedTuple):
    item: str
    units: float
    """0 for an order that needs no work, or that is made in several lots."""
    parent: int | None
    """Its place among the order's lots."""
    release: float


def explode(plant: Plant, products: Products) -> list[Job]:
    (table,) = plant.tables("orders")
    orders = list(_orders(table, products))
    products.fit_bom({order.item for order in orders})
    products.check_spellings()
    material = Material(plant, products.spellings.values())
    if plant.faults.count:
        return []
    operations, jobs = products.sizes()
    limits.check_count(sum(operations[order.item] for order in orders))
    limits.check_count(sum(jobs[order.item] for order in orders), "jobs")
    _notes(plant, products, orders)
    by_due = sorted(range(len(orders)), key=lambda k: math.inf if orders[k].due is None else orders[k].due or 0)
    lots = {k: _lots(orders[k], products, material) for k in by_due}
    made = [item for item in operations if products.is_made(item)]
    with_lead_time = {part.item for own in products.bom.values() for part in own if part.lead_time}
    material.report(dict.fromkeys(made), dict.fromkeys(order.item for order in orders), with_lead_time)
    taken: Counter[str] = Counter()
    return [job for k, order in enumerate(orders) for job in _jobs(order, lots[k], products, material, taken)]


def _orders(table: Table, products: Products) -> Iterator[_Order]:
    """Without a column of names, they are numbered."""
    components = {part.item for own in products.bom.values() for part in own}
    if not any("family" in step.rules for routing in products.routings.values() for step in routing.values()):
        products.plant.changeovers.find_family(table, products.routings)
    table.prefer("item", {*products.routings, *products.bom})
    for number, row in enumerate(open_rows(table), 1):
        name, item = (
            row.text("order", required=True) if "order" in table else str(number),
            products.item_in(row, "item"),
        )
        quantity, weight = row.number("quantity", required=True), row.number("weight")
        release, due = row.moment("release"), row.moment("due", end=True)
        if item and not products.is_made(item) and item not in components:
            hint = table.faults.suggest(item, [*products.routings, *products.bom])
            row.fault("item", f"{quote(item)} is in neither the routings nor the bom.{hint}")
        if name and item and quantity:
            yield _Order(
                name,
                item,
                quantity,
                release or 0,
                due,
                row.moment("deadline", end=True),
                1 if weight is None else weight,
                row.text("family"),
            )


def _notes(plant: Plant, products: Products, orders: list[_Order]) -> None:
    if "bom" not in plant.sheets:
        note('there is no "bom" table, so no item has components.')
    if bought := [item for item in products.spellings.values() if not products.is_made(item)]:
        note(f"bought in, having no routing and no components: {quote_some(bought, 12)}.")
    for (name, item), lines in Counter(order[:2] for order in orders).most_common(3):
        if lines > 1:
            note(f"order {quote(name)} has {quote(item)} on {lines} lines, which only their order tells apart.")


def _lots(order: _Order, products: Products, material: Material) -> list[_Lot]:
    """What must be made for it, each lot before those of its components."""
    if not products.is_made(order.item):
        return [_Lot(order.item, 0, None, max(order.release, material.buy(order.item, order.quantity)))]
    lots, scrap, greatest = list[_Lot](), material.facts["scrap"], material.facts["greatest lot"]
    missing, _ = material.draw(order.item, order.quantity, receipts=False)
    pending: list[tuple[str, float, int | None, bool]] = [(order.item, missing, None, False)]
    while pending:
        item, units, parent, is_split = pending.pop()
        with located(f"order {quote(order.name)}, item {quote(item)}"):
            units = as_number(units * (1 if is_split else scrap.get(item, 1)), "the number of units")
            sizes = [units] if is_split else lot_sizes(products.routings.get(item, {}), units, greatest.get(item))
            limits.check_count(len(lots) + len(sizes), "jobs")
        if sizes[1:]:
            lots += [_Lot(item, 0, None, order.release)] * (parent is None)
            pending += [(item, size, parent or 0, True) for size in reversed(sizes)]
            continue
        begun, ready, parts = units_begun(products.routings.get(item, {}), units)[0], order.release, []
        for part in products.bom.get(item, ()) if units else ():
            needed = begun * part.quantity * part.scrap
            if products.is_made(part.item):
                missing, there = material.draw(part.item, needed)
                parts += [(part.item, missing, len(lots), False)] * bool(missing)
            else:
                there = material.buy(part.item, needed * scrap.get(part.item, 1), part.lead_time)
            ready = max(ready, there)
        lots.append(_Lot(item, units, parent, ready))
        pending += reversed(parts)
    return lots


def _jobs(order: _Order, lots: list[_Lot], products: Products, material: Material, taken: Counter[str]) -> list[Job]:
    """Jobs are named ORDER/ITEM, with #2, #3 ... where an order needs an item in several places or lots."""
    jobs: list[Job] = []
    for item, units, parent, release in lots:
        name = f"{order.name}/{item}"
        taken[name] += 1
        name += f"#{taken[name]}" * (taken[name] > 1)
        family: str | None = material.facts["family"].get(item) or order.family or item
        family = family if products.plant.changeovers.families else None
        with located(f"job {quote(name)}"):
            operations = to_operations(products.routings.get(item, {}), units, family) if units else []
            above, due, weight = (None, order.due, order.weight) if parent is None else (jobs[parent].id, None, 1)
            jobs.append(
                Job(name, operations, above, (), release, due, weight, order.deadline if parent is None else None)
            )
        products.plant.reading.origin.papers[name] = Paper(item, tidy(units), products.descriptions.get(item, {}))
    return jobs
