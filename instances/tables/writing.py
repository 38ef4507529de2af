"""Writing tables so that text stays text."""

import csv
import io
from collections.abc import Iterable, Mapping, Sequence
from datetime import date, datetime
from typing import Any

from instances.errors import InputError, quote
from instances.tables.delimited import GUARDED
from instances.text.dates import show_date
from instances.times import show

Rows = Sequence[Sequence[Any]]
"""The first row is the header."""

_SHEET_ROWS = 2**20
_CELL_CHARACTERS = 32_767


def csv_bytes(rows: Iterable[Sequence[Any]]) -> bytes:
    """UTF-8, with the mark that Excel needs if any name is beyond ASCII."""
    buffer = io.StringIO()
    csv.writer(buffer).writerows([_csv_cell(cell) for cell in row] for row in rows)
    text = buffer.getvalue()
    return text.encode("utf-8" if text.isascii() else "utf-8-sig")


def _csv_cell(cell: Any) -> Any:
    if isinstance(cell, str):
        return "'" + cell if GUARDED.match(cell) else cell
    if isinstance(cell, datetime):
        return show_date(cell)
    return show(cell) if isinstance(cell, float) else cell


def workbook_bytes(sheets: Mapping[str, Rows]) -> bytes:
    import xlsxwriter

    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"in_memory": True}) as book:
        styles = {
            "header": book.add_format({"bold": True, "bottom": 1, "bg_color": "#E8EEF4"}),
            "text": book.add_format({"num_format": "@"}),
            "moment": book.add_format({"num_format": "yyyy-mm-dd hh:mm", "align": "left"}),
            "day": book.add_format({"num_format": "yyyy-mm-dd", "align": "left"}),
        }
        for name, rows in sheets.items():
            _fill(book.add_worksheet(name), rows, styles)
    return buffer.getvalue()


def _fill(sheet: Any, rows: Rows, styles: dict[str, Any]) -> None:
    if len(rows) > _SHEET_ROWS:
        raise InputError(f"a sheet cannot hold more than {_SHEET_ROWS:,} rows. Use .json or .csv.")
    for r, row in enumerate(rows):
        for c, cell in enumerate(row):
            if isinstance(cell, str):
                if len(cell) > _CELL_CHARACTERS:
                    raise InputError(f"{quote(cell)} is too long for a cell. Use .json.")
                sheet.write_string(r, c, cell, styles["text" if r else "header"])
            elif isinstance(cell, date):
                sheet.write_datetime(r, c, cell, styles["moment" if isinstance(cell, datetime) else "day"])
            elif cell is not None:
                sheet.write_number(r, c, cell)
    for c in range(len(rows[0])):
        cells = [row[c] for row in rows[:500] if row[c] is not None]
        is_text = len(cells) > 1 and all(isinstance(cell, str) for cell in cells)
        width = min(60, max(len(str(cell)) for cell in cells) + 3)
        sheet.set_column(c, c, width, styles["text"] if is_text else None)  # so that a typed 007 or 1-2 stays
    sheet.freeze_panes(1, 0)
