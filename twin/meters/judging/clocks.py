"""Loggers whose clocks are whole hours off.

A front also comes late if the pipes hold more water, but by less when the flow is high. So the two
can be told apart, by trying each offset at each of several volumes.
"""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from scenarios.arrays import Array
from scenarios.loading.calibrations import calibrated
from scenarios.meter_samples import HOUR_S
from scenarios.readers.times.intervals import TimeRange, interval_means
from scenarios.schema.meters import Calibration
from twin.meters.comparison import simulate
from twin.meters.findings import CLOCK, LONG_S, Finding, during
from twin.meters.judging.modelled import Modelled
from twin.meters.log import Track

OFFSETS_H = (-3, -2, -1, 1, 2, 3)
VOLUMES = np.geomspace(0.5, 2.0, 17)
LEAST_GAIN, CLEARLY = 0.5, 0.8  # of the squared error: at one volume, and left of the best one's
LEAST_ERROR_K, MOST_ERROR_K = 0.4, 10.0


@dataclass(frozen=True)
class _Trial:
    """Sums of squared errors, in K²."""

    unmoved: float
    gain: float = 0.0
    ahead_h: int = 0
    span: TimeRange = (0.0, 0.0)


def with_clocks_set(modelled: Modelled) -> Iterator[tuple[Finding, Track]]:
    """Each meter of such a logger, with its samples moved to where they belong."""
    drive, loggers = modelled.drive, dict[str, list[int]]()
    plants = {_logger(track) for track in drive.log.of_kind("source", "t_supply_c")}
    for row in np.flatnonzero(modelled.is_supply).tolist():
        if (logger := _logger(modelled.tracks[row])) not in plants:
            loggers.setdefault(logger, []).append(row)

    def trials(model_c: Array) -> dict[str, _Trial]:
        return {name: _best(modelled, rows, model_c) for name, rows in loggers.items()}

    if not (plants and any(trial.gain for trial in trials(modelled.model).values())):
        return
    fits = [Calibration(pipe_volume=volume, same_friction=True) for volume in VOLUMES]
    probes = simulate(drive, modelled.tracks, [calibrated(drive.scenario, fit) for fit in fits])
    by_volume = [trials(_as_sampled(modelled, values)) for values in probes.values]
    best = min(by_volume, key=lambda own: sum(t.unmoved - t.gain for t in own.values()))
    moved = [name for name, trial in best.items() if trial.gain]
    unmoved = [sum(own[name].unmoved for name in moved) for own in by_volume]
    if sum(best[name].unmoved - best[name].gain for name in moved) >= CLEARLY * _least(unmoved):
        return
    for track in (track for track in drive.log.tracks if _logger(track) in moved):
        trial = best[_logger(track)]
        way = "ahead of" if trial.ahead_h > 0 else "behind"
        text = f"its times are {abs(trial.ahead_h)} h {way} the plant's"
        true = track.means(track.edges_s + HOUR_S * trial.ahead_h)
        values = np.where(during(trial.span, track.edges_s), true, track.values)
        yield (
            Finding.of(drive.scenario, track.name, CLOCK, text, trial.span),
            replace(track, values=values),
        )


def _least(sums: list[float]) -> float:
    """By a parabola, since the best volume lies between those that were tried."""
    at = int(np.argmin(sums))
    before, least, after = sums[at - 1 : at + 2] if 0 < at < len(sums) - 1 else [sums[at]] * 3
    return least - (after - before) ** 2 / (8 * (before - 2 * least + after) + 1e-12)


def _logger(track: Track) -> str:
    """Meters in one file, or else of one entry, share a clock."""
    file = track.meter.origin.rpartition(" in ")[2]
    is_file = file and file != "InfluxDB"
    return file if is_file else track.name.removesuffix(f".{track.meter.element}")


def _as_sampled(modelled: Modelled, by_step: Array) -> Array:
    steps_s = modelled.drive.edges_s
    return np.array(
        [
            interval_means(t.edges_s, interval_means(steps_s, row, t.edges_s), steps_s)
            if t.step_s > modelled.drive.step_s
            else row
            for t, row in zip(modelled.tracks, by_step, strict=True)
        ]
    )


def _best(modelled: Modelled, rows: list[int], model_c: Array) -> _Trial:
    """The offset, and the stretch of time over which it holds."""
    edges_s, per_hour = modelled.drive.edges_s, HOUR_S // modelled.drive.step_s
    rows = [row for row in rows if modelled.tracks[row].step_s <= HOUR_S]
    measured_c = pd.DataFrame(modelled.measured[rows].T)

    def squared(ahead_h: int) -> Array:
        """Less the slow part, which is the pipes' loss."""
        errors_k = measured_c.shift(-ahead_h * per_hour) - model_c[rows].T
        errors_k -= errors_k.rolling(12 * per_hour, center=True, min_periods=1).median()
        return np.minimum(errors_k.to_numpy() ** 2, MOST_ERROR_K**2)

    unmoved = squared(0)
    best = _Trial(float(np.nansum(unmoved)))
    for ahead_h in OFFSETS_H if best.unmoved > LEAST_ERROR_K**2 * unmoved.size / 4 else ():
        gains = np.nansum(unmoved - squared(ahead_h), axis=1)
        # Where the supply is level nothing speaks against the offset, so the stretch goes on.
        total = np.append(0.0, np.cumsum(gains + 0.05 * best.unmoved / len(gains)))
        last = int((total - np.minimum.accumulate(total)).argmax())
        first = int(total[: last + 1].argmin())
        gain, before = gains[first:last].sum(), np.nansum(unmoved[first:last])
        is_clear = gain > LEAST_GAIN * max(before, best.unmoved / 2)
        if is_clear and gain > best.gain and edges_s[last] - edges_s[first] > 3 * LONG_S:
            best = _Trial(best.unmoved, float(gain), ahead_h, (edges_s[first], edges_s[last]))
    return best
