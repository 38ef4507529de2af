"""What a problem may have, and how an engine says what it supports. Whatever is not listed, it cannot take."""

from collections.abc import Collection, Iterable
from enum import Enum
from typing import NamedTuple

from instances.errors import InputError, quote


class Feature(Enum):
    """Each value is the name by which the user knows it."""

    OPTIONS = "options"
    COUNTS = "count"
    DOWNTIME = "downtime"
    SETUPS = "setups"
    NEEDS = "needs"
    BREAKS = "breaks"
    SHIFTS = "shifts"
    MIN_LAGS = "min_wait"
    MAX_LAGS = "max_wait"
    BLOCKING = "blocks"
    DEADLINES = "latest starts"
    BLOCKED_UNITS = "parts that still block a machine"
    MAKESPAN = "makespan"
    TARDINESS = "tardiness"
    MAKESPAN_CAP = "a cap on the makespan"


TEXTBOOK = frozenset({Feature.OPTIONS, Feature.COUNTS, Feature.DOWNTIME})
PAUSES = frozenset({Feature.BREAKS, Feature.SHIFTS})
SEQUENCING = TEXTBOOK | PAUSES | {Feature.SETUPS, Feature.MIN_LAGS}
"""With these alone, any order of the operations gives a schedule, by putting each at the end of one machine."""
TIES = frozenset({Feature.MAX_LAGS, Feature.BLOCKING, Feature.DEADLINES, Feature.BLOCKED_UNITS})
"""With these, an operation may be too late, or hold up one before it. So an order may have no schedule."""
REGULAR_OBJECTIVES = frozenset({Feature.MAKESPAN, Feature.TARDINESS, Feature.MAKESPAN_CAP})
"""Those that the shared steps work out, and by which ending later never pays."""


class Support(NamedTuple):
    name: str
    keeps: frozenset[Feature]
    relaxes: frozenset[Feature] = frozenset()
    """What a bound may soundly leave out, as that only lets more schedules in."""

    def takes(self, features: Collection[Feature]) -> bool:
        return (self.keeps | self.relaxes).issuperset(features)

    def is_exact(self, features: Collection[Feature]) -> bool:
        return self.keeps.issuperset(features)

    def refusal(self, features: Collection[Feature]) -> str:
        unknown = (feature.value for feature in features if not self.takes([feature]))
        return f"{self.name} cannot take {' or '.join(unknown)}"

    def check(self, features: Collection[Feature]) -> None:
        if not self.takes(features):
            raise InputError(f"{self.refusal(features)}.")


def named(names: Iterable[str]) -> list[Feature]:
    known = {feature.value: feature for feature in Feature}
    try:
        return [known[name] for name in names]
    except KeyError as error:
        raise InputError(f"no method can take {quote(error.args[0])}.") from None
