"""All tables of an instance, opened as they are needed, and what the operations table and an ERP's tables share."""

from collections.abc import Collection

from instances.calendar import clock_of
from instances.errors import InputError, quote, suggest
from instances.machine import Machine
from instances.model import Instance, Job
from instances.origin import ASKED, HARMLESS, IGNORED, TableUse
from instances.plant import kinds, layouts
from instances.plant.changeovers import Changeovers
from instances.plant.crews import Crews
from instances.plant.hours import Hours, Spans, holidays_in, spans_in
from instances.plant.layouts import Layout
from instances.plant.linking import read_links
from instances.plant.machines import Machines
from instances.plant.names import machine_slips, spelling_key
from instances.plant.progress import read_reports
from instances.plant.schemas import SCHEMAS, TASKS
from instances.plant.settings import Settings
from instances.tables import book
from instances.tables.account import account_for
from instances.tables.headings import GUESS
from instances.tables.reading import Reading
from instances.tables.schema import Schema
from instances.tables.sheets import Sheet
from instances.tables.table import Table
from instances.text.source import Source

OUR_HEADER = ("job", "parent", "step", "machine", "duration", "after", "release", "due", "weight")
"""How an operations table that mlps wrote begins."""


class Plant:
    def __init__(self, source: Source, work: str) -> None:
        """`work` is the kind of the table of steps."""
        self.source, self.sheets = source, kinds.sheets_by_kind(source)
        if work not in self.sheets:
            raise kinds.foreign(book.sheets_of(source))
        self.reading = reading = Reading(source.options, source.origin, heeded=source.heeded)
        self.faults, self.opened = reading.faults, dict[Sheet, tuple[Table, str]]()
        self.counts_units = False
        """Whether the steps' times depend on quantities."""
        steps = self.sheets[work][0]
        self.settings = Settings(self.tables("settings"))
        reading.ours = "format" in self.settings.rows or tuple(steps.rows[0][: len(OUR_HEADER)]) == OUR_HEADER
        self.hours = Hours(self.tables("shifts"))
        holidays = [day for table in self.tables("holidays") for row in table for day in holidays_in(row)]
        reading.unit = self.settings.unit
        reading.clock = reading.calendar = self.settings.calendar(
            self.hours.shifts | ({"": []} if self.hours.dated else {}), holidays
        )
        self.machines = Machines(self.tables("machines"), self.tables("tools"), self.hours, steps)
        self.crews = self._crews(steps)
        own = {name: team.shifts for name, team in self.crews.machines.items() if team.shifts}
        self.shifts = own | self.machines.shifts | {name: own for name, own in self.hours.shifts.items() if name}
        reading.clock = clock_of(reading.calendar, own_shifts=bool(self.shifts or self._has_overtime()))
        self.changeovers = Changeovers(self.tables("changeovers"))

    def _has_overtime(self) -> bool:
        """It only looks, as a table's dates cannot be read before the clock is known."""
        return bool(self.hours.dated) or any(sum(map(any, sheet.rows)) > 1 for sheet in self.sheets.get("overtime", ()))

    def _crews(self, steps: Sheet) -> Crews:
        """A table of operators counts if the steps ask for some, or if it says which machines need them."""
        asked = SCHEMAS["operations"].header_of(steps)[1]
        sheets = self.sheets.get("operators", [])
        has_skills = any("machine" in SCHEMAS["operators"].header_of(sheet)[1] for sheet in sheets)
        tables = self.tables("operators") if has_skills or {"operator", "crew size", "needs"} & set(asked) else []
        if count := self.settings.count("operators"):
            self.machines.counts.setdefault("operators", count)
        return Crews(
            tables, self.machines, self.hours, by_name="operator" in asked or ("needs" in asked and not has_skills)
        )

    def tables(self, kind: str) -> list[Table]:
        return [self.open(sheet, kind) for sheet in self.sheets.get(kind, ())]

    def insist_on(self, wanted: Collection[str], items: Collection[str]) -> None:
        """A table that has the name of one of these kinds, and our items, must not be left out for a heading."""
        sorted_out = {sheet for kind, own in self.sheets.items() if kind != "jobs" for sheet in own}
        for sheet in (sheet for sheet in book.sheets_of(self.source) if sheet not in sorted_out):
            kind = next((kind for kind in kinds.named_kinds(sheet)[0] if kind in wanted), None)
            if kind and not book.is_asked_out(sheet, self.source) and kinds.lacks_only_a_heading(sheet, kind, items):
                try:
                    Table(sheet, SCHEMAS[kind], self.reading)
                except InputError as error:
                    raise InputError(f"{error} To plan without the table, use --ignore {quote(sheet.name)}.") from None

    def open(self, sheet: Sheet, kind: str, schema: Schema | None = None, layout: Layout | None = None) -> Table:
        if sheet not in self.opened:
            schema, top = schema or SCHEMAS[kind], layout.top if layout else None
            if kind == "changeovers" and not schema.fits(sheet):
                schema, top = Schema((), ("machine",)), layouts.matrix_top(sheet)
            self.opened[sheet] = Table(layout.sheet if layout else sheet, schema, self.reading, top), kind
        return self.opened[sheet][0]

    def steps(self, kind: str) -> tuple[Table, Layout | None]:
        """The operations or the routings, with their layout if they have several steps on a row."""
        (sheet,), schema = self.sheets[kind], SCHEMAS[kind]
        if not schema.fits(sheet, GUESS) and (layout := layouts.fitting(sheet)):
            by_item = Schema(("item", *layout.schema.required[1:]), ("step", "family"), {"item": "job"})
            return self.open(sheet, kind, by_item if kind == "routings" else layout.schema, layout), layout
        is_tasks = kind == "operations" and not schema.fits(sheet) and TASKS.fits(sheet)
        return self.open(sheet, kind, TASKS if is_tasks else None), None

    def instance(self, jobs: list[Job], used: set[str | None], needs: set[str]) -> Instance:
        """`used` are the machines that some step names, even if no job has that step, and `needs` are among them."""
        named, counts = {name for name in used if name}, self.machines.counts
        self.crews.report(named | set(map(str, self.machines.groups)))
        counts |= {name: team.count for name, team in self.crews.machines.items() if name in named or team.shifts}
        known = named | set(counts) | set(self.crews.machines)
        downtime, breaks = (spans_in(self.tables(kind), known) for kind in ("downtime", "breaks"))
        overtime = self._overtime(known)
        for name, until in self.machines.available_from().items():
            downtime.setdefault(name, []).append((0, until))
        setups = self.changeovers.by_machine(jobs, known - set(self.crews.machines), needs, counts)
        links = read_links(self.tables("links"), jobs)
        self.reports = [report for table in self.tables("progress") for report in read_reports(table)]
        self._check_machines(named, known)
        self.faults.raise_any()
        self._account()
        machines = [
            Machine(
                name, counts.get(name) or 1, counts.get(name, 1) is None, downtime.get(name, ()),
                setups.get(name, ()), breaks.get(name, ()), self.shifts.get(name, ()),
                self.machines.batches.get(name), overtime.get(name, ()),
            )
            for name in dict.fromkeys([*counts, *downtime, *breaks, *setups, *self.shifts, *overtime])
        ]  # fmt: skip
        name, description = self.settings.text("name") or self.source.name.stem, self.settings.text("description")
        self.source.origin.rosters = {name: team.roster for name, team in self.crews.machines.items() if team.roster}
        objective = self.settings.text("objective") or "makespan"
        return Instance(
            jobs,
            machines,
            name or "instance",
            description or "",
            self.reading.calendar,
            links,
            (),
            objective,
            origin=self.source.origin,
        )

    def _overtime(self, known: set[str]) -> Spans:
        found = spans_in(self.tables("overtime"), known)
        for name, spans in self.hours.overtime(known, self.reading.clock).items():
            found[name] = [*found.get(name, ()), *spans]
        for row in self.hours.dated if not self.hours.shifts.get(None) else ():
            if row.text("machine") not in self.shifts:
                row.fault("days", "a date adds overtime to the weekly shifts, and there are none. Give those too.")
        return found

    def _check_machines(self, named: set[str], known: set[str]) -> None:
        spellings = {spelling_key(name): name for name in known}
        for name, row in self.hours.rows.items():
            if name and name not in known and (twin := spellings.get(spelling_key(name))):
                row.fault("machine", f"{quote(name)} is spelt {quote(twin)} elsewhere. Use one spelling.")
            elif name and name not in known and (hint := suggest(name, known - set(self.shifts))):
                self.reading.origin.ignore(f"the shifts of {quote(name)}", f"no step uses it.{hint}")
        for slip in machine_slips(named, self.machines.counts, literal=self.reading.ours):
            self.faults.add(slip)

    def _account(self) -> None:
        read = {part: own for sheet, own in self.opened.items() for part in sheet.parts[:1] or [sheet]}
        others = {part for sheet in self.opened for part in sheet.parts[1:]}
        for sheet in (sheet for sheet in book.sheets_of(self.source) if sheet not in others and not sheet.is_empty):
            if sheet in read:
                account_for(*read[sheet])
            else:
                self.source.origin.tables.append(TableUse(sheet.title, self._unread(sheet)))
        self._say_units()
        self.source.origin.unit = self.reading.unit

    def _say_units(self) -> None:
        """Plain numbers are in the plan's unit, which is a guess once a heading or cell names another."""
        reading, is_stated = self.reading, bool(self.settings.unit)
        for column in reading.unitless if reading.units - {self.settings.unit} else ():
            if reading.unit in ("days", "weeks") and not is_stated:
                raise InputError(f"{column} has no unit, and another is in {reading.unit}. Put one in its heading.")
            reading.origin.assume(f"{column} has no unit, and was read in {reading.unit}.")
        if len(reading.units) > 1 and not is_stated:
            reading.origin.assume(f"The times are in several units. The plan is in {reading.unit}.")

    def _unread(self, sheet: Sheet) -> str:
        is_asked, is_bare = book.is_asked_out(sheet, self.source), sum(map(any, sheet.rows)) < 2
        kind = next((kind for kind, own in self.sheets.items() if sheet in own), None)
        titles = book.titles_in(sheet.name)
        if is_asked and (set(titles) & set(SCHEMAS) or kinds.has_kind(sheet)):
            self.reading.origin.ignore(sheet.title, ASKED)
        elif is_bare or (not kind and (next(iter(titles), "") == "harmless" or kinds.is_schedule(sheet))):
            return HARMLESS
        elif not is_asked:
            self.reading.origin.ignore(sheet.title, _why_unread(kind, titles))
        return IGNORED + f", {ASKED}" * is_asked


def _why_unread(kind: str | None, titles: dict[str, list[str]]) -> str:
    if kind == "operators":
        return "neither it nor the steps say where operators are needed"
    if kind in ("orders", "jobs"):
        return "it names none of the jobs"
    if kind:
        return "it is used only with orders and routings"
    if named := next((kind for kind, left in titles.items() if kind in SCHEMAS and not left), None):
        return f"a table of {named} needs the columns {', '.join(n.partition('|')[0] for n in SCHEMAS[named].required)}"
    return ""
