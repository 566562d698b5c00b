"""Where the machine code is kept: in the user's cache, since the installation may be read-only.

Numba notices a change only in the file of the function that it caches, and not in those that it
calls. So the folder is named for a hash of all the kernels' sources.
"""

import atexit
import hashlib
import logging
import os
import platform
import shutil
import sys
import tempfile
from collections.abc import Callable
from functools import cache
from importlib.metadata import version
from pathlib import Path
from typing import Any

from scenarios import static_head
from scenarios.units import base

log = logging.getLogger("twin.engine")

FILLED = "filled"  # a file, written last
KEPT_VERSIONS = 8


@cache
def folder() -> Path:
    for home in _homes():
        if (home / _name() / FILLED).exists() or _can_write(home / _name()):
            return home / _name()
    home = Path(tempfile.mkdtemp(prefix="twin-engine-"))
    atexit.register(shutil.rmtree, home, ignore_errors=True)
    os.environ["NUMBA_CACHE_DIR"] = str(home)  # for the processes that this one starts
    log.warning(
        "warning: no cache folder can be written, so every run compiles the engine anew. "
        "Set NUMBA_CACHE_DIR to a folder of yours."
    )
    (own := home / "heatgrid-twin" / _name()).mkdir(parents=True)
    return own


def is_filled() -> bool:
    return (folder() / FILLED).exists()


def mark_filled() -> None:
    """Also removes the code of versions long gone."""
    (folder() / FILLED).touch()
    marks = sorted(folder().parent.glob(f"*/{FILLED}"), key=lambda mark: -mark.stat().st_mtime)
    for mark in marks[KEPT_VERSIONS:]:
        shutil.rmtree(mark.parent, ignore_errors=True)


class Locator:
    """Tells Numba of the folder, through its setting CACHE_LOCATOR_CLASSES."""

    @classmethod
    def from_function(cls, function: Callable[..., Any], file: str) -> "Locator":
        return cls()

    def get_cache_path(self) -> str:
        return str(folder())

    def ensure_cache_path(self) -> None:
        folder().mkdir(parents=True, exist_ok=True)

    def get_source_stamp(self) -> str:
        return _name()

    def get_disambiguator(self) -> str:
        return "entry"


def _homes() -> list[Path]:
    user = Path(os.path.expanduser("~"))  # noqa: PTH111 (unlike Path.home, it cannot fail)
    usual = {"win32": os.environ.get("LOCALAPPDATA"), "darwin": user / "Library" / "Caches"}
    homes = (
        os.environ.get("NUMBA_CACHE_DIR"),
        os.environ.get("XDG_CACHE_HOME"),
        usual.get(sys.platform, user / ".cache") if user.is_absolute() else None,
    )
    return [Path(home, "heatgrid-twin").absolute() for home in homes if home]


def _can_write(path: Path) -> bool:
    try:
        path.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=path).close()
    except OSError:
        return False
    return True


@cache
def _name() -> str:
    """Machines that share a home folder may differ in their processors."""
    from llvmlite.binding import get_host_cpu_features, get_host_cpu_name

    try:
        processor = get_host_cpu_name() + get_host_cpu_features().flatten()
    except RuntimeError:  # LLVM cannot tell on every system
        processor = get_host_cpu_name()
    tools = sys.version, platform.machine(), processor, version("numba"), version("numpy")
    digest = hashlib.sha256(repr(tools).encode())
    sources = sorted(Path(__file__).parents[1].rglob("*.py"))
    for source in (*sources, Path(base.__file__), Path(static_head.__file__)):
        digest.update(source.read_bytes())
    return digest.hexdigest()[:20]
