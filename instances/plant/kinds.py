"""Which table is which: by its name, or failing that by its columns."""

from collections.abc import Collection

from instances.errors import InputError, quote_some
from instances.plant import layouts
from instances.plant.names import spelling_key
from instances.plant.schemas import SCHEMAS, TASKS, TELLTALES
from instances.tables import book, vocabulary
from instances.tables.headings import ALSO, GUESS
from instances.tables.schema import Schema
from instances.tables.sheets import HEADER_DEPTH, Sheet
from instances.text.numerals import is_number
from instances.text.source import Source

Kinds = dict[str, list[Sheet]]

TEMPLATE = "`mlps convert example:satellite plant.xlsx` writes a workbook to fill in."
_WORK = ("operations", "routings")
_ESSENTIAL = (*_WORK, "orders", "bom", "machines", "downtime", "settings", "shifts", "holidays")
"""There is one of each at most, and one that has such a name but not its columns is an error."""
_SURE, _LIKELY, _UNFIT = range(3)


def sheets_by_kind(source: Source) -> Kinds:
    if "kinds" not in source.cache:
        sheets = [s for s in book.sheets_of(source) if not (book.is_asked_out(s, source) or s.is_empty)]
        source.cache["kinds"] = _with_work_told_apart(_sorted_out(sheets), sheets, source.options.format)
    return source.cache["kinds"]


def _sorted_out(sheets: list[Sheet]) -> Kinds:
    if len(sheets) == 1 and (_is_work(sheets[0]) or layouts.fitting(sheets[0])):
        return {"operations": sheets}
    claims = [(*claim, sheet) for sheet in sheets if (claim := _claim(sheet))] if len(sheets) > 1 else []
    has_work = any(kind in _WORK and strength != _UNFIT for strength, kind, _ in claims)
    sure = {sheet for strength, _, sheet in claims if strength == _SURE}
    if not has_work and (found := _in_another_layout(sheets, sure)):
        claims = [(_SURE, "operations", found), *(c for c in claims if c[2] not in (found, *found.parts))]
    kinds, strengths = Kinds(), dict[str, int]()
    for strength, kind, sheet in sorted(claims, key=lambda claim: claim[0]):
        if strength == _UNFIT and kind in _WORK and any(work in kinds for work in _WORK):
            continue  # such as a list of the kinds of operation, beside the routings
        if kind not in _ESSENTIAL or kind not in kinds:
            kinds.setdefault(kind, []).append(sheet)
            strengths.setdefault(kind, strength)
        elif strength == strengths[kind]:
            raise InputError(
                f"{kinds[kind][0].place} and {sheet.place} both look like the {kind} table. "
                "Leave one out with --ignore."
            )
    return kinds


def _claim(sheet: Sheet) -> tuple[int, str] | None:
    titles = {kind: left for kind, left in book.titles_in(sheet.name).items() if kind in SCHEMAS}
    named = [kind for kind, left in titles.items() if left == min(titles.values())]
    exact = [kind for kind in named if not titles[kind]]
    if kind := next((kind for kind in exact if _fits(kind, sheet)), None):
        return _SURE, kind
    if {*_WORK, "jobs", "orders"} & set(exact) and _is_work(sheet, GUESS):
        return _SURE if set(_WORK) & set(exact) else _LIKELY, "operations"
    if "orders" in named and not _fits("orders", sheet) and _fits("jobs", sheet):
        return _LIKELY, "jobs"
    if is_schedule(sheet) and not exact:
        return None
    if kind := _by_name(named, sheet) or _work_by_columns(sheet) or _by_columns(named, sheet):
        return _LIKELY, kind
    return next(((_UNFIT, kind) for kind in exact if kind in _ESSENTIAL), None)


def _by_name(named: list[str], sheet: Sheet) -> str | None:
    """A table of one needed column fits too easily, so its name must end in its kind, as "plant_machines" does."""
    words = [
        word for word in vocabulary.split(sheet.name) if not (word.isdecimal() or word in vocabulary.words("lists"))
    ]
    endings = {kind for k in (1, 2) for kind, left in book.titles_in(" ".join(words[-k:])).items() if not left}
    ending = (kind for kind in named if len(SCHEMAS[kind].required) > 1 or kind in endings)
    return next((k for k in ending if _fits(k, sheet) and (k in _WORK or not _is_work(sheet, ALSO))), None)


def _by_columns(named: list[str], sheet: Sheet) -> str | None:
    """Purchase orders are never taken for the orders to be made."""
    told = (kind for kind, schema in TELLTALES.items() if schema.fits(sheet, ALSO) and _fits(kind, sheet))
    return next(
        (kind for kind in told if not (kind in ("orders", "jobs") and {"receipts", "stock"} & set(named))), None
    )


def _fits(kind: str, sheet: Sheet) -> bool:
    if kind in ("jobs", "items", "orders") and (_is_work(sheet, GUESS) or layouts.fitting(sheet)):
        return False
    return SCHEMAS[kind].fits(sheet) or (kind == "changeovers" and layouts.matrix_top(sheet) is not None)


def _is_work(sheet: Sheet, worst: float = GUESS + 1) -> bool:
    return SCHEMAS["operations"].fits(sheet, worst) or TASKS.fits(sheet, worst)


def _work_by_columns(sheet: Sheet) -> str | None:
    if SCHEMAS["changeovers"].fits(sheet, ALSO):
        return None
    if Schema(("item", "machine", "run")).fits(sheet, ALSO) and not Schema(("duration",)).fits(sheet, ALSO):
        return "routings"
    return "operations" if _is_work(sheet, GUESS) else None


def _in_another_layout(sheets: list[Sheet], taken: set[Sheet]) -> Sheet | None:
    others = (sheet for sheet in sheets if sheet not in taken and (layouts.fitting(sheet) or _is_work(sheet)))
    return layouts.from_two_matrices(sheets) or next(others, None)


def is_schedule(sheet: Sheet) -> bool:
    """As one saved beside the instance is."""
    return Schema(("job", "start|start date", "end|end date|machine")).fits(sheet, ALSO) and not _is_work(sheet, GUESS)


def _with_work_told_apart(kinds: Kinds, sheets: list[Sheet], wanted: str | None) -> Kinds:
    """A table of steps is the routings if the orders ask for its items, and else the operations."""
    present = [kind for kind in _WORK if kind in kinds]
    if len(present) == 2 and "orders" in kinds and wanted is None:
        raise InputError(
            f"there are both operations ({kinds['operations'][0].place}) and orders with routings. "
            "Say which count with --format table or --format erp."
        )
    if len(present) == 2:
        return {kind: own for kind, own in kinds.items() if kind != ("operations" if wanted == "erp" else "routings")}
    if present:
        (sheet,) = kinds.pop(present[0])
        others = {own for kind in ("orders", "jobs", "bom") for own in kinds.get(kind, ())}
        others |= {own for own in sheets if next(iter(book.titles_in(own.name)), "") == "orders"} - {sheet}
        is_routings = wanted == "erp" if wanted else _is_routings(sheet, kinds, others, by_name=present == ["routings"])
        kinds["routings" if is_routings else "operations"] = [sheet]
    return kinds


def _is_routings(sheet: Sheet, kinds: Kinds, others: set[Sheet], *, by_name: bool) -> bool:
    if not others:
        return False
    columns, items = SCHEMAS["operations"].header_of(sheet)[1], _names(sheet, "routed item") or _names(sheet, "job")
    ordered = {name for own in kinds.get("orders", ()) for name in _names(own, "item")}
    orders = {name for own in others for name in _names(own, "order line")}
    if not orders.isdisjoint(_names(sheet, "order line") or _names(sheet, "job")):
        return by_name and not ordered.isdisjoint(items) and not Schema(("order",)).fits(sheet, ALSO)
    if not {"parent", "quantity"}.isdisjoint(columns) and "orders" not in kinds:
        return False
    is_joined = any(not _names(own, "listed job").isdisjoint(items) for own in kinds.get("jobs", ()))
    mentioned = (own for own in others if not (is_joined and own in kinds["jobs"]))
    return (by_name and not is_joined) or any(mentions(own, items) for own in mentioned)


def mentions(sheet: Sheet, names: Collection[str]) -> bool:
    """Whether it has any of these names. One that is a number counts only in a column of items."""
    if not _names(sheet, "stocked item").isdisjoint(names) or not _names(sheet, "component").isdisjoint(names):
        return True
    texts = (cell for row in sheet.rows[1:1000] for cell in row if isinstance(cell, str) and not is_number(cell))
    return any(spelling_key(cell) in names for cell in texts)


def _names(sheet: Sheet, column: str) -> set[str]:
    top, found = Schema((column,), ("machine", "quantity", "duration", "run")).header_of(sheet)
    place = found[column].place if column in found else None
    cells = {row[place] for row in sheet.rows[top + 1 :] if place is not None and place < len(row)}
    return {spelling_key(cell) for cell in map(str, cells)} - {""}


def foreign(sheets: list[Sheet]) -> InputError:
    """For a source without a table of steps: what was found, and what is needed."""
    found = []
    for sheet in [sheet for sheet in sheets if not sheet.is_empty][:5]:
        top, columns = SCHEMAS["operations"]._replace(optional=()).header_of(sheet)
        header = sheet.rows[top] if columns else max(sheet.rows[:HEADER_DEPTH], key=lambda r: len(r) - r.count(""))
        lacks = [names.partition("|")[0] for names in SCHEMAS["operations"].missing(columns)]
        hint = f" but no column {' or '.join(f'{chr(34)}{name}{chr(34)}' for name in lacks)}" * (0 < len(lacks) < 3)
        found.append(f"{sheet.title} with the columns {quote_some((c for c in header if c != ''), 12)}{hint}")
    return InputError(
        f"found {'; '.join(found) or 'no table'}{'; ...' * (len(sheets) > 5)}. Needed is a table with the columns job, "
        f"machine and duration, or orders (item, quantity) with routings (item, work centre, run). {TEMPLATE}"
    )


def has_kind(sheet: Sheet) -> bool:
    return _claim(sheet) is not None
