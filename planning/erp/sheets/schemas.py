"""The schemas list the columns of each kind of table."""

from instances.tables.schema import Schema
from planning.progress.rows import PROGRESS_SCHEMA

WORK = "duration|run|rate|total|workload"
STEP_COLUMNS = (
    "step", "setup", "handling", "queue", "move", "min wait", "max wait", "blocks", "family", "crew size", "operator",
    "tool", "needs", "alternative", "alternative time", "transfer batch", "batch size", "base quantity", "scrap",
    "yield", "efficiency", "time unit", "size", "recipe", "split", "greatest lot", "fixed", "basis",
    "step name", "time format", "unit of measure", "status",
)  # fmt: skip
JOB_COLUMNS = ("parent", "after", "release", "due", "promised", "hard", "deadline", "weight", "quantity")
_SPANS = Schema(("machine", "start|start date"), ("end", "end date", "duration"))
_HOURS = ("shifts", "days", "start", "end")
_IN_FORCE = ("status", "active", "inactive", "valid from", "valid to")
_OVER = ("status", "closed", "inactive")
_MACHINES = Schema(
    ("machine",),
    (
        "count", "capacity", "capacity unit", "efficiency", "available from", "batch", *_HOURS, "other name", "group",
        "speed", "rate", "setup", "handling", "alternative", "pieces at once", "time unit", *_IN_FORCE[:3],
    ),
    {"machine": "equipment", "active": "in service", "inactive": "shut out"},
)  # fmt: skip
_ITEM = {"item": "stocked item"}
_ITEM_COLUMNS = (
    "as of", "lead time", "time unit", "scrap", "yield", "family", "greatest lot", "least lot", "lot multiple",
    "fixed lot", "unit of measure", "make or buy", "bought", "version", "other name",
)  # fmt: skip

SCHEMAS = {
    "operations": Schema(("job", "machine", WORK), (*JOB_COLUMNS, "order", "item", *STEP_COLUMNS, "done", "objective")),
    "routings": Schema(
        ("item", "machine", WORK),
        (*STEP_COLUMNS, "version", "default", "after", *_IN_FORCE[1:]),
        {"item": "routed item", "base quantity": "routing base"},
    ),
    "options": Schema(("step", "machine", WORK)),
    "orders": Schema(
        ("item", "quantity"),
        (
            "order", "release", "due", "promised", "hard", "deadline", "weight", *_OVER, "unit of measure",
            "version", "quantity done",
        ),
        {"order": "order line"},
    ),
    "jobs": Schema(
        ("job",),
        (*JOB_COLUMNS, *_OVER, "family", "unit of measure"),
        {"job": "listed job", "release": "job release", "due": "job due"},
    ),
    "bom": Schema(
        ("component", "parent|level"),
        (
            "quantity", "scrap", "yield", "lead time", "time unit", "base quantity", "version", "default",
            "unit of measure", *_IN_FORCE,
        ),
        {"parent": "assembly", "quantity": "component quantity", "base quantity": "bom base"},
    ),
    "machines": _MACHINES,
    "tools": _MACHINES,
    "operators": Schema(
        ("operator",), ("machine", "count", *_HOURS), {"operator": "person", "machine": "skills", "count": "headcount"}
    ),
    "downtime": Schema(_SPANS.required, (*_SPANS.optional, "time unit", "units down")),
    "breaks": _SPANS,
    "overtime": _SPANS,
    "links": Schema(("to job", "min|max"), ("from job", "from step", "from point", "to step", "to point", "time unit")),
    "changeovers": Schema(("from", "to", "changeover"), ("machine", "time unit")),
    "settings": Schema(("setting", "value")),
    "shifts": Schema(("days", "start", "end"), ("machine", "shift", "break start", "break end")),
    "holidays": Schema(("holiday",), ("end", "end date")),
    "stock": Schema(
        ("item", "stock"), (*_ITEM_COLUMNS, "status", "active", "inactive", "valid to"),
        _ITEM | {"inactive": "shut out"}
    ),
    "transport": Schema(("from", "to", "transport"), ("time unit",)),
    "receipts": Schema(
        ("item", "quantity", "arrival"), ("purchase order", "status", "received", "unit of measure"),
        _ITEM | {"quantity": "open quantity"}
    ),
    "progress": PROGRESS_SCHEMA,
    "descriptions": Schema(("job", "step", "description"), ("item", "quantity", "order", "lot of")),
    "items": Schema(("item",), ("stock", *_ITEM_COLUMNS), {"item": "listed item", "stock": "on hand"}),
}  # fmt: skip
TASKS = Schema(("job", "machine", WORK, "after"), SCHEMAS["operations"].optional[2:], {"job": "activity"})
"""A list of tasks with their predecessors, each a job."""

WORKLOADS = SCHEMAS["operations"]._replace(words={"workload": "amount of work"})
"""Steps that give no time, beside machines that give a speed."""
SPEEDS = Schema(("machine", "speed|rate"))

TELLTALES = {
    "receipts": Schema(("purchase order", "item", "quantity", "arrival")),
    "orders": Schema(("order", "item", "quantity")),
    "bom": Schema(("parent|level", "component|item", "quantity")),
    "downtime": Schema(("machine", "start|start date", "end|end date")),
    "shifts": SCHEMAS["shifts"],
    "changeovers": SCHEMAS["changeovers"],
    "settings": SCHEMAS["settings"],
    "machines": Schema(("machine", "count|capacity|efficiency|speed")),
    "operators": Schema(("operator", "machine")),
    "stock": Schema(("item", "on hand")),
    "items": Schema(("item", "lead time")),
    "jobs": Schema(("job", "due|promised|release")),
}
"""The columns that tell the kind of a table whose name does not."""
