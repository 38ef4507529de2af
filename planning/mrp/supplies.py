"""The supplies are what can still be drawn of each item, in the order in which it is taken."""

from collections import defaultdict, deque
from collections.abc import Hashable, Mapping
from itertools import starmap
from operator import attrgetter

from instances.model.lead_times import LeadTime
from planning.mrp.ledger import Ledger
from planning.mrp.pegging import LOT, NO_STORE, PURCHASE, RECEIPT, STOCK, Draw, Movement, Store, exact

Claims = Mapping[tuple[Hashable, str], list[Draw]]
"""By a taker and an item, what is kept for it of the lots that have begun."""


class Supplies:
    """Supplies hand out stock first, then the surplus of lots under way, receipts as they arrive, and old purchases."""

    def __init__(self, ledger: Ledger, claims: Claims) -> None:
        self.ledger = ledger
        self.master = ledger.master
        self.used_claims: dict[tuple[Hashable, str], list[Draw]] = defaultdict(list)
        self._bought: dict[str, dict[float, float]] = defaultdict(dict)
        stock = ledger.on_hand()
        spare = {job: lot.output for job, lot in ledger.lots.items() if lot.start is not None}
        self._add_uncounted_lots(stock, claims)
        self._kept = {
            taker: deque(filter(None, (self._kept_of(draw, stock, spare) for draw in draws)))
            for taker, draws in claims.items()
        }
        self._pools: dict[str, deque[Draw]] = defaultdict(deque)
        self._fill_pools(stock, spare)
        for item, quantity in stock.items():
            if exact(quantity) < 0:
                self._cover(item, exact(-quantity))

    def _fill_pools(self, stock: dict[str, float], spare: dict[str, float]) -> None:
        """Queue up all that nobody has a claim on, by item."""
        for item, quantity in stock.items():
            if exact(quantity) > 0:
                self._pools[item].append(Draw(item, exact(quantity), STOCK))
        for job, quantity in spare.items():
            lot = self.ledger.lots[job]
            if exact(quantity) > 0 and lot.end is None:
                self._pools[lot.item].append(Draw(lot.item, exact(quantity), LOT, lot.job))
        for item, store in self.ledger.stores.items():
            if not (store.receipts or store.purchases):
                continue
            arrivals = ((one, self.ledger.arrival(item, one)) for one in store.receipts)
            expected = [Draw(item, one.quantity, RECEIPT, one.name, time) for one, time in arrivals if time is not None]
            self._pools[item].extend(sorted(expected, key=attrgetter("time")))
            self._pools[item].extend(Draw(item, quantity, PURCHASE, "", time) for time, quantity in store.purchases)

    @property
    def has_unused_claims(self) -> bool:
        return any(self._kept.values())

    def take(self, item: str, units: float, *takers: Hashable, arriving: bool = True) -> tuple[list[Draw], float]:
        """Draw on the takers' claims and then on the pool, and return the draws and the units still missing.

        Receipts and purchases count only if `arriving`.
        """
        draws: list[Draw] = []
        for taker in (*takers, None):
            pool = self._pools.get(item) if taker is None else self._kept.get((taker, item))
            while units and pool and (arriving or pool[0].source in (STOCK, LOT)):
                first = pool.popleft()
                draw = first.of(exact(min(units, first.quantity)))
                draws.append(draw)
                if (left := exact(first.quantity - units)) > 0:
                    pool.appendleft(first.of(left))
                units = max(0, -left)
                if taker is not None:
                    self.used_claims[taker, item].append(draw)
                if draw.source == PURCHASE:
                    self._count_purchase(draw)
        return draws, units

    def offer(self, surplus: Draw) -> None:
        """Add the surplus of a new lot to its pool, before what is still to arrive."""
        pool = self._pools[surplus.item]
        pool.insert(sum(draw.source in (STOCK, LOT) for draw in pool), surplus)

    def buy(self, name: str, units: float, lead_time: LeadTime | None) -> list[Draw]:
        """Draw a bought item, and purchase what is missing.

        With no lead time, that comes with the last receipt, or at once.
        """
        draws, missing = self.take(name, units)
        if missing:
            item = self.master.item(name)
            lead_time = lead_time or item.lead_time
            last = max([0, *(receipt.time for receipt in item.receipts[-1:])])
            time = lead_time.after(self.ledger.now, self.master.clock, self.master.calendar) if lead_time else last
            draws.append(Draw(name, exact(missing), PURCHASE, "", time))
            self._count_purchase(draws[-1])
        return draws

    def stores(self) -> dict[str, Store]:
        """Give each item's store, with the purchases that were drawn on."""
        stores = {}
        for item in dict.fromkeys([*self.ledger.stores, *self._bought]):
            store = self.ledger.store(item)
            if store.purchases or item in self._bought:
                store = store._replace(purchases=tuple(starmap(Movement, self._bought.get(item, {}).items())))
            if store != NO_STORE:
                stores[item] = store
        return stores

    def _count_purchase(self, draw: Draw) -> None:
        self._bought[draw.item][draw.time] = exact(self._bought[draw.item].get(draw.time, 0) + draw.quantity)

    def _add_uncounted_lots(self, stock: dict[str, float], claims: Claims) -> None:
        """Add claimed finished lots to a new count that is too low to have them, and so was of the free stock."""
        waiting: dict[str, float] = defaultdict(int)
        unclaimed: dict[str, float] = {}
        for draw in (draw for draws in claims.values() for draw in draws if self.ledger.is_recounted(draw.item)):
            lot = self.ledger.lots[draw.name]
            if self.ledger.was_counted(lot):
                claimed = min(draw.quantity, unclaimed.setdefault(lot.job, lot.output))
                unclaimed[lot.job] -= claimed
                waiting[draw.item] += claimed
        for item, quantity in waiting.items():
            if quantity and exact(stock[item] - quantity) < 0:
                stock[item] += quantity
                self.ledger.settle(item, quantity)
                self.ledger.remarks["uncounted"].append(item)

    def _kept_of(self, claim: Draw, stock: dict[str, float], spare: dict[str, float]) -> Draw | None:
        """Reserve as much of a claim as is still there, and take it out of `stock` and `spare`."""
        is_finished = self.ledger.lots[claim.name].end is not None
        in_stock = stock[claim.item]
        quantity = min(claim.quantity, spare[claim.name])
        quantity = exact(min(quantity, in_stock) if is_finished else quantity)
        if quantity <= 0:
            return None
        spare[claim.name] -= quantity
        stock[claim.item] -= quantity * is_finished
        return claim.of(quantity)

    def _cover(self, item: str, drawn: float) -> None:
        """Cover what begun work has drawn beyond the stock with what has arrived. Any rest came from elsewhere."""
        origin = attrgetter("source", "name", "time")
        rank = {origin(one): k for k, one in enumerate(self._pools[item])}
        self._pools[item] = deque(self._by_date(item))
        _, missing = self.take(item, drawn)
        if missing:
            self.ledger.settle(item, missing)
        self._pools[item] = deque(sorted(self._pools[item], key=lambda one: rank[origin(one)]))

    def _by_date(self, item: str) -> list[Draw]:
        """Sort an item's pool by what is likeliest to have come. An overdue receipt counts with its stated date.

        What a netting buys thus goes last, so that netting again gives the same lots.
        """
        receipts = self.ledger.store(item).receipts
        stated = {(RECEIPT, one.name, self.ledger.arrival(item, one)): max(0, one.time) for one in receipts}

        def turn(draw: Draw) -> tuple[bool, bool, float]:
            is_still_to_buy = draw.source == PURCHASE and draw.time > self.ledger.now
            return draw.source == LOT, is_still_to_buy, stated.get((draw.source, draw.name, draw.time), draw.time)

        return sorted(self._pools[item], key=turn)
