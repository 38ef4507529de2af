"""A job's info holds what a plant's tables say of the job beyond its steps."""

from collections.abc import Mapping
from typing import NamedTuple

from instances.model.frozen import FrozenDict
from planning.mrp.routing import Routing


class StepSetup(NamedTuple):
    """A step's setup is the part of its duration on one machine that does not depend on the quantity."""

    step: float
    machine: str | None
    time: float


class JobInfo(NamedTuple):
    """A job's info is what work lists show of it, and what reports from the floor know it by."""

    item: str | None = None
    quantity: float | None = None
    descriptions: Mapping[float, str] = FrozenDict()
    """Each step's description, by its number in the routing."""
    order: str | None = None
    lot_of: str | None = None
    """The name that it shares with the other lots of the same work, such as SO1/Shaft for SO1/Shaft#2."""
    setups: tuple[StepSetup, ...] = ()
    waits: tuple[int, ...] = ()
    """The positions, from 1, of the steps that only stand for a wait. The routing has no such step."""
    is_promised: bool = False
    """Whether its due date is one that the customer was given."""


def setups_in(routing: Routing) -> tuple[StepSetup, ...]:
    """List the setup of each way to do a step that has one."""
    ways = ((label, way) for label, step in routing.items() for way in step.ways)
    return tuple(StepSetup(label, way.machine, way.work.setup) for label, way in ways if way.work.setup)
