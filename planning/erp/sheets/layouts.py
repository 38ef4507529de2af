"""Recognise tables with several steps on a row: a column for each machine, numbered pairs of columns, or lists."""

import re
from collections.abc import Sequence
from dataclasses import replace
from itertools import chain, product, zip_longest
from typing import Any, NamedTuple

from more_itertools import map_reduce

from instances.errors import InputError, quote, quote_some
from instances.tables import book, content, vocabulary
from instances.tables.cells import are_numbered, split_list
from instances.tables.headings import ALSO, SLOT, Mapped, heading_of, is_harmless, is_known, rank
from instances.tables.schema import Schema
from instances.tables.sheets import HEADER_DEPTH, Sheet
from planning.erp.sheets.schemas import JOB_COLUMNS, SCHEMAS

_BY_JOB = Schema(("job",), (*JOB_COLUMNS, "step", "order", "item", "family"))
_ROUTES = Schema(("job", "route", "duration"), _BY_JOB.optional)
_JOB_AND_STEP = re.compile(r"O_?(?:(\d)\d|(\d+)[_,-]\d+)")
_TIME_WORDS = re.compile(
    r"[(\[].*|(?<![^\W_])(processing|proc|time|duration|on|at|in|hours|hrs|minutes|mins?)(?![^\W_])", re.I
)


class SheetLayout(NamedTuple):
    """A layout says where the header is, and where a row has its machines and times."""

    sheet: Sheet
    schema: Schema
    top: int
    slots: list[tuple[str | int, int]]
    """For each step on a row: its machine's name or the place of that, and the place of its time. Lists have none."""


def fitting(sheet: Sheet) -> SheetLayout | None:
    """Find the layout of a sheet that has several steps on a row, or None if it is no such sheet."""
    if _ROUTES.fits(sheet) and not Schema(("machine",)).fits(sheet, ALSO) and _lists_routes(sheet):
        return SheetLayout(sheet, _ROUTES, _ROUTES.header_of(sheet)[0], [])
    for top, header in enumerate(sheet.rows[:HEADER_DEPTH]):
        if Mapped in map(type, header) and (mapped := _mapped_slots(header)):
            return SheetLayout(sheet, _BY_JOB, top, mapped)
        if len(header) < 3 or len(header) > 1000:
            continue
        if _is_transposed(header):
            return _transposed(sheet, top)
        cornered = _with_corner(sheet, top)
        if "job" in _BY_JOB.locate(cornered.rows[top]) and (slots := _pairs(header) or _machine_columns(cornered, top)):
            return SheetLayout(cornered, _BY_JOB, top, slots)
        if sum(is_known(heading_of(cell)) for cell in header if isinstance(cell, str) and cell) > 2:
            break  # this is the header, and what follows are rows
    return None


def _lists_routes(sheet: Sheet) -> bool:
    """Tell whether some row lists several machines and times, as a routing's id beside one time does not."""
    top, columns = _ROUTES.header_of(sheet)
    places = [columns[column].place for column in ("route", "duration")]
    rows = (row for row in sheet.rows[top + 1 :] if len(row) > max(places))
    return columns["route"].rank < 0 or any(
        all(split_list(str(row[at]), arrows=True)[1:] for at in places) for row in rows
    )


def _transposed(sheet: Sheet, top: int) -> SheetLayout:
    """Swap the rows and columns of a matrix that has a column for each job."""
    turned = [list(column) for column in zip_longest(*filter(any, sheet.rows[top:]), fillvalue="")]
    turned[0][0] = "job"
    slots: list[tuple[str | int, int]] = [(str(cell), k) for k, cell in enumerate(turned[0]) if k and cell != ""]
    turned_sheet = replace(sheet, rows=turned, place=f"{sheet.place} (with rows and columns swapped)")
    return SheetLayout(turned_sheet, _BY_JOB, 0, _without_totals(slots))


def _mapped_slots(header: Sequence[Any]) -> list[tuple[str | int, int]]:
    """List the slots that a mapping has named."""
    headings = list(map(heading_of, header))
    named = [(heading.words, place) for place, heading in enumerate(headings) if heading.meaning == SLOT]
    numbered = [" ".join(heading.words) if heading.meaning == SLOT else "" for heading in headings]
    on_machines = [(_machine_in(header[at]) or str(header[at]), at) for words, at in named if words[1] == "on"]
    return [*_pairs(numbered), *on_machines]


def _machine_in(heading: Any) -> str:
    """Strip a heading of its words for time, which leaves the machine's name."""
    return _TIME_WORDS.sub("", str(heading)[:100]).strip(" _-")


def _is_transposed(header: Sequence[Any]) -> bool:
    jobs = [vocabulary.split(cell) for cell in header[1:] if cell != "" and not _is_total(cell)]
    is_jobs = len(jobs) > 1 and all(job[:1] in (("j",), ("job",)) and len(job) == 2 for job in jobs)
    return is_jobs and (header[0] == "" or "machine" in vocabulary.split(header[0]))


def _with_corner(sheet: Sheet, top: int) -> Sheet:
    """Head a matrix's first column "job", as its corner is often blank, or names both its sides."""
    header = sheet.rows[top]
    words = vocabulary.split(header[0])
    if not (header[0] == "" or (words[:1] in (("job",), ("jobs",)) and words[1:2] in (("machine",), ("machines",)))):
        return sheet
    if "job" in _BY_JOB.locate(header[1:]):
        return sheet
    return replace(sheet, rows=[*sheet.rows[:top], ["job", *header[1:]], *sheet.rows[top + 1 :]])


def _pairs(header: Sequence[Any]) -> list[tuple[str | int, int]]:
    """Find numbered pairs of columns, such as "Machine 1" and "Time 1", or "op2_machine" and "op2_duration"."""
    by_column: dict[str, dict[int, int]] = {"machine": {}, "duration": {}}
    for place, cell in enumerate(header):
        text = str(cell)[:100]
        numbers = re.findall(r"\d{1,6}", text)
        if len(numbers) == 1:
            rest = heading_of(re.sub(r"(?i)(?:(?<![a-z])(?:operation|op|step|task|stage|o))?[ _]?\d+", " ", text))
            for column, places in by_column.items():
                if rank(rest, column) is not None and places.setdefault(int(numbers[0]), place) != place:
                    return []
    machines, times = by_column.values()
    return [(machines[k], times[k]) for k in sorted(machines)] if set(machines) == set(times) else []


def _machine_columns(sheet: Sheet, top: int) -> list[tuple[str | int, int]]:
    """Find a column of times for each machine, if most of their headings sound like machines."""
    if Schema(("machine",)).locate(sheet.rows[top]):
        return []
    slots = _without_totals(_time_columns(sheet, top))
    names = [str(name) for name, _ in slots]
    numbered = [name for name in names if re.search(r"\d$", name) and _may_number_machines(name)]
    if len(numbered) > 1 and are_numbered(numbered):
        return [(name, place) for name, place in slots if name in numbered or sounds_like_machine(str(name))]
    likely = sum(map(sounds_like_machine, names))
    return slots if len(slots) > 1 and 2 * likely >= len(slots) else []


def _time_columns(sheet: Sheet, top: int) -> list[tuple[str | int, int]]:
    """List the columns that hold times and have no other meaning, each with the name in its heading."""
    header = sheet.rows[top]
    body = sheet.rows[top + 1 : top + 50]
    columns = _BY_JOB.locate(header)
    taken = {match.place for match in columns.values() if match.rank < ALSO} | {columns["job"].place}
    slots: list[tuple[str | int, int]] = []
    for place, cell in enumerate(header):
        cells = [row[place] for row in body if place < len(row) and not content.is_blank(row[place])]
        name = _machine_in(cell)
        if not (name and cells) or _means_something_else(cell, name):
            continue
        is_bench = vocabulary.plain(name) in vocabulary.words("machines")  # as "Assembly" is, though elsewhere a parent
        if content.mostly(cells, "time") and (place not in taken or is_bench):
            slots.append((name, place))
    return slots


def _means_something_else(cell: Any, name: str) -> bool:
    """Tell whether a heading is mapped, is an id, or has a known meaning and does not sound like a machine."""
    heading = heading_of(cell)
    if heading.meaning or heading.core[-1:] in (("sequence",), ("id",), ("code",)):
        return True
    return not sounds_like_machine(name) and (is_known(heading) or is_harmless(heading) or heading.unit == "measure")


def _may_number_machines(name: str) -> bool:
    words = vocabulary.split(name)
    return sounds_like_machine(name) or (len(words) == 1 and len(name) < 3) or words[0] in ("operation", "step", "o")


def sounds_like_machine(name: str) -> bool:
    """Tell whether a name has the stem of a word for a machine, and no word for a remark."""
    words = vocabulary.split(name)
    known = vocabulary.words("machines")
    stems = {
        stem for word in words for stem in (word, re.sub(r"(.)\1?(ing|er)$", r"\1", word), re.sub("ing$", "", word))
    }
    stems |= {re.sub("ing$", "e", word) for word in words}
    return not stems.isdisjoint(known) and vocabulary.words("remarks").isdisjoint(words)


def _is_total(cell: Any) -> bool:
    return not vocabulary.words("totals").isdisjoint(vocabulary.split(cell))


def _without_totals(slots: list[tuple[str | int, int]]) -> list[tuple[str | int, int]]:
    return [slot for slot in slots if not _is_total(slot[0])]


def with_jobs_from_steps(sheet: Sheet) -> Sheet | None:
    """Add a column of jobs to a table whose steps are named as O23 or O2_3 are: job 2, step 3."""
    top, columns = Schema(("step", "machine", "duration")).header_of(sheet)
    rows = [row for row in sheet.rows[top + 1 :] if any(cell != "" for cell in row)]
    if len(columns) < 3 or not rows or not all(columns["step"].place < len(row) for row in rows):
        return None
    names = [_JOB_AND_STEP.fullmatch(str(row[columns["step"].place])) for row in rows]
    if not all(names):
        return None
    jobs = iter(f"J{name[1] or name[2]}" for name in names if name)
    body = [[next(jobs), *row] if any(cell != "" for cell in row) else row for row in sheet.rows[top + 1 :]]
    return replace(sheet, rows=[*sheet.rows[:top], ["job", *sheet.rows[top]], *body], parts=(sheet,))


def with_options(sheets: list[Sheet]) -> Sheet | None:
    """Join a table of steps that has no machines with one of each step's machines and times, by the step's id."""
    free = [sheet for sheet in sheets if sheet.kind in ("", "operations", "routings", "options")]
    whole = Schema(("job", "machine"))
    options = [s for s in free if SCHEMAS["options"].fits(s, ALSO) and not whole.fits(s)] if free[1:] else []
    steps = [s for s in free if Schema(("job", "step")).fits(s, ALSO) and not whole.fits(s)] if options else []
    for one, other in product(steps, options):
        if joined := _joined(one, other):
            return joined
    return None


def _joined(steps: Sheet, options: Sheet) -> Sheet | None:
    """Join the two, if some column of the steps has each of the options' ids just once."""
    top, _ = Schema(("job", "step")).header_of(steps)
    options_top, columns = SCHEMAS["options"].header_of(options)
    key = columns["step"].place
    keyed = (row for row in options.rows[options_top + 1 :] if key < len(row) and row[key] != "")
    by_id = map_reduce(keyed, lambda row: str(row[key]), lambda row: row[:key] + row[key + 1 :])
    header = steps.rows[top]
    rows = [row + [""] * (len(header) - len(row)) for row in steps.rows[top + 1 :] if any(c != "" for c in row)]
    for place in range(len(header)):
        if sorted(str(row[place]) for row in rows) == sorted(by_id):
            body = [row[: len(header)] + option for row in rows for option in by_id[str(row[place])]]
            joined = [*header, *options.rows[options_top][:key], *options.rows[options_top][key + 1 :]]
            where = f"{steps.place} with {options.title}"
            title = f"{steps.title} with {options.title}"
            return replace(steps, rows=[joined, *body], place=where, title=title, parts=(steps, options), hidden=())
    return None


def matrix_top(sheet: Sheet) -> int | None:
    """Find the header row of a matrix whose rows and columns have the same names."""
    for top, header in enumerate(sheet.rows[:HEADER_DEPTH]):
        names = {str(cell) for cell in header[1:]} - {""}
        if len(names) < 2:
            continue
        for place in (0, 1):
            row_names = {str(row[place]) for row in sheet.rows[top + 1 :] if place < len(row)}
            if 2 * len(row_names & names) >= max(4, len(names)):
                return top
    return None


def from_two_matrices(sheets: list[Sheet]) -> Sheet | None:
    """Join a sheet of times and one of machines into one sheet of numbered pairs."""
    titled = [(sheet, [sheet.kind] if sheet.kind else list(book.titles_in(sheet.name))) for sheet in sheets]
    times = [sheet for sheet, titles in titled if "time matrix" in titles and "changeovers" not in titles]
    machines = [sheet for sheet, titles in titled if "machine matrix" in titles and sheet not in times]
    if len(times) != 1 or len(machines) != 1:
        return None
    return _joined_matrices(times[0], machines[0])


def _joined_matrices(times: Sheet, machines: Sheet) -> Sheet | None:
    """Join the two, if they have the same shape."""
    time_grid = _grid(times)
    machine_grid = _grid(machines)
    if not time_grid or len(time_grid) != len(machine_grid) or _width(time_grid) != _width(machine_grid):
        return None
    place = f"{times.place} with {machines.title}"
    unit = heading_of(times.name).time_unit or heading_of(time_grid[0][0]).time_unit
    rows = _paired(time_grid, machine_grid, place)
    steps = range(1, _width(rows) // 2 + 1)
    header = ["job", *(name for k in steps for name in (f"machine {k}", f"time {k} {unit}".strip()))]
    title = f"{times.title} with {machines.title}"
    return replace(times, rows=[header, *rows], place=place, title=title, parts=(times, machines), is_spaced=False)


def _grid(sheet: Sheet) -> list[list[Any]]:
    """List the rows that have at least two cells filled."""
    return [row for row in sheet.rows if len(row) - row.count("") > 1]


def _width(rows: list[list[Any]]) -> int:
    return max((k + 1 for row in rows for k, cell in enumerate(row) if cell != ""), default=0)


def _paired(times: list[list[Any]], machines: list[list[Any]], place: str) -> list[list[Any]]:
    """Make a row for each job: its name, and then each step's machine and time."""
    headings = []
    if not all(map(content.is_time, times[0])) or times[0] == machines[0]:
        headings = [[str(cell) for cell in grid[0][1:] if cell != ""] for grid in (times, machines)]
        times = times[1:]
        machines = machines[1:]
    jobs = _jobs_in(times, machines, place)
    if headings and all(map(sounds_like_machine, headings[0])) and not headings[0][0].lower().startswith("stage"):
        jobs = [(job, route, _by_machine(route, durations, headings, place)) for job, route, durations in jobs]
    return [[job, *chain(*zip_longest(route, durations, fillvalue=""))] for job, route, durations in jobs]


def _jobs_in(times: list[list[Any]], machines: list[list[Any]], place: str) -> list[tuple[Any, list[Any], list[Any]]]:
    """List each job's name, route and times. If the first column has no names, the jobs are numbered."""
    time_labels = [row[0] for row in times]
    machine_labels = [row[0] for row in machines]
    if time_labels != machine_labels and all(map(content.is_time, time_labels)):
        return [(k, route, durations) for k, (route, durations) in enumerate(zip(machines, times, strict=True), 1)]
    if sorted(map(str, time_labels)) != sorted(map(str, machine_labels)):
        raise InputError(f"{place}: the two do not list the same jobs.")
    routes = {str(row[0]): row[1:] for row in machines}
    return [(row[0], routes[str(row[0])], row[1:]) for row in times]


def _by_machine(route: list[Any], times: list[Any], headings: list[list[str]], place: str) -> list[Any]:
    """Put times that stand under their machines into the order of the route's steps."""
    by_name = dict(zip(headings[0], times, strict=False))
    by_name |= {re.sub(r"\D", "", name): time for name, time in by_name.items()}
    if headings[0] == headings[1]:
        raise InputError(
            f"{place}: both have the headings {quote_some(headings[0], 3)}, so a time could belong to that machine or "
            "to that step. Name the columns of the machines' sheet after steps, and those of the times too if they are."
        )
    if unknown := [cell for cell in route if cell != "" and str(cell) not in by_name]:
        raise InputError(f"{place}: there is no column of times for machine {quote(unknown[0])}.")
    return [by_name[str(cell)] if cell != "" else "" for cell in route]
