"""What the scenario format expects at each key, taken from the models."""

from collections.abc import Mapping
from functools import cache
from types import NoneType, UnionType
from typing import Annotated, Any, Literal, TypeVar, Union, get_args, get_origin

from pydantic import AwareDatetime, BaseModel
from pydantic.fields import FieldInfo

from scenarios.checks.fault import Key
from scenarios.keys import MayVary, Model, Name
from scenarios.readers.networks.heat_case import HeatFile, MapOptions
from scenarios.readers.options import ArchiveFile, ElementFile, GridFile, SeriesFile
from scenarios.schema import Scenario, table_key
from scenarios.schema.grid import Grid
from scenarios.schema.heat import HeatNetwork
from scenarios.schema.meters import Meter
from scenarios.schema.series import Series
from scenarios.units import KINDS

_KINDS = ("line", "load", "pipe", "node", "bypass", *KINDS, "building", "consumer", "outage")
TABLES = {table_key(kind): kind for kind in _KINDS}
"""The tables that may name a file, each with its kind of element."""
_DEFAULTS_OF: dict[Key, Key] = {
    ("grid", "generator_defaults"): ("generators",),
    ("heat", "pipe_defaults"): ("heat", "pipes"),
}


class Extension(Model):
    extends: Name | None = None
    """A bundled name or a path. This file's keys merge over that scenario's."""


class Constant(Model):
    """A series that never changes. A bare number means the same."""

    value: float
    """The value at all times."""


# Keys that a file may hold beside a model's own, and that loading uses up.
SOURCE_KEYS: dict[type[BaseModel], tuple[type[BaseModel], ...]] = {
    Scenario: (Extension,),
    Grid: (GridFile,),
    HeatNetwork: (HeatFile, MapOptions),
    Series: (SeriesFile, ArchiveFile, Constant),
    Meter: (SeriesFile,),
}


@cache
def fields_of(model: type[BaseModel]) -> dict[str, FieldInfo]:
    models = (*SOURCE_KEYS.get(model, ()), model)
    return {key: field for each in models for key, field in each.model_fields.items()}


def alternatives(annotation: Any) -> list[Any]:
    """The plain types that an annotation allows."""
    if get_origin(annotation) is Annotated:
        return alternatives(get_args(annotation)[0])
    if get_origin(annotation) in (Union, UnionType):
        return [plain for option in get_args(annotation) for plain in alternatives(option)]
    return [Any if isinstance(annotation, TypeVar) else annotation]


@cache
def is_model(plain: Any) -> bool:
    return isinstance(plain, type) and get_origin(plain) is None and issubclass(plain, BaseModel)


@cache
def _inner(plain: Any, key: str) -> list[Any]:
    if is_model(plain):
        return alternatives(fields_of(plain)[key].annotation) if key in fields_of(plain) else []
    if get_origin(plain) in (Mapping, dict):
        return alternatives(get_args(plain)[1])
    return alternatives(get_args(plain)[0]) if get_origin(plain) is tuple else []


def types_at(key: Key) -> list[Any]:
    """The types that may stand at a key; none if the format has no such key."""
    types: list[Any] = [Scenario]
    for depth, part in enumerate(key):
        table = key[:depth] if key[:depth] in TABLES else _DEFAULTS_OF.get(key[: depth + 1])
        if table and part.endswith("defaults") and depth + 1 < len(key):
            types = types_at((*table, ""))
        elif key[:depth] in TABLES and part in ElementFile.model_fields:
            types = _inner(ElementFile, part)
        else:
            # An element's name is no key of the cache, or it would grow without end.
            types = [t for plain in types for t in _inner(plain, part if is_model(plain) else "")]
    return types


def fields_at(key: Key) -> dict[str, FieldInfo]:
    return next((fields_of(plain) for plain in types_at(key) if is_model(plain)), {})


@cache
def varying_keys_at(key: Key) -> list[str]:
    """The keys of the element there that may name a series."""
    return [name for plain in types_at(key) if is_model(plain) for name in plain.varying_keys()]


def holds_keys(key: Key) -> bool:
    return any(is_model(plain) or get_origin(plain) in (Mapping, dict) for plain in types_at(key))


def is_switch(key: Key) -> bool:
    """Whether it is a section, such as `commitment`, that means something even when it is `{}`."""
    return bool(fields_at(key)) and NoneType in types_at(key)


def switch_hint(key: Key) -> str:
    keys = ", ".join(fields_at(key))
    return f"Write `{key[-1]}: {{}}` for its defaults, give any of {keys}, or write null for none."


def holds_number(key: Key) -> bool:
    return bool({int, float} & set(types_at(key)))


def holds_text(key: Key) -> bool:
    choices = (
        c for plain in types_at(key) if get_origin(plain) is Literal for c in get_args(plain)
    )
    return str in types_at(key) or any(isinstance(choice, str) for choice in choices)


def holds_time(key: Key) -> bool:
    return AwareDatetime in types_at(key)


def may_vary(field: FieldInfo) -> MayVary | None:
    return next((mark for mark in field.metadata if isinstance(mark, MayVary)), None)


def meaning(field: FieldInfo) -> str:
    return " ".join((field.description or "").split())


def bounds(field: FieldInfo) -> dict[str, float]:
    """The field's limits, under `gt`, `ge`, `lt` and `le`."""
    options = (option for option in get_args(field.annotation) if get_origin(option) is Annotated)
    rules = [*field.metadata, *(r for o in options for r in FieldInfo.from_annotation(o).metadata)]
    kinds = ("gt", "ge", "lt", "le")
    return {kind: getattr(rule, kind) for kind in kinds for rule in rules if hasattr(rule, kind)}
