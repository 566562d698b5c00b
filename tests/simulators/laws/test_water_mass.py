"""The water mass method against the published single-pipe example and the node method."""

import numpy as np
import pytest

from benchmarks.references.plug_flow import PipeRun, rmse, single_pipe, varying_flow
from benchmarks.validation import node_method as methods

# The example: 1750 m of 0.5 m², hourly steps, the present step first.
M_KG_S = np.array([120.21, 185.52, 113.68, 116.10])
T_INLET_C = np.array([110.0, 100.0, 90.0, 80.0])
WATER_KG = 1000 * 0.5 * 1750
DECAY_PER_S = 0.12 / (1000 * 0.5 * 4200)


def example_run(loss_w_mk):
    water = {"density_kg_m3": 1000, "specific_heat_j_kgk": 4200}
    layout = single_pipe(water, length_m=1750, diameter_m=np.sqrt(2 / np.pi), loss_w_mk=loss_w_mk)
    return PipeRun(layout, 10.0, 3600, M_KG_S[::-1], T_INLET_C[::-1])


def test_example_by_the_water_mass_method():
    alpha, beta = methods.water_mass_weights(M_KG_S, WATER_KG, 3600)
    outflow = methods.water_mass_method(M_KG_S, WATER_KG, 3600)
    assert alpha == pytest.approx([1, 0.6622, 0, 0], abs=5e-5)
    assert beta == pytest.approx([1, 1, 0.5061, 0], abs=5e-5)
    assert outflow.weights @ T_INLET_C == pytest.approx(95.214, abs=5e-4)
    assert outflow.residence_s / 3600 == pytest.approx(1.584, abs=5e-4)
    assert outflow.outlet_c(T_INLET_C, DECAY_PER_S, 10) == pytest.approx(95.186, abs=5e-4)


def test_example_by_the_node_method():
    outflow = methods.node_method(M_KG_S, WATER_KG, 3600)
    assert methods.delays(M_KG_S, WATER_KG, 3600) == (1, 2)
    assert outflow.weights == pytest.approx([0, 0.5214, 0.4786, 0], abs=5e-5)
    assert outflow.residence_s / 3600 == pytest.approx(1.5)
    assert outflow.outlet_c(T_INLET_C, DECAY_PER_S, 10) == pytest.approx(95.187, abs=1e-3)


def test_example_in_the_plant_is_exact_plug_flow():
    lossless_c, outlet_c = (example_run(loss).plant_outlet_c()[-1] for loss in (0.0, 0.12))
    residence_s = -np.log((outlet_c - 10) / (lossless_c - 10)) / DECAY_PER_S
    assert lossless_c == pytest.approx(95.214, abs=5e-4)
    assert outlet_c == pytest.approx(95.187, abs=5e-4)
    assert residence_s / 3600 == pytest.approx(1.533, abs=5e-3)


@pytest.mark.parametrize("seed", range(12))
def test_lossless_outlets_are_equal_under_random_flows(seed):
    random = np.random.default_rng(seed)
    layout = single_pipe(length_m=10 ** random.uniform(1, 3.3), diameter_m=0.2, loss_w_mk=0)
    run = PipeRun(layout, 5.0, 300, 10 ** random.uniform(0.7, 2, 60), random.uniform(60, 120, 60))
    by_nodes_c = methods.outlet_c(run, methods.node_method)
    assert methods.outlet_c(run, methods.water_mass_method) == pytest.approx(by_nodes_c, abs=1e-8)
    assert run.plant_outlet_c() == pytest.approx(by_nodes_c, abs=1e-8)


@pytest.mark.parametrize("method", [methods.node_method, methods.water_mass_method])
def test_both_methods_follow_plug_flow_with_losses_at_three_minutes(method):
    run = varying_flow(step_s=180)
    assert rmse(methods.outlet_c(run, method), run.exact_outlet_c()) < 0.02


def test_the_node_method_refuses_a_history_that_does_not_fill_the_pipe():
    with pytest.raises(ValueError, match="too short"):
        methods.node_method(M_KG_S[:2], WATER_KG, 3600)
