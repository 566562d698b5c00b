"""A folder with one writer, whose files appear whole or not at all."""

import os
from collections.abc import Mapping
from pathlib import Path
from typing import Self

from filelock import FileLock, Timeout

from scenarios import held_files
from scenarios.errors import InputError

_LOCK = ".lock"
_UNFINISHED, _STAGED = ".unfinished", ".staged"


def is_vacant(folder: Path) -> bool:
    """True if results can go here without replacing or mixing with anything."""
    if not folder.is_dir():
        return not folder.exists()
    return all(entry.name in (_LOCK, _UNFINISHED, _STAGED) for entry in folder.iterdir())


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

    def write_together(self, files: Mapping[str, bytes]) -> None:
        """All are on the disk before the first takes its place, and the moves follow at once."""
        staged = self.folder / _STAGED
        try:
            staged.mkdir(exist_ok=True)
            for name, content in files.items():
                self.write(Path(_STAGED, name), content)
            try:
                self._move_in(staged, files)
            except KeyboardInterrupt:
                self._move_in(staged, files)
                raise
        finally:
            held_files.remove(staged)

    def _move_in(self, staged: Path, names: Mapping[str, bytes]) -> None:
        for name in [name for name in names if (staged / name).exists()]:
            held_files.replace(staged / name, self.folder / name)
