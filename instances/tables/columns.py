"""The names that people give to columns. Where a table has two names for one thing, the earlier wins."""

import re
import unicodedata

NAMES = {
    "job": ("job", "part", "item", "order", "product", "work order"),
    "parent": ("parent", "parent job", "parent item", "parent part", "assembly"),
    "after": ("after", "predecessors", "predecessor"),
    "step": ("step", "operation", "op", "task", "sequence", "seq", "operation step"),
    "machine": ("machine", "resource", "work centre", "work center", "workstation", "work station"),
    "duration": ("duration", "processing time", "process time", "proc time", "time", "length", "hours", "minutes"),
    "release": ("release", "release date", "release time", "earliest start"),
    "due": ("due", "due date", "due time", "deadline", "delivery date"),
    "weight": ("weight",),
    "order": ("order", "sales order", "work order", "production order"),
    "item": ("item", "part", "product", "material", "article", "sku"),
    "component": ("component", "child", "child item", "component item"),
    "quantity": ("quantity", "qty", "quantity per", "qty per", "units", "amount", "order qty", "order quantity"),
    "setup": ("setup", "setup time"),
    "run": ("run", "run time", "run per unit", "time per unit", "unit time", "cycle time"),
    "count": ("count", "capacity", "machines", "number of machines", "no of machines", "quantity", "qty"),
    "start": ("start", "start time", "begin", "from", "starts"),
    "end": ("end", "end time", "finish", "finish time", "completion", "completion time", "to", "until", "ends"),
    "start date": ("start date",),
    "end date": ("end date", "finish date"),
    "mode": ("mode",),
    "family": ("family", "setup family", "product family", "setup group", "changeover group"),
    "operator": ("operator", "worker"),
    "tool": ("tool", "fixture"),
    "needs": ("needs",),
    "unit": ("unit", "machine unit"),
    "min wait": ("min wait", "minimum wait", "least wait"),
    "max wait": ("max wait", "maximum wait", "longest wait"),
    "blocks": ("blocks", "blocking"),
    "transfer batch": ("transfer batch", "transfer batch size", "transfer quantity"),
    "batch size": ("batch size",),
    "from": ("from", "from family", "from product", "from item", "from job"),
    "to": ("to", "to family", "to product", "to item", "to job"),
    "changeover": ("duration", "changeover", "changeover time", "setup", "setup time", "time", "hours", "minutes"),
    "days": ("days", "day", "weekdays", "weekday"),
    "holiday": ("date", "holiday", "holidays", "day", "from", "start", "start date"),
    "label": ("label",),
    "setting": ("setting", "key"),
    "value": ("value",),
    "instance": ("instance", "name"),
    "lower_bound": ("lower bound", "lb"),
    "upper_bound": ("upper bound", "ub", "best known"),
}
_UNIT = re.compile(r"(?:[(\[]([^()\[\]]*)[)\]]|(?<=\w)[ _](hrs?|hours|mins?|minutes|secs?|seconds))\s*$", re.IGNORECASE)
_OTHER_UNIT = re.compile(r"[(\[](?:mm|cm|kg|g|lbs?|%|[^/()]*/ ?(?:h|hr|hour|min|d|day|week|shift))[)\]]")
"""With one of these, "length", "weight", "run" or "capacity" is not what we mean by it."""
_ID = re.compile(r"(?<=.)(id|no|nr|number|name|code|index|idx)$")


def plain(heading: object) -> str:
    """Without case, spaces, punctuation or a unit in brackets."""
    text = unicodedata.normalize("NFKC", str(heading)[:100]).casefold()
    return re.sub(r"[\W_]", "", text if _OTHER_UNIT.search(text) else _UNIT.sub("", text))


def unit_of(heading: object) -> str:
    """The first letter of the unit of time in a heading such as "run (min)"."""
    found = _UNIT.search(str(heading)[:100])
    unit = (
        re.match(r"(s|secs?|seconds?|m|mins?|minutes?|h|hrs?|hours?|d|days?)\b", (found[1] or found[2]).lower())
        if found
        else None
    )
    return unit[0][0] if unit else ""


def rank(heading: str, column: str) -> float | None:
    """How well a plain heading names the column, lower being better. "job id" is a little worse than "job"."""
    for penalty, word in ((0, heading), (0.25 + 0.25 * heading.endswith("name"), _ID.sub("", heading))):
        if word in _PLAIN[column]:
            return _PLAIN[column].index(word) + penalty
    return None


def is_known(heading: object) -> bool:
    word = plain(heading)
    return word in _ALL or _ID.sub("", word) in _ALL


_PLAIN = {column: [plain(name) for name in names] for column, names in NAMES.items()}
_ALL = {name for names in _PLAIN.values() for name in names}
