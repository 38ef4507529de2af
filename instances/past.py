"""The part of a plan that has begun by some moment, and so stays as it is."""

from typing import NamedTuple

from instances.errors import InputError, quote
from instances.model import Instance
from instances.opening import Openings
from instances.operation import Operation, Option
from instances.schedule import Schedule, ScheduledOperation
from instances.times import show, tidy
from instances.units import with_units

Entry = ScheduledOperation


class Past(NamedTuple):
    now: float
    """Nothing else starts before."""
    begun: Schedule
    """Of each job, some first steps in their order."""


def settle_past(instance: Instance, plan: Schedule, now: float) -> tuple[Past, list[Entry]]:
    """With it comes what must be done again: work that downtime has cut, and all that had followed it."""
    old, openings = {entry[:2]: entry for entry in plan if round(entry.start, 6) < now}, Openings(instance)
    begun, redone, undone, unfinished = list[Entry](), list[Entry](), set[int](), set[int]()
    for j in instance.order:
        job, waits = instance.jobs[j], instance.waits_for[j]
        cut, open_before = not undone.isdisjoint(waits), not unfinished.isdisjoint(waits)
        for step, operation in enumerate(job.operations, 1):
            entry, following = old.get((job.id, step)), old.get((job.id, step + 1))
            leaves = (following.start if following else now) if operation.blocks else 0
            if entry is None:
                open_before = True
            elif cut or _is_cut(instance, entry := _as_it_now_lasts(entry, operation, openings), leaves):
                cut = open_before = True
                redone.append(entry)
            elif open_before:
                raise InputError(
                    f"job {quote(job.id)} step {step} began at {show(entry.start)}, but now waits for work that "
                    "has not begun. Make that work a job which it does not wait for."
                )
            else:
                begun.append(entry)
        undone |= {j} if cut else set()
        unfinished |= {j} if open_before else set()
    return Past(now, Schedule(with_units(instance, begun))), redone


def _is_cut(instance: Instance, entry: Entry, leaves: float) -> bool:
    holds = dict.fromkeys(entry.needs or (), entry.end) | (
        {entry.machine: max(entry.end, leaves)} if entry.machine else {}
    )
    stops = ((span, until) for name, until in holds.items() for span in instance.all_machines[name].downtime)
    return entry.start < entry.end and any(start < until and entry.start < end for (start, end), until in stops)


def option_taken(entry: Entry, operation: Operation, openings: Openings) -> Option:
    """Of those on its machine, the one with its needs that comes nearest to its end."""
    options = [option for option in operation.options if option.machine == entry.machine]
    if not options and entry.machine is not None:
        raise InputError(
            f"job {quote(entry.job)} step {entry.step} began on {quote(entry.machine)}, "
            "which is no longer one of its options."
        )
    return min(
        options or operation.options,
        key=lambda o: (
            entry.needs is not None and o.needs != entry.needs,
            abs(entry.end - openings.end_of(o, entry.start)),
            sum(o.needs.values()),
        ),
    )


def _as_it_now_lasts(entry: Entry, operation: Operation, openings: Openings) -> Entry:
    """A begun operation keeps its start and machine, and takes its new duration."""
    option, start = option_taken(entry, operation, openings), tidy(entry.start)
    end = openings.end_of(option, start)
    return entry._replace(machine=option.machine, start=start, end=end, needs=dict(option.needs) or None)
