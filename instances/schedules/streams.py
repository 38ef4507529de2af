"""A solver may print several documents in a row. MiniZinc ends each solution with a line of dashes."""

import json
import re
from typing import Any

from instances.errors import InputError
from instances.text import dzn

_SOLUTION_ENDS = re.compile(r"^-{10}[ \t]*$", re.MULTILINE)
_STATUS = re.compile(r"^(?:=====([A-Za-z]*)=====|%.*)[ \t]*$", re.MULTILINE)


def solutions_in(text: str) -> list[str]:
    """Split MiniZinc's output into its solutions, each better than the one before. Other text has none."""
    if "-----" not in text and "=====" not in text:
        return []
    *solutions, rest = _SOLUTION_ENDS.split(text)
    statuses = [status for status in _STATUS.findall(rest) if status]
    if statuses and not solutions:
        raise InputError(f"the solver has found no solution. Its status is {statuses[0]}.")
    if _STATUS.sub("", rest).strip() or not all(map(str.strip, solutions)):
        return []
    return [_STATUS.sub("", solution) for solution in solutions]


def json_lines(text: str) -> list[Any]:
    """Parse a text that has a JSON object on each of several lines. Any other text has none."""
    lines = [line for line in text.split("\n") if line and not line.isspace()]
    if len(lines) < 2 or not all(line.startswith("{") and line.rstrip().endswith("}") for line in lines):
        return []
    try:
        return [json.loads(line) for line in lines]
    except (ValueError, RecursionError):
        return []


def messages_as_solutions(messages: list[Any]) -> list[str]:
    """Return the solutions among the messages of MiniZinc's --json-stream."""
    outputs = (message.get("output") for message in messages if message.get("type") == "solution")
    return [_text_of(output) for output in outputs if isinstance(output, dict)]


def _text_of(output: dict[str, Any]) -> str:
    if "json" in output:
        return json.dumps(output["json"])
    return next((str(text) for text in output.values() if dzn.has_arrays(str(text))), str(output.get("default", "")))
