"""What the compared meters read beside what the model makes of the driving ones, by step."""

import numpy as np
from scipy.ndimage import maximum_filter1d, minimum_filter1d

from scenarios.arrays import Array, Mask
from scenarios.meter_samples import HOUR_S
from scenarios.readers.times.intervals import TimeRange, interval_means
from twin.meters.comparison import simulate
from twin.meters.drive import Drive
from twin.meters.findings import during

DELAY_ERROR_S = HOUR_S  # by which a front may come earlier or later than the model has it
TRAVEL_S = 3 * HOUR_S
_JUDGED = ("t_supply_c", "t_return_c", "m_kg_s")


class Modelled:
    """Arrays are [track, step]. Flows are logarithms, so that a difference is a ratio."""

    def __init__(self, drive: Drive) -> None:
        self.drive, edges_s = drive, drive.edges_s
        self.tracks = [t for t in drive.log.tracks if t.key[2] in _JUDGED and not drive.drives(t)]
        self.is_supply, self.is_return, self.is_flow = (
            np.array([track.key[2] == each for track in self.tracks], bool) for each in _JUDGED
        )
        shape = len(self.tracks), drive.steps
        self.read, self.measured, self.model, self.low, self.high = np.zeros((5, *shape))
        """`measured` leaves out of `read` what cannot be compared, such as standing water."""
        probes = simulate(drive, self.tracks, [drive.scenario]) if self.tracks else None
        for row, pairing in enumerate(probes.pairings() if probes else ()):
            track, model = pairing.track, probes.values[0, row]  # type: ignore[union-attr]
            width = 1 + 2 * int((DELAY_ERROR_S + track.step_s / 2) // drive.step_s)
            width += 2 * int(track.step_s // drive.step_s // 2) * (track.step_s > HOUR_S)
            self.low[row], self.high[row] = (
                f(model, width) for f in (minimum_filter1d, maximum_filter1d)
            )
            self.read[row] = track.means(edges_s)
            self.measured[row] = interval_means(pairing.edges_s, pairing.measured, edges_s)
            self.model[row] = interval_means(
                pairing.edges_s, pairing.simulated(edges_s, model), edges_s
            )
        # Plants take over from each other and the model scales them alike, so one speaks for all.
        sent = [row for row in np.flatnonzero(self.is_flow) if self.tracks[row].key[0] == "source"]
        self.sent = max(sent, key=lambda row: np.nansum(self.read[row]), default=None)
        self.measured[[row for row in sent if row != self.sent]] = np.nan
        for row in np.flatnonzero(self.is_flow).tolist():
            floor = 0.2 * np.nanmean(np.abs(self.tracks[row].values)) + 1e-12
            for values in (self.read, self.measured, self.model):
                values[row] = np.log(np.maximum(np.abs(values[row]), floor))
            self.low[row] = self.high[row] = self.model[row]
        steps = int(TRAVEL_S // drive.step_s)
        main_c = drive.sources.t_supply_c[:, drive.layout.main_source]
        sent_c = minimum_filter1d(main_c, steps + 1, origin=steps // 2)
        self.lost_k = np.nan_to_num(np.maximum(sent_c - self.model, 0.0)) * self.is_supply[:, None]
        """What the water has lost on its way, by the model. Its error grows with that."""

    def misses_k(self, span: TimeRange) -> dict[str, float]:
        """By thermometer of the supply: its mean distance from the model, beyond the usual one."""
        inside, found = during(span, self.drive.edges_s), {}
        for row in np.flatnonzero(self.is_supply):
            errors_k = self.read[row] - self.model[row]
            usual, own = (errors_k[part & ~np.isnan(errors_k)] for part in (~inside, inside))
            if len(own):
                bias_k = np.median(usual) if len(usual) else 0.0
                found[self.tracks[row].name] = float(np.abs(own - bias_k).mean())
        return found

    def departures(self, least: Array, unknown: Array, smoothed_s: float) -> Array:
        """How far each meter is from the model, beyond what it was in the week before.

        That is 0 within its usual scatter or `least`, and NaN where it cannot be told. A meter with
        no past may be `unknown` away. Both are by track.
        """
        per_hour, steps = HOUR_S // self.drive.step_s, self.drive.steps
        width = max(int(smoothed_s // self.drive.step_s), 1)
        errors, above, below, lost_k = (
            _trailing(values, width)
            for values in (
                *(self.measured - model for model in (self.model, self.high, self.low)),
                self.lost_k,
            )
        )
        found, sound = np.full(errors.shape, np.nan), errors.copy()
        bias, usual_k, reach = np.zeros(len(errors)), np.zeros(len(errors)), unknown.copy()
        least_past_h = [max(12, 8 * track.step_s / HOUR_S) for track in self.tracks]
        for first in range(0, steps, 6 * per_hour):
            past = np.s_[:, max(first - 168 * per_hour, 0) : first : per_hour]
            if (has_past := (~np.isnan(sound[past])).sum(axis=1) >= least_past_h).any():
                bias = np.where(has_past, _quantile(sound[past], 0.5), bias)
                usual_k = np.where(
                    has_past, _quantile(lost_k[past] + 0 * sound[past], 0.5), usual_k
                )
                beyond = _beyond(above[past], below[past], bias) + 0 * sound[past]
                scatter = _quantile(np.abs(beyond), 0.9)
                reach = np.where(has_past, np.maximum(least, 3 * scatter), reach)
            now = np.s_[:, first : first + 6 * per_hour]
            allowed = reach[:, None] + 0.7 * np.abs(lost_k[now] - usual_k[:, None])
            is_off: Mask = np.abs(_beyond(above[now], below[now], bias)) > allowed
            # A meter that has come to agree with the model has been mended.
            is_off &= np.abs(errors[now]) > least[:, None] / 2
            found[now], sound[now] = is_off * (errors[now] - bias[:, None]), sound[now]
            sound[now][is_off] = np.nan
        return found


def _beyond(above: Array, below: Array, bias: Array) -> Array:
    return np.maximum(above - bias[:, None], 0.0) + np.minimum(below - bias[:, None], 0.0)


def _trailing(rows: Array, width: int) -> Array:
    """Means of what is known among the last so many steps, where the last is known."""
    is_known = ~np.isnan(rows)
    sums, counts = (np.cumsum(part, axis=1) for part in (np.nan_to_num(rows), 1.0 * is_known))
    for total in (sums, counts):
        total[:, width:] -= total[:, :-width].copy()
    return np.where(is_known, sums / np.maximum(counts, 1), np.nan)


def _quantile(rows: Array, part: float) -> Array:
    """Of what is known in each row. NumPy's own takes the rows one by one."""
    places = (part * np.maximum((~np.isnan(rows)).sum(axis=1) - 1, 0)).round().astype(int)
    return np.sort(rows, axis=1)[np.arange(len(rows)), places]
