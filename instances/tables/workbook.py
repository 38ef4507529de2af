"""The sheets of an .xlsx workbook, with each cell as its user sees it."""

import io
import re
import warnings
import zipfile
from datetime import datetime, time, timedelta
from typing import Any

from instances import limits
from instances.errors import InputError, quote
from instances.tables import formulas
from instances.tables.sheets import Percent, Sheet, Unreadable
from instances.text.source import Source

Grid = list[list[Any]]

_MERGED = re.compile(rb'<mergeCell ref="([A-Z]{1,3}\d{1,7}):([A-Z]{1,3}\d{1,7})"')
_COVERED = Unreadable("", "it is merged with the cell to its left. Give it a value of its own.")
_UNCALCULATED = "its formula was never calculated. Open the workbook in a spreadsheet program and save it."


def read(source: Source) -> list[Sheet]:
    import openpyxl

    try:
        with zipfile.ZipFile(io.BytesIO(source.data)) as archive:
            limits.check_bytes(sum(member.file_size for member in archive.infolist()), "the unpacked workbook")
            is_stale = "xl/workbook.xml" in archive.namelist() and b'CalcOnLoad="1"' in archive.read("xl/workbook.xml")
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=True)
            titled = ((sheet, f"sheet {quote(sheet.title)}") for sheet in book.worksheets)
            return [Sheet(s.title, f"{source.path}, {title}", _rows(s, is_stale), title=title) for s, title in titled]
    except (InputError, MemoryError):
        raise
    except Exception as error:  # a damaged workbook can fail in the zip, XML or style readers, each its own way
        raise InputError(f"not a readable .xlsx workbook: {quote(error)}.") from None


def _rows(sheet: Any, is_stale: bool) -> Grid:
    sheet.reset_dimensions()  # the stated size is often wrong
    rows, cells = [], 0
    for row in sheet.iter_rows():
        rows.append([_value(cell) for cell in row])
        cells += len(row)
        if cells > limits.VALUES or len(rows) > limits.TABLE_LINES:
            raise InputError(f"sheet {quote(sheet.title)} has more than the limit of {limits.VALUES:,} cells.")
    with sheet._get_source() as file:  # in its read-only mode, openpyxl tells of neither formulas nor merged cells
        xml = file.read()
    _calculate(rows, xml, is_stale)
    _fill_merged(rows, xml)
    return rows


def _position(address: str) -> tuple[int, int]:
    from openpyxl.utils.cell import coordinate_to_tuple

    row, column = coordinate_to_tuple(address)
    return row - 1, column - 1


def _calculate(rows: Grid, xml: bytes, is_stale: bool) -> None:
    """A stored 0 is believed only if the workbook does not ask to be calculated on opening."""

    def value_at(address: str) -> Any:
        r, c = _position(address)
        cell = rows[r][c] if r < len(rows) and c < len(rows[r]) else ""
        return 0 if cell == "" else cell

    pending = [(*_position(at), formula) for at, formula, stored in formulas.doubtful(xml) if is_stale or not stored]
    pending = [(r, c, formula) for r, c, formula in pending if r < len(rows) and c < len(rows[r])]
    for r, c, formula in pending:
        rows[r][c] = Unreadable(f"={formula}", _UNCALCULATED)
    for r, c, formula in pending:
        if (result := formulas.calculate(formula, value_at)) is not None:
            rows[r][c] = result


def _fill_merged(rows: Grid, xml: bytes) -> None:
    """A cell that spans several rows holds for each of them, in its first column."""
    budget = limits.VALUES
    for corners in _MERGED.findall(xml):
        (top, left), (bottom, right) = (_position(corner.decode()) for corner in corners)
        spanned, right = rows[top : bottom + 1], min(right, left + 1000)
        if (budget := budget - len(spanned) * (right + 1)) < 0:
            raise InputError("too many cells are merged.")
        if spanned and left < len(spanned[0]) and (value := spanned[0][left]) != "":
            for row in (row for row in spanned if any(cell != "" for cell in row)):
                row += [""] * (right + 1 - len(row))
                row[left : right + 1] = [value, *[_COVERED] * (right - left)]


def _value(cell: Any) -> Any:
    """What the user sees in the cell, where that differs from what is stored."""
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, str):
        return re.sub(r"_x([0-9A-F]{4})_", lambda code: chr(int(code[1], 16)), value).strip()
    if type(value) in (int, float) and (shown := cell.number_format) != "General":
        if type(value) is int and re.fullmatch("00+", shown):
            return str(value).zfill(len(shown))
        return Percent(value) if re.search(r'(?<!["\\])%', shown) else value
    if isinstance(value, datetime):
        value = (value + timedelta(milliseconds=500)).replace(microsecond=0)
        if value.time() == time() and "h" not in cell.number_format.lower():
            return value.date()
    if value == timedelta(days=1):
        return "24:00"
    return value
