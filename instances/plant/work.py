"""How long a row's step takes, from its times for the lot, for each unit and for each batch."""

from instances.errors import InputError
from instances.material.routing import Work
from instances.plant.time_columns import added_columns, main_column
from instances.tables.headings import BATCH, LOT, Per, rank
from instances.tables.row import Row
from instances.tables.table import Table

_MEANINGS: dict[Per, str] = {LOT: "duration", BATCH: "run for each batch"}


class WorkColumns:
    """`by_unit` says that a time is for one unit unless its heading says otherwise, as in routings."""

    def __init__(self, table: Table, *, by_unit: bool, has_quantity: bool) -> None:
        self.table, self.main = table, main_column(table, ("run", "duration") if by_unit else ("duration", "run"))
        self.added, heading = added_columns(table), table.headings[self.main]
        table.reading.unit = table.reading.unit or heading.time_unit
        self.per = 1 if self.main == "rate" else heading.per or self._usual_basis(by_unit, has_quantity)
        self.by_batch = self.per == BATCH or (self.per == 1 and not heading.per)
        """Whether the time is for each batch begun, on a row with a batch size."""
        pers = {self.per, *(table.headings[column].per for column in self.added)}
        if not (has_quantity and (self.by_batch or BATCH in pers)):
            table.set_aside("batch size", "no time is for a batch" if has_quantity else "there is no quantity")
        if self.per != 1:
            table.set_aside("base quantity")
        self.counts_units = "batch size" in table or any(isinstance(per, int) for per in pers)
        self.is_plain = self.per == LOT and not self.added
        table.meanings[self.main] = _MEANINGS.get(self.per, "rate" if self.main == "rate" else "run for each unit")
        self._say_guesses(has_quantity)

    def _usual_basis(self, by_unit: bool, has_quantity: bool) -> Per:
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
        for column in table.all_of("handling") if has_quantity and self.counts_units else ():
            if not table.headings[column].per:
                table.assume(column, 'added once for the lot. If it is for each unit, add "per unit" to its heading.')

    def read(self, row: Row, column: str, listed: str | None = None) -> Work | None:
        """With the time in `column`, or one that is `listed` there. None or 0 if it is at fault."""
        if listed is not None:
            time = row.listed_duration(column, listed)
        elif column == "rate":
            time = row.read(column, lambda rate: self._time_each(row, rate), required=True)
        else:
            is_only_setup = self.per != LOT and row.cell(column) in ("", "-") and any(map(row.filled, self.added))
            time = row.duration(column, required=not is_only_setup)
        if self.is_plain:
            return None if time is None else Work(0, time)
        size, times = row.number("batch size") or None, dict.fromkeys(Work._fields[:4], 0.0)

        def add(amount: float, per: Per, once: str) -> None:
            if isinstance(per, int):
                times["each"] += amount / per
            else:
                times["each_batch" if per == BATCH and size else once] += amount

        add((time or 0) / (row.number("base quantity") or 1), BATCH if size and self.by_batch else self.per, "run")
        for other in self.added:
            add(row.duration(other) or 0, self.table.headings[other].per, "setup")
        return Work(**times, batch_size=size)

    def _time_each(self, row: Row, cell: object) -> float:
        if not (rate := row.as_number(cell)):
            raise InputError("at a rate of 0 the work is never done.")
        return row.table.reading.work(1 / rate, self.table.headings["rate"].time_unit)
