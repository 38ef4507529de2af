"""Read the waits that are no fixed time: transport, which depends on the machines, and working days."""

from collections.abc import Iterator, Mapping
from datetime import time
from itertools import pairwise, product
from typing import Any, NamedTuple

from instances.errors import quote
from instances.model.calendar import UNITS, Shift
from instances.tables.durations import WORKING
from instances.tables.row import Row
from instances.tables.table import Table
from planning.erp.plant_tables import PlantTables
from planning.erp.resources.changeovers import entries_in
from planning.erp.resources.machines import MachineReader
from planning.erp.sheets.names import spelling_key
from planning.erp.sheets.routing_drafts import RoutingDraft, StepDraft
from planning.mrp.routing import IS_WAIT, Way, Work

WORKING_DAYS = "working days"
"""A machine without limit that is open all day on the plant's working days. A wait in such days is a step on it."""
_BESIDE = {"queue": -0.001, "move": 0.001}
"""How such a step's number differs from that of its row's."""


def columns_in_working_days(plant: PlantTables, table: Table) -> list[str]:
    """List the columns of waits in working days, where the machines' own hours make time the wall clock."""
    reading = plant.reading
    is_wall_clock = reading.calendar and reading.calendar.shifts and reading.clock and not reading.clock.shifts
    if not (is_wall_clock and table.rows) or any(
        one in table for one in ("max wait", "blocks", "transfer batch", "after")
    ):
        return []
    columns = (
        one for kind in _BESIDE for one in table.all_of(kind) if table.headings[one].time_unit in ("days", "weeks")
    )
    return [column for column in columns if table.rows[0].kind_of_days(column) == WORKING]


def working_days_in(plant: PlantTables, row: Row, columns: list[str]) -> dict[str, float]:
    """Read a row's waits in working days as rules of its step, for `add_working_days`."""
    rules: dict[str, float] = {}
    for column in filter(row.filled, columns):
        rule = f"{column.partition('#')[0]} in {WORKING_DAYS}"
        rules[rule] = rules.get(rule, 0) + row.days(column, len(_weekdays(plant)))
    return {rule: days for rule, days in rules.items() if days}


def _weekdays(plant: PlantTables) -> tuple[int, ...]:
    assert plant.reading.calendar
    return tuple(sorted({day for shift in plant.reading.calendar.shifts for day in shift.days}))


def add_working_days(plant: PlantTables, routing: RoutingDraft) -> None:
    """Turn each wait in working days into a step of its own, on the machine `WORKING_DAYS`."""
    for (number, step), (kind, offset) in product(list(routing.items()), _BESIDE.items()):
        if days := step.rules.pop(f"{kind} in {WORKING_DAYS}", 0):
            work = Work(run=days * UNITS["days"] / UNITS[plant.reading.unit])
            routing[round(number + offset, 6)] = StepDraft(step.row, [Way(WORKING_DAYS, None, work)], {IS_WAIT: True})
            plant.machines.counts[WORKING_DAYS] = None
            plant.shifts[WORKING_DAYS] = [Shift(_weekdays(plant), time(), time())]


def add_transport(plant: PlantTables, tables: list[Table], routings: dict[str, RoutingDraft]) -> None:
    """Add transport to the waits between steps.

    If it depends on the options that are taken, the instance keeps the ways.
    """
    ways = {way: length for table in tables for way, length in _ways_in(table, routings, plant.machines).items()}
    legs = [leg for owner, routing in routings.items() for leg in _legs(owner, routing, ways)]
    is_kept = plant.reading.ours or any(len(leg.lengths) > 1 for leg in legs)
    plant.transport = ways if is_kept else {}
    for leg in legs:
        if leg.is_parted and len(leg.lengths) > 1:
            raise tables[0].refuse(
                f"in {quote(leg.owner)}, the transport depends on the machines, and a wait in working days lies "
                "between the same steps. Give that wait in hours."
            )
        if length := max(leg.lengths):
            rule = "queue" if leg.is_parted or not is_kept else "transport"
            leg.step.rules[rule] = leg.step.rules.get(rule, 0) + length


class _Leg(NamedTuple):
    """A leg is a part's move from one step of its routing to the next."""

    owner: str
    step: StepDraft
    """The second of the two."""
    lengths: set[float]
    """The lengths of the ways that it may take."""
    is_parted: bool
    """Whether a wait in working days has become a step between the two."""


def _legs(owner: str, routing: RoutingDraft, ways: Mapping[Any, float]) -> Iterator[_Leg]:
    for (first, before), (second, step) in pairwise(_stations(routing)):
        lengths = {ways.get(pair, 0) for pair in _pairs(before, step)} or {0}
        yield _Leg(owner, step, lengths, is_parted=second > first + 1)


def _stations(routing: RoutingDraft) -> list[tuple[int, StepDraft]]:
    """List the steps with their positions, but for the waits in working days."""
    steps = enumerate(routing[label] for label in sorted(routing))
    return [(k, step) for k, step in steps if all(way.machine != WORKING_DAYS for way in step.ways)]


def _pairs(before: StepDraft, step: StepDraft) -> Iterator[tuple[str | None, str | None]]:
    return product(map(_machine, before.ways), map(_machine, step.ways))


def _ways_in(table: Table, routings: dict[str, RoutingDraft], machines: MachineReader) -> dict[tuple[str, str], float]:
    """Give the time of each way between two machines. A pair that is given one way only takes as long the other way."""
    used = {_machine(way) or "" for routing in routings.values() for step in routing.values() for way in step.ways}
    times = _listed_times(table, used, machines)
    times = {pair: length for listed, length in times.items() for pair in _members(listed, machines)} | times
    times = {(second, first): length for (first, second), length in times.items()} | times
    if not table.reading.ours and not any(pair in times for pair in _moves(routings)):
        table.reading.log.ignore(table.sheet.title, "no job goes from one of its machines to another")
    return {(first, second): length for (first, second), length in times.items() if first and second}


def _listed_times(table: Table, used: set[str], machines: MachineReader) -> dict[tuple[str | None, str | None], float]:
    """Read the times as the table lists them, and check its spelling of the machines that the steps use."""
    times: dict[tuple[str | None, str | None], float] = {}
    known = {*used, *machines.counts, *machines.groups}
    spellings = {spelling_key(name): name for name in sorted(used)}
    for row, first, second, column in entries_in(table, "transport"):
        length = _wait(row, column)
        if times.setdefault((first, second), length) != length:
            row.fault(column, "an earlier row gives this way another time.")
        for name in (first, second):
            if name and name not in known and (twin := spellings.get(spelling_key(name))):
                row.fault(None, f"{quote(name)} is spelt {quote(twin)} elsewhere. Use one spelling.")
    return times


def _moves(routings: dict[str, RoutingDraft]) -> Iterator[tuple[str | None, str | None]]:
    """Yield each pair of machines between which a part may move."""
    legs = (leg for routing in routings.values() for leg in pairwise(step for _, step in _stations(routing)))
    return (pair for leg in legs for pair in _pairs(*leg))


def _machine(way: Way) -> str | None:
    """Give a way's machine, or else its first need, as a step that is split holds its machines as a need."""
    return way.machine or next(iter(way.needs or ()), None)


def _members(pair: tuple[str | None, str | None], machines: MachineReader) -> Iterator[tuple[str | None, str | None]]:
    """Yield the pairs of machines that a pair of names stands for.

    The table may call a machine by its group, or by another of its names.
    """
    first, second = ([name] if name in machines.counts else machines.members(name) for name in pair)
    return product(first, second)


def _wait(row: Row, column: str) -> float:
    return (row.wait(column) if row.filled(column) else row.duration(column, required=True)) or 0
