"""Read the sheets of an .xlsx workbook as cells that hold what their user sees. calamine reads the values."""

import io
import posixpath
import zipfile
from collections.abc import Iterator
from typing import Any

from defusedxml import ElementTree
from openpyxl.styles.numbers import BUILTIN_FORMATS
from openpyxl.utils import coordinate_to_tuple, range_boundaries
from python_calamine import CalamineSheet, CalamineWorkbook, CellError

from instances.errors import InputError, quote
from instances.tables import formulas
from instances.tables.number_formats import Shown, shown_as
from instances.tables.sheet_marks import SheetMarks
from instances.tables.sheets import Sheet, Unreadable
from instances.text import limits
from instances.text.source import Source

CellGrid = list[list[Any]]
_COVERED = Unreadable("", "it is merged with the cell to its left. Give it a value of its own.")
_UNCALCULATED = "its formula was never calculated. Open the workbook in a spreadsheet program and save it."
_FORMATS = {str(number): code for number, code in (BUILTIN_FORMATS | {32: "h:mm", 34: "h:mm"}).items()}
"""Of the East Asian formats, these two are times with no seconds."""


def read(source: Source) -> list[Sheet]:
    try:
        with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
            limits.check_bytes(sum(member.file_size for member in archive.infolist()), "the unpacked workbook")
            return list(_sheets(source, archive))
    except (InputError, MemoryError, KeyboardInterrupt):
        raise
    except BaseException as error:  # a damaged workbook can fail in each reader's own way, even as a panic of Rust
        raise InputError(f"not a readable .xlsx workbook: {quote(error)}.") from None


def _sheets(source: Source, archive: zipfile.ZipFile) -> Iterator[Sheet]:
    (main,) = _linked(archive, "", "officeDocument").values()
    outline = ElementTree.fromstring(archive.read(main))
    is_stale = any(one.get("fullCalcOnLoad") in ("1", "true") for one in outline.iterfind("{*}calcPr"))
    parts = _linked(archive, main, "worksheet")
    formats = _formats(archive, main)
    book = CalamineWorkbook.from_filelike(io.BytesIO(source.data))
    for k, entry in enumerate(outline.iterfind("{*}sheets/{*}sheet")):
        if part := parts.get(next(value for key, value in entry.items() if key.endswith("}id"))):
            marks = SheetMarks(formats).read(archive.read(part))
            sheet = book.get_sheet_by_index(k, load_merged_cells=True)
            rows = _cells(sheet, marks, formats, is_stale=is_stale)
            _fill_merged(rows, sheet)
            _clear_totals(rows, archive, part)
            title = f"sheet {quote(sheet.name)}"
            yield Sheet(sheet.name, f"{source.path}, {title}", rows, title=title, hidden=marks.hidden)


def _linked(archive: zipfile.ZipFile, part: str, kind: str) -> dict[str, str]:
    """Find, by their ids, the parts of one kind that a part refers to (ECMA-376, part 2, section 6.5)."""
    folder, name = posixpath.split(part)
    path = posixpath.join(folder, "_rels", f"{name}.rels")
    links = ElementTree.fromstring(archive.read(path)) if path in archive.namelist() else ()
    targets = {link.get("Id"): link.get("Target") for link in links if link.get("Type").endswith(f"/{kind}")}
    return {key: posixpath.normpath(posixpath.join("/", folder, target))[1:] for key, target in targets.items()}


def _formats(archive: zipfile.ZipFile, main: str) -> dict[str, Shown]:
    """Give the number format of each style that changes what a value means."""
    formats: dict[str, Shown] = {}
    for styles in map(ElementTree.fromstring, map(archive.read, _linked(archive, main, "styles").values())):
        codes = _FORMATS | {one.get("numFmtId"): one.get("formatCode") for one in styles.iterfind("{*}numFmts/*")}
        by_style = (shown_as(codes.get(style.get("numFmtId"), "")) for style in styles.iterfind("{*}cellXfs/*"))
        formats |= {str(k): shown for k, shown in enumerate(by_style) if shown}
    return formats


def _cells(sheet: CalamineSheet, marks: SheetMarks, formats: dict[str, Shown], *, is_stale: bool) -> CellGrid:
    """Read the cells. A formula's stored 0 is believed only if the workbook does not ask to be calculated."""
    rows = [list(map(_plain, row)) for row in sheet.to_python(skip_empty_area=False, preserve_errors=True)]
    for r, c in marks.formulas:
        rows += ([] for _ in range(r + 1 - len(rows)))
        rows[r] += [""] * (c + 1 - len(rows[r]))
    doubtful = ("", 0) if is_stale else ("",)
    pending = [(r, c, "".join(text).strip()) for (r, c), text in marks.formulas.items() if rows[r][c] in doubtful]
    for r, c, style in marks.styled:
        if r < len(rows) and c < len(rows[r]) and rows[r][c] != "":
            rows[r][c] = formats[style](rows[r][c])
    _calculate(rows, pending)
    return rows


def _plain(cell: Any) -> Any:
    if type(cell) is str:
        return cell.strip()
    if type(cell) is float:
        return int(cell) if cell.is_integer() else cell
    return cell.value if isinstance(cell, CellError) else cell


def _calculate(rows: CellGrid, pending: list[tuple[int, int, str]]) -> None:
    """Calculate the formulas that store no result, and mark those that cannot be as unreadable."""

    def value_at(address: str) -> Any:
        r, c = coordinate_to_tuple(address)
        cell = rows[r - 1][c - 1] if r <= len(rows) and c <= len(rows[r - 1]) else ""
        return 0 if cell == "" else cell

    for r, c, formula in pending:
        rows[r][c] = Unreadable(f"={formula}", _UNCALCULATED)
    for r, c, formula in pending:
        if (result := formulas.calculate(formula, value_at)) is not None:
            rows[r][c] = _plain(result)


def _fill_merged(rows: CellGrid, sheet: CalamineSheet) -> None:
    """Repeat a cell that spans several rows in each of them, in its first column."""
    budget = limits.VALUES
    for (top, left), (bottom, right) in sheet.merged_cell_ranges:
        spanned = rows[top : bottom + 1]
        right = min(right, left + 1000)
        budget -= len(spanned) * (right + 1)
        if budget < 0:
            raise InputError("too many cells are merged.")
        if spanned and left < len(spanned[0]) and (value := spanned[0][left]) != "":
            for row in (row for row in spanned if any(cell != "" for cell in row)):
                row += [""] * (right + 1 - len(row))
                row[left : right + 1] = [value, *[_COVERED] * (right - left)]


def _clear_totals(rows: CellGrid, archive: zipfile.ZipFile, part: str) -> None:
    """Empty the row of totals of each Excel table, which says itself whether it has one."""
    for table in map(ElementTree.fromstring, map(archive.read, _linked(archive, part, "table").values())):
        left, _, right, bottom = range_boundaries(table.get("ref"))
        for row in rows[bottom - int(table.get("totalsRowCount", 0)) : bottom]:
            row[left - 1 : right] = [""] * len(row[left - 1 : right])
