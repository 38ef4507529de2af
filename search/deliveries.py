"""The greatest tardiness as a makespan, so that all methods and bounds for the makespan serve for it.

Each dated job is followed by a delivery that lasts from its due date to one common moment. The last delivery then ends
as long after that moment as the latest job is late.
"""

from dataclasses import replace
from datetime import time

from instances.calendar import Shift
from instances.machine import Machine
from instances.model import Instance, Job
from instances.operation import Operation
from instances.times import plus

_ROUND_THE_CLOCK = (Shift(tuple(range(7)), time(), time()),)


def with_deliveries(instance: Instance, moment: float) -> Instance:
    """They come after the instance's own jobs. One more is released at `moment`, as no tardiness is negative."""
    name = "delivery"
    while any(taken.startswith(name) for taken in (*instance.index, *instance.all_machines)):
        name += "'"
    road = Machine(name, unlimited=True, shifts=_ROUND_THE_CLOCK if "shifts" in instance.features else ())
    deliveries = [
        Job(f"{name} {j + 1}", [Operation(name, plus(moment, -job.due))], after=[job.id])
        for j, job in enumerate(instance.jobs)
        if job.due is not None
    ]
    jobs = [*instance.jobs, *deliveries, Job(name, release=moment)]
    return replace(instance, jobs=jobs, machines=[*instance.machines, road])
