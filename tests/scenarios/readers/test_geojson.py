"""Heat networks from GeoJSON: lines in any coordinate system, and the points that join them."""

import json
import math

import networkx as nx
import numpy as np
import pytest
from pyproj import Geod, Transformer

import twin
from scenarios.errors import InputError
from scenarios.loading import examine, load
from scenarios.readers.maps.nominal_sizes import carrier_pipe, usual_loss_w_mk

EAST, NORTH = 500_000, 5_700_000  # on the middle meridian of UTM zone 32
UTM_SCALE = 0.9996


def feature(kind, coordinates, **properties):
    geometry = {"type": kind, "coordinates": np.add(coordinates, [EAST, NORTH]).tolist()}
    return {"type": "Feature", "properties": properties, "geometry": geometry}


def line(name, *corners, **properties):
    return feature("LineString", corners, **{"name": name, "DN": 50} | properties)


def point(name, *at, **properties):
    return feature("Point", at, name=name, **properties)


def layer(features, crs="EPSG:25832", stated=True):
    """The features, which are drawn in UTM, in another coordinate system."""
    transformer = Transformer.from_crs("EPSG:25832", crs, always_xy=True)
    features = json.loads(json.dumps(features))
    for geometry in (each["geometry"] for each in features if crs != "EPSG:25832"):
        points = np.array(geometry["coordinates"])
        moved = transformer.transform(*points.reshape(-1, 2).T.tolist())
        geometry["coordinates"] = np.column_stack(moved).reshape(points.shape).tolist()
    name = {"type": "name", "properties": {"name": f"urn:ogc:def:crs:{crs.replace(':', '::')}"}}
    return {"type": "FeatureCollection", "features": features} | ({"crs": name} if stated else {})


MAIN, BRANCH = line("main", (0, 0), (300, 0), DN=100), line("branch", (100, 0), (100, 40))
HOUSES = [point("school", 100, 40), point("hall", 300, 0)]
PLANT = point("plant", 0, 0)
TEE = "500100.0 5700000.0"


@pytest.fixture
def town(tmp_path):
    def scenario(lines=(MAIN, BRANCH), houses=HOUSES, plant=(PLANT,), pipes=None, **heat):
        files = {}
        for name, content in {"lines": lines, "houses": houses, "plant": plant}.items():
            content = layer(list(content)) if isinstance(content, list | tuple) else content
            content = content if isinstance(content, str | bytes) else json.dumps(content)
            files[name] = tmp_path / f"{name}.geojson"
            files[name].write_bytes(content if isinstance(content, bytes) else content.encode())
        return {
            "start": "2025-01-13T00:00Z",
            "generators": {"G": {"p_max_mw": 1, "cost_per_mwh": 50}},
            "heat": {"pipes": {"file": files["lines"]} | (pipes or {}), **heat},
            "consumers": {"file": files["houses"], "defaults": {"q_mw": 0.05}},
            "boilers": {"file": files["plant"], "defaults": {"q_max_mw": 9, "cost_per_h": 1}},
        }

    return scenario


def routes_m(scenario):
    graph = nx.MultiGraph()
    pipes = scenario.heat.pipes.values()
    graph.add_weighted_edges_from((p.from_node, p.to_node, p.length_m) for p in pipes)
    way_m = nx.single_source_dijkstra_path_length(graph, scenario.names("source")[0])
    return {name: way_m[consumer.node] for name, consumer in scenario.consumers.items()}


def said(scenario):
    return "\n".join(load(scenario).notes)


def test_a_branch_cuts_the_line_that_it_meets(town):
    pipes = load(town()).heat.pipes
    assert {n: (p.from_node, p.to_node, p.length_m, p.diameter_m) for n, p in pipes.items()} == {
        "main/1": ("plant", TEE, 100, 0.1071),
        "main/2": (TEE, "hall", 200, 0.1071),
        "branch": (TEE, "school", 40, 0.0545),
    }


@pytest.mark.parametrize(
    ("crs", "stated", "heat"),
    [
        ("EPSG:4326", False, {}),
        ("EPSG:4258", True, {}),
        ("EPSG:3857", True, {}),  # Web Mercator, whose metres are 0.62 m here
        ("EPSG:3857", False, {"crs": "EPSG:3857"}),
        ("EPSG:31467", True, {}),  # another datum, and northing first by its definition
        ("EPSG:2263", True, {}),  # in feet
    ],
)
def test_lengths_are_true_in_any_coordinate_system(town, crs, stated, heat):
    scenario = town(layer([MAIN, BRANCH], crs, stated), plant=layer([PLANT], "EPSG:4326"), **heat)
    true_m = {"school": 140 / UTM_SCALE, "hall": 300 / UTM_SCALE}
    assert routes_m(load(scenario)) == pytest.approx(true_m, abs=0.03)


def test_a_drawing_with_no_coordinate_system_is_in_metres(town):
    def local(features):
        features = json.loads(json.dumps(features))
        for geometry in (each["geometry"] for each in features):
            geometry["coordinates"] = (np.array(geometry["coordinates"]) - [EAST, NORTH]).tolist()
        return {"features": features}

    scenario = town(local([MAIN, BRANCH]), local(HOUSES), local([PLANT]))
    assert routes_m(load(scenario)) == {"school": 140, "hall": 300}
    assert "taken for metres" in said(scenario)


@pytest.mark.parametrize("seed", range(6))
def test_routes_do_not_depend_on_how_a_network_was_drawn(town, seed):
    """Streets are cut anywhere, reversed and shuffled, and services miss them a little."""
    rng = np.random.default_rng(seed)
    lines, houses, true_m = [line("trunk", (0, 0), (0, 400))], [], {}
    for street, y in enumerate(range(100, 401, 100)):
        cuts = [0, *np.sort(rng.uniform(0, 200, 3)), 200]
        lines += [line(f"{street}.{n}", (cuts[n], y), (cuts[n + 1], y)) for n in range(4)]
        for x in rng.choice(range(10, 200, 10), 5, replace=False):
            depth = rng.choice([-1, 1]) * rng.uniform(8, 30)
            start = y + rng.uniform(-0.4, 0.4)
            lines.append(line(f"to {x} {y}", (x, start), (x, y + depth)))
            houses.append(point(f"{x} {y}", x, y + depth))
            true_m[f"{x} {y}"] = y + x + abs(y + depth - start)
    for each in lines:
        each["geometry"]["coordinates"] = each["geometry"]["coordinates"][:: rng.choice([-1, 1])]
    crs = ["EPSG:25832", "EPSG:4326"][seed % 2]
    scenario = load(town(layer(list(rng.permutation(lines)), crs), houses))

    assert routes_m(scenario) == pytest.approx(true_m, abs=1.3)
    assert len(scenario.heat.pipes) == len(scenario.names("heat_node")) - 1


def test_a_bend_of_short_lines_keeps_its_length(town):
    corners = [(300 + 0.3 * n, 0) for n in range(21)]
    bend = [line(f"b{n}", corners[n], corners[n + 1]) for n in range(20)]
    scenario = load(town([MAIN, *bend], [point("hall", 306, 0)]))
    assert routes_m(scenario) == {"hall": pytest.approx(306)}


def test_a_gap_is_bridged_or_named(town):
    lines = [MAIN, line("branch", (100, 2.5), (100, 40))]
    with pytest.raises(InputError, match=r"'school' is not connected.*\(500100.0 5700002.5\)"):
        load(town(lines))
    assert f"2.50 m at ({TEE})" in said(town(lines, snap_m=3))


def test_a_gap_closes_a_loop_unless_a_house_stands_there(town):
    lines = [MAIN, BRANCH, line("lane", (50, 0), (50, 40.5), (150, 40.5))]
    assert routes_m(load(town(lines, [point("inn", 150, 40.5)]))) == {"inn": 190}
    assert routes_m(load(town(lines, [point("inn", 150, 40.5), HOUSES[0]])))["inn"] == 190.5


def test_a_pipe_of_the_scenario_may_join_two_parts(town):
    link = {"from_node": "plant", "to_node": "500100.0 5700010.0", "length_m": 105}
    link |= {"diameter_m": 0.05, "loss_w_mk": 0.2}
    scenario = town([MAIN, line("branch", (100, 10), (100, 40))], pipes={"link": link})
    assert routes_m(load(scenario))["school"] == 135


def test_loose_ends_and_idle_parts_are_named_by_their_coordinates(town):
    lines = [MAIN, BRANCH, line("stub", (200, 0), (200, -9)), line("old", (0, 70), (-50, 70))]
    scenario = load(town(lines))
    notes = "\n".join(scenario.notes)

    assert "1 loose end: (500200.0 5699991.0)." in notes
    assert "serve nothing: 1 pipe at (500000.0 5700070.0)" in notes
    assert "stub" in scenario.heat.pipes and "old" not in scenario.heat.pipes
    assert set(scenario.heat.nodes) == set(scenario.names("heat_node"))


def test_lines_that_cross_are_joined_only_at_a_corner_of_both(town):
    ring = [(100, 40), (200, 40), (200, 0), (200, -20)]
    crossing = town([MAIN, BRANCH, line("over", *ring)])
    assert "lines cross at (500200.0 5700000.0)" in said(crossing)
    assert len(load(crossing).heat.pipes) == 4
    joined = town([line("main", (0, 0), (200, 0), (300, 0)), BRANCH, line("over", *ring)])
    assert len(load(joined).heat.pipes) == 6


def test_supply_and_return_drawn_apart_are_refused_until_one_is_chosen(town):
    back = [line("r1", (0, 0.5), (300, 0.5), side="R"), line("r2", (101, 1), (101, 40), side="R")]
    there = [line("main", (0, 0), (300, 0), side="S"), line("b", (100, 0), (100, 40), side="S")]
    with pytest.raises(InputError, match="keep one side with `where`"):
        load(town(there + back))
    chosen = town(there + back, pipes={"where": {"side": "S"}})
    assert routes_m(load(chosen)) == {"school": 140, "hall": 300}


def test_buildings_off_the_lines_join_the_nearest_or_are_named(town):
    outline = feature("Polygon", [[(90, 38), (110, 38), (110, 60), (90, 38)]], name="school")
    scenario = town(houses=[outline, point("hall", 250, -20), point("shed", 250, 0)])
    assert routes_m(load(scenario)) == {"school": 140, "hall": 250, "shed": 250}
    assert "'hall' from 20 m" in said(scenario)
    with pytest.raises(InputError, match=r"'farm' \(500250 5700080\) is 80 m from the nearest"):
        load(town(houses=[point("farm", 250, 80)]))


def test_points_among_the_lines_and_typed_places_name_nodes(town):
    scenario = town([MAIN, BRANCH, *HOUSES], nodes={"works": {"x": EAST - 3, "y": NORTH}})
    scenario["consumers"] = {"pupils": {"node": "school", "q_mw": 0.1}}
    scenario["boilers"] = {"gas": {"node": "works", "q_max_mw": 1}}
    assert routes_m(load(scenario)) == {"pupils": 140}


def test_named_ends_join_across_any_gap_whichever_way_a_line_is_drawn(town):
    lines = [
        line("a", (0, 0), (290, 0), from_node="works", to_node="tee"),
        line("b", (300, 50), (300, 5), from_node="tee", to_node="end"),
    ]
    scenario = load(town(lines, [point("hall", 300, 50)]))
    assert (scenario.consumers["hall"].node, routes_m(scenario)["hall"]) == ("end", 335)


def test_entries_change_a_whole_line_or_one_piece(town):
    own = {"main": {"loss_w_mk": 0.5, "length_m": 330}, "main/2": {"roughness_mm": 1}}
    pipes = load(town(pipes=own)).heat.pipes
    keys = [(p.loss_w_mk, p.length_m, p.roughness_mm) for p in (pipes["main/1"], pipes["main/2"])]
    assert keys == [(0.5, 110, 0.1), (0.5, 220, 1)]


@pytest.mark.parametrize(
    ("properties", "pipes", "diameter_m"),
    [
        ({"DN": "DN 65"}, {}, 0.0703),
        ({"DN": "65/140"}, {}, 0.0703),
        ({"DN": 65.0}, {"columns": {"diameter_m": "DN"}}, 0.0703),
        ({"DN": 65}, {"columns": {"diameter_m": "DN"}, "units": {"diameter_m": "mm"}}, 0.065),
        ({"DN": 0}, {"defaults": {"dn": 65}}, 0.0703),
        ({"DN": None}, {"defaults": {"diameter_m": 0.06}}, 0.06),
        ({"DN": 65}, {"defaults": {"diameter_m": 0.06}}, 0.0703),
        ({"Dim": 65}, {"columns": {"dn": "Dim"}}, 0.0703),
        ({"diameter_mm": "70,5"}, {}, 0.0705),
        ({"diameter_m": 1.019}, {}, 1.019),
        ({"DN": 63}, {}, 0.063),
    ],
)
def test_sizes_as_registers_write_them(town, properties, pipes, diameter_m):
    scenario = town([line("main", (0, 0), (300, 0), **properties)], HOUSES[1:], pipes=pipes)
    assert load(scenario).heat.pipes["main"].diameter_m == diameter_m


@pytest.mark.parametrize(
    ("dn", "inner_mm", "loss_w_mk"),
    [(25, 27.3, 0.1564), (80, 82.5, 0.2418), (200, 210.1, 0.3686), (600, 595.8, 0.5002)],
)
def test_nominal_sizes_fit_a_makers_catalogue(dn, inner_mm, loss_w_mk):
    """isoplus single pipes with standard insulation, as pandapipes' library lists them."""
    diameter_m = carrier_pipe(dn)["diameter_m"]
    assert 1000 * diameter_m == pytest.approx(inner_mm, abs=1.3)
    assert usual_loss_w_mk(diameter_m) == pytest.approx(loss_w_mk, rel=0.15)


def with_heights(features, height_m):
    features = json.loads(json.dumps(features))
    for each in features:
        for corner in each["geometry"]["coordinates"]:
            corner.append(height_m(corner))
    return features


def test_a_third_coordinate_is_the_elevation(town):
    lines = with_heights([MAIN, BRANCH], lambda corner: 20 + (corner[0] - EAST) / 10)
    nodes = load(town(lines)).heat.nodes
    assert [nodes[name].elevation_m for name in ("plant", "school", "hall")] == [20, 30, 50]


CLEAN = layer([MAIN, BRANCH])
NO_GEOMETRY = {"type": "Feature", "properties": {}, "geometry": None}
AS_MULTI = feature("MultiLineString", [[(100, 0), (100, 40)]], name="branch", DN=50)


@pytest.mark.parametrize(
    "content",
    [
        json.dumps(CLEAN, indent=2).replace("\n", "\r\n").encode("utf-16"),
        json.dumps(CLEAN).encode("utf-8-sig"),
        "\n".join(map(json.dumps, [MAIN, BRANCH])),
        json.dumps(CLEAN).replace('"DN"', '"Nennweite"'),
        layer([MAIN, AS_MULTI, NO_GEOMETRY]),
        layer(with_heights([MAIN, BRANCH], lambda _: 0)),
        layer([MAIN, BRANCH, line("dot", (7, 0), (7, 0))]),
        CLEAN | {"crs": {"type": "name", "properties": {"name": "urn:ogc:def:crs:OGC:1.3:CRS84"}}},
    ],
    ids=["utf-16", "bom", "sequence", "header", "multi", "flat", "dot", "wrong-crs"],
)
def test_everyday_variants_give_the_clean_files_network(town, content):
    assert load(town(content)).heat == load(town()).heat


@pytest.mark.parametrize(
    ("files", "message"),
    [
        ({"lines": json.dumps(CLEAN)[:-40]}, "lines.geojson:1: not valid JSON: the file breaks"),
        ({"lines": json.dumps(CLEAN).replace("]]", "],]")}, "take out the comma"),
        ({"lines": HOUSES}, "it has no lines"),
        ({"houses": [MAIN]}, "it has only lines"),
        ({"lines": {"geometryType": "esriGeometryPolyline", "features": []}}, "Esri JSON"),
        ({"lines": [MAIN, line("b", (1, 1), (9, 9), DN=None)]}, "feature 2: the line has no size"),
        ({"lines": [line("b", (1, 1), (9, 9), DN="big")]}, "'big' is no nominal size"),
        ({"lines": [MAIN, line("b", (1, 1))]}, "feature 2: its geometry"),
        ({"lines": [line("b", (1, 1), (math.nan, 9))]}, "is no pair of coordinates"),
        ({"lines": [MAIN, line("b", (1, 1), (9, 9), loss_w_mk="x")]}, "feature 2: 'x' in"),
        ({"lines": CLEAN | {"crs": "+init=/etc/x"}}, "no known coordinate system"),
        ({"lines": [line("b", (35 - EAST, 139 - NORTH), (35.01 - EAST, 139 - NORTH))]}, "first"),
        ({"lines": {"features": [MAIN]}, "houses": layer(HOUSES, "EPSG:4326")}, "Set `heat.crs`"),
        ({"pipes": {"crs": "EPSG:25832"}}, "belongs under `heat`"),
    ],
)
def test_a_file_that_cannot_be_used_gets_one_error_with_the_cause(town, files, message):
    (error,) = examine(town(**files)).errors
    assert message in error


def test_points_place_the_nodes_of_a_table_of_pipes(town):
    scenario = town(houses=layer([PLANT, *HOUSES], "EPSG:4326"))
    pipe = {"from_node": "plant", "to_node": "hall", "length_m": 300}
    pipe |= {"diameter_m": 0.1, "loss_w_mk": 0.2}
    scenario["heat"] = {"pipes": {"P": pipe}, "nodes": scenario["consumers"]["file"]}
    assert all("need a property `node`" in error for error in examine(scenario).errors[:2])
    scenario["consumers"] = {"hall": {"node": "hall", "q_mw": 0.1}}
    scenario["boilers"] = {"gas": {"node": "plant", "q_max_mw": 1}}
    plant, _, hall = ((node.x, node.y) for node in load(scenario).heat.nodes.values())
    assert math.dist(plant, hall) == pytest.approx(300 / UTM_SCALE, abs=0.01)


def test_the_uesgraphs_district_runs_for_a_day_and_resumes(town, shared_data, tmp_path):
    names = ("network", "buildings", "supply")
    texts = [(shared_data / f"networks/uesgraphs_{name}.geojson").read_text() for name in names]
    scenario = town(*texts) | {"steps": {"network_s": 900, "buildings_s": 900}}
    loaded = load(scenario)
    for each in json.loads(texts[0])["features"]:
        ((start, end),) = each["geometry"]["coordinates"]
        length_m = loaded.heat.pipes[str(each["properties"]["id"])].length_m
        assert length_m == pytest.approx(Geod(ellps="WGS84").inv(*start, *end)[2], abs=0.001)
    assert "'7' (50.67 against 67.21 m), '17' (25.65 against 41.07 m)." in " ".join(loaded.notes)

    out = tmp_path / "run"
    twin.run(twin.load(scenario), controller="heat-led", hours=2, out=out)
    twin.run(twin.load(scenario), hours=24, out=out, resume=True)
    for file in tmp_path.glob("*.geojson"):
        file.unlink()
    stored = twin.open_run(out)
    assert stored.scenario == loaded
    assert stored.kpis["heat_delivered_mwh"] == pytest.approx(24 * 4 * 0.05)


@pytest.mark.parametrize(
    "name", ["urn:ogc:def:crs,crs:EPSG::25832,crs:EPSG::5783", "EPSG:25832+5783", "local grid"]
)
def test_a_compound_system_or_one_that_only_the_scenario_knows(town, name):
    def stating(features):
        return layer(features) | {"crs": {"type": "name", "properties": {"name": name}}}

    chosen = {"crs": "EPSG:25832"} if name == "local grid" else {}
    findings = examine(town(stating([MAIN, BRANCH]), stating(HOUSES), **chosen))
    assert findings.errors == []
    assert "51.45° N, 9.00° E" in " ".join(findings.notes)


def test_properties_within_properties(town):
    lines = [line("main", (0, 0), (300, 0), DN=None, size={"inner_mm": 107.1})]
    columns = {"columns": {"diameter_m": "size.inner_mm"}}
    (pipe,) = load(town(lines, HOUSES[1:], pipes=columns)).heat.pipes.values()
    assert pipe.diameter_m == pytest.approx(0.1071)


def test_evenly_spaced_service_pipes_are_no_return(town):
    services = [line(f"s{x}", (x, 0), (x, 8)) for x in range(30, 301, 30)]
    houses = [point(f"house {x}", x, 8) for x in range(30, 301, 30)]
    assert len(load(town([MAIN, *services], houses)).heat.pipes) == 20


def test_substations_drawn_from_the_supply_to_the_return(town):
    sides = [
        line("out", (0, 0), (300, 0), side="supply"),
        line("back", (0, 1), (300, 1), side="return"),
    ]
    substations = [line("school", (100, 0), (100, 1)), line("hall", (300, 1), (300, 0))]
    loaded = load(town(sides, substations, pipes={"where": {"side": "supply"}}))
    ends = {(pipe.to_node, pipe.length_m) for pipe in loaded.heat.pipes.values()}
    assert ends == {("school", 100), ("hall", 200)}
