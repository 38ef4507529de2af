"""The columns that an operations table and an ERP's routings share: needs, family, waits and blocking."""

import re
from dataclasses import dataclass, field
from typing import Any

from instances.errors import quote
from instances.operation import Operation
from instances.tables.cells import parse_answer, parse_needs
from instances.tables.table import Row

COLUMNS = ("family", "operator", "tool", "needs", "min wait", "max wait", "blocks")


@dataclass(slots=True)
class Step:
    """The rows with one job and step number. Each is an option."""

    row: Row
    options: list[tuple[Any, ...]] = field(default_factory=list)
    rules: dict[str, Any] = field(default_factory=dict)
    """Keywords of `Operation`."""

    def add_rules(self, row: Row) -> None:
        """What holds for the whole step may stand on any of its rows, but not differently on two."""
        rules = {
            "family": row.text("family"),
            "min wait": row.number("min wait", signed=True),
            "max wait": row.number("max wait", signed=True),
            "blocks": row.read("blocks", parse_answer),
        }
        for column, value in rules.items():
            if value is not None and (earlier := self.rules.setdefault(column.replace(" ", "_"), value)) != value:
                row.fault(column, f"an earlier row of this step says {quote(earlier)}.")


Steps = dict[float, Step]
"""A routing, by the steps' numbers."""


def has_columns(rows: list[Row]) -> bool:
    return any(column in row.table for row in rows[:1] for column in COLUMNS)


def needs_of(row: Row) -> dict[str, int]:
    needs = row.read("needs", parse_needs) or {}
    for column in ("operator", "tool"):
        if name := row.text(column):
            if re.search(r"[;,&+]| / | (and|or) ", name):
                row.fault(
                    column, f'{quote(name)} looks like several. Give each choice a row, or list all under "needs".'
                )
            needs[name] = needs.get(name, 0) + 1
    if (machine := row.text("machine")) in needs:
        row.fault("machine", f"{quote(machine)} is also among the row's needs.")
        del needs[machine]
    return needs


def check_rules(steps: Steps) -> None:
    """A rule that is at fault is taken out, so that the other faults are found too."""
    order = [steps[label] for label in sorted(steps)]
    for step in (step for step in order if step.rules):
        rules, faults = step.rules, {}
        if step is order[0] and rules.get("min_wait"):
            faults["min wait"] = "a wait is counted from the step before, and this is the first."
        if "max_wait" in rules and (step is order[0] or rules["max_wait"] < rules.get("min_wait", 0)):
            first = "a wait is counted from the step before, and this is the first."
            faults["max wait"] = first if step is order[0] else "it is less than the least wait."
        if step is order[-1] and rules.get("blocks"):
            faults["blocks"] = "a part blocks its machine until its next step starts, and this is the last."
        for column, fault in faults.items():
            step.row.fault(column, fault)
            del rules[column.replace(" ", "_")]


def to_operations(steps: Steps) -> list[Operation]:
    return [
        Operation(options=steps[label].options, label=None if label == position else label, **steps[label].rules)
        for position, label in enumerate(sorted(steps), 1)
    ]
