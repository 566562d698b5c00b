"""On made-up utilities, with perfect forecasts, `gbd` must not lose to `heat-led`."""

from pathlib import Path

import pytest

import twin
from benchmarks.performance.against_the_rule import compare
from benchmarks.references.utilities import utility


# Self-acting rooms behind a slow CHP unit, a loop, and a plant that feeds just its node.
@pytest.mark.parametrize("seed", [11, 16, 1044])
def test_gbd_is_no_worse_in_cost_unmet_heat_or_excursions(seed):
    comparison = compare(seed, draw=utility)
    assert comparison.losses == []
    assert comparison.not_converged == 0


@pytest.mark.parametrize("seed", [3056, 3077, 3078, 3183])
def test_rehearsal_mends_days_that_the_optimiser_alone_loses(seed):
    comparison = compare(seed, draw=utility)
    assert comparison.losses == []
    assert comparison.kpis["gbd"]["plans_repaired"]


def test_a_small_plant_on_a_loop_gets_no_more_water_than_it_can_heat():
    """Its return is cold. With its share of the heat as its share of the flow, it sends 57 °C."""
    result = twin.run(utility(2025), hours=1)
    assert result.kpis["temperature_excursion_kh"] < 0.5
    assert result.series("pipe", "m_kg_s")["plant_district1"].iloc[0] > 0


def test_a_search_whose_flows_circle_on_a_kink_comes_to_rest():
    result = twin.run(Path(__file__).with_name("looped_town.yaml"), hours=1)
    assert list(result.solves["status"]) == ["converged"]
