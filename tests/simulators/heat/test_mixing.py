"""The two ways to find node temperatures, against each other and the heat balance."""

import numpy as np
import pytest

import twin
from benchmarks.references.street_network import street_network
from simulators.heat import mixing


def test_factorising_gives_the_temperatures_of_sweeping(monkeypatch):
    town = street_network(100, seed=1) | {"hours": 1}
    swept = twin.run(town, controller="heat-led")
    monkeypatch.setattr(mixing, "MOST_SWEPT_NODES", 0)
    factorised = twin.run(town, controller="heat-led")

    for variable in ("t_supply_c", "t_return_c"):
        expected_c = swept.series("heat_node", variable)
        np.testing.assert_allclose(factorised.series("heat_node", variable), expected_c, atol=1e-8)
    assert factorised.kpis["heat_balance_residual_mwh"] == pytest.approx(0, abs=1e-9)
    assert factorised.kpis["unserved_heat_mwh"] == pytest.approx(0, abs=1e-6)
