"""`twin run` as a whole command, with what it used of the machine."""

import os
import subprocess
import sys
import time
from dataclasses import dataclass
from pathlib import Path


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
