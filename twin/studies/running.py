"""A study, from the user's options to a finished folder."""

import glob
import logging
import re
import shutil
import tempfile
import time
import weakref
from collections import Counter
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from datetime import datetime
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

import twin
from scenarios.errors import InputError
from scenarios.readers.tables.spreadsheet import write_csv
from scenarios.schema import Scenario
from twin.checks.physics import warnings
from twin.progress import progress_bar
from twin.reports.labels import count
from twin.studies import folder as files
from twin.studies.design import REFERENCE, Design, design_study, fingerprint
from twin.studies.report import write_report
from twin.studies.statistics import differences_table, runs_table, summary_table
from twin.studies.worker import Outcome, RunTask

log = logging.getLogger(__name__)

# In the name of a folder, this stands for a name that the same scenario always gets.
STUDY_ID = "{study_id}"
CONTROLLERS = ("gbd", "steady")
SEEDS = 10


@dataclass(frozen=True, eq=False)
class Study:
    """The tables of a finished study, as its CSV files hold them."""

    path: Path
    runs: pd.DataFrame = field(repr=False)
    summary: pd.DataFrame = field(repr=False)
    differences: pd.DataFrame = field(repr=False)


def study(
    scenario: str | Path | Scenario,
    controllers: Any = CONTROLLERS,
    *,
    error_scales: Iterable[float] | None = None,
    seeds: int | Iterable[int] = SEEDS,
    sweep: Mapping[str, Sequence[Any]] | None = None,
    starts: str | Iterable[str | datetime] | None = None,
    hours: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    progress: bool = False,
) -> Study:
    """Run each controller at each error scale, seed and swept value, as `twin study` does.

    `controllers` is a list of what `twin.run` takes, or a dict of such by label. `seeds` is a
    count or the seeds themselves. The days from `starts` are pooled. Runs that `out` already holds
    are not done again, unless `overwrite` is set. Without `out` the files live in a temporary
    folder for as long as the returned object does.

    A run that fails is a row with its cause. Raises InputError for bad input.
    """
    if workers is not None and (workers < 1 or scheduler is not None):
        raise InputError("--workers counts local workers: give 1 or more, and no --scheduler")
    changes = {**(overrides or {}), **({} if hours is None else {"hours": hours})}
    design = design_study(scenario, changes, controllers, error_scales, seeds, sweep or {}, starts)
    for warning in dict.fromkeys(w for item in design.variants for w in warnings(item.scenario)):
        log.warning("warning: %s", warning)
    path = Path(tempfile.mkdtemp(prefix="twin-")) if out is None else _named(out, design.scenario)
    try:
        with files.StudyFolder(path, design, overwrite) as store:
            reuse = _reuse_notices(design, store)
            outcomes = _gather(design, store, workers, scheduler, progress)
            result = _conclude(design, store, outcomes, reuse)
    except BaseException as error:
        if out is None:
            shutil.rmtree(path, ignore_errors=True)
        elif not isinstance(error, InputError):
            again = "repeat the command" + " without --overwrite" * overwrite
            error.add_note(f"Finished runs are stored in {path}. To go on, {again}.")
        raise
    if out is None:
        weakref.finalize(result, shutil.rmtree, path, ignore_errors=True)
    return result


def _named(out: str | PathLike[str], scenario: Scenario) -> Path:
    words = re.findall(r"[A-Za-z0-9]+", scenario.name[:40])
    path = Path(str(out).replace(STUDY_ID, "-".join([*words, fingerprint(scenario)[:8]])))
    if STUDY_ID in Path(out).name and not path.exists():
        # A release with fewer keys gave the same scenario another name.
        pattern = glob.escape(Path(out).name).replace(STUDY_ID, "-".join([*words, "?" * 8]))
        for folder in sorted(path.parent.glob(pattern)):
            with suppress(InputError, OSError):
                if files.is_study_of(folder, scenario):
                    return folder
    return path


def _reuse_notices(design: Design, store: files.StudyFolder) -> list[str]:
    own = {run.key: run.controller for run in design.runs if not run.controller.is_built_in}
    reused = Counter(item.label for key, item in own.items() if store.completed(key))
    return [
        f"{label}: {count(runs, 'run')} taken from the folder. Its code and settings are the "
        "same, but files that it reads, such as weights, were not compared. If any has changed, "
        "add --overwrite."
        for label, runs in reused.items()
    ]


def _gather(
    design: Design,
    store: files.StudyFolder,
    workers: int | None,
    scheduler: str | None,
    progress: bool,
) -> dict[str, Outcome]:
    """The outcome of every run: the stored ones, and the rest from the workers."""
    # Seed by seed, so that a study that is cut short still holds pairs.
    ordered = sorted([*design.references, *design.runs], key=lambda run: run.seed)
    needed = {run.key: run for run in ordered}
    known = {key: outcome for key in needed if (outcome := store.completed(key))}
    version = twin.__version__
    tasks = {
        key: RunTask(
            run.variant.shipped, run.controller.shipped, run.error_scale, run.seed, version
        )
        for key, run in needed.items()
        if key not in known
    }
    log.info("%d runs to do, %d already stored", len(tasks), len(known))
    if tasks and (unused := store.count_stored() - len(known)):
        log.info("%d more are stored, from other code or options, or failed", unused)
    if not tasks:
        return known
    from twin.studies import cluster

    with cluster.connected(scheduler, workers, len(tasks)) as client:
        store.begin()
        with progress_bar(len(needed), "runs", progress, len(known)) as show:
            _collect(design, store, cluster.outcomes(client, tasks), known, show)
    return known


def _collect(
    design: Design,
    store: files.StudyFolder,
    finishing: Iterable[tuple[str, Outcome]],
    known: dict[str, Outcome],
    show: Callable[[float], None],
) -> None:
    next_table_s = 0.0
    try:
        for key, outcome in finishing:
            store.keep(key, outcome)
            known[key] = outcome
            show(len(known))
            if (begun_s := time.monotonic()) >= next_table_s:
                try:
                    write_csv(runs_table(design, known), store.folder / files.RUNS)
                except PermissionError as error:  # a look at the table must not end the study
                    log.warning("warning: %s was not updated: %s", files.RUNS, error.strerror)
                # However long the table grows, rewriting it takes a tenth of the time at most.
                next_table_s = begun_s + 10 * (time.monotonic() - begun_s)
    except BaseException as error:
        with suppress(OSError):  # on a full disk it stays "running", which also means incomplete
            store.set_status("failed" if isinstance(error, Exception) else "interrupted")
            write_csv(runs_table(design, known), store.folder / files.RUNS)
        raise


def _conclude(
    design: Design, store: files.StudyFolder, outcomes: dict[str, Outcome], reuse: list[str]
) -> Study:
    runs, swept = runs_table(design, outcomes), list(design.sweep)
    tables = runs, summary_table(runs, swept), differences_table(runs, swept)
    for table, name in zip(tables, (files.RUNS, files.SUMMARY, files.DIFFERENCES), strict=True):
        write_csv(table, store.folder / name)
    notices = [*_notices(design, runs, outcomes), *reuse]
    for notice in notices:
        log.warning("warning: %s", notice)
    write_report(store.folder / files.REPORT, design, tables, notices)
    store.set_status("complete")
    return Study(store.folder, *tables)


def _notices(design: Design, runs: pd.DataFrame, outcomes: dict[str, Outcome]) -> list[str]:
    """What a reader must know before trusting the figures."""
    notices = [
        f"{errors.count()} of {len(errors)} runs of {controller} failed, and are left out of its "
        f"figures. The first: {errors.dropna().iloc[0]}"
        for controller, errors in runs.groupby("controller", sort=False)["error"]
        if errors.count()
    ]
    doubts: dict[str, list[str]] = {}
    for run in design.runs:
        if outcomes[run.key].warnings:
            doubts.setdefault(run.controller.label, outcomes[run.key].warnings)
    notices += [f"{label}: {text}" for label, texts in doubts.items() for text in texts]
    if lost := next(filter(None, (outcomes[run.key].error for run in design.references)), None):
        notices.append(f"Regret is missing where {REFERENCE} with perfect forecasts failed: {lost}")
    groups = runs.groupby(["controller", "error_scale", *design.sweep])
    has_chance = (groups["cost_overall"].nunique() > 1).any()  # a user's controller may draw
    is_drawn = all(item.varies_with_seed for item in design.variants)
    varies = is_drawn or len(design.starts) > 1 or (has_chance and len(design.variants) == 1)
    if len(design.seeds) > 1 and not varies:
        notices.append(
            "Recorded and perfect forecasts are the same for every seed, so the intervals mean "
            "nothing. Add --set forecast.model=ar1 to draw errors."
        )
    return notices
