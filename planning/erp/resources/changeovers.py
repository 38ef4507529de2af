"""Read changeovers from rows of machine, from, to and duration, or from a matrix, from its rows to its columns."""

from collections.abc import Collection, Iterator, Mapping
from itertools import filterfalse, product
from typing import Any, NamedTuple

from instances.errors import quote, quote_some
from instances.model.job import Job
from instances.model.machine import Setup
from instances.tables import vocabulary
from instances.tables.book import titles_in
from instances.tables.headings import heading_of
from instances.tables.row import Row
from instances.tables.table import Table
from instances.text import limits
from planning.erp.resources.machines import MachineReader
from planning.erp.sheets.names import spelling_key

_SetupTimes = dict[str | None, dict[tuple[str | None, str], float]]
"""The times of changeovers, by machine (None for all) and by the families before and after."""


class _Entry(NamedTuple):
    """An entry is a pair of names in a table of changeovers or transport, with where its time stands."""

    row: Row
    before: str | None
    after: str
    column: str
    """The column of its duration."""


class Changeovers:
    """This reads the tables of changeovers, and gives each machine its setups."""

    def __init__(self, tables: list[Table]) -> None:
        self.entries = {table: list(entries_in(table, "changeover")) for table in tables}
        self.families = {name for entries in self.entries.values() for name in _families_in(entries)}
        self.of_items: set[str] = set()
        """The steps of items may be of these families, even if no job is as yet."""

    def find_family(self, table: Table, owners: Collection[str]) -> None:
        """Take the column that the changeovers go by as the family, if they go by neither jobs nor families.

        It is the column that has their names, such as a colour.
        """
        if not self.families or "family" in table or not self.families.isdisjoint(owners):
            return
        places = [*table.free(), *(table.columns[column] for column in ("item", "order") if column in table)]
        shared = {place: self.families.intersection(map(str, table.cells(place))) for place in places}
        if named := [place for place in places if 2 * len(shared[place]) >= len(set(table.cells(place)) - {""}) > 0]:
            table.take("family", max(named, key=lambda place: len(shared[place])))
            table.assume("family", "taken as what the changeovers go by.")

    def by_machine(
        self, jobs: list[Job], known: set[str], needed: set[str], machines: MachineReader
    ) -> dict[str, list[Setup]]:
        """Give each machine's setups.

        A blank `from` is before a unit's first operation. A blank machine is each without such a row.
        """
        if not self.families:
            return {}
        families = {op.family or job.id for job in jobs for op in job.operations} | self.of_items
        times = self._times(families, known, machines)
        if shared := times.pop(None, None):
            for name in sorted(known - needed):
                if machines.counts.get(name, 1):
                    times[name] = shared | times.get(name, {})
        is_literal = any(table.reading.ours for table in self.entries)
        wild = set() if is_literal else set(filter(_is_any, self.families - families))
        return {name: _setups(pairs, families, wild) for name, pairs in times.items() if name}

    def _times(self, families: set[str], known: set[str], machines: MachineReader) -> _SetupTimes:
        """Read the times of all tables that name any of the steps' `families`."""
        spellings = {spelling_key(family): family for family in families}
        times: _SetupTimes = {}
        for table, entries in self.entries.items():
            named = set(filterfalse(_is_any, _families_in(entries)))
            if named and not table.reading.ours and spellings.keys().isdisjoint(map(spelling_key, named)):
                why = f"no step is of any family named there, such as {quote_some(sorted(named), 2)}"
                table.reading.log.ignore(table.sheet.title, why)
                continue
            table_machine = _machine_of(table, known)
            for entry in entries:
                _check_families(entry, families, spellings)
                name = entry.row.text("machine") or table_machine
                members = [name] if name in known else machines.groups.get(name, [name])
                for member in members:
                    _add(entry, member, times, known, machines.counts)
        return times


def _is_any(name: str) -> bool:
    return name.casefold() in vocabulary.words("any")


def _setups(times: dict[tuple[str | None, str], float], families: set[str], wild: set[str]) -> list[Setup]:
    """List a machine's setups. A `wild` name stands for any other family, and gives way to a row that names more."""
    spelt: dict[tuple[str | None, str], float] = {}
    for pair in sorted(times, key=lambda pair: (-sum(map(wild.__contains__, pair)), bool(wild) and times[pair])):
        sides: list[Any] = [sorted(families) if name in wild else [name] for name in pair]
        limits.check_count(len(sides[0]) * len(sides[1]), "changeovers")
        spelt |= {one: times[pair] for one in product(*sides) if one == pair or one[0] != one[1]}
    return [Setup(*pair, time) for pair, time in spelt.items()]


def _families_in(entries: list[_Entry]) -> set[str]:
    return {name for entry in entries for name in (entry.before, entry.after) if name}


def entries_in(table: Table, column: str) -> Iterator[_Entry]:
    """Yield the entries of rows whose time is in this column, or those of a matrix."""
    return _rows(table, column) if "to" in table else _matrix(table, column)


def _rows(table: Table, column: str) -> Iterator[_Entry]:
    for row in table:
        if after := row.text("to", required=True):
            yield _Entry(row, row.text("from") if row.filled("from") or table.reading.ours else None, after, column)


def _matrix(table: Table, kind: str) -> Iterator[_Entry]:
    names = {str(cell) for cell in table.header} - {""}
    first = max((0, 1), key=lambda place: len(names.intersection(map(str, table.sample(place)))))
    table.claim("from", first, "from")
    if first and "machine" not in table:
        table.claim("machine", 0, "machine")
    unit = heading_of(table.header[first]).time_unit or heading_of(table.sheet.name).time_unit
    for place in (place for place in table.free() if place > first):
        column = f"duration#{place}"
        table.claim(column, place, f"{kind} to it")
        table.headings[column] = heading_of(f"({unit})")
        for row in (row for row in table if row.filled(column)):
            yield _Entry(row, row.text("from", required=True), row.as_text(table.header[place]), column)


def _machine_of(table: Table, known: Collection[str]) -> str | None:
    """Find a machine that the table's name or corner names, as "changeovers Booth" does."""
    texts = [
        f" {' '.join(vocabulary.split(text))} "
        for text in (table.sheet.name, table.header[0] if "to" not in table else "")
    ]
    named = [name for name in known if any(f" {' '.join(vocabulary.split(name))} " in text for text in texts)]
    named = [name for name in named if "changeovers" not in titles_in(name)]
    return max(named, key=len, default=None)


def _check_families(entry: _Entry, families: set[str], spellings: dict[str, str]) -> None:
    for column, family in (("from", entry.before), ("to", entry.after)):
        if family and family not in families and (twin := spellings.get(spelling_key(family))):
            entry.row.fault(column, f"{quote(family)} is spelt {quote(twin)} elsewhere. Use one spelling.")


def _add(
    entry: _Entry,
    name: str | None,
    times: _SetupTimes,
    known: set[str],
    counts: Mapping[str, int | None],
) -> None:
    """Record an entry's time for one machine, or for all if it names none."""
    row = entry.row
    reading = row.table.reading
    duration = row.duration(entry.column, required=True)
    if name is not None and name not in known and _is_any(name):
        name = None
    if name is not None and name not in known:
        hint = reading.faults.suggest(name, known)
        if spelling_key(name) in map(spelling_key, known):
            row.fault("machine", f"there is no machine {quote(name)}.{hint}")
        else:
            reading.log.ignore(f"{row.table.sheet.title}, machine {quote(name)}", f"no step uses it.{hint}".rstrip("."))
    elif name is not None and counts.get(name, 1) is None:
        row.fault("machine", f"{quote(name)} is unlimited, but setups need a count of units.")
    elif duration is not None:
        earlier = times.setdefault(name, {}).setdefault((entry.before, entry.after), duration)
        if earlier != duration:
            row.fault(entry.column, "an earlier row gives this changeover another time.")
