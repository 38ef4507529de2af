"""A first plan has a past too: the steps that are done, which take no time, and those that are running."""

from collections import Counter
from dataclasses import replace

from instances.errors import note
from instances.model.instance import Instance
from instances.model.past import Past
from instances.model.schedule import DONE, RUNNING, Schedule, ScheduledOperation
from instances.model.side_rules import Step
from instances.model.unit_assignment import with_units
from instances.model.wording import Wording
from planning.plant import Plant, as_plant
from planning.progress.history import assumed_actual
from planning.progress.reports import Reports
from planning.progress.work_in_progress import with_implied
from validation.checker import Checker
from validation.violations import Violation

_EXCUSED = ("setups", "downtime", "breaks", "duration", "transport")


def first_past(instance: Instance) -> Past | None:
    """Make the past of a first plan from the work in progress, if there is any.

    A running step needs no setup, and pauses in downtime. One for which there is no room waits like any other.
    """
    plant = as_plant(instance)
    if not plant.work_done:
        return None
    rows = _rows(plant)
    waiting = []
    while True:
        begun = Schedule(with_units(instance, [rows[step] for step in sorted(rows)]))
        clashes = Checker(instance, begun, 0).clashes()
        if not clashes:
            break
        grave = [clash for clash in clashes if not _is_excused(clash) or rows[clash.operations[-1]].is_actual]
        for step in dict.fromkeys(clash.operations[-1] for clash in grave or clashes):
            if grave:
                waiting.append(rows.pop(step))
            else:
                rows[step] = assumed_actual(rows[step], 0)
    if waiting:
        steps = Wording(instance).some(waiting)
        note(f"Said to be running, but other work has its machine or operator, so it is planned: {steps}.")
    return Past(0, begun) if rows else None


def _is_excused(clash: Violation) -> bool:
    """Tell whether a running step may break this rule. The parts in a batch may have different times left."""
    return clash.constraint in _EXCUSED or (clash.constraint == "batch" and clash.amount is not None)


def _rows(instance: Plant) -> dict[Step, ScheduledOperation]:
    """Make a row at time 0 for each step that is done or running.

    Where a running step does not say its machine, it takes the one that has fewest so far.
    """
    rows = {}
    reports = Reports(instance, Schedule([]), 0)
    busy = Counter[str]()
    works = with_implied(instance.jobs, instance.job_info, instance.work_done).items()
    for (name, label), work in sorted(works, key=lambda pair: pair[1].machine is None):
        if work.status in (DONE, RUNNING):
            job = instance.jobs[instance.index[name]]
            k = job.labels.index(label) + 1
            options = job.operations[k - 1].options
            option = min(options, key=lambda one: sum(busy[resource] for resource in one.resources))
            entry = ScheduledOperation(name, k, option.machine, 0, 0).using(None, dict(option.needs) or None)
            if option.duration:
                busy.update(option.resources)
                on_option = entry.using(None, option.needs)  # a row that lists no needs could be on any option
                entry = replace(entry, end=reports.end_after(on_option, 0))
            rows[name, k] = entry
    return rows
