"""Keep the sequences of all units, for searches in which an operation stands in that of each unit that it holds."""

import numpy as np

from heuristics.local_search import ActivityList
from search.arrays import Ints, offsets, owners, zeros
from search.bundles import Bundle
from search.jit import kernel, step
from search.random import RandomState, below
from search.shop import Shop
from search.steps import span


class ResourceSequences(Bundle):
    """Each unit's sequence is a doubly linked ring of slots.

    An operation has a slot for each unit that it holds, its machine's first. Slot `slots + u` closes the ring of unit
    u.
    """

    slots: int
    first: Ints
    node: Ints
    """This is the slot's operation, or for a unit's own slot, twice the count of operations plus its number."""
    cells: Ints
    """These cells hold all that changes: the fields below are their parts."""
    linked: Ints
    """So many of each operation's slots are in a ring."""
    unit: Ints
    before: Ints
    behind: Ints


def new_rings(shop: Shop) -> ResourceSequences:
    wanted = np.diff(offsets(shop.holdings.units)[shop.holdings.start])
    first = offsets(np.maximum.reduceat(wanted, shop.option_start[:-1]))
    units = np.arange(len(shop.units.free) + 1)
    node = np.concatenate((owners(first), 2 * shop.size + units))
    cells = zeros(shop.size + 3 * len(node))
    return ResourceSequences(int(first[-1]), first, node, cells, cells[: shop.size], *cells[shop.size :].reshape(3, -1))


@step
def slots_of(rings: ResourceSequences, v: int) -> range:
    return range(rings.first[v], rings.first[v] + rings.linked[v])


@step
def link(rings: ResourceSequences, v: int, before: int) -> None:
    """Put the operation's next slot behind the slot `before`."""
    slot = rings.first[v] + rings.linked[v]
    behind = rings.behind[before]
    rings.before[slot] = before
    rings.behind[slot] = behind
    rings.unit[slot] = rings.unit[before]
    rings.behind[before] = rings.before[behind] = slot
    rings.linked[v] += 1


@step
def bypass(rings: ResourceSequences, slot: int) -> None:
    """Take the slot out of its ring. It still names its neighbours."""
    rings.behind[rings.before[slot]], rings.before[rings.behind[slot]] = rings.behind[slot], rings.before[slot]


@step
def setup_on(shop: Shop, unit: int, row: int, column: int) -> int:
    """Look up a setup on the unit. Only an option's own machine can have setups, and elsewhere the unit's row is 0."""
    return shop.setups.table[row + column] if shop.setups.first_row[unit] else 0


@kernel
def link_all(shop: Shop, rings: ResourceSequences, listed: ActivityList, free: Ints, seed: RandomState) -> None:
    """Hand each unit from operation to operation as the schedule allows. `free` is work space, one for each unit."""
    holdings = shop.holdings
    for unit in range(len(shop.units.free)):
        ring = rings.slots + unit
        rings.unit[ring] = unit
        rings.before[ring] = ring
        rings.behind[ring] = ring
        free[unit] = held_until(listed, shop.units.free[unit], shop.units.until[unit])
    for v in listed.order:
        rings.linked[v] = 0
        for k in span(holdings.start, listed.option[v]):
            machine = holdings.machine[k]
            until = holdings.until[v] if machine == shop.option_machine[listed.option[v]] else -1
            for _ in range(holdings.units[k]):
                is_given = shop.setups.on_machine[machine]
                unit = listed.unit[v] if is_given else _free_unit(shop, free, seed, machine, listed.start[v])
                link(rings, v, rings.before[rings.slots + unit])
                free[unit] = held_until(listed, listed.end[v], until)


@step
def held_until(listed: ActivityList, end: int, until: int) -> int:
    """Return when a unit is let go: at `end`, or when the operation `until` starts, if there is one and it is later."""
    return max(end, listed.start[until]) if until >= 0 else end


@step
def _free_unit(shop: Shop, free: Ints, seed: RandomState, machine: int, start: int) -> int:
    """Draw any unit that is free at `start`, as in the order of starts none is better than another."""
    chosen = shop.units.start[machine]
    count = 0
    for unit in span(shop.units.start, machine):
        if free[unit] <= start:
            count += 1
            chosen = unit if count == 1 or not below(seed, count) else chosen
    return chosen
