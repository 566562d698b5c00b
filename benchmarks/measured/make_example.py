"""Writes the logs of the bundled scenario `logged`: python -m benchmarks.measured.make_example

They are simulated, on a town that differs from its register, and then spoilt as real logs are.
"""

import numpy as np
import pandas as pd
import yaml

import twin
from scenarios.loading.sources import CASES

FOLDER = CASES / "logged"
DAYS = 6
TRUTH = {
    "pipe_loss": [{"factor": 1.7, "up_to_diameter_m": 0.09}, {"factor": 1.3}],
    "pipe_volume": 1.2,
    "return_offset_k": 3.0,
}


def weather(random: np.random.Generator) -> tuple[pd.DataFrame, np.ndarray]:
    """The file of series, and the true demand. Both reach two days beyond the logs."""
    hours = np.arange(24 * (DAYS + 2))
    day = 2 * np.pi * hours / 24

    def drift(size: float) -> np.ndarray:
        return size * np.convolve(
            random.standard_normal(len(hours) + 11), np.ones(12) / 12**0.5, "valid"
        )

    outdoor_c = -1 + 4 * np.sin(hours / 27) - 3 * np.cos(day - 0.9) + drift(0.6)
    price = 75 + 25 * np.sin(day - 1.9) - 28 * np.cos(2 * day - 0.9) + drift(9)
    habits = 1 + 0.08 * np.sin(day - 1.0) - 0.1 * np.cos(2 * day - 0.5)
    demand_mw = (0.9 + 0.17 * (16 - outdoor_c)) * habits * (1 + drift(0.02))
    table = {
        "time": pd.date_range("2025-01-13", periods=len(hours), freq="h").strftime(
            "%Y-%m-%dT%H:%MZ"
        ),
        "outdoor_c": outdoor_c.round(1),
        "outdoor_forecast_c": (outdoor_c + drift(0.7)).round(1),
        "price_eur_mwh": price.round(1),
    }
    return pd.DataFrame(table), demand_mw


def main() -> None:
    random = np.random.default_rng(7)
    series, demand_mw = weather(random)
    series.to_csv(FOLDER / "series.csv", index=False)
    town = yaml.safe_load((FOLDER / "scenario.yaml").read_text(encoding="utf-8"))
    del town["meters"], town["steps"]
    for entry in town["series"].values():
        entry["file"] = str(FOLDER / entry["file"])
    town["series"]["heat"] = demand_mw.tolist()
    for consumer in town["consumers"].values():
        consumer |= {"series": "heat", "share": consumer.pop("q_mw") / 4}
    # The operator sends hotter water ahead of each morning, which shows the pipes' delay.
    run = twin.run(twin.load(town | {"calibrations": {"truth": TRUTH}}), MorningBoost)

    def read(kind: str, variable: str, name: str, step: str, noise: float) -> pd.Series:
        values = run.series(kind, variable)[name].resample(step).mean()
        return values + noise * random.standard_normal(len(values))

    plant = pd.DataFrame(
        {
            "T out [°C]": read("source", "t_supply_c", "plant", "15min", 0.1),
            "T back [°C]": read("source", "t_return_c", "plant", "15min", 0.1),
            "Flow [m³/h]": read("source", "m_kg_s", "plant", "15min", 0.1) * 3600 / 975,
        }
    ).round(1)
    plant.iloc[130, 0] = 0.0
    plant.iloc[301, 1] = 88.8
    _write(plant.drop(plant.index[200:206]), "plant.csv")

    ends = pd.DataFrame(
        {
            name: read("heat_node", "t_supply_c", name, "30min", 0.15)
            for name in ("school", "farm", "quay")
        }
    ).round(1)
    ends.iloc[100:120, 0] = ends.iloc[100, 0]
    ends = ends.astype(object)
    ends.iloc[40:52, 2] = "Bad"
    _write(ends, "substations.csv")

    heat_mw = read("consumer", "q_mw", "school", "1h", 0.0)
    _write((5120 + heat_mw.cumsum() - heat_mw).round(3).to_frame("Energy [MWh]"), "school.csv")


class MorningBoost(twin.Controller):
    def plan(self, measurements: twin.Measurements, forecast: twin.Forecast) -> twin.Plan:
        outdoor_c = measurements.latest("series", "value")["outdoor"]
        t_supply_c = np.interp(outdoor_c, [-15, 10], [100, 78]) + 8 * (
            3 <= measurements.time.hour < 7
        )
        return twin.Plan(time=[measurements.time], t_supply_c={"plant": t_supply_c})


def _write(table: pd.DataFrame, name: str) -> None:
    table.to_csv(FOLDER / name, index_label="time", date_format="%Y-%m-%dT%H:%MZ")


if __name__ == "__main__":
    main()
