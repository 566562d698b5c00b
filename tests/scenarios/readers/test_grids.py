"""Imported grids, against pandapower's DC power flow on the original."""

import json

import numpy as np
import pandapower
import pandapower.control
import pandapower.networks
import pytest
from scipy.io import savemat

from scenarios.errors import InputError
from scenarios.loading import load

START = "2024-01-01T00:00Z"
CASE = """function mpc = three
mpc.baseMVA = 50;
mpc.bus = [1 3 0 0 0; 2 1 30 0 2   % a shunt
  3, 1, 10, 0, 0;
  4 4 99 0 0];
mpc.gen = [1 0 0 0 0 1 100 1 80 5; 3 0 0 0 0 1 100 0 80 0; 2 0 0 0 0 1 100 1 20 0];
%{
mpc.gen = [];
%}
mpc.branch = [
  1 2 0 0.1 0 40 0 0 0    0 1;
  2 3 0 0.2 0 0  0 0 1.05 3 1;
  1 3 0 0.2 0 0  0 0 0    0 0;
];
mpc.gencost = [2 0 0 3 0.1 20 7 0; 2 0 0 2 1 0 0 0; 1 0 0 2 0 10 20 610];
"""


def imported(path, **more):
    return load({"start": START, "grid": {"file": path}} | more)


def flows_mw(scenario, output_mw):
    """DC power flow from the scenario's own numbers, with the first bus as the slack."""
    buses = {name: at for at, name in enumerate(scenario.names("bus"))}
    lines = list(scenario.grid.lines.values())
    incidence, injection = np.zeros((len(lines), len(buses))), np.zeros(len(buses))
    for row, line in enumerate(lines):
        incidence[row, [buses[line.from_bus], buses[line.to_bus]]] = 1, -1
    for name, unit in scenario.generators.items():
        injection[buses[unit.bus]] += output_mw[name]
    for item in scenario.grid.loads.values():
        injection[buses[item.bus]] -= item.p_mw
    assert injection.sum() == pytest.approx(0, abs=1e-6)
    b = np.array([100 / line.x_pu for line in lines])
    shift = b * np.radians([line.shift_deg for line in lines])
    rest = incidence[:, 1:]
    angles = np.linalg.solve(rest.T * b @ rest, injection[1:] + rest.T @ shift)
    return dict(zip(scenario.grid.lines, b * (rest @ angles) - shift, strict=True))


def test_pandapower_with_switches_three_windings_taps_and_a_phase_shifter(tmp_path):
    net = pandapower.networks.example_multivoltage()
    net.trafo.loc[0, "tap_pos"] = 2
    ends = net.line.from_bus[0], net.line.to_bus[1]
    pandapower.create_transformer_from_parameters(net, *ends, 80, 110, 110, 0.3, 12, 0, 0, 4)
    pandapower.create_dcline(net, *ends, 5, 1, 0.1, 1, 1)
    pandapower.to_json(net, tmp_path / "net.json")
    scenario = imported(tmp_path / "net.json")
    pandapower.rundcpp(net)
    flows = flows_mw(scenario, {"ext_grid0": net.res_ext_grid.p_mw[0], "gen0": net.gen.p_mw[0]})
    for table, results in (("line", net.res_line.p_from_mw), ("trafo", net.res_trafo.p_hv_mw)):
        assert [flows[f"{table}{at}"] for at in results.index] == pytest.approx(
            list(results), abs=1e-6
        )
    assert flows["trafo3w0_hv"] == pytest.approx(net.res_trafo3w.p_hv_mw[0])
    rated_mw = 3**0.5 * 110 * net.line.max_i_ka[0]
    assert scenario.grid.lines["line0"].p_max_mw == pytest.approx(rated_mw)
    assert "no greatest output for 'ext_grid0', 'gen0'" in " ".join(scenario.notes)


def test_bundled_case_with_a_load_series_and_own_entries():
    grid = {"case": "case300", "load_series": "load", "lines": {"line7": {"p_max_mw": 50}}}
    grid["generator_defaults"] = {"p_ramp_mw_per_h": 60}
    changes = {"gen0": None, "gen1": {"cost_per_mwh": 1}}
    scenario = load({"start": START, "series": {"load": 2e4}, "grid": grid, "generators": changes})
    assert (len(scenario.names("bus")), len(scenario.grid.lines)) == (300, 411)
    assert sum(item.share for item in scenario.grid.loads.values() if item.series) == pytest.approx(
        1
    )
    assert scenario.grid.lines["line7"].p_max_mw == 50
    assert "gen0" not in scenario.generators
    unit = scenario.generators["gen1"]
    assert (unit.cost_per_mwh, unit.cost_per_mw2h, unit.p_ramp_mw_per_h) == (1, 0.01, 60)


def test_pglib_case_with_taps_shunts_and_a_phase_shifter(shared_data):
    from pandapower.converter.matpower import from_mpc

    path = shared_data / "grids" / "pglib_opf_case300_ieee.m"
    scenario, net = imported(path), from_mpc(str(path))
    net.gen["p_mw"] = 0.0
    net.trafo["i0_percent"] = 0.0  # line charging, which MATPOWER's DC model leaves out
    pandapower.rundcpp(net, trafo_model="pi")
    slack = str(net.ext_grid.bus[0] + 1)
    total_mw = net.res_ext_grid.p_mw[0]
    flows = flows_mw(
        scenario, {n: total_mw * (g.bus == slack) for n, g in scenario.generators.items()}
    )
    theirs = [*net.res_line.p_from_mw, *net.res_trafo.p_hv_mw, *net.res_impedance.p_from_mw]
    assert np.sort(np.abs(list(flows.values()))) == pytest.approx(np.sort(np.abs(theirs)), abs=1e-3)


def test_matpower_text(tmp_path):
    (tmp_path / "three.m").write_text(CASE)
    scenario = imported(tmp_path / "three.m")
    lines, units = scenario.grid.lines, scenario.generators
    assert [(x.x_pu, x.p_max_mw, x.shift_deg) for x in lines.values()] == [
        (0.2, 40, 0),
        (pytest.approx(0.42), None, 3),
    ]
    assert {k: v.p_mw for k, v in scenario.grid.loads.items()} == {"D2": 30, "D3": 10, "S2": 2}
    assert list(units) == ["G1", "G3"]
    assert (units["G1"].hourly_cost(10), units["G3"].hourly_cost(10)) == pytest.approx((217, 310))


def test_matpower_feeder_in_ohms_and_kw(tmp_path):
    (tmp_path / "feeder.m").write_text("""function mpc = feeder
mpc.baseMVA = 20/2;
mpc.bus = [1 3 0 0 0 0 1 1 0 20; 2 1 5000 9 0 0 1 1 0 40/sqrt(4)];
mpc.gen = [1 0 0 0 0 1 100 1 Inf 0];
mpc.branch = [1 2 1 8 0 0 0 0 0 0 1];
[PQ, PV, REF, NONE, BUS_I, BUS_TYPE, PD, QD, GS, BS, BUS_AREA, VM, ...
    VA, BASE_KV] = idx_bus;
volts = mpc.bus(2, BASE_KV) * 1e3;
mpc.branch(:, [BR_R BR_X]) = mpc.branch(:, [BR_R BR_X]) / (volts^2 / (mpc.baseMVA * 1e6));
mpc.bus(:, [PD, QD]) = mpc.bus(:, [PD, QD]) / 1e3;
""")
    scenario = imported(tmp_path / "feeder.m")
    assert scenario.grid.lines["L1"].x_pu == pytest.approx(8 / (20**2 / 100))
    assert (scenario.grid.loads["D2"].p_mw, scenario.generators["G1"].p_max_mw) == (5, 50)
    assert "no limit for 'G1'" in scenario.notes[0]


@pytest.mark.parametrize("curve", ["Characteristic", "SplineCharacteristic"])
def test_pandapower_with_two_feeders_and_an_impedance_by_tap(tmp_path, curve):
    net = pandapower.create_empty_network()
    for _ in range(2):
        high, low = (pandapower.create_bus(net, kv) for kv in (110, 20))
        pandapower.create_ext_grid(net, high)
        pandapower.create_load(net, low, 5)
        pandapower.create_transformer(net, high, low, "25 MVA 110/20 kV", tap_pos=4)
    getattr(pandapower.control, curve)(net, [-9, 0, 9], [11, 12, 15])
    net.trafo = net.trafo.drop(columns="tap_dependency_table", errors="ignore")
    net.trafo["tap_dependent_impedance"] = [True, False]
    net.trafo["vk_percent_characteristic"] = 0
    pandapower.to_json(net, tmp_path / "net.json")
    lines = imported(tmp_path / "net.json").grid.lines
    vk_percent = 12 + 3 * 4 / 9 if curve == "Characteristic" else 12 + 2 * 4 / 9 + (4 / 9) ** 2
    assert lines["trafo0"].x_pu / lines["trafo1"].x_pu == pytest.approx(vk_percent / 12, rel=1e-3)


def test_matpower_binary(tmp_path):
    mpc = {"baseMVA": 100, "bus": [[1, 3, 0, 0, 0], [2, 1, 30, 0, 0]]}
    savemat(tmp_path / "two.mat", {"mpc": mpc | {"branch": [1, 2, 0, 0.1, 0, 9, 0, 0, 0, 0, 1]}})
    assert imported(tmp_path / "two.mat").grid.lines["L1"].p_max_mw == 9


@pytest.mark.parametrize(
    ("name", "content", "message"),
    [
        ("a.m", CASE + "mpc.bus(2, 3) = 5;", ":16: this line computes mpc.bus"),
        ("a.m", CASE + "mpc.bus(:, 3) = mpc.bus(:, 3) * 2 + 1;", ":16: this line computes"),
        ("a.m", CASE + "k = 2; k = rand();\nmpc.bus(:, 3) = mpc.bus(:, 3) * k;", ":17: this line"),
        ("a.m", CASE + "if big\n mpc.bus(:, 3) = mpc.bus(:, 3) * 2;\nend", ":17: this line"),
        ("a.m", CASE + "if big, mpc.bus(:, 3) = mpc.bus(:, 3) * 2; end", ":16: this line"),
        ("a.m", CASE.replace("99 0 0]", "99 0 0] / 1e3"), "computes mpc.bus"),
        ("a.m", CASE.replace("0 40", "0 rating()"), ":11: .*not a row of plain numbers"),
        ("a.m", CASE.replace("  2 3 0", "  2 7 0"), "bus 7 is used but not in mpc.bus"),
        ("a.m", CASE.replace("2 0 0 3 0.1 20 7 0", "2 0 0 4 1 0.1 20 7"), "degree 3"),
        ("a.m", CASE.replace("0.1 20", "-0.1 20"), "G1.cost_per_mw2h.*concave"),
        ("a.m", "disp('hello')", "mpc.bus is missing"),
        ("a.json", "{\n[", ":2: not valid JSON"),
        ("a.json", '{"bus": 3}', "not a network"),
        ("a.p", "x", "Pickles can run code"),
    ],
)
def test_faults_are_named(tmp_path, name, content, message):
    (tmp_path / name).write_text(content)
    with pytest.raises(InputError, match=message):
        imported(tmp_path / name)


def test_objects_that_a_pandapower_file_names_are_never_built(tmp_path, monkeypatch):
    (tmp_path / "named_in_grid.py").write_text(
        f"open({str(tmp_path / 'ran')!r}, 'w')\nclass X: ..."
    )
    monkeypatch.syspath_prepend(tmp_path)
    from scenarios.readers.networks.pandapower_json import bundled_case

    document = json.loads(bundled_case("case5").read_text())
    document["_object"]["name"] = {"_module": "named_in_grid", "_class": "X", "_object": "{}"}
    document["_object"]["bus"]["_module"] = "named_in_grid"
    (tmp_path / "net.json").write_text(json.dumps(document))
    assert len(imported(tmp_path / "net.json").names("bus")) == 5
    assert not (tmp_path / "ran").exists()


def test_a_pandapower_whose_private_case_has_changed_is_refused(monkeypatch):
    from scenarios.readers.networks import grid_case

    monkeypatch.setattr(grid_case, "REACTANCE", grid_case.REACTANCE - 1)
    with pytest.raises(InputError, match="this version of pandapower keeps line 0"):
        load({"start": "2025-01-13T00:00Z", "grid": {"case": "case9"}})
