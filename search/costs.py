"""Any objective can be one table of terms: weighted sums, objectives that are not regular, and limits on others."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Annotated, Any

import numpy as np

from instances.errors import InputError
from instances.model.batches import loads_of
from instances.model.objective_parser import Sum
from instances.model.objectives import DEFINITIONS, EARLY, LATE, TARDY, targets
from instances.model.unit_assignment import setups_before
from instances.times import MICRO, to_micro
from search.arrays import NEVER, Flags, Ints, fields, ints
from search.bundles import Bundle
from search.objective import Objective
from search.operations import Operations

TERM = fields("operation kind due weight group")
Limit = tuple[Sum, int | Fraction]
"""A limit is an objective, and the value in millionths that it must not pass."""


class Costs(Bundle):
    """Costs state an objective and its limits as parts, of which part 0 is minimised.

    A part is a sum of groups, of setups and of batches, and a group is a sum or a maximum of terms.
    """

    terms: Annotated[Any, TERM, 1]
    is_maximum: Flags
    """This and `part` have an entry for each group."""
    part: Ints
    setup_weight: Ints
    """This, `batch_weight` and `limit` have an entry for each part."""
    batch_weight: Ints
    limit: Ints
    names: list[str]
    """Each group has the name of its objective."""
    unit: int | None
    """Part 0 counts in this unit, which is given in the cube of a millionth. It may pass 64 bits."""
    spent: int | None
    """The setups and batches of the past add so much to part 0, also in the cube of a millionth."""

    @property
    def rounding(self) -> int:
        """Bound what a schedule can lose if each time is rounded up by less than a tick.

        With limits it is NEVER, as rounding may pass one.
        """
        if len(self.limit) > 1:
            return NEVER
        loss = 0
        for _, is_maximum, terms in self.groups():
            weights = [weight for _, kind, _, weight in terms if kind == TARDY]
            loss += max([0, *weights]) if is_maximum else sum(weights)
        return loss

    def groups(self) -> Iterator[tuple[int, bool, list[tuple[int, int, int, int]]]]:
        """List each group's part, whether it is a maximum, and its terms' operation, kind, due time and weight."""
        for group, (part, is_maximum) in enumerate(zip(self.part.tolist(), self.is_maximum.tolist(), strict=True)):
            yield part, is_maximum, [row[:4] for row in self.terms[self.terms["group"] == group].tolist()]

    def parts(self, end: Ints, setup_time: int, batches: int, left_out: Flags | bool = False) -> Ints:
        """Compute the value of each part. An operation that is `left_out` is never early."""
        terms = self.terms
        totals = self.setup_weight * setup_time + self.batch_weight * batches
        late = end[terms["operation"]] - terms["due"]
        kind = terms["kind"]
        early = -late * ~np.broadcast_to(left_out, end.shape)[terms["operation"]]
        cost = terms["weight"] * np.select([kind == LATE, kind == EARLY], [late > 0, early], late).clip(0)
        for group, (part, is_maximum) in enumerate(zip(self.part, self.is_maximum, strict=True)):
            group_costs = cost[terms["group"] == group]
            totals[part] += group_costs.max(initial=0) if is_maximum else group_costs.sum()
        return totals


def as_costs(objective: Objective) -> Costs:
    """State a regular objective as costs. Its cap becomes a limit on a maximum."""
    weight = objective.weight if objective.is_sum else np.ones_like(objective.due)
    terms = [(v, TARDY, objective.due[v], weight[v], 0) for v in objective.terms]
    if objective.cap < NEVER:
        terms += [(v, TARDY, 0, 1, 1) for v in range(len(objective.due))]
    return Costs(
        terms=np.array(terms, TERM),
        is_maximum=np.array([not objective.is_sum, True]),
        part=ints((0, 1)),
        setup_weight=ints((0, 0)),
        batch_weight=ints((0, 0)),
        limit=ints((NEVER, objective.cap)),
        names=[],
        unit=None,
        spent=None,
    )


def costs_of(ops: Operations, objective: Sum, limits: Sequence[Limit], horizon: int) -> Costs:
    """Build the costs of an objective and its limits. Each part's unit is the greatest that divides its weights."""
    terms: list[tuple[int, int, int, int, int]] = []
    groups: list[tuple[str, int]] = []
    setup_weight, batch_weight, part_limits, units, spent = [], [], [], [], []
    for part, (summands, value) in enumerate([(objective, None), *limits]):
        named_terms = [(name, list(_terms(ops, name, factor))) for name, factor in summands if factor]
        setup_factor = to_micro(dict(summands).get("setup-time", 0)) * MICRO
        batches = to_micro(dict(summands).get("loads", 0)) * MICRO**2
        spent.append((setup_factor and setup_factor * _past_setup_time(ops)) + batches * _past_batches(ops))
        setups = setup_factor * ops.tick
        unit = math.gcd(setups, batches, *(weight for _, rows in named_terms for _, _, _, weight in rows)) or MICRO**3
        units.append(unit)
        for name, rows in named_terms:
            if rows:
                terms += [(v, kind, due, weight // unit, len(groups)) for v, kind, due, weight in rows]
                groups.append((name, part))
        setup_weight.append(setups // unit)
        batch_weight.append(batches // unit)
        part_limits.append(NEVER if value is None else min(NEVER, (value * MICRO**2 - spent[part]) // unit))
    _check_overflow(terms, setup_weight, horizon, sum(batch_weight) * ops.size)
    names = [name for name, _ in groups]
    return Costs(
        terms=np.array(terms, TERM),
        is_maximum=np.array([DEFINITIONS[name].is_maximum for name in names], np.bool_),
        part=ints(part for _, part in groups),
        setup_weight=ints(setup_weight),
        batch_weight=ints(batch_weight),
        limit=ints(part_limits),
        names=names,
        unit=units[0],
        spent=spent[0],
    )


def _past_setup_time(ops: Operations) -> int:
    """Add up the setups of the steps that have begun, in millionths."""
    past = ops.routings.past
    return sum(map(to_micro, setups_before(ops.instance, past.begun.operations).values())) if past else 0


def _past_batches(ops: Operations) -> int:
    past = ops.routings.past
    return len(loads_of(ops.instance, past.begun.operations)) if past else 0


def _check_overflow(
    terms: list[tuple[int, int, int, int, int]], setup_weight: list[int], horizon: int, batches: int
) -> None:
    reach = 2 * max(1, horizon, *(-due for _, _, due, _, _ in terms))
    total_weight = sum(weight for _, _, _, weight, _ in terms) + sum(setup_weight)
    if total_weight * reach + batches >= NEVER // 16:
        raise InputError("weights times lateness could overflow. Use smaller or rounder weights.")


def _terms(ops: Operations, name: str, factor: float) -> Iterator[tuple[int, int, int, int]]:
    """List the operation, kind, due time and weight of each term of one named objective."""
    kind = DEFINITIONS[name].kind
    for j, due, weight in targets(ops.instance, name):
        if weight:
            scale = MICRO if kind == LATE else ops.tick
            yield int(ops.job_last[j]), kind, ops.ticks[due], to_micro(factor) * to_micro(weight) * scale
