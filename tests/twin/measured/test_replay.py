import json

import numpy as np
import pandas as pd
import pytest

import twin
from benchmarks.measured.logs import logged, plant_labels
from twin.cli import build_app
from twin.meters.comparison import FIRST_WATER

MJ_KGK = 4190e-6


def test_steady_meters_against_the_closed_form(village, level):
    """West draws a metered 6 kg/s, so east gets the plant's other 4, whatever was stated."""
    meters = {
        "sent": level("source", "plant", "t_supply_c", 90),
        "flow": level("source", "plant", "m_kg_s", 10),
        "west": level("consumer", "west", "m_kg_s", 6),
        "far": level("heat_node", "east", "t_supply_c", 85),
        "branch": level("pipe", "right", "m_kg_s", -4.5),
    }
    result = twin.replay(village | {"meters": meters, "hours": 2})

    east_c = 5 + 85 * np.exp(-0.3 * (2500 / 10 + 1200 / 4) / 4190)
    residuals = result.residuals.set_index("meter")
    assert residuals["bias"].to_dict() == pytest.approx(
        {"far": east_c - 85, "branch": 0.5}, abs=1e-3
    )
    assert residuals.index.tolist() == ["branch", "far"]  # an eighth off, and then 1 K
    assert residuals["samples"].tolist() == [1, 1]  # the first hour had only the first water
    assert result.series("consumer", "q_mw")["east"].tolist() == pytest.approx(
        [4 * MJ_KGK * (east_c - 40)] * 8, rel=1e-4
    )


def test_the_logs_of_a_run_give_that_run(village, village_run, village_meters):
    """The stated demand is wrong by half, and the plant's meters put that right."""
    stated = village | {"meters": village_meters, "series": village["series"] | {"heat": 1.2}}
    result = twin.replay(stated)

    swing_k = np.ptp(village_run.series("source", "t_supply_c"))
    assert swing_k > 15
    far = result.compared("east heat_node t_supply_c")["2025-01-13T03:00Z":]
    assert list(far["simulated"]) == pytest.approx(list(far["measured"]), abs=0.5)
    for key, tolerance in (
        ("heat_produced_mwh", 0.01),
        ("heat_loss_mwh", 0.01),
        ("cost_total", 0.02),
    ):
        assert result.kpis[key] == pytest.approx(village_run.kpis[key], rel=tolerance)
    assert abs(result.kpis["heat_balance_residual_mwh"]) < 1e-6


def test_heat_meters_alone_drive_it(village, village_run):
    labels = [("source", "plant", "t_supply_c"), ("source", "plant", "m_kg_s")]
    labels += [("consumer", name, "q_mw") for name in ("west", "east")]
    result = twin.replay(village | {"meters": logged(village_run, labels, 900)})
    assert list(result.residuals["variable"]) == ["m_kg_s"]
    flow = result.compared("plant source m_kg_s")["2025-01-13T03:00Z":]
    assert list(flow["simulated"]) == pytest.approx(list(flow["measured"]), rel=0.02)


def test_two_plants_a_loop_a_tank_and_a_building():
    run = twin.run("utility", "heat-led", hours=3)
    labels = [*plant_labels(["plant", "works"]), ("heat_node", "south", "t_supply_c")]
    labels += [("building", "offices", variable) for variable in ("q_mw", "t_room_c")]
    labels += [("pipe", "east_south", "m_kg_s"), ("tank", "tank", "stored_mwh")]
    result = twin.replay(run.scenario, overrides={"meters": logged(run, labels)})
    assert len(result.residuals) == 5
    assert result.residuals.query("variable != 'm_kg_s'")["rmse"].max() < 0.1
    for key in (("pipe", "m_kg_s"), ("tank", "stored_mwh"), ("heat_pump", "q_mw")):
        assert result.series(*key).to_numpy() == pytest.approx(run.series(*key).to_numpy(), abs=0.5)


def test_standing_water_and_a_silent_plant_are_not_compared(village, level):
    meters = {
        "sent": level("source", "plant", "t_supply_c", [90.0] * 16 + [None] * 8),
        "west": level("consumer", "west", "m_kg_s", 6),
        "east": level("consumer", "east", "m_kg_s", [4.0] * 4 + [0.0] * 4 + [4.0] * 16),
        "far": level("heat_node", "east", "t_supply_c", [87.0] * 5 + [30.0] * 3 + [87.0] * 16),
    }
    result = twin.replay(village | {"meters": meters, "hours": 24})
    left_out = result.meters.set_index("meter")["left_out"]
    assert left_out["far"] == {FIRST_WATER: 3, "standing water": 5, "plant's meter silent": 8}
    assert result.compared("far")["measured"].min() == 87
    assert "for 8 h, so the weather curve stands in" in result.info["replay"]["warnings"][1]


def test_a_flow_in_tonnes_an_hour_is_given_away_by_the_heat(village, level, caplog):
    read = {"t_supply_c": 90, "t_return_c": 40, "m_kg_s": 36, "q_mw": 10 * MJ_KGK * 50}
    meters = {key: level("source", "plant", key, value) for key, value in read.items()}
    twin.replay(village | {"meters": meters, "hours": 1})
    assert "meter 'm_kg_s'" in caplog.text
    assert "wrong unit: flow and temperatures give 7.54 MW, and the heat meter 2.1" in caplog.text


def test_the_command_leaves_a_run_with_residuals(village, village_meters, tmp_path, capsys):
    file, out = tmp_path / "village.yaml", tmp_path / "out"
    named = dict(zip(("a", "b", "c", "=1+1"), village_meters.values(), strict=True))
    keys = {key: value for key, value in village.items() if key != "hours"}
    file.write_text(json.dumps(keys | {"meters": named}))

    def command(*more):
        return build_app()(["replay", str(file), "--out", str(out), *more], standalone_mode=False)

    assert not command("--json")
    printed, table = json.loads(capsys.readouterr().out), pd.read_csv(out / "residuals.csv")
    assert list(table)[:6] == ["kind", "name", "variable", "samples", "bias", "rmse"]
    assert sorted(table["meter"]) == ["'=1+1", "b"]
    assert [row["rmse"] for row in printed["residuals"]] == pytest.approx(list(table["rmse"]), 1e-5)
    assert twin.open_run(out).kpis["hours"] == 8  # as long as the meters go
    assert command() == 2
    assert "add --overwrite" in capsys.readouterr().err
