"""Compiles all entries together, or loads one from the cache."""

import logging
import pickle
from collections.abc import Callable, Sequence
from threading import Lock
from typing import Any, get_type_hints

import numba
from filelock import FileLock, Timeout
from numba.extending import register_jitable

from scenarios.errors import InputError
from simulators.compiling import cache
from simulators.compiling.records import array_type
from simulators.compiling.references import reference_to

log = logging.getLogger("twin.engine")

Function = Callable[..., Any]

# Without its runtime Numba counts no references, which would cost more than most kernels do.
# There is no fastmath, since NaN means local control.
_OPTIONS: dict[str, Any] = {"_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}
_lock = Lock()
_registered: set[Function] = set()
_loaded: dict[Function, Function] = {}


def prepare(kernels: Sequence[Function], entries: Sequence[Function]) -> None:
    with _lock:
        for function in set(kernels) - _registered:
            register_jitable(**_OPTIONS)(function)
            _registered.add(function)
        if not cache.is_filled():
            _fill(entries)


def machine_code(entry: Function) -> Function:
    with _lock:
        return _dispatcher(entry)


def _fill(entries: Sequence[Function]) -> None:
    """Of processes that start together, one compiles and the others wait."""
    lock = FileLock(cache.folder() / "lock")
    try:
        held = lock.acquire(timeout=0)
    except Timeout:
        log.warning("Waiting for another process, which is building the engine.")
        held = lock.acquire()
    with held:
        if cache.is_filled():
            return
        # At this level it also shows in a script that has not set up logging.
        log.warning("Compiling the engine. This happens once, and takes about half a minute.")
        for function in entries:
            _dispatcher(function)
        cache.mark_filled()


def _dispatcher(function: Function) -> Function:
    if function not in _loaded:
        hints = get_type_hints(function, include_extras=True)
        signature = tuple(_type(hint) for name, hint in hints.items() if name != "return")
        config: Any = numba.config
        usual, config.CACHE_LOCATOR_CLASSES = (
            config.CACHE_LOCATOR_CLASSES,
            f"{cache.__name__}.{cache.Locator.__name__}",
        )
        try:
            dispatcher = numba.njit(cache=True, nogil=True, **_OPTIONS)(function)
        finally:
            config.CACHE_LOCATOR_CLASSES = usual
        try:
            dispatcher.compile(signature)
        except (pickle.UnpicklingError, EOFError):
            raise InputError(
                f"{cache.folder()} holds a damaged copy of the compiled engine: delete that folder"
            ) from None
        dispatcher.disable_compile()
        _loaded[function] = dispatcher
    return _loaded[function]


def _type(hint: Any, is_frozen: bool = False) -> Any:
    if found := array_type(hint):
        element, dimensions = numba.from_dtype(found[0]), found[1]
        return numba.types.Array(element, dimensions, "C", is_frozen) if dimensions else element
    if issubclass(hint, tuple):
        parts = get_type_hints(hint, include_extras=True).values()
        members = [_type(part, hasattr(hint, "is_frozen")) for part in parts]
        return reference_to(hint, members)
    return numba.typeof(hint())
