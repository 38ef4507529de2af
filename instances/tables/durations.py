"""Parse times that carry their unit: 1:30, "90 min", "1h 30m" or PT1H30M, and a spreadsheet's own times."""

import re
from collections.abc import Callable
from datetime import time, timedelta
from typing import Any

from instances.errors import InputError, quote
from instances.model.calendar import UNITS
from instances.tables import vocabulary
from instances.tables.sheets import Measured

SECONDS = UNITS | {"weeks": 7 * UNITS["days"]}
WORKING, CALENDAR = "working", "calendar"
KINDS_OF_DAYS = {"working": WORKING, "business": WORKING, "workdays": WORKING, "calendar": CALENDAR}

_CLOCK = re.compile(r"(-?)(\d{1,9}):([0-5]\d)(?::([0-5]\d(?:\.\d+)?))?(?: ?(?:h|hrs?))?")
_PART = re.compile(r"(\d[\d.,]{0,20}) ?([^\W\d_]+)\.?,? ?")
_ISO = re.compile(r"p(\d[\d.]*d)?t?((?:\d[\d.]*[hms]){0,3})")


def has_unit(cell: Any) -> bool:
    """Tell whether a cell is a time that carries its unit."""
    if type(cell) is Measured:
        return cell.unit.casefold() in vocabulary.time_units()
    if isinstance(cell, time | timedelta):
        return True
    return isinstance(cell, str) and bool(_CLOCK.fullmatch(cell) or _parts(cell))


def parse(cell: Any, heading_unit: str, as_number: Callable[[str], float]) -> tuple[float, str]:
    """Return a cell's amount and its unit.

    1:30 is hours and minutes, or minutes and seconds under a heading in minutes.
    """
    if type(cell) is Measured:
        return float(cell), vocabulary.time_units()[cell.unit.casefold()]
    if isinstance(cell, time | timedelta):
        return seconds_in(cell) / SECONDS["hours"], "hours"
    if clock := _CLOCK.fullmatch(cell):
        minus, hours, minutes, seconds = clock.groups()
        amount = int(hours) + int(minutes) / 60 + float(seconds or 0) / 3600
        if heading_unit not in ("", "hours", "minutes") and not seconds:
            raise InputError(f"{quote(cell)} is not a number of {heading_unit}.")
        unit = "hours" if seconds else heading_unit or "hours"
        return (-amount if minus else amount), unit
    (first, unit), *rest = _parts(cell)
    return as_number(first) + sum(as_number(amount) * SECONDS[part_unit] for amount, part_unit in rest) / SECONDS[
        unit
    ], unit


def seconds_in(cell: time | timedelta) -> float:
    if isinstance(cell, time):
        cell = timedelta(hours=cell.hour, minutes=cell.minute, seconds=cell.second, microseconds=cell.microsecond)
    return round(cell.total_seconds(), 3)


def _parts(text: str) -> list[tuple[str, str]]:
    """Split a text such as "1h 30m" into amounts with their units. Any other text has no parts."""
    text = " ".join(word for word in text[:80].casefold().split() if word not in (WORKING, "business", CALENDAR))
    if iso := _ISO.fullmatch(text):
        text = (iso[1] or "") + iso[2]
    text = re.sub(r"(?<=\dh)([0-5]\d)$", r"\1m", text)
    parts = [(amount, vocabulary.time_units().get(unit, "")) for amount, unit in _PART.findall(text)]
    return parts if not _PART.sub("", text) and all(unit for _, unit in parts) else []
