"""Bad input is reported as an error, and an assumption about good input as a note or a warning."""

import difflib
import logging
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from itertools import islice

_kept_notes: ContextVar[list[str] | None] = ContextVar("kept notes", default=None)

_SHOWN = 50


class InputError(ValueError):
    """The input cannot be used. The message has a line for each fault: where, what, and what to do."""


class InputWarning(UserWarning):
    """Part of a file was left out, or its meaning was guessed."""


class Faults:
    """A file's faults are collected here, so that they are reported together."""

    def __init__(self) -> None:
        self.lines: list[str] = []
        self.count = 0

    def add(self, line: str) -> None:
        if line in self.lines:
            return
        self.count += 1
        if self.count <= _SHOWN:
            self.lines.append(line)

    @contextmanager
    def unless(self, are_harmless: bool) -> Iterator[None]:
        """Forget the faults that are added within the block, if they are harmless."""
        count = self.count
        shown = len(self.lines)
        yield
        if are_harmless:
            self.count = count
            del self.lines[shown:]

    def raise_any(self) -> None:
        """Raise one InputError that lists the faults, if there are any."""
        if self.count:
            more = [f"... and {self.count - _SHOWN:,} more."] if self.count > _SHOWN else []
            raise InputError("\n".join(self.lines + more))

    def suggest(self, word: str, known: Iterable[str]) -> str:
        """Suggest a close name, but skip the search once there are more faults than will be shown."""
        return suggest(word, known) if self.count < _SHOWN else ""


@contextmanager
def located(place: str) -> Iterator[None]:
    """Put `place` before each line of an InputError that does not start with it."""
    try:
        yield
    except InputError as error:
        lines = [line if line.startswith(place) else f"{place}: {line}" for line in str(error).split("\n")]
        raise InputError("\n".join(lines)) from None


def quote(value: object) -> str:
    """Quote a user's text for a message, so that it is on one line, short, and inert on a terminal."""
    text = str(value)
    return f'"{printable(text if len(text) <= 60 else text[:57] + "...")}"'


def quote_some(values: Iterable[object], most: int = 6) -> str:
    """Quote the first few values, and end with "..." if there are more."""
    listed = list(islice(values, most + 1))
    text = ", ".join(map(quote, listed[:most]))
    return text + ", ..." if len(listed) > most else text


def printable(text: str) -> str:
    """Escape the characters that cannot be printed."""
    return text if text.isprintable() else "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text)


def suggest(word: str, known: Iterable[str]) -> str:
    """Return ' Did you mean "x"?' for the known name that is closest to the word, or "" if none is close."""
    by_fold = {name.casefold()[:80]: name for name in islice(known, 5000)}
    close = difflib.get_close_matches(word.casefold()[:80], by_fold, n=1)
    return f" Did you mean {quote(by_fold[close[0]])}?" if close else ""


def choose(kind: str, word: str, known: Iterable[str]) -> str:
    """Return `word` if it is one of `known`, or else raise an error that lists the choices."""
    names = list(known)
    if word not in names:
        hint = suggest(str(word), names)
        raise InputError(f"unknown {kind} {quote(word)}.{hint} Choose from: {', '.join(names)}.")
    return word


def name_cycle(names: list[str]) -> str:
    """Write a cycle as "a -> b -> a". The middle of a long one is left out."""
    shown = names if len(names) <= 24 else [*names[:12], f"({len(names) - 16:,} more)", *names[-4:]]
    return " -> ".join(printable(name) for name in [*shown, names[0]])


def note(line: str) -> None:
    """Say what was inferred or assumed. The command line shows notes; Python is silent unless asked."""
    if (kept := _kept_notes.get()) is not None:
        kept.append(line)
    logging.getLogger("mlps").info(line)


@contextmanager
def notes_kept() -> Iterator[list[str]]:
    """Give a list that gets each note of the block, whether it is shown or not."""
    kept: list[str] = []
    token = _kept_notes.set(kept)
    try:
        yield kept
    finally:
        _kept_notes.reset(token)


@contextmanager
def notes_held_back() -> Iterator[None]:
    """Silence the notes of a trial run, which the real run will repeat."""
    logger = logging.getLogger("mlps")
    before = logger.disabled
    logger.disabled = True
    try:
        yield
    finally:
        logger.disabled = before


@contextmanager
def log_level(name: str, level: int) -> Iterator[None]:
    """Give a logger that level within the block, and its own again afterwards."""
    logger = logging.getLogger(name)
    before = logger.level
    logger.setLevel(level)
    try:
        yield
    finally:
        logger.setLevel(before)
