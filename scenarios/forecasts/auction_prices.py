"""The prices of a day-ahead market: exact once they are published, and a guess until then."""

from math import ceil

import numpy as np
import pandas as pd

from scenarios.arrays import Array
from scenarios.auction import market_zone, settled_until_s
from scenarios.forecasts.ar1 import ErrorPaths
from scenarios.forecasts.quantities import PRICE
from scenarios.forecasts.recorded import recorded
from scenarios.schema import Scenario
from scenarios.timeline import DAY_S, signal
from scenarios.units.market import DayAhead

HOUR_S = 3600
REMEMBERED_DAYS = 7


def auctions_by_series(scenario: Scenario) -> dict[str, list[DayAhead]]:
    found: dict[str, list[DayAhead]] = {}
    for name, rules in scenario.auctions.items():
        found.setdefault(scenario.markets[name].series, []).append(rules)
    return found


class AuctionPrices:
    """No figure of a forecast owes anything to a price that is not yet published."""

    def __init__(self, scenario: Scenario, name: str, auctions: list[DayAhead]) -> None:
        series, forecast = scenario.series[name], scenario.forecast
        self._scenario, self._auctions = scenario, auctions
        self._truth = signal(scenario, series, series.values)
        self._first_s = (series.start - scenario.start).total_seconds()
        self._recorded = recorded(scenario, series)
        # The guess errs by itself, so a smaller scale has nothing to take away.
        self._scale = 1.0 if forecast.model == "perfect" else max(forecast.error_scale, 1.0)
        self._paths = ErrorPaths(scenario.seed, name, PRICE.autocorrelation)

    def issue(self, edges_s: Array) -> tuple[Array, Array]:
        """A series that several markets share is known when the first of them publishes it."""
        until_s = max(
            settled_until_s(self._scenario, rules, rules.published_hour, edges_s[0])
            for rules in self._auctions
        )
        known = int(np.searchsorted(edges_s, until_s, side="right")) - 1
        values, deviation = self._truth.means(edges_s[: known + 1]), np.zeros(known)
        if len(open_s := edges_s[known:]) < 2:
            return values, deviation
        last_day = self._truth.means(until_s - DAY_S + HOUR_S * np.arange(25.0))
        model = PRICE.resized(float(np.abs(last_day).mean()))
        issue_hour, hours = int(edges_s[0] // HOUR_S), (open_s[:-1] // HOUR_S).astype(np.intp)
        archive = self._recorded
        guess = archive.known(open_s, edges_s[0])[0] if archive else self._usual(open_s, until_s)
        guess = guess + np.sqrt(self._scale**2 - 1) * self._paths.errors(model, issue_hour, hours)
        stated = self._scale * model.deviation_at(hours - issue_hour)
        return np.append(values, guess), np.append(deviation, stated)

    def _usual(self, edges_s: Array, until_s: float) -> Array:
        """The mean of the same time on the market's clock, over the last published days."""
        back = np.arange(1, ceil((edges_s[-1] - until_s) / DAY_S) + REMEMBERED_DAYS + 2)
        starts_s = edges_s[:-1] - DAY_S * back[:, None]
        starts_s += self._utc_offset_s(edges_s[:-1]) - self._utc_offset_s(starts_s)
        ends_s = starts_s + np.diff(edges_s)
        total, days = np.zeros((2, len(edges_s) - 1))
        for start_s, end_s in zip(starts_s, ends_s, strict=True):
            counts = (end_s <= until_s) & (days < REMEMBERED_DAYS)
            # Before its start a series is level, which serves only where there is nothing else.
            counts &= (start_s >= self._first_s) | (days == 0)
            total += np.where(counts, self._truth.between(start_s, end_s), 0.0)
            days += counts
        return total / days

    def _utc_offset_s(self, times_s: Array) -> Array:
        times = pd.to_datetime(
            self._scenario.start.timestamp() + times_s.ravel(), unit="s", utc=True
        )
        clock = times.tz_convert(market_zone(self._scenario, self._auctions[0])).tz_localize(None)
        return (clock - times.tz_localize(None)).total_seconds().to_numpy().reshape(times_s.shape)
