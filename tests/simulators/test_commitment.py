"""Units that stop and start, series in place of numbers, and tanks away from the units."""

from itertools import pairwise

import numpy as np
import pytest
from pytest import approx

from benchmarks.references.networks import balance_residual_mw

GAS = {"node": "west", "q_max_mw": 20, "heat_cost_per_mwh": 90}
SPOT = {"spot": {"series": "price", "import_max_mw": 99, "export_max_mw": 99}}
TANK = {"node": "east", "capacity_mwh": 4, "charge_max_mw": 3, "discharge_max_mw": 6}
CORNERS = [(4, 0), (12, 0), (10, 12), (8, 12)]
EXTRACTION = {"node": "west", "region": [{"p_mw": p, "q_mw": q} for p, q in CORNERS]}


def commands(name, pattern):
    return lambda step: {"on": {name: int(pattern[step])}}


def digits(values):
    return "".join(str(int(value)) for value in values[:, 0])


def test_a_generator_that_is_off_gives_nothing_and_a_start_ramps_from_zero(town, coupled):
    unit = {"p_min_mw": 5, "p_max_mw": 7, "p_ramp_mw_per_h": 24, "commitment": {}}
    scenario = town(generators={"g": unit}, boilers={"gas": GAS}, markets=SPOT)
    run = coupled(scenario, 6, commands("g", "101111"))
    assert run["generator", "p_mw"][:, 0] == approx([7, 0, 2, 4, 6, 7])
    assert run["grid", "reserve_up_mw"][:, 0] == approx([0, 0, 4, 3, 1, 0])
    assert run["grid", "reserve_down_mw"][:, 0] == approx([2, 0, 0, 0, 1, 2])
    assert digits(run["generator", "starts"]) == "001000"


def test_an_extraction_unit_starts_within_its_power_ramp_whatever_its_heat(town, coupled):
    chp = EXTRACTION | {"p_ramp_mw_per_h": 12, "commitment": {"on_at_start": False}}
    scenario = town(chps={"chp": chp}, boilers={"gas": GAS}, markets=SPOT)
    run = coupled(scenario, 10, commands("chp", "0111111111"), resume_at=[5])
    assert run["chp", "p_mw"][:, 0] == approx(range(10))
    assert run["chp", "q_mw"][:5, 0] == approx([0, 3, 6, 9, 10], rel=1e-3)


@pytest.mark.parametrize("kind", ["boiler", "generator"])
@pytest.mark.parametrize(
    ("asked", "out", "on", "starts"),
    [
        ("01111111", None, "00011111", "00010000"),  # three steps down
        ("00010000", None, "00011000", "00010000"),  # two steps up
        ("01000000", None, "00000000", "00000000"),  # a command that was taken back
        ("11111111", (1, 1), "10001111", "00001000"),  # a trip counts as a stop
        ("00011111", (4, 1), "00010001", "00010001"),  # and cuts the least up time short
    ],
)
def test_least_times_delay_a_command(town, coupled, kind, asked, out, on, starts):
    rule = {"commitment": {"min_up_hours": 2 / 12, "min_down_hours": 3 / 12}}
    tables = {"boilers": {"gas": GAS}, "generators": {}, "markets": SPOT}
    unit = {"boiler": GAS | {"heat_cost_per_mwh": 1}, "generator": {"p_max_mw": 5}}[kind]
    tables[f"{kind}s"]["unit"] = unit | rule
    scenario = town(out=out and {"unit": out}, **tables)
    run = coupled(scenario, 8, commands("unit", asked), resume_at=[2])
    assert (digits(run[kind, "on"]), digits(run[kind, "starts"])) == (on, starts)
    assert digits(run[kind, "q_mw" if kind == "boiler" else "p_mw"][:, -1:] > 0) == on


def test_series_set_capacity_cop_merit_order_and_return(town, coupled):
    scenario = town(
        {"sun": [4, 0], "cop": [2, 5], "fuel": [20, 30], "back": [45, 55]},
        consumers={"town": {"node": "town", "q_mw": 10, "t_return_c": "back", "m_max_kg_s": 99}},
        boilers={
            "solar": {"node": "west", "q_min_mw": 1, "q_max_mw": "sun"},
            "gas": GAS | {"heat_cost_per_mwh": "fuel"},
        },
        heat_pumps={"hp": {"node": "west", "q_max_mw": 20, "cop": "cop"}},
        markets=SPOT,
    )
    run = {key: values[[11, 23]] for key, values in coupled(scenario, 24).items()}
    assert run["boiler", "q_mw"] == approx(np.array([[4, 6], [0, 0]]), rel=1e-3)
    assert run["heat_pump", "p_mw"][:, 0] == approx([0, 10 / 5], rel=1e-3)
    c_mj_kgk = scenario.heat.water.specific_heat_j_kgk / 1e6
    assert run["consumer", "m_kg_s"][:, 0] == approx(10 / c_mj_kgk / np.array([40, 30]), rel=1e-3)


def test_the_supply_pipe_charges_a_remote_tank_until_it_is_full(town, coupled):
    tank = TANK | {"node": "town", "loss_per_h": 0}
    run = coupled(
        town(boilers={"gas": GAS}, tanks={"t": tank}, markets=SPOT), 12, {"charge_mw": {"t": 9}}
    )
    assert run["tank", "stored_mwh"][:, 0] == approx(np.minimum(2 + 0.25 * np.arange(1, 13), 4))
    assert run["boiler", "q_mw"][[6, 11], 0] == approx([13, 10], rel=2e-3)
    assert np.abs(balance_residual_mw(run, 300)).max() < 1e-8


def test_a_remote_tank_backs_up_the_units_until_it_is_empty(town, coupled):
    tank = TANK | {"node": "town", "loss_per_h": 0}
    small = GAS | {"q_max_mw": "capacity"}
    run = coupled(
        town({"capacity": [20, 6]}, boilers={"gas": small}, tanks={"t": tank}, markets=SPOT), 20
    )
    assert run["tank", "charge_mw"][:, 0] == approx([0] * 12 + [-4] * 6 + [0] * 2, abs=0.03)
    assert run["consumer", "q_mw"][:18] == approx(10, rel=1e-3)
    assert np.abs(balance_residual_mw(run, 300)).max() < 1e-8


@pytest.mark.parametrize("seed", range(2))
def test_random_commands_keep_every_law(town, coupled, seed):
    random, steps = np.random.default_rng(seed), 30
    rule = {"commitment": {"min_up_hours": 3 / 12, "min_down_hours": 2 / 12}}
    failing = {name: (int(random.integers(steps)), 3) for name in ("chp", "g", "spot")}
    scenario = town(
        {"limit": random.uniform(0, 3, 3), "cop": random.uniform(2, 4, 3)},
        chps={"chp": EXTRACTION | rule | {"p_ramp_mw_per_h": 18}},
        boilers={"gas": GAS | rule | {"q_min_mw": 2, "q_ramp_mw_per_h": 48}},
        heat_pumps={"hp": rule | {"node": "east", "q_max_mw": 12, "cop": "cop"}},
        generators={"g": rule | {"p_min_mw": 1, "p_max_mw": 2, "p_ramp_mw_per_h": 6}},
        tanks={"t": TANK | {"node": "town"}},
        markets={"spot": SPOT["spot"] | {"import_max_mw": "limit"}},
        out=failing,
    )

    def some(low, high, *names):
        return {name: random.uniform(low, high) for name in names if random.random() < 0.5}

    plans = [
        {
            "on": {name: round(x) for name, x in some(0, 1.4, "chp", "gas", "hp", "g").items()},
            "q_mw": some(0, 12, "chp", "gas", "hp"),
            "p_mw": some(0, 12, "chp", "g"),
            "charge_mw": some(-8, 8, "t"),
        }
        for _ in range(steps)
    ]
    run = coupled(scenario, steps, plans.__getitem__)
    resumed = coupled(scenario, steps, plans.__getitem__, resume_at=range(0, steps, 4))
    assert all(np.array_equal(run[key], resumed[key]) for key in run)
    assert np.abs(balance_residual_mw(run, 300)).max() < 1e-6
    assert 0 <= run["tank", "stored_mwh"].min() <= run["tank", "stored_mwh"].max() <= 4
    # Only a command to a generator comes too late for the look-ahead.
    stops = np.diff(run["generator", "on"][:, 0], prepend=1) < 0
    assert run["grid", "shed_mw"][~stops].max() < 1e-6

    for kind, name, variable, rise_mw in (
        ("chp", "chp", "p_mw", 1.5),
        ("boiler", "gas", "q_mw", 4),
        ("heat_pump", "hp", "q_mw", 12),
        ("generator", "g", "p_mw", 0.5),
    ):
        on, output_mw = run[kind, "on"][:, 0], run[kind, variable][:, 0]
        assert not output_mw[on == 0].any()
        assert np.diff(output_mw).max() <= rise_mw + 1e-9
        change = np.diff(on, prepend=float(failing.get(name, (1,))[0] > 0))
        assert np.array_equal(run[kind, "starts"][:, 0], change > 0)
        at = np.flatnonzero(change)
        for since, until in pairwise(at):
            has_tripped = until == failing.get(name, (None,))[0]
            assert has_tripped or until - since >= (3 if on[since] else 2)
