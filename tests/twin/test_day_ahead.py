"""`twin.dispatch` and `twin dispatch`."""

import json
import sys

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import twin
from benchmarks.validation.published_optima import GRIDS, problems
from controllers.dispatch.solvers import classic
from twin.cli import build_app

SIX_HOURS = {"hours": 6}


@pytest.mark.parametrize("name", ["four units", *GRIDS])
def test_published_optima_are_reached(shared_data, name):
    scenario, published = problems(shared_data)[name]
    summary = twin.dispatch(scenario).summary
    assert summary["objective"] == pytest.approx(published, rel=2e-4)
    assert summary["max_residual"] < 1e-6


def test_each_freedom_lowers_cost_and_curtailment():
    summaries = [twin.dispatch("small", name).summary for name in ("steady", "fixed-flow", "gbd")]
    for key in ("objective", "renewable_curtailed_mwh"):
        assert (np.diff([summary[key] for summary in summaries]) < 0).all()
    assert not any(summary["breaches"] for summary in summaries)


def test_the_cost_is_that_of_the_outputs_and_power_balances():
    small, plan = twin.load("small"), twin.dispatch("small", overrides=SIX_HOURS)
    p_mw = {kind: plan.series(kind, "p_mw") for kind in ("generator", "chp", "renewable")}
    curtailed_mw = (plan.series("renewable", "available_mw") - p_mw["renewable"])["W1"]
    cost = sum(unit.hourly_cost(p_mw["generator"][name]) for name, unit in small.generators.items())
    cost += small.chps["CHP1"].hourly_cost(p_mw["chp"]["CHP1"], plan.series("chp", "q_mw")["CHP1"])
    cost += 20 * curtailed_mw + 0.3 * curtailed_mw**2
    assert plan.summary["cost"] == pytest.approx(cost.sum())
    used_mw = plan.series("load", "p_mw").sum(axis=1) + plan.series("pump", "p_mw").sum(axis=1)
    np.testing.assert_allclose(sum(table.sum(axis=1) for table in p_mw.values()), used_mw)


def test_steady_holds_the_rooms_at_the_bottom_and_fixed_flow_its_flows():
    steady = twin.dispatch("small", "steady", overrides=SIX_HOURS)
    fixed = twin.dispatch("small", "fixed-flow", overrides=SIX_HOURS, polish=True)
    np.testing.assert_allclose(steady.series("building", "t_room_c"), 20, atol=1e-6)
    np.testing.assert_allclose(fixed.series("building", "m_kg_s"), [[200, 40, 176]] * 6)


def test_a_tank_moves_heat_from_the_cheap_hour_to_the_dear_one():
    """The heat pump makes both hours' 10 MWh in the first, while the price is negative."""
    plan = twin.dispatch(
        {
            "start": "2024-01-01T00:00Z",
            "hours": 2,
            "series": {"price": {"values": [-20, 100]}},
            "heat": {"dp_min_bar": 0},
            "markets": {"spot": {"series": "price", "import_max_mw": 50, "export_max_mw": 0}},
            "heat_pumps": {"pump": {"node": "site", "q_max_mw": 20, "cop": 2}},
            "tanks": {
                "tank": {
                    "node": "site",
                    **dict.fromkeys(("capacity_mwh", "charge_max_mw", "discharge_max_mw"), 40),
                    "loss_per_h": 0,
                }
            },
            "consumers": {"town": {"node": "site", "q_mw": 10}},
        }
    )
    assert plan.series("tank", "charge_mw")["tank"].tolist() == pytest.approx([10, -10])
    assert plan.series("heat_pump", "q_mw")["pump"].tolist() == pytest.approx([20, 0], abs=1e-6)


def test_classic_says_when_it_has_not_converged(monkeypatch, caplog):
    monkeypatch.setattr(classic, "MAX_ITERATIONS", 3)
    summary = twin.dispatch("small", "gbd-classic", overrides=SIX_HOURS).summary
    assert summary["iterations"] == 3
    assert summary["status"] != "converged"
    assert "has not converged" in caplog.text


def test_limits_that_cannot_be_kept_are_named(caplog):
    overrides = SIX_HOURS | {"series.outdoor": -70}
    assert "t_room_c" in twin.dispatch("small", overrides=overrides).summary["breaches"]
    assert "t_room_c by up to" in caplog.text


def test_polish_without_ipopt_names_the_install_command(monkeypatch):
    monkeypatch.setitem(sys.modules, "cyipopt", None)
    with pytest.raises(twin.InputError, match=r'pip install ".\[ipopt\]"'):
        twin.dispatch("small", polish=True)


def test_a_controller_with_no_model_is_refused():
    with pytest.raises(twin.InputError, match="choose from gbd, gbd-classic"):
        twin.dispatch("small", "heat-led")


def test_the_command_prints_json_and_stores_the_plan_once(tmp_path):
    arguments = ["dispatch", "small", "--set", "hours=4", "--json", "--out", str(tmp_path)]
    printed = json.loads(CliRunner().invoke(build_app(), [*arguments, "--polish"]).stdout)
    assert printed["objective"] <= printed["unpolished_objective"]
    assert json.loads((tmp_path / "dispatch.json").read_text())["summary"] == printed
    rows = pd.read_parquet(tmp_path / "timeseries.parquet")
    assert len(rows.query("kind == 'chp' and variable == 'q_mw'")) == 4
    with pytest.raises(twin.InputError, match="add --overwrite"):
        twin.dispatch("small", out=tmp_path)
