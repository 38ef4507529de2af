"""Infer the calendar of a plant whose tables have dates, though its settings give no start."""

from collections.abc import Iterator
from contextlib import suppress
from datetime import date, datetime
from typing import Any

from instances.errors import InputError
from instances.model.calendar import UNITS
from instances.tables import content, durations, vocabulary
from instances.tables.headings import heading_of
from instances.tables.reading import Reading
from instances.tables.schema import Schema
from instances.tables.sheets import Sheet
from instances.text import dates
from planning.erp.sheets.kinds import Kinds
from planning.erp.sheets.schemas import SCHEMAS

_BEGINNINGS = ("release", "order date", "as of")
_OTHERS = ("due", "promised", "deadline", "arrival", "start", "start date", "available from")
_KINDS = ("operations", "orders", "jobs", "stock", "receipts", "downtime", "machines")
_TIMES = ("duration", "run", "total", "rate", "setup")


def start_of(sheets: Kinds, reading: Reading) -> datetime | None:
    """Infer the start: the first release, or else today, unless some date is earlier. Without dates there is none."""
    moments = _dates_by_column(sheets, reading)
    if not any(moments.get(column) for column in ("release", *_OTHERS)):
        return None
    if column := next((column for column in _BEGINNINGS if moments.get(column)), ""):
        start = min(moments[column])
        why = f"the first {column}"
    else:
        today = dates.as_datetime(date.today())
        start = min(today, *(dates.as_datetime(min(listed).date()) for listed in moments.values() if listed))
        why = "today" if start == today else "the first date"
    reading.log.assume(f'The settings give no "start", so the plan starts at {start:%Y-%m-%d %H:%M}, {why}.')
    return start


def _dates_by_column(sheets: Kinds, reading: Reading) -> dict[str, list[datetime]]:
    moments: dict[str, list[datetime]] = {}
    for kind, sheet in ((one, sheet) for one in _KINDS for sheet in sheets.get(one, ())):
        further = ("order date",) if kind in ("operations", "orders", "jobs") else ()
        schema = SCHEMAS[kind]._replace(optional=SCHEMAS[kind].optional + further)
        for column, cells in _columns(sheet, schema, (*_BEGINNINGS, *_OTHERS), reading):
            moments.setdefault(column, []).extend(_dates(cells, reading))
    return moments


def unit_of(steps: Sheet, reading: Reading) -> str:
    """Infer the calendar's unit, which is that of the steps' times, or else hours."""
    top, matches = SCHEMAS["operations"].header_of(steps)
    units = [heading_of(steps.rows[top][matches[column].place]).time_unit for column in _TIMES if column in matches]
    for column, cells in _columns(steps, SCHEMAS["operations"], (*_TIMES, "time unit"), reading):
        for cell in cells[:3]:
            with suppress(InputError):
                if durations.has_unit(cell):
                    _, unit = durations.parse(cell, "", lambda _: 1)
                    units.append(unit)
            if column != "rate":
                units.append(vocabulary.time_units().get(str(cell).casefold().strip("()[]"), ""))
    if not any(units):
        reading.log.assume('The times have no unit, and were read in hours. If not, give the settings a "unit".')
    return next((unit for unit in units if unit in UNITS), "hours")


def _columns(
    sheet: Sheet, schema: Schema, wanted: tuple[str, ...], reading: Reading
) -> Iterator[tuple[str, list[Any]]]:
    """Yield each wanted column with its filled cells, unless it is to be ignored."""
    top, matches = schema.header_of(sheet)
    ignored = set(map(vocabulary.plain, reading.options.ignore))
    for column, place in ((column, matches[column].place) for column in wanted if column in matches):
        names = {vocabulary.plain(name) for name in (column, sheet.rows[top][place])}
        if ignored.isdisjoint(names | {vocabulary.plain(sheet.name) + name for name in names}):
            yield column, [row[place] for row in sheet.rows[top + 1 :] if place < len(row) and row[place] != ""]


def _dates(cells: list[Any], reading: Reading) -> list[datetime]:
    """Read a column of dates. If none of them is usable, today stands in for them."""
    if not any(map(content.is_date, cells[:20])):
        return []
    order = reading.options.date_order or dates.date_order({c for c in cells if isinstance(c, str)})
    moments = []
    for cell in dict.fromkeys(cells):
        with suppress(InputError):
            if content.is_date(cell):
                moments.append(dates.as_datetime(reading.local(dates.parse_zoned(cell, order))))
    return [moment for moment in moments if moment.year > 1900] or [dates.as_datetime(date.today())]
