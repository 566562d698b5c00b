"""`twin run` as a whole command, with what it used of the machine."""

import compileall
import os
import shutil
import subprocess
import sys
import tempfile
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from simulators.compiling import compile_engine

ROOT = Path(__file__).parents[1]
LAST_RELEASE = "434d3ee"  # the last whose plant is written in NumPy
PACKAGES = ("twin", "controllers", "simulators", "scenarios")


@contextmanager
def checked_out(commit: str) -> Iterator[Path]:
    """A folder with that commit's code. It and ours are both compiled as far as they can be."""
    with tempfile.TemporaryDirectory() as folder:
        archive = Path(folder, "code.tar")
        subprocess.run(["git", "archive", "--output", archive, commit], cwd=ROOT, check=True)
        shutil.unpack_archive(archive, folder)
        for code in (ROOT, Path(folder)):
            for package in PACKAGES:
                compileall.compile_dir(code / package, quiet=1)
        compile_engine()
        yield Path(folder)


@dataclass(frozen=True)
class Usage:
    clock_seconds: float
    cpu_seconds: float
    peak_mb: float


def timed_run(
    scenario: str | Path, out: str | Path, *options: str, code: Path | None = None
) -> Usage:
    """From the interpreter's start to the written report. `code` holds other packages to run."""
    command = [Path(sys.executable).with_name("twin"), "run", scenario, "--out", out, *options]
    began = time.perf_counter()
    process = subprocess.Popen(
        command,
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
        env=os.environ | {"PYTHONPATH": str(code)} if code else None,
    )
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise subprocess.CalledProcessError(os.waitstatus_to_exitcode(status), command)
    peak_mb = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
    return Usage(time.perf_counter() - began, usage.ru_utime + usage.ru_stime, peak_mb)
