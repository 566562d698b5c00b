"""A year as weeks: which of them are run, and what a figure of those says of the year."""

from dataclasses import dataclass
from datetime import datetime, timedelta
from math import ceil
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats
from scipy.spatial.distance import cdist

from controllers.outlook import shares
from scenarios.arrays import Array, Indices
from scenarios.errors import InputError
from scenarios.schema import OUTDOOR, Scenario
from scenarios.timeline import Timeline, covered_s

WEEK_H, YEAR_H = 168, 8760
CONFIDENCE = 0.95
SWING_WEIGHT = 2.0  # what stores and controllers gain goes mostly by the prices' daily swing


class Estimate(NamedTuple):
    value: float
    low: float
    high: float


@dataclass(frozen=True)
class Weeks:
    start: datetime
    edges_h: Indices  # the last week takes the days that are left over
    features: Array  # [week, feature], each scaled to its range
    t_outdoor_c: Array  # by week
    coldest: int
    stand_in: Indices  # by week: the one that is run for it

    @property
    def hours(self) -> int:
        return int(self.edges_h[-1])

    @property
    def is_year(self) -> bool:
        return self.hours >= 52 * WEEK_H

    @property
    def run(self) -> list[int]:
        return np.unique(self.stand_in).tolist()

    @property
    def are_all_run(self) -> bool:
        return len(self.run) == len(self.stand_in)

    def begin(self, week: int) -> datetime:
        return self.start + timedelta(hours=int(self.edges_h[week]))

    def of_all(self, sums: pd.Series) -> Array:
        """By week, from the sums of those that were run."""
        hours = np.diff(self.edges_h)
        return sums[self.stand_in].to_numpy() * hours / hours[self.stand_in]

    def total(self, sums: pd.Series) -> float:
        return float(self.of_all(sums).sum())

    def estimate(self, sums: pd.Series) -> Estimate:
        """The total, with its range for another year like this one.

        Two weeks are taken to differ with a variance γ·d, where d is the distance of their
        features. Counting weeks a times too often then errs by −γ/2·Σ aᵢaⱼdᵢⱼ, and each week of
        another year might be as far off as its nearest neighbour is.
        """
        total, run, hours = self.total(sums), self.run, np.diff(self.edges_h)
        if len(run) < 2:
            return Estimate(total, np.nan, np.nan)
        distance = cdist(self.features, self.features) + 1e-9 * (1 - np.eye(len(hours)))
        rates = sums[run].to_numpy() / hours[run]
        growth = np.sum(np.subtract.outer(rates, rates) ** 2) / distance[np.ix_(run, run)].sum()
        excess_h = np.bincount(self.stand_in, hours, len(hours)) - hours
        nearest = np.sort(distance, axis=1)[:, 1]
        variance = growth / 2 * (hours**2 @ nearest - excess_h @ distance @ excess_h)
        reach = float(stats.t.ppf((1 + CONFIDENCE) / 2, len(run) - 1) * np.sqrt(variance))
        return Estimate(total, total - reach, total + reach)

    def month_parts(self, zone: str) -> pd.DataFrame:
        """[month, week]: the part of each week that lies in each month, by its first day."""
        times = pd.date_range(self.start, periods=self.hours, freq="h").tz_convert(zone)
        week = np.repeat(np.arange(len(self.stand_in)), np.diff(self.edges_h))
        return pd.crosstab(
            times.tz_localize(None).to_period("M").start_time, week, normalize="columns"
        )


def weeks_of(scenario: Scenario, typical: int | None) -> Weeks:
    """A year from the scenario's start, or else as much of one as its series cover."""
    first_s, last_s = covered_s(scenario)
    begin_h = (
        0 if last_s >= 3600 * 52 * WEEK_H else ceil(max(first_s, last_s - 3600 * YEAR_H) / 3600)
    )
    hours = int(min(last_s / 3600 - begin_h, YEAR_H))
    if hours < 24:
        raise InputError(
            f"the series cover only {hours} h together. An appraisal needs a day or more."
        )
    edges_h = np.append(WEEK_H * np.arange(max(round(hours / WEEK_H), 1)), hours)
    hourly = _drivers(scenario, 3600 * np.arange(begin_h, begin_h + hours + 1.0))
    table = hourly.groupby(np.repeat(np.arange(len(edges_h) - 1), np.diff(edges_h))).mean()
    coldest = int(np.lexsort((-table["heat"], table["outdoor"].round(6)))[0])
    features = ((table - table.min()) / np.maximum(table.max() - table.min(), 1e-6)).round(6)
    features["swing"] *= SWING_WEIGHT
    stand_in = np.arange(len(table))
    if typical is not None and typical < len(table):
        stand_in = _stand_ins(features, typical, coldest)
    start = scenario.start + timedelta(hours=begin_h)
    return Weeks(
        start, edges_h, features.to_numpy(), table["outdoor"].to_numpy(), coldest, stand_in
    )


def _drivers(scenario: Scenario, edges_s: Array) -> pd.DataFrame:
    """By hour: what a week's costs go by."""
    series = {name: own.means(edges_s) for name, own in Timeline(scenario).signals.items()}
    kinds = {"heat": "consumer", "load": "load", "wind": "renewable", "price": "market"}
    steps = len(edges_s) - 1
    table = pd.DataFrame(
        {k: shares(scenario, v, series, steps).sum(axis=0) for k, v in kinds.items()}
    )
    # With no market, the price goes by the load that the wind leaves.
    price = table["price"] if scenario.markets else table["load"] - table["wind"]
    swing = (price - price.groupby(np.arange(steps) // 24).transform("mean")).abs()
    return table.assign(outdoor=series.get(OUTDOOR, 0.0), swing=swing)


def _stand_ins(features: pd.DataFrame, count: int, coldest: int) -> Indices:
    """The coldest week stands for itself, and tsam's medoids for the others."""
    from tsam.timeseriesaggregation import TimeSeriesAggregation

    others = features.drop(index=coldest)
    ranges = (others.max() - others.min()).clip(lower=1e-3)  # tsam scales each to its range again
    found = TimeSeriesAggregation(
        others.set_axis(pd.date_range("2001", periods=len(others), freq="h")),
        hoursPerPeriod=1,
        noTypicalPeriods=count - 1,
        clusterMethod="hierarchical",
        rescaleClusterPeriods=False,
        weightDict=ranges.to_dict(),
    )
    found.createTypicalPeriods()
    medoids = others.index[np.array(found.clusterCenterIndices)[found.clusterOrder]]
    return np.insert(medoids.to_numpy(), coldest, coldest)
