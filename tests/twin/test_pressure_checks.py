"""The warnings about head and hills, from `twin check` and before a run."""

import re

import numpy as np
import pytest
from typer.testing import CliRunner

from benchmarks.references.networks import simulate, town, village
from scenarios.loading import examine, load
from twin import run
from twin.checks.physics import pressure_warnings
from twin.cli import build_app

ROOMY = {"heat.p_static_bar": 100, "heat.p_max_bar": 200, "heat.pump_head_max_bar": 190}


def needed_bar(scenario):
    [warning] = pressure_warnings(scenario)
    return float(re.search(r"needs ([\d.]+) bar", warning)[1])


def hill(z_m):
    return {"heat.nodes": {"plant": {"elevation_m": 0}, "far": {"elevation_m": z_m}}}


@pytest.mark.parametrize("name", ["small", "large", "utility"])
def test_the_bundled_cases_have_head_enough(name):
    assert not pressure_warnings(load(name))


def test_of_two_real_networks_one_lacks_head(shared_data):
    assert not pressure_warnings(load(shared_data / "verbier"))
    checked = CliRunner().invoke(
        build_app(), ["check", str(shared_data / "networks/three_plants.yaml")]
    )
    assert checked.exit_code == 0
    assert "warning: heat.pipes: the peak of 240.5 MW" in checked.stderr


@pytest.mark.parametrize("loops", [0, 3])
def test_the_head_is_that_of_a_run_at_the_peak_with_no_limits(loops):
    data = town(12, loops).model_dump()
    for pipe in data["heat"]["pipes"].values():
        pipe |= {"diameter_m": 0.4 * pipe["diameter_m"], "loss_w_mk": 0}
    at_peak = {"start": "2025-01-06T06:00Z", "hours": 1}
    readings = simulate(load(data, ROOMY | at_peak), 0)
    dp_bar = readings["heat_node", "p_supply_bar"] - readings["heat_node", "p_return_bar"]
    assert needed_bar(load(data)) == pytest.approx(dp_bar.max(), abs=0.06)


def test_a_plant_behind_the_bottleneck_counts_up_to_its_capacity():
    def with_boiler(q_mw):
        return load(village([4.0], [5.0]), {"boilers.peak": {"node": "far", "q_max_mw": q_mw}})

    assert not pressure_warnings(with_boiler(5))
    alone_bar = needed_bar(load(village([4.0], [4.0])))
    assert needed_bar(with_boiler(1)) == pytest.approx(alone_bar, abs=0.1)
    assert "loses most in 'branch' (" in pressure_warnings(with_boiler(1))[0]


def test_a_valley_takes_from_the_head():
    level = load(village([4.0], [1.6]))
    assert not pressure_warnings(level)
    valley = {
        node: {"elevation_m": z_m} for node, z_m in {"plant": 0, "near": -60, "far": 0}.items()
    }
    [warning] = pressure_warnings(load(level, {"heat.nodes": valley}))
    assert f"node 'near', which has {2 * (7 - 60 * 975 * 9.80665e-5):.1f}," in warning
    assert warning.endswith("ease p_max_bar.")


def test_the_bound_on_pipes_allows_for_a_plant_in_a_valley():
    places = {"plant": {"elevation_m": -50}, "near": {"elevation_m": 0}}
    heat = {"heat.p_static_bar": 3, "heat.main_source": "near"}
    overrides = heat | {"boilers.top": {"node": "near", "q_max_mw": 0.1}}
    assert examine(village([0.1], [2.0]), overrides).shortfalls
    assert not examine(village([0.1], [2.0]), overrides | {"heat.nodes": places}).shortfalls


@pytest.mark.parametrize(
    ("z_m", "mend", "sign"),
    [
        (90, "Lower p_min_bar or raise p_static_bar", 1),
        (-90, "Raise p_max_bar or lower p_static_bar", -1),
    ],
)
def test_a_hill_that_breaks_a_limit_is_named_and_the_mend_works(z_m, mend, sign):
    scenario = load(village([0.1], [0.1]), hill(z_m))
    [warning] = pressure_warnings(scenario)
    assert "node 'far'" in warning
    assert f"{mend} by more than 1.9 bar" in warning  # 8.61 bar of water, less 7, and dp_min/2
    assert not pressure_warnings(load(scenario, {"heat.p_static_bar": 9 + sign * 1.9}))
    assert pressure_warnings(load(scenario, {"heat.p_static_bar": 9 + sign * 1.8}))


def test_a_hill_too_high_for_any_static_pressure_says_so():
    [warning] = pressure_warnings(load(village([0.1], [0.1]), hill(200)))
    assert f"p_max_bar is over {np.ceil(200 * 0.9561 + 5) / 10} bar above p_min_bar" in warning


def test_a_run_warns_first(caplog):
    places = {"N1": {"elevation_m": 0}, "N5": {"elevation_m": 90}}
    run("small", "heat-led", hours=1, overrides={"heat.nodes": places})
    assert "warning: heat.p_min_bar: the elevation of the node 'N5'" in caplog.text
