"""A draft is a routing while its table is being read, when each step still has its row for messages."""

from dataclasses import dataclass, field
from typing import Any

from instances.errors import quote
from instances.model.frozen import FrozenDict
from instances.tables.row import Row
from planning.mrp.routing import Routing, RoutingStep, Way


@dataclass(slots=True)
class StepDraft:
    """A draft of a step gathers it from one row or several."""

    row: Row
    """The first of its rows."""
    ways: list[Way] = field(default_factory=list)
    rules: dict[str, Any] = field(default_factory=dict)
    """Its rules by column."""

    def add_rules(self, row: Row, rules: dict[str, Any]) -> None:
        """Add a row's rules for the whole step. One may stand on any of its rows, but not differently on two."""
        for column, value in rules.items():
            if value is not None and (earlier := self.rules.setdefault(column, value)) != value:
                row.fault(column, f"an earlier row of this step says {quote(earlier)}.")


RoutingDraft = dict[float, StepDraft]
"""The steps by their numbers."""


def finished(routing: RoutingDraft) -> Routing:
    """Freeze a routing, and drop its rows so that it does not keep its table alive."""
    return FrozenDict(
        (label, RoutingStep(tuple(map(_frozen, step.ways)), FrozenDict(step.rules))) for label, step in routing.items()
    )


def _frozen(way: Way) -> Way:
    return way if way.needs is None else way._replace(needs=FrozenDict(way.needs))


def check_rules(routing: RoutingDraft) -> None:
    """Check each step's waits and blocking. A rule at fault is taken out, so that other faults are found too."""
    order = [routing[label] for label in sorted(routing)]
    for step in (step for step in order if step.rules):
        rules = step.rules
        faults = {}
        first = "a wait is counted from the step before, and this is the first."
        if step is order[0] and rules.get("min wait"):
            faults["min wait"] = first
        if "max wait" in rules and (step is order[0] or rules["max wait"] < rules.get("min wait", 0)):
            faults["max wait"] = first if step is order[0] else "it is less than the least wait."
        if step is order[-1] and rules.get("blocks"):
            faults["blocks"] = "a part blocks its machine until its next step starts, and this is the last."
        for column, fault in faults.items():
            step.row.fault(column, fault)
            del rules[column]
