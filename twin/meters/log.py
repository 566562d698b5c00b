"""The cleaned samples of all meters over a period."""

from collections.abc import Iterable
from copy import copy
from dataclasses import dataclass, replace

import numpy as np

from scenarios.arrays import Array, Mask
from scenarios.checks import meters as checks
from scenarios.checks.fault import Fault
from scenarios.errors import InputError
from scenarios.meter_samples import HOUR_S, heat_capacity_mw, possible_range, samples
from scenarios.readers.spelling import listed
from scenarios.readers.times.intervals import TimeRange, interval_means
from scenarios.schema import CUSTOMER_KINDS, Scenario
from scenarios.schema.meters import Meter
from twin.meters.cleaning import cleaned, denoised
from twin.meters.findings import Finding, during

MISSING, SUSPECT = "missing", "suspect"
_SMOOTH_KINDS = ("source", "heat_node", *CUSTOMER_KINDS)


@dataclass(frozen=True)
class Track:
    """One meter's means between `edges_s`, since 1970, with NaN where one is left out."""

    name: str
    meter: Meter
    edges_s: Array
    values: Array
    left_out: dict[str, int]  # by reason
    is_total: bool
    read: Array  # before any was left out
    marks: dict[str, Mask]  # what cleaning left out, by reason

    @property
    def key(self) -> tuple[str, str, str]:
        return self.meter.kind, str(self.meter.element), self.meter.variable

    @property
    def samples(self) -> int:
        return int(np.count_nonzero(~np.isnan(self.values)))

    @property
    def step_s(self) -> float:
        return float(np.median(np.diff(self.edges_s)[~np.isnan(self.values)]))

    @property
    def last_s(self) -> float:
        """The end of its last good sample."""
        return float(self.edges_s[1:][~np.isnan(self.values)][-1])

    def means(self, edges_s: Array) -> Array:
        """Over other intervals; NaN where samples cover under half of one."""
        return interval_means(self.edges_s, self.values, edges_s)

    def bridged(self, edges_s: Array) -> Array:
        """As `means`, with short gaps filled by a straight line, or at an end held level.

        Water changes smoothly, so straight lines also join the samples of a slow meter.
        """
        means, middles_s = self.means(edges_s), (edges_s[:-1] + edges_s[1:]) / 2
        if not (known := ~np.isnan(means)).any():
            return means
        at_s, read = middles_s, means
        if self.meter.kind in _SMOOTH_KINDS and self.step_s > edges_s[1] - edges_s[0]:
            at_s, read = (self.edges_s[:-1] + self.edges_s[1:]) / 2, self.values
        # A valve that is shut stays so, and does not draw on the samples beside it.
        counts = ~np.isnan(read) & ((read != 0) | (self.meter.kind not in _SMOOTH_KINDS))
        at_s, read = (at_s[counts], read[counts]) if counts.any() else (middles_s, 0 * middles_s)
        # A plant's noise would travel to every node.
        read = denoised(read) if self.meter.kind == "source" else read
        nearest = np.interp(middles_s, middles_s[known], means[known])
        filled = np.where(nearest == 0, 0.0, np.interp(middles_s, at_s, read))
        before_s = np.maximum.accumulate(np.where(known, edges_s[1:], edges_s[0]))
        after_s = np.minimum.accumulate(np.where(known, edges_s[:-1], edges_s[-1])[::-1])[::-1]
        is_short = after_s - before_s <= HOUR_S * self.meter.max_gap_hours
        return np.where(is_short, filled, np.nan)


class Log:
    """It knows nothing of what was logged after its period. `tracks` are those with samples."""

    def __init__(self, scenario: Scenario, period: TimeRange) -> None:
        self.period, self.tracks = period, list[Track]()
        self.empty: list[str] = []
        """The meters with no good sample in the period."""
        capacity_mw, faults = heat_capacity_mw(scenario), list[Fault]()
        for name, meter in scenario.meters.items():
            bounds = possible_range(scenario, meter, capacity_mw)
            stairs, is_total = samples(scenario, meter, period[1], bounds[1])
            stairs = checks.within(stairs, period)
            faults += checks.wrong_unit(scenario, name, stairs.values, bounds)
            values, marks = cleaned(meter, stairs, bounds)
            if np.isnan(values).all():
                self.empty.append(name)
                continue
            left_out = {reason: int(marked.sum()) for reason, marked in marks.items()}
            track = Track(
                name, meter, stairs.edges_s, values, left_out, is_total, stairs.values, marks
            )
            absent_s = np.ptp(period) - np.diff(stairs.edges_s)[~np.isnan(stairs.values)].sum()
            if (absent := round(absent_s / track.step_s)) > 0:
                left_out[MISSING] = absent
            self.tracks.append(track)
        if faults:
            raise InputError(*map(str, faults))
        self._by_key = {track.key: track for track in reversed(self.tracks)}

    def with_tracks(self, changed: Iterable[Track]) -> "Log":
        """One with no sample left is dropped."""
        log, tracks = copy(self), {track.name: track for track in (*self.tracks, *changed)}
        log.tracks = [track for track in tracks.values() if track.samples]
        log._by_key = {track.key: track for track in reversed(log.tracks)}
        return log

    def without(self, findings: Iterable[Finding]) -> "Log":
        tracks = {track.name: track for track in self.tracks}
        for finding in (each for each in findings if each.leaves_out):
            track = tracks[finding.meter]
            is_out = during(finding.span, track.edges_s) & ~np.isnan(track.values)
            counts = track.left_out | {SUSPECT: track.left_out.get(SUSPECT, 0) + int(is_out.sum())}
            values = np.where(is_out, np.nan, track.values)
            tracks[track.name] = replace(track, values=values, left_out=counts)
        return self.with_tracks(tracks.values())

    def of_kind(self, kind: str, variable: str) -> list[Track]:
        return [t for t in reversed(self._by_key.values()) if t.key[::2] == (kind, variable)]

    def track(self, kind: str, name: str, variable: str) -> Track | None:
        """Of two meters of one thing, the first."""
        return self._by_key.get((kind, name, variable))

    def table(self, kind: str, names: Iterable[str], variable: str, edges_s: Array) -> Array:
        """[step, element], with short gaps bridged, and NaN where nothing is known."""
        tracks = [self.track(kind, name, variable) for name in names]
        table = np.full((len(edges_s) - 1, len(tracks)), np.nan)
        for column, track in enumerate(tracks):
            if track:
                table[:, column] = track.bridged(edges_s)
        return table

    def notes(self) -> list[str]:
        """What the readers assumed, each once."""
        notes = [note for track in self.tracks for note in track.meter.notes]
        if totals := [track.name for track in self.tracks if track.is_total]:
            notes.append(f"meters: {listed(totals)} read as running totals (`running_total`).")
        return list(dict.fromkeys(notes))
