"""A sheet with its header found and its columns named, by their headings and their content."""

import difflib
import re
from collections.abc import Callable, Iterator, Set
from functools import cached_property
from itertools import filterfalse, islice
from typing import Any

from instances.errors import InputError, quote, quote_some
from instances.tables import content, vocabulary
from instances.tables.headings import ALSO, GUESS, LOOSE, Heading, heading_of, is_known
from instances.tables.reading import Reading
from instances.tables.row import Row
from instances.tables.schema import Match, Schema
from instances.tables.sheets import Sheet
from instances.tables.totals import Totals
from instances.tables.vocabulary import plain
from instances.text import dates
from instances.text.numerals import decimal_mark

_SAMPLE = 200
_KINDS = {"time": "times", "moment": "times, nor dates of a calendar", "flag": "yes or no", "unit": "units of time"}


class Table:
    """`columns` has the place of each column in use. Further ones of an additive column are "move#2" and so on."""

    def __init__(self, sheet: Sheet, schema: Schema, reading: Reading, top: int | None = None) -> None:
        self.sheet, self.schema, self.reading, self.faults = sheet, schema, reading, reading.faults
        self.top, self.header = self._header(schema.header_of(sheet)[0] if top is None else top)
        self.columns: dict[str, int] = {}
        self.headings: dict[str, Heading] = {}
        self.ranks: dict[str, float] = {}
        self.reasons: dict[int, str] = {}
        """By place, why a column is not used."""
        self.repeats: set[int] = set()
        """The places of columns that add nothing to those in use."""
        self.meanings: dict[str, str] = {}
        """For `mlps info`, where a column's name does not say all."""
        self.unitless: set[str] = set()
        self._samples: dict[int, list[Any]] = {}
        self.left_out = self._asked_out()
        self._locate()
        self._check_header()
        if sheet.cut_short:
            self.faults.add(f"{sheet.place}, row {len(sheet.rows)}: the file seems to be cut short.")

    def __contains__(self, column: str) -> bool:
        return column in self.columns

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    @cached_property
    def rows(self) -> list[Row]:
        """Without totals, blank rows, comments, and the header where a page break repeats it."""
        names = [self.columns[c] for c in self.schema.needed if c in self and self.schema.entry(c).holds == "name"]
        unsummed = [self.columns[column] for column in ("step", "level") if column in self]
        rows, sums, width = list[Row](), Totals(names, unsummed, wary=self.reading.ours), len(self.header)
        for r, cells in self._body:
            row = Row(self, r + self.sheet.first_row, cells)
            try:
                if (self.sheet.is_csv and any(cells[width:])) or (self.sheet.is_spaced and len(cells) < width):
                    raise InputError(_misfit(self.sheet))
                if not sums.takes(cells):
                    rows.append(row)
            except InputError as error:
                row.fault(None, str(error))
        return rows

    def take(self, column: str, place: int, rank: float = 0) -> None:
        self.columns[column], self.headings[column], self.ranks[column] = place, heading_of(self.header[place]), rank

    def claim(self, column: str, place: int, meaning: str) -> None:
        """A column that the schema does not know, even if it was taken for one that it does."""
        self.columns = {name: at for name, at in self.columns.items() if at != place}
        self.take(column, place)
        self.meanings[column] = meaning

    def set_aside(self, column: str, reason: str = "") -> None:
        if column in self:
            self.reasons[self.columns.pop(column)] = reason

    def drop_repeat(self, column: str) -> None:
        if column in self:
            self.repeats.add(self.columns.pop(column))

    def all_of(self, column: str) -> list[str]:
        return [name for name in self.columns if name.partition("#")[0] == column and not name.endswith(" unit")]

    def free(self) -> list[int]:
        """The places of the columns that have a heading, and no use yet."""
        taken = {*self.columns.values(), *self.left_out, *self.repeats}
        return [place for place, cell in enumerate(self.header[:1000]) if cell != "" and place not in taken]

    def rivals(self, column: str) -> list[Match]:
        """The other columns that could be this one."""
        free = set(self.free())
        return [m for m in self.schema.candidates(self.header, column) if m.place in free and self._fits(column, m)]

    def cells(self, place: int) -> list[Any]:
        return [row.cells[place] if place < len(row.cells) else "" for row in self.rows]

    def sample(self, place: int) -> list[Any]:
        """Its first cells that are filled."""
        if place not in self._samples:
            filled = (cells[place] for _, cells in self._body if place < len(cells) and cells[place] != "")
            self._samples[place] = list(islice(filterfalse(content.is_blank, filled), _SAMPLE))
        return self._samples[place]

    def name_of(self, column: str | int) -> str:
        """As a summary calls it."""
        place = self.columns[column] if isinstance(column, str) else column
        return f"{self.sheet.title}, column {quote(self.header[place])}"

    def assume(self, column: str, guess: str) -> None:
        self.reading.origin.assume(f"{self.name_of(column)}: {guess}")

    def refuse(self, message: str) -> InputError:
        """An error about the header."""
        place = self.sheet.place + f", row {self.top + 1}" * self.sheet.first_row
        return InputError("\n".join([*self.faults.lines, *(f"{place}: {line}" for line in message.split("\n"))]))

    @cached_property
    def decimal(self) -> str | None:
        return self.reading.options.decimal or decimal_mark(self._texts(lambda holds: holds not in ("name", "any")))

    @cached_property
    def date_order(self) -> str | None:
        texts = self._texts(lambda holds: holds in ("moment", "any"))
        return self.reading.options.date_order or dates.date_order(texts)

    def _holds(self, column: str) -> str:
        """Beyond the schema, a reader claims only columns of times, and of dates."""
        name = column.partition("#")[0]
        return self.schema.entry(name).holds if name in self.schema.columns else "moment" if "date" in name else "time"

    def _texts(self, is_wanted: Callable[[str], bool]) -> set[str]:
        places = [at for name, at in self.columns.items() if is_wanted(self._holds(name))]
        return {cells[at] for _, cells in self._body for at in places if at < len(cells) and isinstance(cells[at], str)}

    def _header(self, top: int) -> tuple[int, list[Any]]:
        """A row of units below it is part of it."""
        rows = self.sheet.rows
        header, below = list(rows[top]) if rows else [], rows[top + 1] if len(rows) > top + 1 else []
        units = {
            at: f"({str(c).strip('()[]')})" for at, c in enumerate(below[: len(header)]) if not content.is_blank(c)
        }
        are_units = all((own := heading_of(unit)).unit and not own.remark for unit in units.values())
        self._first = top + 1
        if units and are_units and 0 not in units:
            self._first += 1
            header = [f"{cell} {units[at]}" if at in units else cell for at, cell in enumerate(header)]
        return top, header

    @cached_property
    def _body(self) -> list[tuple[int, list[Any]]]:
        header, body = self.sheet.rows[self.top] if self.sheet.rows else [], []
        for r in range(self._first, len(self.sheet.rows)):
            cells = self.sheet.rows[r]
            filled = len(cells) - cells.count("")
            if filled and cells != header and not (filled == 1 and str(cells[0]).startswith(("# ", "```"))):
                body.append((r, cells))
        is_rule = body and all(str(cell).strip("-=:") == "" for cell in body[0][1]) and "--" in str(body[0][1])
        return body[1:] if is_rule else body

    def _asked_out(self) -> dict[int, bool]:
        """The places that --ignore names, each with whether it would have been used."""
        asked, found = self.reading.options.ignore, dict[int, bool]()
        used = {match.place: column for column, match in self.schema.locate(self.header).items()} if asked else {}
        for place, cell in enumerate(self.header[:1000] if asked else ()):
            names = {plain(cell), "".join(heading_of(cell).core), plain(used.get(place, ""))} - {""}
            names |= {plain(self.sheet.name) + name for name in names}
            if named := {name for name in asked if plain(name) in names or name == cell}:
                self.reading.heeded.update(named)
                found[place] = place in used
        return found

    def _fits(self, column: str, match: Match) -> bool:
        holds, cells, heading = self.schema.entry(column).holds, self.sample(match.place), str(self.header[match.place])
        if holds == "time" and re.search(r"(?i)(required|needed|\?)$", heading) and {*map(str, cells)} <= {"0", "1"}:
            return False
        return content.mostly(cells, holds, has_calendar=bool(self.reading.clock) or column not in ("release", "due"))

    def _locate(self) -> None:
        """Filled columns that hold the right thing go first. A needed or strict one is taken whatever it holds."""
        header = ["" if place in self.left_out else cell for place, cell in enumerate(self.header)]
        found = self.schema.locate(header, lambda column, m: bool(self.sample(m.place)) and self._fits(column, m))
        for column, match in found.items():
            self.take(column, match.place, match.rank)
        rest = ["" if place in self.columns.values() else cell for place, cell in enumerate(header)]
        for column, match in self.schema.locate(rest, lambda column, _: column not in found).items():
            entry, is_missing = self.schema.entry(column), any(column in n.split("|") for n in self._missing())
            if is_missing or (entry.strict and match.rank < LOOSE) or not self.sample(match.place):
                self.take(column, match.place, match.rank)
            elif entry.holds != "unit":
                self.reasons[match.place] = f"its cells are not {_KINDS.get(entry.holds, 'numbers')}"
        for column in list(self.columns):
            self._add_rivals(column)
        self._drop_spare_day()
        self._find_units()
        for column in (column for column in self.columns if self.ranks[column] >= GUESS):
            self.assume(column, f"taken as the {column.partition('#')[0]}.")

    def _add_rivals(self, column: str) -> None:
        """All columns of an additive one, or the time of day that goes with a date."""
        entry = self.schema.entry(column)
        inside = self.schema.inside(self.header, column) if entry.eager and entry.additive else []
        others = [*self.rivals(column), *(m for m in inside if m.place in self.free() and self._fits(column, m))]
        for k, (rank, place) in enumerate(others if entry.additive else (), 2):
            if vocabulary.words("doubtful").isdisjoint(heading_of(self.header[place]).remark):
                self.take(f"{column}#{k}", place, rank)
        if entry.holds == "moment" and f"{column} date" not in self.schema.columns and self.reading.clock:
            places = [self.columns[column], *(match.place for match in self.rivals(column))]
            clocks = [place for place in places if self._holds_times_of_day(place)]
            if len(clocks) == 1 and len(places) > 1:
                self.take(f"{column} date", next(place for place in places if place not in clocks))
                self.take(column, clocks[0])

    def _drop_spare_day(self) -> None:
        """A bare "date" is the day of the start only beside a time of day."""
        is_bare = "start" in self and self.ranks.get("start date", 0) >= ALSO
        if is_bare and not self._holds_times_of_day(self.columns["start"]):
            self.set_aside("start date")

    def _find_units(self) -> None:
        """Where several columns give units, each is for the column before it, or for the one that it names."""
        spare = [*self.free(), *(self.columns[name] for name in ["time unit"] if name in self)]
        headed = (at for at in spare if re.search("unit|uom", plain(self.header[at])))
        places = [at for at in headed if self.sample(at) and content.mostly(self.sample(at), "unit")]
        if "time unit" not in self.schema.columns or places == [self.columns.get("time unit")]:
            return
        times = {name: at for name, at in self.columns.items() if self._holds(name) == "time"}
        for place in places:
            word = heading_of(self.header[place]).words[:1]
            named = [name for name in times if self.headings[name].words[:1] == word]
            for name in (named or [name for name, at in times.items() if at == place - 1])[:1]:
                self.claim(f"{name} unit", place, f"unit of {quote(self.header[times[name]])}")

    def prefer(self, column: str, known: Set[str]) -> None:
        """Of the columns that could be this one, take that which has most of these names."""
        matches = [Match(self.ranks[column], self.columns[column]), *self.rivals(column)]
        if matches[1:]:
            rank, place = max(matches, key=lambda match: len(known & set(map(str, self.cells(match.place)))))
            self.take(column, place, rank)

    def _holds_times_of_day(self, place: int) -> bool:
        return any(map(content.is_time_of_day, self.sample(place)))

    def _missing(self) -> list[str]:
        return self.schema.missing(self.columns)

    def _check_header(self) -> None:
        faults = [self._lack(names.split("|")) for names in self._missing()]
        used = {heading_of(self.header[place]).words: place for place in self.columns.values()}
        for place in self.free():
            twin = used.get(heading_of(self.header[place]).words)
            if twin is not None and self.sample(place) and self.cells(twin) != self.cells(place):
                faults.append(f"there are two columns {quote(self.header[place])}. Rename or delete one.")
        if faults:
            raise self.refuse("\n".join(faults))

    def _lack(self, names: list[str]) -> str:
        entry, names = self.schema.entry(names[0]), names[:2]
        others = ", ".join([name for name in entry.names if name != names[0]][:6]) or "the like"
        hint = f" The headings are {quote_some((cell for cell in self.header if cell != ''), 12)}."
        if near := [place for place in self.free() if self.meant_as(place) in names]:
            hint = f" Is {quote(self.header[near[0]])} meant to be it?"
        return f"there is no column {' or '.join(map(quote, names))} (or {others}).{hint}"

    def meant_as(self, place: int) -> str | None:
        """The absent column of which this heading may be a misspelling."""
        heading = heading_of(self.header[place])
        absent = (column for column in self.schema.columns if column not in self and not is_known(heading))
        names = {vocabulary.plain(name): column for column in absent for name in self.schema.entry(column).names}
        near = difflib.get_close_matches("".join(heading.core), names, 1, 0.82)
        return names[near[0]] if near else None


def _misfit(sheet: Sheet) -> str:
    if sheet.is_spaced:
        return "its cells do not match the columns. Where spaces part the cells, none is empty or has a space."
    return "there are more cells than columns. Is a comma or semicolon left unquoted?"
