"""In netting, each order in turn takes what there is, level by level, and the rest is made in new lots or bought."""

import math
from collections import Counter, defaultdict, deque
from collections.abc import Collection, Hashable, Iterable, Iterator
from dataclasses import dataclass, field

from instances.errors import located, quote
from instances.text import limits
from instances.times import as_number
from planning.mrp.ledger import Ledger
from planning.mrp.lines import shipped_totals
from planning.mrp.master import Item, Master, Order
from planning.mrp.pegging import LOT, Delivery, Draw, Lot, Pegging, exact
from planning.mrp.routing import lot_sizes
from planning.mrp.supplies import Claims, Supplies

WHOLE = " (whole)"
"""This ends the name of an order's own job, where a lot that has begun has the usual name."""


def first_pegging(master: Master) -> Pegging:
    """Net the orders with no old plan to go on from."""
    return net(Ledger(master, Pegging(), None))


def net(ledger: Ledger, urgent: Collection[str] = ()) -> Pegging:
    """Net the open orders against the ledger.

    What an order no longer needs of a lot that has begun is offered to all in a further round.
    """
    ranked = _ranked(ledger, urgent)
    claims = _claims(ledger.old.orders.values(), ledger.lots)
    while True:
        netting = _Netting(ledger, claims)
        pegging = netting.pegging(ranked)
        if not netting.supplies.has_unused_claims:
            return pegging
        claims = netting.supplies.used_claims


def _ranked(ledger: Ledger, urgent: Collection[str]) -> list[Order]:
    """Rank the orders for material.

    The old ones keep their turns, and new ones follow by due date. `urgent` ones pass those that can wait.
    """
    orders, old = ledger.master.orders, ledger.old.orders
    ranked = [orders[key] for key in old if key in orders]
    ranked += sorted((order for order in orders.values() if order.key not in old), key=_due)
    if not urgent:
        return ranked
    begun = {lot.order for lot in ledger.lots.values() if lot.start is not None}
    last = max(_due(orders[key]) for key in urgent)

    def turn(order: Order) -> float:
        if order.key in begun:
            return -1
        return _due(order) if _due(order) <= last else math.inf

    return sorted(ranked, key=turn)


def _due(order: Order) -> float:
    """Give the order's due time, or its deadline if that is sooner."""
    return min(math.inf if time is None else time for time in (order.due, order.deadline))


def _takers(orders: Iterable[Delivery], lots: dict[str, Lot]) -> Iterator[tuple[Hashable, Draw, Lot]]:
    """Yield each draw on a lot that is still to happen. An order goes by its key in a tuple, and a lot by its job."""
    waiting = ((job, lot.draws) for job, lot in lots.items() if lot.start is None)
    for taker, draws in (*(((order.key,), order.draws) for order in orders), *waiting):
        yield from ((taker, draw, lots[draw.name]) for draw in draws if draw.source == LOT and draw.name in lots)


def _claims(orders: Iterable[Delivery], lots: dict[str, Lot]) -> Claims:
    """Collect what each taker was to draw of the lots that have begun."""
    claims = defaultdict(list)
    for taker, draw, lot in _takers(orders, lots):
        if lot.start is not None:
            claims[taker, draw.item].append(draw)
    return claims


def _sizes(item: Item, units: float) -> list[float]:
    """Split the units into lots.

    Each lot keeps the item's rules, unless a step takes less than they allow and so splits it further.
    """
    sizes = lot_sizes(item.routing, units, item.greatest_lot)
    if not (sizes[1:] and 0 < item.rounded(0) <= sizes[0]):
        return sizes
    if multiple := item.lot_multiple:
        sizes = lot_sizes(item.routing, units, exact(math.floor(round(sizes[0] / multiple, 9)) * multiple))
    return [*sizes[:-1], item.rounded(sizes[-1])]


@dataclass(eq=False, slots=True)
class _LotDraft:
    """A draft stands for a new lot, or for an order's delivery, while netting is under way."""

    item: str
    units: float
    job: str = ""
    """Empty until it is named, unless it stands for a lot of the old plan."""
    draws: list[Draw] = field(default_factory=list)
    children: list["_LotDraft"] = field(default_factory=list)
    spare: float = 0
    """What it makes beyond the need that it is made for."""


class _Netting:
    """This is one round of netting, with given claims on the lots that have begun."""

    def __init__(self, ledger: Ledger, claims: Claims) -> None:
        self.ledger = ledger
        self.master = ledger.master
        self.supplies = Supplies(ledger, claims)
        self._old_names: dict[tuple[Hashable, str], deque[str]] = defaultdict(deque)
        for taker, draw, lot in _takers(ledger.old.orders.values(), ledger.lots):
            if lot.start is None:
                self._old_names[taker, draw.item].append(lot.job)
        self._begun = {job: lot for job, lot in ledger.lots.items() if lot.start is not None}
        self._taken = {*ledger.old.lots, *(order.job for order in ledger.old.orders.values())}
        self._numbers = Counter[str]()
        self._count = 0
        self._reused: set[str] = set()
        self._offered: dict[str, _LotDraft] = {}

    def pegging(self, ranked: list[Order]) -> Pegging:
        """Give the orders their material in the `ranked` order, and name their lots in the table's order."""
        drafts = {order.key: self._drafts(order) for order in ranked}
        lots = dict(self._begun)
        deliveries = {}
        for order in self.master.orders.values():
            self._name(order, drafts[order.key][0], drafts[order.key][1:])
        for order in self.master.orders.values():
            root, *new_lots = drafts[order.key]
            lots |= {draft.job: self._lot(order, draft) for draft in new_lots}
            old = self.ledger.old.orders
            first_seen = self.ledger.now if old else 0
            since = old[order.key].since if order.key in old else first_seen
            deliveries[order.key] = Delivery(
                order.key, root.job, order.item, order.quantity, order.due, self._draws(root), since, order.name
            )
        return Pegging(
            self.ledger.now,
            {key: deliveries[key] for key in drafts},
            lots,
            self.supplies.stores(),
            shipped_totals(self.master),
        )

    def _drafts(self, order: Order) -> list[_LotDraft]:
        """Draft an order's delivery, and then each new lot before those of its components."""
        root = _LotDraft(order.item, order.quantity)
        lots = []
        if not self.master.item(order.item).is_made:
            root.draws = self.supplies.buy(order.item, order.quantity, None)
            return [root]
        root.draws, missing = self.supplies.take(order.item, order.quantity, (order.key,), arriving=False)
        root.children = self._new_lots(order, (order.key,), order.item, missing)
        pending = root.children[::-1]
        while pending:
            lot = pending.pop()
            lots.append(lot)
            for part, needed in self.master.needs(lot.item, lot.units):
                if self.master.item(part.item).is_made:
                    draws, missing = self.supplies.take(part.item, needed, lot.job, (order.key,))
                    lot.children += self._new_lots(order, lot.job, part.item, missing)
                else:
                    draws = self.supplies.buy(part.item, needed, part.lead_time)
                lot.draws += draws
            pending += reversed(lot.children)
        return [root, *lots]

    def _new_lots(self, order: Order, taker: Hashable, name: str, missing: float) -> list[_LotDraft]:
        """Draft the lots that make what a taker is missing of an item."""
        if not missing:
            return []
        item = self.master.item(name)
        names = self._old_names.get((taker, name))
        with located(f"order {quote(order.name)}, item {quote(name)}"):
            sizes = _sizes(item, as_number(item.units_for(missing), "the number of units"))
            self._count += len(sizes)
            limits.check_count(self._count, "jobs")
        drafts = [_LotDraft(name, size, self._old_name(names)) for size in sizes]
        if item.least_lot or item.lot_multiple or item.takers > 1:
            self._offer_surplus(drafts, missing)
        return drafts

    def _old_name(self, names: deque[str] | None) -> str:
        """Take the next unused name of an old lot, or "". A lot that two took from gives its name to one new lot."""
        while names:
            if (name := names.popleft()) not in self._reused:
                self._reused.add(name)
                return name
        return ""

    def _offer_surplus(self, drafts: list[_LotDraft], missing: float) -> None:
        """Offer what new lots make beyond the need to later takers, under a token, as they have no names yet."""
        for draft in drafts:
            draft.spare = max(0, exact(self._output(draft) - missing))
            missing = max(0, missing - self._output(draft))
            if draft.spare:
                token = f"\0{len(self._offered)}"
                self._offered[token] = draft
                self.supplies.offer(Draw(draft.item, draft.spare, LOT, token))

    def _name(self, order: Order, root: _LotDraft, lots: list[_LotDraft]) -> None:
        """Name an order's jobs ORDER/ITEM, with #2, #3 ... where it needs an item in several places or lots."""
        self._name_delivery(order, root, lots)
        for lot in lots:
            lot.job = lot.job or self._free_name(order, lot.item)

    def _name_delivery(self, order: Order, root: _LotDraft, lots: list[_LotDraft]) -> None:
        """Name the job that ends when the order does. It keeps its old name if it can."""
        old = self.ledger.old.orders.get(order.key)
        spare = old.job if old and old.job not in self.ledger.old.lots else ""
        begun = [self.ledger.lots[draw.name] for draw in root.draws if draw.source == LOT and draw.name in self._begun]
        is_one_lot = self._is_one_lot(root, begun, spare)
        if is_one_lot and root.children:
            lots[0].job = lots[0].job or (spare if not spare.endswith(WHOLE) else "")
            root.job = lots[0].job = lots[0].job or self._free_name(order, order.item)
        elif is_one_lot and begun[0].order == order.key:
            root.job = begun[0].job
        elif old is None:
            root.job = self._free_name(order, order.item)
        else:
            root.job = order.key + WHOLE if old.job in self._begun else old.job
            for lot in root.children:
                if lot.job == root.job:
                    lot.job = ""

    def _is_one_lot(self, root: _LotDraft, begun: list[Lot], spare: str) -> bool:
        """Tell whether a single lot can be the order's own job, without displacing its `spare` old name."""
        tops = [*{lot.job for lot in begun}, *(lot.job for lot in root.children)]
        is_shared = any(draw.name in self._offered for draw in root.draws)
        return len(tops) == 1 and not is_shared and not (spare and tops[0])

    def _free_name(self, order: Order, item: str) -> str:
        base = f"{order.name}/{item}"
        while True:
            self._numbers[base] += 1
            name = f"{base}#{self._numbers[base]}" if self._numbers[base] > 1 else base
            if name not in self._taken:
                self._taken.add(name)
                return name

    def _lot(self, order: Order, draft: _LotDraft) -> Lot:
        release = max([order.release, 0, *(draw.time for draw in draft.draws)])
        return Lot(draft.job, order.key, draft.item, draft.units, self._output(draft), release, self._draws(draft))

    def _output(self, draft: _LotDraft) -> float:
        return self.master.item(draft.item).output_of(draft.units)

    def _draws(self, draft: _LotDraft) -> tuple[Draw, ...]:
        """Merge a draft's draws, and those on its new lots, into one for each source."""
        merged: dict[tuple[object, ...], Draw] = {}
        made = (Draw(one.item, exact(self._output(one) - one.spare), LOT, one.job) for one in draft.children)
        for draw in (*draft.draws, *made):
            if draw.name in self._offered:
                draw = draw._replace(name=self._offered[draw.name].job)
            key = (draw.item, draw.source, draw.name, draw.time)
            earlier = merged.get(key)
            merged[key] = draw.of(exact(draw.quantity + earlier.quantity)) if earlier else draw
        return tuple(merged.values())
