"""Read a bill of materials: rows of parent and component, or an indented list with a column of levels."""

import re
from collections import Counter
from collections.abc import Iterator, Set
from itertools import pairwise, zip_longest
from typing import Protocol

from instances.errors import quote
from instances.tables.account import adds_nothing
from instances.tables.content import mostly
from instances.tables.headings import ALSO, heading_of
from instances.tables.row import Row
from instances.tables.table import Table
from planning.erp.items.versions import Versions
from planning.erp.sheets.measures import UNIT, Measures, find_units
from planning.erp.sheets.scrap import scrap_factor
from planning.erp.sheets.selection import out_of_use
from planning.mrp.master import Component

TOP = ""
"""This stands for the product of a list that has no row for it."""

_LEVEL = re.compile(r"[.…_ ]*(?:level|l)? ?(\d{1,4})(?:\.0)?", re.IGNORECASE)
_BARE = (("quantity",), ("product", "quantity"))
_OUTLINE = re.compile(r"\d+(\.\d+)*\.?")


Bom = dict[str, list[Component]]
_Line = tuple[Row, str | None, str | None]
"""A row with its parent and its item."""
_Listing = tuple[Row, list[Component]]
"""One list of an item's components, with the row at which it begins."""


class Reader(Protocol):
    """A reader gives a bill of materials the items' names, units and versions."""

    measures: Measures
    versions: Versions

    def item_in(self, row: Row, column: str) -> str | None: ...


def read_bom(table: Table, reader: Reader, routed: Set[str]) -> Bom:
    """Read each item's components.

    A list with levels repeats a subassembly's components wherever that is used. They count once.
    If it does not begin at level 0, its highest rows are listed under `TOP`.
    """
    _settle_columns(table, routed)
    _take_component_quantity(table)
    _fill_down(table)
    is_indented = "level" in table and ("parent" not in table or _names_only_products(table))
    listings: dict[str, list[_Listing]] = {}
    out = out_of_use(table)
    if not is_indented:
        table.rows = [row for row in table if row not in out]
    lines = _by_level(table, reader) if is_indented else _by_parent(table, reader)
    for row, parent, item in lines:
        if not item:
            continue
        if row not in out:
            _add_line(listings, row, parent, item, reader.measures, is_indented=is_indented)
        if "level" in table:
            listings.setdefault(item, []).append((row, []))
    return {item: parts for item, listed in listings.items() if (parts := _once(item, listed, is_indented))}


def _add_line(
    listings: dict[str, list[_Listing]],
    row: Row,
    parent: str | None,
    item: str,
    measures: Measures,
    *,
    is_indented: bool,
) -> None:
    """Add a component to its parent's latest listing, or to that of `TOP` if it has none and is below level 0."""
    if parent and (component := _component(row, parent, item, measures)):
        _, parts = listings.setdefault(parent, [(row, [])])[-1]
        parts.append(component)
    elif is_indented and str(row.cell("level")).strip(".") != "0" and row.filled("quantity"):
        _, parts = listings.setdefault(TOP, [(row, [])])[-1]
        if component := _component(row, TOP, item, measures):
            parts.append(component)


def _settle_columns(table: Table, routed: Set[str]) -> None:
    """Settle which columns have the component, the level and the quantity.

    A CAD program's "item no." is a running number or an outline, and the item is in another column.
    """
    for column, other in (("parent", "component"), ("component", "parent")):
        if column in table and other in table and table.ranks[column] >= ALSO:
            place = table.columns[column]
            cells = list(map(str, table.cells(place)))
            is_outline = "level" not in table and any("." in cell for cell in cells)
            if all(map(_OUTLINE.fullmatch, cells)) and routed.isdisjoint(cells) and (is_outline or "level" in table):
                table.take("component", table.columns[other], ALSO)
                table.take("level", place if is_outline else table.columns["level"])
                table.repeats.add(place)
                del table.columns["parent"]
    if "quantity" not in table:
        for place in (
            at for at in table.free() if mostly(table.sample(at), "quantity") and not adds_nothing(table, at)
        ):
            table.reading.log.remedies[f"{table.name_of(place)}: it may be the quantity for one of the parent"] = (
                f'If so, put this line into a mapping: {table.key_of(place)} = "quantity". Otherwise write "harmless".'
            )
        table.assume_of_all("there is no quantity, so each component is needed once.")


def _take_component_quantity(table: Table) -> None:
    """Take a plain quantity beside the component's own as how much of the parent the lines are for."""
    is_own = "quantity" in table and len(table.headings["quantity"].words) > 1 and "base quantity" not in table
    bare = [m.place for m in table.rivals("quantity") if heading_of(table.header[m.place]).core in _BARE]
    if is_own and bare and bare[0] < table.columns["component"] < table.columns["quantity"]:
        table.take("base quantity", bare[0])
        table.assume("base quantity", "taken as how much of the parent the lines are for.")
    if "base quantity" in table and UNIT in table and not table.is_mapped(UNIT):
        place = table.columns["base quantity"] + 1
        if table.columns[UNIT] == place and place < table.columns["component"]:
            table.claim("base quantity unit", place, f"unit of {quote(table.header[place - 1])}")
    find_units(table)


def _fill_down(table: Table) -> None:
    """Copy down what holds for a whole bill, where it stands on the first line alone, as Odoo exports it."""
    parents = table.cells(table.columns["parent"]) if "parent" in table and "level" not in table else []
    if "" not in parents or parents[0] == "":
        return
    table.assume("parent", "a row with an empty cell belongs to the one above.")
    heads = ("parent", "base quantity", "base quantity unit", "default", "active", "status", *table.all_of("version"))
    places = {table.columns[column] for column in heads if column in table}
    for above, row in pairwise(table.rows):
        if row.cell("parent") == "" and row.filled("component"):
            cells = enumerate(zip_longest(row.cells, above.cells, fillvalue=""))
            row.cells = [other if cell == "" and at in places else cell for at, (cell, other) in cells]


def _component(row: Row, parent: str, item: str, measures: Measures) -> Component | None:
    quantity = measures.quantity(row, "quantity", item, required=True) if "quantity" in row.table else 1
    quantity = quantity and quantity / measures.bom_base(row, parent)
    return Component(item, quantity, scrap_factor(row) or 1, row.lead_time("lead time")) if quantity else None


def _once(item: str, listings: list[_Listing], is_indented: bool) -> list[Component]:
    """Join an item's listings, counting once those that repeat what came before."""
    components: list[Component] = []
    for row, listed in listings:
        if Counter(listed) == Counter(components):
            continue
        if components and listed and is_indented:
            row.fault("component", f"{quote(item)} has another list above. Give quantities for one of the parent.")
        components += listed
    return components


def _by_parent(table: Table, reader: Reader) -> Iterator[_Line]:
    """Yield the lines of a table with a column of parents. Beside levels, a product may have a row of its own."""

    def is_own(row: Row) -> bool:
        return "level" in table and row.filled("parent") != row.filled("component")

    parents = [None if is_own(row) else reader.item_in(row, "parent") for row in table]
    parents = reader.versions.select(table, parents, "component")
    for row, parent in zip(table.rows, parents, strict=True):
        yield row, parent, reader.item_in(row, "parent" if is_own(row) and row.filled("parent") else "component")


def _names_only_products(table: Table) -> bool:
    """Tell whether the column of parents has the end product on every level, so that only the levels give the tree."""
    rows = [(row, level) for row, level in _levels(table) if row.cell("parent") not in ("", row.cell("component"))]
    parents, components = ({row.cell(column) for row, _ in rows} for column in ("parent", "component"))
    levels = Counter(parent for parent, _ in {(row.cell("parent"), level) for row, level in rows})
    return parents.isdisjoint(components) and max(levels.values(), default=0) > 1


def _levels(table: Table) -> Iterator[tuple[Row, int | None]]:
    """Yield each row's level, read from 2 or "..2", or from an outline: 1, 1.1, 1.1.1, 2."""
    texts = [str(cell).strip() for cell in table.cells(table.columns["level"])]
    is_outline = any(_OUTLINE.fullmatch(text) and not _LEVEL.fullmatch(text) for text in texts)
    for row, text in zip(table.rows, texts, strict=True):
        if is_outline:
            yield row, text.rstrip(".").count(".") + (text != "0") if _OUTLINE.fullmatch(text) else None
        else:
            yield row, int(match[1]) if (match := _LEVEL.fullmatch(text)) else None


def _by_level(table: Table, reader: Reader) -> Iterator[_Line]:
    """Yield the lines of an indented list. A row's parent is the nearest above it that is one level higher."""
    path: list[tuple[int, str | None]] = []
    top = min((level for _, level in _levels(table) if level is not None), default=0)
    for row, level in _levels(table):
        item = reader.item_in(row, "component")
        product = reader.item_in(row, "parent") if row.filled("parent") else None
        if level is None:
            row.fault("level", f"{quote(row.cell('level'))} is not a level, such as 2 or 1.3.")
            continue
        while path and path[-1][0] >= level:
            path.pop()
        if level > (path[-1][0] + 1 if path else top):
            row.fault("level", f"no row of level {level - 1} stands above it. Are the rows still in their order?")
        if path:
            _, parent = path[-1]
        else:
            parent = product if product != item else None
        yield row, parent, item
        path.append((level, item))
