"""What all scenario models share."""

import re
from collections.abc import Mapping
from typing import Annotated, Any, NoReturn, TypeVar

from pydantic import AfterValidator, BaseModel, ConfigDict, Field, TypeAdapter, WrapValidator

Element = TypeVar("Element")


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


class FrozenTable(dict[str, Element]):
    """Elements by name, read-only. A dict, so that it serialises and pickles as one."""

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise TypeError("a scenario is frozen: load it again with overrides to change it")

    __setitem__ = __delitem__ = __ior__ = clear = pop = popitem = setdefault = update = _refuse

    def __reduce__(self) -> tuple[type, tuple[dict[str, Element]]]:
        return FrozenTable, (dict(self),)


Name = Annotated[str, Field(min_length=1)]
Table = Annotated[Mapping[Name, Element], AfterValidator(FrozenTable)]


def names_series(value: Any) -> bool:
    """Whether a value that may vary is a name. Text such as `4,5` is a number that went wrong."""
    return isinstance(value, str) and not re.match(r"\s*([-+.\d]|$)", value)


def or_series(number: Any) -> WrapValidator:
    """Lets the name of a series stand for a number, and keeps the number's own messages."""
    checked = TypeAdapter(number, config=ConfigDict(allow_inf_nan=False)).validate_python
    return WrapValidator(lambda value, _: value if names_series(value) else checked(value))


Varying = Annotated[float | str, or_series(float)]
