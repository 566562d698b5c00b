"""A small town, and its heat network and grid stepped together as a run steps them."""

import json

import numpy as np
import pytest

from benchmarks.references.networks import START, level_curve, scenario_of
from simulators.adapters import GridSimulator, HeatSimulator
from simulators.signals import decode


def _town(series=None, heat=None, out=None, **tables):
    """10 MW of demand between the nodes `west` and `east`, on pipes that lose nothing.

    `out` gives the first step and the number of steps of each element's outage.
    """
    pipe = {"to_node": "town", "length_m": 500, "diameter_m": 0.25, "loss_w_mk": 0}
    pipes = {end: pipe | {"from_node": end, "wall_thickness_m": 0} for end in ("west", "east")}
    outages = {
        name: {
            "element": name,
            "start": START.replace("00:00", f"{first // 12:02}:{first % 12 * 5:02}"),
            "hours": steps / 12,
        }
        for name, (first, steps) in (out or {}).items()
    }
    consumer = {"node": "town", "q_mw": 10, "t_return_c": 45, "m_max_kg_s": 90}
    return scenario_of(
        {"price": [50]} | (series or {}),
        heat={"pipes": pipes, "weather_curve": level_curve(85)} | (heat or {}),
        **{"consumers": {"town": consumer}, "outages": outages} | tables,
    )


def _coupled(scenario, steps, setpoints=None, resume_at=()):
    """Readings [step, element]. `shed_mw` is what the heat side drew and did not get."""

    def started(simulator, state=None):
        simulator.init("", scenario=scenario, state=json.loads(json.dumps(state)))
        return simulator

    heat, grid = started(HeatSimulator()), started(GridSimulator())
    told, rows = {}, []
    for step in range(steps):
        if step in resume_at:
            heat, grid = (started(type(plant)(), plant.save_state()) for plant in (heat, grid))
        now = {"setpoints": setpoints(step) if callable(setpoints) else setpoints or {}}
        drawn = heat.advance(300 * step, now | {"grid": told})["readings"]
        told = grid.advance(300 * step, now | {"heat": drawn})["readings"]
        warmth, power = decode(drawn), decode(told)
        shed_mw = power["grid", "unserved_mw"] - power["load", "unserved_mw"].sum()
        rows.append(warmth | power | {("grid", "shed_mw"): shed_mw})
    keys = [key for key in rows[0] if key[0] != "next_step"]
    return {key: np.array([row[key] for row in rows]) for key in keys}


@pytest.fixture(scope="session")
def town():
    return _town


@pytest.fixture(scope="session")
def coupled():
    return _coupled
