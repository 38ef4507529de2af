"""A network is the numbered operations with the primitives that join them, and the times that follow from those."""

from collections.abc import Iterable
from functools import cached_property
from itertools import product

import numpy as np

from search import linking, rules
from search.arrays import NEVER, Flags, Ints, groups, ints, owners, zeros
from search.operations import Operations


class Network(Operations):
    """A network has all of a problem that does not depend on its objective."""

    def _add_primitives(self, *, fold: bool) -> None:
        self.holdings = rules.holdings_of(self)
        self.units = rules.units_of(self)
        self.clocks = rules.clocks_of(self)
        self.setups = rules.setups_of(self)
        linked = linking.linked(self, self.clocks.option_calendar, fold=fold)
        self.transport = rules.transport_of(self)
        self.preds, self.succs = rules.precedences_of(self, linked, self.transport)
        self.links = rules.links_of(self, linked)
        self.windows = rules.windows_of(self, linked)

    @property
    def sinks(self) -> Ints:
        """Return the operations that no other waits for."""
        return np.flatnonzero(self.succs.counts == 0)

    @cached_property
    def is_wait(self) -> Flags:
        """Tell for each link whether it leads from a start back to the end of the step before, as a `max_wait` does."""
        tail, head = self.links.tail, self.links.head
        return (tail % 2 == 0) & (head == tail - 1) & (self.job[tail // 2] == self.job[head // 2])

    @cached_property
    def chain_start(self) -> Ints:
        """Return where each chain starts, and where the last one ends.

        A chain is a row of operations that waits and blocking tie together. Most are one operation long.
        """
        continues_chain = (self.holdings.frees >= 0) & (self.job[self.holdings.frees] == self.job)
        continues_chain[self.links.tail[self.is_wait] // 2] = True
        return np.append(np.flatnonzero(~continues_chain), self.size)

    @cached_property
    def least_lags(self) -> Ints:
        """Return the least lag of each arc in `preds`, whatever the options."""
        return self.preds.capped(np.maximum.reduceat(self.option_duration, self.option_start[:-1]))

    def arcs(self, *, backwards: bool = False) -> Iterable[tuple[int, int, int]]:
        """List each precedence as (before, after, least lag), ordered by `after`."""
        columns = self.preds.other, owners(self.preds.start), self.least_lags
        return zip(*(column[:: -1 if backwards else 1].tolist() for column in columns), strict=True)

    def detours(self, before: int, after: int) -> list[tuple[int, int, int]]:
        """List the pairs of options of a precedence whose transport adds to its lag, each with by how much."""
        if not self.transport.is_used:
            return []
        pairs = product(self.options_of(before), self.options_of(after))
        return [(*pair, detour) for pair in pairs if (detour := int(self.transport.detour(*pair)))]

    @property
    def heads(self) -> Ints:
        """Return the least time before each operation, if no other took its machines."""
        return self._earliest[0]

    @property
    def earliest_ends(self) -> Ints:
        return self._earliest[1]

    @cached_property
    def tails(self) -> Ints:
        """Return the least time between each operation's end and the makespan."""
        return -self.latest_ends(zeros(self.size))

    def latest_ends(self, deadline: Ints) -> Ints:
        """Compute when each operation must end for all deadlines to be met, by precedences alone."""
        latest = deadline.tolist()
        shortest = self.shortest.tolist()
        for before, after, lag in self.arcs(backwards=True):
            end = latest[after] - (lag + shortest[after] if lag > -shortest[after] else 0)
            if end < latest[before]:
                latest[before] = end
        return ints(latest)

    @cached_property
    def _earliest(self) -> tuple[Ints, Ints]:
        """Compute each operation's earliest start and end, if no other took its machines."""
        heads = self.windows.release.tolist()
        if not (self.clocks.interrupts or self.preds.lag.any() or self.units.free.any()):
            duration = self.shortest.tolist()
            for before, after, _ in self.arcs():
                if (start := heads[before] + duration[before]) > heads[after]:
                    heads[after] = start
            return ints(heads), ints(heads) + self.shortest
        duration = self.option_duration.tolist()
        first = self.option_start.tolist()
        opens = self._option_opens()
        first_arc = self.preds.start.tolist()
        before = self.preds.other.tolist()
        lag = self.least_lags.tolist()
        ends = [NEVER] * self.size
        for v, ready in enumerate(heads):
            for k in range(first_arc[v], first_arc[v + 1]):
                ready = max(ready, heads[before[k]], ends[before[k]] + lag[k])
            heads[v] = NEVER
            for o in range(first[v], first[v + 1]):
                start, end = self.clocks.fit(o, ready if ready > opens[o] else opens[o], duration[o])
                if start < heads[v]:
                    heads[v] = start
                if end < ends[v]:
                    ends[v] = end
        return ints(heads), ints(ends)

    def _option_opens(self) -> list[int]:
        """List for each option when the past has left enough units free."""
        if not self.units.free.any():
            return [0] * len(self.options)
        free = [sorted(times) for times in groups(self.units.free, self.units.start)]
        for m in np.flatnonzero(self.is_bulk):
            free[m] = []
        return [max((free[m][k - 1] for m, k in demand if free[m]), default=0) for demand in self.demands]
