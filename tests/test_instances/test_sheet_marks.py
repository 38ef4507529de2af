"""Plain cells are left out before a sheet's XML is parsed, which must change no mark."""

import random
import re
from unittest import mock

from hypothesis import given
from openpyxl.utils import get_column_letter

from instances.tables.sheet_marks import SheetMarks
from tests.strategies import seeds

CONTENTS = ["<v>1</v>"] * 4 + ["<is><t>x</t></is>", "<f>A1</f><v>0</v>", ""]


def random_sheet(rng):
    def cell(row, column):
        place = f' r="{get_column_letter(column)}{row}"' if rng.random() < 0.8 else ""
        style = rng.choice(["", ' s="0"', ' s="1"', ' s="12"', ' s="2" t="s"'])
        return f"<c{place}{style}>{rng.choice(CONTENTS)}</c>"

    rows = (
        f'<row r="{row}" hidden="{rng.choice("001")}">' + "".join(cell(row, 2 * k + 1) for k in range(15)) + "</row>"
        for row in range(1, 9)
    )
    return f'<worksheet xmlns="urn:sheet"><sheetData>{"".join(rows)}</sheetData></worksheet>'.encode()


@given(seeds)
def test_leaving_plain_cells_out_changes_no_mark(seed):
    rng = random.Random(seed)
    xml = random_sheet(rng)
    wanted = rng.choice([[], ["1"], ["0", "2"], ["12", "2"]])
    assert SheetMarks(wanted)._plain_cells().search(xml)
    quick = SheetMarks(wanted).read(xml)
    with mock.patch.object(SheetMarks, "_plain_cells", lambda _: re.compile(b"nothing")):
        assert SheetMarks(wanted).read(xml) == quick
