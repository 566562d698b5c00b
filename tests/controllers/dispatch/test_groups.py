"""Substations that move in groups, against the same network with every valve free."""

import json

import numpy as np
import pytest

import twin
from benchmarks.performance.dispatch_scaling import town
from controllers.dispatch.network.circuit import PipeNetwork
from controllers.dispatch.solvers import gbd
from controllers.dispatch.solvers.groups import Groups, leaders
from controllers.predictive import Gbd
from simulators.heat.layout import heat_layout
from twin.day_ahead import day_ahead

GROUPED = {"control.valve_groups": 4}


@pytest.fixture(scope="module")
def streets():
    return twin.load(town(24), {"hours": 12, "forecast.model": "perfect"})


def test_groups_follow_the_age_of_the_water_and_keep_kinds_apart():
    names = "CAFBED"  # from the source outward
    pipe = {"length_m": 500, "diameter_m": 0.3, "loss_w_mk": 0.3}
    small = twin.load("small")
    ends = zip([small.chps["CHP1"].node, *names], names, strict=False)
    pipes = {end: pipe | {"from_node": start, "to_node": end} for start, end in ends}
    building = {"room": "room", "count": 100, "m_max_kg_s": 2}
    buildings = {name: building | {"node": name} for name in sorted(names)}
    system = twin.load(
        {
            "extends": "small",
            "heat": {"pipes": dict.fromkeys(small.heat.pipes) | pipes},
            "buildings": dict.fromkeys(small.buildings) | buildings,
            "consumers": {
                "works": {"node": "A", "series": "load", "share": 0.001, "m_max_kg_s": 2}
            },
        }
    ).system()
    layout = heat_layout(system)
    leader = leaders(system, PipeNetwork(system), 2)
    groups = {"".join(np.array(layout.substations)[leader == one]) for one in leader}
    assert groups == {"ACF", "BDE", "works"}


def test_a_grouped_plan_is_exact_and_costs_little_more(streets):
    free, grouped = (twin.dispatch(streets, overrides=change) for change in ({}, GROUPED))
    assert (free.summary["grouped"], grouped.summary["grouped"]) == (False, True)
    assert grouped.summary["status"] == "converged"
    assert grouped.summary["objective"] == pytest.approx(free.summary["objective"], rel=5e-4)
    assert grouped.summary["max_residual"] < 1e-6
    assert not grouped.summary["breaches"]
    t_room_c = grouped.series("building", "t_room_c").round(4)
    assert len(t_room_c.T.drop_duplicates()) <= 4 < t_room_c.shape[1]


def test_a_starved_building_does_not_chill_its_group(streets):
    name, building = next(iter(streets.buildings.items()))
    starved = {f"buildings.{name}.m_max_kg_s": building.m_max_kg_s / 5}
    problem, flows_kg_s = day_ahead(twin.load(streets, starved | GROUPED)).pose(Gbd.formulation)
    tied = gbd._search(problem, flows_kg_s, None, Groups.of(problem), 40).point
    assert (problem.program.read("t_room_c", problem.breach(tied)) < -0.1).any(axis=1).sum() > 1

    plan = twin.dispatch(streets, overrides=starved | GROUPED)
    coldest_c = plan.series("building", "t_room_c").min()
    assert not plan.summary["grouped"]
    assert list(coldest_c.index[coldest_c < 19.999]) == [name]


def test_groups_hold_the_limits_in_closed_loop_and_survive_a_checkpoint(streets):
    were_grouped = []

    class Forgetful(Gbd):
        def plan(self, measurements, forecast):
            plan = super().plan(measurements, forecast)
            self.restore_state(json.loads(json.dumps(self.save_state())))
            were_grouped.append(self._warm_start.vertex.grouped)
            return plan

    kpis = twin.run(streets, Forgetful, hours=4, overrides=GROUPED).kpis
    assert were_grouped == [True] * 4
    assert kpis["fallbacks"] == 0
    assert kpis["discomfort_kh"] + kpis["temperature_excursion_kh"] < 0.05
