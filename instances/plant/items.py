"""The tables of items, stock and receipts."""

from collections.abc import Callable

from instances.errors import quote
from instances.material.master import Item
from instances.material.routing import without_rows
from instances.pegging import Receipt
from instances.plant.names import spelling_key
from instances.plant.products import Products
from instances.plant.scrap import scrap_factor
from instances.plant.status import CANCELLED, OPEN, with_states
from instances.tables.row import Row
from instances.tables.table import Table

_FACTS: dict[str, Callable[[Row], object]] = {
    "lead time": lambda row: row.lead_time("lead time"),
    "scrap": scrap_factor,
    "family": lambda row: row.text("family"),
    "greatest lot": lambda row: row.number("greatest lot") or None,
}


def read_items(products: Products) -> dict[str, Item]:
    """All that the orders, the bom or the routings name."""
    plant, spellings = products.plant, {spelling_key(name): name for name in products.spellings.values()}
    items = {
        name: Item(
            products.is_made(name), without_rows(products.routings.get(name, {})), products.bom.get(name, []),
            products.descriptions.get(name, {}),
        )
        for name in products.spellings.values()
    }  # fmt: skip
    as_of = row.past_moment("value") if (row := plant.settings.rows.get("as of")) else None
    for table in (*plant.tables("items"), *plant.tables("stock")):
        plant.changeovers.find_family(table, items)
        for item, row, state in _rows(table, items, spellings):
            if state == OPEN:
                _add_facts(item, row, as_of)
    for table in plant.tables("receipts"):
        for item, row, state in _rows(table, items, spellings):
            _add_receipt(item, row, state)
    for item in items.values():
        item.receipts.sort()
    return items


def _rows(table: Table, items: dict[str, Item], spellings: dict[str, str]) -> list[tuple[Item, Row, str]]:
    """Those about items that the plan knows, by whichever column names them."""
    table.prefer("item", items.keys())
    found = []
    for row, state in with_states(table):
        if not any(row.filled(column) for column in table.columns if column != "item"):
            continue
        if (name := row.text("item", required=state == OPEN) or "") in items:
            found.append((items[name], row, state))
        elif state == OPEN and (usual := spellings.get(spelling_key(name))):
            row.fault("item", f"{quote(name)} is spelt {quote(usual)} elsewhere. Use one spelling.")
    if len(table.columns) > 1 and table.rows and not any(row.text("item") in items for row in table):
        table.reading.origin.ignore(table.sheet.title, "none of its items is in the orders, the bom or the routings")
    return found


def _add_facts(item: Item, row: Row, as_of: float | None) -> None:
    """Stock on several rows, as in several stores, adds up. It is as old as the newest of them."""
    if (units := row.number("stock", signed=True)) is not None:
        item.counted = (item.counted or 0) + units
        moments = [item.as_of, row.past_moment("as of") if row.filled("as of") else as_of]
        item.as_of = max((moment for moment in moments if moment is not None), default=None)
    values = ((column, read(row)) for column, read in _FACTS.items() if column in row.table or column == "scrap")
    for column, value in ((column, value) for column, value in values if value is not None):
        if getattr(item, name := column.replace(" ", "_")) not in (None, value):
            row.fault(column, "an earlier row of this item says otherwise.")
        setattr(item, name, value)


def _add_receipt(item: Item, row: Row, state: str) -> None:
    """One that is over only tells a replan what became of it, so its cells may be anything."""
    with row.table.reading.faults.unless(state != OPEN):
        time, units = row.past_moment("arrival", required=True), row.number("quantity", required=True)
        is_net = {"open", "outstanding", "remaining"} & set(row.table.headings["quantity"].core)
        received, name = row.number("received") or 0, str(row.cell("purchase order"))
    left = max(0, (units or 0) - (0 if is_net else received))
    own = item.cancelled if state == CANCELLED else item.receipts if state == OPEN and left else item.received
    own.append(Receipt(time or 0, left or units or 0, name, received))
