"""An order's room is the margin that it should keep before its due date, so that a delay need not make it late."""

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from instances.errors import note, quote_some
from instances.model.instance import Instance
from instances.model.job import Job
from instances.model.objectives import completions
from instances.model.resource_calendars import ResourceCalendars, WorkingTime
from instances.model.schedule import Schedule
from instances.times import MICRO, from_micro, to_micro
from planning.plant import as_plant

_SHARE = 0.1
"""With no buffer, the room is this share of the working time from when the order was first planned to its due date."""
_LEFT = (1, 0.5, 0.2)
"""An order's dates are those at which so much of its room is left."""
_HEAVY = 100

RoomDates = Mapping[int, tuple[float, ...]]
"""By the place of each job with a due date, the ends with which it keeps all its room, and ever less of it."""


class Margins(NamedTuple):
    """The margins are what the user has asked of a plan's timing."""

    is_late: bool
    buffer: float | None

    @property
    def facts(self) -> dict[str, float | None]:
        """Give them as a result's fields."""
        return {"late_buffer": (self.buffer or 0) if self.is_late else None, "buffer": self.buffer}


def room_dates(instance: Instance, buffer: float | None) -> RoomDates:
    """Work out the orders' room, which is the `buffer` if there is one."""
    pegging = as_plant(instance).pegging
    since = {order.job: order.since for order in pegging.orders.values()} if pegging else {}
    calendars = ResourceCalendars(instance)
    dates = {}
    for j, job in enumerate(instance.jobs):
        if job.due is None:
            continue
        due = to_micro(job.due)
        if buffer is None:
            hours = _last_hours(job, calendars)
            room = _SHARE * max(0, hours.worked_by(due) - hours.worked_by(to_micro(since.get(job.id, 0))))
        else:
            hours = WorkingTime()
            room = to_micro(buffer)
        ends = (_last_end(hours, due, round(left * room)) for left in _LEFT)
        dates[j] = tuple(from_micro(end - end % MICRO if instance.whole_times else end) for end in ends)
    return dates


def _last_hours(job: Job, calendars: ResourceCalendars) -> WorkingTime:
    """Return the hours of the job's last step, as a night or a weekend is no room in which to catch up."""
    hours = calendars.of_option(job.operations[-1].options[0]) if job.operations else calendars.of((None,))
    return WorkingTime() if hours.is_never_open else hours


def _last_end(hours: WorkingTime, due: int, room: int) -> int:
    return hours.start_for(due, room) if room else due


def with_room(instance: Instance, dates: RoomDates) -> Instance:
    """Make each job due when its room begins."""
    jobs = [replace(job, due=dates[j][0]) if j in dates else job for j, job in enumerate(instance.jobs)]
    return replace(instance, jobs=jobs)


def hurried(instance: Instance, plan: Schedule, dates: RoomDates) -> Instance:
    """Make the instance whose tardiness is the room that is lacking, for a search that begins from this plan.

    A late job must above all get no later, so it is due at its present end, with a heavy weight.
    """
    jobs = list(with_room(instance, dates).jobs)
    ends = completions(instance, plan)
    for j in dates:
        job = instance.jobs[j]
        if job.weight and ends[j] > (job.due or 0):
            jobs[j] = replace(job, due=ends[j], weight=_HEAVY)
        elif job.weight:
            jobs[j] = replace(jobs[j], weight=1)
    return replace(instance, jobs=jobs)


def lacking(instance: Instance, plan: Schedule, dates: RoomDates) -> list[Job]:
    """List the jobs that are in time, but by less than their room."""
    ends = completions(instance, plan)
    return [instance.jobs[j] for j, (first, *_) in dates.items() if first < ends[j] <= (instance.jobs[j].due or 0)]


def note_lacking(instance: Instance, plan: Schedule, dates: RoomDates, buffer: float | None) -> None:
    """Tell the user of the orders that are in time, but with less room than is wanted."""
    if short := lacking(instance, plan, dates):
        wanted = "a tenth of the time until their dates" if buffer is None else "the buffer"
        note(f"In time, but by less than {wanted}: {quote_some(job.id for job in short)}.")
