"""A table is a sheet with its header found and its columns named, by their headings and their content."""

import difflib
import re
from collections.abc import Callable, Iterator, Set
from functools import cached_property
from itertools import filterfalse, islice
from typing import Any

from instances.errors import InputError, note, quote, quote_some
from instances.tables import content, vocabulary
from instances.tables.headings import ALSO, GUESS, LOOSE, Heading, heading_of, is_known, rank, with_unit
from instances.tables.mapping import REMEDY, key_of
from instances.tables.reading import Reading
from instances.tables.row import Row
from instances.tables.schema import Match, Schema, units_below
from instances.tables.sheets import Sheet
from instances.tables.totals import Totals
from instances.tables.vocabulary import plain
from instances.text import dates
from instances.text.import_report import HARMLESS
from instances.text.numerals import decimal_mark

_SAMPLE = 200
_KINDS = {
    "time": "times", "moment": "times, nor dates of a calendar", "flag": "yes or no", "tick": "yes or no",
    "unit": "units of time", "measure": "units", "source": "make or buy", "basis": "fixed or variable",
}  # fmt: skip


class Table:
    """A table finds a schema's columns in a sheet, and gives its rows of data.

    `columns` has the place of each column in use. Further ones of an additive column are "move#2" and so on.
    """

    def __init__(self, sheet: Sheet, schema: Schema, reading: Reading, top: int | None = None) -> None:
        self.sheet = sheet
        self.schema = schema
        self.reading = reading
        self.faults = reading.faults
        self.top = schema.header_of(sheet)[0] if top is None else top
        self.header = self._header(self.top)
        self.columns: dict[str, int] = {}
        self.headings: dict[str, Heading] = {}
        self.ranks: dict[str, float] = {}
        self.reasons: dict[int, str] = {}
        """This says, by place, why a column is not used."""
        self.idle: set[int] = set()
        """The columns at these places are not used, and could not change the plan."""
        self.repeats: set[int] = set()
        """The columns at these places add nothing to those in use."""
        self.meanings: dict[str, str] = {}
        """`mlps info` shows these where a column's name does not say all."""
        self.guesses: dict[int, str] = {}
        """This says what was guessed about the column at each place, and at -1 about the whole table."""
        self.unitless: set[str] = set()
        self._said: set[str] = set()
        self._samples: dict[int, list[Any]] = {}
        self.left_out = self._asked_out()
        reading.tables.append(self)
        self._locate()
        self._check_header()
        self._say_what_is_unseen()
        if sheet.cut_short:
            self.faults.add(f"{sheet.place}, row {len(sheet.rows)}: the file seems to be cut short.")

    def __contains__(self, column: str) -> bool:
        return column in self.columns

    def __iter__(self) -> Iterator[Row]:
        return iter(self.rows)

    @cached_property
    def rows(self) -> list[Row]:
        """List the rows of data, without totals, blank rows, comments, and the header where a page break repeats it."""
        names = [self.columns[c] for c in self.schema.needed if c in self and self.schema.entry(c).holds == "name"]
        unsummed = [self.columns[column] for column in ("step", "level") if column in self]
        totals = Totals(names, unsummed, wary=self.reading.ours)
        width = len(self.header)
        rows: list[Row] = []
        for r, cells in self._body:
            row = Row(self, r + self.sheet.first_row, cells)
            try:
                if (self.sheet.is_csv and any(cells[width:])) or (self.sheet.is_spaced and len(cells) < width):
                    raise InputError(_misfit(self.sheet))
                if not totals.takes(cells):
                    rows.append(row)
            except InputError as error:
                row.fault(None, str(error))
        return rows

    def take(self, column: str, place: int, rank: float = 0) -> None:
        """Use the cells at this place as the column."""
        self.columns[column] = place
        self.headings[column] = heading_of(self.header[place])
        self.ranks[column] = rank

    def claim(self, column: str, place: int, meaning: str) -> None:
        """Use a place for a column that the schema does not know, even if it was taken for one that it does."""
        self.columns = {name: at for name, at in self.columns.items() if at != place}
        self.take(column, place)
        self.meanings[column] = meaning

    def set_aside(self, column: str, reason: str = "", *, is_idle: bool = False) -> None:
        """Stop using a column, and keep the reason. One that `is_idle` could not change the plan."""
        if column in self:
            self.idle |= {self.columns[column]} if is_idle else set()
            self.reasons[self.columns.pop(column)] = reason

    def drop_repeat(self, column: str) -> None:
        """Stop using a column that adds nothing to the others."""
        if column in self:
            self.repeats.add(self.columns.pop(column))

    def all_of(self, column: str) -> list[str]:
        """List a column and its further ones, such as "move" and "move#2"."""
        return [name for name in self.columns if name.partition("#")[0] == column and not name.endswith(" unit")]

    def free(self) -> list[int]:
        """List the places of the columns that have a heading, and no use yet."""
        taken = {*self.columns.values(), *self.left_out, *self.repeats}
        return [place for place, cell in enumerate(self.header[:1000]) if cell != "" and place not in taken]

    def is_mapped(self, column: str) -> bool:
        """Tell whether a mapping has named the column."""
        return column in self and bool(self.headings[column].meaning)

    def rivals(self, column: str) -> list[Match]:
        """List the other columns that could be this one, unless a mapping has said which it is."""
        free = set() if self.is_mapped(column) else set(self.free())
        return [m for m in self.schema.candidates(self.header, column) if m.place in free and self._fits(column, m)]

    def cells(self, place: int) -> list[Any]:
        return [row.cells[place] if place < len(row.cells) else "" for row in self.rows]

    def sample(self, place: int) -> list[Any]:
        """Return the first cells of a column that are filled."""
        if place not in self._samples:
            filled = (cells[place] for _, cells in self._body if place < len(cells) and cells[place] != "")
            self._samples[place] = list(islice(filterfalse(content.is_blank, filled), _SAMPLE))
        return self._samples[place]

    def name_of(self, column: str | int) -> str:
        """Name a column, given by its name or its place, as a summary calls it."""
        return f"{self.sheet.title}, column {quote(self._heading(column))}"

    def _heading(self, column: str | int) -> Any:
        return self.header[self.columns[column] if isinstance(column, str) else column]

    def key_of(self, column: str | int, part: str = "columns") -> str:
        """Give the key that a column has in this part of a mapping."""
        return key_of(self.sheet.name, part, str(self._heading(column)))

    def assume(self, column: str, guess: str) -> None:
        """Record a guess about a column. What a mapping has named is no guess, and only gets a note."""
        self._say(f"{self.name_of(column)}: {guess}", is_settled=self.is_mapped(column))
        self.guesses.setdefault(self.columns[column], guess)

    def assume_of_all(self, guess: str) -> None:
        """Record a guess about the whole table. If a mapping has given its kind, it only gets a note."""
        self._say(f"{self.sheet.title}: {guess}", is_settled=bool(self.sheet.kind))
        self.guesses.setdefault(-1, guess)

    def _say(self, line: str, *, is_settled: bool) -> None:
        """Tell the user a line once, as a note if the matter is settled, and otherwise as an assumption."""
        if line not in self._said:
            self._said.add(line)
            (note if is_settled and self.sheet.is_confirmed else self.reading.log.assume)(line)

    def refuse(self, message: str) -> InputError:
        """Make an error about the header, which also lists the faults so far."""
        place = f"{self.sheet.place}, row {self.top + 1}" if self.sheet.first_row else self.sheet.place
        lines = f"{message} {REMEDY}".split("\n")
        return InputError("\n".join([*self.faults.lines, *(f"{place}: {line}" for line in lines)]))

    @cached_property
    def decimal(self) -> str | None:
        """Return the decimal mark that the user gave, or else the one that the numbers show, if any."""
        return self.reading.options.decimal or decimal_mark(self._texts(lambda holds: holds not in ("name", "any")))

    @cached_property
    def date_order(self) -> str | None:
        """Return the order of day and month that the user gave, or else the one that the dates show, if any."""
        texts = self._texts(lambda holds: holds in ("moment", "any"))
        return self.reading.options.date_order or dates.date_order(texts)

    def _holds(self, column: str) -> str:
        """Say what a column holds. Beyond the schema, a reader claims only columns of times, and of dates."""
        name = column.partition("#")[0]
        if name in self.schema.columns:
            return self.schema.entry(name).holds
        return "moment" if "date" in name else "time"

    def _texts(self, is_wanted: Callable[[str], bool]) -> set[str]:
        """Collect the texts in the columns that hold a wanted kind of value."""
        places = [at for name, at in self.columns.items() if is_wanted(self._holds(name))]
        return {cells[at] for _, cells in self._body for at in places if at < len(cells) and isinstance(cells[at], str)}

    def _header(self, top: int) -> list[Any]:
        """Read the header with any units from the row below or from number formats, and note the first row of data."""
        header = self.sheet.rows[top] if self.sheet.rows else []
        units = units_below(self.sheet, top) if self.sheet.rows else {}
        self._first = top + 2 if units else top + 1
        for cells in reversed(self.sheet.rows[self._first : self._first + _SAMPLE]):
            units |= {at: f"({cell.unit})" for at, cell in enumerate(cells) if content.shows_basis(cell)}
        return [with_unit(cell, units[at]) if at in units else cell for at, cell in enumerate(header)]

    @cached_property
    def _body(self) -> list[tuple[int, list[Any]]]:
        """List the rows below the header by index, without blanks, comments, repeats of it or a line under it."""
        rows = islice(enumerate(self.sheet.rows), self._first, None)
        body = [(r, cells) for r, cells in rows if _has_data(cells) and cells != self.sheet.rows[self.top]]
        return body[1:] if body and re.fullmatch("[-=:]*--[-=:]*", "".join(map(str, body[0][1]))) else body

    def _asked_out(self) -> dict[int, bool]:
        """Find the places that --ignore names, each with whether it would have been used."""
        asked = self.reading.options.ignore
        used = {match.place: column for column, match in self.schema.locate(self.header).items()}
        left_out = {}
        for place, cell in enumerate(self.header[:1000] if asked else ()):
            names = {plain(cell), "".join(heading_of(cell).core), plain(used.get(place, ""))} - {""}
            names |= {plain(self.sheet.name) + name for name in names}
            if named := {name for name in asked if plain(name) in names or name == cell}:
                self.reading.log.heeded.update(named)
                left_out[place] = place in used
        return left_out

    def _fits(self, column: str, match: Match) -> bool:
        """Tell whether the cells at a match's place are what the column holds."""
        holds = self.schema.entry(column).holds
        cells = self.sample(match.place)
        heading = str(self.header[match.place])
        if holds == "time" and re.search(r"(?i)(required|needed|\?)$", heading) and {*map(str, cells)} <= {"0", "1"}:
            return False
        if holds == "time" and rank(heading_of(self.header[match.place]), "fixed") is not None:
            return not content.mostly(cells, "tick")
        return content.mostly(
            cells, holds, has_calendar=bool(self.reading.clock) or column not in ("release", "due", "promised")
        )

    def _locate(self) -> None:
        """Find the schema's columns. Those of a mapping go first, and then filled ones that hold the right thing."""
        self._take_mapped()
        fitting = self._take_fitting()
        self._take_unfitting(fitting)
        for column in [column for column in self.columns if column in self.schema.columns]:
            self._add_further_columns(column)
            self._pair_day_with_time(column)
        self._drop_spare_day()
        self._find_units()
        for column in self.columns:
            if self.ranks[column] >= GUESS:
                self.assume(column, f"taken as the {column.partition('#')[0]}.")

    def _take_fitting(self) -> dict[str, Match]:
        """Take the columns that are filled and hold the right thing, and return all that are taken by now."""

        def accepts(column: str, match: Match) -> bool:
            return bool(self.sample(match.place)) and self._fits(column, match)

        given = {column: Match(-1, place) for column, place in self.columns.items()}
        fitting = self.schema.locate(self._free_header(), accepts, given)
        for column, match in fitting.items():
            self.take(column, match.place, match.rank)
        return fitting

    def _take_unfitting(self, fitting: dict[str, Match]) -> None:
        """Take a needed, strict or empty column whatever it holds, and record why any other is not used."""
        for column, match in self.schema.locate(self._free_header(), lambda column, _: column not in fitting).items():
            entry = self.schema.entry(column)
            is_missing = any(column in names.split("|") for names in self._missing())
            is_strict = entry.strict and match.rank < LOOSE and not content.mostly(self.sample(match.place), "tick")
            if is_missing or is_strict or not self.sample(match.place):
                self.take(column, match.place, match.rank)
            elif entry.holds != "unit":
                self.reasons[match.place] = f"its cells are not {_KINDS.get(entry.holds, 'numbers')}"

    def _take_mapped(self) -> None:
        for place in self.free():
            meaning = heading_of(self.header[place]).meaning
            if meaning == HARMLESS:
                self.repeats.add(place)
            elif re.sub(r"#\d+| (unit|date)$", "", meaning) in self.schema.columns or meaning in self.schema.columns:
                self.take(meaning, place, -1)

    def _free_header(self) -> list[Any]:
        """Return the header with only the free columns' headings left in it."""
        free = set(self.free())
        return [cell if place in free else "" for place, cell in enumerate(self.header)]

    def _say_what_is_unseen(self) -> None:
        """Tell the user about hidden rows that were read, and about the rows that a mapping has chosen."""
        sheet = self.sheet
        log = self.reading.log
        is_a_plan = "actual start" in self.schema.columns and self.reading.ours
        if sheet.hidden and not is_a_plan and (hidden := sorted({r for r, _ in self._body}.intersection(sheet.hidden))):
            log.assume(
                f"{sheet.title}: rows that are hidden or filtered out were read too ({len(hidden):,}, from row "
                f'{hidden[0] + 1}). To leave them out, give the table hidden = "skip" in a mapping.'
            )
        for remark, is_doubt in sheet.filtering:
            say = log.assume if is_doubt else note
            say(f"{sheet.title}: {remark}")

    def _add_further_columns(self, column: str) -> None:
        """Take all the other columns that could be this one too, if it is additive."""
        entry = self.schema.entry(column)
        if not entry.additive:
            return
        inside = self.schema.inside(self.header, column) if entry.eager else []
        others = self.rivals(column)
        others += [match for match in inside if match.place in self.free() and self._fits(column, match)]
        for number, match in enumerate(others, 1 + len(self.all_of(column))):
            if vocabulary.words("doubtful").isdisjoint(heading_of(self.header[match.place]).remark):
                self.take(f"{column}#{number}", match.place, match.rank)

    def _pair_day_with_time(self, column: str) -> None:
        """Take both columns of a moment whose date and time of day stand apart."""
        is_moment = self.schema.entry(column).holds == "moment"
        if is_moment and f"{column} date" not in self.schema.columns and self.reading.clock:
            places = [self.columns[column], *(match.place for match in self.rivals(column))]
            clocks = [place for place in places if self._holds_times_of_day(place)]
            if len(clocks) == 1 and len(places) > 1:
                self.take(f"{column} date", next(place for place in places if place not in clocks))
                self.take(column, clocks[0])

    def _drop_spare_day(self) -> None:
        """Set a bare "date" aside, unless the start is a time of day that needs it for its day."""
        is_bare = "start" in self and self.ranks.get("start date", 0) >= ALSO
        if is_bare and not self._holds_times_of_day(self.columns["start"]):
            self.set_aside("start date")

    def _find_units(self) -> None:
        """Claim the columns of units. Where there are several, each is for the one it names, or the one before it."""
        places = self._places_of_units()
        if "time unit" not in self.schema.columns or places == [self.columns.get("time unit")]:
            return
        times = {name: at for name, at in self.columns.items() if self._holds(name) == "time"}
        for place in places:
            word = heading_of(self.header[place]).words[:1]
            named = [name for name in times if self.headings[name].words[:1] == word]
            if owners := named or [name for name, at in times.items() if at == place - 1]:
                self.claim(f"{owners[0]} unit", place, f"unit of {quote(self.header[times[owners[0]]])}")

    def _places_of_units(self) -> list[int]:
        """List the columns that give units of time, among the free ones and the "time unit"."""
        spare = self.free() + [at for column, at in self.columns.items() if column == "time unit"]
        headed = (at for at in spare if re.search("unit|uom", plain(self.header[at])))
        return [at for at in headed if self.sample(at) and content.mostly(self.sample(at), "unit")]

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
        """Raise an error if a needed column is missing, or two different columns have one heading."""
        faults = [self._lack(names.split("|")) for names in self._missing()]
        used = {_bare(self.header[place]): place for name, place in self.columns.items() if not self.is_mapped(name)}
        for place in self.free():
            twin = used.get(_bare(self.header[place]))
            if twin is not None and self.sample(place) and self.cells(twin) != self.cells(place):
                faults.append(f"there are two columns {quote(self.header[place])}. Rename or delete one.")
        if faults:
            raise self.refuse("\n".join(faults))

    def _lack(self, names: list[str]) -> str:
        """Word the fault that the table has none of these columns, with a hint."""
        entry = self.schema.entry(names[0])
        names = names[:2]
        synonyms = [name for name in entry.names if name != names[0]]
        others = ", ".join(synonyms[:6]) or "the like"
        hint = f" The headings are {quote_some((cell for cell in self.header if cell != ''), 12)}."
        if near := [place for place in self.free() if self.meant_as(place) in names]:
            hint = f" Is {quote(self.header[near[0]])} meant to be it?"
        return f"there is no column {' or '.join(map(quote, names))} (or {others}).{hint}"

    def meant_as(self, place: int) -> str | None:
        """Find the absent column of which this heading may be a misspelling."""
        heading = heading_of(self.header[place])
        absent = (column for column in self.schema.columns if column not in self and not is_known(heading))
        names = {vocabulary.plain(name): column for column in absent for name in self.schema.entry(column).names}
        near = difflib.get_close_matches("".join(heading.core), names, n=1, cutoff=0.82)
        return names[near[0]] if near else None


def _has_data(cells: list[Any]) -> bool:
    filled = len(cells) - cells.count("")
    return filled > 1 or (filled == 1 and not str(cells[0]).startswith(("# ", "```")))


def _bare(heading: Any) -> str:
    """Strip a heading of case, spaces and the signs that join words."""
    return re.sub(r"[\s_.-]", "", str(heading).casefold())


def _misfit(sheet: Sheet) -> str:
    """Word the fault of a row whose cells do not match the header."""
    if sheet.is_spaced:
        return "its cells do not match the columns. Where spaces part the cells, none is empty or has a space."
    return "there are more cells than columns. Is a comma or semicolon left unquoted?"
