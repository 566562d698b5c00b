"""A stored run that has every kind of element, under names that could be taken for code."""

import pandas as pd
import pytest

import twin

SCRIPT = "</script>"
DELIMITERS = 'a,b "c"=d'
CHINESE = "热电厂"
MARKUP = "<img src=x onerror=alert(1)><b>%{y}&amp;"


class Timetable(twin.Controller):
    """Plans whose every value can be told from its hour of issue and its lead."""

    def plan(self, measurements, forecast):
        times = pd.date_range(measurements.time, periods=4, freq="h")
        hour = measurements.time.hour
        return twin.Plan(
            time=times,
            p_mw={"G2": [40.0 + hour + 10 * lead for lead in range(4)]},
            q_mw={DELIMITERS: 5.0},
            expected={("building", "t_room_c"): {"H4": 20.25}},
            status=f'{MARKUP} "{hour}" \\' if hour == 1 else "ok",
            iterations=hour + 1,
            fallback=hour == 1,
        )


@pytest.fixture(scope="session")
def awkward_names():
    return [SCRIPT, DELIMITERS, CHINESE, MARKUP]


@pytest.fixture(scope="session")
def awkward_scenario():
    pipe = {"from_node": "N4", "to_node": CHINESE, "length_m": 300, "diameter_m": 0.15}
    market = {"bus": "B4", "series": SCRIPT, "import_max_mw": 20, "export_max_mw": 20}
    tank = {"node": "N1", "capacity_mwh": 50, "charge_max_mw": 10, "discharge_max_mw": 10}
    return twin.load(
        {
            "extends": "small",
            "name": f"{SCRIPT}<!--",
            "currency": MARKUP,
            "hours": 3,
            "series": {SCRIPT: {"values": [20, -5, 60, 30, 30, 30]}},
            "renewables": {"W1": {"share": 1.6, "p_max_mw": 240}},
            "markets": {MARKUP: market},
            "boilers": {DELIMITERS: {"node": "N1", "q_max_mw": 20, "heat_cost_per_mwh": 40}},
            "heat_pumps": {"HP": {"node": "N1", "bus": "B6", "q_max_mw": 5, "cop": 3}},
            "electric_boilers": {"EB": {"node": "N1", "bus": "B6", "q_max_mw": 5}},
            "tanks": {"T": tank},
            "consumers": {SCRIPT: {"node": CHINESE, "q_mw": 2}},
            "heat": {"pipes": {MARKUP: pipe | {"loss_w_mk": 0.3}}},
        }
    )


class Shifts(twin.Controller):
    """Wants the boiler on in the even hours. Its least down time makes the second start late."""

    def plan(self, measurements, forecast):
        times = pd.date_range(measurements.time, periods=4, freq="h")
        return twin.Plan(time=times, on={MARKUP: times.hour % 2 == 0})


@pytest.fixture(scope="session")
def switched_run(tmp_path_factory):
    """The boiler runs from 00:00 to 01:00, and from 02:30 to 03:00."""
    commitment = {"start_cost": 70, "min_down_hours": 1.5, "on_at_start": False}
    boiler = {"node": "N", "q_max_mw": 9, "heat_cost_per_mwh": "fuel"}
    scenario = {
        "start": "2025-01-06T00:00Z",
        "hours": 4,
        "series": {"fuel": [30, 40, 50, 60]},
        "boilers": {MARKUP: boiler | {"commitment": commitment}, "base": boiler, "7": boiler},
        "consumers": {"C": {"node": "N", "q_mw": 4}},
        "generators": {"G": {"p_max_mw": 5}},
        "outages": {
            "a b": {"element": "7", "start": "2025-01-06T03:00Z", "hours": 5, "announced": True},
            "trip": {"element": "base", "start": "2025-01-06T00:30Z", "hours": 0.25},
        },
    }
    return twin.run(scenario, Shifts, out=tmp_path_factory.mktemp("switched"))


@pytest.fixture(scope="session")
def timetable():
    return Timetable


@pytest.fixture(scope="session")
def awkward_run(awkward_scenario, tmp_path_factory):
    return twin.run(awkward_scenario, Timetable, out=tmp_path_factory.mktemp("awkward"))
