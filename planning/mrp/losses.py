"""A lot that ends short supplies less than was planned, so netting makes up the rest."""

from collections.abc import Mapping, Sequence
from dataclasses import replace

from planning.mrp.master import Item, Master
from planning.mrp.pegging import Lot, Pegging, PieceCount, exact
from planning.mrp.routing import units_left


def with_losses(master: Master, pegging: Pegging, counts: Mapping[str, Sequence[PieceCount]]) -> Pegging:
    """Cut the lots' outputs down to what the floor has reported of them. The `counts` go by job."""
    known = ((lot, counts[job]) for job in counts if (lot := pegging.lots.get(job)))
    lots = {lot.job: _counted(master.item(lot.item), lot, new) for lot, new in known}
    return replace(pegging, lots={**pegging.lots, **lots}) if lots else pegging


def _counted(item: Item, lot: Lot, new: Sequence[PieceCount]) -> Lot:
    """Give a lot its counts, a new one in place of the old. The item's allowance for scrap absorbs losses first."""
    counts = tuple({count.step: count for count in (*lot.counts, *new)}.values())
    left = units_left(item.routing, lot.quantity, counts)[-1]
    output = min(item.output_of(lot.quantity), exact(left * item.takers))
    return lot._replace(output=output, counts=counts if exact(left) < exact(lot.quantity) else ())
