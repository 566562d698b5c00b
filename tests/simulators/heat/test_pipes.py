import json

import numpy as np
import pytest

from benchmarks.references import measured_pipes as measured
from benchmarks.references.networks import town
from benchmarks.references.plug_flow import PipeRun, single_pipe, varying_flow
from simulators.heat.layout import heat_layout
from simulators.heat.pipe_bank import PipeBank
from simulators.signals import unpacked

C_J_KGK = 4190
GROUND_C = 5.0


def one(value):
    return np.array([float(value)])


def settled_pipe(m_kg_s, t_inlet_c, parcels=64, **changes):
    layout = single_pipe(**{"length_m": 1000, "diameter_m": 0.1, "loss_w_mk": 0.0} | changes)
    bank = PipeBank(layout, GROUND_C, parcels=parcels)
    bank.settle(one(m_kg_s), one(t_inlet_c), GROUND_C)
    return layout, bank


def stepped(bank, m_kg_s, t_inlet_c, step_s):
    return bank.carry(m_kg_s[None], t_inlet_c[None], step_s, GROUND_C)[0]


def random_steps(random, pipes, count):
    for _ in range(count):
        m_kg_s = random.choice([-1, 0, 1, 1], pipes) * 10 ** random.uniform(-4, 2.5, pipes)
        yield m_kg_s, random.uniform(20, 120, pipes), random.choice([1, 300, 3600])


@pytest.mark.parametrize("length_m", [5, 200, 3000])
def test_a_bare_pipe_is_exact_plug_flow_however_short(length_m):
    random = np.random.default_rng(length_m)
    layout = single_pipe(length_m=length_m, diameter_m=0.1, loss_w_mk=2.0)
    run = PipeRun(layout, GROUND_C, 900, random.uniform(1, 9, 100), random.uniform(60, 120, 100))
    assert run.plant_outlet_c() == pytest.approx(run.exact_outlet_c(), abs=1e-7)


def test_fronts_stay_sharp_when_parcels_have_to_be_joined():
    run = varying_flow(step_s=20)  # the pipe holds up to 290 steps' inflow in its 64 parcels
    assert np.abs(run.plant_outlet_c() - run.exact_outlet_c()).max() < 0.4


@pytest.mark.parametrize("seed", range(3))
def test_energy_is_conserved_through_standstill_and_reversal(seed):
    layout = heat_layout(town(12, wall_thickness_m=0.004 * (seed > 0), seed=seed))
    bank = PipeBank(layout, GROUND_C, parcels=8)
    for m_kg_s, t_inlet_c, step_s in random_steps(np.random.default_rng(seed), 11, 200):
        before_mwh = bank.stored_mwh()
        t_outlet_c, loss_mw = stepped(bank, m_kg_s, t_inlet_c, step_s), bank.contents.water.loss_mw
        assert bank.contents.water.stored_mwh == pytest.approx(bank.stored_mwh(), abs=1e-11)
        net_mw = np.abs(m_kg_s) * C_J_KGK * (t_inlet_c - t_outlet_c) / 1e6 - loss_mw
        assert bank.stored_mwh() - before_mwh == pytest.approx(net_mw * step_s / 3600, abs=1e-11)
        assert (loss_mw >= 0).all()
        assert ((t_outlet_c >= GROUND_C - 1e-9) & (t_outlet_c <= 120)).all()


@pytest.mark.parametrize("m_kg_s", [0.05, 2.0, -50.0])
def test_the_settled_state_is_the_closed_form_and_lasts(m_kg_s):
    _, bank = settled_pipe(m_kg_s, 90, loss_w_mk=0.3, wall_thickness_m=0.004)
    expected_c = GROUND_C + 85 * np.exp(-300 / (C_J_KGK * abs(m_kg_s)))
    outlets_c = [stepped(bank, one(m_kg_s), one(90), 900)[0] for _ in range(300)]
    assert outlets_c == pytest.approx([expected_c] * 300, abs=0.05)


def test_standing_water_and_wall_cool_together():
    layout, bank = settled_pipe(1e6, 90, loss_w_mk=0.3, wall_thickness_m=0.004)
    for _ in range(24):
        stepped(bank, one(0), one(120), 3600)
    capacity_j_k = layout.water_kg[0] * C_J_KGK + layout.wall_j_k[0]
    expected_c = GROUND_C + 85 * np.exp(-300 * 86_400 / capacity_j_k)
    assert bank.profile(5)[0] == pytest.approx([expected_c] * 5, abs=1e-5)
    assert np.ravel(bank.contents.saved()["t_ends_c"]) == pytest.approx([expected_c] * 2, abs=1e-5)


def test_reversal_returns_the_water_that_entered_last():
    _, bank = settled_pipe(2, 50)
    for t_inlet_c in (60, 70, 80):
        stepped(bank, one(2), one(t_inlet_c), 300)
    assert [stepped(bank, one(-2), one(10), 300)[0] for _ in range(4)] == pytest.approx(
        [80, 70, 60, 50]
    )


def test_the_wall_delays_a_front_by_its_heat_capacity():
    layout, bank = settled_pipe(5, 60, wall_thickness_m=0.004)
    outlets_c = np.array([stepped(bank, one(5), one(61), 10)[0] for _ in range(300)])
    expected_s = (layout.water_kg[0] + layout.wall_j_k[0] / C_J_KGK) / 5
    assert 10 * (61 - outlets_c).sum() == pytest.approx(expected_s, rel=1e-4)
    assert outlets_c[int(0.9 * expected_s / 10)] < 60.001


@pytest.mark.parametrize(("sign", "expected_c"), [(1, [90, 70, 50, 50]), (-1, [50, 50, 70, 90])])
def test_the_profile_runs_from_start_to_end(sign, expected_c):
    _, bank = settled_pipe(1, 50)
    stepped(bank, sign * bank.thermal_kg * 3 / 8, one(90), 1)
    assert bank.profile(4)[0] == pytest.approx(expected_c)


def test_a_restored_bank_goes_on_exactly_and_its_state_does_not_grow():
    layout = heat_layout(town(5, wall_thickness_m=0.004))
    first, second = (PipeBank(layout, GROUND_C, sides=2, parcels=8) for _ in range(2))
    random = np.random.default_rng(0)
    for step in random_steps(random, 8, 40):
        stepped(first, *step)
    state = json.loads(json.dumps(first.contents.saved()))
    second.contents.restore(state)
    assert unpacked(state["parcels"]["mass_kg"]).size == 8 * 8
    for step in random_steps(random, 8, 20):
        assert (stepped(first, *step) == stepped(second, *step)).all()


def test_graz(shared_data):
    assert measured.graz(shared_data).rmse_k <= 0.15 < measured.graz_tools_rmse_k(shared_data).min()


@pytest.mark.parametrize("run", measured.ULG_RUNS)
def test_liege(shared_data, run):
    assert measured.ulg(shared_data, run).rmse_k <= 0.7


def test_pongau(shared_data):
    points = measured.ait(shared_data, step_s=900)
    assert points[2].rmse_k <= 1.78
    assert points[3].rmse_k <= 1.65
