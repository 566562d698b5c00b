"""A folder with one writer, whose files appear whole or not at all."""

import os
from pathlib import Path
from typing import Self

from filelock import FileLock, Timeout

from scenarios import held_files
from scenarios.errors import InputError

_LOCK = ".lock"
_UNFINISHED = ".unfinished"


def is_vacant(folder: Path) -> bool:
    """True if results can go here without replacing or mixing with anything."""
    if not folder.is_dir():
        return not folder.exists()
    return all(entry.name in (_LOCK, _UNFINISHED) for entry in folder.iterdir())


class DurableFolder:
    """Holds the folder's lock while in its `with` block."""

    def __init__(self, folder: Path) -> None:
        self.folder = folder
        self._lock = FileLock(folder / _LOCK, timeout=0)

    def __enter__(self) -> Self:
        try:
            self.folder.mkdir(parents=True, exist_ok=True)
            self._lock.acquire()
        except Timeout:
            raise InputError(f"{self.folder}: another run is writing to this folder") from None
        except OSError as error:
            raise InputError(f"{self.folder}: cannot store results: {error.strerror}") from error
        return self

    def __exit__(self, *_: object) -> None:
        self._lock.release()

    def write(self, name: str | Path, content: bytes) -> None:
        unfinished = self.folder / _UNFINISHED
        try:
            with unfinished.open("wb") as file:
                file.write(content)
                file.flush()
                os.fsync(file.fileno())
            held_files.replace(unfinished, self.folder / name)
        finally:
            held_files.remove(unfinished)
