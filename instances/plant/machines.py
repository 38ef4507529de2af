"""The tables of machines and tools: how many there are of each, how fast they work, and in which shifts."""

import re
from collections.abc import Collection

from instances.calendar import Shift
from instances.errors import quote
from instances.plant.hours import Hours
from instances.tables import content, vocabulary
from instances.tables.row import Row
from instances.tables.sheets import Sheet
from instances.tables.table import Table

_MOST_AS_CAPACITY = 20
"""A "capacity" above this is more likely hours or pieces than machines."""


class Machines:
    def __init__(self, tables: list[Table], tools: list[Table], hours: Hours, steps: Sheet) -> None:
        """Of `tools`, only those count that the steps mention."""
        self.counts: dict[str, int | None] = {}
        """None stands for unlimited."""
        self.efficiency: dict[str | None, float] = {}
        self.groups: dict[str | None, list[str]] = {}
        self.shifts: dict[str, list[Shift]] = {}
        self.batches: dict[str, float] = {}
        self._rows: dict[str, Row] = {}
        mentioned = _names_in(steps) if tables or tools else set()
        for table in (*tables, *tools):
            _settle_names(table, mentioned)
            _settle_count(table)
            for row in table:
                if table in tables or {str(row.cell("machine")), str(row.cell("group"))} & mentioned:
                    self._add(row, hours)

    def available_from(self) -> dict[str, float]:
        return {name: time for name, row in self._rows.items() if (time := row.moment("available from"))}

    @property
    def changes_steps(self) -> bool:
        return bool(self.efficiency or self.groups)

    def members(self, name: str | None) -> list[tuple[str | None, float]]:
        """The machines that a step's name for one stands for, each with its efficiency."""
        return [(member, self.efficiency.get(member, 1)) for member in self.groups.get(name, [name])]

    def _add(self, row: Row, hours: Hours) -> None:
        if (name := row.text("machine", required=True)) is None:
            return
        words = row.table.headings["machine"].words
        name = f"tool {name}" if name.isdecimal() and {"tool", "fixture", "jig", "mold", "die"} & set(words) else name
        if name in self.counts:
            row.fault("machine", f"{quote(name)} is listed twice.")
        self.counts[name], self._rows[name] = self.count_in(row), row
        if (efficiency := row.share("efficiency", whole_below=5)) == 0:
            row.fault("efficiency", "at an efficiency of 0 the work is never done.")
        elif efficiency not in (None, 1):
            self.efficiency[name] = efficiency or 1
        if batch := row.number("batch"):
            self.batches[name] = batch
            if self.counts[name] is None:
                row.fault("batch", "a machine that works in loads needs a count.")
        if group := row.text("group"):
            self.groups.setdefault(group, []).append(name)
        if own := hours.of_row(row):
            self.shifts[name] = own

    def count_in(self, row: Row) -> int | None:
        if str(row.cell("count")).casefold() in vocabulary.words("unlimited"):
            return None
        count = row.number("count")
        if count is not None and (type(count) is not int or count < 1):
            row.fault("count", f'{count} is not a whole number from 1, nor "unlimited".')
        return max(1, int(count or 1))


def _names_in(steps: Sheet) -> set[str]:
    """Its cells, and the parts of those that may be lists."""
    texts = {str(cell) for row in steps.rows for cell in row} - {""}
    parts = (part for text in texts if not text.isalnum() for part in re.split(r"[][,;|/&+:*()]| and | or | x ", text))
    return texts | {part.strip(" '\"") for part in parts} - {""}


def _settle_names(table: Table, mentioned: Collection[str]) -> None:
    """Of an id, a name and a group, the steps may use any. A group stands for a choice among its machines."""
    places = [table.columns["machine"], *(match.place for match in table.rivals("machine"))]
    names = {place: [str(cell) for cell in table.cells(place) if cell != ""] for place in places}
    used = max(places, key=lambda place: sum(name in mentioned for name in set(names[place])))
    unique = [place for place in places if len(set(names[place])) == len(table.rows)]
    if used in unique or not unique or any(name in mentioned for name in names[unique[0]]):
        table.take("machine", used)
    else:
        table.take("machine", unique[0])
        table.claim("group", used, "group: a step on it may use any of its machines")
    table.repeats.update(place for place in unique if place not in table.columns.values())


def _settle_count(table: Table) -> None:
    """ "Capacity" is the number of machines only if nothing speaks against it."""
    if "capacity" not in table:
        table.drop_repeat("capacity unit")
        return
    place, units = table.columns["capacity"], {vocabulary.plain(row.cell("capacity unit")) for row in table}
    values = [content.value_of(cell) or 0 for cell in table.cells(place)]
    if "count" in table or any(value % 1 for value in values) or units - {"", "machine", "machines"}:
        table.set_aside("capacity", "it is not a number of machines")
        table.drop_repeat("capacity unit")
        return
    del table.columns["capacity"]
    table.take("count", place)
    if max(values, default=0) > _MOST_AS_CAPACITY and units <= {""}:
        heading = quote(table.header[place])
        table.rows[values.index(max(values))].fault(
            "count",
            f'is {max(values):g} a number of identical machines? Then head the column "count". '
            f"If it is hours or pieces, use --ignore {heading}.",
        )
    elif max(values, default=0) > 1 and units <= {""}:
        table.assume("count", "taken as the number of identical machines.")
