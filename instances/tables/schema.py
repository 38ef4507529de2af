"""A schema describes a kind of table, and finds where a sheet has its header and its columns."""

import math
from collections.abc import Callable, Mapping, Sequence
from functools import lru_cache
from types import MappingProxyType
from typing import Any, NamedTuple

from instances.tables import vocabulary
from instances.tables.content import is_blank, is_numeric
from instances.tables.headings import ALSO, GUESS, LOOSE, Heading, Mapped, contains, heading_of, is_known, rank
from instances.tables.sheets import HEADER_DEPTH, Sheet


class Match(NamedTuple):
    """A match is the place of a heading that may name a column, with its rank. A lower rank is surer."""

    rank: float
    place: int


Accepts = Callable[[str, Match], bool]


class Schema(NamedTuple):
    """A schema lists the columns of a kind of table.

    Each of `required` is a column, or columns joined by "|" of which one is needed.
    """

    required: tuple[str, ...]
    optional: tuple[str, ...] = ()
    words: Mapping[str, str] = MappingProxyType({})
    """This gives the vocabulary's entry for a column, where that has another name."""

    @property
    def needed(self) -> list[str]:
        """List every column that `required` names, alternatives included."""
        return [name for names in self.required for name in names.split("|")]

    @property
    def columns(self) -> list[str]:
        return [*self.needed, *self.optional]

    def entry(self, column: str) -> vocabulary.Column:
        """Look a column up in the vocabulary."""
        return vocabulary.column(self.words.get(column, column))

    def candidates(self, header: Sequence[Any], column: str) -> list[Match]:
        """List the headings that may name a column, the best first."""
        entry = self.words.get(column, column)
        ranks = ((-1 if heading.meaning == column else rank(heading, entry), at) for at, heading in _headings(header))
        return sorted(Match(score, place) for score, place in ranks if score is not None)

    def inside(self, header: Sequence[Any], column: str) -> list[Match]:
        """List the longer headings that contain a column's name."""
        entry = self.words.get(column, column)
        return [Match(GUESS, place) for place, heading in _headings(header) if contains(heading, entry)]

    def locate(
        self, header: Sequence[Any], accepts: Accepts = lambda *_: True, given: dict[str, Match] | None = None
    ) -> dict[str, Match]:
        """Find the columns in a header, beyond those that are `given`. The needed columns choose first."""
        located = dict(given or {})
        self._locate_by_name(self.needed, header, accepts, located)
        self._locate_by_name(self.optional, header, accepts, located)
        self._locate_inside(header, accepts, located)
        return located

    def _locate_by_name(
        self, columns: Sequence[str], header: Sequence[Any], accepts: Accepts, located: dict[str, Match]
    ) -> None:
        """Add the columns that a heading names to `located`. The surest headings go first."""
        candidates = {column: matches for column in columns if (matches := self.candidates(header, column))}
        for worst in (LOOSE, ALSO, math.inf):
            for column, matches in candidates.items():
                if column not in located:
                    _take_first_free(column, [match for match in matches if match.rank < worst], accepts, located)

    def _locate_inside(self, header: Sequence[Any], accepts: Accepts, located: dict[str, Match]) -> None:
        """Add the eager and the missing columns whose name stands inside a longer heading to `located`."""
        eager = [column for column in self.optional if self.entry(column).eager and column not in located]
        missing = [names.partition("|")[0] for names in self.missing(located)]
        for column in eager + missing:
            taken = {match.place for match in located.values()}
            inside = [match for match in self.inside(header, column) if match.place not in taken]
            if len(inside) == 1 or self.entry(column).additive:
                _take_first_free(column, inside, accepts, located)

    def missing(self, located: Mapping[str, object]) -> list[str]:
        """List the entries of `required` of which no column is located."""
        return [names for names in self.required if not any(name in located for name in names.split("|"))]

    def header_of(self, sheet: Sheet) -> tuple[int, dict[str, Match]]:
        """Find the row that comes nearest to being this schema's header, and its columns."""
        rows = [(r, self.locate(sheet.rows[r])) for r in _possible_headers(sheet)]

        def misfit(row: tuple[int, dict[str, Match]]) -> tuple[bool, bool, int]:
            r, located = row
            lacks = bool(self.missing(located))
            looks_like_data = lacks and (not located or any(map(is_numeric, sheet.rows[r])))
            return lacks, looks_like_data, -len(located)

        return min(rows, key=misfit, default=(0, {}))

    def fits(self, sheet: Sheet, worst: float = math.inf) -> bool:
        """Tell whether a sheet has the needed columns, under headings that rank below `worst`."""
        schema = self._replace(optional=())
        rows = (schema.locate(sheet.rows[r], lambda _, match: match.rank < worst) for r in _possible_headers(sheet))
        return any(not self.missing(located) for located in rows)


def _take_first_free(column: str, matches: list[Match], accepts: Accepts, located: dict[str, Match]) -> None:
    """Locate a column at the first accepted match whose place no column has yet."""
    taken = {match.place for match in located.values()}
    if match := next((one for one in matches if one.place not in taken and accepts(column, one)), None):
        located[column] = match


def units_below(sheet: Sheet, top: int) -> dict[int, str]:
    """Return the units by place, if the row below the header is one of units."""
    below = sheet.rows[top + 1][: len(sheet.rows[top])] if len(sheet.rows) > top + 1 else []
    units = {at: f"({str(cell).strip('()[]')})" for at, cell in enumerate(below) if not is_blank(cell)}
    are_units = all(heading.unit and not heading.remark for heading in map(heading_of, units.values()))
    return units if are_units and 0 not in units else {}


def _possible_headers(sheet: Sheet) -> list[int]:
    """List the rows that could be a sheet's header.

    They are the few with most known names, the first with any, and the first of the widest rows of text.
    """
    if sheet.headers is None:
        texts = [_headings(row) for row in sheet.rows[:HEADER_DEPTH]]
        counts = [sum(is_known(heading) for _, heading in headings) for headings in texts]
        with_names = [r for r, count in enumerate(counts) if count]
        most_names = sorted(with_names, key=lambda r: -counts[r])
        widest = sorted(range(len(texts)), key=lambda r: -len(texts[r]))
        sheet.headers = sorted({*most_names[:4], *with_names[:1], *widest[:1]})
    return sheet.headers


def _headings(header: Sequence[Any]) -> list[tuple[int, Heading]]:
    """Parse the texts of a row as headings, each with its place.

    The cache would confuse mapped cells with plain ones.
    """
    if Mapped in map(type, header[:1000]):
        return [(place, heading_of(cell)) for place, cell in enumerate(header[:1000]) if isinstance(cell, str) and cell]
    return _headings_of(tuple(cell if isinstance(cell, str) else "" for cell in header[:1000]))


@lru_cache(maxsize=1024)
def _headings_of(texts: tuple[str, ...]) -> list[tuple[int, Heading]]:
    return [(place, heading_of(text)) for place, text in enumerate(texts) if text and not text.isdecimal()]
