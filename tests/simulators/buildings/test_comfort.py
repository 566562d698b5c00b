import numpy as np
import pandas as pd
import pytest

from scenarios.errors import InputError
from scenarios.loading import load
from scenarios.schema.demand import Setback
from simulators.buildings.comfort import comfort_band, discomfort_k


def with_setback(**setback):
    return load("small", {"timezone": "Europe/Helsinki", "buildings.H5.setbacks": [setback]})


def test_a_night_setback_follows_the_local_clock_through_its_change():
    edges = pd.date_range("2025-03-29T18:00Z", "2025-03-30T05:00Z", freq="h")
    t_min_c, t_max_c = comfort_band(with_setback(from_hour=22, to_hour=6, t_min_c=17), edges)
    assert t_min_c[1].tolist() == [20] * 2 + [17] * 7 + [20] * 2
    assert (t_min_c[[0, 2]] == 20).all() and (t_max_c == 25).all()


def test_an_interval_that_straddles_a_change_takes_the_stricter_limits():
    edges = pd.Timestamp("2025-01-06T06:00Z") + pd.to_timedelta([0, 15, 60, 120], unit="min")
    scenario = with_setback(from_hour=8.5, to_hour=16, t_min_c=17, t_max_c=22)
    t_min_c, t_max_c = comfort_band(scenario, edges)
    assert t_min_c[1].tolist() == [20, 20, 17]
    assert t_max_c[1].tolist() == [25, 22, 22]


def test_discomfort_counts_both_sides():
    assert discomfort_k(np.array([18.5, 22, 27]), 20, 25).tolist() == [1.5, 0, 2]


@pytest.mark.parametrize("days", [["fri", "sat", "sun"], "Friday, SAT,su", "fri-sun", ["Fr - Su"]])
def test_a_setback_belongs_to_the_local_day_on_which_it_begins(days):
    edges = pd.date_range("2025-01-06", periods=169, freq="h", tz="Europe/Helsinki")
    scenario = with_setback(from_hour=23, to_hour=1, t_min_c=17, days=days)
    low = edges[:-1][comfort_band(scenario, edges)[0][1] == 17].strftime("%a %H").tolist()
    assert low == ["Mon 00", "Fri 23", "Sat 00", "Sat 23", "Sun 00", "Sun 23"]


@pytest.mark.parametrize("days", [["sat", "sonntag"], [6], "s", [], "mon-wed-fri", 5])
def test_what_is_no_day_is_refused(days):
    with pytest.raises(InputError, match=r"setbacks\.0\.days"):
        with_setback(from_hour=0, to_hour=24, t_min_c=17, days=days)


def test_random_setbacks_against_the_calendar():
    rng = np.random.default_rng(0)
    edges = pd.date_range("2025-01-06T00:00Z", periods=169, freq="h")
    small = load("small")
    for _ in range(30):
        expected_c, setbacks = np.full(168, 20.0), []
        for t_min_c in (15, 17, 21):
            begin, hours = rng.integers(24), rng.integers(1, 24)
            days = rng.choice(7, rng.integers(1, 8), replace=False)
            expected_c[(24 * days[:, None] + begin + np.arange(hours)) % 168] = t_min_c
            names = edges[24 * days].day_name().tolist()
            setbacks.append(
                Setback(from_hour=begin, to_hour=(begin + hours) % 24, t_min_c=t_min_c, days=names)
            )
        building = small.buildings["H4"].model_copy(update={"setbacks": tuple(setbacks)})
        system = small.model_copy(update={"buildings": {"H4": building}})
        assert comfort_band(system, edges)[0][0].tolist() == expected_c.tolist()
        assert building.t_comfort_c == 21
