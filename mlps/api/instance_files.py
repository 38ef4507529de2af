"""This module lists the formats of instances, and chooses the one in which to read or write a file."""

import json
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace
from pathlib import Path

from instances.errors import InputError, choose, located, note, notes_kept, quote, quote_some, suggest
from instances.formats import (
    archive,
    bom_tree,
    flexible,
    flow,
    graph,
    jobshop,
    minizinc,
    native,
    openshop,
    patterson,
    permutation,
    progen,
    psplib,
    taillard,
    workers,
)
from instances.formats.keys import TEMPLATE
from instances.model.instance import Instance, with_report
from instances.peers import jobshoplib
from instances.tables import book
from instances.tables.mapping import REMEDY, mapping_of
from instances.text.saving import check_suffix, write_atomically
from instances.text.source import ReadOptions, Source
from instances.text.unpacking import open_source, unpacked
from planning.erp import operations_format, orders_format, table_writer
from planning.erp.sheets.mapping_writer import mapping_text
from planning.plant import as_plant

READERS = {
    "archive": archive,
    "bom": bom_tree,
    "jobshoplib": jobshoplib,
    "json": native,
    "dzn": minizinc,
    "table": operations_format,
    "erp": orders_format,
    "jobshop": jobshop,
    "flexible": flexible,
    "graph": graph,
    "taillard": taillard,
    "workers": workers,
    "patterson": patterson,
    "psplib": psplib,
    "rcpsp-max": progen,
    "flow": flow,
    "permutation": permutation,
    "openshop": openshop,
}
WRITERS: dict[str, Callable[[Instance], bytes]] = {
    ".json": native.write,
    ".xlsx": table_writer.write_workbook,
    ".csv": table_writer.write_csv,
    ".txt": jobshop.write,
    ".fjs": flexible.write,
    ".graph": graph.write,
    ".fjsw": workers.write,
    ".rcp": patterson.write,
}
_TABLE_FORMATS = ("table", "erp")
_SHOWN = 50
_NUMBERED = (".txt", ".fjs", ".graph", ".fjsw", ".rcp")


def read_instance(path: Path, options: ReadOptions) -> Instance:
    """Read the instance in a file or folder. Errors name the path."""
    with located(str(path)):
        source = _opened(path, options)
        instance = _read(source)
        has_tables = source.log.format in _TABLE_FORMATS
        if options.mapping and not has_tables:
            raise InputError(f"a mapping is for tables, and this file has the format {source.log.format}.")
        accepted = mapping_of(source).accept if has_tables else []
        _check_settled(source.log.remedies, accepted)
        if options.strict:
            _check_strictly(instance, accepted)
        return instance


def write_mapping(path: Path, options: ReadOptions, out: Path) -> None:
    """Write a mapping that says how each table and column was read, even if the tables were refused."""
    with located(str(path)):
        source = _opened(path, options)
        with suppress(InputError):
            _read(source)
        if source.log.format not in ("", *_TABLE_FORMATS) or (source.is_json and not book.is_records(source)):
            raise InputError("a mapping is for tables, and this file has none.")
        text = mapping_text(source)
    with located(str(out)):
        write_atomically(out, text.encode())


def _opened(path: Path, options: ReadOptions) -> Source:
    """Open a path. A folder or archive without tables stands for one of its files."""
    source = open_source(path, options)
    return _chosen_file(source) if source.is_folder and not book.has_tables(source) else source


def _read(source: Source) -> Instance:
    """Read a source in the format that was asked for or detected, and attach the import report."""
    with located(str(source.path)), notes_kept() as notes:
        wanted = source.options.format
        source.log.format = choose("format", wanted, READERS) if wanted else _detect(source)
        instance = READERS[source.log.format].read(source)
    _check_heeded(source)
    return with_report(instance, replace(source.log.report(), notes=tuple(notes)))


def _check_settled(remedies: dict[str, str], accepted: list[str]) -> None:
    """Refuse tables of which something that changes the plan was not understood, unless the mapping accepts that."""
    unsettled = (line for line in remedies if not any(text in line for text in accepted))
    if lines := [_with_remedy(line, remedies[line]) for line in unsettled]:
        raise InputError("\n".join([*lines[:_SHOWN], REMEDY]))


def _with_remedy(line: str, remedy: str) -> str:
    first_words = json.dumps(line.partition(": ")[0], ensure_ascii=False)
    return f"{line.rstrip('.')}. {remedy.replace('[WORDS]', f'[{first_words}]')}"


def _check_strictly(instance: Instance, accepted: list[str]) -> None:
    """Refuse an instance of which anything was left out or guessed, unless the mapping accepts that."""
    doubts = [f"not used: {line}" for line in instance.report.unasked]
    doubts += [f"guessed: {line}" for line in instance.assumed]
    if doubts := [line for line in doubts if not any(text in line for text in accepted)]:
        raise InputError("\n".join([*doubts, f"With --strict, nothing may be left out or guessed. {REMEDY}"]))


def _chosen_file(folder: Source) -> Source:
    """Choose the only instance of a folder or archive without tables, or the one that --select names."""
    files = [
        file for file in folder.members if not (book.is_beside_the_point(file) or file.name.name == bom_tree.COMPANION)
    ]
    wanted = str(folder.options.select).casefold()
    named = [
        file
        for number, file in enumerate(files, 1)
        if wanted in (file.name.name.casefold(), file.name.stem.casefold(), str(number))
    ]
    if len(files) != 1 and len(named) != 1:
        listed = f"it holds {quote_some((file.name.name for file in files), 12)}. Choose one with --select NAME."
        raise InputError(listed if files else f"it holds no tables, and no instance. {TEMPLATE}")
    if named:
        named[0].options = replace(folder.options, select=None)
    return unpacked((named or files)[0])


def _check_heeded(source: Source) -> None:
    """Refuse a name in --ignore that matched nothing, as a slip would leave in what was meant to be left out."""
    tables = source.log.tables
    names = [name for table in tables for name in (table.name, *(heading for heading, _ in table.columns))]
    for name in source.options.ignore:
        if name not in source.log.heeded:
            raise InputError(f"--ignore {quote(name)} names no column or table.{suggest(name, names)}")


def _detect(source: Source) -> str:
    """Name the format whose reader is the most confident. It is an error if none fits, or several are certain."""
    confidence: dict[str, float] = {}
    for name, reader in READERS.items():
        if name in ("patterson", "flow") and max(confidence.values()) >= 1 and source.name.suffix != ".rcp":
            continue  # it could not win, and it reads the whole file to tell
        confidence[name] = round(reader.confidence(source), 3)
        if confidence[name] == 1 and name in ("archive", "bom", "jobshoplib", "json", "dzn", "table"):
            return name  # these say what they are
    best = [name for name in confidence if confidence[name] == max(confidence.values())]
    if not confidence[best[0]]:
        first_line = source.text[:1000].strip().partition("\n")[0]
        raise InputError(
            f"the format is not known. It begins {quote(first_line)}, where JSON, a row of column names or a line "
            f'"jobs machines" is needed. {TEMPLATE}'
        )
    if len(best) > 1 and confidence[best[0]] == 1:
        raise InputError(f"this could be the format {' or '.join(best)}. Say which with --format.")
    return best[0]


def write_instance(instance: Instance, path: Path) -> None:
    """Write an instance in the format that the path's suffix names."""
    suffix = check_suffix(path, WRITERS)
    with located(str(path)):
        if suffix not in (".json", ".xlsx") and as_plant(instance).has_running_steps:
            raise InputError("this format cannot say that steps are running already. Use .json or .xlsx.")
        write_atomically(path, WRITERS[suffix](instance))
    if suffix in _NUMBERED:
        note(f"{path}: this format has no names, so jobs and machines are numbered.")
