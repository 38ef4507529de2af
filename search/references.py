"""Handing a large bundle from routine to routine as one pointer. A copy at each call is slow to compile and to run."""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import infer_getattr, intrinsic, lower_getattr_generic, models, register_model


class _Reference(types.Type):
    def __init__(self, bundle: Any) -> None:
        self.bundle = bundle
        super().__init__(f"Reference({bundle.instance_class.__name__})")

    @property
    def key(self) -> Any:
        return self.bundle


@register_model(_Reference)
class _Pointer(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: _Reference) -> None:
        super().__init__(manager, kind, manager.lookup(kind.bundle).get_value_type().as_pointer())


@infer_getattr
class _Fields(AttributeTemplate):
    key = _Reference

    def generic_resolve(self, kind: _Reference, name: str) -> Any:  # type: ignore[override]
        return kind.bundle.types[kind.bundle.fields.index(name)]


@lower_getattr_generic(_Reference)
def _load_field(_: Any, builder: Any, kind: _Reference, pointer: Any, name: str) -> Any:
    return builder.load(cgutils.gep_inbounds(builder, pointer, 0, kind.bundle.fields.index(name)))


@intrinsic
def _by_reference(_: Any, bundle: Any) -> Any:
    """The same bundle, for as long as the kernel runs."""
    return _Reference(bundle)(bundle), lambda _, builder, __, values: cgutils.alloca_once_value(builder, values[0])


by_reference: Any = _by_reference
