"""Which table is which: by its name, or failing that by its columns."""

from instances.errors import InputError, quote_some
from instances.plant import layouts
from instances.plant.schemas import SCHEMAS, TASKS, TELLTALES
from instances.tables import book
from instances.tables.headings import ALSO, GUESS
from instances.tables.schema import Schema
from instances.tables.sheets import HEADER_DEPTH, Sheet
from instances.tables.vocabulary import plain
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
        source.cache["kinds"] = _with_work_told_apart(_sorted_out(sheets), source.options.format)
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
    titles = book.titles_in(sheet.name)
    exact = [kind for kind, left in titles.items() if not left and kind in SCHEMAS]
    if kind := next((kind for kind in exact if _fits(kind, sheet)), None):
        return _SURE, kind
    if {"operations", "routings", "jobs", "orders"} & set(exact) and _is_work(sheet, GUESS):
        return _SURE if set(_WORK) & set(exact) else _LIKELY, "operations"
    if "orders" in exact and SCHEMAS["jobs"].fits(sheet):
        return _LIKELY, "jobs"
    if is_schedule(sheet) and not exact:
        return None
    named = (kind for kind in titles if kind in SCHEMAS and (kind in _WORK or not _is_work(sheet, ALSO)))
    told = (kind for kind, schema in TELLTALES.items() if schema.fits(sheet, ALSO) and _fits(kind, sheet))
    kind = next((kind for kind in named if _fits(kind, sheet) and len(SCHEMAS[kind].required) > 1), None)
    if kind := kind or _work_by_columns(sheet) or next(told, None) or _by_name_alone(titles, sheet):
        return _LIKELY, kind
    return next(((_UNFIT, kind) for kind in exact if kind in _ESSENTIAL), None)


def _fits(kind: str, sheet: Sheet) -> bool:
    if kind in ("jobs", "items", "orders") and _is_work(sheet, GUESS):
        return False
    return SCHEMAS[kind].fits(sheet) or (kind == "changeovers" and layouts.matrix_top(sheet) is not None)


def _by_name_alone(titles: dict[str, int], sheet: Sheet) -> str | None:
    """A table that needs one column fits too easily, so its name must end in its kind, as "plant_machines" does."""
    last = book.titles_in(" ".join(sheet.name.replace("_", " ").replace("-", " ").split()[-2:]))
    return next((kind for kind in titles if kind in last and kind in SCHEMAS and _fits(kind, sheet)), None)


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


def _with_work_told_apart(kinds: Kinds, wanted: str | None) -> Kinds:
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
        is_routings = wanted == "erp" if wanted else _is_routings(sheet, kinds, by_name=present == ["routings"])
        kinds["routings" if is_routings else "operations"] = [sheet]
    return kinds


def _is_routings(sheet: Sheet, kinds: Kinds, *, by_name: bool) -> bool:
    if "orders" not in kinds:
        is_per_unit = "quantity" not in (found := SCHEMAS["operations"].header_of(sheet)[1])
        lacks_orders = "jobs" in kinds and "run" in found and not _shared(sheet, "job", kinds["jobs"][0], "job")
        return by_name and is_per_unit and ("bom" in kinds or lacks_orders)
    orders = kinds["orders"][0]
    if _shared(sheet, "order", orders, "order") or _shared(sheet, "job", orders, "order"):
        return by_name and bool(_shared(sheet, "item", orders, "item")) and not Schema(("order",)).fits(sheet, ALSO)
    bom = kinds.get("bom", [orders])[0]
    return by_name or bool(
        _shared(sheet, "routed item", orders, "item") or _shared(sheet, "routed item", bom, "component")
    )


def _shared(one: Sheet, column: str, other: Sheet, other_column: str) -> set[str]:
    return _names(one, column) & _names(other, other_column)


def _names(sheet: Sheet, column: str) -> set[str]:
    top, found = Schema((column,), ("machine", "quantity", "duration", "run")).header_of(sheet)
    place = found[column].place if column in found else None
    cells = {row[place] for row in sheet.rows[top + 1 :] if place is not None and place < len(row)}
    return {plain(cell) for cell in map(str, cells)} - {""}


def foreign(sheets: list[Sheet]) -> InputError:
    """For a source without a table of steps: what was found, and what is needed."""
    found = []
    for sheet in [sheet for sheet in sheets if not sheet.is_empty][:5]:
        top, columns = SCHEMAS["operations"].header_of(sheet)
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
