"""The past of a first plan: the steps that are done, which take no time, and those that are running."""

from instances.errors import note
from instances.history import assumed_actual
from instances.model import Instance
from instances.opening import Openings
from instances.past import Past
from instances.schedule import DONE, RUNNING, Schedule, ScheduledOperation, Step
from instances.units import with_units
from instances.wip import with_implied
from instances.wording import Wording
from validation.checker import Checker


def first_past(instance: Instance) -> Past | None:
    """A running step is excused from setups and downtime. One for which there is no room waits like any other."""
    if not instance.origin.work_done:
        return None
    rows, openings, waiting = dict[Step, ScheduledOperation](), Openings(instance), []
    for (name, label), work in with_implied(instance.jobs, instance.origin, instance.origin.work_done).items():
        if work.status in (DONE, RUNNING):
            k = (job := instance.jobs[instance.index[name]]).labels.index(label) + 1
            option = job.operations[k - 1].options[0]
            entry = ScheduledOperation(name, k, option.machine, 0, openings.end_of(option, 0))
            rows[name, k] = entry.using(None, dict(option.needs) or None)
    while clashes := Checker(instance, begun := Schedule(with_units(instance, sorted(rows.values()))), 0).clashes():
        for step in dict.fromkeys(clash.operations[-1] for clash in clashes):
            if rows[step].is_actual:
                waiting.append(rows.pop(step))
            else:
                rows[step] = assumed_actual(rows[step], 0)
    if waiting:
        note(
            f"Said to be running, but another step has its machine, and so planned: {Wording(instance).some(waiting)}."
        )
    return Past(0, begun) if rows else None
