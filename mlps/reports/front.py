"""The trade-off between makespan and tardiness, as a table and a plot."""

from pathlib import Path
from typing import TYPE_CHECKING

from instances.documents import dump
from instances.errors import located
from instances.files import check_suffix, write_atomically
from instances.tables.writing import csv_bytes, workbook_bytes
from instances.times import show
from mlps.reports import PICTURES, SUFFIXES
from mlps.reports.plan import Plan
from mlps.reports.summary import heading
from mlps.reports.tables import schedule_rows
from mlps.reports.tabulation import Listing

if TYPE_CHECKING:
    from mlps.tradeoffs import Front

_HEADER = ("point", "makespan", "tardiness", "proven")


def _rows(front: "Front") -> list[tuple[int, float, float, str]]:
    return [(k, p.makespan, p.tardiness, "yes" if p.proven else "no") for k, p in enumerate(front.points, 1)]


def _listing(front: "Front") -> Listing:
    title = "The whole front, proven" if front.complete else "The non-dominated schedules found; more may exist"
    return Listing(title, _HEADER, [(*map(show, figures), proven) for *figures, proven in _rows(front)])


def front_summary(front: "Front") -> str:
    return f"{heading(front.instance)}\n{_listing(front).text()}"


def write_front(front: "Front", path: Path) -> None:
    suffix = check_suffix(path, SUFFIXES)
    with located(str(path)):
        write_atomically(path, _content(front, suffix))


def _content(front: "Front", suffix: str) -> bytes:
    if suffix == ".json":
        return dump(front.to_dict())
    if suffix == ".csv":
        return csv_bytes([_HEADER, *_rows(front)])
    if suffix == ".xlsx":
        plans = {f"point {k}": schedule_rows(Plan.of_result(p.result)) for k, p in enumerate(front.points, 1)}
        return workbook_bytes({"front": [_HEADER, *_rows(front)], **plans})
    if suffix in PICTURES:
        return _plot(front, suffix)
    from mlps.reports.figures import data_address
    from mlps.reports.page import fill

    figure = "Makespan against total weighted tardiness", data_address(_plot(front, ".svg"), ".svg")
    return fill("figures.html", title=front.instance.name, figures=[figure], listings=[_listing(front)])


def _plot(front: "Front", suffix: str) -> bytes:
    from mlps.reports.figures import drawing, label, render

    with drawing(6.4, 4.2) as figure:
        axes = figure.subplots()
        points = front.points
        axes.step([p.makespan for p in points], [p.tardiness for p in points], where="post", color="#9aa4af")
        for proven, name, face in ((True, "proven", "#1f5fa8"), (False, "best found", "white")):
            if own := [p[:2] for p in points if p.proven == proven]:
                axes.plot(*zip(*own, strict=True), "o", color="#1f5fa8", markerfacecolor=face, label=name)
        axes.set(title=label(front.instance.name, 60), xlabel="makespan", ylabel="total weighted tardiness")
        axes.ticklabel_format(style="plain", useOffset=False)
        axes.grid()
        if points:
            axes.legend()
        return render(figure, suffix)
