"""The arrays that kernels work in. Their types depend on no scenario."""

from typing import (
    TYPE_CHECKING,
    Annotated,
    Any,
    ClassVar,
    Generic,
    TypeVar,
    get_type_hints,
    overload,
)

import numpy as np

from scenarios.arrays import Array, Indices

Flag = float  # 1 or 0. As a number, it can be a reading or a condition like any other.
Matrix = Annotated[Array, 2]
Cube = Annotated[Array, 3]
IndexMatrix = Annotated[Indices, 2]

Row = TypeVar("Row")
Bundle = TypeVar("Bundle", bound=type)

_FORMATS = {float: np.float64, int: np.int64, bool: np.bool_}


class Record:
    """Declares the fields of one element. It stands for a row of a NumPy record array."""

    dtype: ClassVar[np.dtype]

    def __init_subclass__(cls) -> None:
        hints = get_type_hints(cls).items()
        fields = [(name, _FORMATS[hint]) for name, hint in hints if name != "dtype"]
        cls.dtype = np.dtype((np.record, np.dtype(fields, align=True)))


class Rows(Generic[Row]):
    """Annotates a record array: `pipes[3]` is a pipe, and in Python `pipes.length_m` a column."""

    if TYPE_CHECKING:

        @overload
        def __getitem__(self, index: int) -> Row: ...

        @overload
        def __getitem__(self, index: Any) -> Any: ...

        def __getitem__(self, index: Any) -> Any: ...

        def __setitem__(self, index: Any, value: Any) -> None: ...

        def __len__(self) -> int: ...

        def __iter__(self) -> Any: ...

        def __getattr__(self, column: str) -> Any: ...

        def __setattr__(self, column: str, values: Any) -> None: ...


def rows(record: type[Record], shape: int | tuple[int, ...], **columns: Any) -> Any:
    """Zero, but for these columns."""
    table = np.zeros(shape, record.dtype)
    for name, values in columns.items():
        table[name] = values
    return table.view(np.recarray)


def frozen(bundle: Bundle) -> Bundle:
    """Marks a NamedTuple whose arrays are read-only."""
    marked: Any = bundle
    build = marked.__new__

    def build_frozen(cls: type, *arrays: Any, **named: Any) -> Any:
        made = build(cls, *arrays, **named)
        for array in made:
            if isinstance(array, np.ndarray):
                array.flags.writeable = False
        return made

    marked.__new__, marked.is_frozen = build_frozen, True
    return bundle


def array_type(hint: Any) -> tuple[np.dtype, int] | None:
    """The dtype and the dimensions that an annotation stands for. A single record has none."""
    if isinstance(hint, type):
        return (hint.dtype, 0) if issubclass(hint, Record) else None
    if hasattr(hint, "__metadata__"):
        return _dtype(hint.__origin__), hint.__metadata__[0]
    if getattr(hint, "__origin__", None) is Rows:
        row = array_type(hint.__args__[0])
        return row and (row[0], row[1] + 1)
    return _dtype(hint), 1


def _dtype(hint: Any) -> np.dtype:
    return np.dtype({Array: np.float64, Indices: np.intp}[hint])


def by_name(record: Any) -> dict[str, Any]:
    return dict(zip(record.dtype.names, record.item(), strict=True))
