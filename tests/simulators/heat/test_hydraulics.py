import numpy as np
import pytest
from scipy.optimize import brentq

from benchmarks.references.networks import barry_island, scenario_of, town
from benchmarks.references.plug_flow import single_pipe
from simulators.heat.friction import friction_factor, resistance
from simulators.heat.hydraulics import Hydraulics
from simulators.heat.layout import heat_layout


def layout_of(*links):
    size = {"length_m": 500, "diameter_m": 0.1, "loss_w_mk": 0}
    pipes = {f"P{i}": {"from_node": a, "to_node": b, **size} for i, (a, b) in enumerate(links)}
    return heat_layout(scenario_of(heat={"pipes": pipes}))


@pytest.mark.parametrize("reynolds", [4e3, 1e5, 1e7])
@pytest.mark.parametrize("roughness", [0.0, 1e-4, 1e-2])
def test_friction_solves_colebrooks_equation(reynolds, roughness):
    def residual(factor):
        return factor**-0.5 + 2 * np.log10(roughness / 3.7 + 2.51 / (reynolds * factor**0.5))

    expected = brentq(residual, 1e-3, 1)
    assert friction_factor(reynolds, roughness)[0] == pytest.approx(expected, rel=1e-3)


def test_slow_flow_follows_poiseuille():
    layout = single_pipe(length_m=100, diameter_m=0.05, loss_w_mk=0)
    expected_pa = 128 * 3.8e-4 * 100 * (0.005 / 975) / (np.pi * 0.05**4)
    assert 1e5 * resistance(layout, np.array([0.005])) * 0.005**2 == pytest.approx([expected_pa])


def test_parallel_pipes_divide_by_the_root_of_their_resistance():
    flows = Hydraulics(layout_of("ab", "ab")).flows(np.array([9.0, -9.0]), np.array([1.0, 4.0]))
    assert flows == pytest.approx([6, 3])


def test_a_balanced_bridge_and_an_idle_network_carry_nothing():
    layout = layout_of("ab", "ac", "bc", "bd", "cd")
    hydraulics = Hydraulics(layout)
    assert hydraulics.flows(np.array([8.0, 0, 0, -8])) == pytest.approx([4, 4, 0, 4, 4], abs=1e-8)
    assert not hydraulics.flows(np.zeros(4)).any()


@pytest.mark.parametrize("seed", range(10))
def test_random_meshes_keep_continuity_and_one_pressure_per_node(seed):
    random = np.random.default_rng(seed)
    layout = heat_layout(town(25, loops=2 * seed, seed=seed))
    hydraulics = Hydraulics(layout)
    injection = random.normal(size=(25, 6)) * (random.random((25, 6)) < 0.3)
    injection *= 10.0 ** np.arange(-3, 3)
    injection[0] -= injection.sum(axis=0)
    for m_kg_s, fed_kg_s in zip(hydraulics.flows(injection).T, injection.T, strict=True):
        leaving = np.bincount(layout.start, m_kg_s, 25) - np.bincount(layout.end, m_kg_s, 25)
        loss_bar = hydraulics.head_loss_bar(m_kg_s)
        drop_bar = 2 * resistance(layout, m_kg_s) * m_kg_s * np.abs(m_kg_s)
        assert leaving == pytest.approx(fed_kg_s, abs=1e-8)
        assert loss_bar[layout.end] - loss_bar[layout.start] == pytest.approx(drop_bar, abs=1e-8)


def test_a_network_in_two_parts_is_refused():
    with pytest.raises(ValueError, match="not connected"):
        Hydraulics(layout_of("ab", "cd"))


def test_barry_island(shared_data):
    flows = barry_island(shared_data)
    assert len(flows) == 12
    assert flows["simulated"].to_numpy() == pytest.approx(flows["published"].to_numpy(), abs=0.01)
