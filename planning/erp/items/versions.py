"""Choose which of an item's routings, or bills of materials, counts: the one asked for, or else the default."""

from collections.abc import Iterator, Mapping, Sequence
from typing import TypeVar

from more_itertools import map_reduce

from instances.errors import quote, quote_some
from instances.tables.headings import ALSO, Heading
from instances.tables.mapping import REMEDY
from instances.tables.row import Row, is_ticked
from instances.tables.table import Table
from planning.erp.sheets.status import is_open

T = TypeVar("T")
Version = tuple[str, ...]
"""A row's cells in the columns of versions. A row that has none belongs to all."""


class Versions:
    """This knows which versions of each item are asked for, and selects the rows of routings and bills by that."""

    def __init__(self, asking: Sequence[Table] = ()) -> None:
        """`asking` are the tables whose rows may name a version of their item: the items, and then the orders."""
        rows = [row for table in asking if "version" in table for row in table]
        self._askers = map_reduce(filter(_version, rows), lambda row: str(row.cell("item")))
        orders = (row for row in reversed(rows) if "quantity" in row.table and is_open(row))
        self._unspecific = {str(row.cell("item")): row for row in orders if not _version(row)}
        """By item, an open order that names no version."""
        self.variants: dict[str, str] = {}
        """Where orders ask for several versions of an item, each further one is an item ITEM (VERSION)."""
        self._names: dict[Row, str] = {}

    def item_of(self, row: Row, item: str) -> str:
        """Give the item that an order's row asks for, which may be a variant."""
        return self._names.get(row, item)

    def select(self, table: Table, owners: Sequence[str | None], line: str) -> list[str | None]:
        """Keep the rows of the versions that count, and give their owners. `line` tells a version's rows apart."""
        if "version" not in table:
            table.set_aside("default", "no column names a version, so all rows were used")
            return list(owners)
        rows = map_reduce(table.rows, dict(zip(table.rows, owners, strict=True)).get)
        wanted = {owner: self._wanted(table, owner, its_rows, line) for owner, its_rows in rows.items() if owner}
        kept = [
            (row, name)
            for row, owner in zip(table.rows, owners, strict=True)
            for name, version in wanted.get(owner or "", {owner: ()}).items()
            if not version or _version(row) in (version, ())
        ]
        table.rows = [row for row, _ in kept]
        return [name for _, name in kept]

    def by_item(self, by_owner: dict[str, T]) -> dict[str, T]:
        """Pass routings or bills that go by their own numbers to the items that name those."""
        pointed = set()
        for item, askers in self._askers.items():
            keys = {row: key for row in askers for key in _version(row) if key in by_owner and key != item}
            if item in by_owner:
                continue
            for row, key in keys.items():
                is_first = key == next(iter(keys.values()))
                by_owner[item if is_first else self._variant(row, item)] = by_owner[key]
                pointed.add(key)
        by_owner = self.for_variants(by_owner)
        return {name: entry for name, entry in by_owner.items() if name not in pointed or name in self._askers}

    def for_variants(self, by_item: dict[str, T]) -> dict[str, T]:
        """Give a variant that differs only in its bill the item's routing, and the other way round."""
        missing = {name: item for name, item in self.variants.items() if name not in by_item and item in by_item}
        return by_item | {name: by_item[item] for name, item in missing.items()}

    def _wanted(self, table: Table, owner: str, rows: list[Row], line: str) -> Mapping[str | None, Version]:
        """Choose the version of an item, and of each of its variants. An empty version stands for all rows."""
        versions = list(dict.fromkeys(filter(None, map(_version, rows))))
        askers = self._askers.get(owner, ())
        if len(versions) < 2:
            if versions and any(_lacks(row, table, versions) for row in askers):
                guess = f"{table.sheet.title} has another version of {quote(owner)} than is asked for, which was used."
                table.reading.log.assume(guess)
            return {owner: ()}
        asked = {row: version for row in askers if (version := _asked(row, table, versions))}
        defaults = list(dict.fromkeys(_version(row) for row in rows if is_ticked(row, "default")))
        if not (asked or defaults or _are_versions(table, rows, line)):
            return {owner: ()}
        usual = self._usual(owner, rows, versions, asked, defaults)
        wanted: dict[str | None, Version] = {owner: usual or versions[0]}
        for row, version in asked.items():
            if "quantity" not in row.table:
                wanted[owner] = usual = version
            elif version != usual or row in self._names:
                wanted[self._variant(row, owner)] = version
        return wanted

    def _usual(
        self, owner: str, rows: list[Row], versions: list[Version], asked: dict[Row, Version], defaults: list[Version]
    ) -> Version | None:
        """Take the one default, or else the first version asked for. It is a fault if that leaves a choice open."""
        usual = defaults[0] if len(defaults) == 1 else next(iter(asked.values()), None)
        if usual is None:
            names = quote_some(" ".join(version) for version in versions)
            remedy = f"Name one in the orders, tick one as the default, or keep only its rows. {REMEDY}"
            other = next(row for row in rows if _version(row) == versions[1])
            other.fault("version", f"{quote(owner)} has several: {names}. {remedy}")
        elif len(defaults) != 1 and owner in self._unspecific and all("quantity" in row.table for row in asked):
            self._unspecific[owner].fault("version", f"{quote(owner)} has several, and none is the default. Name one.")
        return usual

    def _variant(self, row: Row, item: str) -> str:
        """Name and record the item ITEM (VERSION) that a row asks for."""
        name = self._names.setdefault(row, f"{item} ({' '.join(_version(row))})")
        self.variants[name] = item
        return name


def _version(row: Row) -> Version:
    return tuple(text for _, text in _cells(row))


def _cells(row: Row) -> Iterator[tuple[Heading, str]]:
    columns = filter(row.filled, row.table.all_of("version"))
    return ((row.table.headings[column], row.text(column) or "") for column in columns)


def _alike(row: Row, table: Table) -> set[str]:
    """Give the row's versions whose heading is that of the table's column, as a row may name a bill and a routing."""
    cores = {table.headings[column].core for column in table.all_of("version")}
    return {text for heading, text in _cells(row) if heading.core in cores}


def _lacks(row: Row, table: Table, versions: list[Version]) -> bool:
    """Tell whether an open row asks for a version that the table lacks.

    An order that is over may name a version that is no longer in force.
    """
    return bool(alike := _alike(row, table)) and all(map(alike.isdisjoint, versions)) and is_open(row)


def _asked(row: Row, table: Table, versions: list[Version]) -> Version | None:
    """Find the version that best matches what a row asks for, or None if no single one does."""
    scores = [len((_alike(row, table) or set(_version(row))) & set(version)) for version in versions]
    if _lacks(row, table, versions):
        names = quote_some(" ".join(version) for version in versions)
        row.fault("version", f"{table.sheet.title} has only {names} for {quote(row.cell('item'))}.")
    return versions[scores.index(max(scores))] if max(scores) and scores.count(max(scores)) == 1 else None


def _are_versions(table: Table, rows: list[Row], line: str) -> bool:
    """Tell whether the column has versions, and not the revision of each component, or an id for each row."""
    lines = {(row.cell(line), _version(row)) for row in rows} if line in table else set()
    if len({name for name, _ in lines}) < len(lines):
        return True
    if table.ranks["version"] >= ALSO:
        return len(set(map(_version, rows))) < len(rows)
    return line != "component" or table.headings["version"].core not in (("rev",), ("revision",))
