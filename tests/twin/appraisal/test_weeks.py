"""Which weeks stand for a year, and what their range is worth."""

import numpy as np
import pandas as pd
import pytest

import twin
from twin.appraisal.weeks import weeks_of


@pytest.fixture(scope="module")
def town():
    return twin.load("town")


def weekly(town, name, statistic):
    values = np.array(town.series[name].values)
    return pd.Series([statistic(week) for week in np.split(values, 168 * np.arange(1, 52))])


def test_typical_weeks_hold_the_coldest_and_stand_for_every_hour(town):
    weeks = weeks_of(town, 8)
    assert len(weeks.run) == 8
    assert weekly(town, "outdoor", np.mean).idxmin() in weeks.run
    assert weeks.total(weekly(town, "heat", len)) == 8760
    heat_mwh = weekly(town, "heat", np.sum)
    assert weeks.total(heat_mwh) == pytest.approx(heat_mwh.sum(), rel=0.05)
    days = weeks.month_parts("UTC") @ np.diff(weeks.edges_h) / 24
    assert days.to_numpy() == pytest.approx(days.index.days_in_month.to_numpy())


def test_the_range_holds_the_years_sum_of_most_figures(town):
    """Each figure is a random mix of the weeks' features, with noise of half its size."""
    weeks, rng, held, widths = weeks_of(town, 8), np.random.default_rng(0), [], []
    for _ in range(200):
        mixed = weeks.features @ rng.normal(size=weeks.features.shape[1])
        sums = pd.Series(mixed + rng.normal(0, mixed.std() / 2, 52))
        found = weeks.estimate(sums[weeks.run])
        held.append(found.low <= sums.sum() <= found.high)
        widths.append((found.high - found.value) / abs(found.value - sums.sum()))
    assert np.mean(held) >= 0.9
    assert np.median(widths) < 8


def test_a_year_is_taken_from_before_the_start_if_the_series_end_too_soon(town):
    weeks = weeks_of(twin.load(town, {"start": "2025-06-01T00:00Z"}), None)
    assert (weeks.start, weeks.hours, weeks.is_year) == (town.start, 8760, True)
