"""Advice that is held or bounded, its files, and following files that grow."""

import json

import numpy as np
import pandas as pd
import pytest

import twin
from scenarios import held_files
from twin.advice import advice as advising
from twin.advice.folder import AdviceFolder
from twin.advice.following import LATE_METERS_S, Follower
from twin.meters.period import metered_scenario

START = pd.Timestamp("2025-01-13T00:00Z")


def hour(count):
    return START + pd.Timedelta(hours=count)


@pytest.fixture
def plant(village, tmp_path):
    """Its log is written up to an hour, and the scenario is returned."""

    def logged_until(hours, m_kg_s=14.0):
        times = pd.date_range(START, hour(hours), freq="15min", inclusive="left", name="time")
        read = {"t_supply_c": 85, "t_return_c": 43, "m_kg_s": m_kg_s}
        pd.DataFrame(read, times).to_csv(tmp_path / "log.csv")
        log = {"kind": "source", "element": "plant", "file": str(tmp_path / "log.csv")}
        meters = {key: log | {"variable": key, "column": key} for key in read}
        return village | {"meters": meters, "control": village["control"] | {"horizon_hours": 3}}

    return logged_until


def read(folder, name):
    return json.loads((folder / f"{name}.json").read_text("utf-8"))


@pytest.mark.parametrize(
    ("controller", "substations"),
    [("gbd", "self-acting"), ("gbd", "commanded"), ("fixed-flow", "commanded")],
)
def test_no_plan_leaves_the_band(village, controller, substations):
    def farthest_k(band_k):
        keys = {"control.curve_band_k": band_k, "control.substations": substations}
        sim = twin.Simulation(village, hours=4, overrides=keys)
        planner, sent_c = twin.controller(controller, sim.system), []
        while not sim.done:
            sim.advance(plan := planner.plan(sim.measurements(), sim.forecast()))
            sent_c += [*sim.measurements().history("source", "t_supply_c")["plant"]]
            assert not plan.fallback
        return np.abs(np.array(sent_c) - 85).max()

    assert 1 < farthest_k(3) <= 3 + 1e-6 < 5 < farthest_k(None)


def test_advice_that_would_cost_more_is_held(plant, monkeypatch):
    class Wasteful(twin.Controller):
        def plan(self, measurements, forecast):
            return twin.Plan(time=[measurements.time], t_supply_c={"plant": 104})

    monkeypatch.setattr(advising, "Thorough", Wasteful)
    advice = twin.advise(plant(3), hour(3), overrides={"series.price": 50, "prices": None})
    assert "expected to cost" in advice.summary["held_because"]
    assert advice.summary["saving"] == 0
    assert set(advice.series("source", "t_supply_c")["plant"]) == {85}


def test_an_idle_plant_is_given_the_curve(plant):
    stopped = twin.advise(plant(3, m_kg_s=0), hour(3))
    assert stopped.summary["held_because"] == "no plant sends any water"
    spare = {"boilers.spare": {"node": "east", "q_max_mw": 2, "heat_cost_per_mwh": 300}}
    advice = twin.advise(plant(3), hour(3), overrides=spare)
    assert not advice.summary["held"]
    assert set(advice.series("source", "t_supply_c")["east"]) == {85}


def test_failed_solves_are_counted(plant):
    summary = twin.advise(plant(3), hour(3), overrides={"control.time_limit_s": 1e-9}).summary
    assert summary["fallbacks"] == 6  # three hours back, now, and two ahead
    assert "6 of the 6 solves" in " ".join(summary["warnings"])


def test_an_interrupted_advice_leaves_one_whole_folder(plant, tmp_path, monkeypatch):
    out, replace = tmp_path / "out", held_files.replace
    twin.advise(plant(2), out=out)
    for dying_at, kept in ((".staged/report.html", 2), ("out/plan.csv", 3)):
        deaths = [KeyboardInterrupt()]

        def dying(source, target, dying_at=dying_at, deaths=deaths):
            if target.as_posix().endswith(dying_at) and deaths:
                raise deaths.pop()
            replace(source, target)

        monkeypatch.setattr(held_files, "replace", dying)
        with pytest.raises(KeyboardInterrupt):
            twin.advise(plant(3), out=out, overwrite=True)
        times = read(out, "advice")["summary"]["time"], read(out, "setpoint")["time"]
        assert {*map(pd.Timestamp, (*times, pd.read_csv(out / "plan.csv")["time"][0]))} == {
            hour(kept)
        }
        assert f"2025, 0{kept}:00" in (out / "report.html").read_text("utf-8")


def test_following_files_that_grow(plant, tmp_path):
    out, keys = tmp_path / "out", plant(1)

    def started():
        folder = AdviceFolder(out, keys["name"], overwrite=True)
        return Follower(
            lambda at_s: metered_scenario(keys, None, at_s), twin.load(keys), None, None, folder
        )

    def work(follower, hours, late_s=5):
        while follower.advise_next(hour(hours).timestamp() + late_s):
            pass
        history = pd.read_csv(out / "history.csv", parse_dates=["time"])
        return dict(zip(history["time"].dt.hour, history["stale"], strict=True))

    follower = started()
    assert work(follower, 1) == {1: False}
    first = read(out, "setpoint")
    assert pd.Timestamp(first["valid_until"]) == hour(2.25)
    assert first["t_supply_c"] == {
        "plant": pytest.approx(pd.read_csv(out / "plan.csv")["value"][0], abs=0.05)
    }
    assert work(follower, 1, 120) == {1: False}
    assert read(out, "setpoint") == first | {"counter": first["counter"] + 1}

    assert work(follower, 3, LATE_METERS_S) == {1: False, 3: True}
    assert read(out, "setpoint")["held"]
    plant(2)  # the older hour must not replace the newer advice
    assert work(started(), 3, 700) == {1: False, 2: False, 3: True}
    assert pd.Timestamp(read(out, "setpoint")["time"]) == hour(3)
    plant(3)
    assert work(started(), 3, 800) == {1: False, 2: False, 3: False}
    assert not read(out, "setpoint")["held"]
