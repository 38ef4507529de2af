"""Make some operations a shop of their own, for tabu search, with the rest as their releases and deadlines."""

from dataclasses import replace

import numpy as np

from search.arcs import Precedences
from search.arrays import NEVER, Ints, offsets, owners, some_groups
from search.objective import Objective, objective_of
from search.shop import Shop


def part_of(
    shop: Shop, operations: Ints, release: Ints, objective: Objective, free: Ints, first_row: Ints
) -> tuple[Shop, Ints]:
    """Make a shop of the operations, given in rising order, on units in that state.

    With it comes the amount to add to each operation's option to have its number in the whole shop.
    """
    option_start, options = some_groups(shop.option_start, operations)
    clocks = shop.clocks
    setups = shop.setups
    part = replace(
        shop,
        size=len(operations),
        option_start=option_start,
        option_machine=shop.option_machine[options],
        option_duration=shop.option_duration[options],
        option_cost=shop.option_cost[options],
        preds=_within(shop.preds, operations),
        succs=_within(shop.succs, operations),
        transport=shop.transport.of(options),
        windows=replace(shop.windows, release=release),
        units=replace(shop.units, free=free),
        clocks=replace(
            clocks, option_calendar=clocks.option_calendar[options], option_downtime=clocks.option_downtime[options]
        ),
        setups=replace(setups, row=setups.row[options], column=setups.column[options], first_row=first_row),
        objective=objective,
    )
    return part, shop.option_start[operations] - option_start[:-1]


def lateness_against(due: Ints) -> Objective:
    """Make the objective of a part whose operations are due then, or NEVER: their greatest lateness."""
    terms = np.flatnonzero(due < NEVER)
    return objective_of(len(due), terms, due[terms])


def latest_outside(arcs: Precedences, operations: Ints, time: Ints, lag: Ints, least: Ints) -> Ints:
    """Find for each operation the greatest `time` plus lag of its neighbours outside the part, and at `least` that."""
    starts, incident = some_groups(arcs.start, operations)
    outside = ~np.isin(arcs.other[incident], operations)
    latest = least.copy()
    np.maximum.at(latest, owners(starts)[outside], time[arcs.other[incident[outside]]] + lag[incident[outside]])
    return latest


def _within(arcs: Precedences, operations: Ints) -> Precedences:
    """Keep only the arcs between the operations, and number them as in the part."""
    starts, incident = some_groups(arcs.start, operations)
    inside = np.isin(arcs.other[incident], operations)
    other = np.searchsorted(operations, arcs.other[incident[inside]]).astype(np.uint32)
    return Precedences(offsets(inside.astype(int))[starts], other, arcs.lag[incident[inside]])
