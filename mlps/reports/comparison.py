"""Set plans side by side, with their figures and each order whose end differs."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from pathlib import Path
from typing import Any

from instances.errors import InputError, located
from instances.text.dates import show_date
from instances.text.documents import dump
from instances.text.saving import check_suffix, write_atomically
from instances.text.source import PathLike
from instances.times import brief, tidy
from mlps.reports.digests import Digest, Ending, Moment
from mlps.reports.tabulation import Listing

SUFFIXES = (".json", ".html")
_SHOWN = {
    "status": "status", "end_date": "ends", "makespan": "makespan", "tardiness": "tardiness",
    "late_orders": "late orders", "on_time": "on time", "days_late": "days late in all",
    "mean_lead_time": "mean lead time", "unit": "times are in",
}  # fmt: skip


@dataclass(frozen=True, repr=False)
class Comparison:
    """`compare` returns a comparison of plans.

    Plans with calendars are compared by their dates, as their working times may differ.
    """

    digests: list[Digest]

    def __post_init__(self) -> None:
        endings = (ending for digest in self.digests for ending in digest.orders.values())
        if len({isinstance(ending.end, datetime) for ending in endings}) > 1:
            raise InputError("some of the plans have a calendar and some have none, so their times cannot be compared.")

    @property
    def plans(self) -> list[dict[str, Any]]:
        """List the figures of each plan."""
        return [_figures(digest) for digest in self.digests]

    @property
    def orders(self) -> list[dict[str, Any]]:
        """List each order whose end differs.

        Its `change` from the first plan is in days, or without dates in the plans' unit. It is `explained` if the plan
        was made from the first, and the order, its machines or their other work have changed. That is False if none of
        those has changed, and None if the search's chance cannot be told from the change.
        """
        return [
            {
                "job": job,
                "due": _due(endings),
                "ends": [_json_end(ending) for ending in endings],
                "late": [ending and ending.late for ending in endings],
                "change": [_change(endings[0], ending) for ending in endings],
                "explained": self._explained(endings),
            }
            for job, endings in self._differing()
        ]

    def to_dict(self) -> dict[str, Any]:
        """Return what `mlps compare --json` prints."""
        return {"plans": self.plans, "orders": self.orders}

    def write(self, path: PathLike) -> None:
        """Save the comparison as .json or .html."""
        from mlps.reports.page import fill

        path = Path(path)
        with located(str(path)):
            if check_suffix(path, SUFFIXES) == ".json":
                content = dump(self.to_dict())
            else:
                subtitle = "The changes are from the first plan."
                content = fill("base.html", title="Comparison", subtitle=subtitle, listings=self._listings())
            write_atomically(path, content)

    def __str__(self) -> str:
        return "\n\n".join(listing.text(40) for listing in self._listings())

    def __repr__(self) -> str:
        return f"<Comparison of {len(self.digests)} plans>"

    def _differing(self) -> list[tuple[str, list[Ending | None]]]:
        """List the orders whose end differs, each with its ending in every plan, the greatest change first."""
        rows = []
        for job in dict.fromkeys(job for digest in self.digests for job in digest.orders):
            endings = [digest.orders.get(job) for digest in self.digests]
            if len({ending and ending.end for ending in endings}) > 1:
                rows.append((job, endings))
        return sorted(rows, key=lambda row: -_greatest_change(row[1]))

    def _listings(self) -> list[Listing]:
        first, *others = self.digests
        apart = [digest.name for digest in others if not _is_made_from(digest, first)] if self._differing() else []
        advice = (
            f"{' and '.join(apart)}: not made from {first.name}, so the search's chance may be behind any difference. "
            f"For a what-if, replan {first.name}, or solve with --start."
        )
        return [self._figure_listing(), self._order_listing(), *([Listing(advice, (), [])] if apart else [])]

    def _explained(self, endings: list[Ending | None]) -> list[bool | None]:
        """Tell for each plan whether what has changed since the first explains how an order's end differs."""
        first = endings[0]
        explained: list[bool | None] = []
        for digest, ending in zip(self.digests, endings, strict=True):
            if not (first and ending) or first.end == ending.end:
                explained.append(True)
            elif ending.bearing and ending.bearing == first.bearing:
                explained.append(False)
            else:
                explained.append(_is_made_from(digest, self.digests[0]) or None)
        return explained

    def _figure_listing(self) -> Listing:
        plans = self.plans
        rows = []
        for key, title in _SHOWN.items():
            values = [plan.get(key) for plan in plans]
            if set(values) - {None, ""}:
                rows.append((title, *(_cell(title, value) for value in values)))
        return Listing("Figures", ("", *(digest.name for digest in self.digests)), rows)

    def _order_listing(self) -> Listing:
        header = ["order", "due", self.digests[0].name]
        for digest in self.digests[1:]:
            header += [digest.name, "change"]
        differing = self._differing()
        in_days = any(_greatest_change(endings) >= 2 for _, endings in differing)
        rows = []
        for job, endings in differing:
            row = [job, _due(endings), _end(endings[0])]
            for other, explained in zip(endings[1:], self._explained(endings)[1:], strict=True):
                mark = " (chance: nothing of it changed)" if explained is False else ""
                row += [_end(other), _shift(endings[0], other, in_days=in_days) + mark]
            rows.append(row)
        title = "Orders whose end differs" if rows else "No order's end differs."
        return Listing(title, header, rows)


def _figures(digest: Digest) -> dict[str, Any]:
    """Gather the figures that a plan states, and those that follow from its orders."""
    figures: dict[str, Any] = {"name": digest.name, "unit": digest.unit} | digest.figures
    endings = digest.orders.values()
    if ends := [ending.end for ending in endings if isinstance(ending.end, datetime)]:
        figures["end_date"] = show_date(max(ends))
    if dated := [ending for ending in endings if ending.late is not None]:
        late = sum(bool(ending.late) for ending in dated)
        figures |= {"late_orders": late, "on_time": 1 - late / len(dated)}
        if dated[0].days_late is not None:
            figures["days_late"] = sum(ending.days_late or 0 for ending in dated)
    return figures


def _is_made_from(digest: Digest, first: Digest) -> bool:
    return bool(digest.lineage and first.lineage and digest.lineage.parent == first.lineage.plan)


def _due(endings: list[Ending | None]) -> str:
    """Give an order's due date, or all of them if the plans differ in it."""
    return ", then ".join(dict.fromkeys(ending.due for ending in endings if ending))


def _greatest_change(endings: list[Ending | None]) -> float:
    return max(abs(_change(endings[0], ending) or 0) for ending in endings)


def _change(first: Ending | None, other: Ending | None) -> float | None:
    """Return how much later the other ending is, in days if they are dates. Return None if either is missing."""
    if not (first and other):
        return None
    change: Any = other.end - first.end  # type: ignore[operator]
    return tidy(change / timedelta(1) if isinstance(change, timedelta) else change)


def _cell(title: str, value: Any) -> str:
    if value is None or isinstance(value, str):
        return value or "-"
    return f"{value:.0%}" if title == "on time" else brief(value)


def _json_end(ending: Ending | None) -> str | float | None:
    if ending is None:
        return None
    return show_date(ending.end) if isinstance(ending.end, datetime) else ending.end


def _end(ending: Ending | None) -> str:
    if ending is None:
        return "-"
    moment = _moment(ending.end)
    return f"{moment} (late)" if ending.late else moment


def _moment(moment: Moment) -> str:
    return f"{moment + timedelta(seconds=30):%Y-%m-%d %H:%M}" if isinstance(moment, datetime) else brief(moment)


def _shift(first: Ending | None, other: Ending | None, *, in_days: bool) -> str:
    """Say in words how much later or earlier the other ending is. Dates differ by days, or else by hours."""
    if not (change := _change(first, other)):
        return "-" if change is None else "none"
    amount = abs(change)
    direction = "later" if change > 0 else "earlier"
    if not (first and isinstance(first.end, datetime)):
        return f"{brief(amount)} {direction}"
    if in_days:
        return f"{brief(round(amount, 2) or amount)} days {direction}"
    return f"{brief(round(24 * amount, 2))} clock hours {direction}"
