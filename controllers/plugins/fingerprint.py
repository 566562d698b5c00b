"""A digest of all that a controller is made of, equal from one process to the next."""

import hashlib
import sys
from collections.abc import Iterator
from contextlib import suppress
from functools import cache, cached_property
from pathlib import Path
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from controllers.plugins.user import PACKAGES

_BOOKKEEPING = ("__dict__", "__weakref__", "_abc_impl", "__slotnames__", "__firstlineno__")


@cache
def own_code() -> str:
    """Of twin itself, since two installs of one version may differ."""
    root = Path(__file__).parents[1]
    files = sorted(file for package in PACKAGES for file in (root / package).rglob("*.py"))
    return hashlib.sha256(b"".join(file.read_bytes() for file in files)).hexdigest()


def fingerprint(source: Any) -> str:
    """Follows the user's code to its base classes, globals, closures and imported modules.

    Installed code counts by its name, and what the code reads from a file does not count.
    """
    known: dict[int, tuple[Any, str]] = {}  # holds each object, so that its id stays its own

    def digest(value: Any) -> str:
        if value is None or type(value) in (str, bytes, int, float, bool):
            return repr(value)
        if id(value) not in known:
            known[id(value)] = value, "itself"
            if isinstance(value, set | frozenset):
                parts = sorted(map(digest, value))
            else:
                parts = [type(value).__qualname__]
                with suppress(Exception):  # what cannot be taken apart counts by its type
                    parts += map(digest, _parts(value))
            known[id(value)] = value, hashlib.sha256(repr(parts).encode()).hexdigest()
        return known[id(value)][1]

    return digest(source)


def is_users(definition: Any) -> bool:
    """Whether a module, class or function is neither installed nor part of Python or twin."""
    is_module = isinstance(definition, ModuleType)
    name = (definition.__name__ if is_module else definition.__module__) or "__main__"
    package = name.partition(".")[0]
    if package in PACKAGES or package in sys.stdlib_module_names:
        return False
    file = getattr(sys.modules.get(package), "__file__", None)
    is_installed = {"site-packages", "dist-packages"} & set(Path(file or "").parts)
    return name == "__main__" or not is_installed


def globals_of(function: Any) -> dict[str, Any]:
    """The globals that a function names. Anything else has none."""
    if not isinstance(function, FunctionType):
        return {}
    scope = function.__globals__
    names = (name for name in _names(function.__code__) if not name.startswith("__"))
    return {name: scope[name] for name in names if name in scope}


def _names(code: CodeType) -> Iterator[str]:
    yield from code.co_names
    for inner in code.co_consts:
        if isinstance(inner, CodeType):
            yield from _names(inner)


def _parts(value: Any) -> list[Any]:
    if isinstance(value, ModuleType):
        members = [item for item in vars(value).items() if not item[0].startswith("__")]
        return members if is_users(value) else [value.__name__]
    if isinstance(value, type | FunctionType) and not is_users(value):
        wrapped = getattr(value, "__wrapped__", None)
        return [value.__module__, value.__qualname__, wrapped]
    if isinstance(value, type):
        return [value.__bases__, *(x for x in vars(value).items() if x[0] not in _BOOKKEEPING)]
    if isinstance(value, FunctionType):
        cells = [cell.cell_contents for cell in value.__closure__ or ()]
        return [value.__code__, value.__defaults__, value.__kwdefaults__, cells, globals_of(value)]
    if isinstance(value, CodeType):
        return [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, MethodType):
        return [value.__func__, value.__self__]
    if isinstance(value, property | cached_property):
        return [value.fget if isinstance(value, property) else value.func]
    if hasattr(value, "__wrapped__"):  # a static method, a class method or a cached function
        return [value.__wrapped__]
    if isinstance(value, np.ndarray) and not value.dtype.hasobject:
        return [value.dtype.str, value.shape, hashlib.sha256(value.tobytes()).digest()]
    if type(value) in (list, tuple, dict):
        return list(value.items() if isinstance(value, dict) else value)
    reduced = value.__reduce_ex__(4)  # as pickle would take it apart
    return [list(part) if isinstance(part, Iterator) else part for part in reduced]
