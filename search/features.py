"""Features name what a problem may have, and an engine's `Support` lists those that it can take."""

from collections.abc import Collection, Iterable
from enum import Enum
from typing import NamedTuple

from instances.errors import InputError, quote
from instances.model.instance import LARGE_NEEDS


class Feature(Enum):
    """A feature is a rule or an objective that a problem may have. Its value is the name that the user knows."""

    OPTIONS = "options"
    COUNTS = "count"
    DOWNTIME = "downtime"
    SETUPS = "setups"
    NEEDS = "needs"
    BREAKS = "breaks"
    SHIFTS = "shifts"
    MIN_LAGS = "min_wait"
    TRANSPORT = "transport"
    MAX_LAGS = "max_wait"
    BLOCKING = "blocks"
    DEADLINES = "deadline"
    LINKS = "links"
    LATEST_STARTS = "latest starts"
    BLOCKED_UNITS = "parts that still block a machine"
    BATCH = "batch"
    OPTIONAL = "optional"
    STRETCHES = "stretches"
    RESUMES = "resumes"
    NO_IDLE = "no_idle"
    BUDGET = "budget"
    CONSECUTIVE = "consecutive"
    SAME_ORDER = "same_order"
    LARGE_NEEDS = LARGE_NEEDS
    MAKESPAN = "makespan"
    TARDINESS = "tardiness"
    MAKESPAN_CAP = "a cap on the makespan"
    LATE_JOBS = "late-jobs"
    EARLINESS = "earliness"
    SETUP_TIME = "setup-time"
    LOADS = "loads"
    WEIGHTED_MAXIMUM = "weighted-max-tardiness"
    SUM = "a sum of objectives"
    THEN = "one objective after another"


TEXTBOOK = frozenset({Feature.OPTIONS, Feature.COUNTS, Feature.DOWNTIME})
PAUSES = frozenset({Feature.BREAKS, Feature.SHIFTS})
SEQUENCING = TEXTBOOK | PAUSES | {Feature.SETUPS, Feature.MIN_LAGS, Feature.TRANSPORT}
"""With these alone, any order of the operations gives a schedule, by putting each at the end of one machine."""
TIES = frozenset({Feature.MAX_LAGS, Feature.LINKS, Feature.BLOCKING, Feature.LATEST_STARTS, Feature.BLOCKED_UNITS})
"""With these, an operation may start too late, or hold up one before it. So an order may have no schedule."""
ARCS_AND_WINDOWS = SEQUENCING | TIES | {Feature.NEEDS, Feature.DEADLINES}
"""These are all that the primitives of a `Shop` say. A kernel knows no other rule."""
SIDE_RULES = frozenset({
    Feature.OPTIONAL, Feature.STRETCHES, Feature.RESUMES, Feature.NO_IDLE, Feature.BUDGET, Feature.CONSECUTIVE,
    Feature.SAME_ORDER, Feature.LARGE_NEEDS,
})  # fmt: skip
REGULAR_OBJECTIVES = frozenset({Feature.MAKESPAN, Feature.TARDINESS, Feature.MAKESPAN_CAP})
"""The shared steps work out these objectives, by which ending later never pays."""
COSTS = frozenset({
    Feature.LATE_JOBS, Feature.EARLINESS, Feature.SETUP_TIME, Feature.LOADS, Feature.WEIGHTED_MAXIMUM, Feature.SUM,
    Feature.THEN,
})  # fmt: skip
"""Only a problem's `costs` can state these objectives."""


class Support(NamedTuple):
    """A support lists the features that an engine keeps or relaxes. The engine cannot take any other."""

    name: str
    keeps: frozenset[Feature]
    relaxes: frozenset[Feature] = frozenset()
    """A bound may soundly leave these out, as that only lets more schedules in."""

    def takes(self, features: Collection[Feature]) -> bool:
        return (self.keeps | self.relaxes).issuperset(features)

    def is_exact(self, features: Collection[Feature]) -> bool:
        return self.keeps.issuperset(features)

    def refusal(self, features: Collection[Feature]) -> str:
        """Say which of the features the engine cannot take."""
        unknown = (feature.value for feature in features if not self.takes([feature]))
        return f"{self.name} cannot take {' or '.join(unknown)}"

    def check(self, features: Collection[Feature]) -> None:
        """Raise InputError unless the engine takes all of the features."""
        if not self.takes(features):
            raise InputError(f"{self.refusal(features)}.")


def named(names: Iterable[str]) -> list[Feature]:
    """Look up features by the names that the user knows."""
    known = {feature.value: feature for feature in Feature}
    try:
        return [known[name] for name in names]
    except KeyError as error:
        raise InputError(f"no method can take {quote(error.args[0])}.") from None
