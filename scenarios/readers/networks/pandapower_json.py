"""pandapower networks. Its own loader builds whatever objects a file names, so this takes the
element tables as plain data and lets pandapower work out only their reactances."""

import importlib.util
import json
import logging
import warnings
from collections import defaultdict
from collections.abc import Callable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from scenarios.errors import InputError
from scenarios.readers.networks import grid_case as case
from scenarios.readers.networks.grid_case import Entry, GridCase
from scenarios.readers.spelling import listed, quoted, suggestion
from scenarios.readers.text import decode, read_bytes

_TABLES = (
    *("bus", "line", "trafo", "trafo3w", "impedance", "switch", "dcline"),
    *("load", "motor", "storage", "shunt", "ward", "xward"),
    *("gen", "sgen", "ext_grid", "poly_cost", "pwl_cost"),
    *("trafo_characteristic_table", "shunt_characteristic_table"),
)
_UNSUPPORTED = ("tcsc", "vsc", "line_dc", "asymmetric_load", "asymmetric_sgen")
_NO_LIMIT_MW = 1e8


def bundled_case(name: str) -> Path:
    spec = importlib.util.find_spec("pandapower")
    folder = Path(str(spec and spec.origin)).parent / "networks" / "power_system_test_case_jsons"
    cases = {path.stem: path for path in sorted(folder.glob("*.json"))}
    if name not in cases:
        raise InputError(f"pandapower has no case {quoted(name)}. {suggestion(name, cases)}")
    return cases[name]


def read_pandapower(path: Path) -> GridCase:
    text = decode(read_bytes(path), path).content
    logging.getLogger("pandapower.auxiliary").setLevel(logging.ERROR)  # it misses numba aloud
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            return _grid_case(_network(json.loads(text), path))
    except InputError:
        raise
    except json.JSONDecodeError as error:
        raise InputError(f"{path}:{error.lineno}: not valid JSON: {error.msg}.") from None
    except Exception as error:  # pandapower raises many kinds on a damaged network
        raise InputError(
            f"{path}: not a network that pandapower can solve ({type(error).__name__}: "
            f"{quoted(error)}). Check it with rundcpp, and write it with to_json."
        ) from None


def _network(document: Any, path: Path) -> Any:
    import pandapower
    from pandapower.convert_format import convert_format

    content = document.get("_object", document)
    content = json.loads(content) if isinstance(content, str) else content
    if "bus" not in content:
        raise InputError(f"{path}: it has no table of buses. Write it with pandapower's to_json.")
    for table in _UNSUPPORTED:
        if table in content and len(_frame(content[table])):
            raise InputError(f"{path}: elements of the kind {table!r} cannot be imported.")
    net = pandapower.create_empty_network(sn_mva=float(content.get("sn_mva", 1.0)))
    for table in _TABLES:
        if table in content and len(frame := _frame(content[table])):
            net[table] = frame
    net.version = str(content.get("version", net.version))
    net.format_version = str(content.get("format_version", net.version))
    convert_format(net)
    if "characteristic" in content:
        curves = _frame(content["characteristic"])
        net["characteristic"] = curves.map(_tap_curve)
    return net


def _tap_curve(saved: dict[str, Any]) -> Callable[[float], Any]:
    """An impedance by tap position, from the points of the object that pandapower 2 saved."""
    from scipy.interpolate import PchipInterpolator, interp1d

    curve = json.loads(saved["_object"], object_hook=lambda item: item.get("_object", item))

    def at(tap: float) -> Any:  # lazily, since controllers keep other curves in the same table
        taps, values = curve["x_vals"], curve["y_vals"]
        if saved["_class"] == "Characteristic":
            return np.interp(tap, taps, values)
        if curve.get("interpolator_kind") == "Pchip":
            return PchipInterpolator(taps, values)(tap)
        kind = curve.get("kwargs", curve).get("kind", "quadratic")
        return interp1d(taps, values, kind, fill_value="extrapolate")(tap)

    return at


def _frame(table: dict[str, Any]) -> pd.DataFrame:
    split = json.loads(table["_object"])
    frame = pd.DataFrame(split["data"], index=split["index"], columns=split["columns"])
    numeric = [name for name, kind in table.get("dtype", {}).items() if kind.startswith("float")]
    return frame.astype(dict.fromkeys(frame.columns.intersection(numeric), float))


def _grid_case(net: Any) -> GridCase:
    import pandapower

    dispatched = _column(net.sgen, "controllable", False).astype(bool)
    sgens = net.sgen[dispatched]
    net.sgen = net.sgen[~dispatched]
    for table in ("line", "trafo", "trafo3w"):  # without this column the ratings are left out
        net[table]["max_loading_percent"] = _column(net[table], "max_loading_percent", 100.0)
    pandapower.rundcpp(net)

    names, notes = _bus_names(net)
    position = net._pd2ppc_lookups["bus"]
    bus_name = {bus: names[position[bus]] for bus in net.bus.index if position[bus] in names}
    load_mw: dict[str, float] = defaultdict(float)
    for load in net.load[net.load.in_service].itertuples():
        if load.bus in bus_name:
            load_mw[bus_name[load.bus]] += load.p_mw * load.scaling
        else:
            notes.append(f"load {load.Index} is on a bus with no supply, and was left out.")
    drawn_mw = net._ppc["bus"][:, [case.BUS_LOAD, case.BUS_SHUNT]].sum(axis=1)
    fixed_mw = {name: round(drawn_mw[at] - load_mw[name], 9) for at, name in names.items()}
    for link in net.dcline[net.dcline.in_service].itertuples():
        fixed_mw[bus_name[link.from_bus]] += net.res_dcline.p_from_mw[link.Index]
        fixed_mw[bus_name[link.to_bus]] += net.res_dcline.p_to_mw[link.Index]
        notes.append(f"DC line {link.Index} carries a fixed {link.p_mw:g} MW.")
    units = {"ext_grid": net.ext_grid, "gen": net.gen, "sgen": sgens}
    generators, more_notes = _generators(net, units, bus_name)
    lines = _lines(net, names)
    _check_against_results(net, lines, bus_name)
    return GridCase(lines, generators, dict(load_mw), fixed_mw, notes + more_notes)


def _check_against_results(net: Any, lines: dict[str, Entry], bus_name: dict[int, str]) -> None:
    """Only pandapower's private case has the reactances of transformers, and which buses are one.

    That may change with any version, so it is held against the public results: P = Δθ / x.
    """
    angles = {name: np.radians(net.res_bus.va_degree[bus]) for bus, name in bus_name.items()}
    for table, column in (("line", "p_from_mw"), ("trafo", "p_hv_mw")):
        for index, p_mw in net[f"res_{table}"][column].items():
            line = lines.get(f"{table}{index}")
            if line and {line["from_bus"], line["to_bus"]} <= angles.keys():
                across = (
                    angles[line["from_bus"]]
                    - angles[line["to_bus"]]
                    - np.radians(line["shift_deg"])
                )
                if abs(100 * across / line["x_pu"] - p_mw) > 1e-3 + 1e-4 * abs(p_mw):
                    raise InputError(
                        f"this version of pandapower keeps {table} {index} in a way that twin does "
                        "not know. Export the grid as a MATPOWER case, or install pandapower 3.5."
                    )


def _column(frame: pd.DataFrame, name: str, default: Any) -> pd.Series:
    return frame[name].fillna(default) if name in frame else pd.Series(default, frame.index)


def _bus_names(net: Any) -> tuple[dict[int, str], list[str]]:
    """The name of each live bus of the solved case, where closed switches have joined buses."""
    own = net.bus.name.notna().all() and net.bus.name.astype(str).is_unique
    labels = net.bus.name.astype(str) if own else net.bus.index.astype(str)
    joined = defaultdict(list)
    for bus, label in zip(net.bus.index, labels, strict=True):
        joined[net._pd2ppc_lookups["bus"][bus]].append(label)
    live = np.flatnonzero(net._ppc["bus"][:, case.BUS_TYPE] != case.ISOLATED)
    names = {int(at): joined[at][0] if at in joined else f"inner{at}" for at in live}
    groups = [group[0] for group in joined.values() if len(group) > 1]
    note = f"buses joined by closed switches go by the name of the first: {listed(groups)}."
    return names, [note] if groups else []


def _lines(net: Any, names: dict[int, str]) -> dict[str, Entry]:
    lines = {}
    for table, (first, end) in net._pd2ppc_lookups["branch"].items():
        labels = [f"{table}{index}" for index in net[table].index]
        if table == "trafo3w":
            labels = [f"{label}_{side}" for side in ("hv", "mv", "lv") for label in labels]
        elif len(labels) != end - first:  # only the switches with an impedance are branches
            labels = [f"{table}{index}" for index in range(end - first)]
        for label, branch in zip(labels, net._ppc["branch"][first:end].real, strict=True):
            start, finish = int(branch[case.FROM_BUS]), int(branch[case.TO_BUS])
            if branch[case.IN_SERVICE] and start != finish and {start, finish} <= names.keys():
                lines[label] = case.line_entry(branch, names[start], names[finish], net.sn_mva)
    return lines


def _generators(
    net: Any, units: dict[str, pd.DataFrame], bus_name: dict[int, str]
) -> tuple[dict[str, Entry], list[str]]:
    costs = _costs(net)
    ample_mw = 10 * float(sum(net[table].p_mw.abs().sum() for table in ("load", "gen", "sgen")))
    generators, unlimited = {}, []
    for table, frame in units.items():
        for index, unit in frame[frame.in_service & frame.bus.isin(bus_name)].iterrows():
            name = f"{table}{index}"
            set_mw = unit.get("p_mw", 0.0) * unit.get("scaling", 1.0)
            slack = table == "ext_grid" or unit.get("slack") is True
            usual = (-ample_mw, ample_mw) if slack else (min(set_mw, 0.0), max(set_mw, 0.0))
            stated = np.array([unit.get("min_p_mw"), unit.get("max_p_mw")], dtype=float)
            low, high = np.where(np.abs(stated) < _NO_LIMIT_MW, stated, usual).tolist()
            if table == "gen" and not slack and unit.get("controllable") is False:
                low = high = float(set_mw)
            elif not abs(stated[1]) < _NO_LIMIT_MW:
                unlimited.append(name)
            generators[name] = {"bus": bus_name[unit.bus], "p_min_mw": low, "p_max_mw": high}
            generators[name] |= costs.get(name, {})
    notes = ["piecewise linear costs were fitted by parabolas."] if len(net.pwl_cost) else []
    if unlimited:
        notes.append(
            f"the file gives no greatest output for {listed(unlimited)}. "
            f"A unit got its set output, and a slack {ample_mw:g} MW."
        )
    return generators, notes


def _costs(net: Any) -> dict[str, Entry]:
    costs = {}
    for cost in net.poly_cost.itertuples():
        rising = np.array([cost.cp0_eur, cost.cp1_eur_per_mw, cost.cp2_eur_per_mw2])
        costs[f"{cost.et}{int(cost.element)}"] = case.polynomial_cost(rising)
    for cost in net.pwl_cost[net.pwl_cost.power_type == "p"].itertuples():
        low_mw, high_mw, slope = np.array(cost.points, dtype=float).T
        total = low_mw[0] * slope[0] + np.cumsum([0.0, *(slope * (high_mw - low_mw))])
        edges_mw = np.append(low_mw, high_mw[-1])
        costs[f"{cost.et}{int(cost.element)}"] = case.fitted_cost(edges_mw, total)
    return costs
