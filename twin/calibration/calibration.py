"""`twin.calibrate`: factors fitted before a time, scored after it, and written as a scenario."""

import math
import os
import textwrap
from collections.abc import Mapping
from dataclasses import dataclass
from datetime import datetime
from itertools import count
from os import PathLike
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
import yaml
from threadpoolctl import threadpool_limits

from scenarios import held_files
from scenarios.errors import InputError
from scenarios.loading import Source, load
from scenarios.loading.calibrations import calibrated
from scenarios.loading.sources import FILE_NAME, is_bundled
from scenarios.meter_samples import HOUR_S
from scenarios.readers.times.stamps import spelled
from scenarios.schema import Scenario
from scenarios.schema.meters import Calibration
from simulators.compiling import compile_engine
from twin.calibration import fitting
from twin.calibration.factors import Factors, can_be_fitted
from twin.meters import findings, period
from twin.meters.comparison import bias_and_rmse, simulate, usual_error
from twin.meters.drive import Drive
from twin.meters.judging.judge import judge
from twin.meters.log import Log
from twin.progress import progress_bar

FITTED_PART = 2 / 3  # of the period, where `until` is left out
LEAST_GAIN = 0.05  # of the error on the scored part; less is chance
LONGEST_FIT_STEP_S = 900
_FIRST_LINE = "# Written by twin calibrate."


@dataclass(frozen=True)
class Calibrated:
    """What a calibration found."""

    scenario: Scenario
    """With the fitted factors if they are better, and else as it was stated."""
    factors: pd.DataFrame
    """A row per factor: `value`, the 95 % range from `low` to `high`, and `determined`."""
    scores: pd.DataFrame
    """A row per compared meter: its bias and RMSE after `until`, stated and fitted."""
    gain: float
    """The part of the error after `until` that the fit removes. Under 0 it adds error."""
    verdict: str
    gain_on_copying: float | None = None
    """The same for the supply thermometers, against copying the plant's. None if there are none."""

    @property
    def better(self) -> bool:
        return _is_better(self.gain, self.gain_on_copying)


def _is_better(*gains: float | None) -> bool:
    return all(gain is None or gain >= LEAST_GAIN for gain in gains)


def calibrate(
    scenario: Source,
    until: str | datetime | None = None,
    *,
    overrides: Mapping[str, Any] | None = None,
    out: str | PathLike[str] | None = None,
    overwrite: bool = False,
    influx: str | None = None,
    progress: bool = False,
) -> Calibrated:
    """Fit on the meters before `until`, and score on those after. `out` extends the scenario."""
    if out is not None:
        base = _extends(scenario, Path(out), overwrite)
    stated = period.over_its_period(period.metered_scenario(scenario, overrides), influx)
    start_s, end_s = span = period.period_of(stated)
    until_s = _until_s(stated, until)
    whole = period.stepped(stated, start_s, stated.hours, stated.steps.network_s)
    judged = judge(stated, period.whole_log(stated, span))
    scored = Drive(whole, judged.log)
    hours = math.ceil((until_s - start_s) / HOUR_S)
    early = period.stepped(stated, start_s, hours, _fit_step_s(stated.steps.network_s))
    # Judged by itself, so that the fit owes nothing to the later meters.
    drive = Drive(early, judge(stated, Log(stated, (start_s, until_s))).log)
    tracks = [track for track in drive.log.tracks if can_be_fitted(drive, track)]
    factors = Factors(drive, tracks)
    if not (tracks and factors.each):
        raise InputError(
            f"there is nothing to fit before {spelled(until_s)} UTC. It needs pipes or rooms, and "
            "a meter that does not drive the network: the plant's return temperature, the supply "
            "temperature of a substation or a node, or a room's temperature beside its heat."
        )
    compile_engine()
    with (
        threadpool_limits(1, "blas"),
        progress_bar(fitting.MOST_ROUNDS, "rounds", progress) as show,
    ):
        fit = fitting.fit(drive, tracks, factors, show)
        found = factors.calibration(fit.x, digits=3)
        scores, gain, on_copying, left_out = _scores(scored, found, until_s)
    warnings = [*findings.warnings(judged.findings, end_s - HOUR_S), *scored.warnings]
    if not fit.converged:
        warnings.append(f"the fit had not settled after {fitting.MOST_ROUNDS} rounds.")
    period.announce(warnings, [*stated.notes, *scored.log.notes(), *period.left_out_note(left_out)])

    table = factors.table(fit.x, fit.covariance, fit.unaided)
    name = next(f"fit {n}" for n in count(1) if f"fit {n}" not in stated.calibrations)
    keys = {name: found.model_dump(mode="json", exclude_defaults=True)}
    keys = keys if _is_better(gain, on_copying) else {}
    fitted = load(stated, {"calibrations": keys}) if keys else stated
    result = Calibrated(
        fitted, table, scores, gain, _verdict(gain, on_copying, until_s, end_s), on_copying
    )
    if out is not None:
        _write(Path(out), _comment(result, (start_s, until_s), overrides), base, keys)
    return result


def _until_s(scenario: Scenario, until: str | datetime | None) -> float:
    start_s, end_s = period.period_of(scenario)
    until_s = start_s + HOUR_S * int(FITTED_PART * scenario.hours)
    if until is not None:
        until_s = period.seconds_of(until, "--until", scenario)
    if not start_s < until_s < end_s:
        raise InputError(
            f"--until {spelled(until_s)} UTC must lie inside the scenario's period, "
            f"{spelled(start_s)} to {spelled(end_s)} UTC, to leave meters to fit and meters to "
            "score on. Move it, or set `start` and `hours`."
        )
    return until_s


def _fit_step_s(network_s: int) -> int:
    longest_s = max(min(3 * network_s, LONGEST_FIT_STEP_S), network_s)
    return next(step_s for step_s in range(longest_s, 0, -1) if HOUR_S % step_s == 0)


def _scores(
    drive: Drive, found: Calibration, until_s: float
) -> tuple[pd.DataFrame, float, float | None, list[dict[str, int]]]:
    """At the scenario's own step. The gain is of the meters' mean RMSE, each in usual errors."""
    tracks = [track for track in drive.log.tracks if can_be_fitted(drive, track)]
    probes = simulate(drive, tracks, [drive.scenario, calibrated(drive.scenario, found)])
    pairings, rows, total = probes.pairings(), [], np.zeros(2)
    sent_c = drive.sources.t_supply_c[:, drive.layout.main_source]
    for pairing, by_variant in zip(pairings, probes.values.swapaxes(0, 1), strict=True):
        measured = np.where(pairing.edges_s[:-1] >= until_s, pairing.measured, np.nan)
        before, after = (
            bias_and_rmse(pairing.simulated(drive.edges_s, values) - measured)
            for values in by_variant
        )
        copied = bias_and_rmse(pairing.simulated(drive.edges_s, sent_c) - measured)[2]
        if before[0]:
            copied = copied if pairing.track.key[2] == "t_supply_c" else np.nan
            rows.append((*pairing.track.key, *before, *after[1:], pairing.track.name, copied))
            total += np.array([before[2], after[2]]) / usual_error(pairing)
    if not rows:
        raise InputError(
            f"no compared meter has a good sample after {spelled(until_s)} UTC, so the fit "
            "cannot be scored. Choose an earlier --until."
        )
    figures = ["samples", "bias_stated", "rmse_stated", "bias_fitted", "rmse_fitted"]
    scores = pd.DataFrame(
        rows, columns=["kind", "name", "variable", *figures, "meter", "rmse_copied"]
    )
    left_out = {t.name: t.left_out for t in drive.log.tracks}
    left_out |= {pairing.track.name: pairing.left_out for pairing in pairings}
    # A model that is already within a tenth of the usual error has nothing left to gain.
    gain = (total[0] - total[1]) / max(total[0], 0.1 * len(rows))
    fitted_k, copied_k = scores[["rmse_fitted", "rmse_copied"]].dropna().sum()
    return (
        scores,
        float(gain),
        float(1 - fitted_k / copied_k) if copied_k else None,
        list(left_out.values()),
    )


def _verdict(gain: float, on_copying: float | None, until_s: float, end_s: float) -> str:
    scored = f"On the meters from {spelled(until_s)} to {spelled(end_s)} UTC, which it did not see,"
    change = f"{100 * abs(gain):.0f} % {'less' if gain >= 0 else 'more'}"
    if _is_better(gain, on_copying):
        return f"The fit is better. {scored} it errs {change} than the stated values."
    if _is_better(gain):
        change += " than the stated values, but does not beat a copy of the plant's thermometer"
    return f"The fit is no better. {scored} it errs {change}, so the stated values are kept."


def _extends(source: Source, out: Path, overwrite: bool) -> str:
    """How the new file names the user's. It replaces no file but one of its own kind."""
    if not isinstance(source, str | PathLike):
        raise InputError("`out` extends a scenario's file, so give its path and not its content.")
    if out.is_dir():
        raise InputError(f"--out {out} is a folder: name a file, such as calibrated.yaml")
    path = Path(source) / FILE_NAME if Path(source).is_dir() else Path(source)
    if out.exists():
        if not out.read_bytes().startswith(_FIRST_LINE.encode()) or out.resolve() == path.resolve():
            raise InputError(f"--out {out} would replace a file of yours: choose another name")
        if not overwrite:
            raise InputError(f"{out} already holds a calibration: add --overwrite to replace it")
    if is_bundled(source):
        return str(source)
    try:
        return f"./{Path(os.path.relpath(path.resolve(), out.resolve().parent)).as_posix()}"
    except ValueError:  # on another drive
        return path.resolve().as_posix()


def _comment(result: Calibrated, span: tuple[float, float], overrides: Any) -> list[str]:
    lines = [f"Fitted on {spelled(span[0])} to {spelled(span[1])} UTC."]
    lines += textwrap.wrap(result.verdict, 98)
    if overrides:
        lines.append(f"These keys were set for the fit, and are not kept: {', '.join(overrides)}.")
    lines.append("Factors, with their 95 % ranges:")
    for factor, value, low, high, determined in result.factors.itertuples(index=False):
        doubt = "" if determined else ", not determined by the meters"
        lines.append(f"  {factor}: {value:.2f} ({low:.2f} to {high:.2f}){doubt}")
    return [f"# {''.join(c if c.isprintable() else ' ' for c in line)}" for line in lines]


def _write(out: Path, comment: list[str], base: str, keys: dict[str, Any]) -> None:
    content = {"extends": base} | ({"calibrations": keys} if keys else {})
    text = yaml.safe_dump(
        content, sort_keys=False, allow_unicode=True, default_flow_style=None if keys else False
    )
    out.parent.mkdir(parents=True, exist_ok=True)
    unfinished = out.with_name(f".{out.name}.partial")
    unfinished.write_text("\n".join([_FIRST_LINE, *comment, text]), encoding="utf-8")
    held_files.replace(unfinished, out)
