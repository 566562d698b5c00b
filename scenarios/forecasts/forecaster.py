"""Forecasts of every series, as a pure function of the scenario, its seed and the time."""

from dataclasses import replace

import numpy as np
import pandas as pd

from scenarios.arrays import Array, Indices
from scenarios.forecasts.ar1 import Ar1, ErrorPaths
from scenarios.forecasts.auction_prices import AuctionPrices, published_hours
from scenarios.forecasts.quantities import quantity
from scenarios.schema import Scenario
from scenarios.schema.series import Series
from scenarios.schema.uncertainty import Outage
from scenarios.timeline import DAY_S, Signal, signal

HOUR_S = 3600
MIN_SOLAR_DAYS = 2


class Forecaster:
    def __init__(self, scenario: Scenario) -> None:
        self._start = pd.Timestamp(scenario.start).tz_convert("UTC")
        horizon_s = HOUR_S * scenario.control.horizon_hours
        self._leads_s = np.arange(0.0, horizon_s + 1, scenario.control.fine_step_s)
        hours = published_hours(scenario)
        self._series = {
            name: AuctionPrices(scenario, name, hours[name])
            if name in hours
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
        issued = {name: series.issue(edges_s) for name, series in self._series.items()}
        return (
            pd.DataFrame({name: values for name, (values, _) in issued.items()}, index=time),
            pd.DataFrame({name: stated for name, (_, stated) in issued.items()}, index=time),
        )


class _SeriesForecaster:
    def __init__(self, scenario: Scenario, name: str) -> None:
        series, forecast = scenario.series[name], scenario.forecast
        self._scale = 0.0 if forecast.model == "perfect" else forecast.error_scale
        self._truth = signal(scenario, series, series.values)
        self._recorded = forecast.model != "ar1" and bool(series.forecast_values)
        # What the forecast starts from. A recorded one must owe nothing to the truth.
        self._basis = self._truth
        if self._recorded and series.forecast_values:
            self._basis = signal(scenario, series, series.forecast_values)
        self._quantity = quantity(scenario, name)
        self._given = series.errors
        self._fitted = _fit(scenario, series) if series.errors.fit else None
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
        truth = self._truth.means(edges_s)
        if not self._scale:
            return truth, np.zeros(len(truth))
        model = self._model(edges_s[0])
        hours: Indices = (edges_s[:-1] // HOUR_S).astype(np.intp)
        values = known = self._mistimed(edges_s)
        if self._recorded:
            deviation = np.full(len(truth), model.deviation)
        else:
            lit = ~self._dark[hours % 24]
            values = known + lit * self._paths.errors(model, hours[0], hours)
            deviation = lit * model.deviation_at(hours - hours[0])
        values = values + (self._scale - 1) * (values - truth)
        # Where the data themselves pass a bound, it gives way to them.
        low = np.minimum(self._quantity.low, np.minimum(known, truth))
        high = np.maximum(self._quantity.high, np.maximum(known, truth))
        return np.clip(values, low, high), self._scale * deviation

    def _mistimed(self, edges_s: Array) -> Array:
        """A front that comes late is forecast now as it will be later."""
        values = self._basis.means(edges_s)
        for start_s, front in self._fronts:
            inside = (edges_s[:-1] >= start_s) & (edges_s[:-1] < start_s + HOUR_S * front.hours)
            values[inside] = self._basis.means(edges_s + HOUR_S * front.late_hours)[inside]
        return values

    def _model(self, time_s: float) -> Ar1:
        """The scenario's own parameters, completed by the fit or by the defaults."""
        base = self._fitted or self._quantity.errors.resized(self._size(time_s))
        given = self._given.model_dump(exclude={"fit"}, exclude_none=True)
        deviation = given.get("deviation", max(base.deviation, given.get("deviation_at_issue", 0)))
        shape = base if base.deviation else self._quantity.errors
        at_issue = deviation * (shape.deviation_at_issue / shape.deviation)
        return replace(base, **{"deviation": deviation, "deviation_at_issue": at_issue, **given})

    def _size(self, time_s: float) -> float:
        if self._quantity.size is not None:
            return self._quantity.size
        last_day_s = time_s - DAY_S + HOUR_S * np.arange(25.0)
        return float(np.abs(self._basis.means(last_day_s)).mean())


def _fit(scenario: Scenario, series: Series) -> Ar1:
    first_s = (series.start - scenario.start).total_seconds()
    edges_s = first_s + HOUR_S * np.arange(series.recorded_hours + 1.0)
    recorded = signal(scenario, series, series.forecast_values or ()).means(edges_s)
    return Ar1.fitted(recorded - signal(scenario, series, series.values).means(edges_s))


def _dark_hours(scenario: Scenario, series: Series, truth: Signal) -> np.ndarray:
    """The hours of the day, counted from the start, in which a solar farm never gives anything."""
    left_s = (series.start - scenario.start).total_seconds() + len(series.values) * series.step_s
    days = int(left_s // DAY_S)
    if days < MIN_SOLAR_DAYS:
        return np.zeros(24, dtype=bool)
    hourly = truth.means(HOUR_S * np.arange(24.0 * days + 1))
    return hourly.reshape(days, 24).max(axis=0) < 1e-9
