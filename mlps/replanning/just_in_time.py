"""Late timing starts each step as late as it can go."""

from collections.abc import Container

from heuristics.replanning import annealing, sliding
from heuristics.replanning.editing import EditableSchedule
from instances.model.instance import Instance
from instances.model.objective_parser import DELIVERY, names_in
from instances.model.resource_calendars import ALWAYS
from instances.model.schedule import Schedule
from instances.model.side_rules import Step
from instances.model.slack import deadlines_of, shifted_right
from instances.times import from_micro
from mlps.replanning.room import RoomDates, with_room
from mlps.running.cache import variants
from mlps.running.compiling import compile_now
from search.arrays import NEVER, ints
from search.objective import objective_of
from search.problem import Problem


def warm_up(*, progress: bool) -> None:
    """Load the kernels of late timing, and compile them if need be."""
    compile_now(variants([annealing.lay_out, sliding.delay]), progress=progress)


def _timed_late(instance: Instance, plan: Schedule, objective: str, fixed: Container[Step]) -> Schedule:
    """Start each step that is not `fixed` as late as the objective allows.

    Shifting right moves steps together and keeps their order. Single ones may then jump to later gaps.
    """
    deadlines = deadlines_of(instance, plan, objective)
    moments = {time for entry in plan for time in (entry.start, entry.end)}
    moments |= {from_micro(end) for end in deadlines if end < ALWAYS}
    problem = Problem(instance, merge=False, moments=moments)
    due = ints(end // problem.tick if end < ALWAYS else NEVER for end in deadlines)
    editable = EditableSchedule(problem, objective_of(problem.size, problem.job_last, due), fixed)
    editable.operations["floats"] = False
    if "setup-time" in names_in(objective):
        editable.operations["is_fixed"] |= editable.may_be_set_up
    while True:
        plan = shifted_right(instance, plan, deadlines, fixed)
        editable.load(plan)
        editable.delay()
        if (delayed := editable.schedule()) == plan:
            return plan
        plan = delayed


def timed(instance: Instance, plan: Schedule, objective: str, dates: RoomDates, fixed: Container[Step]) -> Schedule:
    """Start each step that is not `fixed` as late as the objective and its order's room allow."""
    kept = "tardiness + setup-time" if objective == DELIVERY else objective
    return _timed_late(with_room(instance, dates), plan, kept, fixed)
