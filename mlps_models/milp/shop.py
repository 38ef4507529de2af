"""The families of rows for waits, blocking, setups and needs, and for what a replan's past has left behind."""

from collections import defaultdict
from itertools import permutations
from typing import Any

import numpy as np
import pyomo.environ as pyo

from mlps_models.milp.layout import Layout
from mlps_models.milp.terms import Model, family, goes_before, runs
from search.arrays import NEVER
from search.shop import NO_OPERATION

FIRST = -1
"""In `follows`, it stands for a unit's first state."""


def _min_wait(model: Model, layout: Layout) -> None:
    """An overlap is by at most the shorter step: the second neither starts (1) nor ends (2) before the first."""
    wait, rows = layout.problem.shop.min_wait, {}
    for v in np.flatnonzero(wait).tolist():
        rows[v - 1, v, 0] = model.end[v - 1] + layout.time(wait[v]) <= model.start[v]
        if wait[v] < 0:
            rows[v - 1, v, 1], rows[v - 1, v, 2] = (
                model.start[v - 1] <= model.start[v],
                model.end[v - 1] <= model.end[v],
            )
    family(model, "min_wait", rows)


def _max_wait(model: Model, layout: Layout) -> None:
    wait = layout.problem.shop.max_wait
    limited = np.flatnonzero(wait < NEVER).tolist()
    family(model, "max_wait", {(v - 1, v): model.start[v] <= model.end[v - 1] + layout.time(wait[v]) for v in limited})


def _blocks(model: Model, layout: Layout) -> None:
    """What comes after a blocking lane on its unit waits for that lane's next step."""
    rows = {}
    for j, k in [*layout.collisions, *((k, j) for j, k in layout.collisions)]:
        a, b = layout.lanes[j].operation, layout.lanes[k].operation
        if layout.problem.shop.blocks[a] and b != a + 1:
            excused = 3 - goes_before(model, a, b) - runs(model, j) - runs(model, k)
            rows[j, k] = model.start[a + 1] <= model.start[b] + _far(layout) * excused
    family(model, "blocks", rows)


def _setups(model: Model, layout: Layout) -> None:
    """`follows[j, k]` is 1 if lane k comes directly after lane j. Each lane that is taken follows exactly one."""
    shop, lanes = layout.problem.shop, layout.lanes
    units = {unit: own for unit, own in layout.on_unit.items() if shop.machine_has_setups[unit[0]]}
    pairs = {unit: [(j, k) for j, k in permutations([FIRST, *own], 2) if k != FIRST] for unit, own in units.items()}
    model.follows = pyo.Var([pair for own in pairs.values() for pair in own], domain=pyo.Binary)
    order, rows = {}, {}
    for (m, unit), own in units.items():
        order[own[0], 2] = sum(model.follows[FIRST, k] for k in own) <= 1
        for k in own:
            order[k, 0] = sum(model.follows[j, k] for j in (FIRST, *own) if j != k) == runs(model, k)
            if len(own) > 1:
                order[k, 1] = sum(model.follows[k, j] for j in own if j != k) <= runs(model, k)
        for j, k in pairs[m, unit]:
            u = shop.unit_start[m] + unit
            row = shop.unit_row[u] if j == FIRST else shop.option_row[lanes[j].option]
            setup = layout.time(min(shop.setup[row + shop.option_column[lanes[k].option]], layout.last_tick))
            room = model.start[lanes[k].operation] + (_far(layout) + setup) * (1 - model.follows[j, k])
            for side, leaves in enumerate(
                _first_free(model, layout, u) if j == FIRST else _leaves(model, layout, j, m)
            ):
                rows[j, k, side] = leaves + setup <= room
    family(model, "setup_order", order)
    family(model, "setups", rows)


def _needs(model: Model, layout: Layout) -> None:
    """Units flow from operation to operation (Artigues, Michelon and Reusser), which `hands_over` puts in order.

    A source is the first of some units that are free from the same moment, numbered -1 - unit.
    """
    users = {m: layout.users(m) for m in layout.pools}
    arcs = [(m, a, b) for m, own in users.items() for a in (*sources(layout, m), *own) for b in own if a != b]
    model.flow, model.hands_over = pyo.Var(arcs, domain=pyo.NonNegativeReals), pyo.Var(arcs, domain=pyo.Binary)
    into, out_of, flows, rows = defaultdict(list), defaultdict(list), {}, dict[Any, Any]()
    for m, a, b in arcs:
        into[m, b].append(model.flow[m, a, b])
        out_of[m, a].append(model.flow[m, a, b])
        flows[m, a, b, 0] = model.flow[m, a, b] <= max(units for _, units in users[m][b]) * model.hands_over[m, a, b]
        room = model.start[b] + _far(layout) * (1 - model.hands_over[m, a, b])
        if a < 0:
            rows |= {(m, a, b, -1 - side): free <= room for side, free in enumerate(_first_free(model, layout, -1 - a))}
            continue
        rows[m, a, b, -1] = model.end[a] <= room
        for k in (k for k, _ in users[m][a] if layout.blocks(layout.lanes[k], m) and b != a + 1):
            rows[m, a, b, k] = model.start[a + 1] <= room + _far(layout) * (1 - runs(model, k))
    for m, own in users.items():
        wanted = {v: sum(units * runs(model, k) for k, units in lanes) for v, lanes in own.items()}
        flows |= {(m, v, v, 1): sum(into[m, v]) == units for v, units in wanted.items()}
        flows |= {
            (m, v, v, 2): sum(out_of[m, v]) <= k for v, k in (wanted | sources(layout, m)).items() if out_of[m, v]
        }
    family(model, "needs_flow", flows)
    family(model, "needs", rows)


def _past(model: Model, layout: Layout) -> None:
    """No lane starts before its unit is free, and no operation after its deadline."""
    shop, rows = layout.problem.shop, {}
    for (m, unit), own in layout.on_unit.items():
        for side, free in enumerate(_first_free(model, layout, shop.unit_start[m] + unit)):
            for k in own if side or free else ():
                rows[k, side] = free <= model.start[layout.lanes[k].operation] + _far(layout) * (1 - runs(model, k))
    for v in np.flatnonzero(shop.deadline < layout.last_tick).tolist():
        rows[v, 2] = model.start[v] <= layout.time(shop.deadline[v])
    family(model, "past", rows)


def sources(layout: Layout, pool: int) -> dict[int, int]:
    """Each with its number of units."""
    shop, first, found = layout.problem.shop, dict[tuple[int, int], int](), defaultdict[int, int](int)
    for u in range(*shop.unit_start[pool : pool + 2]):
        found[first.setdefault((shop.unit_free[u], shop.unit_blocker[u]), -1 - u)] += 1
    return dict(found)


def _leaves(model: Model, layout: Layout, lane: int, machine: int) -> list[Any]:
    """The lane holds the machine until the later of these."""
    v = layout.lanes[lane].operation
    return [model.end[v], *[model.start[v + 1] for _ in range(layout.blocks(layout.lanes[lane], machine))]]


def _first_free(model: Model, layout: Layout, unit: int) -> list[Any]:
    """The unit is first free at the later of these."""
    free, blocker = layout.problem.shop.unit_free[unit], int(layout.problem.shop.unit_blocker[unit])
    return [layout.time(min(free, layout.last_tick)), *([] if blocker == NO_OPERATION else [model.start[blocker]])]


def _far(layout: Layout) -> float:
    return layout.horizon if layout.tight else 2 * layout.horizon + layout.longest


FAMILIES = (_min_wait, _max_wait, _blocks, _setups, _needs, _past)
