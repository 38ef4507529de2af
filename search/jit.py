"""How kernels are compiled and where the machine code is kept."""

import hashlib
import os
import re
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from pathlib import Path
from typing import Any, TypeVar

import numba
from numba.core import ir
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler import Compiler
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.untyped_passes import IRProcessing

F = TypeVar("F", bound=Callable[..., Any])

# Without reference counting (_nrt) a bundle of arrays costs nothing to pass, but a kernel cannot allocate.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "no_cfunc_wrapper": True}


def kernel(function: F) -> F:
    """Compile a function that Python calls, and cache it."""
    folder = _cache_folder(function.__module__)
    users_setting = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    numba.config.CACHE_DIR = folder  # type: ignore[attr-defined]
    try:
        return _widening(numba.njit(cache=bool(folder), pipeline_class=_KernelCompiler, **_OPTIONS)(function))  # type: ignore[call-overload]
    finally:
        numba.config.CACHE_DIR = users_setting  # type: ignore[attr-defined]


def step(function: F) -> F:
    """Compile a helper into each kernel that calls it."""
    options = {**_OPTIONS, "forceinline": True, "no_cpython_wrapper": True}
    return _widening(numba.njit(pipeline_class=_HelperCompiler, **options)(function))  # type: ignore[call-overload]


def routine(function: F) -> F:
    """Compile a large helper once, for kernels to call. Each call copies its bundles, unless `by_reference`."""
    return _widening(numba.njit(no_cpython_wrapper=True, pipeline_class=_HelperCompiler, **_OPTIONS)(function))  # type: ignore[call-overload]


def _widening(compiled: Any) -> Any:
    """All whole numbers reach it as int64. Otherwise numba compiles it again for each width and each literal."""
    if resolve := getattr(compiled, "get_call_template", None):
        compiled.get_call_template = lambda arguments, keywords: resolve(tuple(map(_widened, arguments)), keywords)
    return compiled


class _HelperLibrary(JITCodeLibrary):
    """A helper only ever runs within a kernel. Optimising and emitting it at each level of nesting only costs time."""

    def _optimize_final_module(self) -> None:
        self._shared_module = self._final_module.clone()
        for module, linkage in ((self._shared_module, "linkonce_odr"), (self._final_module, "available_externally")):
            for function in (function for function in module.functions if not function.is_declaration):
                is_step = any(b"alwaysinline" in one for one in function.attributes)
                function.linkage = "available_externally" if is_step else linkage


@register_pass(mutates_CFG=False, analysis_only=False)
class _FoldAbsentFields(FunctionPass):
    """Lets numba drop the branch of `if bundle.field is not None`, as it does for an argument that is None."""

    _name = "mlps_fold_absent_fields"

    def __init__(self) -> None:
        super().__init__()

    def run_pass(self, state: Any) -> bool:
        kinds = dict(zip(state.func_ir.arg_names, state.args, strict=True))
        for block in state.func_ir.blocks.values():
            for assignment in block.find_insts(ir.Assign):
                if getattr(read := assignment.value, "op", None) == "getattr":
                    bundle = kinds.get(read.value.name)
                    if (
                        dict(zip(getattr(bundle, "fields", ()), getattr(bundle, "types", ()), strict=False)).get(
                            read.attr
                        )
                        == numba.none
                    ):
                        assignment.value = ir.Const(None, read.loc)
                        state.func_ir._definitions[assignment.target.name] = [assignment.value]
        return True


class _KernelCompiler(Compiler):
    def define_pipelines(self) -> Any:
        (pipeline,) = super().define_pipelines()
        pipeline.add_pass_after(_FoldAbsentFields, IRProcessing)
        pipeline.finalize()
        return [pipeline]


class _HelperCompiler(_KernelCompiler):
    def define_pipelines(self) -> Any:
        if numba.config.OPT:  # type: ignore[attr-defined]
            self.state.library = _HelperLibrary(self.state.targetctx.codegen(), self.state.func_id.func_qualname)
        return super().define_pipelines()


def _widened(kind: Any) -> Any:
    if type(kind) in (numba.types.Tuple, numba.types.UniTuple):
        return numba.types.Tuple([_widened(member) for member in kind])
    return numba.int64 if isinstance(kind, numba.types.Integer) else numba.types.unliteral(kind)


@cache
def _sources(module: str) -> frozenset[bytes]:
    """Its own, and those of all kernels and helpers that it imports."""
    source = Path(sys.modules[module].__file__ or "").read_bytes()
    imported = re.findall(rb"^from (\S*(?:\.kernels|\bsearch)\.\S+) import", source, re.MULTILINE)
    return frozenset([source]).union(*(_sources(name.decode()) for name in imported))


@cache
def _cache_folder(module: str) -> str:
    """A writable folder named after all the sources, as numba alone misses a change in an imported file."""
    digest = hashlib.sha256(b"".join([numba.__version__.encode(), *sorted(_sources(module))]))
    for root in _cache_roots():
        folder = root / digest.hexdigest()[:16]
        try:
            root.mkdir(mode=0o700, parents=True, exist_ok=True)
            if hasattr(os, "getuid") and root.stat().st_uid != os.getuid():
                continue  # another user could plant code there
            folder.mkdir(exist_ok=True)
            tempfile.TemporaryFile(dir=folder).close()
        except OSError:
            continue
        return str(folder)
    return ""


def _cache_roots() -> list[Path]:
    chosen = (os.environ.get(name) for name in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME", "LOCALAPPDATA"))
    home = os.path.expanduser("~/.cache")  # noqa: PTH111 (Path.home raises where there is none)
    roots = [Path(place, "mlps") for place in (*chosen, home) if place and not place.startswith("~")]
    return [*roots, Path(tempfile.gettempdir(), f"mlps-{os.getuid() if hasattr(os, 'getuid') else 'cache'}")]
