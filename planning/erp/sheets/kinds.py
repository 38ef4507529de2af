"""Find which table is which: by its name, or failing that by its columns."""

from collections.abc import Collection

from instances.errors import InputError, located, quote_some
from instances.formats.keys import TEMPLATE
from instances.tables import book, vocabulary
from instances.tables.headings import ALSO, GUESS
from instances.tables.mapping import REMEDY, mapping_of
from instances.tables.schema import Schema
from instances.tables.sheets import HEADER_DEPTH, Sheet
from instances.text.import_report import HARMLESS
from instances.text.numerals import is_number
from instances.text.source import Source, once_per_source
from planning.erp.sheets import layouts, mapped
from planning.erp.sheets.names import spelling_key
from planning.erp.sheets.schemas import SCHEMAS, SPEEDS, TASKS, TELLTALES, WORKLOADS

Kinds = dict[str, list[Sheet]]

_WORK = ("operations", "routings")
_ESSENTIAL = (*_WORK, "orders", "bom", "machines", "downtime", "settings", "shifts", "holidays")
"""There is one of each at most, and one that has such a name but not its columns is an error."""
_MAPPED, _SURE, _LIKELY, _UNFIT = range(4)
"""The strengths of a claim, the strongest first."""
_Claim = tuple[int, str, Sheet]
"""A strength, and the kind that a sheet claims with it."""


@once_per_source
def sheets_by_kind(source: Source) -> Kinds:
    """Apply the source's mapping, and sort its sheets by their kinds."""
    mapping = mapping_of(source)
    with located(mapping.place):
        maps = mapped.maps_by_sheet(mapping, book.sheets_of(source)) if mapping.place else {}
        for sheet, (key, table) in maps.items():
            mapped.prepare(sheet, key, table)
            sheet.is_confirmed = not mapping.guesses
    for line in mapping.guesses if maps else ():
        source.log.assume(f"{mapping.place}, line {line}: this is still a GUESS. Check it, and delete that comment.")
    sheets = [s for s in book.sheets_of(source) if not (book.is_asked_out(s, source) or s.is_empty)]
    sheets = [sheet for sheet in sheets if sheet.kind != HARMLESS]
    kinds = _with_work_told_apart(_sorted_out(sheets), sheets, source.options.format)
    with located(mapping.place):
        for kind, sheet in ((kind, s) for kind, same in kinds.items() for s in same if s in maps and not s.kind):
            mapped.name_columns(sheet, *maps[sheet], kind)
    return kinds


def _sorted_out(sheets: list[Sheet]) -> Kinds:
    """Give each sheet the kind that it claims. Of an essential kind, only the strongest claim counts."""
    if len(sheets) == 1 and (sheets[0].kind in _WORK or _is_work(sheets[0]) or layouts.fitting(sheets[0])):
        return {"operations": sheets}
    kinds: Kinds = {}
    strengths: dict[str, int] = {}
    for strength, kind, sheet in sorted(_claims(sheets), key=lambda claim: claim[0]):
        if kind in _WORK and any(strengths.get(work, strength) < strength for work in _WORK):
            continue  # such as a time sheet, or a list of the kinds of operation, beside the routings
        if kind not in _ESSENTIAL or kind not in kinds:
            kinds.setdefault(kind, []).append(sheet)
            strengths.setdefault(kind, strength)
        elif strength == strengths[kind]:
            raise InputError(
                f"{kinds[kind][0].place} and {sheet.place} both look like the {kind} table. "
                f"Leave one out with --ignore. {REMEDY}"
            )
    return kinds


def _claims(sheets: list[Sheet]) -> list[_Claim]:
    """List all claims. A table of steps that is joined from several, or in another layout, replaces its parts."""
    shared = set.intersection(*(set(vocabulary.split(sheet.name)) for sheet in sheets)) if sheets else set()
    claims = [(*claim, sheet) for sheet in sheets if (claim := claim_of(sheet, shared))] if len(sheets) > 1 else []
    has_work = any(kind in _WORK and strength != _UNFIT for strength, kind, _ in claims)
    sure = {sheet for strength, _, sheet in claims if strength <= _SURE}
    steps = layouts.with_options(sheets)
    if not (steps or has_work):
        steps = _in_another_layout(sheets, sure)
    if not steps:
        return claims
    others = [(strength, kind, sheet) for strength, kind, sheet in claims if sheet not in (steps, *steps.parts)]
    return [(_MAPPED, steps.kind if steps.kind in _WORK else "operations", steps), *others]


def claim_of(sheet: Sheet, shared: Collection[str] = ()) -> tuple[int, str] | None:
    """Give the strength and the kind of a sheet's claim. `shared` are the words that all tables' names have."""
    if sheet.kind:
        return (_MAPPED, sheet.kind) if sheet.kind in SCHEMAS else None
    named, is_exact = named_kinds(sheet, shared)
    if kind := next((kind for kind in named if _fits(kind, sheet)), None):
        return _SURE if is_exact else _LIKELY, kind
    if {*_WORK, "jobs", "orders"} & set(named) and _is_work(sheet, GUESS):
        return _SURE if is_exact and set(_WORK) & set(named) else _LIKELY, "operations"
    if "orders" in named and _fits("jobs", sheet):
        return _LIKELY, "jobs"
    if is_schedule(sheet) and not named:
        return None
    if kind := _work_by_columns(sheet) or _by_columns(sheet):
        return _LIKELY, kind
    return next(((_UNFIT, kind) for kind in named if kind in _ESSENTIAL and is_exact), None)


def named_kinds(sheet: Sheet, shared: Collection[str] = ()) -> tuple[list[str], bool]:
    """List the kinds that a sheet's name gives, and tell whether it says no more.

    "Open orders" are orders, but "safety stock" is none.
    """
    if sheet.kind:
        return ([sheet.kind] if sheet.kind in SCHEMAS else []), True
    titles = {kind: left for kind, left in book.titles_in(sheet.name).items() if kind in SCHEMAS}
    fewest = min(map(len, titles.values()), default=0)
    spare = {word.removesuffix("s") for word in (*vocabulary.words("lists"), *shared)}
    named = [
        kind
        for kind, left in titles.items()
        if len(left) == fewest and (kind == "changeovers" or all(word in spare or word.isdecimal() for word in left))
    ]
    return named, not fewest


def _by_columns(sheet: Sheet) -> str | None:
    """Tell a sheet's kind by its columns. Purchase orders are never taken for the orders to be made."""
    is_supply = next(iter(book.titles_in(sheet.name)), "") in ("receipts", "stock")
    told = (kind for kind, schema in TELLTALES.items() if schema.fits(sheet, ALSO) and _fits(kind, sheet))
    return next((kind for kind in told if not (is_supply and kind in ("orders", "jobs"))), None)


def _fits(kind: str, sheet: Sheet) -> bool:
    if kind in ("jobs", "items", "orders") and (_is_work(sheet, GUESS) or layouts.fitting(sheet)):
        return False
    return SCHEMAS[kind].fits(sheet) or (kind in ("changeovers", "transport") and layouts.matrix_top(sheet) is not None)


def _is_work(sheet: Sheet, worst: float = GUESS + 1) -> bool:
    return SCHEMAS["operations"].fits(sheet, worst) or TASKS.fits(sheet, worst)


def _work_by_columns(sheet: Sheet) -> str | None:
    if SCHEMAS["changeovers"].fits(sheet, ALSO):
        return None
    if Schema(("item", "machine", "run")).fits(sheet, ALSO) and not Schema(("duration",)).fits(sheet, ALSO):
        return "routings"
    return "operations" if _is_work(sheet, GUESS) else None


def _in_another_layout(sheets: list[Sheet], taken: set[Sheet]) -> Sheet | None:
    """Find or put together a table of steps that the usual names and headings do not reveal."""
    others = (sheet for sheet in sheets if sheet not in taken and (layouts.fitting(sheet) or _is_work(sheet)))
    derived = filter(None, (layouts.with_jobs_from_steps(sheet) for sheet in sheets if sheet not in taken))
    workloads = (sheet for sheet in sheets if WORKLOADS.fits(sheet, GUESS) and any(map(SPEEDS.fits, sheets)))
    return layouts.from_two_matrices(sheets) or next(others, None) or next(derived, None) or next(workloads, None)


def is_schedule(sheet: Sheet) -> bool:
    """Tell whether a sheet is a schedule, such as one saved beside the instance."""
    return Schema(("job", "start|start date", "end|end date|machine")).fits(sheet, ALSO) and not _is_work(sheet, GUESS)


def _with_work_told_apart(kinds: Kinds, sheets: list[Sheet], wanted: str | None) -> Kinds:
    """Take a table of steps as the routings if the orders ask for its items, and else as the operations."""
    present = [kind for kind in _WORK if kind in kinds]
    if len(present) == 2 and "orders" in kinds and wanted is None:
        raise InputError(
            f"there are both operations ({kinds['operations'][0].place}) and orders with routings. "
            f"Say which count with --format table or --format erp. {REMEDY}"
        )
    if len(present) == 2:
        unwanted = "operations" if wanted == "erp" else "routings"
        return {kind: of_kind for kind, of_kind in kinds.items() if kind != unwanted}
    if present:
        (sheet,) = kinds.pop(present[0])
        others = {other for kind in ("orders", "jobs", "bom") for other in kinds.get(kind, ())}
        others |= {other for other in sheets if "orders" in named_kinds(other)[0]} - {sheet}
        is_routings = wanted == "erp" if wanted else _is_routings(sheet, kinds, others, by_name=present == ["routings"])
        kinds["routings" if is_routings else "operations"] = [sheet]
    return kinds


def _is_routings(sheet: Sheet, kinds: Kinds, others: set[Sheet], *, by_name: bool) -> bool:
    """Tell whether a table of steps is about items, given the `others`, which are the orders, jobs and bills."""
    if not others or sheet.kind in _WORK:
        return bool(others) and sheet.kind == "routings"
    _, columns = SCHEMAS["operations"].header_of(sheet)
    items = _names(sheet, "routed item") or _names(sheet, "job")
    ordered = _all_names(kinds.get("orders", ()), "item")
    orders = _all_names(others, "order line")
    if not orders.isdisjoint(_names(sheet, "order line") or _names(sheet, "job")):
        return by_name and not ordered.isdisjoint(items) and not Schema(("order",)).fits(sheet, ALSO)
    if not {"parent", "quantity"}.isdisjoint(columns) and "orders" not in kinds:
        return False
    if not by_name and "duration" in columns and not Schema(("item",)).fits(sheet, ALSO):
        return False
    return _are_items(items, kinds, others, by_name=by_name)


def _are_items(names: set[str], kinds: Kinds, others: set[Sheet], *, by_name: bool) -> bool:
    """Tell whether the steps' owners are items, by their table's name or by how the other tables use them."""
    is_joined = any(not _names(jobs, "listed job").isdisjoint(names) for jobs in kinds.get("jobs", ()))
    boms = kinds.get("bom", [])
    asking = (other for other in others if other not in boms and not (is_joined and other in kinds["jobs"]))
    has_parts = any(not _names(bom, "component").isdisjoint(names) for bom in boms)
    return (by_name and not is_joined) or has_parts or any(mentions(other, names) for other in asking)


def _all_names(sheets: Collection[Sheet], column: str) -> set[str]:
    return {name for sheet in sheets for name in _names(sheet, column)}


def mentions(sheet: Sheet, names: Collection[str]) -> bool:
    """Tell whether a sheet has any of these names. One that is a number counts only in a column of items."""
    if not _names(sheet, "stocked item").isdisjoint(names) or not _names(sheet, "component").isdisjoint(names):
        return True
    texts = (cell for row in sheet.rows[1:1000] for cell in row if isinstance(cell, str) and not is_number(cell))
    return any(spelling_key(cell) in names for cell in texts)


def _names(sheet: Sheet, column: str) -> set[str]:
    """Collect the spelling keys of a column's cells, if the sheet has that column."""
    top, columns = Schema((column,), ("machine", "quantity", "duration", "run")).header_of(sheet)
    place = columns[column].place if column in columns else None
    cells = {row[place] for row in sheet.rows[top + 1 :] if place is not None and place < len(row)}
    return {spelling_key(cell) for cell in map(str, cells)} - {""}


def foreign(sheets: list[Sheet]) -> InputError:
    """Make the error for a source without a table of steps, which says what was found and what is needed."""
    described = []
    for sheet in [sheet for sheet in sheets if not sheet.is_empty][:5]:
        top, columns = SCHEMAS["operations"].header_of(sheet)
        header = sheet.rows[top] if columns else max(sheet.rows[:HEADER_DEPTH], key=lambda r: len(r) - r.count(""))
        lacks = [names.partition("|")[0] for names in SCHEMAS["operations"].missing(columns)]
        quoted = " or ".join(f'"{name}"' for name in lacks)
        hint = f" but no column {quoted}" if 0 < len(lacks) < 3 else ""
        described.append(f"{sheet.title} with the columns {quote_some((c for c in header if c != ''), 12)}{hint}")
    more = "; ..." if len(sheets) > 5 else ""
    return InputError(
        f"found {'; '.join(described) or 'no table'}{more}. Needed is a table with the columns job, "
        f"machine and duration, or orders (item, quantity) with routings (item, work centre, run). {REMEDY} {TEMPLATE}"
    )
