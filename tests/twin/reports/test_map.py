"""The heat network's map, against the coordinates that it was given."""

import json
import math
import re

import numpy as np
import pytest

from twin.reports import networks
from twin.reports.history import History
from twin.reports.placement import fill_in


def test_the_map_has_equal_axes_and_north_at_the_top(town_run):
    page = (town_run.path / "report.html").read_text(encoding="utf-8")
    (diagram,) = json.loads(re.search(r'class="network">(.*?)</script>', page)[1])["diagrams"]
    given = [town_run.scenario.heat.nodes[node["name"]] for node in diagram["nodes"]]

    given_m = np.array([(node.x, node.y) for node in given])
    drawn_m = np.array([(n["x"], -n["y"]) for n in diagram["nodes"]]) * diagram["metresPerUnit"]
    np.testing.assert_allclose(drawn_m - drawn_m[0], given_m - given_m[0], atol=0.05)


@pytest.mark.parametrize(
    ("every", "metre", "note", "in_metres"),
    [
        (2, 1, "the place is taken from the neighbours", True),
        (1, 0.001, "in an unknown unit", False),
        (30, 1, "Schematic, as too few nodes have coordinates", False),
    ],
)
def test_the_map_says_how_far_it_can_be_trusted(town_run, every, metre, note, in_metres):
    history = History(town_run)
    heat = history.scenario.heat
    nodes = {
        name: node.model_copy(update={"x": metre * node.x, "y": metre * node.y})
        for name, node in list(heat.nodes.items())[::every]
    }
    history.scenario = history.scenario.model_copy(
        update={"heat": heat.model_copy(update={"nodes": nodes})}
    )

    (diagram,) = networks.network_section(history).blocks[0].diagrams
    assert note in diagram.note
    assert (diagram.data()["metresPerUnit"] is not None) == in_metres


def test_a_map_is_drawn_of_more_nodes_than_a_schematic(town_run, monkeypatch):
    monkeypatch.setattr(networks, "MOST_NODES", 10)
    assert networks.network_section(History(town_run)).blocks


def test_nodes_without_coordinates_lie_between_their_neighbours_or_beside_them():
    spans = [("A", "tee", 25), ("tee", "B", 75), ("tee", "gate", 10), ("gate", "house", 5)]
    points = fill_in({"A": (0, 0), "B": (100, 0)}, spans)

    assert points["tee"] == pytest.approx((25, 0))
    assert np.abs(points["house"]) == pytest.approx((25, 15))
    assert math.dist(points["gate"], points["tee"]) == pytest.approx(10)
