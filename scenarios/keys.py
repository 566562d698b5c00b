"""What all scenario models share."""

import math
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Annotated, Any, NoReturn, Self, TypeVar

import numpy as np
from pydantic import (
    AfterValidator,
    BaseModel,
    ConfigDict,
    Field,
    NonNegativeFloat,
    PositiveFloat,
    TypeAdapter,
    WrapValidator,
)

Element = TypeVar("Element")

ONLY_BUS = "main"


class Model(BaseModel):
    """Frozen, and refuses unknown keys. An attribute's docstring is its line in the reference."""

    model_config = ConfigDict(
        frozen=True,
        extra="forbid",
        allow_inf_nan=False,
        coerce_numbers_to_str=True,
        use_attribute_docstrings=True,
        validate_default=True,
    )

    @classmethod
    @cache
    def varying_keys(cls) -> dict[str, float]:
        """The keys that may name a series, each with its least value."""
        marks = ((key, mark) for key, field in cls.model_fields.items() for mark in field.metadata)
        return {key: mark.least for key, mark in marks if isinstance(mark, MayVary)}

    def series_by_key(self) -> dict[str, str]:
        values = ((key, getattr(self, key)) for key in self.varying_keys())
        return {key: value for key, value in values if isinstance(value, str)}

    def at(self, value_of: Callable[[str, str], Any]) -> Self:
        """With each series replaced by `value_of(its name, the key)`: a number, or one per step.

        A forecast may stray under a key's least value, and is then cut there.
        """
        least = self.varying_keys()
        values = {
            key: np.maximum(value_of(name, key), least[key])
            for key, name in self.series_by_key().items()
        }
        return self.model_copy(update=values) if values else self


class FrozenTable(dict[str, Element]):
    """Elements by name, read-only. A dict, so that it serialises and pickles as one."""

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("a scenario is frozen: load it again with overrides to change it")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[type, tuple[dict[str, Element]]]:
        return FrozenTable, (dict(self),)


Name = Annotated[str, Field(min_length=1)]
Named = Annotated[Mapping[Name, Element], AfterValidator(FrozenTable)]


def names_series(value: Any) -> bool:
    """Whether a value that may vary is a name. Text such as `4,5` is a number that went wrong."""
    return isinstance(value, str) and not re.match(r"\s*([-+.\d]|$)", value)


@dataclass(frozen=True)
class MayVary:
    """Marks a key that takes a number, or the name of a series that stays at `least` or above."""

    least: float = -math.inf


def _or_series(number: Any) -> WrapValidator:
    """Lets a name stand for a number, and keeps the number's own messages."""
    checked = TypeAdapter(number, config=ConfigDict(allow_inf_nan=False)).validate_python
    return WrapValidator(lambda value, _: value if names_series(value) else checked(value))


if TYPE_CHECKING:
    # Laws are given elements whose series have been replaced by values; see `Model.at`.
    Varying = float
    VaryingFloor = float
    VaryingCapacity = float
    VaryingGain = float
    VaryingOrNone = float | None
else:
    _Gain = Annotated[float, Field(ge=1)]
    Varying = Annotated[float | str, _or_series(float), MayVary()]
    VaryingFloor = Annotated[NonNegativeFloat | str, _or_series(NonNegativeFloat), MayVary(0.0)]
    VaryingCapacity = Annotated[PositiveFloat | str, _or_series(PositiveFloat), MayVary(0.0)]
    VaryingGain = Annotated[_Gain | str, _or_series(_Gain), MayVary(1.0)]
    VaryingOrNone = Annotated[float | str | None, _or_series(float | None), MayVary()]


class AtBus(Model):
    bus: Name = ONLY_BUS
    """The bus it connects to. Leave it out where the grid has no lines."""


class AtNode(Model):
    node: Name
    """The heat node it connects to."""
