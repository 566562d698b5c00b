"""The register of kernels and entries. It imports Numba only when an entry is first called."""

import os
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from functools import wraps
from importlib import import_module
from typing import Any, TypeVar, cast

import numpy as np

from simulators.compiling import cache

Function = TypeVar("Function", bound=Callable[..., Any])

_KERNELS: list[Callable[..., Any]] = []
_ENTRIES: list[Callable[..., Any]] = []
_IS_DEBUGGING = os.environ.get("NUMBA_DISABLE_JIT", "0") not in ("", "0")
_interpreting = ContextVar("interpreting", default=_IS_DEBUGGING)


def kernel(function: Function) -> Function:
    _KERNELS.append(function)
    return function


def entry(function: Function) -> Function:
    """Its annotations are its one signature."""
    _ENTRIES.append(function)
    compiled: list[Callable[..., Any]] = []

    @wraps(function)
    def call(*arguments: Any) -> Any:
        if _interpreting.get():
            with np.errstate(all="ignore"):
                return function(*arguments)
        if not compiled:
            compiled.append(_compiler().machine_code(function))
        return compiled[0](*arguments)

    return cast(Function, call)


def compile_engine() -> None:
    """Ahead of the first call, for whoever is about to start workers or show progress."""
    if not (_interpreting.get() or cache.is_filled()):
        _compiler()


def _compiler() -> Any:
    import_module("simulators.engine.rollout")  # with it comes every kernel
    compiler = import_module("simulators.compiling.machine_code")
    compiler.prepare(_KERNELS, _ENTRIES)
    return compiler


@contextmanager
def interpreted(whether: bool = True) -> Iterator[None]:
    """Runs entries as plain Python."""
    token = _interpreting.set(whether or _interpreting.get())
    try:
        yield
    finally:
        _interpreting.reset(token)


@contextmanager
def without_waiting() -> Iterator[bool]:
    """Interprets entries unless they are compiled already, and yields whether they are."""
    with interpreted(not cache.is_filled()):
        yield not _interpreting.get()
