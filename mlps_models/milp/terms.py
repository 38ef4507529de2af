"""What the families of rows share."""

from typing import Any

import pyomo.environ as pyo

Model = Any
"""A pyomo.environ.ConcreteModel, whose components no type checker can see."""


def family(model: Model, name: str, rows: dict[Any, Any]) -> None:
    model.add_component(name, pyo.Constraint(list(rows), rule=rows))


def runs(model: Model, lane: int) -> Any:
    """1 if the lane is taken."""
    return model.runs_on[lane] if lane in model.runs_on else 1  # noqa: SIM401 (a Var has no `get`)


def goes_before(model: Model, a: int, b: int) -> Any:
    return model.before[a, b] if (a, b) in model.before else 1 - model.before[b, a]
