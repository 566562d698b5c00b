"""Fees, CO₂ and the day-ahead market, against sums done by hand."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import twin
from benchmarks.performance.against_the_rule import driven
from controllers.registry import BUILT_IN
from scenarios.forecasts import Forecaster
from tests.controllers.test_flexibility import CELLS, site
from tests.controllers.towns import GAS, assert_sound, chp, town

RULES_AND_GBD = pytest.mark.parametrize("controller", ["heat-led", "price-led", "gbd"])
FEES = {"markets.spot.import_fee_per_mwh": 30, "markets.spot.export_fee_per_mwh": 2}


def test_fees_are_paid_on_purchases_and_on_sales():
    changes = FEES | {
        "series.tariff": [30, 10, 10] * 9,
        "markets.spot.import_fee_per_mwh": "tariff",
    }
    kpis = twin.run(site([50, 60, 70], changes, load=[4, -3, 1]), "heat-led").kpis
    assert kpis["cost_fees"] == approx(4 * 30 + 3 * 2 + 1 * 10)
    assert kpis["cost_total"] == approx(4 * 50 - 3 * 60 + 70 + kpis["cost_fees"])


def test_each_month_pays_its_own_peak_for_its_own_part():
    """In Helsinki, March has 743 hours and ends at 21:00 UTC."""
    changes = {"start": "2025-03-31T18:00Z", "timezone": "Europe/Helsinki"}
    changes["markets.spot.peak_fee_per_mw_month"] = 4000
    kpis = twin.run(site([50] * 5, changes, load=[2, 6, 1, 3, 2]), "heat-led").kpis
    assert kpis["cost_fees"] == approx(4000 * (6 * 3 / 743 + 3 * 2 / 720))


@pytest.mark.parametrize("controller", ["price-led", "gbd"])
def test_a_battery_shaves_the_peak_and_no_further_than_the_month_has_reached(controller):
    changes = {"batteries.cells": CELLS, "markets.spot.peak_fee_per_mw_month": 9000}
    changes |= {"batteries.cells.start_fraction": 0, "hours": 10}
    load_mw = [7, 2, 2, 2, 2, 2, 10, 2, *[2] * 30]
    result = twin.run(site([50] * 12, changes, load_mw), controller)
    assert result.kpis["import_peak_mw"] == approx(7)
    assert result.series("battery", "charge_mw")["cells"].min() == approx(-3)


@RULES_AND_GBD
@pytest.mark.parametrize(("cost_per_mwh", "own_mw"), [(90, 0), (60, 5), (40, 20)])
def test_a_generator_between_the_two_prices_meets_the_load_alone(controller, cost_per_mwh, own_mw):
    unit = {"generators.engine": {"p_max_mw": 20, "cost_per_mwh": cost_per_mwh}}
    sim = twin.Simulation(scenario := site([50], FEES | unit))
    sim.advance(hours=1)
    for kpis in (driven(scenario, controller)[0], sim.kpis):
        assert kpis["cost_generation"] == approx(cost_per_mwh * own_mw)


@RULES_AND_GBD
def test_nothing_is_bought_in_order_to_be_sold(controller):
    buyer = {"series": "dear", "import_max_mw": 0, "export_max_mw": 10}
    result = twin.run(site([20], {"markets.buyer": buyer, "series.dear": 80}), controller)
    assert result.kpis["cost_total"] == approx(5 * 20)
    if controller != "heat-led":
        assert result.series("market", "set_p_mw")["buyer"].abs().max() == 0


@pytest.mark.parametrize("controller", sorted(BUILT_IN.keys() - {"gbd-classic"}))
def test_power_that_can_only_be_sold_is_worth_the_selling_price(controller):
    changes = {
        "markets.spot.export_max_mw": 0,
        "markets.sell": {"series": "sell", "import_max_mw": 0, "export_max_mw": 10},
        "chps.engine": chp(0, 8, cost_per_mwh=120, heat_cost_per_mwh=0),
    }
    kpis = driven(town(1, changes, price=200, sell=30), controller)[0]
    assert kpis["cost_overall"] == approx(10.1 * GAS, rel=0.03)


@RULES_AND_GBD
@pytest.mark.parametrize(("co2_per_t", "burns_gas"), [(0, True), (100, False)])
def test_a_price_on_co2_turns_the_merit_order(controller, co2_per_t, burns_gas):
    changes = {
        "boilers.gas.fuel_co2_t_per_mwh": 0.2,
        "boilers.wood": {"node": "plant", "q_max_mw": 25, "heat_cost_per_mwh": GAS + 10},
        "prices.co2_per_t": co2_per_t,
    }
    kpis = driven(town(1, changes), controller)[0]
    assert kpis["co2_t"] == approx(0.2 * kpis["heat_produced_mwh"] * burns_gas, abs=1e-6)


def test_price_led_stores_free_heat_that_heat_led_spills():
    tank = {"node": "plant", "capacity_mwh": 60, "charge_max_mw": 15, "discharge_max_mw": 15}
    changes = {"boilers.solar": {"node": "plant", "q_max_mw": "sun"}, "tanks.tank": tank}
    scenario = town(6, changes, heat=4, sun=[0, 12, 12, 0])
    ours, rule = (driven(scenario, name)[0] for name in ("price-led", "heat-led"))
    assert_sound(ours)
    assert rule["cost_overall"] - ours["cost_overall"] == approx(2 * 7.9 * GAS, rel=0.02)


def test_quarter_hours_are_bid_and_the_rest_is_settled_at_the_imbalance_price():
    class Bidder(twin.Controller):
        def plan(self, measurements, forecast):
            bids_mw = np.resize([3.0, 5, 6, 8], len(forecast.values))
            return twin.Plan(time=forecast.values.index, bid_mw={"spot": bids_mw})

    rules = {"step_s": 900, "imbalance_series": "imbalance", "imbalance_premium_per_mwh": 1}
    imbalance = {"step_s": 900, "values": [100, 70, -20, 10] * 50}
    changes = {"markets.spot.day_ahead": rules, "series.imbalance": imbalance, "series.price": 50}
    result = twin.run(site([50], changes | {"series.load": 5}), Bidder)
    assert list(result.series("market", "bid_mw")["spot"]) == list(np.repeat([3, 5, 6, 8], 3))
    by_hand = (50 * (3 + 5 + 6 + 8) + (2 * 100 + 0 * 70 + 1 * 20 - 3 * 10) + (2 + 0 + 1 + 3)) / 4
    assert result.kpis["cost_market"] == approx(by_hand)


def test_once_the_bid_is_fixed_a_plan_goes_by_the_imbalance_price():
    changes = {
        "markets.spot.day_ahead": {"imbalance_series": "imbalance"},
        "series": {"price": 50, "load": 5, "imbalance": 200},
        "generators.engine": {"p_max_mw": 4, "cost_per_mwh": 100},
    }
    result = twin.run(site([50] * 2, changes), "gbd")
    assert list(result.series("generator", "p_mw")["engine"].resample("h").mean()) == [0, 4]


def test_the_market_day_is_that_of_the_markets_own_zone():
    rules = {"timezone": "Europe/Brussels"}
    changes = {"timezone": "Europe/Helsinki", "markets.spot.day_ahead": rules}
    sim = twin.Simulation(site([50] * 13, changes | {"series": {"price": 50, "load": 5}}))
    rule = twin.controller("heat-led", sim.system)
    bid_until = {}
    while not sim.done:
        sim.advance(rule.plan(sim.measurements(), sim.forecast()))
        bid_until[sim.time.hour] = sim.forecast().bids_mw["spot"].last_valid_index()
    assert bid_until[10] == pd.Timestamp("2025-01-13T22:45Z")
    assert bid_until[12] == pd.Timestamp("2025-01-14T22:45Z")


@pytest.mark.parametrize("day", ["2025-03-29", "2025-03-31", "2025-10-25", "2025-10-27"])
def test_the_guess_at_prices_follows_the_clock_through_its_change(day):
    first = pd.Timestamp(f"{day}T00:00Z") - pd.Timedelta(days=9)
    clock = pd.date_range(first, periods=24 * 13, freq="h").tz_convert("Europe/Brussels")
    series = {"price": {"start": first, "values": list(50.0 + 100 * (clock.hour == 18))}, "load": 5}
    changes = {"start": f"{day}T08:00Z", "markets.spot.day_ahead": {"timezone": "Europe/Brussels"}}
    guess = Forecaster(site([50], changes | {"series": series})).issue(0)[0]["price"]
    assert guess.to_numpy() == approx(50 + 100 * (guess.index.tz_convert(clock.tz).hour == 18))


@pytest.mark.parametrize(
    ("rules", "text"),
    [
        ({"step_s": 1000}, "must divide an hour"),
        ({"timezone": "Brussel"}, "day_ahead.timezone"),
        ({"imbalance_series": "pirce"}, "no series 'pirce'"),
    ],
)
def test_wrong_rules_are_refused(rules, text):
    with pytest.raises(twin.InputError, match=text):
        site([50], {"markets.spot.day_ahead": rules})
