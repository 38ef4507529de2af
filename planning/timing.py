"""These functions read the times that a caller gives: a moment, a length of time, and early or late timing."""

from datetime import date, timedelta
from typing import Literal

from instances.errors import InputError, choose, located, quote
from instances.model.calendar import working_time
from instances.model.instance import Instance
from instances.tables import durations
from instances.tables.reading import Reading
from instances.text import dates
from instances.text.numerals import is_number, parse_number
from instances.text.source import ReadOptions
from instances.times import as_number, tidy

Timing = Literal["early", "late"]
Length = float | timedelta | str
"""A length of time is in the instance's unit, or has a unit of its own, as in "8h" or "2 days"."""


def is_late(timing: str | None) -> bool:
    """Check the name of a timing, and tell whether it is "late"."""
    return choose("timing", timing or "early", ("early", "late")) == "late"


def as_moment(now: float | date | str, instance: Instance, date_order: str | None = None, what: str = "now") -> float:
    """Convert a number or a date to the instance's time. If `what` is "due" or "until", a day counts to its end."""
    with located(what):
        if isinstance(now, str) and is_number(now.strip()):
            return tidy(parse_number(now.strip(), "point"))
        if isinstance(now, str | date):
            return max(0, working_time(dates.parse_date(now, date_order), instance.clock, end=what in ("due", "until")))
        return tidy(as_number(now, "the time"))


def as_length(length: Length, what: str, instance: Instance) -> float:
    """Convert a length of time to the instance's unit. Where time is working time, a day is a day's shifts."""
    with located(what):
        if isinstance(length, str) and is_number(length.strip()):
            length = parse_number(length.strip(), "point")
        if not isinstance(length, str | timedelta):
            return tidy(as_number(length, "the value"))
        if not durations.has_unit(length):
            raise InputError(f'{quote(length)} is not a length of time, such as 8, "8h" or "2 days".')
        if not (unit := instance.clock.unit if instance.clock else instance.unit):
            raise InputError(f"the instance has no unit of time to turn {quote(length)} into. Give a plain number.")
        amount, given_unit = durations.parse(length, "", lambda text: parse_number(text, "point"))
        reading = Reading(ReadOptions(), clock=instance.clock, calendar=instance.calendar, unit=unit)
        return tidy(as_number(reading.wait(amount, given_unit), "the value"))
