"""Read the tables of machines and tools: how many there are of each, how fast they work, and in which shifts."""

import re
from collections.abc import Collection

from instances.errors import quote
from instances.model.calendar import Shift
from instances.tables import content, vocabulary
from instances.tables.cells import split_list
from instances.tables.headings import heading_of
from instances.tables.row import Row
from instances.tables.sheets import Sheet
from instances.tables.table import Table
from planning.erp.resources.hours import HoursReader
from planning.erp.sheets.names import naming_columns, other_names
from planning.erp.sheets.schemas import SCHEMAS
from planning.erp.sheets.selection import out_of_use
from planning.mrp.routing import Work

_GREATEST_FACTOR = 5
"""A "speed" above this is more likely pieces an hour, or revolutions, than a factor."""
_MOST_AS_CAPACITY = 20
"""A "capacity" above this is more likely hours or pieces than machines."""


class MachineReader:
    """This reads the machines and tools, and applies what their rows say to the steps."""

    def __init__(self, tables: list[Table], tools: list[Table], hours: HoursReader, steps: Sheet) -> None:
        """Read all machines, and those of the `tools` that the steps mention."""
        self.counts: dict[str, int | None] = {}
        """Each machine's number of units. None stands for unlimited."""
        self.efficiency: dict[str | None, float] = {}
        self.groups: dict[str | None, list[str]] = {}
        self.shifts: dict[str, list[Shift]] = {}
        self.batches: dict[str, float] = {}
        self.other_names: dict[str, str] = {}
        self.down: set[str] = set()
        self._rows: dict[str | None, Row] = {}
        self._tables = [*tables, *tools]
        mentioned, named = (_names_in(steps), _names_in(steps, "machine")) if tables or tools else (set(), set())
        for table in self._tables:
            self.other_names |= _settle_names(table, mentioned, named)
            _settle_count(table)
            _doubt_number(table)
            out = out_of_use(table)
            for row in table:
                if table in tables or {str(row.cell("machine")), str(row.cell("group"))} & mentioned:
                    self._add(row, hours)
            self.down |= {str(row.cell("machine")) for row in out if not row.filled("available from")}
        timed = ("setup", "handling", "pieces at once", "speed")
        self._changes_work = any(column in table for table in self._tables for column in timed)
        self.groups = {name: members for name, members in self.groups.items() if name not in self.counts}
        for name, row in self._rows.items():
            if others := [self._known(row, other) for other in split_list(row.text("alternative") or "") if other]:
                self.groups[name] = list(dict.fromkeys([str(name), *others]))

    def available_from(self) -> dict[str, float]:
        """Give the time from which a machine can work, for each that has one."""
        return {str(name): time for name, row in self._rows.items() if (time := row.moment("available from"))}

    @property
    def changes_steps(self) -> bool:
        """Tell whether the machines' rows may change a step's options or times."""
        return bool(self.efficiency or self.groups or self.down or self._changes_work)

    def members(self, name: str | None) -> list[str | None]:
        """List the machines in service that a step's name for one stands for."""
        name = self.other_names.get(name or "", name)
        return [member for member in self.groups.get(name, [name]) if member not in self.down]

    def settle_speeds(self, *, has_workload: bool) -> bool:
        """Settle which columns are speeds, and tell whether there are any.

        Beside times, and not amounts of work, a speed counts only as a factor.
        """
        for table in (table for table in self._tables if "rate" in table):
            if has_workload and "speed" not in table:
                table.claim("speed", table.columns["rate"], "speed")
                self._changes_work = True
            table.set_aside("rate", "the steps give times")
        for table in (table for table in self._tables if "speed" in table and not has_workload):
            if max((row.number("speed") or 0 for row in table), default=0) > _GREATEST_FACTOR:
                table.set_aside("speed", "it is no factor, and the steps give times")
            else:
                table.assume("speed", "each run was divided by it.")
        return any("speed" in table for table in self._tables)

    def work_on(self, name: str | None, work: Work, efficiency: float | None = None) -> Work:
        """Adjust work by what the machine's own row says.

        A step's `efficiency`, and its setup, go before the machine's.
        """
        row = self._rows.get(name) if self._changes_work else None
        if row is not None:
            if "speed" in row.table and (speed := _speed(row)) != 1:
                work = work.at(speed)._replace(setup=work.setup, lead_in=work.lead_in)
            if (pieces := row.number("pieces at once") or 1) != 1 and not work.batch_size:
                work = work._replace(each=0, each_batch=work.each, batch_size=pieces)
            setup, handling = (_sum(row, kind) for kind in ("setup", "handling"))
            setup *= not work.lead_in  # the step's own setup goes first
            work = work._replace(setup=work.setup + setup + handling, lead_in=work.lead_in + setup)
        return work.at(efficiency or self.efficiency.get(name, 1))

    def has_speed(self, name: str | None) -> bool:
        return name in self._rows and self._rows[name].filled("speed")

    def _known(self, row: Row, name: str) -> str:
        """Give an alternative's usual name. It is a fault if it is not listed."""
        if (name := self.other_names.get(name, name)) not in self.counts:
            hint = row.table.reading.faults.suggest(name, self.counts)
            row.fault("alternative", f"{quote(name)} is not among the work centres.{hint}")
        return name

    def _add(self, row: Row, hours: HoursReader) -> None:
        if (name := row.text("machine", required=True)) is None:
            return
        words = row.table.headings["machine"].words
        if name.isdecimal() and {"tool", "fixture", "jig", "mold", "die"} & set(words):
            name = f"tool {name}"
        if name in self.counts:
            row.fault("machine", f"{quote(name)} is listed twice.")
        self.counts[name] = self.count_in(row)
        self._rows[name] = row
        if (efficiency := row.share("efficiency", whole_below=5)) == 0:
            row.fault("efficiency", "at an efficiency of 0 the work is never done.")
        elif efficiency not in (None, 1):
            self.efficiency[name] = efficiency or 1
        if batch := row.number("batch"):
            self.batches[name] = batch
            if self.counts[name] is None:
                row.fault("batch", "a machine that works in loads needs a count.")
        if (group := row.text("group")) and group != name:
            self.groups.setdefault(group, []).append(name)
        if shifts := hours.of_row(row):
            self.shifts[name] = shifts

    def count_in(self, row: Row) -> int | None:
        """Read a row's number of units, which is 1 if it gives none, and None for unlimited."""
        if str(row.cell("count")).casefold() in vocabulary.words("unlimited"):
            return None
        count = row.number("count")
        if count is not None and (type(count) is not int or count < 1):
            row.fault("count", f'{count} is not a whole number from 1, nor "unlimited".')
        return max(1, int(count or 1))


def says_more_than_names(table: Table) -> bool:
    return len(table.columns) > 1 + len(table.all_of("other name"))


def _sum(row: Row, kind: str) -> float:
    return sum(row.duration(column) or 0 for column in row.table.all_of(kind))


def _speed(row: Row) -> float:
    """Read a row's speed, in the plan's unit of time."""
    if (speed := row.number("speed")) == 0:
        row.fault("speed", "at a speed of 0 the work is never done.")
    unit = row.table.headings["speed"].time_unit
    return (speed or 1) / (row.table.reading.work(1, unit) if unit else 1)


def _names_in(steps: Sheet, column: str = "") -> set[str]:
    """Collect the sheet's cells, or those of a column that it has, and the parts of those that may be lists."""
    match = SCHEMAS["operations"].header_of(steps)[1].get(column)
    cut = slice(match.place, match.place + 1) if match else slice(None)
    texts = {str(cell) for row in steps.rows for cell in row[cut]} - {""}
    parts = (part for text in texts if not text.isalnum() for part in re.split(r"[][,;|/&+:*()]| and | or | x ", text))
    return texts | {part.strip(" '\"") for part in parts} - {""}


def _settle_names(table: Table, mentioned: Collection[str], named: Collection[str]) -> dict[str, str]:
    """Settle which columns have the machine and its group, and give the machines' other names.

    Of an id, a name and a group, the steps may use any. A group stands for a choice among its machines.
    """
    names = {at: {str(cell) for cell in table.cells(at)} - {""} for at in naming_columns(table, "machine")}
    rivals = [table.columns["machine"], *(match.place for match in table.rivals("machine"))]
    places = [at for at in names if at in rivals or not names[at].isdisjoint(named)]
    used = max(places, key=lambda at: (len(names[at].intersection(named)), len(names[at].intersection(mentioned))))
    unique = [place for place in names if len(names[place]) == len(table.rows)]
    first = next((place for place in unique if place in rivals), None)
    if used in unique or first is None or not names[first].isdisjoint(named):
        table.take("machine", used)
    else:
        table.take("machine", first)
        table.claim("group", used, "group: a step on it may use any of its machines")
    for place in (at for at in table.free() if "group" not in table and "group" in heading_of(table.header[at]).core):
        table.claim("group", place, "group: a step on it may use any of its machines")
    return other_names(table, "machine", [place for place in unique if place != table.columns.get("group")])


def _doubt_number(table: Table) -> None:
    """Set aside a column of small numbers after a machine's name, which may be its id, or how many there are."""
    if "count" in table or "machine" not in table or "pieces at once" in table:
        return
    places = dict.fromkeys(table.free(), "") | {table.columns[column]: column for column in table.all_of("other name")}
    for place in (at for at in places if at > table.columns["machine"] and not heading_of(table.header[at]).meaning):
        cells = [str(cell) for cell in table.cells(place)]
        is_small = all(len(cell) == 1 and cell.isdecimal() for cell in cells) and max(cells, default="1") > "1"
        if is_small and heading_of(table.header[place]).words == ("number",):
            table.columns.pop(places[place], None)
            table.reasons[place] = 'if it is the number of identical machines, head it "count"'


def _settle_count(table: Table) -> None:
    """Take "capacity" as the number of machines, but only if nothing speaks against it."""
    if "capacity" not in table:
        table.drop_repeat("capacity unit")
        return
    place = table.columns["capacity"]
    units = {vocabulary.plain(row.cell("capacity unit")) for row in table}
    headings = {vocabulary.plain(cell) for cell in table.header}
    is_in_pieces = headings.intersection(map(vocabulary.plain, vocabulary.words("capacity in pieces")))
    if is_in_pieces and not table.is_mapped("capacity"):
        table.claim("pieces at once", place, "pieces at once")
        table.assume("pieces at once", 'taken as the pieces in one cycle, as in Odoo. For machines, head it "count".')
        return
    values = [content.value_of(cell) or 0 for cell in table.cells(place)]
    if "count" in table or any(value % 1 for value in values) or units - {"", "machine", "machines"}:
        table.set_aside("capacity", "it is not a number of machines")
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
