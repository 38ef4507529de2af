"""The table of changeovers: machine, from, to, duration."""

from collections.abc import Mapping

from instances.errors import note, quote
from instances.formats.names import spelling_key
from instances.machine import Setup
from instances.model import Job
from instances.tables.table import Row

_ANY = ("*", "any", "all", "other", "others")


def by_machine(
    rows: list[Row], jobs: list[Job], known: set[str], counts: Mapping[str, int | None]
) -> dict[str, list[Setup]]:
    """A blank `from` is before a unit's first operation. A blank machine is each that has no such row of its own."""
    if not rows:
        return {}
    families = {op.family or job.id for job in jobs for op in job.operations}
    spellings = {spelling_key(family): family for family in families}
    found: dict[str | None, dict[tuple[str | None, str], float]] = {}
    for row in rows:
        name, duration = row.text("machine"), row.number("changeover", required=True)
        before, after = row.text("from"), row.text("to", required=True)
        for column, family in (("from", before), ("to", after)):
            if family and family not in families and (twin := spellings.get(spelling_key(family))):
                row.fault(column, f"{quote(family)} is spelt {quote(twin)} elsewhere. Use one spelling.")
            elif family and family not in families and family.casefold() in _ANY:
                row.fault(column, f"{quote(family)} stands for no family. Give each pair a row of its own.")
        if name is not None and name not in known:
            row.fault("machine", f"there is no machine {quote(name)}.{row.table.faults.suggest(name, known)}")
        elif name is not None and counts.get(name, 1) is None:
            row.fault("machine", f"{quote(name)} is unlimited, but setups need a count of units.")
        elif (
            after
            and duration is not None
            and found.setdefault(name, {}).setdefault((before, after), duration) != duration
        ):
            row.fault("changeover", "an earlier row gives this changeover another time.")
    if jobs and families.isdisjoint(after for own in found.values() for _, after in own):
        note(f"{rows[0].table.sheet.place}: no step is of any family named here, such as {quote(rows[0].cell('to'))}.")
    if shared := found.pop(None, None):
        needed = {name for job in jobs for op in job.operations for option in op.options for name in option.needs}
        found |= {name: shared | found.get(name, {}) for name in sorted(known - needed) if counts.get(name, 1)}
    return {name: [Setup(*pair, time) for pair, time in own.items()] for name, own in found.items() if name}
