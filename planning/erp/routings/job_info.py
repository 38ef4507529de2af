"""Read what work lists say of a job beyond its times: the item, the quantity and each step's description."""

from collections import defaultdict

from instances.model.frozen import FrozenDict
from instances.tables import content
from instances.tables.headings import heading_of
from instances.tables.row import Row
from instances.tables.step_numbers import step_number
from instances.tables.table import Table
from planning.erp.sheets.routing_drafts import RoutingDraft
from planning.mrp.job_info import JobInfo

_WORK = ("operation", "step", "task", "work", "process", "activity")


def description_column(table: Table) -> int | None:
    """Find the place of the steps' descriptions. A column about the step goes before one about the item."""
    if "step name" in table:
        return table.columns["step name"]
    headings = {place: heading_of(table.header[place]).words for place in range(min(1000, len(table.header)))}
    texts = [at for at, words in headings.items() if "description" in words or words[-1:] == ("text",)]
    texts += [at for at, words in headings.items() if words[:1] and words[0] in _WORK and words[1:] in ((), ("name",))]
    texts = [at for at in texts if not content.mostly(table.sample(at), "number") and at not in table.columns.values()]
    return min(texts, key=lambda at: len(headings[at]) > 1 and headings[at][0] not in _WORK, default=None)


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
