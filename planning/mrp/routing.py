"""A routing lists an item's steps, and gives the operations for a lot of any size."""

import math
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, NamedTuple

from instances.model.frozen import FrozenDict
from instances.model.operation import Operation
from instances.text.limits import check_count
from instances.times import tidy
from planning.mrp.pegging import PieceCount


class Work(NamedTuple):
    """Work is the time that a step takes: once for the lot, for each unit, and for each batch begun."""

    setup: float = 0
    run: float = 0
    each: float = 0
    each_batch: float = 0
    batch_size: float | None = None
    lead_in: float = 0
    """The part of `setup` that comes before the run, and so can be done while the first pieces are on their way."""

    def run_time(self, units: float) -> float:
        """Give the time for this many units, without the setup."""
        batches = math.ceil(round(units / self.batch_size, 9)) if self.batch_size else 1
        return self.run + self.each * units + self.each_batch * batches

    def at(self, efficiency: float) -> "Work":
        """Divide all times by an efficiency."""
        if efficiency == 1:
            return self
        return self._replace(
            setup=self.setup / efficiency,
            run=self.run / efficiency,
            each=self.each / efficiency,
            each_batch=self.each_batch / efficiency,
            lead_in=self.lead_in / efficiency,
        )


class Way(NamedTuple):
    """A way to do a step names its machine, what else it needs, and how long it takes."""

    machine: str | None
    needs: Mapping[str, int] | None
    work: Work


class RoutingStep(NamedTuple):
    """A step of a routing has its ways to be done, and its rules."""

    ways: tuple[Way, ...]
    rules: Mapping[str, Any] = FrozenDict()
    """The rules by column. Each is a number, a tick or a name."""


Routing = Mapping[float, RoutingStep]
"""The steps by their numbers."""
IS_WAIT = "is wait"
"""A step with this rule only stands for a wait."""


def units_begun(routing: Routing, units: float) -> list[float]:
    """List how many units there must be before each step in turn, and after the last, given the steps' scrap."""
    counts = [units]
    for label in sorted(routing, reverse=True):
        counts.append(counts[-1] * routing[label].rules.get("scrap", 1))
    return counts[::-1]


def units_left(routing: Routing, units: float, counts: Iterable[PieceCount]) -> list[float]:
    """Do as `units_begun` does, for a lot that has lost pieces on the floor.

    An allowance for scrap makes fractions of pieces, and a lot that lacks only such a fraction is whole.
    """
    reported = {count.step: count for count in counts}
    left = units_begun(routing, units)[:1]
    for label in sorted(routing):
        expected = left[-1] / routing[label].rules.get("scrap", 1)
        _, good, scrap = reported.get(label, PieceCount(label))
        good = max(0, min(math.inf if good is None else good, left[-1] - scrap))
        is_whole = good >= expected or (good % 1 == 0 and good == math.floor(round(expected, 9)) > 0)
        left.append(expected if is_whole else good)
    return left


def wait_steps(routing: Routing) -> tuple[int, ...]:
    """List the positions, from 1, of a lot's operations that only stand for a wait."""
    steps = [routing[label] for label in sorted(routing)]
    are_waits = [bool(step.rules.get(IS_WAIT)) for step in steps]
    if steps and steps[0].rules.get("queue"):
        are_waits.insert(0, True)
    if steps and steps[-1].rules.get("move"):
        are_waits.append(True)
    return tuple(position for position, is_wait in enumerate(are_waits, 1) if is_wait)


def lot_sizes(routing: Routing, units: float, greatest: float | None = None) -> list[float]:
    """Split units into lots of the greatest size that the item, each step and each batch allows, and the rest."""
    limits = [greatest or math.inf]
    for position, (_, step) in enumerate(sorted(routing.items())):
        limits.append(step.rules.get("greatest lot", math.inf))
        if (size := step.rules.get("size of one")) and not step.ways[0].work.batch_size:
            share = units_begun(routing, 1)[position]
            batch = min(value for rule, value in step.rules.items() if rule.startswith("batch on "))
            limits.append(max(1, math.floor(round(batch / size / share, 9))))
    if units <= (most := min(limits)):
        return [units]
    count = math.ceil(round(units / most, 9))
    check_count(count, "lots")
    return [most] * (count - 1) + [tidy(units - most * (count - 1))]


def to_operations(
    routing: Routing, units: float = 1, family: str | None = None, counts: Sequence[PieceCount] = ()
) -> list[Operation]:
    """Make the operations of a lot.

    A queue before the first step and a move after the last are steps of their own, with no machine.
    """
    labels = sorted(routing)
    steps = [routing[label] for label in labels]
    has_rules = any(step.rules for step in routing.values())
    if counts:
        lots = units_left(routing, units, counts)
    else:
        lots = units_begun(routing, units) if has_rules else [units] * len(steps)
    parts: list[dict[str, Any]] = [
        {
            "options": [
                (machine, work.setup + work.run_time(lot) if lot or not counts else 0, needs)
                for machine, needs, work in step.ways
            ]
        }
        for step, lot in zip(steps, lots, strict=False)
    ]
    if has_rules or family:
        for k, part in enumerate(parts):
            part |= _rule_fields(steps[k], lots[k], family)
            part["min_wait"] = _least_wait(steps[k - 1], steps[k], lots[k - 1]) if k else 0
    if steps and (queue := steps[0].rules.get("queue")):
        labels = [0, *labels] if labels[0] else list(range(len(labels) + 1))
        parts.insert(0, {"duration": queue})
    if steps and (move := steps[-1].rules.get("move")):
        labels.append(labels[-1] + 1)
        parts.append({"duration": move})
    numbered = enumerate(zip(labels, parts, strict=True), 1)
    return [Operation(**part, label=None if label == position else label) for position, (label, part) in numbered]


def _rule_fields(step: RoutingStep, units: float, family: str | None) -> dict[str, Any]:
    """Translate a step's rules, but for its least wait, into the fields of its operation."""
    rules = step.rules
    at_once = min(units, step.ways[0].work.batch_size or math.inf)
    return {
        "family": rules.get("family", family),
        "max_wait": rules.get("max wait"),
        "recipe": rules.get("recipe"),
        "size": rules["size of one"] * at_once if "size of one" in rules else rules.get("size", 1),
        "blocks": rules.get("blocks", False),
    }


def _least_wait(before: RoutingStep, step: RoutingStep, units: float) -> float:
    """Give the least wait between two steps, which is negative if they overlap.

    A transfer batch of b lets the next step's run start when b units are done, as long as it never runs dry.
    """
    wait = before.rules.get("move", 0) + step.rules.get("queue", 0) + step.rules.get("min wait", 0)
    if (batch := before.rules.get("transfer batch")) and batch < units:
        overlap = (1 - batch / units) * min(way.work.run_time(units) for way in (*before.ways, *step.ways))
        whole = min(way.work.setup + way.work.run_time(units) for way in before.ways)
        return wait - tidy(min(overlap + min(way.work.lead_in for way in step.ways), whole))
    return wait
