"""Tables of nodes, bypasses and consumers as users have them, and what coordinates mean."""

import math

import pytest

from benchmarks.references.street_network import street_network
from scenarios.errors import InputError
from scenarios.loading import examine, load
from scenarios.readers.coordinates import survey

PLACES = {"plant": (0, 0), "market": (800, 0), "harbour": (800, 600)}
# The same three points near Oslo, where a degree is 111,195 m north and half of that east.
DEGREES = {name: (10.7 + x / 55_597, 60 + y / 111_195) for name, (x, y) in PLACES.items()}


def town(consumers=None, **heat):
    size = {"diameter_m": 0.2, "loss_w_mk": 0.3}
    pipes = {
        "P1": {"from_node": "plant", "to_node": "market", "length_m": 820, **size},
        "P2": {"from_node": "market", "to_node": "harbour", "length_m": 610, **size},
    }
    return {
        "start": "2025-01-01T00:00Z",
        "generators": {"G": {"p_max_mw": 1, "cost_per_mwh": 50}},
        "boilers": {"boiler": {"node": "plant", "q_max_mw": 5, "heat_cost_per_mwh": 30}},
        "consumers": consumers or {"school": {"node": "harbour", "q_mw": 1}},
        "heat": {"pipes": pipes, **heat},
    }


def placed(places):
    return town(nodes={name: {"x": x, "y": y} for name, (x, y) in places.items()})


@pytest.fixture
def file(tmp_path):
    def writing(text):
        (tmp_path / "table.csv").write_text(text, encoding="utf-8")
        return tmp_path / "table.csv"

    return writing


@pytest.mark.parametrize(
    "text",
    [
        "name,x,y,elevation_m\nmarket,800,-50,12.5",
        "ID;X [m];Y [m];Elevation (m)\nmarket;800;-50;12,5",
        "id,Node,X [km],y_km,Z [m a.s.l.]\n17,market,0.8,-0.05,12.5",
        "Survey\n\nnode,lon,lat,Easting,Northing,Height [m]\nmarket,10.7,60.1,800,-50,12.5",
    ],
)
def test_a_table_of_nodes_is_read_under_a_surveyors_headers(file, text):
    nodes = load(town(nodes=file(text))).heat.nodes
    assert nodes["market"].model_dump() == {"x": 800, "y": -50, "elevation_m": 12.5}


def test_a_map_programs_marks_mean_no_elevation(file):
    nodes = load(
        town(nodes=file("node,elevation_m\nplant,NULL\nmarket,-9999\nharbour,4"))
    ).heat.nodes
    assert [nodes[name].elevation_m for name in PLACES] == [None, None, 4]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("node,x,y\nplant,0,0\nmarket,800,", r"table.csv:3: .*market: it has x but no y"),
        ("Point,x,y\nplant,0,0", r"table.csv: no column holds name.*columns: \{name"),
    ],
)
def test_a_place_that_cannot_be_used_is_refused(file, text, message):
    with pytest.raises(InputError, match=message):
        load(town(nodes=file(text)))


def test_points_beyond_the_network_get_one_note_with_the_likeliest_slip():
    places = {"plant": (0, 0), "market": (800, 0), "Harbor": (800, 600)}
    found = examine(placed(places | {f"Bolt {number}": (number, 5) for number in range(9)}))

    (note,) = found.notes
    assert found.errors == []
    assert "and 7 more" in note and "Did you mean 'harbour' by 'Harbor'?" in note


@pytest.mark.parametrize("order", ["longitude, latitude", "latitude, longitude"])
def test_degrees_are_laid_flat_with_a_note(file, order):
    step = 1 if order.startswith("longitude") else -1
    rows = ["{},{},{}".format(name, *point[::step]) for name, point in DEGREES.items()]
    found = examine(town(nodes=file("\n".join(["node,X [°],Y [°]", *rows]))))

    assert [order in note for note in found.notes] == [True]
    points = survey(found.scenario).points
    assert points["plant"] == pytest.approx((-800, 0), abs=1)
    assert points["harbour"] == pytest.approx((0, 600), abs=1)


def test_degrees_are_known_even_if_no_pipe_has_both_ends_placed():
    points = survey(load(placed({name: DEGREES[name] for name in ("plant", "harbour")}))).points
    assert math.dist(*points.values()) == pytest.approx(1000, abs=1)


def test_small_numbers_are_not_taken_for_degrees():
    (note,) = examine(placed({n: (x / 1000, y / 1000) for n, (x, y) in PLACES.items()})).notes
    assert "seem not to be metres" in note
    assert examine(placed(PLACES)).notes == []


def test_a_point_that_was_never_measured_is_left_out():
    scenario = street_network(100, seed=0)
    nodes = scenario["heat"]["nodes"]
    for node in nodes.values():
        node["y"] += 6_650_000
    nodes["N1"] = {"x": 0, "y": 0}
    found = examine(scenario)

    assert ["no pipe could reach the x and y of 'N1'" in note for note in found.notes] == [True]
    assert survey(found.scenario).points.keys() == nodes.keys() - {"N1"}


def test_bypasses_without_names_do_not_take_those_of_consumers(file):
    bypasses = file("Node;T supply [°C];m [kg/h]\nharbour;70;\nmarket;;360")
    scenario = load(town({"harbour": {"node": "harbour", "q_mw": 1}}, bypasses=bypasses))

    assert scenario.heat.bypasses["bypass harbour"].t_supply_c == 70
    assert scenario.heat.bypasses["bypass market"].m_kg_s == pytest.approx(0.1)


def test_consumers_take_flags_in_words_and_cooling_as_a_difference(file):
    text = (
        "node;q_mw;Self-acting;Cooling [°F];m min [kg/h];T supply min [°F]\n"
        "harbour;1;WAHR;54;36;149\nmarket;1;no;;;\nplant;1;;;;"
    )
    harbour, market, plant = load(town(file(text))).consumers.values()

    assert (harbour.self_acting, market.self_acting, plant.self_acting) == (True, False, None)
    assert (harbour.cooling_k, harbour.m_min_kg_s, harbour.t_supply_min_c) == (30, 0.01, 65)
    with pytest.raises(InputError, match=r"table.csv:2: 'maybe' in 'Self-acting' is neither"):
        load(town(file(text.replace("WAHR", "maybe"))))
