import numpy as np
import pandas as pd
import pytest
from scipy import stats

from twin.studies.statistics import SUMMARISED, differences_table, ranked, summary_table

LUCK = np.random.default_rng(0).normal(1000, 100, 8)
GAIN = np.random.default_rng(1).normal(5, 1, 8)


def runs(costs):
    rows = [
        {"controller": controller, "error_scale": 1.0, "size": size, "seed": seed, "fallbacks": 1}
        | {"status": "failed" if np.isnan(cost) else "complete"}
        | dict.fromkeys(SUMMARISED, cost)
        for (controller, size), values in costs.items()
        for seed, cost in enumerate(values)
    ]
    return pd.DataFrame(rows)


def test_pairs_cancel_the_luck_of_a_seed_and_leave_out_failures():
    better = LUCK - GAIN
    better[3] = np.nan
    row = summary_table(runs({("a", 1): LUCK, ("b", 1): better}), ["size"]).iloc[1]
    interval = stats.ttest_rel(better, LUCK, nan_policy="omit").confidence_interval()
    assert (row["runs"], row["failed"], row["pairs"], row["against"]) == (8, 1, 7, "a")
    assert [row["cost_adjusted_diff_low"], row["cost_adjusted_diff_high"]] == pytest.approx(
        interval
    )
    assert interval.high < 0
    assert row["regret_mean"] == pytest.approx(np.nanmean(better))
    assert row["discomfort_kh_p95"] == pytest.approx(np.nanpercentile(better, 95))


def test_controllers_are_compared_within_a_swept_value_and_values_within_a_controller():
    costs = {("a", 1): LUCK, ("b", 1): LUCK + 1, ("a", 2): LUCK + 10, ("b", 2): LUCK + 100}
    table = differences_table(runs(costs), ["size"]).query("kpi == 'cost_adjusted'")
    found = table.set_index(["controller", "size", "against"])["mean"].to_dict()
    assert found == pytest.approx(
        {("b", 1, "a"): 1, ("b", 2, "a"): 90, ("a", 2, "size=1"): 10, ("b", 2, "size=1"): 99}
    )


def test_failing_on_the_hard_seeds_wins_no_rank():
    shirker = np.where(np.median(LUCK) < LUCK, np.nan, LUCK + 2)
    summary = summary_table(runs({("s", 1): shirker, ("b", 1): LUCK + 1, ("a", 1): LUCK}), [])
    assert summary["cost_overall_mean"].idxmin() == 0
    assert ranked(summary)["controller"].tolist() == ["a", "b", "s"]


def test_one_pair_gives_no_interval():
    table = differences_table(runs({("a", 1): [1.0], ("b", 1): [3.0]}), [])
    assert (table["mean"] == 2).all() and table[["low", "high"]].isna().all(axis=None)


def test_over_several_days_the_day_is_the_sample():
    by_day = np.repeat([-40.0, 10, -30, 20], 2)
    table = runs({("a", 1): LUCK, ("b", 1): LUCK + by_day + GAIN})
    table = table.assign(start=table["seed"] // 2, seed=table["seed"] % 2)
    row = differences_table(table, []).query("kpi == 'co2_t'").iloc[0]
    interval = stats.ttest_1samp(
        (by_day + GAIN).reshape(4, 2).mean(axis=1), 0
    ).confidence_interval()
    assert row[["pairs", "low", "high"]].tolist() == pytest.approx([8, *interval])
