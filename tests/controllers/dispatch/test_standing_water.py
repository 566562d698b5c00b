"""When an idle plant's water counts as cooling, and when as cold."""

from types import SimpleNamespace

import numpy as np
import pytest

from controllers.dispatch.network.circuit import PipeNetwork
from controllers.dispatch.network.standing_water import standing_water
from tests.controllers.towns import pipe, town
from twin.loop.sensors import settled_measurements


@pytest.mark.parametrize(
    ("oldest_c", "is_cooling", "is_cold"), [(64, False, False), (57, True, False), (54, True, True)]
)
def test_a_plant_is_kept_warm_before_its_oldest_water_is_a_plug(oldest_c, is_cooling, is_cold):
    """A trickle has left 90 °C at the plant's end, so the mean is well above the limit of 65."""
    changes = {
        "boilers.peak": {"node": "far", "q_max_mw": 2, "heat_cost_per_mwh": 90},
        "heat.pipes.spur": pipe("town", "far"),
        "heat.bypasses.warm": {"node": "far", "t_supply_c": 70},
    }
    system = town(1, changes)
    network = PipeNetwork(system)

    def profile(cells):
        supply_c = {"main": np.full(cells, 85), "spur": np.linspace(oldest_c, 90, cells)}
        return np.vstack([*map(supply_c.get, network.layout.pipes), np.full((2, cells), 45)])

    pipes = SimpleNamespace(profile=profile)
    water = standing_water(network, system, settled_measurements(system), pipes)
    far = network.layout.sources.index("far")
    assert (water.is_cooling[far], water.is_cold[far]) == (is_cooling, is_cold)
