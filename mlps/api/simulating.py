"""`simulate` says how likely each order is to be on time, if steps take longer or shorter than planned."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from datetime import datetime
from pathlib import Path
from typing import Any

import numpy as np

from instances.errors import InputError, located, note, quote
from instances.tables.writing import csv_bytes
from instances.text.dates import show_date
from instances.text.documents import dump
from instances.text.saving import check_suffix, write_atomically
from instances.text.source import PathLike
from instances.times import as_number, brief, show, tidy
from mlps.api.loading import InstanceSource, as_instance
from mlps.api.validating import plan_of_verdict, validate
from mlps.reports import answers
from mlps.reports.plan import PlanView
from mlps.reports.summary import heading
from mlps.reports.tabulation import Listing
from mlps.reports.writing import write_plan
from mlps.running.settings import whole_number
from planning.plant import as_plant
from planning.simulation import simulated_ends

SUFFIXES = (".json", ".csv", ".html")
SPREAD, RUNS = (0.8, 1.5), 1000
Spread = Sequence[float] | str
"""A spread is the least and the greatest factor on a time, as a pair or as text such as "0.8,1.5"."""
_MOST_RUNS = 100_000
_MOST_FACTOR = 100


@dataclass(frozen=True, repr=False)
class Simulation:
    """A simulation, which `simulate` returns, says when the orders may really end."""

    orders: list[dict[str, Any]]
    """Each has its `job`, its planned `end`, the probability `on_time`, and the quantiles `p50` and `p90`.

    With a calendar, each of those ends has its date too.
    """
    spread: tuple[float, float]
    runs: int
    _plan: PlanView

    @property
    def on_time(self) -> float | None:
        """Return the share of the orders with a due date that can be expected to meet it."""
        chances = [order["on_time"] for order in self.orders if order["on_time"] is not None]
        return tidy(sum(chances) / len(chances)) if chances else None

    def to_dict(self) -> dict[str, Any]:
        """Return what `mlps simulate --json` prints."""
        facts = {"spread": list(self.spread), "runs": self.runs, "on_time": self.on_time}
        return facts | {"orders": self.orders} | self._plan.instance.remarks()

    def write(self, path: PathLike) -> None:
        """Save the figures as .json or .csv, or the plan's page with them as .html."""
        path = Path(path)
        suffix = check_suffix(path, SUFFIXES)
        if suffix == ".html":
            write_plan(replace(self._plan, further=[self._listing()]), path)
            return
        header = list(dict.fromkeys(key for order in self.orders for key in order))
        rows = [tuple(header), *(tuple(map(order.get, header)) for order in self.orders)]
        with located(str(path)):
            write_atomically(path, dump(self.to_dict()) if suffix == ".json" else csv_bytes(rows))

    def __str__(self) -> str:
        expected = [] if self.on_time is None else [f"  on time  {self.on_time:.0%}  (expected, of the orders)"]
        return "\n".join([heading(self._plan.instance), *expected, "", self._listing().text(40)])

    def __repr__(self) -> str:
        return f"<Simulation: {self.runs:,} runs of {len(self.orders):,} orders>"

    def _listing(self) -> Listing:
        """Tabulate the orders, the least likely to be on time first."""
        plan = self._plan
        rows = []
        for order in sorted(self.orders, key=lambda order: 2 if order["on_time"] is None else order["on_time"]):
            chance = "-" if order["on_time"] is None else f"{order['on_time']:.0%}"
            ends = (plan.when(order[key], end=True) for key in ("end", "p50", "p90"))
            rows.append((order["job"], plan.due_text(order["job"]), chance, *ends))
        least, most = map(brief, self.spread)
        title = f"In {self.runs:,} runs with times of {least} to {most} times the planned ones"
        return Listing(title, ("order", "due", "on time", "planned", "half end by (p50)", "9 in 10 end by (p90)"), rows)


def simulate(
    instance: InstanceSource, schedule: Any, *, spread: Spread = SPREAD, runs: int = RUNS, seed: int = 0
) -> Simulation:
    """Run a plan's sequences many times, with each step's and each setup's time multiplied by a random factor.

    Args:
        schedule: A feasible plan, in any form that `read_schedule` takes.
        spread: The factors are drawn evenly from this range, each by itself.
    """
    factors = as_spread(spread)
    runs = whole_number(runs, "runs", 1, _MOST_RUNS)
    verdict = validate(as_instance(instance), schedule)
    if not verdict.feasible:
        raise InputError(f"the plan is not feasible, so it has no sequences to run: {verdict.violations[0]}")
    plan = plan_of_verdict(verdict)
    if not {"max_wait", "links", "deadline"}.isdisjoint(plan.instance.features):
        note("The runs keep every least wait, but no greatest wait and no deadline, as times on the floor may not.")
    ends = simulated_ends(
        plan.instance, plan.schedule, _now_of(plan, schedule), factors, runs, whole_number(seed, "the seed", 0)
    )
    orders = []
    for order in plan.orders:
        entry = answers.order_entry(plan, order)
        entry["on_time"] = None if order.due is None else float(np.mean(ends[order.job] <= order.due + 1e-7))
        for name, share in (("p50", 0.5), ("p90", 0.9)):
            entry[name] = end_that_holds(ends[order.job], share)
            if isinstance(moment := plan.cell(entry[name], end=True), datetime):
                entry[f"{name}_date"] = show_date(moment)
        orders.append(entry)
    return Simulation(orders, factors, runs, plan)


def end_that_holds(ends: np.ndarray, share: float) -> float:
    """Find the earliest end by which at least that share of the runs have ended."""
    return tidy(float(np.quantile(ends, share, method="inverted_cdf")))


def as_spread(spread: Spread) -> tuple[float, float]:
    """Check the range of the factors."""
    try:
        least, most = map(float, spread.split(",")) if isinstance(spread, str) else spread
    except (TypeError, ValueError):
        raise InputError(f"the spread must be two factors, such as 0.8,1.5, and not {quote(spread)}.") from None
    least, most = as_number(least, "the spread's factor"), as_number(most, "the spread's factor")
    if not 0 < least <= most <= _MOST_FACTOR:
        raise InputError(f"the spread {show(least)},{show(most)} must rise from above 0 to at most {_MOST_FACTOR}.")
    return least, most


def _now_of(plan: PlanView, given: Any) -> float:
    """Find the moment at which a plan was made. What it has before that has happened."""
    changes = getattr(given, "changes", None)
    lineage = plan.lineage()
    pegging = as_plant(plan.instance).pegging
    return max(changes.now if changes else 0, lineage.now if lineage else 0, pegging.now if pegging else 0)
