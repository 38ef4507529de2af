"""Each operation is assigned to a unit of its machine, and the order on a unit decides the setups."""

import heapq
from collections import defaultdict
from collections.abc import Sequence

from instances.model.batches import loads_of, with_loads
from instances.model.instance import Instance
from instances.model.machine import Machine
from instances.model.schedule import ScheduledOperation


def held_until(instance: Instance, entries: Sequence[ScheduledOperation]) -> list[float]:
    """List when each row leaves its machine: at its end, or if it blocks, when its next step starts."""
    if "blocks" not in instance.features:
        return [entry.end for entry in entries]
    blocking = {(job.id, k) for job in instance.jobs for k, op in enumerate(job.operations, 1) if op.blocks}
    follows = {(e.job, e.step - 1): e.start for e in entries if (e.job, e.step - 1) in blocking}
    return [max(e.end, follows.get(e.key, e.end)) if e.end > e.start else e.end for e in entries]


def with_units(instance: Instance, entries: Sequence[ScheduledOperation]) -> list[ScheduledOperation]:
    """Give a unit to each row on a machine with a count. It keeps its own if that is free, or takes the lowest that is.

    On a machine with setups, a unit that is given stays, unless the actual times show that it was another. So does
    that of a step of duration 0, which is in nobody's way. A batch is on one unit, and gets its number.
    """
    counted = {machine.id: machine for machine in instance.machines if machine.count > 1}
    assigned = list(entries)
    leaders = _batch_leaders(instance, entries)
    if counted:
        on_machine = defaultdict(list)
        for k, entry in enumerate(entries):
            if entry.machine in counted and k not in leaders:
                on_machine[entry.machine].append(k)
        until = held_until(instance, entries)
        for k, leader in leaders.items():
            until[leader] = max(until[leader], until[k])
        for name, places in on_machine.items():
            for k, unit in _units_on(counted[name], places, entries, until).items():
                assigned[k] = entries[k].using(unit, entries[k].needs)
    for k, leader in leaders.items():
        assigned[k] = entries[k].using(assigned[leader].unit, entries[k].needs)
    return with_loads(instance, assigned) if "batch" in instance.features else assigned


def _batch_leaders(instance: Instance, entries: Sequence[ScheduledOperation]) -> dict[int, int]:
    """Map each row that joins a batch to the batch's first row."""
    if "batch" not in instance.features:
        return {}
    return {k: batch[0] for batch in loads_of(instance, entries) for k in batch[1:]}


def _units_on(
    machine: Machine, places: list[int], entries: Sequence[ScheduledOperation], until: list[float]
) -> dict[int, int]:
    """Choose the units for one machine's rows, in the order of their starts."""
    units = {}
    busy: list[tuple[float, int]] = []
    taken: set[int] = set()
    for k in sorted(places, key=lambda k: entries[k].start):
        entry = entries[k]
        while busy and busy[0][0] <= entry.start:
            _, freed = heapq.heappop(busy)
            taken.discard(freed)
        unit = entry.unit
        takes_time = entry.end > entry.start
        must_move = unit in taken and takes_time and (entry.is_actual or not machine.setups)
        if unit is None or not 1 <= unit <= machine.count or must_move:
            unit = next((unit for unit in range(1, machine.count + 1) if unit not in taken), 1)
        if takes_time:
            heapq.heappush(busy, (until[k], unit))
            taken.add(unit)
        units[k] = unit
    return units


def setups_before(instance: Instance, entries: Sequence[ScheduledOperation]) -> dict[int, float]:
    """Map the place of each row that needs a setup to the setup's duration."""
    tables = {
        machine.id: {(setup.before, setup.after): setup.duration for setup in machine.setups}
        for machine in instance.machines
        if machine.setups
    }
    if not tables:
        return {}
    joining = _batch_leaders(instance, entries)
    on_unit = defaultdict(list)
    for k, entry in enumerate(entries):
        name = entry.machine
        if name not in tables or k in joining or not (step := instance.find_operation(entry.job, entry.step)):
            continue
        if (entry.end > entry.start or step.stretches) and not (entry.is_actual and step.is_dummy_on(name)):
            key = instance.all_machines[name].setup_key(entry.job, step)
            on_unit[name, entry.unit or 1].append((entry.start, entry.end, k, key))
    setups = {}
    for (name, _), rows in on_unit.items():
        last_key = None
        for _, _, k, key in sorted(rows):
            if duration := tables[name].get((last_key, key)):
                setups[k] = duration
            last_key = key
    return setups
