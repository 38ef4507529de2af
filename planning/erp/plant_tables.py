"""Open a plant's tables as they are needed, and read what the operations table and an ERP's tables share."""

from datetime import date

from instances.errors import InputError, quote, quote_some, suggest
from instances.model.calendar import Calendar, clock_of
from instances.model.job import Job
from instances.model.machine import Machine
from instances.model.objective_parser import DELIVERY
from instances.tables import book
from instances.tables.account import account_for
from instances.tables.headings import GUESS
from instances.tables.mapping import REMEDY, UNLESS_HARMLESS, key_of, mapping_of
from instances.tables.reading import reading_of
from instances.tables.schema import Schema
from instances.tables.sheets import Sheet, sheet_from_rows
from instances.tables.table import Table
from instances.text.import_report import ASKED, HARMLESS, IGNORED, TableUse
from instances.text.source import Source
from planning.erp.resources.changeovers import Changeovers
from planning.erp.resources.crews import Crews
from planning.erp.resources.hours import HoursReader, SpansByMachine, holidays_in, outages_in, spans_in
from planning.erp.resources.machines import MachineReader, says_more_than_names
from planning.erp.resources.numbered_days import breaks_in
from planning.erp.sheets import kinds, layouts, starting
from planning.erp.sheets.evidence import Evidence
from planning.erp.sheets.layouts import SheetLayout
from planning.erp.sheets.linking import read_links
from planning.erp.sheets.measures import find_units
from planning.erp.sheets.names import machine_slips, rename, spelling_key
from planning.erp.sheets.schemas import SCHEMAS, TASKS, WORKLOADS
from planning.erp.sheets.settings import SettingsTable
from planning.mrp.job_info import JobInfo
from planning.outages import Outages
from planning.plant import Plant, telling_due_dates
from planning.progress.rows import read_reports
from planning.progress.work_in_progress import JobNames, ProgressRow

OUR_HEADER = ("job", "parent", "step", "machine", "duration", "after", "release", "due", "weight")
"""How an operations table that mlps wrote begins."""


class PlantTables:
    """This holds the tables of one plant, with what has been read from them so far."""

    def __init__(self, source: Source, work: str) -> None:
        """Read the settings, hours, machines, crews and changeovers. `work` is the kind of the table of steps."""
        self.source = source
        self.sheets = kinds.sheets_by_kind(source)
        if work not in self.sheets:
            raise kinds.foreign(book.sheets_of(source))
        self.reading = reading = reading_of(source)
        self.faults = reading.faults
        self.opened: dict[Sheet, tuple[Table, str]] = {}
        """The table and the kind of each sheet that has been opened."""
        self.other_names: dict[str, str] = {}
        """By another name of a machine, its usual name."""
        self.reports: list[ProgressRow] = []
        self.step_jobs: dict[tuple[str, float], str] = {}
        """By a job and a step's number, the job that this step has become."""
        self.transport: dict[tuple[str, str], float] = {}
        """The ways between machines, unless the steps' waits have them."""
        self.outages: Outages = {}
        self.job_info: dict[str, JobInfo] = {}
        self.due_dates: dict[str, date] = {}
        self.is_start_inferred = False
        self.counts_units = False
        """Whether the steps' times depend on quantities."""
        steps = self.sheets[work][0]
        self.settings = SettingsTable(self.tables("settings"), self._mapped_settings())
        reading.ours = "format" in self.settings.rows or tuple(steps.rows[0][: len(OUR_HEADER)]) == OUR_HEADER
        self.hours = HoursReader(self.tables("shifts"), has_start="start" in self.settings.rows)
        reading.unit = self.settings.unit
        reading.clock = reading.calendar = self._calendar(steps)
        self.machines = MachineReader(self.tables("machines"), self.tables("tools"), self.hours, steps)
        self.other_names = self.machines.other_names
        self.hours.rename(self.other_names)
        self.crews = self._crews(steps)
        team_shifts = {name: team.shifts for name, team in self.crews.machines.items() if team.shifts}
        listed_shifts = {name: shifts for name, shifts in self.hours.shifts.items() if name}
        self.shifts = team_shifts | self.machines.shifts | listed_shifts
        reading.clock = clock_of(reading.calendar, own_shifts=bool(self.shifts or self._has_overtime()))
        self.changeovers = Changeovers(self.tables("changeovers"))

    def _mapped_settings(self) -> Table | None:
        mapping = mapping_of(self.source)
        rows = [{"setting": key, "value": value} for key, value in mapping.settings.items()]
        sheet = sheet_from_rows(rows, f"{mapping.place}, settings", "settings")
        return Table(sheet, SCHEMAS["settings"], self.reading) if rows else None

    def _calendar(self, steps: Sheet) -> Calendar | None:
        holidays = [day for table in self.tables("holidays") for row in table for day in holidays_in(row)]
        if start := self.settings.start() or starting.start_of(self.sheets, self.reading):
            self.is_start_inferred = "start" not in self.settings.rows
            self.reading.unit = self.reading.unit or starting.unit_of(steps, self.reading)
            return Calendar(start, self.reading.unit, self.hours.shifts.get(None, ()), holidays)
        if self.hours.shifts or self.hours.dated or holidays:
            raise InputError(
                'shifts and holidays need a start date. Add a table "settings" with the columns setting and value and '
                'a row "start", or put this line into a mapping: settings.start = "2027-03-01 06:00".'
            )
        return None

    def _has_overtime(self) -> bool:
        """Tell whether there is overtime without reading it, as dates cannot be read before the clock is known."""
        return bool(self.hours.dated) or any(sum(map(any, sheet.rows)) > 1 for sheet in self.sheets.get("overtime", ()))

    def _crews(self, steps: Sheet) -> Crews:
        """Read the operators. Their table counts if the steps ask for some, or if it says which machines need them."""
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
        """Open all tables of a kind."""
        return [self.open(sheet, kind) for sheet in self.sheets.get(kind, ())]

    def open(self, sheet: Sheet, kind: str, schema: Schema | None = None, layout: SheetLayout | None = None) -> Table:
        """Open a sheet as a table, only once, with its units found and its machines under their usual names."""
        if sheet not in self.opened:
            schema = schema or SCHEMAS[kind]
            top = layout.top if layout else None
            if kind in ("changeovers", "transport") and not schema.fits(sheet):
                schema = Schema((), ("machine",))
                top = layouts.matrix_top(sheet)
            table = Table(layout.sheet if layout else sheet, schema, self.reading, top)
            self.opened[sheet] = table, kind
            find_units(table)
            rename(table, ("machine", "from", "to") if kind == "transport" else ("machine",), self.other_names)
        table, _ = self.opened[sheet]
        return table

    def steps(self, kind: str) -> tuple[Table, SheetLayout | None]:
        """Open the operations or the routings, with their layout if they have several steps on a row."""
        (sheet,) = self.sheets[kind]
        schema = SCHEMAS[kind]
        if not schema.fits(sheet, GUESS) and (layout := layouts.fitting(sheet)):
            by_item = Schema(("item", *layout.schema.required[1:]), ("step", "family"), {"item": "job"})
            return self.open(sheet, kind, by_item if kind == "routings" else layout.schema, layout), layout
        if kind == "operations" and not schema.fits(sheet):
            for variant in (TASKS, WORKLOADS):
                if variant.fits(sheet):
                    return self.open(sheet, kind, variant), None
        return self.open(sheet, kind), None

    def instance(self, jobs: list[Job], used: set[str | None], needs: set[str]) -> Plant:
        """Read the remaining tables, raise any faults, and put the plant together.

        `used` are the machines that some step names, even if no job has that step, and `needs` are among them.
        """
        named = {name for name in used if name}
        counts = self.machines.counts
        self.crews.report(named | set(map(str, self.machines.groups)))
        counts |= {name: team.count for name, team in self.crews.machines.items() if name in named or team.shifts}
        known = named | set(counts) | set(self.crews.machines)
        downtime = spans_in(self.tables("downtime"), known)
        self.outages = outages_in(self.tables("downtime"), known, counts)
        breaks = spans_in(self.tables("breaks"), known)
        self._say_guessed_downtime()
        overtime = self._overtime(known)
        for name, spans in breaks_in(self.hours.numbered, known, jobs, self.reading).items():
            breaks[name] = [*breaks.get(name, ()), *spans]
        for name, until in self.machines.available_from().items():
            downtime.setdefault(name, []).append((0, until))
        setups = self.changeovers.by_machine(jobs, known - set(self.crews.machines), needs, self.machines)
        links = read_links(self.tables("links"), jobs)
        self._read_progress()
        self._check_machines(named, known)
        self.faults.raise_any()
        self._account()
        machines = [
            Machine(
                name,
                counts.get(name) or 1,
                counts.get(name, 1) is None,
                downtime.get(name, ()),
                setups.get(name, ()),
                breaks.get(name, ()),
                self.shifts.get(name, ()),
                self.machines.batches.get(name),
                overtime.get(name, ()),
            )
            for name in dict.fromkeys([*counts, *downtime, *breaks, *setups, *self.shifts, *overtime])
        ]
        name = self.settings.text("name") or self.source.name.stem
        description = self.settings.text("description")
        return Plant(
            jobs,
            machines,
            name or "instance",
            description or "",
            self.reading.calendar,
            links,
            objective=self._objective(jobs),
            transport=self.transport,
            unit=self.reading.unit,
            job_info=self.job_info,
            due_dates=telling_due_dates(self.due_dates, jobs, self.reading.clock),
            rosters={name: tuple(team.roster) for name, team in self.crews.machines.items() if team.roster},
            relays={name: team.count for name, team in self.crews.machines.items() if team.members},
            is_start_inferred=self.is_start_inferred,
        )

    def _objective(self, jobs: list[Job]) -> str:
        """Choose the objective. Tables that mlps wrote, and that state none, are for the makespan."""
        stated = (row.text("objective") for table, _ in self.opened.values() if "objective" in table for row in table)
        is_dated = not self.reading.ours and any(job.due is not None for job in jobs)
        return self.settings.text("objective") or next(filter(None, stated), DELIVERY if is_dated else "makespan")

    def _say_guessed_downtime(self) -> None:
        for table in self.tables("downtime"):
            if "downtime" not in book.titles_in(table.sheet.name) and table.rows and not table.sheet.kind:
                table.assume_of_all("taken by its columns as downtime, in which the machines cannot work.")

    def _read_progress(self) -> None:
        self.reports += [report for table in self.tables("progress") for report in read_reports(table)]
        if self.step_jobs:
            self.reports = [self._of_its_job(report) for report in self.reports]

    def _of_its_job(self, report: ProgressRow) -> ProgressRow:
        """Point a report at the job that its step has become, if there is one."""
        job = self.step_jobs.get((report.names.job, report.step))
        return report._replace(names=JobNames(job), step=1) if job else report

    def _overtime(self, known: set[str]) -> SpansByMachine:
        """Read the table of overtime, and the dated rows of the table of shifts."""
        overtime = spans_in(self.tables("overtime"), known)
        for name, spans in self.hours.overtime(known, self.reading.clock).items():
            overtime[name] = [*overtime.get(name, ()), *spans]
        if self.hours.shifts.get(None):
            return overtime
        for row in self.hours.dated:
            if row.text("machine") not in self.shifts:
                row.fault("days", "a date adds overtime to the weekly shifts, and there are none. Give those too.")
        return overtime

    def _check_machines(self, named: set[str], known: set[str]) -> None:
        """Check that the steps, the shifts and the table of machines spell each machine the same way."""
        spellings = {spelling_key(name): name for name in known}
        for name, row in self.hours.rows.items():
            if name and name not in known and (twin := spellings.get(spelling_key(name))):
                row.fault("machine", f"{quote(name)} is spelt {quote(twin)} elsewhere. Use one spelling.")
            elif name and name not in known and (hint := suggest(name, known - set(self.shifts))):
                self.reading.log.ignore(f"the shifts of {quote(name)}", f"no step uses it.{hint}")
        for slip in machine_slips(named, self.machines.counts, literal=self.reading.ours):
            self.faults.add(slip)
        self._check_unlisted_machines(named)

    def _check_unlisted_machines(self, named: set[str]) -> None:
        """Say which machines their table lacks. It is a fault if the table describes only other ones."""
        tables = [] if self.reading.ours else [table for table in self.tables("machines") if table.rows]
        listed = {str(row.cell("machine")) for table in tables for row in table}
        if tables and (missing := sorted(named - set(self.machines.counts) - set(self.crews.machines))):
            if listed.isdisjoint(named) and any(map(says_more_than_names, tables)):
                place = tables[0].sheet.place
                names = f"{quote_some(sorted(listed))}, and the steps {quote_some(missing)}"
                self.faults.add(f"{place}: it names {names}. Use the same names, or --ignore the table. {REMEDY}")
            self.reading.log.assume(f"{tables[0].sheet.title} lacks {quote_some(missing)}: taken as one machine each.")

    def _account(self) -> None:
        """Log what became of each sheet and its columns."""
        read = {part: opened for sheet, opened in self.opened.items() for part in sheet.parts[:1] or [sheet]}
        others = {part for sheet in self.opened for part in sheet.parts[1:]}
        evidence = Evidence([table for table, _ in self.opened.values()], self.sheets.get("operators", []))
        for sheet in (sheet for sheet in book.sheets_of(self.source) if sheet not in others and not sheet.is_empty):
            if sheet in read:
                account_for(*read[sheet])
                evidence.check_columns(read[sheet][0])
            else:
                self.source.log.tables.append(TableUse(sheet.title, self._unread(sheet, evidence)))
        for sheet in (sheet for sheet in book.sheets_of(self.source) if sheet.is_empty and self.source.is_folder):
            if kinds.named_kinds(sheet)[0] and not book.is_asked_out(sheet, self.source):
                self.source.log.ignore(sheet.title, "it is empty, as a failed export would be")
        self._say_units()

    def _say_units(self) -> None:
        """Say that plain numbers are in the plan's unit, which is a guess once a heading or cell names another."""
        reading = self.reading
        is_stated = bool(self.settings.unit)
        guessed = reading.unitless if reading.units - {self.settings.unit} else ()
        for column in guessed:
            if reading.unit in ("days", "weeks") and not is_stated:
                raise InputError(f"{column} has no unit, and another is in {reading.unit}. Put one in its heading.")
            reading.log.assume(f"{column} has no unit, and was read in {reading.unit}.")
        if len(reading.units) > 1 and not is_stated:
            reading.log.assume(f"The times are in several units. The plan is in {reading.unit}.")

    def _unread(self, sheet: Sheet, evidence: Evidence) -> str:
        """Give the use of a sheet that was not read, and log why it was ignored unless it is harmless."""
        is_asked = book.is_asked_out(sheet, self.source)
        is_bare = sum(map(any, sheet.rows)) < 2 or sheet.kind == HARMLESS
        kind = next((kind for kind, sheets in self.sheets.items() if sheet in sheets), None)
        titles = book.titles_in(sheet.name)
        if is_asked and (set(titles) & set(SCHEMAS) or kinds.claim_of(sheet)):
            self.reading.log.ignore(sheet.title, ASKED)
        elif is_bare or (not kind and (next(iter(titles), "") == "harmless" or kinds.is_schedule(sheet))):
            return HARMLESS
        elif not is_asked:
            why = _why_unread(kind, sheet)
            is_telling = evidence.is_telling(sheet, has_known_name=bool(why) and kind in (None, "orders", "jobs"))
            self.reading.log.ignore(
                sheet.title, why, UNLESS_HARMLESS.format(key_of(sheet.name, "is")) if is_telling else ""
            )
        return f"{IGNORED}, {ASKED}" if is_asked else IGNORED


def _why_unread(kind: str | None, sheet: Sheet) -> str:
    if kind == "operators":
        return "neither it nor the steps say where operators are needed"
    if kind in ("orders", "jobs"):
        return "it names none of the jobs"
    if kind:
        return "it is used only with orders and routings"
    if named := next(iter(kinds.named_kinds(sheet)[0]), None):
        return f"a table of {named} needs the columns {', '.join(n.partition('|')[0] for n in SCHEMAS[named].required)}"
    return ""
