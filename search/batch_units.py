"""A machine that works in batches can be relaxed to one with more units, for a bound or to guide a search."""

import math
from dataclasses import replace

import numpy as np

from search.arrays import ints, offsets, owners
from search.features import Feature
from search.problem import Problem
from search.resources import Units

_MOST_PARTS = 60
"""A batch is split into at most so many units. An operation's share of them is rounded down."""


def with_batches_as_units(problem: Problem) -> Problem:
    """Relax each unit that works in batches to several plain ones, of which an operation holds its share.

    An operation then holds them only for its own duration, as it does its needs. The machine has no setups.
    """
    if Feature.BATCH not in problem.features:
        return problem
    machine = problem.option_machine
    is_batched = problem.batch[machine] > 0
    size = ints(problem.sizes)[problem.option_owner]
    parts = np.ones(len(problem.batch), np.int64)
    for m in np.flatnonzero(problem.batch).tolist():
        divisor = math.gcd(int(problem.batch[m]), *size[machine == m].tolist())
        parts[m] = min(_MOST_PARTS, problem.batch[m] // divisor)
    demands = list(problem.demands)
    for o in np.flatnonzero(is_batched).tolist():
        m = int(machine[o])
        demands[o] = ((m, int(size[o]) * int(parts[m]) // int(problem.batch[m])), *demands[o][1:])
    held = [[(m, units) for m, units in demand if units and problem.capacity[m]] for demand in demands]
    holdings = replace(
        problem.holdings,
        start=offsets([len(pairs) for pairs in held]),
        machine=ints(m for pairs in held for m, _ in pairs),
        units=ints(units for pairs in held for _, units in pairs),
    )
    units = problem.units
    copies = parts[owners(units.start)]
    setups = replace(
        problem.setups,
        row=np.where(is_batched, 0, problem.setups.row),
        column=np.where(is_batched, 0, problem.setups.column),
        first_row=np.where(problem.batch[owners(units.start)], 0, problem.setups.first_row).repeat(copies),
        on_machine=problem.setups.on_machine & (problem.batch == 0),
    )
    return problem.altered(
        features=problem.features - {Feature.BATCH},
        capacity=problem.capacity * parts[:-1],
        holdings=holdings,
        setups=setups,
        units=Units(offsets(np.diff(units.start) * parts), units.free.repeat(copies), units.until.repeat(copies)),
    )
