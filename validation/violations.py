"""What the validator reports, and how the constraint families map to the paper's rows."""

from dataclasses import dataclass
from typing import Any

Step = tuple[str, int]
"""A job's id and a position in it, from 1."""

_FIRST_ROW = {"children_first": 2, "routing": 4, "not_negative": 16}


def equation(constraint: str, *levels: int) -> int | None:
    """The paper's row for a family at these levels. Below level 3, and for our extensions, there is none."""
    if not levels or max(levels) > 3:
        return None
    if constraint == "no_overlap":
        return 7 + 3 * (levels[0] - 1) + levels[1] - 1
    if constraint not in _FIRST_ROW or (constraint == "children_first" and levels[0] == 3):
        return None
    return _FIRST_ROW[constraint] + levels[0] - 1


@dataclass(frozen=True)
class Violation:
    constraint: str
    equation: int | None
    operations: tuple[Step, ...]
    amount: float | None
    message: str

    def __str__(self) -> str:
        return f"({self.equation or self.constraint}) {self.message}"

    def to_dict(self) -> dict[str, Any]:
        return vars(self) | {"operations": [{"job": job, "step": step} for job, step in self.operations]}


@dataclass(frozen=True)
class Substitution:
    """What the MILP says of a schedule."""

    rows: int
    violations: list[Violation]
