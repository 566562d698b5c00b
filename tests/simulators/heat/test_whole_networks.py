"""The heat plant against Verbier's meters and the tools of DESTEST."""

import pytest
from pytest import approx

from benchmarks.references import destest, verbier

STEP_S = 900  # the week's loss is within 0.2 % of that at 300 s


@pytest.fixture(scope="module")
def town(shared_data):
    return verbier.steady_state(shared_data)


@pytest.fixture(scope="module")
def modelica_at_50_c(shared_data):
    weeks = destest.weeks_of_tools(shared_data, 50)
    del weeks["DIMOSIM Dynamic Pipe"]  # it supplies less heat than the buildings ask for
    assert len(weeks) == 3
    return list(weeks.values())


def test_verbier_runs_at_its_measured_state(town):
    for column in ("m_kg_s", "q_w"):
        measured = town.measured[column][town.substations.index]
        assert town.substations[column].to_numpy() == approx(measured.to_numpy())
    plants = town.plants / town.measured.loc[town.plants.index]
    assert plants["t_supply_c"].tolist() == approx([1, 1])
    assert plants["m_kg_s"].tolist() == approx([1.0074, 1.0074], abs=1e-4)


def test_verbier_is_as_near_its_meters_as_pydhn(town):
    errors_k = town.errors_k()
    for name in ("Return of plant HS0", "Return of plant HS1", "Substations' supply, median"):
        assert abs(errors_k[name]) < verbier.PYDHN_K[name], name
    assert errors_k["The same, trimmed deviation"] == approx(1.07, abs=0.02)
    assert errors_k["The same, mean absolute error"] < 1.5


def test_destest_steady_state_lies_among_the_tools(shared_data):
    ours, tools = destest.steady(shared_data), destest.steady_of_tools(shared_data)
    assert tools.shape == (18, 6)
    inside = ours.between(tools.min(axis=1) - 1e-6, tools.max(axis=1) + 1e-6)
    assert ours[~inside].to_dict() == {}


def test_destest_week_at_70_c_follows_aau(shared_data):
    ours = destest.week(shared_data, 70, STEP_S)
    (aau,) = destest.weeks_of_tools(shared_data, 70).values()
    assert destest.week_mwh(ours["loss_w"]) == approx(destest.week_mwh(aau["loss_w"]), rel=0.01)
    assert ours["unserved_w"].max() < 1
    return_k = destest.difference_k(ours["t_return_c"], aau["t_return_c"])
    assert (return_k**2).mean() ** 0.5 < 0.8
    supply_k = destest.difference_k(ours["t_farthest_c"], aau["t_farthest_c"])
    assert supply_k[aau["building_w"] > 0].abs().median() < 0.1


def test_destest_week_at_50_c_is_near_the_tools(shared_data, modelica_at_50_c):
    """Their inputs are not all known, and this plant loses up to 7 % more."""
    ours = destest.week(shared_data, 50, STEP_S)
    assert ours["unserved_w"].max() < 1
    for tool in modelica_at_50_c:
        lost, supplied = (
            destest.week_mwh(ours[column]) / destest.week_mwh(tool[column])
            for column in ("loss_w", "supplied_w")
        )
        assert 1.04 < lost < 1.08
        assert supplied == approx(1, abs=0.01)
