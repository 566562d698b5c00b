"""Controllers packed for workers that have none of the user's files."""

import hashlib
import inspect
import sys
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

import twin
from controllers.plugins.fingerprint import fingerprint, own_code
from controllers.plugins.user import PACKAGES, Recipe, resolve
from controllers.registry import BUILT_IN
from scenarios.errors import InputError


@dataclass(frozen=True)
class Contender:
    label: str
    shipped: bytes  # a pickled Recipe; each run unpacks its own, so no state passes between runs
    fingerprint: str  # changes with the code, so that old results are not taken for its own
    is_built_in: bool


def contender(spec: Any, label: str | None = None) -> Contender:
    recipe = resolve(spec)
    label = recipe.label if label is None else str(label)
    source = recipe.source
    definition = source if inspect.isclass(source) or inspect.isfunction(source) else type(source)
    module = sys.modules.get(definition.__module__)
    try:
        with _sent_by_value(_users_modules(module)):
            shipped = cloudpickle.dumps(Recipe(label, source))
    except Exception as error:
        raise InputError(
            f"controller {label} cannot be sent to the workers ({error}). "
            "Give its class instead, and open files or solvers in its __init__."
        ) from error
    described = [twin.__version__, own_code(), recipe.label, _file(module), fingerprint(source)]
    digest = hashlib.sha256(repr(described).encode()).hexdigest()
    return Contender(label, shipped, digest, isinstance(spec, str) and spec in BUILT_IN)


def _users_modules(module: ModuleType | None) -> list[ModuleType]:
    """The module and those imported from beside it, unless it is an installed one."""
    folder = _import_folder(module)
    if folder is None or folder.name in ("site-packages", "dist-packages"):
        return []
    if module is None or not _is_users(module.__name__):
        return []
    modules = list(sys.modules.items())
    return [item for name, item in modules if _is_users(name) and _import_folder(item) == folder]


def _is_users(name: str) -> bool:
    package = name.partition(".")[0]
    return package not in PACKAGES and package not in sys.stdlib_module_names


def _import_folder(module: ModuleType | None) -> Path | None:
    """The entry of the import path under which a module's source lies."""
    file = vars(module).get("__file__") if isinstance(module, ModuleType) else None
    if module is None or not isinstance(file, str) or not file.endswith(".py"):
        return None
    depth = module.__name__.count(".") + file.endswith("__init__.py")
    return next(iter(Path(file).absolute().parents[depth:]), None)


@contextmanager
def _sent_by_value(modules: list[ModuleType]) -> Iterator[None]:
    registered = cloudpickle.list_registry_pickle_by_value()
    added = {item for item in modules if item.__name__ not in registered}
    for module in added:
        cloudpickle.register_pickle_by_value(module)
    try:
        yield
    finally:
        for module in added:
            cloudpickle.unregister_pickle_by_value(module)


def _file(module: ModuleType | None) -> str:
    """The source of a controller's file, installed or not. A script holds more than that."""
    if module is not None and module.__name__ != "__main__":
        with suppress(OSError, TypeError):
            return Path(inspect.getfile(module)).read_bytes().hex()
    return ""
