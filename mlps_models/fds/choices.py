"""The choices that failure-directed search begins with."""

import numpy as np

from mlps_models.fds.lanes import WIDTH, Tick
from mlps_models.fds.model import SlotModel, widths
from mlps_models.fds.rating import BASE_MERIT, MERIT, Choices
from search.arrays import Floats, Ints, offsets

_SPACING = 0.9
"""Between an operation's pivots, in mean durations."""
_CHOICES = 20_000
"""At most, as all are scanned at each node."""
_FIRST_RATING = 0.47
"""A little better than usual, so that each gets its try."""
_LENGTH_PRIOR = 0.3
_DEPTHS = 200


def new_choices(model: SlotModel, generator: np.random.Generator) -> Choices:
    """Each flag, and evenly spaced starts of each operation that takes a machine. Long operations are tried first."""
    limits, length = model.limits(model.horizon), _lengths(model)
    width = widths(model.network, limits)[: model.slots]
    spacing = max(1, _SPACING * length.sum() / max(1, np.count_nonzero(length)))
    counts = np.clip(np.ceil(width / spacing), 0, max(4, _CHOICES // model.problem.size)).astype(int) * (length > 0)
    row_start, slot, number = _rows(counts)
    pivot = np.where(number <= counts[slot], limits[slot] - number * width[slot] // -(counts[slot] + 1), 0)
    rating, prior = _FIRST_RATING + generator.random(2 * len(slot)) / 100, _LENGTH_PRIOR * length / max(1, length.max())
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
    )


def _lengths(model: SlotModel) -> Floats:
    """For the slots that are branched on, the machine time at stake. Every flag has some."""
    length = np.zeros(model.slots)
    held = model.duration[model.option] * (model.machine[model.option] < model.machines)
    length[model.start] = np.maximum.reduceat(held, model.problem.option_start[:-1])
    length[model.flag[model.optional]] = np.maximum(held[model.optional], 1)
    return length


def _rows(counts: Ints) -> tuple[Ints, Ints, Ints]:
    """Each register's first row; and for each place in a row, its slot and its number among that slot's, from 1."""
    rows = counts.reshape(-1, WIDTH).max(axis=1)
    block = np.repeat(np.arange(len(rows)), rows)
    slot = (block[:, None] * WIDTH + np.arange(WIDTH)).ravel()
    return offsets(rows), slot, np.repeat(np.arange(len(block)) - offsets(rows)[block] + 1, WIDTH)
