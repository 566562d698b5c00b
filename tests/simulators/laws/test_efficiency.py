"""Efficiency by temperature, against the Danish Energy Agency's technology catalogue."""

import numpy as np
import pytest

from scenarios.units.boiler import Boiler
from scenarios.units.heat_pump import HeatPump
from simulators.laws.efficiency import factor_at, lorenz_cop

AIR, SEA, EXCESS = (-1, 70, 35), (4, 80, 40), (20, 70, 35)  # source, supply and return in °C
CATALOGUE = {AIR: 3.5, SEA: 3.4, EXCESS: 5.1}


def cop(rated, at):
    point = dict(zip(("t_source_c", "t_supply_c", "t_return_c"), rated, strict=True))
    pump = HeatPump(node="a", q_max_mw=1, cop=CATALOGUE[rated], rated_at=point, t_source_c=at[0])
    return pump.cop * factor_at(pump, *at[1:])


@pytest.mark.parametrize(("rated", "other"), [(AIR, SEA), (SEA, AIR), (EXCESS, EXCESS)])
def test_one_rated_point_gives_the_other(rated, other):
    assert cop(rated, other) == pytest.approx(CATALOGUE[other], rel=0.05)


@pytest.mark.parametrize(("point", "gain"), [(AIR, 0.007), (EXCESS, 0.014)])
def test_the_gain_of_a_kelvin_of_supply(point, gain):
    cooler = cop(point, np.subtract(point, (0, 1, 0)))
    assert cooler / CATALOGUE[point] - 1 == pytest.approx(gain, abs=0.0015)


def test_the_share_of_the_lorenz_cop():
    assert CATALOGUE[EXCESS] / lorenz_cop(*EXCESS) == pytest.approx(0.505, abs=0.003)


def test_the_cop_is_finite_and_never_falls_with_a_warmer_source():
    t_source_c, t_supply_c, t_return_c = np.random.default_rng(0).uniform(-30, 130, (3, 1000))
    own, warmer = (lorenz_cop(t_source_c + k, t_supply_c, t_return_c) for k in (0, 1))
    assert ((own > 1) & (warmer >= own) & (warmer < 30)).all()


@pytest.mark.parametrize("seed", range(5))
def test_tables_are_straight_between_their_points_and_level_beyond(seed):
    rng = np.random.default_rng(seed)
    t_c, factors = rng.uniform(20, 100, seed + 1), rng.uniform(0.5, 1.5, seed + 1)
    points = [{"t_c": t, "factor": f} for t, f in zip(t_c, factors, strict=True)]
    boiler = Boiler(node="a", q_max_mw=1, by_supply=points, by_return=points)
    water_c = rng.uniform(0, 120, (2, 50))
    expected = np.interp(water_c, np.sort(t_c), factors[t_c.argsort()]).prod(axis=0)
    assert factor_at(boiler, *water_c) == pytest.approx(expected)
