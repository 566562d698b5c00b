"""An appraisal, from the user's options to a finished folder."""

import json
import logging
import shutil
import tempfile
import weakref
from collections.abc import Mapping
from datetime import timedelta
from os import PathLike
from pathlib import Path
from typing import Any

import pandas as pd

import twin
from scenarios.errors import InputError
from scenarios.held_files import remove
from scenarios.loading import Source, load
from scenarios.loading.options import option_errors
from scenarios.readers.tables.spreadsheet import write_csv
from scenarios.schema import Scenario
from simulators.laws.tariffs import markets_with_peak_fee
from twin.appraisal.ladder import RUNGS, best_curve, ladder_table, rung_cases
from twin.appraisal.options import option_tables
from twin.appraisal.outages import outage_table
from twin.appraisal.report import write_report
from twin.appraisal.result import TABLES, Appraisal
from twin.appraisal.running import Runner, runner
from twin.appraisal.stores import store_cases, stores
from twin.appraisal.weeks import Weeks, weeks_of
from twin.checks.physics import warnings
from twin.reports.labels import count
from twin.results.durable import is_vacant
from twin.results.reading import read_json
from twin.studies.folder import REPORT, OutcomeFolder

log = logging.getLogger(__name__)

FORMAT_VERSION = 1
DEFINITION = "appraisal.json"


def appraise(
    scenario: Source,
    *,
    weeks: int | None = None,
    overrides: Mapping[str, Any] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    out: str | PathLike[str] | None = None,
    progress: bool = False,
) -> Appraisal:
    """What a year costs under each controller, and what each option saves, as `twin appraise` does.

    With `weeks`, only that many typical ones are run. Weeks that `out` holds are not run again.
    Without `out` the files live in a temporary folder for as long as the returned object does.
    Raises InputError for bad input, and RunError if a week fails.
    """
    if workers is not None and (workers < 1 or scheduler is not None):
        raise InputError("--workers counts local workers: give 1 or more, and no --scheduler")
    if weeks is not None and weeks < 2:
        raise InputError("--weeks takes 2 or more: the coldest, and some for the rest of the year")
    loaded = load(scenario, overrides)
    if problems := option_errors(loaded):
        raise InputError(*problems)
    year = weeks_of(loaded, weeks)
    whole = loaded.model_copy(update={"start": year.start, "hours": year.hours})
    notices = _notices(loaded, year)
    for warning in (*notices, *warnings(whole)):
        log.warning("warning: %s", warning)
    path = Path(tempfile.mkdtemp(prefix="twin-") if out is None else out)
    if not is_vacant(path):
        if not (path / DEFINITION).is_file():
            raise InputError(f"{path} exists and holds no appraisal: choose a new or empty folder")
        read_json(path / DEFINITION, {"scenario": dict}, FORMAT_VERSION)
    try:
        with OutcomeFolder(path) as folder:
            _describe(folder, loaded, "running", {})
            for name in (REPORT, *(f"{table}.csv" for table in TABLES)):
                remove(path / name)
            with runner(year, folder, workers, scheduler, progress) as running:
                result = _appraised(loaded, running, path, notices)
            log.info(
                "%d weeks were run, and %d already stored",
                running.done,
                running.needed - running.done,
            )
            for table in TABLES:
                write_csv(getattr(result, table), path / f"{table}.csv")
            write_report(path / REPORT, loaded, year, result)
            _describe(folder, loaded, "complete", result.summary)
    except BaseException as error:
        if out is None:
            shutil.rmtree(path, ignore_errors=True)
        elif not isinstance(error, InputError):
            error.add_note(f"Finished weeks are stored in {path}. To go on, repeat the command.")
        raise
    if out is None:
        weakref.finalize(result, shutil.rmtree, path, ignore_errors=True)
    return result


def _appraised(scenario: Scenario, running: Runner, path: Path, notices: list[str]) -> Appraisal:
    weeks, on_best_curve = running.weeks, best_curve(scenario, running)
    found = running.run(store_cases(scenario) | rung_cases(scenario, on_best_curve))
    stored = stores(scenario, on_best_curve, running, found)
    options, sizes = option_tables(scenario, running)
    outages = outage_table(scenario, running)
    parts = weeks.month_parts(scenario.timezone)
    months = pd.DataFrame({rung: parts @ weeks.of_all(found[rung]["money"]) for rung in RUNGS})
    if fallbacks := running.fallbacks():
        notices = [*notices, f"{count(fallbacks, 'solve')} failed, and a fallback took over."]
        log.warning("warning: %s", notices[-1])
    hours = pd.Series(weeks.edges_h).diff().dropna().groupby(weeks.stand_in).sum()
    summary = {
        "start": weeks.start.isoformat(),
        "hours": weeks.hours,
        "is_year": weeks.is_year,
        "currency": scenario.currency,
        "weeks": {weeks.begin(week).isoformat(): hours[week] / 168 for week in weeks.run},
        "best_curve": [point.model_dump() for point in on_best_curve.heat.curve],
        "pipes_as_tank_mwh": stored.tank_mwh if stored.tank_mwh < float("inf") else None,
        "fallbacks": fallbacks,
        "notices": notices,
    }
    months = months.set_axis(pd.DatetimeIndex(months.index).strftime("%Y-%m")).rename_axis("month")
    tables = ladder_table(weeks, found), options, sizes, months.reset_index()
    return Appraisal(path, summary, *tables, stored.savings, stored.seasons, outages)


def _notices(scenario: Scenario, weeks: Weeks) -> list[str]:
    notices = []
    if not weeks.is_year:
        end = weeks.start + timedelta(hours=weeks.hours)
        notices.append(
            f"The series cover {weeks.hours / 24:.3g} days, from {weeks.start:%Y-%m-%d} to "
            f"{end:%Y-%m-%d}, and not a year. All figures are for that period, and there is no "
            "present value or payback. For those, give every series a year."
        )
    if markets_with_peak_fee(scenario):
        notices.append("Each week pays the fee on its own peak, which is less than on its month's.")
    return notices


def _describe(folder: OutcomeFolder, scenario: Scenario, status: str, summary: Any) -> None:
    content = {"format_version": FORMAT_VERSION, "status": status, "version": twin.__version__}
    content |= {"summary": summary, "scenario": scenario.model_dump(mode="json")}
    folder.write(DEFINITION, json.dumps(content, ensure_ascii=False).encode())
