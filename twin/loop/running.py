"""A closed-loop run, from the user's options to a finished folder."""

import logging
import math
import shutil
import tempfile
import weakref
from collections.abc import Iterator, Mapping
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from threadpoolctl import threadpool_limits

from scenarios.errors import InputError
from scenarios.schema import Scenario
from simulators.compiling import compile_engine
from twin.checks.physics import warnings
from twin.errors import RunError
from twin.kpis.earlier import missing_totals
from twin.loop.recorder import Recorder
from twin.loop.request import NOW, Request, changed_keys, new_run, resumed_run, stored_checkpoint
from twin.loop.warm_up import warmed_up
from twin.loop.world import simulate
from twin.progress import progress_bar
from twin.results import Result, layout
from twin.results.durable import is_vacant
from twin.results.writer import RunWriter
from twin.shell import command_line

if TYPE_CHECKING:
    from twin.influx.server import Server
    from twin.influx.stream import Stream

log = logging.getLogger(__name__)

# In the name of a folder, this stands for the run's own unique name.
RUN_ID = "{run_id}"


@dataclass(frozen=True)
class _Job:
    request: Request
    pace: float | None
    processes: bool
    progress: bool
    server: "Server | None"
    kept: bool  # False in a temporary folder


def run(
    scenario: str | Path | Scenario,
    controller: Any = None,
    *,
    hours: int | None = None,
    start: str | datetime | None = None,
    forecast: str | None = None,
    error_scale: float | None = None,
    seed: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    out: str | PathLike[str] | None = None,
    resume: bool = False,
    overwrite: bool = False,
    processes: bool = False,
    pace: float | None = None,
    influx: str | None = None,
    progress: bool = False,
) -> Result:
    """Run a scenario in closed loop. The options are those of the command `twin run`.

    `controller` is a built-in one's name (by default `gbd`), `file.py:Class`, `module:Class`,
    a class or an instance. `overrides` changes scenario keys, as in `{"control.delay_s": 600}`.
    Without `out` the results live in a temporary folder for as long as the returned object does.

    Raises InputError for bad input, and RunError if the run fails on its way.
    """
    _check_options(out, resume, overwrite, pace)
    changes = changed_keys(overrides, hours, start, forecast, error_scale, seed)
    resume = resume and not is_vacant(Path(out or ""))
    if resume:
        request = resumed_run(scenario, controller, changes, Result(out or ""))
    else:
        request = new_run(scenario, controller, changes, at_present=start == NOW)
    for warning in warnings(request.scenario):
        log.warning("warning: %s", warning)
    server = _connect(influx, request.scenario)
    request.info["pace"] = pace
    job = _Job(request, pace, processes, progress, server, kept=out is not None)
    if out is None:
        return _run_in_temporary_folder(job)
    folder = Path(str(out).replace(RUN_ID, job.request.info["run_id"]))
    if not resume:
        _refuse_occupied(folder, overwrite)
    return _run_in(folder, job, resume)


def _check_options(out: Any, resume: bool, overwrite: bool, pace: float | None) -> None:
    if pace is not None and not 0 < pace < math.inf:
        raise InputError(f"--pace is a multiple of real time and must be above 0, not {pace:g}")
    if resume and out is None:
        raise InputError("--resume needs --out with the folder of the run to go on with")
    if resume and overwrite:
        raise InputError("--resume keeps a run and --overwrite replaces it: choose one")


def _refuse_occupied(folder: Path, overwrite: bool) -> None:
    if is_vacant(folder):
        return
    if not (folder / layout.RUN).is_file():
        raise InputError(f"{folder} exists and holds no run: choose a new or empty folder")
    if not overwrite:
        raise InputError(
            f"{folder} already holds a run: add --resume to go on with it, "
            "add --overwrite to replace it, or choose another folder"
        )
    Result(folder)  # refuses another program's run.json


def _connect(url: str | None, scenario: Scenario) -> "Server | None":
    if url is None:
        return None
    from twin.influx.server import connect

    return connect(url, scenario.start)


def _run_in_temporary_folder(job: _Job) -> Result:
    folder = Path(tempfile.mkdtemp(prefix="twin-"))
    try:
        result = _run_in(folder, job, resume=False)
    except BaseException:
        shutil.rmtree(folder, ignore_errors=True)
        raise
    if result.delivered:  # otherwise `twin push` still needs the folder
        weakref.finalize(result, shutil.rmtree, folder, ignore_errors=True)
    return result


def _run_in(folder: Path, job: _Job, resume: bool) -> Result:
    with RunWriter(folder) as writer:
        if not resume:
            writer.clear()
        checkpoint = stored_checkpoint(Result(folder)) if resume else None
        if checkpoint:
            checkpoint["totals"] |= missing_totals(Result(folder), checkpoint["totals"])
        writer.begin(job.request.info, checkpoint["time_s"] if checkpoint else 0)
        stream = None
        try:
            with _final_status(writer, job.kept):
                stream = _start_stream(job, folder)
                _simulate(job, writer, checkpoint, stream)
        finally:
            if problem := stream and stream.close():
                log.warning("%s", problem)
    result = Result(folder)
    result.delivered = not problem
    if job.kept:
        _write_report(folder)
    return result


def _write_report(folder: Path) -> None:
    """The run is complete by now, so a report that fails must not cost the user its KPIs."""
    try:
        from twin.reports.run import write_report

        write_report(folder)
    except Exception as error:
        mend = command_line("twin", "report", folder)
        log.warning("warning: no report was written (%s). Try: %s", error, mend)


def _start_stream(job: _Job, folder: Path) -> "Stream | None":
    if job.server is None:
        return None
    from twin.influx.stream import Stream

    stream = Stream(job.server, folder)
    # At this level it also shows in a script that has not set up logging.
    log.warning("Grafana: %s", stream.link(live=job.pace is not None))
    return stream


def _simulate(
    job: _Job, writer: RunWriter, checkpoint: dict[str, Any] | None, stream: "Stream | None"
) -> None:
    scenario = job.request.scenario
    done_s = checkpoint["time_s"] if checkpoint else 0
    if done_s:
        log.info("Resuming after %g of %d hours", done_s / 3600, scenario.hours)
    if done_s == 3600 * scenario.hours:
        return
    compile_engine()
    bar = progress_bar(scenario.hours, "h", job.progress, done_s / 3600)
    # On matrices this small BLAS threads gain nothing, and on a busy machine they stall.
    with threadpool_limits(1, "blas"), bar as show:

        def on_stored(time_s: int) -> None:
            show(time_s / 3600)
            if stream:
                stream.notify()

        if checkpoint is None and scenario.warm_up_hours:
            checkpoint = warmed_up(scenario)
        recorder = Recorder(
            scenario,
            job.request.recipe.label,
            writer,
            checkpoint,
            pace=job.pace,
            on_stored=on_stored,
        )
        simulate(scenario, job.request.recipe, recorder, pace=job.pace, processes=job.processes)


@contextmanager
def _final_status(writer: RunWriter, kept: bool) -> Iterator[None]:
    """Write down how the run ended, and tell the user how to go on if it ended early."""
    try:
        try:
            yield
            writer.set_status("complete")
        except OSError as error:
            place = error.filename or writer.folder
            raise RunError(f"{place}: {error.strerror or error}") from error
    except BaseException as error:
        with suppress(OSError):  # on a full disk it stays "running", which also means incomplete
            if isinstance(error, Exception):
                writer.set_status("failed", str(error))
            else:
                writer.set_status("interrupted")
        if kept and (hours := Result(writer.folder).kpis["hours"]):
            error.add_note(
                f"{hours:g} h are stored. To go on, repeat the command with "
                f"--out {command_line(writer.folder)} --resume"
            )
        raise
