"""Read what work lists say of a job beyond its times: the item, the quantity and each step's description."""

from collections import defaultdict

from instances.model.frozen import FrozenDict
from instances.tables import content
from instances.tables.row import Row
from instances.tables.step_numbers import step_number
from instances.tables.table import Table
from planning.erp.sheets.routing_drafts import RoutingDraft
from planning.erp.sheets.step_order import description_column
from planning.mrp.job_info import JobInfo


def descriptions(routing: RoutingDraft, place: int | None) -> dict[float, str]:
    return {number: text for number, step in routing.items() if (text := step.row.shown(place))}


class InfoColumns:
    """These columns of an operations table only describe a job. A quantity is shown even if no time depends on it."""

    def __init__(self, table: Table) -> None:
        self.description = description_column(table)
        self.item = table.columns.get("item")
        aside = (match.place for match in table.schema.candidates(table.header, "quantity"))
        self.quantity = next(aside, None) if "quantity" in table.schema.columns else None
        self.is_any = (self.description, self.item, self.quantity) != (None, None, None)

    def info(self, first: Row, quantity: float | None, routing: RoutingDraft) -> JobInfo:
        quantity = content.value_of(first.shown(self.quantity)) if quantity is None else quantity
        return JobInfo(first.shown(self.item) or None, quantity, FrozenDict(descriptions(routing, self.description)))


def read_job_info(table: Table) -> dict[str, JobInfo]:
    """Read the table of step descriptions in a workbook that mlps has written."""
    infos: dict[str, JobInfo] = {}
    texts: dict[str, dict[float, str]] = defaultdict(dict)
    for row in table:
        job = row.text("job", required=True) or ""
        info = JobInfo(row.text("item"), row.number("quantity"), order=row.text("order"), lot_of=row.text("lot of"))
        infos.setdefault(job, info)
        if row.filled("step") and (number := step_number(row)) is not None and (text := row.text("description")):
            texts[job][number] = text
    return {job: info._replace(descriptions=FrozenDict(texts[job])) for job, info in infos.items()}
