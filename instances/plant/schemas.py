"""The columns of each kind of table."""

from instances.tables.schema import Schema

WORK = "duration|run|rate|total"
STEP_COLUMNS = (
    "step", "setup", "handling", "queue", "move", "min wait", "max wait", "blocks", "family", "crew size", "operator",
    "tool", "needs", "alternative", "alternative time", "transfer batch", "batch size", "base quantity", "scrap",
    "yield", "efficiency", "time unit", "size", "recipe", "split", "greatest lot",
)  # fmt: skip
JOB_COLUMNS = ("parent", "after", "release", "due", "deadline", "weight", "quantity")
_SPANS = Schema(("machine", "start|start date"), ("end", "end date", "duration"))
_HOURS = ("shifts", "days", "start", "end")
_MACHINES = Schema(
    ("machine",),
    ("count", "capacity", "capacity unit", "efficiency", "available from", "batch", *_HOURS),
    {"machine": "equipment"},
)
_ITEM = {"item": "stocked item"}
_ITEM_COLUMNS = ("as of", "lead time", "time unit", "scrap", "yield", "family", "greatest lot")

SCHEMAS = {
    "operations": Schema(("job", "machine", WORK), (*JOB_COLUMNS, "order", "item", *STEP_COLUMNS)),
    "routings": Schema(("item", "machine", WORK), (*STEP_COLUMNS, "version"), {"item": "routed item"}),
    "orders": Schema(
        ("item", "quantity"), ("order", "release", "due", "deadline", "weight", "status"), {"order": "order line"}
    ),
    "jobs": Schema(("job",), JOB_COLUMNS, {"job": "listed job", "release": "job release", "due": "job due"}),
    "bom": Schema(
        ("component", "parent|level"),
        ("quantity", "scrap", "yield", "lead time", "time unit", "base quantity", "version"),
        {"parent": "assembly"},
    ),
    "machines": _MACHINES,
    "tools": _MACHINES,
    "operators": Schema(
        ("operator",), ("machine", "count", *_HOURS), {"operator": "person", "machine": "skills", "count": "headcount"}
    ),
    "downtime": _SPANS,
    "breaks": _SPANS,
    "overtime": _SPANS,
    "links": Schema(("to job", "min|max"), ("from job", "from step", "from point", "to step", "to point", "time unit")),
    "changeovers": Schema(("from", "to", "changeover"), ("machine", "time unit")),
    "settings": Schema(("setting", "value")),
    "shifts": Schema(("days", "start", "end"), ("machine", "shift", "break start", "break end")),
    "holidays": Schema(("holiday",), ("end", "end date")),
    "stock": Schema(("item", "stock"), _ITEM_COLUMNS, _ITEM),
    "receipts": Schema(
        ("item", "quantity", "arrival"), ("purchase order", "status", "received"), _ITEM | {"quantity": "open quantity"}
    ),
    "progress": Schema(
        ("job", "step", "status|quantity done|remaining|actual start|actual end"),
        ("order", "item", "machine", "quantity"),
    ),
    "descriptions": Schema(("job", "step", "description"), ("item", "quantity")),
    "items": Schema(("item",), ("stock", *_ITEM_COLUMNS), _ITEM | {"stock": "on hand"}),
}
TASKS = Schema(("job", "machine", WORK, "after"), SCHEMAS["operations"].optional[2:], {"job": "activity"})
"""A list of tasks with their predecessors, each a job."""

TELLTALES = {
    "receipts": Schema(("purchase order", "item", "quantity", "arrival")),
    "orders": Schema(("order", "item", "quantity")),
    "bom": Schema(("parent|level", "component|item", "quantity")),
    "downtime": Schema(("machine", "start|start date", "end|end date")),
    "shifts": SCHEMAS["shifts"],
    "changeovers": SCHEMAS["changeovers"],
    "settings": SCHEMAS["settings"],
    "machines": Schema(("machine", "count|capacity|efficiency")),
    "operators": Schema(("operator", "machine")),
    "stock": Schema(("item", "on hand")),
    "items": Schema(("item", "lead time")),
    "jobs": Schema(("job", "due|release")),
}
"""What tells the kind of a table whose name does not."""
