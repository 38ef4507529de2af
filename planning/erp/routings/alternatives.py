"""Rows that repeat a step are its alternatives, unless another column tells them apart."""

from collections import Counter

from instances.errors import quote
from instances.tables import content, vocabulary
from instances.tables.headings import heading_of, is_harmless
from instances.tables.row import Row
from instances.tables.table import Table
from planning.erp.sheets.step_order import Owners

Repeats = dict[tuple[str, float], list[Row]]
"""The rows of each step that has several, by its owner and number."""


def check_alternatives(table: Table, owners: Owners, repeats: Repeats) -> None:
    """Say that repeated steps were taken as alternatives, or refuse them if a column tells them apart."""
    (owner, _), (first, second, *_) = next(iter(repeats.items()))
    example = f"rows {first.number_in_sheet} and {second.number_in_sheet} of {quote(owner)}"
    for place in (place for place in table.free() if _tells_apart(table, place, owners, repeats)):
        heading = quote(table.header[place])
        raise table.refuse(
            f"{example} repeat a step, but column {heading} tells such rows apart. If it names the job's assemblies, "
            'make each a job, with its "parent". If it names separate items, or versions, head it "item" or "version". '
            f"If one of the rows will do, use --ignore {heading}."
        )
    for rows in repeats.values():
        _check_one_is_in_force(rows)
    table.assume_of_all(
        f"rows that repeat a step were taken as alternatives, of which one is done: {example}, for instance."
    )


def _check_one_is_in_force(rows: list[Row]) -> None:
    """Refuse rows of one step and machine that are valid from different dates."""
    dated = {(row.cell("machine"), row.cell("valid from")) for row in rows}
    if len(dated) > len({row.cell("machine") for row in rows}):
        rows[-1].fault("valid from", 'another row of this step is in force too. Give the older a date "valid to".')


def _tells_apart(table: Table, place: int, owners: Owners, repeats: Repeats) -> bool:
    """Tell whether a column parts an owner's rows into routings of their own, which a cost or a row's id does not."""
    heading = heading_of(table.header[place])
    cells = dict(zip(table.rows, map(str, table.cells(place)), strict=True))
    words = {word.removesuffix("s") for word in heading.words}
    core = [word for word in heading.core if word not in vocabulary.words("ids")]
    is_selector = not vocabulary.words("selectors").isdisjoint(core[-1:])
    if words & vocabulary.words("choices") or (is_harmless(heading) and not is_selector):
        return False
    if any((content.value_of(cell) or 0) % 1 for cell in table.sample(place)) and not is_selector:
        return False
    if not any(len({cells[row] for row in rows} - {""}) > 1 for rows in repeats.values()):
        return False
    is_shared, parts_them = _spread([cells[row] for row in table.rows], owners, repeats)
    is_key = is_selector or bool(words & {"sequence", "assembly"})
    is_text = not content.mostly(table.sample(place), "number")
    return (is_key and (is_shared or parts_them)) or (parts_them and (is_shared or is_text))


def _spread(cells: list[str], owners: Owners, repeats: Repeats) -> tuple[bool, bool]:
    """Tell two things of a column's values, among the owners that repeat a step.

    The first is whether some owner's rows share a value. The second is whether no owner has more values than its most
    repeated step has rows.
    """
    values = Counter(owner for owner, _ in set(zip(owners, cells, strict=True)))
    counts = Counter(owners)
    most = {owner: len(rows) for (owner, _), rows in sorted(repeats.items(), key=lambda pair: len(pair[1]))}
    return any(values[owner] < counts[owner] for owner in most), all(values[owner] <= most[owner] for owner in most)
