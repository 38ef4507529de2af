"""Choose which of a table's columns is the time of its steps, where several could be."""

import math
from contextlib import suppress
from itertools import combinations, product
from typing import NamedTuple

from instances.errors import InputError, quote
from instances.tables import content, durations
from instances.tables.headings import ALSO, LOT, Per, heading_of
from instances.tables.table import Table
from instances.tables.vocabulary import words

_ROUNDING = 0.0051
"""A total may be given to two places."""


class _Candidate(NamedTuple):
    """A candidate is a column that could be the time. The likeliest sorts first."""

    is_empty: bool
    is_weak: bool
    preference: tuple[int, float]
    column: str
    place: int


def added_columns(table: Table) -> list[str]:
    """List the columns of setup and handling, whose times are added to the main one."""
    return [*table.all_of("setup"), *table.all_of("handling")]


def main_column(table: Table, preferred: tuple[str, str]) -> str:
    """Choose the column of the steps' times, and set its rivals aside.

    It is "duration" or "run", whichever its heading is. Failing both, it is "rate", "total" or "workload".
    """
    for column in ("setup", "queue", "move"):
        _settle_sum(table, column)
    if "workload" in table and not any(column in table for column in (*preferred, "rate", "total")):
        return "workload"
    table.set_aside("workload", "the steps give times")
    if mapped := [column for column in (*preferred, "rate", "total") if table.is_mapped(column)]:
        for column in {*preferred, "rate", "total"}.difference(mapped):
            table.set_aside(column, "the mapping names the time", is_idle=True)
        if not mapped[1:]:
            return _stand_in(table) if mapped[0] in ("rate", "total") else mapped[0]
    candidates = _candidates(table, preferred)
    if not candidates or (candidates[0].is_empty and ("rate" in table or "total" in table)):
        return _stand_in(table)
    return _take_best(table, candidates, preferred)


def _take_best(table: Table, candidates: list[_Candidate], preferred: tuple[str, str]) -> str:
    """Settle each candidate against the best so far, and take the one that is left."""
    best, *others = candidates
    for column in (*preferred, "rate"):
        table.columns.pop(column, None)
    per: Per = ""
    for other in (other for other in others if not other.is_empty):
        best, per = _settled(table, best, other)
    if "total" in table and (per := _total_for(table, table.columns["total"], best.place)):
        table.drop_repeat("total")
    table.set_aside("total", "it is not the sum of the other times")
    table.take(best.column, best.place)
    if per and "quantity" in table and not table.headings[best.column].per:
        table.headings[best.column] = table.headings[best.column]._replace(per=per)
    return best.column


def _settle_sum(table: Table, column: str) -> None:
    """Let several columns of one kind add up, unless one gives another again in another unit."""
    for one, other in combinations(table.all_of(column), 2):
        if one not in table or other not in table or not table.sample(table.columns[other]):
            continue
        is_restated = table.headings[one].unit != table.headings[other].unit
        if is_restated and _total_for(table, table.columns[other], table.columns[one]) == LOT:
            table.drop_repeat(other)
        else:
            table.assume(other, f"added to {quote(table.header[table.columns[one]])}.")


def _candidates(table: Table, preferred: tuple[str, str]) -> list[_Candidate]:
    by_place: dict[int, _Candidate] = {}
    for k, column in enumerate(preferred):
        taken = [(table.ranks[column], table.columns[column])] if column in table else []
        for rank, place in (*taken, *table.rivals(column)):
            candidate = _Candidate(not table.sample(place), rank >= ALSO, (k, rank), column, place)
            by_place[place] = min(candidate, by_place.get(place, candidate))
    return sorted(by_place.values())


def _stand_in(table: Table) -> str:
    """Take the rate, or else the total, in place of a duration or a run."""
    main = "rate" if "rate" in table else "total"
    for column in {"duration", "run", "total"} - {main}:
        table.set_aside(column)
    for column in added_columns(table) if main == "total" else ():
        table.set_aside(column, "it is taken to be part of the total", is_idle=True)
    return main


def _settled(table: Table, best: _Candidate, other: _Candidate) -> tuple[_Candidate, Per]:
    """Choose between two columns of times, and say what the time is for if their figures show it.

    One may say the same as the other, or be the total that it leads to, or be the minutes beside its hours.
    """
    for part, total in ((best, other), (other, best)):
        if per := _total_for(table, total.place, part.place):
            table.repeats.add(total.place)
            return part, per
    first, second = (quote(table.header[candidate.place]) for candidate in (best, other))
    one, two = (heading_of(table.header[candidate.place]) for candidate in (best, other))
    is_for_a_unit = "job" in table and best.column == "duration" and (two.per == 1 or "run" not in two.core)
    if not (one.core or two.core or one.per or two.per) and (one.unit, two.unit) == ("hours", "minutes"):
        table.claim("handling#minutes", other.place, "added to the hours")
        table.headings["handling#minutes"] = two._replace(per=LOT if "job" in table else 1)
    elif other.is_weak > best.is_weak or words("asides") & set(two.core) or (other.column == "run" and is_for_a_unit):
        table.reasons[other.place] = f"{first} is the time"
        table.idle |= {other.place} if words("asides") & set(two.core) else set()
    else:
        raise table.refuse(
            f"columns {first} and {second} could both be the time, and they differ. If they add up, head one "
            f'"handling time". Otherwise leave one out, with --ignore {first} or --ignore {second}.'
        )
    return best, ""


def _total_for(table: Table, total: int, part: int) -> Per:
    """Find what `part` must be the time for, if it leads to `total` with or without the setup, or else give ""."""
    units = {heading_of(table.header[place]).time_unit for place in (total, part)} - {""}
    unit = max(units, key=durations.SECONDS.__getitem__, default="hours")
    wholes, parts = _seconds(table, total, unit), _seconds(table, part, unit)
    zeros = [0.0] * len(parts)
    setups = zip(zeros, *(_seconds(table, table.columns[column], unit) for column in added_columns(table)), strict=True)
    lots: dict[Per, list[float]] = {LOT: [1] * len(parts)}
    if "quantity" in table:
        lots[1] = [content.value_of(cell) or 0 for cell in table.cells(table.columns["quantity"])]
    slack = _ROUNDING * durations.SECONDS[unit]
    for (per, counts), added in product(lots.items(), (zeros, [math.fsum(row) for row in setups])):
        rows = zip(wholes, parts, counts, added, strict=True)
        if all(math.isclose(whole, time * n + more, rel_tol=0.002, abs_tol=slack) for whole, time, n, more in rows):
            return per
    return ""


def _seconds(table: Table, place: int, usual_unit: str) -> list[float]:
    """Read a column in seconds, with 0 for what cannot be read."""
    unit = heading_of(table.header[place]).time_unit
    seconds = []
    for cell in table.cells(place):
        amount = content.value_of(cell) or 0
        cell_unit = unit or usual_unit
        if durations.has_unit(cell):
            with suppress(InputError):
                amount, cell_unit = durations.parse(cell, unit, lambda text: content.value_of(text) or 0)
        seconds.append(amount * durations.SECONDS[cell_unit])
    return seconds
