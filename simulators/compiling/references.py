"""Has Numba pass our NamedTuples of arrays by reference.

By value, a model and a state are hundreds of machine words in every call, which slows compiling.
Compiled code can read a bundle's members by name, but cannot build or unpack one.
"""

from typing import Any

from numba import types
from numba.core import cgutils
from numba.core.typing.templates import AttributeTemplate
from numba.extending import (
    NativeValue,
    infer_getattr,
    lower_getattr_generic,
    models,
    register_model,
    typeof_impl,
    unbox,
)


class Reference(types.Type):
    """The address of a NamedTuple that the entry's wrapper keeps on its stack."""

    def __init__(self, bundle: Any) -> None:
        self.bundle = bundle
        super().__init__(f"&{bundle.instance_class.__name__}")

    @property
    def key(self) -> Any:
        return self.bundle

    def member(self, name: str) -> Any:
        return self.bundle.types[self.bundle.fields.index(name)]


def reference_to(bundle: type, members: list[Any]) -> Reference:
    """From now on, every instance of this class is passed so."""
    typeof_impl.register(bundle)(_typeof)
    return Reference(types.NamedTuple(members, bundle))


def _typeof(value: Any, context: Any) -> Reference:
    return Reference(types.NamedTuple([typeof_impl(part, context) for part in value], type(value)))


register_model(Reference)(models.OpaqueModel)


@infer_getattr
class _Members(AttributeTemplate):
    key = Reference

    def generic_resolve(self, reference: Reference, name: str) -> Any:  # type: ignore[override]
        return reference.member(name) if name in reference.bundle.fields else None


@lower_getattr_generic(Reference)
def _load(context: Any, builder: Any, reference: Reference, address: Any, name: str) -> Any:
    whole = builder.bitcast(address, context.get_value_type(reference.bundle).as_pointer())
    return builder.load(
        cgutils.gep_inbounds(builder, whole, 0, reference.bundle.fields.index(name))
    )


@unbox(Reference)
def _unbox(reference: Reference, value: Any, c: Any) -> NativeValue:
    native = c.unbox(reference.bundle, value)
    address = c.builder.bitcast(
        cgutils.alloca_once_value(c.builder, native.value), cgutils.voidptr_t
    )
    return NativeValue(address, is_error=native.is_error, cleanup=native.cleanup)
