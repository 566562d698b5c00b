"""Calibration and the demand forecast on measurements: python -m benchmarks.measured.public"""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

import twin
from benchmarks.references.measured_pipes import WATER_90_C
from benchmarks.references.public_data import public_data
from benchmarks.tables import print_table
from twin.advice.demand import HISTORY_HOURS, learnt_demand_mw

PONGAU_START, PONGAU_UNTIL = "2009-01-23T00:00Z", "2009-01-27T00:00Z"  # the log has no dates


def pongau(data: Path) -> dict[str, Any]:
    """The branch with its published parameters. The town's main flow leaves at its first tee."""
    folder = data / "pipe-ait"
    log = {"file": str(folder / "ait_week.csv"), "start": PONGAU_START, "step_s": 900}
    pipes = {
        row["pipe"]: {
            "from_node": row["from"],
            "to_node": row["to"],
            "length_m": row["length_m"],
            "diameter_m": row["inner_diameter_m"],
            "loss_w_mk": 1 / row["R_mk_w"],
            "wall_thickness_m": row["wall_thickness_m"],
            "wall_density_kg_m3": 8000,
            "wall_specific_heat_j_kgk": 500,
        }
        for row in pd.read_csv(folder / "pipes.csv").to_dict("records")
    }
    meters = {
        "t1": {"kind": "source", "element": "P1", "variable": "t_supply_c", "column": "t1_in_c"},
        "m1": {"kind": "source", "element": "P1", "variable": "m_kg_s", "column": "m1_kg_s"},
    }
    for point in (2, 3, 4):
        flow = {"kind": "consumer", "variable": "m_kg_s", "column": f"m{point}_kg_s"}
        heat = {"kind": "heat_node", "variable": "t_supply_c", "column": f"t{point}_measured_c"}
        meters[f"m{point}"] = flow | {"element": f"house {point}"}
        meters[f"t{point}"] = heat | {"element": f"P{point}"}
    houses = {f"house {point}": {"node": f"P{point}", "q_mw": 0.01} for point in (2, 3, 4)}
    return {
        "start": PONGAU_START,
        "hours": 168,
        "series": {"ambient": log | {"column": "t_ambient_c"}, "price": 50},
        "heat": {"pipes": pipes, "water": WATER_90_C, "t_ground_c": "ambient"},
        "consumers": houses | {"town": {"node": "A", "q_mw": 5}},
        "boilers": {"plant": {"node": "P1", "q_max_mw": 12}},
        "markets": {"spot": {"series": "price", "import_max_mw": 1, "export_max_mw": 0}},
        "meters": {name: log | meter for name, meter in meters.items()},
    }


def campus_errors(data: Path, every_hours: int = 24) -> dict[str, float]:
    """Over the 24 hours after each issue, as parts of the mean. Each fit sees only its past.

    The outdoor temperature ahead is the measured one, as there is no recorded forecast.
    """
    year = pd.read_csv(data / "campus" / "year.csv")
    q_mw, t_outdoor_c = year["qload"].to_numpy() / 1e6, year["Toa"].to_numpy()
    hours = pd.date_range("2017-07-02", periods=len(year), freq="h")  # its first day is a Sunday
    errors: dict[str, list[np.ndarray]] = {"learnt": [], "yesterday": []}
    for now in range(HISTORY_HOURS, len(year) - 24, every_hours):
        known, ahead = slice(now - HISTORY_HOURS, now + 24), slice(now, now + 24)
        past_mw = q_mw[now - HISTORY_HOURS : now, None]
        learnt_mw = learnt_demand_mw(past_mw, hours[known], t_outdoor_c[known])[:, 0]
        errors["learnt"].append(learnt_mw - q_mw[ahead])
        errors["yesterday"].append(past_mw[-24:, 0] - q_mw[ahead])
    mean_mw = q_mw[HISTORY_HOURS:].mean()
    found = {name: np.array(each) / mean_mw for name, each in errors.items()}
    return {
        "Learnt, mean absolute": np.abs(found["learnt"]).mean(),
        "Learnt, mean absolute in the 24th hour": np.abs(found["learnt"][:, -1]).mean(),
        "Learnt, root mean square": np.sqrt(np.mean(found["learnt"] ** 2)),
        "Yesterday again, mean absolute": np.abs(found["yesterday"]).mean(),
    }


def main() -> None:
    data = public_data()
    fit = twin.calibrate(pongau(data), PONGAU_UNTIL)
    rows = pd.read_csv(data / "pipe-ait" / "ait_week.csv").iloc[4 * 96 : 7 * 96]
    replays = [twin.replay(each) for each in (pongau(data), fit.scenario)]

    def of_all_k(replay: twin.Result, node: str) -> float:
        simulated_c = replay.series("heat_node", "t_supply_c")[node].resample("15min").mean()
        errors_k = simulated_c[PONGAU_UNTIL:].to_numpy() - rows[f"t{node[1]}_measured_c"]
        return float(np.sqrt(np.mean(errors_k**2)))

    print_table(
        "Pongau: RMSE on days 5 to 7, K",
        ["Point", "Samples", "Stated", "Fitted", "Stated, all 288", "Fitted, all 288"],
        (
            [row.name, row.samples, f"{row.rmse_stated:.2f}", f"{row.rmse_fitted:.2f}"]
            + [f"{of_all_k(replay, row.name):.2f}" for replay in replays]
            for row in fit.scores.itertuples()
        ),
    )
    print(fit.factors.round(2).to_string(index=False))
    figures = campus_errors(data, every_hours=5).items()
    print_table(
        "Campus: error, % of the mean", ["", "%"], ([k, f"{100 * v:.1f}"] for k, v in figures)
    )


if __name__ == "__main__":
    main()
