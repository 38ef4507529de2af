"""Translate between a schedule of the model and the rows of its file."""

from dataclasses import replace

from instances.model.instance import Instance
from instances.model.schedule import Schedule, ScheduledOperation
from planning.plant import as_plant
from planning.written import units, waits


def written_rows(instance: Instance, schedule: Schedule) -> dict[int, ScheduledOperation]:
    """List the rows that a file has, by their places in the schedule."""
    plant = as_plant(instance)
    left_out = waits.implied(plant, schedule)
    rows = enumerate(units.by_work_centre(plant, schedule.operations))
    return {k: row for k, row in rows if row.key not in left_out} if left_out else dict(rows)


def as_modelled(instance: Instance, schedule: Schedule, *, is_old: bool) -> Schedule:
    """Make a schedule of the model from a file's rows. One that `is_old` has its reports apart from its times."""
    plant = as_plant(instance)
    if not (schedule.timed and (plant.unit_groups or plant.waits)):
        return schedule
    rows = units.by_machine(plant, schedule.operations)
    return replace(schedule, operations=waits.filled_in(plant, rows, is_old=is_old))
