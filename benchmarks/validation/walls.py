"""Hourly heat gain of three published walls: python -m benchmarks.validation.walls"""

import json
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from benchmarks.references.public_data import public_data
from scenarios.schema.demand import Layer
from simulators.buildings.walls import wall_response

KEYS = {
    "r_m2k_w": "resistance_m2k_w",
    "k_w_mk": "conductivity_w_mk",
    "cp_j_kgk": "specific_heat_j_kgk",
}


def heat_gains(data: Path) -> dict[str, pd.DataFrame]:
    """For each wall, the `published` and the `simulated` gain in W/m², by hour."""
    case = json.loads((data / "walls" / "walls.json").read_text(encoding="utf-8"))
    gains = {}
    for name, wall in case["walls"].items():
        *layers, film = wall["layers_outside_first"]
        response = wall_response([_layer(layer) for layer in layers], 1 / film["r_m2k_w"])
        simulated = response.periodic_gain_w_m2(
            np.array(case["sol_air_c"]), case["room_c"], case["step_s"]
        )
        gains[name] = pd.DataFrame({"published": wall["heat_gain_w_m2"], "simulated": simulated})
    return gains


def error_of_peak(gain: pd.DataFrame) -> float:
    """The largest error as a part of the published peak."""
    return (gain["simulated"] - gain["published"]).abs().max() / gain["published"].max()


def _layer(published: dict[str, Any]) -> Layer:
    return Layer(**{KEYS.get(key, key): value for key, value in published.items() if key != "name"})


def main() -> None:
    for name, gain in heat_gains(public_data()).items():
        print(f"{name}: largest error {error_of_peak(gain):.2%} of the peak")


if __name__ == "__main__":
    main()
