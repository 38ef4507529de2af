"""Work out how long a row's step takes, from its times for the lot, for each unit and for each batch."""

from instances.errors import InputError, quote
from instances.tables import vocabulary
from instances.tables.content import with_measure
from instances.tables.headings import ALSO, BATCH, LOT, TIME, Heading, Per, heading_of, rank
from instances.tables.row import Row, is_ticked
from instances.tables.table import Table
from planning.erp.routings.time_columns import added_columns, main_column
from planning.mrp.routing import Work

_MEANINGS: dict[Per, str] = {LOT: "duration", BATCH: "run for each batch"}


class WorkColumns:
    """These columns of a table of steps give their times.

    `by_unit` says that a time is for one unit unless its heading says otherwise, as in routings.
    """

    def __init__(self, table: Table, *, by_unit: bool, has_quantity: bool) -> None:
        self.table = table
        self.main = main_column(table, ("run", "duration") if by_unit else ("duration", "run"))
        self.added = added_columns(table)
        heading = table.headings[self.main]
        table.reading.unit = table.reading.unit or heading.time_unit
        _find_formats(table, self.main, is_usable=has_quantity and self.main in ("run", "duration"))
        self.per = self._basis(heading, by_unit, has_quantity)
        """What the main time is for: the lot, a batch, or a number of units."""
        self.by_batch = self.per == BATCH or (self.per == 1 and not heading.per)
        """Whether the time is for each batch begun, on a row with a batch size."""
        pers = {self.per, *(table.headings[column].per for column in self.added)}
        self._set_aside_unusable(pers, has_quantity)
        self.counts_units = "batch size" in table or any(isinstance(per, int) for per in pers)
        self.is_plain = self.per == LOT and not self.added
        if self.main not in ("rate", "workload"):
            table.meanings[self.main] = _MEANINGS.get(self.per, "run for each unit")
        self._say_guesses(has_quantity)

    def _basis(self, heading: Heading, by_unit: bool, has_quantity: bool) -> Per:
        """Find what the main time is for."""
        if self.main == "workload":
            return LOT
        if self.main == "rate" or "time format" in self.table:
            return 1
        return heading.per or self._usual_basis(by_unit, has_quantity)

    def _set_aside_unusable(self, pers: set[Per], has_quantity: bool) -> None:
        """Set aside the columns that qualify a kind of time which the table does not have."""
        table = self.table
        if not (has_quantity and (self.by_batch or BATCH in pers)):
            table.set_aside("batch size", "no time is for a batch" if has_quantity else "there is no quantity")
        if self.per != 1:
            table.set_aside("base quantity")
        elif "base quantity" in table and table.ranks["base quantity"] >= ALSO:
            self._settle_weak_base()
        if not isinstance(self.per, int):
            for column in ("fixed", "basis"):
                table.set_aside(column, "the times are taken as the whole lot's")

    def _settle_weak_base(self) -> None:
        """Use a base quantity under a weak heading only if nothing says that the time is for one unit."""
        if self.table.headings[self.main].per or self.main == "rate":
            self.table.set_aside("base quantity", "the time is for one unit")
        else:
            self.table.assume("base quantity", "each run was taken as the time for this many.")

    def _usual_basis(self, by_unit: bool, has_quantity: bool) -> Per:
        """Guess what a time is for, where its heading does not say."""
        if "basis" in self.table and has_quantity:
            return 1
        if self.main == "total" and by_unit:
            self.table.assume(self.main, 'taken as the time for the whole lot. If not, add "per unit" to its heading.')
        if not has_quantity or not (by_unit or self.main == "run") or self.main == "total":
            return LOT
        if not (by_unit and self.main == "run") and not {"unit", "piece"} & set(self.table.headings[self.main].core):
            self.table.assume(self.main, 'taken as the time for one unit. If not, add "per lot" to its heading.')
        return 1

    def _say_guesses(self, has_quantity: bool) -> None:
        table = self.table
        is_routing = self.main == "run" and "job" in table and rank(table.headings["job"], "item") is not None
        if not has_quantity and (self.counts_units or is_routing):
            table.assume(self.main, "there is no quantity, so each job is one unit.")
        if not (has_quantity and self.counts_units):
            return
        for column in table.all_of("handling"):
            if not table.headings[column].per:
                table.assume(column, 'added once for the lot. If it is for each unit, add "per unit" to its heading.')

    def read(self, row: Row, column: str, listed: str | None = None, *, is_outside: bool = False) -> Work | None:
        """Read a row's work, with the time in `column`, or one that is `listed` there.

        A time that is at fault gives None, or counts as 0. Work that `is_outside` the plant may be in working days,
        which are for the whole lot.
        """
        if is_outside and listed is None and (days := row.working_days(column)) is not None:
            return Work(0, days)
        if listed is None and row.filled("time format"):
            time = row.read(column, lambda cell: _formatted(row, cell), required=True)
        elif listed is not None:
            time = row.listed_duration(column, listed)
        elif column == "workload":
            time = row.number(column, required=True)
        elif column == "rate":
            time = row.read(column, lambda rate: self._time_each(row, rate), required=True)
        else:
            is_only_setup = self.per != LOT and row.cell(column) in ("", "-") and any(map(row.filled, self.added))
            time = row.duration(column, required=not is_only_setup)
        if self.is_plain:
            return None if time is None else Work(0, time)
        return self._with_added(row, time)

    def _with_added(self, row: Row, time: float | None) -> Work:
        """Sort the main time and the added ones by what they are for: the lot, each unit or each batch."""
        size = row.number("batch size") or None
        times = {"setup": 0.0, "run": 0.0, "each": 0.0, "each_batch": 0.0}

        def add(amount: float, per: Per, once: str) -> None:
            if isinstance(per, int):
                times["each"] += amount / per
            else:
                times["each_batch" if per == BATCH and size else once] += amount

        if is_ticked(row, "fixed") or (row.filled("basis") and row.read("basis", _is_fixed)):
            add(time or 0, LOT, "run")
        else:
            base = _base_quantity(row)
            add((time or 0) / (base or 1), BATCH if size and self.by_batch else self.per, "run")
        lead_in = 0.0
        for other in self.added:
            add(row.duration(other) or 0, self.table.headings[other].per, "setup")
            if other.startswith("setup"):
                lead_in = times["setup"]
        return Work(**times, batch_size=size, lead_in=lead_in)

    def _time_each(self, row: Row, cell: object) -> float:
        """Turn a rate into the time for one unit."""
        if not (rate := row.as_number(cell)):
            raise InputError("at a rate of 0 the work is never done.")
        return row.table.reading.work(1 / rate, self.table.headings["rate"].time_unit)


def _find_formats(table: Table, time: str, *, is_usable: bool) -> None:
    """Claim the column after a bare time if it says what that is: "pieces per hour", "min/pc" or "hours/100"."""
    place = table.columns[time] + 1
    heading = table.headings[time]
    if is_usable and "time format" not in table and not (heading.time_unit or heading.per) and place in table.free():
        formats = [_format(cell) for cell in set(table.sample(place))]
        are_words = all(str(cell)[0].isalpha() for cell in table.sample(place))
        if are_words and all(one.time_unit and not one.remark for one in formats) and any(one.per for one in formats):
            table.claim("time format", place, "time format")
    if not is_usable:
        table.set_aside("time format", "no time depends on a quantity")


def _format(cell: object) -> Heading:
    return heading_of(f"run ({cell})")


def _formatted(row: Row, cell: object) -> float:
    """Convert a cell to the time for one unit, by its row's time format."""
    amount = row.as_number(cell)
    form = _format(row.cell("time format"))
    if not form.time_unit or form.per in (LOT, BATCH) or form.measure not in ("", "piece", "pieces"):
        raise InputError(
            f'its format is {quote(row.cell("time format"))}, and not one like "pieces/hour" or "min/100".'
        )
    if form.per == TIME and not amount:
        raise InputError("at a rate of 0 the work is never done.")
    return row.table.reading.work(1 / amount if form.per == TIME else amount / int(form.per or 1), form.time_unit)


def _is_fixed(cell: object) -> bool:
    if not vocabulary.says(cell, "fixed", "variable"):
        raise InputError(f'{quote(cell)} is neither "fixed" nor "variable".')
    return vocabulary.says(cell, "fixed")


def _base_quantity(row: Row) -> float | None:
    is_given = row.filled("base quantity")
    return row.read("base quantity", lambda cell: row.as_number(with_measure(cell)[0])) if is_given else None
