"""A bill of materials: rows of parent and component, or an indented list with a column of levels."""

import re
from collections import Counter
from collections.abc import Callable, Iterator, Set

from instances.errors import quote
from instances.material.master import Component
from instances.plant.scrap import scrap_factor
from instances.tables.headings import ALSO, heading_of
from instances.tables.row import Row
from instances.tables.table import Table

TOP = ""
"""Stands for the product of a list that has no row for it."""

_LEVEL = re.compile(r"[.…_ ]*(?:level|l)? ?(\d{1,4})(?:\.0)?", re.IGNORECASE)
_OUTLINE = re.compile(r"\d+(\.\d+)*\.?")


Bom = dict[str, list[Component]]
ItemIn = Callable[[Row, str], str | None]
_Line = tuple[Row, str | None, str | None]
"""A row with its parent and its item."""


def read_bom(table: Table, item_in: ItemIn, routed: Set[str]) -> Bom:
    """A list with levels repeats a subassembly's components wherever that is used. They count once.

    If it does not begin at level 0, its highest rows are listed under `TOP`.
    """
    _settle_columns(table, routed)
    _check_versions(table)
    is_indented = "level" in table and ("parent" not in table or _names_only_products(table))
    listings: dict[str, list[tuple[Row, list[Component]]]] = {}
    for row, parent, item in (_by_level if is_indented else _by_parent)(table, item_in):
        if parent and item and (component := _component(row, item)):
            listings.setdefault(parent, [(row, [])])[-1][1].append(component)
        elif item and is_indented and str(row.cell("level")).strip(".") != "0" and row.filled("quantity"):
            listings.setdefault(TOP, [(row, [])])[-1][1].extend(filter(None, [_component(row, item)]))
        if item and "level" in table:
            listings.setdefault(item, []).append((row, []))
    return {item: own for item, listed in listings.items() if (own := _once(item, listed, is_indented))}


def _settle_columns(table: Table, routed: Set[str]) -> None:
    """A CAD program's "item no." is a running number or an outline, and the item is in another column."""
    for column, other in (("parent", "component"), ("component", "parent")):
        if column in table and other in table and table.ranks[column] >= ALSO:
            cells = list(map(str, table.cells(place := table.columns[column])))
            is_outline = "level" not in table and any("." in cell for cell in cells)
            if all(map(_OUTLINE.fullmatch, cells)) and routed.isdisjoint(cells) and (is_outline or "level" in table):
                table.take("component", table.columns[other], ALSO)
                table.take("level", place if is_outline else table.columns["level"])
                table.repeats.add(place)
                del table.columns["parent"]
    if "quantity" not in table:
        for place in (at for at in table.free() if "quantity" in heading_of(table.header[at]).words):
            raise table.refuse(f'is {quote(table.header[place])} for one of the parent? Then head it "quantity".')
        table.reading.origin.assume(f"{table.sheet.title}: there is no quantity, so each component is needed once.")


def _check_versions(table: Table) -> None:
    versions: dict[tuple[object, object], object] = {}
    for row in table if "version" in table and "parent" in table else ():
        if versions.setdefault((row.cell("parent"), row.cell("component")), row.cell("version")) != row.cell("version"):
            row.fault("version", "the line has several. Delete the rows of all but one, or --ignore the column.")


def _component(row: Row, item: str) -> Component | None:
    quantity = row.number("quantity", required=True) if "quantity" in row.table else 1
    quantity = quantity and quantity / (row.number("base quantity") or 1)
    return Component(item, quantity, scrap_factor(row) or 1, row.lead_time("lead time")) if quantity else None


def _once(item: str, listings: list[tuple[Row, list[Component]]], is_indented: bool) -> list[Component]:
    found: list[Component] = []
    for row, own in listings:
        if Counter(own) == Counter(found):
            continue
        if found and own and is_indented:
            row.fault("component", f"{quote(item)} has another list above. Give quantities for one of the parent.")
        found += own
    return found


def _by_parent(table: Table, item_in: ItemIn) -> Iterator[_Line]:
    """Beside levels, a product may have a row of its own."""
    for row in table:
        if "level" in table and row.filled("parent") != row.filled("component"):
            yield row, None, item_in(row, "parent" if row.filled("parent") else "component")
        else:
            yield row, item_in(row, "parent"), item_in(row, "component")


def _names_only_products(table: Table) -> bool:
    """Whether the column of parents has the end product on every level, so that only the levels give the tree."""
    rows = [(row, level) for row, level in _levels(table) if row.cell("parent") not in ("", row.cell("component"))]
    parents, components = ({row.cell(column) for row, _ in rows} for column in ("parent", "component"))
    levels = Counter(parent for parent, _ in {(row.cell("parent"), level) for row, level in rows})
    return parents.isdisjoint(components) and max(levels.values(), default=0) > 1


def _levels(table: Table) -> Iterator[tuple[Row, int | None]]:
    """From 2 or "..2", or from an outline: 1, 1.1, 1.1.1, 2."""
    texts = [str(cell).strip() for cell in table.cells(table.columns["level"])]
    is_outline = any(_OUTLINE.fullmatch(text) and not _LEVEL.fullmatch(text) for text in texts)
    for row, text in zip(table.rows, texts, strict=True):
        if is_outline:
            yield row, text.rstrip(".").count(".") + (text != "0") if _OUTLINE.fullmatch(text) else None
        else:
            yield row, int(found[1]) if (found := _LEVEL.fullmatch(text)) else None


def _by_level(table: Table, item_in: ItemIn) -> Iterator[_Line]:
    """A row's parent is the nearest above it that is one level higher."""
    path: list[tuple[int, str | None]] = []
    top = min((level for _, level in _levels(table) if level is not None), default=0)
    for row, level in _levels(table):
        item, product = item_in(row, "component"), item_in(row, "parent") if row.filled("parent") else None
        if level is None:
            row.fault("level", f"{quote(row.cell('level'))} is not a level, such as 2 or 1.3.")
            continue
        while path and path[-1][0] >= level:
            path.pop()
        if level > (path[-1][0] + 1 if path else top):
            row.fault("level", f"no row of level {level - 1} stands above it. Are the rows still in their order?")
        yield row, path[-1][1] if path else product if product != item else None, item
        path.append((level, item))
