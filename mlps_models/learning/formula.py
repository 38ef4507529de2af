"""Variables, arcs, clauses and loads, each with the name by which a certificate's checker finds it in the instance."""

from typing import Any, NamedTuple

import numpy as np

from mlps_models.learning.clauses import GIVEN
from mlps_models.learning.literals import ORIGIN, TRUE, UNBOUNDED, VIEW_BITS, VIEWS, at_least, at_most
from mlps_models.learning.model import (
    ARC_RECORD,
    CANDIDATE_RECORD,
    HOLD_RECORD,
    LOAD_BITS,
    SCALE_RECORD,
    TERM_RECORD,
    Model,
)
from search.arrays import NONE, Ints, ints, offsets, owners, some_groups, zeros
from search.clocks import Clocks

Name = tuple[Any, ...]
"""A rule or a kind of variable, and what it is of. docs/certificates.md lists them."""
KNOBS = ints(
    [0, 0, 980, 6, 50, 3, 30, 50, 23, 1, 32, 85, 1, 1000, 80, 0, 0, 1, 0, 0, 0, 0, 40, 0, 40, 0, 0, 1, 0, 0, 0, 0, 0, 0]
)


class Point(NamedTuple):
    """A moment: a variable's value plus an offset."""

    view: int
    offset: int = 0

    def by(self, time: int) -> int:
        return at_most(self.view, time - self.offset)

    def since(self, time: int) -> int:
        return at_least(self.view, time - self.offset)


ZERO = Point(ORIGIN)


class Hold(NamedTuple):
    """The use of a machine, or of one unit of it, by some options of an operation. The past's has no operation."""

    operation: int
    options: tuple[int, ...]
    unit: int
    present: int
    start: Point
    leaves: Point
    units: int
    least: int
    """Its duration."""
    number: int = NONE
    """Among the formula's holds."""

    @property
    def span(self) -> tuple[Point, Point]:
        return self.start, self.leaves


class Load(NamedTuple):
    name: Name
    capacity: int
    holds: list[Hold]
    is_ordered: bool
    """Whether Booleans keep its holds apart already, so that it only helps."""


class Formula:
    def __init__(self) -> None:
        self.variables: list[Name] = [("zero",)]
        self.times: dict[int, tuple[int, int]] = {ORIGIN: (0, 0)}
        """The view of each variable that is no Boolean, with about the least and greatest value."""
        self.holds: list[Name] = []
        self.arc_names: list[Name] = []
        self.clause_names: list[Name] = []
        self.loads: list[Load] = []
        self.terms: list[tuple[int, int, int, int]] = []
        self._arcs: list[tuple[int, int, int, int, int]] = []
        self._effects: list[tuple[int, ...]] = []
        self._clauses: list[int] = []
        self._loose: set[int] = set()

    def boolean(self, name: Name, one: tuple[Point, Point], other: tuple[Point, Point]) -> int:
        """It is about the order of two spans of time, or about one. That only guides the branching."""
        view, (start, leaves), (next_start, next_leaves) = 2 * len(self.variables), one, other
        self.variables.append(name)
        self._effects.append(
            (view, leaves.view, next_start.view, leaves.offset, next_leaves.view, start.view, next_leaves.offset)
        )
        return view

    def time(self, name: Name, least: int, most: int) -> Point:
        self.times[view := 2 * len(self.variables)] = least, max(least, most)
        self.variables.append(name)
        return Point(view)

    def arc(self, name: Name, tail: Point, head: Point, lag: int, condition: int = TRUE, calendar: int = 0) -> None:
        """With a calendar, neither point may have an offset."""
        self.arc_names.append(name)
        self._arcs.append((tail.view, head.view, tail.offset + lag - head.offset, condition, calendar))

    def clause(self, name: Name, *literals: int) -> None:
        self._clauses += [len(self.clause_names), GIVEN, len(literals), *literals]
        self._loose.update(view for word in literals if (view := word & VIEWS - 2) in self.times)
        self.clause_names.append(name)

    def term(self, name: Name, end: Point, due: int, weight: int) -> None:
        """Of the objective. Its name is that of an arc, which a maximum alone has use for."""
        self.terms.append((end.view, due - end.offset, weight, 2 * len(self.arc_names) + 1))
        self.arc(name, ZERO, ZERO, 0)

    def load(self, capacity: int, holds: list[Hold], before: Ints, after: Ints, *, is_ordered: bool) -> None:
        """Each hold is made longer by so much before and after it."""
        longer = [
            hold._replace(
                start=Point(hold.start.view, -a),
                leaves=Point(hold.leaves.view, hold.leaves.offset + b),
                least=a + hold.least + b,
            )
            for hold, a, b in zip(holds, before.tolist(), after.tolist(), strict=True)
        ]
        self.loads.append(
            Load(([hold.number for hold in holds], before.tolist(), after.tolist()), capacity, longer, is_ordered)
        )

    @property
    def clauses(self) -> Ints:
        """As a search's inbox takes them."""
        return ints(self._clauses)

    def model(self, clocks: Clocks, *, is_sum: bool) -> Model:
        is_time = np.zeros(2 * len(self.variables), np.bool_)
        is_time.reshape(-1, 2)[ints(self.times) // 2] = True
        initial = np.where(is_time, UNBOUNDED, -1)
        initial[:2] = 0, -1
        hold_start, holds = offsets([len(load.holds) for load in self.loads]), self._hold_records()
        wakes, bits = zeros(len(is_time)), 1 << owners(hold_start) % LOAD_BITS
        for views in (holds[point] ^ side for point in ("start", "leaves") for side in range(2)):
            np.bitwise_or.at(wakes, views, bits)
        np.bitwise_or.at(wakes, holds["present"], bits)
        big = ints(load.is_ordered for load in self.loads)[owners(hold_start)] == 0
        loose = np.setdiff1d(np.concatenate((ints(self._loose), holds["start"][big], holds["leaves"][big])), [ORIGIN])
        scales = self._scales()
        views = np.union1d(2 * np.flatnonzero(~is_time[::2]), loose if KNOBS[12] else loose[:0])
        branched = some_groups(np.append(scales["first"], scales["last"][-1] + 1), views)[1]
        return Model(
            initial, scales, *self._arc_records(), clocks, ints(load.capacity for load in self.loads),
            np.array([load.is_ordered for load in self.loads], np.bool_), hold_start, holds, wakes, KNOBS, is_sum,
            np.array(self.terms, TERM_RECORD), self._candidates(scales), branched,
            1 + int(KNOBS[24] / 10 * holds["least"].sum() / max(1, len(holds))) if len(holds) else 100, loose,
        )  # fmt: skip

    def _candidates(self, scales: Any) -> Any:
        """A bound on a time is an arc from time 0."""
        views = np.repeat(np.arange(len(scales)), scales["last"] - scales["first"] + 1)
        values = scales["low"][views] + (np.arange(len(views)) - scales["first"][views] << scales["shift"][views])
        candidates = np.zeros(len(views), CANDIDATE_RECORD)
        candidates["word"], candidates["lag"], candidates["other_lag"] = values << VIEW_BITS | views, values, 1 - values
        candidates["head"] = candidates["other_tail"] = views
        names = "tail", "head", "lag", "other_tail", "other_head", "other_lag"
        view, *columns = np.array(self._effects, np.int64).reshape(-1, 7).T
        for name, column in zip(names, columns, strict=True):
            candidates[name][scales["first"][view]] = column
        return candidates

    def _hold_records(self) -> Any:
        holds = (hold for load in self.loads for hold in load.holds)
        return np.array([(*one.start, *one.leaves, one.present, one.units, one.least) for one in holds], HOLD_RECORD)

    def _arc_records(self) -> tuple[Ints, Any]:
        """Each arc and its mirror image, under the view of its tail and under its condition."""
        tail, head, lag, condition, calendar = np.array(self._arcs, np.int64).reshape(-1, 5).T
        arcs = np.zeros(2 * len(lag), ARC_RECORD)
        arcs["tail"], arcs["head"] = (
            np.column_stack((tail, head ^ 1)).ravel(),
            np.column_stack((head, tail ^ 1)).ravel(),
        )
        arcs["lag"], arcs["condition"], arcs["calendar"] = (column.repeat(2) for column in (lag, condition, calendar))
        arcs["name"] = np.arange(len(arcs))
        switched = arcs[arcs["condition"] != TRUE]
        owner = np.concatenate((arcs["tail"], switched["condition"]))
        records = np.concatenate((arcs, switched), dtype=ARC_RECORD)[np.argsort(owner, kind="stable")]
        return offsets(np.bincount(owner, minlength=2 * len(self.variables))), records

    def _scales(self) -> Any:
        scales, sizes = np.zeros(2 * len(self.variables), SCALE_RECORD), np.ones(2 * len(self.variables), np.int64)
        views, (least, most) = ints(self.times), np.array(list(self.times.values())).T
        shift = np.ceil(np.log2(np.maximum(1, (most - least + 1) / KNOBS[10]))).astype(np.int64)
        for own, low in ((views, least), (views + 1, ~most)):
            scales["low"][own], scales["shift"][own], sizes[own] = low, shift, (most - least >> shift) + 1
        scales["last"] = np.cumsum(sizes) - 1
        scales["first"] = scales["last"] - sizes + 1
        return scales
