"""Parse and show dates, times of day and weekdays, as spreadsheets and people write them."""

import re
import warnings
from collections.abc import Iterable
from contextlib import suppress
from datetime import date, datetime, time

from instances.errors import InputError, quote

WEEKDAYS = ("mon", "tue", "wed", "thu", "fri", "sat", "sun")
_YEAR_LAST = re.compile(r"(?:[A-Za-z]+,? )?(\d{1,2})([./-]) ?(\d{1,2})\2 ?(?:\d{4}|\d{2})(?!\d)")
_RANGE = re.compile(r"(\d+[./-]\d+[./-]\d+) ?(?:-|–|to) ?\d+[./-]\d+[./-]\d+|^\d\d? ?[-–] ?\d\d? [A-Za-z]")
_CLOCK = re.compile(r"(\d{1,2})(?:[:.h]?(\d\d)(?::(\d\d))?)? ?([ap]m)?")
_DAY_NAMES = ("monday", "tuesday", "wednesday", "thursday", "friday", "saturday", "sunday")
_DAY_GROUPS = {"weekdays": "mon-fri", "weekend": "sat-sun", "weekends": "sat-sun", "daily": "mon-sun", "all": "mon-sun"}


def date_order(texts: Iterable[str]) -> str | None:
    """Tell if the day or the month comes first, where some date shows it (by a number above 12) and none disagrees."""
    pairs = [(int(m[1]), int(m[3])) for text in texts if (m := _YEAR_LAST.match(text))]
    orders = {"dmy" if first > 12 else "mdy" for first, second in pairs if max(first, second) > 12}
    return orders.pop() if len(orders) == 1 else None


def parse_date(value: object, order: str | None) -> date:
    """Parse a datetime, or a bare date if no time of day is given. A time zone is dropped, and the clock is kept."""
    moment = parse_zoned(value, order)
    return datetime.combine(moment.date(), moment.time()) if isinstance(moment, datetime) else moment


def parse_zoned(value: object, order: str | None) -> date:
    """Parse a date as `parse_date` does, but keep its time zone."""
    if isinstance(value, date):
        return value
    text = " ".join(re.sub("[年月]", "-", str(value)).replace("日", " ").split())
    if _RANGE.search(text[:200]):
        raise InputError(f"{quote(value)} is a range of dates, where one date is needed.")
    if re.match(r"\d{4}-\d\d-\d\d", text):
        with suppress(ValueError):
            return date.fromisoformat(text) if len(text) == 10 else datetime.fromisoformat(text)
    numeric = _YEAR_LAST.match(text)
    return _free_form(text, day_first=numeric is not None and _is_day_first(value, numeric, order))


def _is_day_first(value: object, numeric: re.Match[str], order: str | None) -> bool:
    """Tell whether a date with its year last begins with the day. It is an error if that is open and matters."""
    first, separator, second = numeric.groups()
    if order is None:
        order = date_order([numeric.string]) or ("dmy" if separator == "." else None)
    if order is None and int(first) != int(second):
        raise InputError(
            f"{quote(value)} could have the day or the month first. "
            "Say which with --date-order dmy or --date-order mdy, or write it as year-month-day."
        )
    month = second if order == "dmy" else first
    if order and int(month) > 12:
        raise InputError(f"{quote(value)} is not a date in the order {order}.")
    return order == "dmy"


def _free_form(text: str, *, day_first: bool) -> date:
    """Parse a date in any form. It is parsed against two sets of defaults, to see which parts the text leaves out."""
    from dateutil import parser

    try:
        with warnings.catch_warnings(action="ignore"):
            one, other = (
                parser.parse(text[:80], default=default, dayfirst=day_first)
                for default in (datetime(2000, 1, 1, 0), datetime(2004, 3, 2, 1))
            )
    except (ValueError, ArithmeticError):
        raise InputError(f"{quote(text)} is neither a number nor a date.") from None
    if one.date() != other.date():
        raise InputError(f"{quote(text)} is not a whole date. Give the year, month and day.")
    return one if one.hour == other.hour else one.date()


def as_datetime(moment: date) -> datetime:
    return moment if isinstance(moment, datetime) else datetime.combine(moment, time())


def is_midnight(moment: date) -> bool:
    return not isinstance(moment, datetime) or moment.time() == time()


def as_day(moment: date) -> date:
    return moment.date() if isinstance(moment, datetime) else moment


def show_date(moment: date) -> str:
    if not isinstance(moment, datetime):
        return moment.isoformat()
    return moment.isoformat(" ", "seconds" if moment.second else "minutes")


def parse_clock(value: object) -> time:
    """Parse a time of day such as 6, 6:30, 06:30:00, 2 pm or 24:00."""
    if isinstance(value, datetime | time):
        return time(value.hour, value.minute, value.second)
    if match := _CLOCK.fullmatch(str(value).strip().lower()):
        *parts, half_of_day = match.groups()
        hour, minute, second = (int(part or 0) for part in parts)
        if half_of_day and 1 <= hour <= 12:
            hour %= 12
            if half_of_day == "pm":
                hour += 12
        if (hour, minute, second) <= (24, 0, 0) and max(minute, second) < 60:
            return time(hour % 24, minute, second)
    raise InputError(f"{quote(value)} is not a time of day, such as 06:30.")


def parse_weekdays(text: str) -> tuple[int, ...]:
    """Parse days such as "Mon-Fri", "sat, sun" or "daily" into their numbers, with Monday as 0."""
    days: set[int] = set()
    for part in re.split(r"[,;/\s]+", re.sub(r"\s*(-|–|\bto\b)\s*", "-", text.strip().lower())):
        first, _, last = _DAY_GROUPS.get(part, part).partition("-")
        start, end = _weekday(first), _weekday(last or first)
        days |= {(start + k) % 7 for k in range((end - start) % 7 + 1)}
    return tuple(sorted(days))


def show_weekdays(days: Iterable[int]) -> str:
    return ", ".join(WEEKDAYS[day] for day in days)


def _weekday(word: str) -> int:
    for day, name in enumerate(_DAY_NAMES):
        if len(word) >= 2 and name.startswith(word):
            return day
    raise InputError(f'{quote(word)} is not a day of the week. Write them as in "Mon-Fri" or "Sat, Sun".')
