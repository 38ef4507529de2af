"""Write tables as CSV or as a workbook, so that text stays text."""

import csv
import io
from collections.abc import Collection, Iterable, Mapping, Sequence
from datetime import date, datetime
from types import MappingProxyType
from typing import Any, NamedTuple

from instances.errors import InputError, printable, quote
from instances.tables.delimited import GUARDED
from instances.text.dates import show_date
from instances.times import brief, show

Rows = Sequence[Sequence[Any]]
"""The first row is the header."""


class Page(NamedTuple):
    """A page is a sheet for people. It prints one page wide with its header on each page, and shows two decimals."""

    rows: Rows
    title: str = ""
    hidden: Collection[str] = ()
    """The columns with these headings are hidden."""
    hidden_rows: Collection[int] = ()
    to_fill: Mapping[str, str] = MappingProxyType({})
    """These columns are to be filled in, each with what it takes: "moment", "number" or "text"."""
    is_hidden: bool = False


_SHEET_ROWS = 2**20
_CELL_CHARACTERS = 32_767
_A4 = 9
_STREAMED = 500_000
"""A workbook of more cells goes through temporary files, as each cell would take some 200 bytes of memory."""
_STYLES: dict[str, dict[str, Any]] = {
    "header": {"bold": True, "bottom": 1, "bg_color": "#E8EEF4"},
    "text": {"num_format": "@"},
    "moment": {"num_format": "yyyy-mm-dd hh:mm", "align": "left"},
    "day": {"num_format": "yyyy-mm-dd", "align": "left"},
}
_FOR_PEOPLE: dict[str, dict[str, Any]] = {
    "number": {"align": "right"},
    "rounded": {"num_format": "0.00", "align": "right"},
}
_RULED = {"border": 1, "border_color": "#C5CBD3", "valign": "vcenter", "indent": 1}


def csv_bytes(rows: Iterable[Sequence[Any]]) -> bytes:
    """Write rows as CSV in UTF-8, with the mark that Excel needs if any name is beyond ASCII."""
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


def workbook_bytes(sheets: Mapping[str, Rows | Page]) -> bytes:
    """Write an .xlsx workbook with these sheets, by their names."""
    import xlsxwriter

    pages = {name: content if isinstance(content, Page) else Page(content) for name, content in sheets.items()}
    if any(len(page.rows) > _SHEET_ROWS for page in pages.values()):
        raise InputError(f"a sheet cannot hold more than {_SHEET_ROWS:,} rows. Use .json or .csv.")
    is_large = sum(len(page.rows) * len(page.rows[0]) for page in pages.values()) > _STREAMED
    buffer = io.BytesIO()
    with xlsxwriter.Workbook(buffer, {"constant_memory" if is_large else "in_memory": True}) as book:
        plain = {name: book.add_format(style) for name, style in _STYLES.items()}
        ruled = {name: book.add_format(style | _RULED) for name, style in (_STYLES | _FOR_PEOPLE).items()}
        for name, page in pages.items():
            sheet = book.add_worksheet(name)
            is_for_people = isinstance(sheets[name], Page)
            if is_for_people:
                _set_up_printing(sheet, page)
            if page.is_hidden:
                sheet.hide()
            _fill(sheet, page, ruled if is_for_people else plain, is_large=is_large)
    return buffer.getvalue()


def _fill(sheet: Any, page: Page, styles: dict[str, Any], *, is_large: bool) -> None:
    """Lay out a worksheet's columns and rows, and write a page's cells into it.

    In a large workbook, an empty cell is not written, and has the style of its column.
    """
    blanks = [styles.get(page.to_fill.get(heading, "number")) for heading in page.rows[0]]
    nothing = [None] * len(blanks)
    by_column, by_cell = (blanks, nothing) if is_large else (nothing, blanks)
    _set_up_columns(sheet, page, styles, by_column)
    for r in page.hidden_rows:
        sheet.set_row(r, None, None, {"hidden": True})
    sheet.freeze_panes(1, 0)
    for r, row in enumerate(page.rows):
        for c, cell in enumerate(row):
            if cell is not None:
                _write(sheet, r, c, cell, styles)
            elif by_cell[c]:
                sheet.write_blank(r, c, None, by_cell[c])


def _set_up_columns(sheet: Any, page: Page, styles: dict[str, Any], blanks: Sequence[Any]) -> None:
    """Give each column the width and the style that its first cells or its `blanks` need, and hide it if need be."""
    is_rounded = "rounded" in styles
    for c, heading in enumerate(page.rows[0]):
        cells = [row[c] for row in page.rows[:500] if row[c] is not None]
        is_text = len(cells) > 1 and all(isinstance(cell, str) for cell in cells) and not is_rounded
        least_width = 16 if page.to_fill.get(heading) == "moment" else 0
        width = max(*(_width(cell, is_rounded) for cell in cells), least_width)
        style = styles["text"] if is_text else blanks[c]  # so that a typed 007 or 1-2 stays
        sheet.set_column(c, c, min(60, width + 3), style, {"hidden": heading in page.hidden})


def _write(sheet: Any, r: int, c: int, cell: Any, styles: dict[str, Any]) -> None:
    if isinstance(cell, str):
        if len(cell) > _CELL_CHARACTERS:
            raise InputError(f"{quote(cell)} is too long for a cell. Use .json.")
        sheet.write_string(r, c, cell, styles["text" if r else "header"])
    elif isinstance(cell, date):
        sheet.write_datetime(r, c, cell, styles["moment" if isinstance(cell, datetime) else "day"])
    else:
        sheet.write_number(r, c, cell, styles.get("number" if round(cell, 3) == cell else "rounded"))


def _width(cell: Any, is_rounded: bool) -> int:
    if isinstance(cell, datetime):
        return 16
    return len(brief(cell) if is_rounded and isinstance(cell, float) else str(cell))


def _set_up_printing(sheet: Any, page: Page) -> None:
    sheet.set_landscape()
    sheet.set_paper(_A4)
    sheet.fit_to_pages(1, 0)
    sheet.repeat_rows(0)
    sheet.set_margins(0.4, 0.4, 0.75, 0.6)
    sheet.set_header(f'&L&"-,Bold"&14 {printable(page.title)[:100].replace("&", "&&")}' if page.title else "&L&A")
    sheet.set_footer("&Lprinted &D &T&Rpage &P of &N")
    if page.title:
        sheet.set_default_row(22)
