"""The tables that describe the plant: machines, downtime, breaks, changeovers, settings, shifts and holidays."""

import re
from datetime import date, timedelta
from functools import partial
from typing import Any

from instances.calendar import UNITS, Calendar, Shift, clock_of
from instances.errors import Faults, InputError, choose, note, quote, suggest
from instances.formats import changeovers, steps
from instances.formats.names import machine_slips, spelling_key
from instances.formats.native import version_of
from instances.machine import Machine
from instances.model import Instance, Job
from instances.tables.columns import plain
from instances.tables.sheets import Sheet, sheets_of
from instances.tables.table import Row, Schema, Table
from instances.tables.writing import Rows
from instances.text import dates
from instances.text.documents import check_version
from instances.text.source import Source

FORMAT, VERSION = "mlps-tables", 2

_TITLES = {
    "operations": ("operations",),
    "orders": ("orders", "sales orders", "work orders", "demand"),
    "bom": ("bom", "bill of materials", "bill of material", "structure"),
    "routings": ("routings", "routes"),
    "machines": ("work centres", "work centers", "machines", "resources"),
    "downtime": ("downtime", "maintenance", "breakdowns"),
    "breaks": ("breaks",),
    "changeovers": ("changeovers", "changeover matrix", "changeover times", "setups", "setup matrix", "setup times"),
    "settings": ("settings", "calendar"),
    "shifts": ("shifts",),
    "holidays": ("holidays", "public holidays", "bank holidays"),
}
SCHEMAS = {
    "operations": Schema(
        ("job", "machine", "duration"), ("step", "parent", "after", "release", "due", "weight", "order", *steps.COLUMNS)
    ),
    "orders": Schema(("order", "item", "quantity"), ("release", "due", "weight")),
    "bom": Schema(("parent", "component", "quantity")),
    "routings": Schema(("item", "step", "machine", "run"), ("setup", "transfer batch", "batch size", *steps.COLUMNS)),
    "downtime": Schema(("machine", "start|start date", "end|end date")),
    "breaks": Schema(("machine", "start|start date", "end|end date")),
    "shifts": Schema(("days", "start", "end"), ("machine",)),
    "changeovers": Schema(("from", "to", "changeover"), ("machine",)),
    "settings": Schema(("setting", "value")),
    "machines": Schema(("machine",), ("count",)),
    "holidays": Schema(("holiday",), ("end", "end date")),
}
_SETTINGS = ("format", "version", "name", "description", "start", "unit")
_STEP = re.compile(r"(?:operation|op|step|task|o|s|t)[ ._-]?(?:\d+_)?(\d+)", re.IGNORECASE)
_UNLIMITED = ("unlimited", "infinite", "inf", "∞")


def sheets_by_kind(source: Source) -> dict[str, Sheet]:
    """Each table is known by its name, or failing that by its columns."""
    if "kinds" not in source.cache:
        sheets, found = sheets_of(source), dict[str, Sheet]()
        titled = [(sheet, _kind_by_title(sheet) if len(sheets) > 1 else None) for sheet in sheets]
        for sheet, title in sorted(titled, key=lambda pair: pair[1] is None):
            kind = title or _kind_by_columns(sheet)
            if kind in found and (title or _kind_by_title(found[kind]) is None):
                raise InputError(f"{found[kind].place} and {sheet.place} both look like the {kind} table.")
            if kind is not None and kind not in found:
                found[kind] = sheet
            elif len(sheets) > 1 and sheet.rows:
                note(f"{sheet.place}: ignored, as it is not one of the plant's tables.")
        source.cache["kinds"] = found
    return source.cache["kinds"]


def _kind_by_title(sheet: Sheet) -> str | None:
    name = plain(sheet.name).removesuffix("s")
    kind = next((k for k, titles in _TITLES.items() if name in (plain(t).removesuffix("s") for t in titles)), None)
    swapped = {"operations": "routings", "routings": "operations"}.get(kind or "")
    return swapped if kind and swapped and SCHEMAS[swapped].fits(sheet) and not SCHEMAS[kind].fits(sheet) else kind


def _kind_by_columns(sheet: Sheet) -> str | None:
    if Schema(("job", "start|start date")).fits(sheet) and not SCHEMAS["operations"].fits(sheet):
        return None  # a schedule, saved beside the instance
    strict = SCHEMAS | {"machines": Schema(("machine", "count"))}
    return next(
        (kind for kind, schema in strict.items() if kind not in ("holidays", "breaks") and schema.fits(sheet)), None
    )


class Plant:
    """Opens an instance's tables, and reads those that the operations table and the ERP's tables share."""

    def __init__(self, source: Source) -> None:
        self.source, self.sheets, self.faults = source, sheets_by_kind(source), Faults()
        self.clock: Calendar | None = None
        self.settings = self._settings()
        self.shifts = self._shifts()
        self.calendar = self._calendar()
        self.clock = clock_of(self.calendar, own_shifts=any(self.shifts))
        self.counts = self._counts()
        self._changeovers = self.rows("changeovers")
        self.has_changeovers = bool(self._changeovers)

    def rows(self, kind: str) -> list[Row]:
        if kind not in self.sheets or not any(any(row) for row in self.sheets[kind].rows):
            return []
        return list(Table(self.sheets[kind], SCHEMAS[kind], self.source.options, self.faults, self.clock))

    def instance(self, jobs: list[Job], used: set[str | None]) -> Instance:
        named = {name for name in used if name}
        known = named | set(self.counts)
        downtime, breaks = self._spans("downtime", known), self._spans("breaks", known)
        setups = changeovers.by_machine(self._changeovers, jobs, known, self.counts)
        for name, (row, _) in self.shifts.items():
            if (
                name
                and name not in known
                and (twin := {spelling_key(other): other for other in known}.get(spelling_key(name)))
            ):
                row.fault("machine", f"{quote(name)} is spelt {quote(twin)} elsewhere. Use one spelling.")
            elif name and name not in known:
                note(f"{quote(name)} has shifts, but no step uses it.{suggest(name, known)}")
        for slip in machine_slips(named, self.counts):
            self.faults.add(slip)
        self.faults.raise_any()
        machines = [
            Machine(
                name, self.counts.get(name) or 1, self.counts.get(name, 1) is None, downtime.get(name, ()),
                setups.get(name, ()), breaks.get(name, ()), self.shifts[name][1] if name in self.shifts else (),
            )
            for name in dict.fromkeys([*self.counts, *downtime, *breaks, *setups, *filter(None, self.shifts)])
        ]  # fmt: skip
        name = self._setting("name") or self.source.path.resolve().stem
        return Instance(jobs, machines, name, self._setting("description") or "", self.calendar)

    def _setting(self, key: str) -> str | None:
        return self.settings[key].text("value") if key in self.settings else None

    def _settings(self) -> dict[str, Row]:
        self.settings = {}
        for row in self.rows("settings"):
            key = plain(row.cell("setting")).replace("startdate", "start").replace("timeunit", "unit")
            if key not in _SETTINGS or key in self.settings:
                row.fault("setting", f"{quote(row.cell('setting'))} is unknown or repeated.{suggest(key, _SETTINGS)}")
            elif row.cell("value") != "":
                self.settings[key] = row
        version = self.settings["version"].number("value") if "version" in self.settings else VERSION
        check_version({"format": self._setting("format") or FORMAT, "version": version}, FORMAT, VERSION)
        return self.settings

    def _shifts(self) -> dict[str | None, tuple[Row, list[Shift]]]:
        """By machine, or None for the plant, each with its first row."""
        found: dict[str | None, tuple[Row, list[Shift]]] = {}
        for row in self.rows("shifts"):
            found.setdefault(row.text("machine"), (row, []))[1].extend(filter(None, [_shift(row)]))
        for name, (row, own) in found.items():
            if name and not own and not self.faults.count:
                row.fault("machine", f"{quote(name)} is never open. Give it a shift, or downtime.")
        return found

    def _calendar(self) -> Calendar | None:
        holidays = [day for row in self.rows("holidays") for day in _holidays(row)]
        if "start" not in self.settings:
            if self.shifts or holidays:
                raise InputError('there are shifts or holidays, but the settings table gives no "start" date.')
            return None
        start = self.settings["start"].read("value", self.settings["start"].as_date)
        unit = self.settings["unit"].read("value", _unit) if "unit" in self.settings else "hours"
        if not (start and unit):
            self.faults.raise_any()
        assert start and unit
        return Calendar(dates.as_datetime(start), unit, self.shifts[None][1] if None in self.shifts else (), holidays)

    def _counts(self) -> dict[str, int | None]:
        """None stands for unlimited."""
        counts: dict[str, int | None] = {}
        for row in self.rows("machines"):
            name = row.text("machine", required=True)
            unlimited = str(row.cell("count")).lower() in _UNLIMITED
            count = None if unlimited else row.number("count")
            if count is not None and (type(count) is not int or count < 1):
                row.fault("count", f'{count} is not a whole number from 1, nor "unlimited".')
            if name in counts:
                row.fault("machine", f"{quote(name)} is listed twice.")
            elif name is not None:
                counts[name] = None if unlimited else int(count or 1)
        return counts

    def _spans(self, kind: str, known: set[str]) -> dict[str, list[tuple[float, float]]]:
        spans: dict[str, list[tuple[float, float]]] = {}
        for row in self.rows(kind):
            first, last = (column if column in row.table else f"{column} date" for column in ("start", "end"))
            name = row.text("machine", required=True)
            start, end = row.moment(first, required=True), row.moment(last, end=True, required=True)
            if name is None or start is None or end is None:
                continue
            if name not in known:
                row.fault("machine", f"there is no machine {quote(name)}.{self.faults.suggest(name, known)}")
            elif end < start:
                row.fault(last, "it ends before it starts.")
            else:
                spans.setdefault(name, []).append((start, end))
        return spans


def _unit(cell: Any) -> str:
    word = plain(cell).removesuffix("s").replace("hr", "hour") or "s"
    return choose("time unit", next((unit for unit in UNITS if unit.startswith(word)), str(cell)), UNITS)


def _holidays(row: Row) -> list[date]:
    """One day, or all up to the row's end."""
    first = row.read("holiday", row.as_date, required=True)
    last = row.read(column := "end" if "end" in row.table else "end date", row.as_date) or first
    days = last.toordinal() - first.toordinal() if first and last else 0
    if not 0 <= days <= 366:
        row.fault(column, "a holiday ends on or after its first day, and within a year.")
    return [dates.as_day(first) + timedelta(k) for k in range(min(days, 366) + 1)] if first else []


def _shift(row: Row) -> Shift | None:
    if str(row.cell("start")).casefold() == "closed":
        return None
    days = row.read("days", lambda cell: dates.parse_weekdays(str(cell)), required=True)
    start, end = (row.read(column, dates.parse_clock, required=True) for column in ("start", "end"))
    return None if days is None or start is None or end is None else Shift(days, start, end)


def step_number(row: Row) -> float | None:
    """10, 10.0, 0010, OP10 and O3_10 are all step 10."""

    def parse(cell: Any) -> float:
        labelled = isinstance(cell, str) and _STEP.fullmatch(cell)
        return row.as_number(labelled[1] if labelled else cell)

    return row.read("step", parse, required=True)


def to_tables(instance: Instance) -> dict[str, Rows]:
    """All are written, if only as a header, so that the workbook shows what can be filled in."""
    calendar, machines = instance.calendar, instance.machines

    def spans(kind: str) -> Rows:
        own = ((m.id, a, b) for m in machines for a, b in getattr(m, kind))
        moment = partial(dates.date_or_number, calendar=instance.clock)
        return [("machine", "start", "end"), *((name, moment(a), moment(b, end=True)) for name, a, b in own)]

    values = (FORMAT, version_of(instance), instance.name, instance.description or None)
    timing = (calendar.start, calendar.unit) if calendar else (None, None)
    owners = [(None, calendar.shifts if calendar else ()), *((machine.id, machine.shifts) for machine in machines)]
    shifts = [(name, shift) for name, own in owners for shift in own]
    return {
        "machines": [("machine", "count"), *((m.id, "unlimited" if m.unlimited else m.count) for m in machines)],
        "downtime": spans("downtime"),
        "settings": [("setting", "value"), *zip(_SETTINGS, values + timing, strict=True)],
        "shifts": [
            ("days", "start", "end", "machine"),
            *((dates.show_weekdays(days), str(start), str(end), name) for name, (days, start, end) in shifts),
        ],
        "holidays": [("holiday",), *((day,) for day in (calendar.holidays if calendar else ()))],
        "breaks": spans("breaks"),
        "changeovers": [("machine", "from", "to", "duration"), *((m.id, *s) for m in machines for s in m.setups)],
    }
