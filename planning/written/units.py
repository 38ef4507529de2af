"""A file names a work centre and a unit, where the model has a machine for the units that are down together."""

from collections import defaultdict
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from instances.model.machine import Machine
from instances.model.schedule import ScheduledOperation
from planning.plant import Plant

Rows = Sequence[ScheduledOperation]


class _Hold(NamedTuple):
    """A hold is the time for which one row, or all the rows of a load, have a unit."""

    start: float
    end: float
    unit: int | None
    """The unit that the file names, from 0."""
    places: list[int]


def with_whole_centres(plant: Plant) -> Plant:
    """Give each work centre all its units again, for a reader of rows that name them."""
    if not plant.unit_groups:
        return plant
    counts = {centre: len(_units(plant, centre)) for centre in plant.unit_groups}
    return replace(plant, machines=[replace(one, count=counts.get(one.id, one.count)) for one in plant.machines])


def by_work_centre(plant: Plant, rows: Rows) -> list[ScheduledOperation]:
    """Put each row on its work centre, whose units and loads are numbered through."""
    named = list(rows)
    for centre in plant.unit_groups:
        numbers = {(machine.id, unit): k for k, (machine, unit) in enumerate(_units(plant, centre), 1)}
        loads: dict[tuple[str | None, int], int] = {}
        for k, row in sorted(enumerate(rows), key=lambda pair: pair[1].start):
            if unit := numbers.get((row.machine or "", row.unit or 1)):
                load = row.load and loads.setdefault((row.machine, row.load), len(loads) + 1)
                named[k] = replace(row, machine=centre, unit=unit, load=load)
    return named


def by_machine(plant: Plant, rows: Rows) -> list[ScheduledOperation]:
    """Put each row of a work centre on one of its machines.

    No table says which units are down. So the file's units stay, unless another numbering meets less downtime.
    """
    placed = list(rows)
    for centre in plant.unit_groups:
        units = _units(plant, centre)
        holds = _holds(rows, centre)
        tries = [_assigned(holds, units, turn) for turn in range(len(units))]
        if not units[0][0].setups:
            tries.append(_assigned([hold._replace(unit=None) for hold in holds], units, 0))
        _, chosen = min(tries, key=lambda one: one[0])
        for hold, (machine, unit) in zip(holds, map(units.__getitem__, chosen), strict=True):
            for k in hold.places:
                placed[k] = replace(rows[k], machine=machine.id, unit=unit if machine.count > 1 else None)
    return placed


def _units(plant: Plant, centre: str) -> list[tuple[Machine, int]]:
    machines = map(plant.all_machines.__getitem__, plant.unit_groups[centre])
    return [(machine, unit) for machine in machines for unit in range(1, machine.count + 1)]


def _holds(rows: Rows, centre: str) -> list[_Hold]:
    """List the holds on a work centre by their starts, at the reported times where there are any."""
    loads = defaultdict(list)
    for k, row in enumerate(rows):
        if row.machine == centre:
            loads[-1 - k if row.load is None else row.load].append(k)
    holds = []
    for places in loads.values():
        row = max(map(rows.__getitem__, places), key=lambda row: row.progress is not None)
        start = row.progress.start if row.progress and row.progress.start is not None else row.start
        end = row.progress.end if row.progress and row.progress.end is not None else start + row.end - row.start
        holds.append(_Hold(start, end, row.unit and row.unit - 1, places))
    return sorted(holds, key=lambda hold: hold.start)


def _assigned(holds: list[_Hold], units: list[tuple[Machine, int]], turn: int) -> tuple[list[float], list[int]]:
    """Give each hold a unit: its own moved on by `turn` if that is free, or else the free one that goes down first.

    Also list the starts of the holds that meet downtime or another hold. They are negated, so that less is better.
    """
    free = [0.0] * len(units)
    clashes = []
    chosen = []
    for start, end, own, _ in holds:
        stops = [next((a for a, b in machine.downtime if b > start), float("inf")) for machine, _ in units]
        unit = None if own is None else (own + turn) % len(units)
        if unit is None or free[unit] > start + 1e-6:
            unit = min(range(len(units)), key=lambda k: (free[k] > start + 1e-6, stops[k] < end, stops[k]))
        if end > start and (free[unit] > start + 1e-6 or stops[unit] < end - 1e-6):
            clashes.append(-start)
        free[unit] = max(free[unit], end)
        chosen.append(unit)
    return clashes, chosen
