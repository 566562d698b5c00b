"""The plan's water-mass weights, against their defining program and finite differences."""

from dataclasses import replace

import numpy as np
import pytest
from scipy.optimize import Bounds, LinearConstraint, milp

from benchmarks.validation.node_method import water_mass_weights
from controllers.dispatch.network.transport import CELLS, SteadyTransport, WaterMass
from simulators.heat.layout import heat_layout
from simulators.heat.pipe_bank import PipeBank

UNEQUAL_S = np.append(900.0 * np.arange(8), 3600.0 * np.array([2, 3, 4, 6, 8, 11]))
LEAST_KG_S, MOST_KG_S = np.full(5, 10.0), np.full(5, 600.0)


@pytest.fixture(scope="module")
def layout(small):
    return heat_layout(small)


def random_flows(seed, steps):
    return np.random.default_rng(seed).uniform(10, 600, (5, steps))


def milp_weights(inflow_kg, water_kg):
    """Weights that fill the pipe, where a binary lets each begin only once the last is 1."""
    count = len(inflow_kg)
    weight, binary = np.eye(2 * count - 1)[:count], np.eye(2 * count - 1)[count:]
    constraints = [
        LinearConstraint(inflow_kg / water_kg @ weight, 1, 1),
        LinearConstraint(weight[1:] - binary, ub=0),
        LinearConstraint(binary - weight[:-1], ub=0),
    ]
    found = milp(
        np.zeros(2 * count - 1),
        constraints=constraints,
        integrality=binary.sum(axis=0),
        bounds=Bounds(0, 1),
    )
    return found.x[:count]


@pytest.mark.parametrize("seed", range(5))
def test_the_milp_form_of_the_weights_equals_the_closed_form(layout, seed):
    steps = 16
    transport = WaterMass(layout, 3600.0 * np.arange(steps + 1), LEAST_KG_S, MOST_KG_S)
    m_kg_s = 100 + random_flows(seed, steps) / 2
    history_kg, mass_kg = 3600 * m_kg_s[0, ::-1], transport.mass_kg[0]
    alpha = milp_weights(history_kg, mass_kg)
    beta = np.append(1.0, milp_weights(history_kg[1:], mass_kg))

    closed = water_mass_weights(m_kg_s[0, ::-1], mass_kg, 3600)
    assert np.array(closed) == pytest.approx(np.array([alpha, beta]), abs=1e-5)
    last = (transport.pipe == 0) & (transport.step == steps - 1) & (transport.parcel >= 0)
    planned_kg_s = np.bincount(transport.parcel[last], transport.weights_kg_s(m_kg_s)[last], steps)
    assert planned_kg_s[::-1] == pytest.approx((beta - alpha) * history_kg / 3600, abs=1e-2)


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("dynamic", [True, False])
def test_derivatives_match_finite_differences(layout, seed, dynamic):
    transport = SteadyTransport(layout, UNEQUAL_S)
    if dynamic:
        transport = WaterMass(layout, UNEQUAL_S, LEAST_KG_S, MOST_KG_S)
    m_kg_s = random_flows(seed, len(UNEQUAL_S) - 1)
    nudges = 1e-4 * np.eye(m_kg_s.size).reshape(-1, *m_kg_s.shape)
    changes = [
        transport.weights_kg_s(m_kg_s + nudge) - transport.weights_kg_s(m_kg_s - nudge)
        for nudge in nudges
    ]
    jacobian = transport.jacobian(m_kg_s).toarray()
    np.testing.assert_allclose(jacobian, np.transpose(changes) / 2e-4, atol=1e-6)
    assert not jacobian[transport.reach().toarray() == 0].any()


@pytest.mark.parametrize("seed", range(20))
def test_every_parcel_leaves_once_and_every_step_is_filled(layout, seed):
    """So no weight is missing from the list, whatever the flows within their limits."""
    transport = WaterMass(layout, UNEQUAL_S, LEAST_KG_S, MOST_KG_S)
    durations_s = np.diff(UNEQUAL_S)
    extremes = np.random.default_rng(seed).choice([10.0, 600.0], (5, len(durations_s)))
    m_kg_s = extremes if seed % 2 else random_flows(seed, len(durations_s))
    left_kg = np.zeros((5, len(durations_s) + 1, CELLS + len(durations_s)))
    weights_kg = transport.weights_kg_s(m_kg_s) * np.append(durations_s, 3600)[transport.step]
    left_kg[transport.pipe, transport.step, transport.parcel + CELLS] = weights_kg

    entered_kg, mass_kg = m_kg_s * durations_s, transport.mass_kg[:, None]
    np.testing.assert_allclose(left_kg.sum(axis=2), np.hstack([entered_kg, mass_kg]))
    cells_kg = np.repeat(mass_kg / CELLS, CELLS, axis=1)
    np.testing.assert_allclose(left_kg.sum(axis=1), np.hstack([cells_kg, entered_kg]))


def test_steady_flow_loses_what_the_exponential_law_says(layout):
    transport = WaterMass(layout, 3600.0 * np.arange(25), LEAST_KG_S, MOST_KG_S)
    kept_kg_s = transport.weights_kg_s(np.full((5, 24), 130.0)) * transport.retained
    late = transport.step == 23
    lost = 1 - np.bincount(transport.pipe[late], kept_kg_s[late]) / 130
    assert lost == pytest.approx(-np.expm1(-layout.loss_w_k / (4190 * 130)), rel=5e-3)


def both_ways(layout, seed):
    """Every pipe two-way, with flows that turn at random."""
    two_way, steps = np.arange(5), len(UNEQUAL_S) - 1
    transport = WaterMass(layout, UNEQUAL_S, 0 * LEAST_KG_S, MOST_KG_S, two_way)
    net_kg_s = np.random.default_rng(seed).choice([-1, 1], (5, steps)) * random_flows(seed, steps)
    return transport, net_kg_s, np.maximum(np.vstack([net_kg_s, -net_kg_s]), 0.0)


@pytest.mark.parametrize("seed", range(5))
def test_a_pipe_that_reverses_gives_what_the_plants_parcels_do(layout, seed):
    layout = replace(layout, wall_j_k=0 * layout.wall_j_k, loss_w_k=0 * layout.loss_w_k)
    transport, net_kg_s, leg_kg_s = both_ways(layout, seed)
    t_inlet_c = np.random.default_rng(seed).uniform(60, 120, net_kg_s.shape)
    pipes = PipeBank(layout, t_ground_c=0.0)
    t_outlet_c = pipes.carry(net_kg_s.T, t_inlet_c.T, np.diff(UNEQUAL_S), 0.0).T

    t_parcel_c = np.where(transport.parcel < 0, 0.0, t_inlet_c[transport.pipe, transport.parcel])
    carried = np.zeros((10, len(UNEQUAL_S)))
    heat = transport.weights_kg_s(leg_kg_s) * t_parcel_c
    np.add.at(carried, (transport.leg, transport.step), heat)
    assert carried[:, :-1] == pytest.approx(leg_kg_s * np.tile(t_outlet_c, (2, 1)), abs=1e-4)
    came_back = transport.inlet_leg != transport.leg
    assert heat[came_back].sum() > 0


@pytest.mark.parametrize("seed", range(3))
def test_derivatives_of_a_pipe_that_reverses_match_finite_differences(layout, seed):
    transport, _, leg_kg_s = both_ways(layout, seed)
    jacobian = transport.jacobian(leg_kg_s)
    nudge = 1e-4 * (leg_kg_s > 0) * np.random.default_rng(seed).normal(size=leg_kg_s.shape)
    change = transport.weights_kg_s(leg_kg_s + nudge) - transport.weights_kg_s(leg_kg_s - nudge)
    np.testing.assert_allclose(jacobian @ nudge.ravel(), change / 2, atol=1e-8)
