"""Forecasts of every series, as a pure function of the scenario, its seed and the time."""

import numpy as np
import pandas as pd

from scenarios.arrays import Array, Indices
from scenarios.forecasts.ar1 import DAY_AHEAD_H, Ar1, ErrorPaths
from scenarios.forecasts.auction_prices import AuctionPrices, auctions_by_series
from scenarios.forecasts.quantities import quantity
from scenarios.forecasts.recorded import Recorded, recorded
from scenarios.schema import Scenario
from scenarios.schema.series import Series
from scenarios.schema.uncertainty import Outage
from scenarios.timeline import DAY_S, Signal, signal

HOUR_S = 3600
MIN_SOLAR_DAYS = 2
_LAST_DAY_S = np.arange(-DAY_S, 1.0, HOUR_S)


class Forecaster:
    def __init__(self, scenario: Scenario) -> None:
        self._start = pd.Timestamp(scenario.start).tz_convert("UTC")
        horizon_s = HOUR_S * scenario.control.horizon_hours
        self._leads_s = np.arange(0.0, horizon_s + 1, scenario.control.fine_step_s)
        auctions = auctions_by_series(scenario)
        self._series = {
            name: AuctionPrices(scenario, name, auctions[name])
            if name in auctions
            else _SeriesForecaster(scenario, name)
            for name in scenario.series
        }
        self._announced = [outage for outage in scenario.outages.values() if outage.announced]
        self._network_s = scenario.steps.network_s

    def outages(self, time_s: float) -> tuple[Outage, ...]:
        """The announced ones, from the step of the last measurements to the end of the horizon."""
        first_s, last_s = time_s - self._network_s, time_s + self._leads_s[-1]
        return tuple(
            outage
            for outage in self._announced
            if first_s - HOUR_S * outage.hours
            < (outage.start - self._start).total_seconds()
            < last_s
        )

    def issue(self, time_s: float) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Expected means and their stated deviations: a row per interval, a column per series."""
        edges_s = time_s + self._leads_s
        time = (self._start + pd.to_timedelta(edges_s[:-1], unit="s")).rename("time")
        issued = {name: self.of_series(name, edges_s) for name in self._series}
        return (
            pd.DataFrame({name: values for name, (values, _) in issued.items()}, index=time),
            pd.DataFrame({name: stated for name, (_, stated) in issued.items()}, index=time),
        )

    def of_series(self, name: str, edges_s: Array) -> tuple[Array, Array]:
        """The same for any intervals, as issued at the first edge."""
        return self._series[name].issue(edges_s)


class _SeriesForecaster:
    def __init__(self, scenario: Scenario, name: str) -> None:
        series, forecast = scenario.series[name], scenario.forecast
        self._scale = 0.0 if forecast.model == "perfect" else forecast.error_scale
        self._truth, self._step_s = signal(scenario, series, series.values), series.step_s
        self._recorded = recorded(scenario, series)
        self._quantity = quantity(scenario, name)
        self._given = series.errors.model_dump(exclude={"fit"}, exclude_none=True)
        self._fitted = Recorded(scenario, series).fitted() if series.errors.fit else None
        self._paths = ErrorPaths(scenario.seed, name, self._model(0.0).autocorrelation)
        self._fronts = [
            ((front.start - scenario.start).total_seconds(), front)
            for front in forecast.fronts.values()
            if front.series == name
        ]
        self._dark = np.zeros(24, dtype=bool)
        if self._quantity.may_be_solar and not self._recorded:
            self._dark = _dark_hours(scenario, series, self._truth)

    def issue(self, edges_s: Array) -> tuple[Array, Array]:
        if not self._scale:
            return self._truth.means(edges_s), np.zeros(len(edges_s) - 1)
        model = self._model(edges_s[0])
        if self._step_s < HOUR_S and not self._recorded and model.deviation:
            return self._from_whole_hours(model, edges_s)
        return self._issue(model, edges_s, edges_s[0])

    def _issue(self, model: Ar1, edges_s: Array, now_s: float) -> tuple[Array, Array]:
        values = known = self._mistimed(edges_s, now_s)
        is_truth = not (self._recorded or self._fronts)
        truth = known if is_truth else self._truth.means(edges_s)
        if self._recorded:
            lead_h = (edges_s[:-1] - self._recorded.known(edges_s, now_s)[1]) / HOUR_S
            deviation = model.deviation_at(np.minimum(np.floor(lead_h), DAY_AHEAD_H))
        else:
            hours: Indices = (edges_s[:-1] // HOUR_S).astype(np.intp)
            lit = ~self._dark[hours % 24]
            values = known + lit * self._paths.errors(model, hours[0], hours)
            deviation = lit * model.deviation_at(hours - hours[0])
        values = values + (self._scale - 1) * (values - truth)
        # Where the data themselves pass a bound, it gives way to them.
        low = np.minimum(self._quantity.low, np.minimum(known, truth))
        high = np.maximum(self._quantity.high, np.maximum(known, truth))
        return np.minimum(np.maximum(values, low), high), self._scale * deviation

    def _from_whole_hours(self, model: Ar1, edges_s: Array) -> tuple[Array, Array]:
        """Nothing is known of the course within an hour, but for the forecast's own trend.

        A scale under 1 gives back a part of that course, so that 0 is the perfect forecast.
        """
        hours_s = HOUR_S * np.arange(edges_s[0] // HOUR_S, -(-edges_s[-1] // HOUR_S) + 1)
        hourly, stated = self._issue(model, hours_s, edges_s[0])
        room = np.maximum(np.minimum(hourly - self._quantity.low, self._quantity.high - hourly), 0)
        rise = np.clip(np.gradient(hourly) if len(hourly) > 1 else 0.0, -2 * room, 2 * room)
        hour = np.minimum((edges_s - hours_s[0]) // HOUR_S, len(hourly) - 1).astype(int)
        part = (edges_s - hours_s[hour]) / HOUR_S
        trend = np.diff(rise[hour] * part * (part - 1) / 2) * HOUR_S / np.diff(edges_s)
        level, deviation = (Signal(v, hours_s[0], HOUR_S).means(edges_s) for v in (hourly, stated))
        unknown = min(self._scale, 1.0)
        values = level + unknown * trend + (1 - unknown) * self._within_hours(hours_s, edges_s)
        last_day_s = np.arange(-DAY_S, 1.0, min(edges_s[1] - edges_s[0], HOUR_S)) + hours_s[0]
        spread = self._within_hours(hours_s[0] + _LAST_DAY_S, last_day_s).std()
        return values, np.hypot(deviation, unknown * spread * (deviation > 0))

    def _within_hours(self, hours_s: Array, edges_s: Array) -> Array:
        """The truth, less its hourly means."""
        hourly = Signal(self._truth.means(hours_s), hours_s[0], HOUR_S)
        return self._truth.means(edges_s) - hourly.means(edges_s)

    def _basis(self, edges_s: Array, now_s: float) -> Array:
        """What the forecast starts from. A recorded one must owe nothing to the truth."""
        archive = self._recorded
        return archive.known(edges_s, now_s)[0] if archive else self._truth.means(edges_s)

    def _mistimed(self, edges_s: Array, now_s: float) -> Array:
        """A front that comes late is forecast now as it will be later."""
        values = self._basis(edges_s, now_s)
        for start_s, front in self._fronts:
            inside = (edges_s[:-1] >= start_s) & (edges_s[:-1] < start_s + HOUR_S * front.hours)
            values[inside] = self._basis(edges_s + HOUR_S * front.late_hours, now_s)[inside]
        return values

    def _model(self, time_s: float) -> Ar1:
        """The scenario's own parameters, completed by the fit or by the defaults."""
        base, given = self._fitted or self._quantity.errors.resized(self._size(time_s)), self._given
        deviation = given.get("deviation", max(base.deviation, given.get("deviation_at_issue", 0)))
        shape = base if base.deviation else self._quantity.errors
        at_issue = deviation * (shape.deviation_at_issue / shape.deviation)
        return Ar1(**vars(base) | {"deviation": deviation, "deviation_at_issue": at_issue} | given)

    def _size(self, time_s: float) -> float:
        if self._quantity.size is not None:
            return self._quantity.size
        return float(np.abs(self._basis(time_s + _LAST_DAY_S, time_s)).mean())


def _dark_hours(scenario: Scenario, series: Series, truth: Signal) -> np.ndarray:
    """The hours of the day, counted from the start, in which a solar farm never gives anything."""
    left_s = (series.start - scenario.start).total_seconds() + len(series.values) * series.step_s
    days = int(left_s // DAY_S)
    if days < MIN_SOLAR_DAYS:
        return np.zeros(24, dtype=bool)
    hourly = truth.means(HOUR_S * np.arange(24.0 * days + 1))
    return hourly.reshape(days, 24).max(axis=0) < 1e-9
