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
    """They come after the instance's own jobs. All share the stretch after the last due date, which is one more job.

    That is released then, as no tardiness is negative.
    """
    name = "delivery"
    while any(taken.startswith(name) for taken in (*instance.index, *instance.all_machines)):
        name += "'"
    road = Machine(name, unlimited=True, shifts=_ROUND_THE_CLOCK if "shifts" in instance.features else ())
    dated = [(job.id, job.due) for job in instance.jobs if job.due is not None]
    last = max(due for _, due in dated)
    own = [Job(f"{name} {k}", [Operation(name, plus(last, -due))], name, [job]) for k, (job, due) in enumerate(dated)]
    shared = Job(name, [Operation(name, plus(moment, -last))], release=last)
    return replace(instance, jobs=[*instance.jobs, *own, shared], machines=[*instance.machines, road])
