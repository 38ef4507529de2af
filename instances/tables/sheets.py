"""Grids of cells, from CSV files and workbooks."""

import csv
import io
import re
import warnings
import zipfile
from dataclasses import dataclass
from datetime import datetime, time, timedelta
from itertools import islice
from typing import Any

from instances import limits
from instances.errors import InputError, located, quote
from instances.tables.columns import is_known
from instances.text.source import Source

HEADER_DEPTH = 50
"""How far down the header may be."""
GUARDED = re.compile(r"'*[=+\-@\t\r]")
"""Text that a spreadsheet would run as a formula is written to CSV behind an apostrophe."""

_MERGED = re.compile(rb'<mergeCell ref="([A-Z]{1,3})(\d{1,7}):\1(\d{1,7})"')
_UNSAVED_FORMULA = re.compile(rb'<c r="([A-Z]+\d+)"(?![^>]*t="str")[^>]*><f[^<]*</f>(?:<v ?/>|<v></v>)?</c>')


@dataclass
class Sheet:
    name: str
    place: str
    """How messages call it."""
    rows: list[list[Any]]
    decimal: str | None = "point"
    """The decimal mark that the kind of file implies."""
    is_csv: bool = False
    cut_short: bool = False
    first_row: int = 1
    """The number of the first row in messages: 0 where the header is not one of the user's rows."""


def sheet_from_rows(rows: list[dict[Any, Any]], place: str) -> Sheet:
    keys = list(dict.fromkeys(key for row in rows for key in row))[:1000]
    cells = [["" if _is_blank(cell := row.get(key)) else cell for key in keys] for row in rows]
    return Sheet("schedule", place, [list(map(str, keys)), *cells], first_row=0)


def _is_blank(cell: Any) -> bool:
    """NaN and NaT are how pandas leaves a cell empty."""
    return cell is None or (isinstance(cell, float | datetime) and cell != cell)


def sheets_of(source: Source) -> list[Sheet]:
    if "sheets" not in source.cache:
        if source.is_folder:
            source.cache["sheets"] = _folder(source)
        else:
            source.cache["sheets"] = _workbook(source) if source.is_workbook else [_delimited(source)]
    return source.cache["sheets"]


def has_header(source: Source) -> bool:
    """Whether a text file has a row of column names near its top."""
    return _delimiter(source.text)[0] >= 2


def _folder(source: Source) -> list[Sheet]:
    sheets = []
    for path in sorted(source.path.iterdir()):
        if path.suffix.lower() in (".csv", ".tsv", ".xlsx") and not path.name.startswith((".", "~$")):
            with located(str(path)):
                inner = sheets_of(Source(path, source.options))
            if len(inner) == 1:
                inner[0].name = path.stem
            sheets += inner
    return sheets


def _delimiter(text: str) -> tuple[int, str]:
    """The one that gives the most column names in a row, and how many."""
    lines = [line[:5000] for line in islice(io.StringIO(text[: 2**20]), HEADER_DEPTH)]
    scores = [
        (max(sum(is_known(cell) for cell in line.split(mark)) for line in lines), mark) for mark in ",;\t|" if lines
    ]
    return max(scores, key=lambda score: score[0], default=(0, ","))


def _delimited(source: Source) -> Sheet:
    text, mark = source.text, _delimiter(source.text)[1]
    if text.count("\n") + (not text.endswith("\n")) > limits.TABLE_LINES or text.count(mark) > limits.VALUES:
        raise InputError(f"too large: a table may have {limits.OPERATIONS:,} rows and {limits.VALUES:,} cells.")
    reader = csv.reader(io.StringIO(text), delimiter=mark, skipinitialspace=True)
    try:
        rows = [[_unguarded(cell.strip()) for cell in row] for row in reader]
    except csv.Error as error:
        raise InputError(f"row {reader.line_num}: {error}. Is a quotation mark left open?") from None
    if text.count('"') % 2 and rows[-1] and "\n" in rows[-1][-1]:
        raise InputError(f"row {len(rows)}: a quotation mark is left open.")
    cut_short = not text.endswith("\n") and len(rows) > 2 and 0 < len(rows[-1]) < min(map(len, rows[-3:-1]))
    return Sheet(source.path.stem, str(source.path), rows, "point" if mark == "," else None, True, cut_short)


def _unguarded(cell: str) -> str:
    if cell[:1] == "'" and GUARDED.match(cell):
        return cell[1:]
    return cell[2:-1] if cell[:2] == '="' and cell[-1] == '"' and cell[2:-1].isdecimal() else cell


def _workbook(source: Source) -> list[Sheet]:
    import openpyxl

    try:
        _check_archive(source.data)
        with warnings.catch_warnings(action="ignore"):
            book = openpyxl.load_workbook(io.BytesIO(source.data), read_only=True, data_only=True)
            return [Sheet(s.title, f"{source.path}, sheet {quote(s.title)}", _rows(s)) for s in book.worksheets]
    except InputError:
        raise
    except Exception as error:  # a damaged workbook can fail in the zip, XML or style readers, each its own way
        raise InputError(f"not a readable .xlsx workbook: {quote(error)}.") from None


def _check_archive(data: bytes) -> None:
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        limits.check_bytes(sum(member.file_size for member in archive.infolist()), "the unpacked workbook")
        for name in archive.namelist():
            if name.startswith("xl/worksheets/") and (found := _UNSAVED_FORMULA.search(archive.read(name))):
                raise InputError(
                    f"cell {found[1].decode()} ({name.rpartition('/')[2]}) has a formula with no saved result. "
                    "Open the workbook in a spreadsheet program and save it."
                )


def _rows(sheet: Any) -> list[list[Any]]:
    sheet.reset_dimensions()  # the stated size is often wrong
    rows, cells = [], 0
    for row in sheet.iter_rows():
        rows.append([_value(cell) for cell in row])
        cells += len(row)
        if cells > limits.VALUES or len(rows) > limits.TABLE_LINES:
            raise InputError(f"sheet {quote(sheet.title)} has more than the limit of {limits.VALUES:,} cells.")
    with sheet._get_source() as xml:  # in its read-only mode, openpyxl does not tell of merged cells
        _fill_merged(rows, xml.read())
    return rows


def _fill_merged(rows: list[list[Any]], xml: bytes) -> None:
    """A cell that spans several rows holds for each of them."""
    from openpyxl.utils import column_index_from_string

    budget = limits.VALUES
    for letters, first, last in _MERGED.findall(xml):
        column, spanned = column_index_from_string(letters.decode()) - 1, rows[int(first) - 1 : int(last)]
        if (budget := budget - len(spanned) * (column + 1)) < 0:
            raise InputError("too many cells are merged.")
        for row in spanned[1:] if spanned and column < len(spanned[0]) else ():
            if any(cell != "" for cell in row):
                row += [""] * (column + 1 - len(row))
                row[column] = spanned[0][column]


def _value(cell: Any) -> Any:
    """What the user sees in the cell, where that differs from what is stored."""
    value = cell.value
    if value is None:
        return ""
    if isinstance(value, str):
        return re.sub(r"_x([0-9A-F]{4})_", lambda code: chr(int(code[1], 16)), value).strip()
    if type(value) is int and re.fullmatch("00+", cell.number_format):
        return str(value).zfill(len(cell.number_format))
    if isinstance(value, datetime):
        value = (value + timedelta(milliseconds=500)).replace(microsecond=0)
        if value.time() == time() and "h" not in cell.number_format.lower():
            return value.date()
    if value == timedelta(days=1):
        return "24:00"
    return value
