"""Define what failure-directed search branches on, and learn which choices fail soonest."""

import math

import numpy as np

from mlps_models.fds.lanes import WIDTH, Tick, Ticks, bits, greatest, larger, load, lowest_bit, numbered, spread, where
from mlps_models.fds.model import SlotModel, widths
from mlps_models.fds.windows import Domains, SlotNetwork, negated, width
from search.arrays import Floats, Indices, Ints, offsets, zeros
from search.bundles import Bundle
from search.jit import step
from search.random import RandomState, below, new_seed

NO_BRANCH = -1
FAILED = 0.0
MERIT = 2.0**26
"""Merits are whole numbers, in these parts of a rating."""
BASE_MERIT = 16
"""It keeps all merits positive."""

_MEMORY = 25
"""A branch's rating is a mean over about this many tries."""
_SLOT_PACE = 0.05
_DEPTH_PACE = 0.01
_WORST = 4.0
_LOPSIDED = 0.2
"""Of two choices with the same sum of ratings, one whose branches differ more is better."""
_SPACING = 0.9
"""An operation's pivots lie this far apart, in mean durations."""
_CHOICES = 20_000
"""There are about this many choices at most, as all are scanned at each node."""
_FIRST_RATING = 0.47
"""A branch begins a little better than usual, so that each gets its try."""
_LENGTH_PRIOR = 0.3
_DEPTHS = 200
_SAMPLE, _DRAWS = 25, 750
"""A probe takes the best of so many open choices, which are looked for in at most so many draws."""


class Choices(Bundle):
    """A choice asks whether a slot starts before a time, its pivot (branch 2c), or from then on (branch 2c + 1).

    Each register of slots has some rows of choices, and choice c is lane `c % WIDTH` of row `c // WIDTH`.
    """

    row_start: Ints
    slot: Indices
    pivot: Ticks
    rating: Floats
    """Each branch has a rating. The lower, the sooner it fails. 0.5 is as usual at its depth."""
    tries: Ticks
    merit: Ticks
    """Each choice has a merit, which comes from its ratings."""
    prior: Floats
    """Each slot has this merit before anything is learnt."""
    slot_rating: Floats
    """It is taken over all of a slot's branches, so that what one has learnt serves the others."""
    slot_merit: Ticks
    usual: Floats
    """This is the mean outcome at each depth."""
    target: Ints
    """A guided search first takes the side on which this has the slot. Any other search has no target."""
    seed: RandomState


@step
def best_branch(network: SlotNetwork, windows: Domains, choices: Choices) -> int:
    """Return a branch of the choice with most merit whose pivot still splits its window.

    It is the one that fails sooner, or in a guided search the one that agrees with the target.
    """
    zero = best = best_row = spread(0)
    windows.state.effort -= choices.row_start[-1] // 8
    for block in range(len(choices.row_start) - 1):
        first = block * WIDTH
        earliest, shared = load(windows.limit, first), load(choices.slot_merit, first)
        latest = zero - load(windows.limit, network.slots + first) - load(network.duration, first)
        for row in range(choices.row_start[block], choices.row_start[block + 1]):
            pivot = load(choices.pivot, row * WIDTH)
            merit = where((pivot > earliest) & (pivot <= latest), load(choices.merit, row * WIDTH) + shared, zero)
            best_row = where(merit > best, spread(row), best_row)
            best = larger(merit, best)
    if greatest(best) == 0:
        return NO_BRANCH
    lane = lowest_bit(bits(best == spread(greatest(best))))
    choice = greatest(where(numbered(0) == spread(lane), best_row, zero)) * WIDTH + lane
    if len(choices.target):
        return 2 * choice + (choices.target[choices.slot[choice]] >= choices.pivot[choice])
    return _sooner_failing(choices, choice)


@step
def drawn_branch(network: SlotNetwork, windows: Domains, choices: Choices) -> int:
    """Do as `best_branch`, but among a random sample of the choices."""
    best = NO_BRANCH
    most = 0
    sampled = 0
    for _ in range(min(_DRAWS, len(choices.slot))):
        choice = below(choices.seed, len(choices.slot))
        slot = choices.slot[choice]
        if 0 < choices.pivot[choice] - windows.limit[slot] <= width(network, windows, slot):
            merit = choices.merit[choice] + choices.slot_merit[slot]
            if merit > most:
                most = merit
                best = _sooner_failing(choices, choice)
            sampled += 1
            if sampled == _SAMPLE:
                break
    return best


@step
def _sooner_failing(choices: Choices, choice: int) -> int:
    return 2 * choice + (choices.rating[2 * choice + 1] < choices.rating[2 * choice])


@step
def statement_of(network: SlotNetwork, choices: Choices, branch: int) -> tuple[int, int]:
    """Return the limit that the branch raises, and the value that it is to reach."""
    slot, pivot = choices.slot[branch >> 1], choices.pivot[branch >> 1]
    return (slot, pivot) if branch & 1 else negated(network, slot, pivot)


@step
def outcome_since(network: SlotNetwork, windows: Domains, mark: int) -> float:
    """Return the outcome of a branch that did not fail: from 1 towards 0.5, the more it has cut off the windows."""
    cut = 0.0
    for k in range(mark, windows.state.trail):
        limit = windows.trail_limit[k]
        rise = windows.limit[limit] - windows.trail_value[k]
        cut += rise / (width(network, windows, limit) + rise + 1)
    return (1 + math.exp(-cut / 10)) / 2


@step
def rate(choices: Choices, branch: int, outcome: float, depth: int) -> None:
    """Update the ratings and merits of a branch and its slot by an outcome, relative to what is usual at that depth."""
    depth = min(depth, len(choices.usual) - 1)
    slot = choices.slot[branch >> 1]
    choices.usual[depth] += (outcome - choices.usual[depth]) * _DEPTH_PACE
    outcome = min(_WORST, outcome / (2 * choices.usual[depth] + 0.01))
    choices.tries[branch] = min(choices.tries[branch] + 1, _MEMORY)
    choices.rating[branch] += (outcome - choices.rating[branch]) / choices.tries[branch]
    one = choices.rating[branch]
    other = choices.rating[branch ^ 1]
    choices.merit[branch >> 1] = int((BASE_MERIT - one - other + _LOPSIDED * abs(one - other)) * MERIT)
    choices.slot_rating[slot] += (outcome - choices.slot_rating[slot]) * _SLOT_PACE
    choices.slot_merit[slot] = int((choices.prior[slot] - choices.slot_rating[slot]) * MERIT)


def new_choices(model: SlotModel, generator: np.random.Generator, *, is_guided: bool = False) -> Choices:
    """Make choices of each flag, and of evenly spaced starts of each operation that takes a machine.

    Long operations are tried first.
    """
    limits = model.limits(model.horizon)
    length = _lengths(model)
    width = widths(model.network, limits)[: model.slots]
    spacing = max(1, _SPACING * length.sum() / max(1, np.count_nonzero(length)))
    counts = np.clip(np.ceil(width / spacing), 0, max(4, _CHOICES // model.problem.size)).astype(int) * (length > 0)
    row_start, slot, number = _rows(counts)
    pivot = np.where(number <= counts[slot], limits[slot] - number * width[slot] // -(counts[slot] + 1), 0)
    rating = _FIRST_RATING + generator.random(2 * len(slot)) / 100
    prior = _LENGTH_PRIOR * length / max(1, length.max())
    return Choices(
        row_start=row_start,
        slot=slot.astype(np.uint32),
        pivot=pivot.astype(Tick),
        rating=rating,
        tries=np.ones(len(rating), np.int32),
        merit=((BASE_MERIT - rating[::2] - rating[1::2]) * MERIT).astype(Tick),
        prior=prior,
        slot_rating=np.full(model.slots, 0.5),
        slot_merit=((prior - 0.5) * MERIT).astype(Tick),
        usual=np.full(_DEPTHS, 0.5),
        target=zeros(model.slots if is_guided else 0),
        seed=new_seed(generator),
    )


def _lengths(model: SlotModel) -> Floats:
    """Return the machine time at stake in each slot that is branched on. Every flag has some."""
    length = np.zeros(model.slots)
    held = model.duration[model.option] * (model.machine[model.option] < model.machines)
    length[model.start] = np.maximum.reduceat(held, model.problem.option_start[:-1])
    length[model.flag[model.optional]] = np.maximum(held[model.optional], 1)
    return length


def _rows(counts: Ints) -> tuple[Ints, Ints, Ints]:
    """Return each register's first row, and for each place in a row its slot and its number in that slot, from 1."""
    rows = counts.reshape(-1, WIDTH).max(axis=1)
    block = np.repeat(np.arange(len(rows)), rows)
    slot = (block[:, None] * WIDTH + np.arange(WIDTH)).ravel()
    return offsets(rows), slot, np.repeat(np.arange(len(block)) - offsets(rows)[block] + 1, WIDTH)
