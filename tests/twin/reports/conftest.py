import pytest

import twin
from benchmarks.references.street_network import street_network


@pytest.fixture(scope="session")
def town_run(tmp_path_factory):
    """An hour of a town with coordinates, too large to label every node."""
    town = street_network(150, seed=1) | {"hours": 1}
    return twin.run(town, controller="heat-led", out=tmp_path_factory.mktemp("town") / "run")
