import json

import numpy as np
import pytest

import twin
from benchmarks.measured.logs import logged, plant_labels
from benchmarks.measured.public import PONGAU_UNTIL, pongau

UNTIL = "2025-01-13T12:00Z"


class Waves(twin.Controller):
    def plan(self, measurements, forecast):
        hour = measurements.time.hour
        t_room_c = dict.fromkeys(self.system.buildings, 20 + 3 * (hour // 6 % 2))
        t_supply_c = {"plant": 85 + 10 * np.sin(hour)}
        return twin.Plan(time=[measurements.time], t_supply_c=t_supply_c, t_room_c=t_room_c)


@pytest.fixture(scope="module")
def stated(village):
    """The register, with noisy logs of a village that differs from it. West has no meter."""
    truth = {"pipe_loss": [{"factor": 1.6}], "pipe_volume": 0.8, "return_offset_k": 2}
    keys = village | {"hours": 20}
    run = twin.run(keys | {"calibrations": {"truth": truth}}, Waves)
    labels = [*plant_labels(["plant"]), ("heat_node", "east", "t_supply_c")]
    return keys | {"meters": logged(run, labels, 900, noise=0.1)}, run


@pytest.fixture(scope="module")
def written(stated, tmp_path_factory):
    folder = tmp_path_factory.mktemp("fit")
    (folder / "scenario.yaml").write_text(json.dumps(stated[0]))
    return twin.calibrate(
        folder, UNTIL, out=folder / "fits" / "one.yaml"
    ), folder / "fits" / "one.yaml"


def test_the_true_factors_lie_within_the_ranges(written):
    factors = written[0].factors.set_index("factor")
    for name, truth in (
        ("loss of all pipes", 1.6),
        ("volume of the pipes", 0.8),
        ("unmetered returns, K", 2),
    ):
        assert factors.loc[name, "low"] < truth < factors.loc[name, "high"]
    assert factors.loc["volume of the pipes", "high"] < 0.85
    assert factors.loc["volume of the pipes", "determined"]
    assert not factors.loc["loss of the pipes of 125 mm", "determined"]


def test_the_written_scenario_mends_a_node_with_no_meter(stated, written):
    fit, file = written
    assert twin.load(file).heat == fit.scenario.heat
    assert "extends: ./../scenario.yaml" in file.read_text()
    true_c = stated[1].series("heat_node", "t_supply_c")["west"][UNTIL:]
    before_k, after_k = (
        np.sqrt(
            ((twin.replay(each).series("heat_node", "t_supply_c")["west"] - true_c) ** 2).mean()
        )
        for each in (stated[0], file)
    )
    assert after_k < 0.4 * before_k


def test_a_second_fit_is_no_better_and_changes_nothing(written):
    fit, file = written
    again = twin.calibrate(file, UNTIL, out=file.with_name("two.yaml"))
    assert not again.better
    assert "The fit is no better." in file.with_name("two.yaml").read_text()
    assert twin.load(file.with_name("two.yaml")).heat == fit.scenario.heat


def test_the_scored_meters_are_not_fitted(stated, written):
    """After `until` the far meter reads what the register predicts, and more."""
    name = "east heat_node t_supply_c"
    values = np.array(stated[0]["meters"][name]["values"])
    values[48:] += 8
    fit = twin.calibrate(stated[0], UNTIL, overrides={f"meters.{name}.values": values})
    assert fit.factors.equals(written[0].factors)
    assert fit.gain < written[0].gain - 0.5


@pytest.mark.parametrize(
    ("until", "out", "message"),
    [
        ("2025-02-01T00:00Z", "new.yaml", "must lie inside the scenario's period"),
        ("soon", "new.yaml", "--until: 'soon' is not a time"),
        (UNTIL, "scenario.yaml", "would replace a file of yours"),
        (UNTIL, "fits/one.yaml", "add --overwrite"),
    ],
)
def test_refusals(written, until, out, message):
    folder = written[1].parents[1]
    with pytest.raises(twin.InputError, match=message):
        twin.calibrate(folder, until, out=folder / out)


def test_rooms(village):
    room = twin.load("utility").rooms["office"]
    office = {"node": "fork", "room": "office", "count": 300, "m_max_kg_s": 8, "self_acting": False}
    keys = village | {"hours": 60, "rooms": {"office": room}, "buildings": {"offices": office}}
    keys["series"] = {"heat": 2, "price": 50, "outdoor": -5}
    keys |= {"steps": {"network_s": 3600, "buildings_s": 3600}, "control": {"fine_step_s": 3600}}
    truth = {"rooms": {"office": {"conductance": 1.3, "mass": 0.7}}}
    run = twin.run(keys | {"calibrations": {"truth": truth}}, Waves)
    labels = [("source", "plant", "t_supply_c")]
    labels += [("building", "offices", variable) for variable in ("q_mw", "t_room_c")]
    fit = twin.calibrate(keys | {"meters": logged(run, labels, 3600)}, "2025-01-15T06:00Z")
    factors = fit.factors.set_index("factor")
    conductance, mass = (
        factors.loc[f"{key} of the room office"] for key in ("conductance", "mass")
    )
    assert 1.1 < conductance["low"] < 1.3 < conductance["high"]
    assert mass["low"] < 0.7 < mass["value"] < 0.85
    assert not factors.loc["loss of all pipes", "determined"]


def test_the_measured_branch_in_pongau(shared_data):
    scores = twin.calibrate(pongau(shared_data), PONGAU_UNTIL).scores.set_index("name")
    assert scores.loc["P2", "rmse_fitted"] <= 0.9 < 1.4 < scores.loc["P2", "rmse_stated"]
    assert scores.loc["P3", "rmse_fitted"] <= 1.35 < 1.5 < scores.loc["P3", "rmse_stated"]
