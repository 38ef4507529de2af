"""An objective is parsed from the user's text: "tardiness", "2*tardiness + earliness", or one "then" another."""

import re
from collections.abc import Mapping
from functools import lru_cache
from typing import Literal, get_args

from instances.errors import InputError, choose, quote
from instances.model.values import as_time
from instances.times import from_product, show, to_micro

ObjectiveName = Literal[
    "makespan", "tardiness", "flow-time", "max-tardiness", "late-jobs", "earliness", "setup-time",
    "weighted-max-tardiness", "loads",
]  # fmt: skip
GivenObjective = ObjectiveName | str
"""One of the names, or text that joins several with "+", "*" and "then"."""
OBJECTIVES: tuple[str, ...] = get_args(ObjectiveName)
DELIVERY = "delivery"
"""This is tardiness to every engine, bound and figure. Only `solve` and `replan` break its ties as a planner would."""
Sum = tuple[tuple[str, float], ...]
"""A sum lists the names of objectives, each with its factor."""

_TERM = re.compile(r"(?:(?P<factor>-?\s*(?:\d+\.?\d*|\.\d+))\s*\*\s*)?(?P<name>[^\s*]+)")


def parts_of(objective: object) -> tuple[Sum, ...]:
    """Split an objective at "then" into sums. Each counts only among the schedules that are best by those before."""
    if not isinstance(objective, str):
        raise InputError(f'the objective must be text, such as "tardiness", not {quote(objective)}.')
    return _parts(objective)


def is_objective(text: object) -> bool:
    try:
        return bool(parts_of(text))
    except InputError:
        return False


def names_in(objective: str) -> list[str]:
    """List the names in an objective, each once."""
    return list(dict.fromkeys(name for part in parts_of(objective) for name, _ in part))


def show_sum(part: Sum) -> str:
    return " + ".join(name if factor == 1 else f"{show(factor)}*{name}" for name, factor in part)


def first_part(objective: str) -> str:
    """Return the text of the part before any "then", which a result's value and lower bound are about."""
    return show_sum(parts_of(objective)[0])


def ranks(objective: str, values: Mapping[str, float]) -> tuple[float, ...]:
    """Compute the value of each part of an objective, from the values of the names in it."""
    return tuple(
        from_product(sum(to_micro(factor) * to_micro(values[name]) for name, factor in part))
        for part in parts_of(objective)
    )


@lru_cache(maxsize=64)
def _parts(objective: str) -> tuple[Sum, ...]:
    if objective == DELIVERY:
        return _parts("tardiness")
    return tuple(_sum(part, objective) for part in re.split(r"(?<!\S)then(?!\S)", objective))


def _sum(text: str, whole: str) -> Sum:
    """Parse one weighted sum. The `whole` objective is for messages."""
    factors: dict[str, float] = {}
    for term in text.split("+"):
        if re.search(r"(^|\s)-", term):
            raise InputError(f"the objective {quote(whole)} has a negative weight. All weights must be 0 or more.")
        if not (parsed := _TERM.fullmatch(term.strip())):
            raise InputError(
                f'the objective {quote(whole)} cannot be read. Write a name, a sum such as "2*tardiness + earliness", '
                'or two of these with "then" between them.'
            )
        if parsed["name"] == DELIVERY:
            raise InputError(f'in {quote(whole)}, "{DELIVERY}" must stand alone. Write "tardiness" in its place.')
        name = choose("objective", parsed["name"], (*OBJECTIVES, DELIVERY))
        factors[name] = as_time(factors.get(name, 0) + float(parsed["factor"] or 1), f"the weight of {name}")
    return tuple(factors.items())
