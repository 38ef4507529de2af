"""A pegging says what a plan makes, and where each order and lot gets its material. The next plan begins from it."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import NamedTuple

from instances.errors import InputError
from instances.model.frozen import FrozenDict
from instances.model.ordering import CycleError, topological_order

STOCK, RECEIPT, PURCHASE, LOT = "stock", "receipt", "purchase", "lot"
BEFORE = -1
"""The start of a lot that had begun before the first plan."""


class Draw(NamedTuple):
    """A draw is a quantity of an item that an order or a lot takes from one source."""

    item: str
    quantity: float
    source: str
    """`STOCK`, a `RECEIPT` that is on order, a `PURCHASE` that is still to be ordered, or a `LOT`."""
    name: str = ""
    """The purchase order, or the lot's job."""
    time: float = 0
    """When a receipt or a purchase is there."""

    def of(self, quantity: float) -> "Draw":
        """Make a draw of another quantity on the same source."""
        return Draw(self.item, quantity, self.source, self.name, self.time)


class PieceCount(NamedTuple):
    """A piece count is what the floor has reported of one step's output."""

    step: float
    """The step's number in the routing."""
    good: float | None = None
    scrap: float = 0


class Lot(NamedTuple):
    """A lot is a quantity of an item that one job makes."""

    job: str
    order: str | None
    """The key of the order that it is made for, while that is open."""
    item: str
    quantity: float
    output: float
    """The quantity less the item's scrap, or less what the floor has lost."""
    release: float = 0
    draws: tuple[Draw, ...] = ()
    start: float | None = None
    """Its start, if it has begun. It has then drawn all its components."""
    end: float | None = None
    """Its end, if it is finished."""
    counts: tuple[PieceCount, ...] = ()
    """The reports by which it has fallen short."""


class Delivery(NamedTuple):
    """A delivery says how an order is met."""

    key: str
    job: str
    """The job that ends when the order does: its one lot, or else a job with no steps."""
    item: str
    quantity: float
    due: float | None = None
    draws: tuple[Draw, ...] = ()
    since: float = 0
    """The moment of the replan that first had the order."""
    order: str = ""
    """The name of the order that it is a line of."""


class Receipt(NamedTuple):
    """A receipt is a quantity of an item that is on order, with its time of arrival."""

    time: float
    quantity: float
    """The quantity that is still open."""
    name: str = ""
    received: float = 0
    is_overdue: bool = False
    """Whether it is still open, though dated before the day on which its tables start."""


class Movement(NamedTuple):
    """A movement is a quantity that enters a store at some time, or leaves it if negative."""

    time: float
    quantity: float


class Store(NamedTuple):
    """A store holds one item's last count, and what has come, gone or been ordered since."""

    counted: float | None = None
    as_of: float | None = None
    """The time of the count. It and `counted` are as the tables gave them."""
    counted_at: float = 0
    settled: tuple[Movement, ...] = ()
    """What has come and gone since the count, with orders, lots and receipts that are no longer listed."""
    receipts: tuple[Receipt, ...] = ()
    purchases: tuple[Movement, ...] = ()


NO_STORE = Store()
"""This stands for the store of an item that was never counted or moved."""


@dataclass(frozen=True)
class Pegging:
    """A pegging holds a plan's orders and lots, each with its draws on stock, receipts, purchases and other lots."""

    now: float = 0
    orders: Mapping[str, Delivery] = FrozenDict()
    """The deliveries by their orders' keys, in the order in which they get material."""
    lots: Mapping[str, Lot] = FrozenDict()
    """The lots by their jobs."""
    stores: Mapping[str, Store] = FrozenDict()
    shipped: Mapping[str, float] = FrozenDict()
    """By order and item, what the table of orders lists as shipped. A rise in that has left the stock."""

    def __post_init__(self) -> None:
        for name in ("orders", "lots", "stores", "shipped"):
            object.__setattr__(self, name, FrozenDict(getattr(self, name)))

    def check_acyclic(self) -> None:
        """Refuse a pegging from a file if its lots draw on each other in a cycle."""
        number = {job: k for k, job in enumerate(self.lots)}
        drawn = ([draw.name for draw in lot.draws if draw.source == LOT] for lot in self.lots.values())
        try:
            topological_order([[number[name] for name in names if name in number] for names in drawn])
        except CycleError:
            raise InputError("its lots draw on each other in a cycle.") from None

    def waiting(self) -> list[Delivery | Lot]:
        """List the orders and lots whose draws are still to happen."""
        return [*self.orders.values(), *(lot for lot in self.lots.values() if lot.start is None)]


def exact(quantity: float) -> float:
    """Round away the noise of float arithmetic. A whole quantity becomes an int."""
    if type(quantity) is int:
        return quantity
    quantity = round(quantity, 9)
    return int(quantity) if quantity == int(quantity) else quantity
