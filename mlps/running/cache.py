"""The cache keeps each compiled kernel in one file, named after all that went into it, and with a checksum.

A file is written under another name and then renamed. So processes may share the folder, and be killed at any time.
"""

import hashlib
import inspect
import os
import re
import sys
import tempfile
import time
from collections.abc import Iterable, Iterator
from contextlib import suppress
from functools import cache
from pathlib import Path
from types import CodeType, FunctionType, ModuleType
from typing import Any, NamedTuple

import numba
import numpy as np
from numba.core import registry

from search import bundles, jit, references
from search.bundles import is_bundle, layout

_UNUSED = 30 * 86400
"""A file is removed so many seconds after its last use."""
_OURS = re.compile(r"[\w.]+-[0-9a-f]{16}(\.\w+)?")
_CHECKSUM = 32
_USER = getattr(os, "getuid", int)()


class CacheEntry(NamedTuple):
    """An entry names the file that holds one compiled variant of a kernel."""

    name: str
    weight: int
    """The length of its code serves as a guess at the time that it takes to compile."""

    def read(self) -> bytes | None:
        """Return the compiled code, or None if the file is missing or damaged."""
        for folder in folders():
            with suppress(OSError):
                content = (folder / self.name).read_bytes()
                if hashlib.sha256(content[_CHECKSUM:]).digest() == content[:_CHECKSUM]:
                    with suppress(OSError):
                        os.utime(folder / self.name)
                    return content[_CHECKSUM:]
        return None

    def write(self, code: bytes) -> None:
        """Write the compiled code into the first folder that takes it, if any does."""
        for folder in folders():
            draft = folder / f"{self.name}.{os.urandom(8).hex()}"
            with suppress(OSError):
                _remove_unused(folder)
                draft.write_bytes(hashlib.sha256(code).digest() + code)
                draft.replace(folder / self.name)
                return
            with suppress(OSError):
                draft.unlink()


class Variant(NamedTuple):
    """A variant is a kernel for any shop, or without `has_rules` for the textbook shop alone."""

    kernel: jit.Kernel[Any, Any]
    has_rules: bool

    @property
    def entry(self) -> CacheEntry:
        return _entry(self.kernel.function, self.has_rules)

    def load(self) -> bool:
        """Load the variant from the cache. Return False if it has yet to be compiled."""
        if self.has_rules not in self.kernel.loaded and (code := self.entry.read()):
            self.kernel.load(self.has_rules, code)
        return self.has_rules in self.kernel.loaded


def variants(kernels: Iterable[jit.Kernel[Any, Any]], *, has_rules: bool = True) -> set[Variant]:
    """Choose the variant of each kernel for a shop. A kernel without a fast path has only one."""
    return {Variant(kernel, has_rules or not kernel.has_fast_path) for kernel in kernels}


@cache
def _entry(function: Any, has_rules: bool) -> CacheEntry:
    """Name a variant's file after a hash of its code, the compiler, its settings and the processor."""
    processor = registry.cpu_target.target_context.codegen().magic_tuple()
    config = vars(numba.config)
    settings = repr((has_rules, sys.version, numba.__version__, processor, config["BOUNDSCHECK"], int(config["OPT"])))
    parts = list(_ingredients(function, set()))
    compiler = (Path(inspect.getfile(module)).read_bytes() for module in (bundles, jit, references))
    digest = hashlib.sha256(b"".join([settings.encode(), *compiler, *parts])).hexdigest()
    return CacheEntry(f"{function.__module__}.{function.__name__}-{digest[:16]}", sum(map(len, parts)))


def places() -> Iterator[Path]:
    """Yield the folder that the user's settings name, and one to fall back on."""
    chosen = (os.environ.get(name) for name in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA"))
    home = os.path.expanduser("~/.cache")  # noqa: PTH111 (Path.home raises where there is none)
    for place in (*chosen, home):
        if place and not place.startswith("~"):
            yield Path(place, "mlps")
            break
    with suppress(OSError):
        yield Path(tempfile.gettempdir(), f"mlps-{_USER}")


def folders() -> Iterator[Path]:
    """Yield the places that can be trusted. Another user could plant code in theirs, unless that is root."""
    for folder in places():
        with suppress(OSError):
            folder.mkdir(mode=0o755, parents=True, exist_ok=True)
            if folder.stat().st_uid in (0, _USER):
                yield folder


def _remove_unused(folder: Path) -> None:
    for path in folder.iterdir():
        if _OURS.fullmatch(path.name):
            with suppress(OSError):
                if time.time() - path.lstat().st_mtime > _UNUSED:
                    path.unlink()


def _ingredients(value: Any, seen: set[int]) -> Iterator[bytes]:
    """Yield a function's code with all the steps, constants and bundles that it names, wherever they are defined."""
    value = getattr(value, "py_func", value)
    if isinstance(value, FunctionType) and id(value) not in seen:
        seen.add(id(value))
        yield value.__module__.encode()  # which numba imports when it loads the code
        code, names = value.__code__, value.__globals__
        for part in (code, *value.__annotations__.values(), *(names[name] for name in code.co_names if name in names)):
            yield from _ingredients(part, seen)
    elif isinstance(value, CodeType):
        yield value.co_code + repr((value.co_name, value.co_names, value.co_consts)).encode()
    elif is_bundle(value) and id(value) not in seen:
        seen.add(id(value))
        for name, (_, kind) in layout(value).items():
            yield from (name.encode(), *_ingredients(kind, seen))
    elif hasattr(value, "_defn"):  # an intrinsic
        yield hashlib.sha256(Path(inspect.getfile(value._defn)).read_bytes()).digest()
    elif not isinstance(value, FunctionType | ModuleType):
        yield hashlib.sha256(value.tobytes() if isinstance(value, np.ndarray) else repr(value).encode()).digest()[:8]
