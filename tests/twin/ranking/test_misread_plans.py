"""A plan does what its author meant, or the run says that it may not."""

import mosaik
import mosaik_api_v3
import numpy as np
import pandas as pd
import pytest

import twin
from twin.loop.plan_values import PlanError
from twin.loop.plans import PlanReader

NOW = pd.Timestamp("2025-01-13T01:00Z")
QUARTERS = pd.date_range(NOW, periods=4, freq="15min")
RISING = pd.Series([1.0, 2, 3, 4], QUARTERS)


def heat_mw(house, given, time=QUARTERS):
    """What the building is sent in the four quarters of the hour, and the count of doubts."""
    reader = PlanReader(house)
    setpoints, _ = reader.read(twin.Plan(time=time, q_mw={"A": given}), NOW)
    return [setpoints.at(3600 + 900 * k)["q_mw"]["A"] for k in range(4)], len(reader.doubtful)


@pytest.mark.parametrize(
    ("given", "time", "expected"),
    [
        (RISING[::-1], QUARTERS, [1, 2, 3, 4]),
        (RISING.tz_convert("Asia/Tokyo"), [NOW], [1, 2, 3, 4]),
        (RISING[::2], QUARTERS, [1, 1, 3, 3]),
        (RISING.shift(-1, freq="15min"), QUARTERS, [2, 3, 4, 4]),
        (RISING.reset_index(drop=True), QUARTERS, [1, 2, 3, 4]),
    ],
)
def test_a_series_is_read_by_its_times(house, given, time, expected):
    assert heat_mw(house, given, time) == (expected, 0)


@pytest.mark.parametrize(
    "index", [QUARTERS.tz_localize(None), QUARTERS - pd.Timedelta(days=1), [3, 0, 1, 2], [NOW] * 4]
)
def test_a_series_that_cannot_be_read_so_is_named(house, index, caplog):
    given = pd.Series([1.0, 2, 3, 4], index)
    assert heat_mw(house, given) == ([1, 2, 3, 4], 1)
    assert "q_mw['A'] is a Series that" in caplog.text
    with pytest.raises(PlanError, match="is a Series that"):
        heat_mw(house, given, QUARTERS[:2])


def test_pulses_within_a_step_keep_their_energy_and_warn_once(house, caplog):
    class Pulses(twin.Controller):
        def plan(self, measurements, forecast):
            time = pd.date_range(measurements.time, periods=60, freq="min")
            return twin.Plan(time=time, q_mw={"A": [2.5, 2.5, 0, 0, 0] * 12})

    kpis = twin.run(house, Pulses, hours=2).kpis
    assert kpis["heat_delivered_mwh"] == pytest.approx(2.5 * 2 / 5 * 2)
    assert kpis["doubtful_setpoints"] == 2
    assert caplog.text.count("q_mw['A'] changes at 00:02:00 UTC, between") == 1


def test_random_times_keep_their_energy(house):
    rng = np.random.default_rng(0)
    for _ in range(20):
        times_s = np.append(0, np.sort(rng.choice(np.arange(1, 3600), 6, replace=False)))
        q_mw = rng.uniform(0, 3, 7)
        plan = twin.Plan(time=NOW + pd.to_timedelta(times_s, "s"), q_mw={"A": q_mw})
        setpoints, _ = PlanReader(house).read(plan, NOW)
        sent_mw = [setpoints.at(3600 + 300 * step)["q_mw"]["A"] for step in range(12)]
        assert 300 * sum(sent_mw) == pytest.approx(q_mw @ np.diff(times_s, append=3600))


@pytest.mark.parametrize(
    ("setpoints", "message"),
    [
        ({"t_room_c": {"A": 294.15}}, "t_room_c['A'] is 294.15, far outside 20 to 25 °C"),
        ({"t_room_c": {"A": 68}}, "kelvin or °F"),
        ({"q_mw": {"A": 1000}}, "q_mw['A'] is 1000, far outside 0 to 6 MW. Is it in kW?"),
        ({"q_mw": {"gas": -1}}, "sign"),
        ({"t_supply_c": {"plant": 358}}, "t_supply_c['plant'] is 358"),
        ({"m_kg_s": {"A": 72}}, "t/h"),
        ({"p_mw": {"spot": -4000}}, "far outside -5 to 5 MW"),
        ({"q_mw": {"A": 1}, "t_room_c": {"A": 22}}, "t_room_c['A'] is ignored"),
        ({"q_mw": {"gas": 6}, "t_room_c": {"A": 5}, "p_mw": {"spot": -5}}, ""),
    ],
)
def test_values_in_another_unit_are_named(house, setpoints, message, caplog):
    reader = PlanReader(house)
    for _ in range(2):
        reader.read(twin.Plan(time=[NOW], **setpoints), NOW)
    assert message in caplog.text
    assert len(caplog.records) == len(reader.doubtful | reader.ignored) == bool(message)


class Desk(mosaik_api_v3.Simulator):
    def __init__(self):
        model = {"public": True, "params": [], "attrs": ["rooms", "setpoints", "ignored"]}
        super().__init__({"type": "time-based", "models": {"Desk": model}})

    def init(self, sid, time_resolution, setpoints, seen):
        self.setpoints, self.seen = setpoints, seen
        return self.meta

    def create(self, num, model):
        return [{"eid": "desk", "type": model}]

    def step(self, time, inputs, max_advance):
        self.seen |= {name: value for name, by in inputs["desk"].items() for value in by.values()}
        return time + 300

    def get_data(self, outputs):
        return {"desk": {"setpoints": self.setpoints}}


@pytest.mark.parametrize(
    ("setpoints", "message"),
    [
        ({"q_mw": {"A": 0}}, ""),
        ({"q_mw": {"a": 0}}, "q_mw['a'] is ignored: no"),
        ({"Q_mw": {"A": 0}}, "no such setpoint; did you mean 'q_mw'?"),
        ({"q_mw": {"A": float("nan")}}, "q_mw['A'] is ignored: it is nan"),
    ],
)
def test_setpoints_sent_through_mosaik_are_checked(house, setpoints, message, caplog):
    simulators = {
        "Heat": {"python": "twin:HeatSimulator"},
        "Buildings": {"python": "twin:BuildingSimulator"},
        "Desk": {"python": f"{__name__}:Desk"},
    }
    seen = {}
    with mosaik.World(
        simulators, cache=False, skip_greetings=True, configure_logging=False
    ) as world:
        heat = world.start("Heat", scenario=house).HeatNetwork()
        rooms = world.start("Buildings", scenario=house).Buildings()
        desk = world.start("Desk", setpoints=setpoints, seen=seen).Desk()
        back = {"time_shifted": True, "initial_data": {"readings": {}, "ignored_setpoints": 0}}
        world.connect(heat, rooms, ("readings", "heat"))
        world.connect(rooms, heat, ("readings", "buildings"), **back)
        world.connect(rooms, desk, ("readings", "rooms"), **back)
        world.connect(heat, desk, ("ignored_setpoints", "ignored"), **back)
        world.connect(desk, heat, "setpoints")
        world.run(until=3900, print_progress=False)
    t_room_c = seen["rooms"]["building"]["t_room_c"][0]
    if message:
        assert caplog.text.count(message) == 1
        assert seen["ignored"] == 12 and t_room_c >= 20
    else:
        assert not caplog.text
        assert t_room_c == pytest.approx(20 * np.exp(-3450 / 100_000), abs=0.005)


@pytest.mark.parametrize(("second", "clashes"), [({}, 0), ({"q_mw": {"A": 0}}, 1)])
def test_two_senders_are_merged_and_a_clash_is_named(house, second, clashes, caplog):
    simulators = {"Heat": {"python": "twin:HeatSimulator"}, "Desk": {"python": f"{__name__}:Desk"}}
    seen, first = {}, {"q_mw": {"A": 0.001}, "t_supply_c": {house.names("source")[0]: 77}}
    with mosaik.World(
        simulators, cache=False, skip_greetings=True, configure_logging=False
    ) as world:
        heat = world.start("Heat", scenario=house).HeatNetwork()
        back = {"time_shifted": True, "initial_data": {"readings": {}, "ignored_setpoints": 0}}
        for setpoints in (first, {"m_kg_s": {"A": 0.05}} | second):
            desk = world.start("Desk", setpoints=setpoints, seen=seen).Desk()
            world.connect(desk, heat, "setpoints")
            world.connect(
                heat, desk, ("readings", "rooms"), ("ignored_setpoints", "ignored"), **back
            )
        world.run(until=900, print_progress=False)
    read = seen["rooms"]
    assert read["source"]["t_supply_c"] == pytest.approx([77])
    assert read["building"]["m_kg_s"] == pytest.approx([0.05])
    assert read["building"]["q_mw"] == pytest.approx([0 if clashes else 0.001])
    assert seen["ignored"] == 2 * clashes
    assert caplog.text.count("from Desk-0.desk and Desk-1.desk clash") == clashes
