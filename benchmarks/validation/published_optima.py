"""The dispatch model on problems with a published optimum.

python -m benchmarks.validation.published_optima
"""

import json
from pathlib import Path
from typing import Any

import twin
from benchmarks.references.public_data import public_data
from benchmarks.tables import print_table

ONE_HOUR = {"start": "2024-01-01T00:00Z", "hours": 1}
GRIDS = {"case5_pjm": 17480.0, "case14_ieee": 2051.5, "case24_ieee_rts": 61001.0}
CHP_OPTIMUM = 9257.07


def four_units(data: Path) -> dict[str, Any]:
    """A power plant, two CHP units and a boiler, with no network between them."""
    given = json.loads((data / "chp-4unit" / "system.json").read_text())
    plant, *chps, boiler = given["units"]
    keys = ("cost_per_h", "cost_per_mwh", "cost_per_mw2h")
    keys += ("heat_cost_per_mwh", "heat_cost_per_mw2h", "cross_cost_per_mw2h")
    return ONE_HOUR | {
        "grid": {"loads": {"load": {"p_mw": given["power_demand_mw"]}}},
        "heat": {"dp_min_bar": 0},
        "consumers": {"heat": {"node": "site", "q_mw": given["heat_demand_mw"]}},
        "generators": {"1": {"p_max_mw": plant["p_range"][1], "cost_per_mwh": plant["b"]}},
        "chps": {
            str(chp["unit"]): {
                "node": "site",
                "region": [{"p_mw": p_mw, "q_mw": q_mw} for p_mw, q_mw in chp["vertices_p_h"]],
                **{key: chp[letter] for key, letter in zip(keys, "abcdef", strict=True)},
            }
            for chp in chps
        },
        "boilers": {
            "4": {
                "node": "site",
                "q_max_mw": boiler["h_range"][1],
                "heat_cost_per_mwh": boiler["d"],
            }
        },
    }


def problems(data: Path) -> dict[str, tuple[dict[str, Any], float]]:
    """Each as a scenario, with its published cost per hour."""
    return {"four units": (four_units(data), CHP_OPTIMUM)} | {
        name: (ONE_HOUR | {"grid": {"file": str(data / "grids" / f"pglib_opf_{name}.m")}}, cost)
        for name, cost in GRIDS.items()
    }


def main() -> None:
    rows = []
    for name, (scenario, published) in problems(public_data()).items():
        cost = twin.dispatch(scenario).summary["cost"]
        rows.append([name, published, f"{cost:.2f}", f"{100 * (cost / published - 1):+z.4f} %"])
    print_table("Published optima", ["Problem", "Published", "`twin dispatch`", "Off by"], rows)


if __name__ == "__main__":
    main()
