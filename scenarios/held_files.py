"""Replacing and removing files, which Windows refuses while another program has them open.

A virus scanner or a reader lets go within moments. Excel does not, so the user is told.
"""

import errno
import shutil
import time
from collections.abc import Callable
from pathlib import Path

PATIENCE_S = 3.0
_RETRY_S = 0.05


def replace(source: Path, target: Path) -> None:
    """Put `source` in the place of `target` in one step, or leave `target` as it is."""
    _once_free(target, lambda: source.replace(target))


def remove(path: Path) -> None:
    """Remove a file or a whole folder, if it is there."""
    _once_free(path, lambda: shutil.rmtree(path) if path.is_dir() else path.unlink(missing_ok=True))


def _once_free(path: Path, action: Callable[[], object]) -> None:
    deadline = time.monotonic() + PATIENCE_S
    while True:
        try:
            action()
            return
        except PermissionError as error:
            if time.monotonic() > deadline:
                mend = "open in another program, or write-protected. Close it and try again"
                raise PermissionError(errno.EACCES, mend, str(path)) from error
            time.sleep(_RETRY_S)
