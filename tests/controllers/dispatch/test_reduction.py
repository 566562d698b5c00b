"""The reduced network, against the full one."""

import numpy as np
import pytest
from typer.testing import CliRunner

import twin
from benchmarks.references.street_network import street_network
from controllers.dispatch.network.circuit import PipeNetwork
from controllers.dispatch.network.reduction import planning_network
from twin.checks.planning_notes import agreement
from twin.cli import build_app


@pytest.fixture(scope="module")
def town():
    return twin.load(street_network(100, 3), {"forecast.model": "perfect"})


@pytest.mark.parametrize("seed", range(4))
def test_water_loss_valves_and_plants_are_all_kept(seed):
    system = twin.load(street_network(150, seed)).system()
    full = PipeNetwork(system)
    reduction = planning_network(system, full)
    was, now = full.layout, reduction.network.layout
    assert len(now.nodes) < 25
    assert now.sources == was.sources
    for total in ("thermal_kg", "loss_w_k", "substation_max_kg_s"):
        assert getattr(now, total).sum() == pytest.approx(getattr(was, total).sum(), rel=1e-4)
    assert (reduction.members.sum(axis=0) == 1).all()
    t_cell_c = np.random.default_rng(seed).uniform(60, 100, (len(was.pipes), 12))
    held = now.thermal_kg @ (reduction.cells @ t_cell_c.ravel()).reshape(-1, 12).mean(axis=1)
    assert held == pytest.approx(was.thermal_kg @ t_cell_c.mean(axis=1), rel=1e-4)


def test_the_main_shapes_of_demand_have_groups_of_their_own(town):
    members = planning_network(town.system(), PipeNetwork(town)).members.toarray() > 0
    shapes = np.array([consumer.series for consumer in town.consumers.values()])
    pure = {shapes[group][0] for group in members if len(set(shapes[group])) == 1}
    assert len(pure) >= 3


def test_the_plants_heat_agrees_with_the_full_network(town):
    found = agreement(town)
    assert found.rms_error < 0.15 * found.swing


def test_a_day_ahead_plan_covers_the_full_network_and_its_heat_adds_up(town):
    plan = twin.dispatch(town, overrides={"hours": 8})
    assert (plan.summary["reduced"], plan.summary["status"]) == (True, "converged")
    assert list(plan.series("heat_node", "t_supply_c")) == town.names("heat_node")
    whole = twin.dispatch(town, overrides={"hours": 8, "control.planning_groups": 1000})
    assert not whole.summary["reduced"]
    assert plan.summary["cost"] == pytest.approx(whole.summary["cost"], rel=3e-3)
    t_supply_c = plan.series("heat_node", "t_supply_c")
    for name, consumer in town.consumers.items():
        assert t_supply_c[consumer.node].between(60, 105).all(), name


def test_a_town_is_run_from_its_plants_more_cheaply_and_resumes_exactly(town, tmp_path):
    rule = twin.run(town, "heat-led", hours=10).kpis
    whole = twin.run(town, hours=10)
    assert set(whole.solves["status"]) == {"converged"}
    assert whole.kpis["cost_adjusted"] < 0.995 * rule["cost_adjusted"]
    assert whole.kpis["unserved_heat_mwh"] < rule["unserved_heat_mwh"] + 1e-4
    twin.run(town, hours=1, out=tmp_path)
    resumed = twin.run(town, hours=2, out=tmp_path, resume=True)
    assert resumed.series("source", "t_supply_c").equals(whole.series("source", "t_supply_c")[:24])
    assert "reduced network of" in (tmp_path / "report.html").read_text("utf-8")


def test_commanded_valves_get_setpoints_through_their_groups(town):
    change = {"control.substations": "commanded", "control.planning_groups": 6}
    result = twin.run(town, hours=2, overrides=change)
    assert list(result.series("consumer", "set_m_kg_s")) == list(town.consumers)
    assert result.kpis["unserved_heat_mwh"] < 1e-4


def test_the_head_of_the_worst_customer_is_kept(town):
    """With too little head for the weather curve's flows, hotter water must carry the heat."""
    rule = twin.run(town, "heat-led", hours=8)
    head_bar = (2 * (rule.series("heat_node", "p_supply_bar") - 9)).max().max()
    tight = {"heat.pump_head_max_bar": 0.85 * head_bar, "hours": 8}
    short, planned = (twin.run(town, c, overrides=tight).kpis for c in ("heat-led", "gbd"))
    assert planned["unserved_heat_mwh"] < 0.1 * short["unserved_heat_mwh"]


def test_check_tells_of_verbiers_reduction_and_of_its_coldest_customer(shared_data):
    arguments = ["check", str(shared_data / "verbier"), "--set", "control.substations=self-acting"]
    done = CliRunner().invoke(build_app(), arguments)
    assert done.exit_code == 0
    assert "in place of 676" in done.stderr
    assert "No supply temperature keeps the limit at 'S132'" in done.stderr
