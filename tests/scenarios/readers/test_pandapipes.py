"""Heat networks from pandapipes' JSON, in its older and newer formats."""

import json
import math
import sys

import numpy as np
import pytest

import twin
from scenarios.loading import examine, load

PLANT = {
    "start": "2025-01-13T00:00Z",
    "generators": {"G": {"p_max_mw": 1, "cost_per_mwh": 50}},
    "boilers": {"gas": {"node": "Central Pump", "q_max_mw": 5, "heat_cost_per_mwh": 40}},
}


def between(start, end, **cells):
    return {"from_junction": start, "to_junction": end, **cells}


def pipe(start, end, length_km=0.1, **cells):
    size = {"inner_diameter_mm": 100, "outer_diameter_mm": 110, "u_w_per_m2k": 1, "k_mm": 0.05}
    return between(start, end, length_km=length_km, text_k=281.15, **size | cells)


def street(**tables):
    """Supply junctions 0 to 3 in a row, their returns 10 to 13, and two to spare."""
    pump = {"name": "Central Pump", "return_junction": 10, "flow_junction": 0, "t_flow_k": 353.15}
    return {
        "junction": {at: {"name": f"J{at}"} for at in (0, 1, 2, 3, 10, 11, 12, 13, 20, 21)},
        "pipe": [
            pipe(0, 1),
            pipe(1, 2, 0),
            pipe(2, 3),
            pipe(11, 10),
            pipe(12, 11, 0),
            pipe(13, 12),
        ],
        "circ_pump_pressure": [pump],
        "heat_consumer": [between(3, 13, name="school", qext_w=50e3, deltat_k=30)],
    } | tables


def frame(rows):
    rows = rows if isinstance(rows, dict) else dict(enumerate(rows))
    columns = sorted({column for row in rows.values() for column in row})
    data = [[row.get(column) for column in columns] for row in rows.values()]
    split = json.dumps({"columns": columns, "index": list(rows), "data": data})
    return {"_module": "pandas.core.frame", "_class": "DataFrame", "_object": split}


@pytest.fixture
def scenario(tmp_path):
    def writing(tables, other=None, **heat):
        content = {name: frame(rows) for name, rows in tables.items()} | (other or {})
        (tmp_path / "net.json").write_text(json.dumps({"_object": content}))
        return PLANT | {"heat": {"file": tmp_path / "net.json", **heat}}

    return writing


def ends(loaded):
    return [(p.from_node, p.to_node, p.length_m) for p in loaded.heat.pipes.values()]


def test_supply_and_return_become_pairs_and_no_length_becomes_a_joint(scenario):
    loaded = load(scenario(street()))
    first = loaded.heat.pipes["pipe0"]

    assert ends(loaded) == [("J0", "J1", 100), ("J1", "J3", 100)]
    assert (first.diameter_m, first.roughness_mm) == (0.1, 0.05)
    assert first.loss_w_mk == pytest.approx(math.pi * 0.11)
    assert (loaded.heat.t_ground_c, loaded.heat.curve[0].t_supply_c) == (8, 80)
    assert loaded.boilers["gas"].node == "J0"


def test_the_scenarios_own_keys_win_and_any_name_finds_a_joined_junction(scenario):
    own = {"pipes": {"pipe2": {"length_m": 7}}, "nodes": {"J2": {"elevation_m": 9}}}
    own |= {"t_ground_c": 3, "pipe_defaults": {"wall_thickness_m": 0.004, "roughness_mm": 9}}
    more = {"consumers": {"shop": {"node": "J2", "q_mw": 0.01}, "inn": {"node": 2}, "school": None}}
    loaded = load(scenario(street(), **own) | more)
    last = loaded.heat.pipes["pipe2"]

    assert {name: c.node for name, c in loaded.consumers.items()} == {"shop": "J1", "inn": "J1"}
    assert (last.length_m, last.wall_thickness_m, last.roughness_mm) == (7, 0.004, 0.05)
    assert (loaded.heat.t_ground_c, loaded.heat.nodes["J1"].elevation_m) == (3, 9)


def test_an_import_replaces_an_inherited_network(scenario):
    inherited = {"extends": "utility", "heat": scenario(street())["heat"]}
    assert not any("pipes" in error for error in examine(inherited).errors)
    assert "2 pipe pairs" in " ".join(examine(inherited).notes)


@pytest.mark.parametrize(
    ("cells", "keys"),
    [
        ({"qext_w": 5e4, "controlled_mdot_kg_per_s": 0.4}, {"q_mw": 0.05, "m_min_kg_s": 0.4}),
        ({"qext_w": 5e4, "deltat_k": 25}, {"q_mw": 0.05, "cooling_k": 25}),
        ({"qext_w": 5e4, "treturn_k": 318.15}, {"q_mw": 0.05, "t_return_c": 45}),
        ({"controlled_mdot_kg_per_s": 1, "deltat_k": 10}, {"q_mw": 0.0419, "cooling_k": 10}),
        ({"controlled_mdot_kg_per_s": 1, "treturn_k": 333.15}, {"q_mw": 0.0838, "t_return_c": 60}),
    ],
)
def test_each_way_of_giving_a_consumer(scenario, cells, keys):
    consumer = load(scenario(street(heat_consumer=[between(3, 13, **cells)]))).consumers
    assert consumer["consumer0"].model_dump(include=set(keys)) == pytest.approx(keys)


def test_a_series_is_shared_as_the_files_demand_is(scenario):
    consumers = [between(3, 13, qext_w=3e4, deltat_k=30), between(1, 11, qext_w=1e4, deltat_k=30)]
    given = scenario(street(heat_consumer=consumers), demand_series="town")
    loaded = load(given | {"series": {"town": 0.2}})
    assert [(c.q_mw, c.share) for c in loaded.consumers.values()] == [(0, 0.75), (0, 0.25)]


@pytest.mark.parametrize(
    ("control", "exchanger"), [((3, 20), (20, 13)), ((20, 13), (3, 20)), ((3, 20), (13, 20))]
)
def test_a_heat_exchanger_takes_the_flow_of_its_flow_control(scenario, control, exchanger):
    flows = [between(*control, controlled_mdot_kg_per_s=0.5)]
    flows.append(between(1, 11, controlled_mdot_kg_per_s=0.02, name="bleed"))
    exchangers = [between(*exchanger, qext_w=4e4)]
    tables = street(heat_consumer=[], flow_control=flows, heat_exchanger=exchangers)
    loaded = load(scenario(tables))

    assert [(c.node, c.q_mw, c.m_min_kg_s) for c in loaded.consumers.values()] == [
        ("J3", 0.04, 0.5)
    ]
    assert [(b.node, b.m_kg_s) for b in loaded.heat.bypasses.values()] == [("J1", 0.02)]


def test_a_heat_exchanger_that_gives_heat_is_a_plant(scenario):
    second = {"flow_control": [between(13, 20, controlled_mdot_kg_per_s=1)]}
    loaded = load(scenario(street(heat_exchanger=[between(20, 3, qext_w=-4e4)], **second)))
    assert (list(loaded.consumers), loaded.heat.bypasses) == (["school"], {})
    assert "it is fed at 'J0', 'J3'." in " ".join(loaded.notes)


@pytest.mark.parametrize(
    "valve",
    [
        {"junction": 2, "element": 2, "et": "pi", "opened": False},
        {"junction": 2, "element": 21, "et": "ju", "opened": False},
        between(2, 21, opened=False),
    ],
)
def test_what_lies_behind_a_closed_valve_is_left_out_and_named(scenario, valve):
    tables = street(valve=[valve], junction_geodata={3: {"x": 512.5, "y": 80}})
    tables["pipe"][2] = pipe(2 if valve.get("et") == "pi" else 21, 3)
    tables["heat_consumer"].append(between(1, 11, name="shop", qext_w=1e4, deltat_k=30))
    closed = load(scenario(tables))
    valve["opened"] = True

    assert list(closed.consumers) == ["shop"]
    assert "1 consumer of 50 kW, so they were left out. They are at 'J3' (512.5 80)" in str(
        closed.notes
    )
    assert ends(load(scenario(tables))) == [("J0", "J1", 100), ("J1", "J3", 100)]


def test_a_return_side_that_differs_or_is_missing_is_said(scenario):
    tables = street()
    tables["pipe"][5] = pipe(13, 12, u_w_per_m2k=1.5)
    assert "differs by +25 % in heat loss" in load(scenario(tables)).notes[0]
    open_ended = {
        "junction": tables["junction"],
        "pipe": tables["pipe"][:3],
        "ext_grid": [{"name": "Central Pump", "junction": 0}],
        "sink": [{"junction": 3, "mdot_kg_per_s": 1}],
    }
    loaded = load(scenario(open_ended))
    assert "no return pipes" in loaded.notes[0] and loaded.consumers["sink0"].node == "J3"


@pytest.mark.parametrize("seed", range(5))
def test_any_tree_keeps_its_length_and_demand_in_any_order_and_direction(scenario, seed):
    rng = np.random.default_rng(seed)
    number = rng.permutation(60).tolist()
    lengths_km = rng.uniform(0.01, 0.1, 29) * (rng.random(29) > 0.2)
    pairs = [(int(rng.integers(far)), far) for far in range(1, 30)]
    pipes = [
        pipe(*[number[near + side], number[far + side]][:: rng.choice([-1, 1])], km)
        for (near, far), km in zip(pairs, lengths_km.tolist(), strict=True)
        for side in (0, 30)
    ]
    pump = {"name": "Central Pump", "flow_junction": number[0], "return_junction": number[30]}
    draws = [between(number[at], number[at + 30], qext_w=1e3) for at in range(1, 30)]
    tables = {"junction": [{}] * 60, "pipe": list(rng.permutation(pipes))}
    loaded = load(scenario(tables | {"circ_pump_mass": [pump], "heat_exchanger": draws}))

    assert sum(length_m for *_, length_m in ends(loaded)) == pytest.approx(1000 * lengths_km.sum())
    assert sum(consumer.q_mw for consumer in loaded.consumers.values()) == pytest.approx(0.029)


def test_objects_that_a_file_names_are_not_built(scenario):
    load(scenario(street(), {"fluid": {"_module": "this", "_class": "s", "_object": "{}"}}))
    assert not {"this", "pandapipes"} & set(sys.modules)


@pytest.mark.parametrize(
    ("tables", "other", "message"),
    [
        (street(), {"fluid": {"_object": '{"name": "hgas", "is_gas": true}'}}, "the gas 'hgas'"),
        (street(pipe=[pipe(0, 3), pipe(3, 13), pipe(13, 10)]), {}, "pipe from supply to return"),
        (street(pipe=[pipe(0, 99)]), {}, "pipe 0: there is no junction 99"),
        (street(pipe=[pipe(0, 3, "0,1")]), {}, "pipe 0: length_km is '0,1', which is not a"),
        (street(pipe=[pipe(0, 3, None)]), {}, "pipe 0: it has no length_km"),
        (street(pipe=[pipe(0, 3, inner_diameter_mm=0.1)]), {}, "net.json, pipe 0: heat.pipes"),
        (street(), {"pipe": {"_object": "{"}}, "the table 'pipe' is damaged"),
        (street(heat_consumer=[], circ_pump_pressure=[]), {}, "cannot be told from its return"),
        ({"bus": []}, {}, "goes under `grid.file`"),
        ({}, {"features": []}, "goes under `heat.pipes`"),
    ],
)
def test_a_file_that_cannot_be_used_gets_one_error_with_the_cause(scenario, tables, other, message):
    (error,) = examine(scenario(tables, other)).errors
    assert message in error


def test_schutterwald_runs_for_a_day_and_agrees_with_pandapipes(shared_data, tmp_path):
    given = PLANT | {"heat": shared_data / "networks/schutterwald.json"}
    given["steps"] = {"network_s": 900, "buildings_s": 900}
    loaded = twin.load(given)
    assert sum(length_m for *_, length_m in ends(loaded)) == pytest.approx(2626.1, abs=0.05)
    assert sum(c.q_mw for c in loaded.consumers.values()) == pytest.approx(0.278, abs=5e-4)

    twin.run(loaded, controller="heat-led", hours=1, out=tmp_path / "run")
    result = twin.run(twin.load(given), hours=24, out=tmp_path / "run", resume=True)
    last_c = result.series("heat_node", "t_supply_c").iloc[-1]
    arriving_c = np.sort([last_c[consumer.node] for consumer in loaded.consumers.values()])
    # Every fourth of the 44, from pandapipes 0.18's pipeflow in its sequential mode.
    pandapipes_c = [21.93, 25.89, 30.64, 32.88, 36.88, 41.05, 44.35, 49.4, 54.02, 57.32, 62.09]
    assert arriving_c[::4] == pytest.approx(pandapipes_c, abs=0.05)
    assert twin.open_run(tmp_path / "run").kpis["hours"] == 24


def test_a_pipe_with_a_valve_is_a_pipe(scenario):
    tables = street(valve_pipe=[pipe(2, 3, 0.25, opened=True), pipe(0, 3, opened=False)])
    del tables["pipe"][2]
    assert ends(load(scenario(tables))) == [("J0", "J1", 100), ("J1", "J3", 250)]


def test_a_pump_of_version_0_7_feeds_its_from_junction(scenario):
    pump = between(0, 10, name="Central Pump", t_k=353.15)
    assert ends(load(scenario(street(circ_pump_pressure=[pump])))) == ends(load(scenario(street())))
