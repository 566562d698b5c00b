"""Finds a controller: a built-in one, or a user's own in a file, a module or an object."""

import hashlib
import os
import sys
import sysconfig
import traceback
from dataclasses import dataclass
from difflib import get_close_matches
from importlib import import_module
from importlib.machinery import PathFinder
from pathlib import Path
from types import ModuleType
from typing import Any

import cloudpickle

from controllers.interface import Controller
from controllers.registry import BUILT_IN, built_in
from scenarios.errors import InputError
from scenarios.schema import System

DEFAULT = "gbd"
PACKAGES = ("twin", "controllers", "simulators", "scenarios")


@dataclass(frozen=True)
class Recipe:
    """How to make a controller. With cloudpickle it reaches machines that lack the user's file."""

    label: str
    source: Any  # a controller, or a class or function that makes one from a System

    def build(self, system: System) -> Controller:
        is_factory = isinstance(self.source, type) or not hasattr(self.source, "plan")
        return self.source(system) if is_factory else self.source


def resolve(spec: Any) -> Recipe:
    """Take a name, `file.py:Class`, `module:Class`, a class, a factory or a controller."""
    if isinstance(spec, Recipe):
        return spec
    if not isinstance(spec, str):
        return _checked(getattr(spec, "__name__", type(spec).__name__), spec)
    if spec in BUILT_IN:
        return Recipe(spec, built_in(spec))
    place, _, name = spec.rpartition(":")
    if not place or not name.isidentifier():
        raise InputError(_unknown_controller(spec))
    module = _load(place)
    if not hasattr(module, name):
        found = [key for key, item in vars(module).items() if _is_own_controller(item, module)]
        raise InputError(
            f"{place} has no {name}; its controllers are: {', '.join(found) or 'none'}"
        )
    return _checked(spec, getattr(module, name))


def describe(error: BaseException) -> str:
    """An exception in one line, with its last place in the user's own code."""
    text = f"{type(error).__name__}: {error}"
    frames = traceback.extract_tb(error.__traceback__)
    if not frames or isinstance(error, SyntaxError):  # whose text names the file and the line
        return text
    libraries = [sysconfig.get_path(name) for name in ("stdlib", "purelib")]
    libraries += [f"{Path(__file__).parents[1] / package}{os.sep}" for package in PACKAGES]
    own = [setup for setup in frames if not setup.filename.startswith((*libraries, "<frozen"))]
    own = [setup for setup in own if not setup.filename.endswith((".pyx", ".pxi"))]  # compiled
    last = (own or frames)[-1]
    # Code that was sent to another process has lost its file's name.
    place = f"in {last.name}" if last.filename.startswith("<") else last.filename
    return f"{text} ({place}, line {last.lineno})"


def _is_own_controller(item: Any, module: ModuleType) -> bool:
    return isinstance(item, type) and hasattr(item, "plan") and item.__module__ == module.__name__


def _checked(label: str, source: Any) -> Recipe:
    plans = hasattr(source, "plan") and "plan" not in getattr(source, "__abstractmethods__", ())
    if not plans and (isinstance(source, type) or not callable(source)):
        raise InputError(
            f"{label} is no controller: derive it from twin.Controller "
            "and give it the method plan(self, measurements, forecast)"
        )
    return Recipe(label, source)


def _unknown_controller(spec: str) -> str:
    if spec.endswith(".py"):
        return f"controller {spec}: add the name of its class, as in {spec}:MyController"
    close = get_close_matches(spec, BUILT_IN, n=1)
    hint = f"did you mean {close[0]}? " if close else ""
    choices = f"{', '.join(BUILT_IN)}, file.py:Class or module:Class"
    return f"there is no controller {spec!r}; {hint}The choices are {choices}"


def _load(place: str) -> ModuleType:
    # A file in the working folder comes first, even one called controllers.py like our package.
    file = Path(place if place.endswith(".py") else f"{place}.py").expanduser()
    if place.endswith(".py") and not file.is_file():
        raise InputError(f"{place}: no such controller file in {Path.cwd()}")
    try:
        return _load_file(file.resolve()) if file.is_file() else _load_module(place)
    except Exception as error:
        raise InputError(f"{place} cannot be imported: {describe(error)}") from error


def _load_file(file: Path) -> ModuleType:
    """Run the file under a private module name, so that it hides nothing."""
    module = ModuleType(f"_twin_user_{hashlib.sha256(bytes(file)).hexdigest()[:12]}")
    module.__file__ = str(file)
    sys.modules[module.__name__] = module
    _search_last(file.parent)
    known = set(sys.modules)
    exec(compile(file.read_bytes(), file, "exec"), vars(module))
    for name in set(sys.modules) - known:
        _ship_by_value(name, file.parent)
    cloudpickle.register_pickle_by_value(module)
    return module


def _load_module(name: str) -> ModuleType:
    _search_last(Path.cwd())
    module = import_module(name)
    _ship_by_value(name.partition(".")[0], Path.cwd())
    return module


def _search_last(folder: Path) -> None:
    """Let the user's code import its neighbours, but never in place of an installed package."""
    if str(folder) not in sys.path:
        sys.path.append(str(folder))


def _ship_by_value(name: str, folder: Path) -> None:
    """Have cloudpickle send a module's code, if the module is one of the user's in this folder."""
    found = None if "." in name else PathFinder.find_spec(name, [str(folder)])
    module = sys.modules[name]
    if found and name not in PACKAGES and found.origin == getattr(module, "__file__", None):
        cloudpickle.register_pickle_by_value(module)
