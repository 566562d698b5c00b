"""A day-ahead market: what is known when, what is bid, and what leaving a bid costs."""

import logging

import numpy as np
import pandas as pd
import pytest

import twin
from scenarios.auction import settled_until_s
from scenarios.forecasts import Forecaster
from tests.controllers.towns import GAS, town

AUCTION = {"markets.spot.day_ahead": {"gate_hour": 22, "published_hour": 23}}
# The run begins an hour before the gate. Tomorrow's prices come out after two hours.
EVENING = AUCTION | {"start": "2025-01-13T21:00Z", "steps": {"network_s": 900, "buildings_s": 900}}
KETTLE = {"electric_boilers.eb": {"node": "plant", "q_max_mw": 15, "efficiency": 1}}


def evening(hours, today, tomorrow, changes=()):
    price = {"start": "2025-01-13T00:00Z", "values": [today] * 24 + [tomorrow] * 48}
    return town(hours, EVENING | KETTLE | dict(changes), price=price)


def bidding(bid_mw):
    class Bidder(twin.Controller):
        def plan(self, measurements, forecast):
            hour = measurements.time.hour
            self.seen[hour] = forecast.bids_mw["spot"]
            return twin.Plan(time=[measurements.time], bid_mw={"spot": bid_mw(hour)})

    Bidder.seen = {}
    return Bidder


def test_the_gate_fixes_the_bid_and_the_distance_is_settled_at_the_premium():
    bidder, load = bidding(lambda hour: 3.0 + hour % 4), {"grid.loads.works": {"p_mw": 5}}
    result = twin.run(evening(5, 60, 80, load), bidder)
    hourly = result.series("market", "bid_mw")["spot"].resample("h").mean()
    assert list(hourly) == [4, 4, 4, 5, 5]  # from the plans of 21:00 and of 22:00
    bought_mw = result.series("market", "p_mw")["spot"].resample("h").mean()
    assert bought_mw.to_numpy() == pytest.approx(5, abs=0.2)
    off_mwh = (bought_mw - hourly).abs().sum()
    assert result.kpis["market_imbalance_mwh"] == pytest.approx(off_mwh)
    paid = bought_mw @ [60, 60, 60, 80, 80] + 20 * off_mwh
    assert result.kpis["cost_market"] == pytest.approx(paid)
    tomorrow = pd.Timestamp("2025-01-14T06:00Z")
    assert np.isnan(bidder.seen[22][tomorrow])
    assert bidder.seen[23][tomorrow] == 5


@pytest.mark.parametrize("controller", ["gbd", "heat-led"])
def test_prices_change_nothing_before_they_are_published(controller):
    errors = {"forecast": {"model": "ar1", "error_scale": 2}}
    runs = [twin.run(evening(3, 30, price, errors), controller) for price in (0, 500)]
    plans = [run.plans().query("role != 'solve'").drop(columns="solve_seconds") for run in runs]
    published = pd.Timestamp("2025-01-13T23:00Z")
    before, after = zip(
        *((plan[plan["issued"] < published], plan[plan["issued"] == published]) for plan in plans),
        strict=True,
    )
    assert before[0]["issued"].nunique() == 2
    pd.testing.assert_frame_equal(*before, check_exact=True)
    bids = [run.series("market", "bid_mw") for run in runs]
    pd.testing.assert_frame_equal(*bids, check_exact=True)
    assert not np.array_equal(after[0]["value"], after[1]["value"])


@pytest.mark.parametrize(("above_gas", "keeps_its_bid"), [(10, True), (30, False)])
def test_gbd_leaves_its_bid_only_where_that_gains_more_than_the_premium(above_gas, keeps_its_bid):
    """It expects today's cheap power again, and bids for the electric boiler."""
    result = twin.run(evening(5, 20, GAS + above_gas), "gbd")
    bid_mw, bought_mw = (result.series("market", v)["spot"].iloc[-4:] for v in ("bid_mw", "p_mw"))
    assert bid_mw.mean() > 8
    assert bought_mw.mean() == pytest.approx(bid_mw.mean() if keeps_its_bid else 0, abs=0.3)


def test_a_plan_with_nothing_to_bid_is_named_and_pays_for_all_that_it_buys(holding, caplog):
    with caplog.at_level(logging.WARNING):
        result = twin.run(evening(2, 20, 20, {"warm_up_hours": 1}), holding())
    assert caplog.text.count("so it bids nothing") == 1
    bought_mwh = result.series("market", "p_mw")["spot"].sum() / 4
    assert result.kpis["market_imbalance_mwh"] == pytest.approx(bought_mwh)
    assert bought_mwh > 20


def test_a_resumed_run_keeps_its_bids(tmp_path):
    scenario = evening(4, 60, 80)
    twin.run(scenario, bidding(float), hours=2, out=tmp_path)
    result = twin.run(scenario, bidding(float), hours=4, out=tmp_path, resume=True)
    assert list(result.series("market", "bid_mw")["spot"].iloc[::4]) == [21, 21, 21, 22]
    assert "Day-ahead bid and trade" in (tmp_path / "report.html").read_text("utf-8")


@pytest.mark.parametrize(("eve", "hours"), [("2025-03-29", 23), ("2025-10-25", 25)])
def test_a_day_on_which_the_clock_changes_is_bid_whole(eve, hours):
    scenario = town(1, AUCTION | {"timezone": "Europe/Berlin", "start": f"{eve}T21:00"})
    assert settled_until_s(scenario, scenario.auctions["spot"], 22, 3599) == 3 * 3600
    assert settled_until_s(scenario, scenario.auctions["spot"], 22, 3600) == (3 + hours) * 3600
    assert scenario.control.horizon_hours >= 3 + hours


def test_an_unpublished_price_is_the_mean_of_its_hour_on_the_days_before():
    values = [10 * day + hour for day in range(12) for hour in range(24)]
    scenario = town(240, AUCTION, price={"start": "2025-01-13T00:00Z", "values": values})
    forecaster = Forecaster(scenario)
    for day, earlier_days in ((0, [0]), (2, [0, 1, 2]), (9, range(3, 10))):
        price, deviation = (t["price"].iloc[::4] for t in forecaster.issue(3600 * (24 * day + 22)))
        assert list(price[:2]) == [10 * day + 22, 10 * day + 23]
        assert list(price[2:26]) == pytest.approx(10 * np.mean(earlier_days) + np.arange(24))
        assert list(deviation[:3] > 0) == [False, False, True]


def test_prices_cannot_come_out_before_the_gate():
    with pytest.raises(twin.InputError, match=r"gate_hour \(14\) must be below published_hour"):
        town(1, {"markets.spot.day_ahead": {"gate_hour": 14}})
