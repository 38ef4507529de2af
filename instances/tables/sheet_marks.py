"""Find in a worksheet's XML what calamine does not tell: hidden rows, formulas, and which cells have which style."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field
from functools import cache, lru_cache
from xml.parsers import expat

from openpyxl.utils import column_index_from_string

from instances.errors import InputError
from instances.text import limits

_column = cache(column_index_from_string)
_PLAIN_COLUMNS = 19
"""Cells are left out of columns up to S, as a sheet that wide is within the limit with all the rows that Excel has."""


@dataclass
class SheetMarks:
    """The marks of a sheet are gathered as its XML goes by (ECMA-376, part 1, section 18.3)."""

    wanted: Collection[str]
    """The numbers in these styles are listed."""
    hidden: list[int] = field(default_factory=list)
    styled: list[tuple[int, int, str]] = field(default_factory=list)
    formulas: dict[tuple[int, int], list[str]] = field(default_factory=dict)
    """Each formula that does not give text is here in pieces, by its row and column from 0."""

    def read(self, xml: bytes) -> "SheetMarks":
        """Parse the XML. A sheet is refused if the rectangle around its values is too large to hold."""
        xml, left_out = self._plain_cells().subn(b"", xml)
        self._width = _PLAIN_COLUMNS if left_out else 0
        self._row = self._column = self._height = 0
        self._cell: dict[str, str] = {}
        self._is_in_formula = False
        self._parser = expat.ParserCreate(namespace_separator=" ")
        self._parser.StartElementHandler = self._start
        self._parser.Parse(xml, True)
        if self._height * self._width > limits.VALUES:
            raise InputError(f"a sheet spans more than the limit of {limits.VALUES:,} cells.")
        return self

    def _plain_cells(self) -> re.Pattern[bytes]:
        """Match the usual cells that have no mark, as parsing each takes ten times as long as leaving it out.

        They lie within columns B to S, after a value in their row, and no cell's place follows from theirs.
        """
        wanted = "|".join(self.wanted)
        style = rf'(?: s="(?!(?:{wanted})")\d+")' + ("" if "0" in self.wanted else "?")
        value = r"(?:<v>[^<]*</v>|<is><t>[^<]*</t></is>)"
        return re.compile(
            rf'<c r="(?<=(?:/v|is)></c><c r=")[B-S]\d+"{style}(?: t="\w+")?>{value}</c>(?=<c r=|</row>)'.encode()
        )

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        """Note the start of an element. This runs for millions of them, so the commonest come first."""
        kind = _kind(name)
        if self._is_in_formula:
            self._is_in_formula = False
            self._parser.CharacterDataHandler = None
        if kind == "c":
            self._cell = attributes
            self._column = _column(attributes["r"].rstrip("0123456789")) if "r" in attributes else self._column + 1
        elif kind in ("v", "is"):
            if self._row > self._height or self._column > self._width:
                self._widen()
            if (style := self._cell.get("s", "0")) in self.wanted and self._cell.get("t", "n") in ("n", "d"):
                self.styled.append((self._row - 1, self._column - 1, style))
        elif kind == "row":
            self._row = int(float(attributes.get("r", self._row + 1)))
            self._column = 0
            if attributes.get("hidden") in ("1", "true"):
                self.hidden.append(self._row - 1)
        elif kind == "f" and self._cell.get("t") != "str" and "microsoft" not in name:
            self._widen()
            self._is_in_formula = True
            self._parser.CharacterDataHandler = self.formulas.setdefault((self._row - 1, self._column - 1), []).append

    def _widen(self) -> None:
        self._height = max(self._height, self._row)
        self._width = max(self._width, self._column)


@lru_cache(maxsize=256)
def _kind(name: str) -> str:
    """Return an element's name without its namespace, or an empty string if it has none."""
    return name.partition(" ")[2]
