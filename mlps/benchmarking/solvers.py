"""What a benchmark compares: our methods with their parameters, and the user's own functions and commands."""

import ast
import hashlib
import os
import re
import shlex
import shutil
import sys
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import NamedTuple

from instances.errors import InputError, choose, located, quote
from instances.text.source import PathLike, ReadOptions, Source
from mlps.running.methods import METHODS
from mlps.running.settings import parse_pairs, read_parameters

PLACEHOLDERS = ("instance", "instance_json", "output", "improvements", "seed", "time_limit", "workers", "objective")
PLACEHOLDER = re.compile(r"\{(" + "|".join(PLACEHOLDERS) + r")\}")


class BuiltIn(NamedTuple):
    method: str
    params: Mapping[str, object]


class Function(NamedTuple):
    path: str
    name: str
    source: str
    """It travels with each run, as a worker may not have the file."""


class Command(NamedTuple):
    words: tuple[str, ...]


Solver = BuiltIn | Function | Command


def parse_solvers(methods: PathLike | Iterable[PathLike]) -> dict[str, Solver]:
    """By name: the label before "=", or else the text itself."""
    solvers: dict[str, Solver] = {}
    for method in [methods] if isinstance(methods, str | os.PathLike) else methods:
        if not isinstance(method, str | os.PathLike):
            raise InputError(f"a method is text, such as tcea or file.py:function, not {quote(method)}.")
        labelled = re.fullmatch(r"([\w.+-]+)=(.+)", text := str(method).strip(), re.DOTALL)
        name, text = labelled.groups() if labelled else (text, text)
        solver = _parse(text)
        if solvers.setdefault(name, solver) != solver:
            raise InputError(f"two different methods are both called {quote(name)}.")
    if not solvers:
        raise InputError("there are no methods to run.")
    return solvers


def _parse(text: str) -> Solver:
    if "{" in text:
        return _command(text)
    if function := re.fullmatch(r"(.+\.py):(\w+)", text):
        return _function(Path(function[1]), function[2])
    if text.lower().endswith(".json"):
        return BuiltIn(*read_parameters(Path(text)))
    method, *pairs = re.split(r"[:,\s]+", text)
    params = parse_pairs(pairs)
    METHODS[choose("method", method, METHODS)].parameters(params)
    return BuiltIn(method, params)


def _command(text: str) -> Command:
    with located(f"the command {quote(text)}"):
        try:
            words = split_command(text)
        except ValueError as error:
            raise InputError(f"{str(error).lower()}.") from None
        for word in words:
            if lone := re.fullmatch(r"(?:[\w-]+=)?\{([\w-]+)\}", word):
                choose("placeholder", lone[1], PLACEHOLDERS)
        if "{instance" not in text:
            raise InputError("it needs the placeholder {instance} or {instance_json}.")
    return Command(tuple(words))


def split_command(text: str) -> list[str]:
    """As a POSIX shell would, except that on Windows a backslash is part of a path."""
    words = shlex.shlex(text, posix=True)
    words.whitespace_split, words.commenters = True, ""
    if sys.platform == "win32":
        words.escape = ""
    return list(words)


def _function(path: Path, name: str) -> Function:
    with located(str(path)):
        source = Source(path, ReadOptions()).text
        try:
            ast.parse(source)
        except (SyntaxError, ValueError) as error:
            raise InputError(f"not valid Python: {error}.") from None
        if not re.search(rf"\b{name}\b|import \*", source):
            raise InputError(f"there is no function {quote(name)}.")
    return Function(str(path.resolve()), name, source)


def fingerprint(solver: Solver) -> str:
    """It changes when the parameters do, or the function's file, or any file but a log that a command names."""
    if isinstance(solver, BuiltIn):
        parts = [solver.method, *sorted(f"{key}={value}" for key, value in solver.params.items())]
    elif isinstance(solver, Function):
        parts = [solver.name, solver.source]
    else:
        named = (shutil.which(solver.words[0]) or "", *solver.words[1:])
        programs = [word for word in named if Path(word[:255]).is_file() and not word.endswith(".log")]
        parts = [*solver.words, *(_digest(Path(word)) for word in programs)]
    return hashlib.sha256("\0".join(parts).encode(errors="replace")).hexdigest()[:16]


def _digest(path: Path) -> str:
    try:
        with path.open("rb") as file:
            return hashlib.file_digest(file, "sha256").hexdigest()
    except OSError:
        return ""
