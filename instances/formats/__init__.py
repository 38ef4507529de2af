"""Instance files. A format is a module with `confidence(source)`, from 0 to 1, and `read(source)`."""

from collections.abc import Callable
from pathlib import Path

from instances.errors import InputError, choose, located, note
from instances.formats import (
    archive,
    bom_tree,
    erp,
    flexible,
    graph,
    jobshop,
    native,
    operations_table,
    patterson,
    psplib,
    taillard,
    workers,
)
from instances.model import Instance
from instances.text.saving import check_suffix, write_atomically
from instances.text.source import ReadOptions, Source

READERS = {
    "archive": archive,
    "bom": bom_tree,
    "json": native,
    "table": operations_table,
    "erp": erp,
    "jobshop": jobshop,
    "flexible": flexible,
    "graph": graph,
    "taillard": taillard,
    "workers": workers,
    "patterson": patterson,
    "psplib": psplib,
}
WRITERS: dict[str, Callable[[Instance], bytes]] = {
    ".json": native.write,
    ".xlsx": operations_table.write_workbook,
    ".csv": operations_table.write_csv,
    ".txt": jobshop.write,
    ".fjs": flexible.write,
    ".graph": graph.write,
    ".fjsw": workers.write,
    ".rcp": patterson.write,
}
_NUMBERED = (".txt", ".fjs", ".graph", ".fjsw", ".rcp")


def read_instance(path: Path, options: ReadOptions) -> Instance:
    with located(str(path)):
        source = Source(path, options)
        return READERS[choose("format", options.format, READERS) if options.format else _detect(source)].read(source)


def _detect(source: Source) -> str:
    confidence: dict[str, float] = {}
    for name, reader in READERS.items():
        if name == "patterson" and max(confidence.values()) >= 1 and source.path.suffix != ".rcp":
            continue  # it could not win, and it reads the whole file to tell
        confidence[name] = round(reader.confidence(source), 3)
        if confidence[name] == 1 and name in ("archive", "bom", "json", "table"):
            return name  # these say what they are
    best = [name for name in confidence if confidence[name] == max(confidence.values())]
    if not confidence[best[0]]:
        raise InputError(
            'the format is not known: there is no JSON, no row of column names, and no first line "jobs machines".'
        )
    if len(best) > 1 and confidence[best[0]] == 1:
        raise InputError(f"this could be the format {' or '.join(best)}. Say which with --format.")
    return best[0]


def write_instance(instance: Instance, path: Path) -> None:
    suffix = check_suffix(path, WRITERS)
    with located(str(path)):
        write_atomically(path, WRITERS[suffix](instance))
    if suffix in _NUMBERED:
        note(f"{path}: this format has no names, so jobs and machines are numbered.")
