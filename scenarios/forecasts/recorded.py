"""Forecasts that were really made: a column beside the values, or an archive of issues."""

from dataclasses import replace

import numpy as np

from scenarios.arrays import Array
from scenarios.forecasts.ar1 import Ar1
from scenarios.schema import Scenario
from scenarios.schema.series import Series
from scenarios.timeline import Signal, signal

HOUR_S = 3600


class Recorded:
    """A column is one issue that was always known."""

    def __init__(self, scenario: Scenario, series: Series) -> None:
        self._series, zero_s = series, scenario.start.timestamp()
        self._truth = signal(scenario, series, series.values)
        issues = sorted(series.issues, key=lambda issue: issue.issued)
        self._rows = [
            (i.issued.timestamp() - zero_s, i.start.timestamp() - zero_s, i.step_s, i.values)
            for i in issues
        ] or [
            (
                -np.inf,
                series.start.timestamp() - zero_s,
                series.step_s,
                series.forecast_values or (),
            )
        ]
        spans = [(at_s, from_s, from_s + step_s * len(v)) for at_s, from_s, step_s, v in self._rows]
        self._issued_s, self._first_s, self._end_s = np.transpose(spans)
        self._signals: dict[int, Signal] = {}

    def known(self, edges_s: Array, now_s: float) -> tuple[Array, Array]:
        """The means that were known by `now_s`, and when each was issued.

        An interval that no issue covers has the last day of the one that reaches furthest, over
        again. Before the first issue there is only the hour that has just been measured.
        """
        count, latest = (
            int(np.searchsorted(self._issued_s, now_s, "right")),
            self.latest(edges_s, now_s),
        )
        if not count:
            last = self._truth.means(np.array([now_s - HOUR_S, now_s]))
            return np.full(len(latest), last), np.full(len(latest), now_s)
        latest[latest < 0] = count - 1 - np.argmax(self._end_s[:count][::-1])
        values = np.zeros(len(latest))
        for issue in set(latest.tolist()):
            values = np.where(latest == issue, self._signal(issue).means(edges_s), values)
        return values, self._issued_s[latest]

    def latest(self, edges_s: Array, now_s: float) -> np.ndarray:
        """By interval, the last issue by then that covers it, or −1."""
        at_hand = np.flatnonzero((self._issued_s <= now_s) & (self._end_s > edges_s[0]))[:, None]
        covers = (self._first_s[at_hand] <= edges_s[:-1]) & (edges_s[1:] <= self._end_s[at_hand])
        return np.where(covers, at_hand, -1).max(axis=0, initial=-1)

    def hourly_errors(self) -> list[Array]:
        """By issue, over the hours after it for which there is an outcome."""
        first_s, end_s = self._truth.span_s
        from_s = np.maximum(np.maximum(self._first_s, first_s), self._issued_s)
        hours = (np.minimum(self._end_s, end_s) - from_s) // HOUR_S
        errors = []
        for issue in np.flatnonzero(hours > 0).tolist():
            edges_s = from_s[issue] + HOUR_S * np.arange(hours[issue] + 1)
            errors.append(self._signal(issue).means(edges_s) - self._truth.means(edges_s))
        return errors

    def fitted(self) -> Ar1:
        """A column errs as much at every lead. An archive's first hours show how much less."""
        errors = self.hourly_errors()
        model = Ar1.fitted(*errors)
        if not self._series.issues:
            return replace(model, deviation_at_issue=model.deviation)
        first, later = [own[0] for own in errors], [own[len(own) // 2 :] for own in errors]
        at_issue, ahead = (
            np.sqrt(np.mean((np.hstack(e) - model.bias) ** 2)) for e in (first, later)
        )
        return replace(model, deviation=ahead, deviation_at_issue=min(at_issue, ahead))

    def _signal(self, issue: int) -> Signal:
        if issue not in self._signals:
            _, first_s, step_s, values = self._rows[issue]
            scaled = self._series.scale * np.array(values) + self._series.offset
            self._signals[issue] = Signal(scaled, first_s, step_s)
        return self._signals[issue]


def recorded(scenario: Scenario, series: Series) -> Recorded | None:
    """None if the series has none, or the scenario asks for drawn errors."""
    is_used = series.has_recorded_forecast and scenario.forecast.model != "ar1"
    return Recorded(scenario, series) if is_used else None
