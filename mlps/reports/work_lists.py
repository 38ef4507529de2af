"""A work list gives a machine's or an operator's work in order, on a sheet to print and to fill in."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping
from dataclasses import replace
from datetime import datetime
from functools import cache
from typing import Any

from instances.model.operation import Needs
from instances.model.schedule import ASSUMED, ROW_FIELDS, ScheduledOperation
from instances.schedules.numbering import natural
from instances.schedules.records import PROGRESS_COLUMNS
from instances.tables.cells import show_needs
from instances.tables.writing import Page
from instances.times import brief, from_micro, to_micro
from mlps.reports.orders import order_above
from mlps.reports.plan import PlanView
from planning.mrp.job_info import JobInfo
from planning.plant import as_plant
from planning.progress.shop_floor import DETAILS, LOAD_DETAILS, SHARED_LIST, sheet_stem

_SHEETS = 250
"""With more machines than this, their work lists share one sheet."""
_NAMED = 8
"""A cell names at most this many of the other jobs in a batch."""
_NO_INFO = JobInfo(None, None, {})
_TO_FILL = PROGRESS_COLUMNS[:3]
"""A work list has these columns of progress, which it leaves empty."""


def progress_cells(plan: PlanView, entry: ScheduledOperation) -> tuple[Any, ...]:
    """Return a row's cells of progress. What remains is never written, as it holds for one moment only."""
    if entry.progress and entry.is_actual:
        return plan.cell(entry.start), plan.cell(entry.progress.end, end=True), None, entry.progress.status or None
    has_begun = plan.changes is not None and entry.start < plan.changes.now
    return None, None, None, ASSUMED if has_begun else None


def work_lists(plan: PlanView, taken: Iterable[str]) -> dict[str, Page]:
    """Make the work lists, by the names of their sheets, which are none of `taken`."""
    needs = _with_people(plan)
    header = _header(plan)
    rows = _rows(plan, needs)
    entries = plan.written
    used = {name.casefold() for name in taken} | {"history"}
    pages = {}
    for name, work in _work_by_resource(plan, needs).items():
        sheet = _free_sheet_name(name, used)
        used.add(sheet.casefold())
        listed = [rows[k] for k in work]
        hidden = _empty_columns(name, header, listed)
        if plan.calendar:
            hidden += ["start", "end"]
        if all(entries[k].machine == name for k in work):
            hidden.append("machine")
        done = [r for r, k in enumerate(work, 1) if plan.changes and entries[k].end < plan.changes.now]
        title = f"{name}: work list for {plan.instance.name}"
        pages[sheet] = Page([header, *listed], title, tuple(hidden), done)
    return pages


def _work_by_resource(plan: PlanView, needs: list[Needs]) -> dict[str, list[int]]:
    """List the operations of each machine and operator in order. Too many lists are joined into one."""
    entries = plan.written
    since, until = plan.period
    in_period = (
        k for k, entry in entries.items() if entry.start < until and (entry.end > since or entry.start >= since)
    )
    work: dict[str, list[int]] = defaultdict(list)
    for k in sorted(in_period, key=lambda k: entries[k].span):
        for name in filter(None, (entries[k].machine, *needs[k])):
            work[name].append(k)
    names = sorted(work, key=natural)
    if len(names) > _SHEETS:
        return {SHARED_LIST: [k for name in names for k in work[name]]}
    return {name: work[name] for name in names}


def _free_sheet_name(name: str, used: set[str]) -> str:
    """Name a sheet after a resource, with a number if that name is among the case-folded ones in use."""
    stem = sheet_stem(name)
    sheet = stem
    number = 1
    while sheet.casefold() in used:
        number += 1
        sheet = f"{stem} {number}"
    return sheet


def _empty_columns(name: str, header: tuple[str, ...], rows: list[tuple[Any, ...]]) -> list[str]:
    """List the columns of details that hold nothing, or only the name of the list itself."""
    places = {column: header.index(column) for column in DETAILS + LOAD_DETAILS if column in header}
    return [column for column, place in places.items() if all(row[place] in (None, name) for row in rows)]


def batch_cells(plan: PlanView, k: int) -> tuple[Any, ...]:
    """Return the number and recipe of the operation's batch, its own size, and the other jobs in the batch."""
    if k not in plan.analysis.loads:
        return (None,) * len(LOAD_DETAILS)
    number, batch = plan.analysis.loads[k]
    entries = plan.schedule.operations
    step = plan.instance.operation(*entries[k].key)
    others = [entries[other].job for other in batch if other != k]
    named = ", ".join(others[:_NAMED])
    if len(others) > _NAMED:
        named += f" and {len(others) - _NAMED:,} more"
    return plan.written.get(k, entries[k]).load or number, step.recipe, step.size, named or None


def _with_people(plan: PlanView) -> list[Needs]:
    """List each operation's needs, with those who are on shift then in place of a team that takes turns."""
    rosters = as_plant(plan.instance).rosters
    entries = plan.schedule.operations
    needs = list(plan.analysis.needs)
    if not (rosters and plan.calendar and (calendar := plan.instance.calendar)):
        return needs
    free_from = {team: [0.0] * len(units) for team, units in rosters.items()}
    relays = as_plant(plan.instance).relays
    calendar_with = cache(lambda shifts: replace(calendar, shifts=shifts))
    for k in sorted(range(len(entries)), key=lambda k: entries[k].start):
        named = Counter({name: units for name, units in needs[k].items() if name not in rosters})
        teams = [name for name, units in needs[k].items() if name in rosters for _ in range(units)]
        teams = _without_spare_relays(teams, needs[k], relays)
        for team in teams:
            unit = _take_unit(free_from[team], entries[k])
            periods = _working(plan, k)
            for person, shifts in rosters[team][unit]:
                hours = calendar_with(tuple(shifts))
                is_on_shift = any(hours.to_time(start) < hours.to_time(end) for start, end in periods)
                named[person] += int(is_on_shift)
        needs[k] = +named  # The plus drops those with a count of 0.
    return needs


def _without_spare_relays(teams: list[str], needs: Needs, relays: Mapping[str, int]) -> list[str]:
    """Leave out each relay that a step takes only part of, as its other needs then name the people."""
    return [team for team in teams if needs[team] >= relays.get(team, 0)]


def _take_unit(free_from: list[float], entry: ScheduledOperation) -> int:
    """Choose the first of a team's units that can begin the operation soonest, and book it until the end."""
    unit = min(range(len(free_from)), key=lambda unit: max(free_from[unit], entry.start))
    free_from[unit] = entry.end
    return unit


def _working(plan: PlanView, k: int) -> list[tuple[datetime, datetime]]:
    """List the periods in which the operation is worked on, as dates."""
    assert plan.calendar
    start, end = map(to_micro, plan.schedule.operations[k].span)
    periods = ((max(start, a), min(end, b)) for a, b in plan.analysis.hours[k].periods(start, end))
    return [plan.calendar.to_dates(from_micro(a), from_micro(b)) for a, b in periods if a < b]


def _header(plan: PlanView) -> tuple[str, ...]:
    dates = ("start date", "end date") if plan.calendar else ()
    batch = LOAD_DETAILS if plan.analysis.loads else ()
    return (*ROW_FIELDS, *dates, *DETAILS, *batch, *_TO_FILL)


def _rows(plan: PlanView, needs: list[Needs]) -> dict[int, tuple[Any, ...]]:
    """Make a row for each operation, with its progress left empty.

    Progress that is known stands on the schedule alone, so that it is corrected in one place.
    """
    instance = plan.instance
    analysis = plan.analysis
    above = order_above(instance)
    blanks = (None,) * len(_TO_FILL)
    job_info = as_plant(instance).job_info
    due_of = cache(plan.due)
    rows = {}
    for k, entry in plan.written.items():
        number = instance.labels.get(entry.key, entry.step)
        info = job_info.get(entry.job, _NO_INFO)
        due = due_of(instance.jobs[above[instance.index[entry.job]]].id) if entry.job in instance.index else None
        dates = plan.calendar.to_dates(entry.start, entry.end) if plan.calendar else ()
        slack = _rounded(plan.slack[k]) if plan.slack else None
        setup = _rounded(analysis.setups.get(k))
        fields = entry.job, number, entry.machine, entry.start, entry.end
        details = info.item, info.descriptions.get(number), info.quantity, due, slack
        resources = entry.unit, show_needs(needs[k]), setup
        batch = batch_cells(plan, k) if analysis.loads else ()
        rows[k] = (*fields, *dates, *details, *resources, *batch, *blanks)
    return rows


def _rounded(time: float | None) -> float | None:
    return None if time is None else float(brief(time))
