"""A number format can make a stored number a percentage, a name with leading zeros, or an amount of some unit."""

import re
from collections.abc import Callable
from datetime import date, datetime, time, timedelta
from typing import Any

from instances.tables import content, vocabulary
from instances.tables.sheets import Measured, Percent, Typed
from instances.text.dates import as_datetime

Shown = Callable[[Any], Any]

_LITERAL = re.compile(r'"([^"]*)"|\\(.)|\[\$([^]-]*)[^]]*\]')


def shown_as(code: str) -> Shown | None:
    """Make the function that applies a format (ECMA-376, part 1, section 18.8.31), unless it changes no value."""
    unit = "".join(map("".join, _LITERAL.findall(code.partition(";")[0]))).strip(" .")
    bare = _LITERAL.sub("", code).lower()
    if re.search("[hs]", bare):
        return lambda value: _with_time(value, has_seconds="s" in bare and "am/pm" not in bare)
    if re.fullmatch("00+", code):
        return lambda value: str(value).zfill(len(code)) if type(value) is int else value
    if "%" in bare:
        return Percent
    if unit.casefold() in vocabulary.time_units() or vocabulary.measure(unit) or content.is_basis(unit):
        return lambda value: Measured(value, unit) if isinstance(value, int | float) else value
    return None


def _to_the_second(moment: datetime) -> datetime:
    return (moment + timedelta(milliseconds=500)).replace(microsecond=0) if moment.microsecond else moment


def _with_time(value: Any, *, has_seconds: bool) -> Any:
    """Give a value as a format with a time of day shows it, in which midnight is a time too."""
    if isinstance(value, date):
        return _to_the_second(as_datetime(value))
    if isinstance(value, time) and not (value.second or has_seconds):
        return Typed(value.hour, value.minute, 0, value.microsecond)
    return "24:00" if value == timedelta(days=1) else value
