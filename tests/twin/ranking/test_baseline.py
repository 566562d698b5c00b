"""`heat-led` is a baseline that a controller must earn its lead over."""

import numpy as np
import pytest

import twin
from controllers.baselines.optimum_start import latest_heating

NIGHTS = {
    "rooms.box.radiator_w_k": 200,
    "buildings.A.m_max_kg_s": 60,
    "buildings.A.setbacks": [{"from_hour": 22, "to_hour": 6, "t_min_c": 15}],
}


def test_heavy_rooms_are_warm_when_the_setback_ends(house):
    scenario = twin.load(house, NIGHTS | {"boilers.gas.q_max_mw": 10, "hours": 9})
    result = twin.run(scenario, "heat-led")
    assert result.kpis["discomfort_kh"] == 0
    # Holding 20 °C would take 9 MWh at 40. The night is still used, and saves a little.
    assert 335 < result.kpis["cost_adjusted"] < 350


def test_a_small_boiler_starts_sooner_also_after_a_resume(house, tmp_path):
    scenario = twin.load(house, NIGHTS | {"boilers.gas.q_max_mw": 2, "hours": 3})
    twin.run(scenario, "heat-led", out=tmp_path)
    result = twin.run(scenario, hours=7, out=tmp_path, resume=True)
    assert result.kpis["discomfort_kh"] == 0
    assert result.series("building", "t_room_c")["A"].min() < 19
    assert result.series("building", "q_mw")["A"]["2025-01-13T03:00Z"] > 1.5


def test_a_thermostat_leaves_a_deep_setback_in_time():
    deep = {"rooms.office.radiator_w_k": 27, "buildings.offices.setbacks.0.t_min_c": 12}
    result = twin.run("utility", "heat-led", start="2025-01-06T23:00Z", hours=8, overrides=deep)
    assert result.series("building", "t_room_c")["offices"].min() < 18
    assert result.kpis["discomfort_kh"] < 0.01


def test_the_latest_heating_of_a_lossless_room():
    k_per_mw, drift_c = np.tri(4)[None], np.full((1, 4), 15.0)
    limits_mw = [np.full((1, 4), most) for most in (2.0, 3.0)]
    q_mw, is_early = latest_heating(k_per_mw, drift_c, np.array([[15, 15, 15, 20.0]]), limits_mw)
    assert (q_mw.tolist(), is_early.tolist()) == ([[0, 1, 2, 2]], [[False, True, True, False]])
    q_mw, _ = latest_heating(k_per_mw, drift_c, np.array([[15, 15, 15, 24.5]]), limits_mw)
    assert q_mw.tolist() == [[2, 2, 2.5, 3]]


@pytest.mark.parametrize("controller", ["heat-led", "gbd"])
def test_equal_bands_give_equal_results(house, controller):
    bands = (
        {"t_min_c": 20, "setbacks": [{"from_hour": 22, "to_hour": 6, "t_min_c": 15}]},
        {"t_min_c": 15, "setbacks": [{"from_hour": 6, "to_hour": 22, "t_min_c": 20}]},
    )
    one, other = (
        twin.run(
            house,
            controller,
            start="2025-01-13T05:00Z",
            hours=2,
            overrides={f"buildings.A.{key}": value for key, value in band.items()},
        ).kpis
        for band in bands
    )
    assert one["cost_adjusted"] == other["cost_adjusted"] == pytest.approx(2 * 40, rel=0.02)
    assert other["discomfort_kh"] == 0


def test_a_weekend_setback_leaves_monday_alone(house):
    weekend = [{"from_hour": 0, "to_hour": 24, "t_min_c": 15, "days": ["sat", "sun"]}]
    monday = twin.run(house, "heat-led", overrides={"buildings.A.setbacks": weekend})
    assert monday.kpis["cost_adjusted"] == pytest.approx(160.9, abs=0.05)
