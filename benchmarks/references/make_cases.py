"""Write the series and tables of the bundled cases: python -m benchmarks.references.make_cases"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy.signal import lfilter

from benchmarks.references.street_plan import Entries, street_plan
from scenarios.arrays import Array
from scenarios.readers.networks.grids import read_grid
from scenarios.readers.options import GridFile

CASES = Path(__file__).parents[2] / "scenarios" / "cases"
TIME = pd.date_range("2025-01-06", periods=35 * 24, freq="h", name="time")
HOUR = TIME.hour.to_numpy()


def weather_noise(rng: np.random.Generator, memory_hours: float, hours: int = len(TIME)) -> Array:
    """Smooth noise of unit deviation that forgets over about `memory_hours`."""
    noise = rng.standard_normal(hours + 500)
    for lag_h in (memory_hours, 3.0):
        noise = lfilter([1.0], [1.0, -np.exp(-1 / lag_h)], noise)
    noise = noise[500:]
    return (noise - noise.mean()) / noise.std()


def daily_wave(peak_hour: float) -> Array:
    return np.cos(2 * np.pi * (HOUR - peak_hour) / 24)


def winter(seed: int) -> pd.DataFrame:
    """Outdoor temperature, and wind and load as parts of their rating and peak."""
    rng = np.random.default_rng(seed)
    outdoor_c = -9 + 3.5 * daily_wave(14) + 4 * weather_noise(rng, 60)
    wind = 1 / (1 + np.exp(0.45 - 1.15 * daily_wave(1) - 0.7 * weather_noise(rng, 20)))
    day_shape = np.interp(
        HOUR,
        [0, 3, 5, 8, 11, 14, 18, 21, 24],
        [0.70, 0.65, 0.68, 0.89, 0.95, 0.91, 0.98, 0.86, 0.70],
    )
    weekend = np.where(TIME.dayofweek >= 5, 0.96, 1.0)
    load = day_shape * weekend * (1 - 0.003 * (outdoor_c + 9) + 0.008 * weather_noise(rng, 6))
    return pd.DataFrame({"wind": wind, "load": load, "outdoor_c": outdoor_c}, index=TIME)


def write_series(case: str, columns: dict[str, pd.Series], decimals: int = 1) -> None:
    table = pd.DataFrame(columns).round(decimals)
    table.to_csv(CASES / case / "series.csv", date_format="%Y-%m-%dT%H:%M")


def write_small() -> None:
    weather = winter(seed=1)
    columns = {"wind_mw": 150 * weather["wind"], "load_mw": 300 * weather["load"]}
    write_series("small", {**columns, "outdoor_c": weather["outdoor_c"]})


def write_table(case: str, name: str, entries: Entries) -> None:
    pd.DataFrame(entries).T.to_csv(CASES / case / f"{name}.csv", index_label="name")


def write_large() -> None:
    weather = winter(seed=1)
    columns = {"wind_mw": 1400 * weather["wind"], "load_mw": 4200 * weather["load"]}
    write_series("large", {**columns, "outdoor_c": weather["outdoor_c"] - 3})
    pipes, buildings = street_plan(nodes=39, rooms=300_000, route_m=9000, seed=4)
    for index, building in enumerate(buildings.values()):
        building["room"] = "brick" if index % 3 else "panel"
    write_table("large", "pipes", pipes)
    write_table("large", "buildings", buildings)
    write_table("large", "generators", scaled_generators(0.15))


def scaled_generators(factor: float) -> Entries:
    """The units that produce in the 300-bus case, smaller but with the same marginal costs."""
    return {
        f"G{unit['bus']}": {
            "bus": unit["bus"],
            "p_min_mw": round(0.25 * factor * unit["p_max_mw"], 1),
            "p_max_mw": round(factor * unit["p_max_mw"], 1),
            "p_ramp_mw_per_h": round(1.2 * factor * unit["p_max_mw"], 1),
            "cost_per_mwh": unit["cost_per_mwh"],
            "cost_per_mw2h": round(unit["cost_per_mw2h"] / factor, 4),
        }
        for unit in read_grid(GridFile(case="case300")).generators.values()
        if unit["p_max_mw"] > 100
    }


def write_utility() -> None:
    weather = winter(seed=3)
    outdoor_c = weather["outdoor_c"] + 8
    felt_c = outdoor_c.ewm(halflife=8).mean()  # buildings answer the weather slowly
    tap_water = 1 + 0.08 * daily_wave(8) + 0.05 * np.cos(4 * np.pi * (HOUR - 7) / 24)
    price = 75 + 330 * (weather["load"] - 0.85) - 130 * (weather["wind"] - 0.42)
    columns = {"heat_mw": (7 + 1.9 * (17 - felt_c)) * tap_water, "price": price}
    write_series("utility", {**columns, "outdoor_c": outdoor_c}, decimals=2)


def write_town() -> None:
    rng, time = np.random.default_rng(5), pd.date_range("2025", periods=8760, freq="h", name="time")

    def wave(peak_hour: float, period_hours: float) -> Array:
        return np.cos(2 * np.pi * (np.arange(len(time)) - peak_hour) / period_hours)

    cold = wave(20 * 24, 8760)
    outdoor_c = 8 - 10 * cold + (3.5 - cold) * wave(14, 24) + 3.5 * weather_noise(rng, 70, 8760)
    felt_c = pd.Series(outdoor_c, time).ewm(halflife=8).mean()
    heat_mw = (2.2 + 0.75 * (16 - felt_c).clip(lower=0)) * (
        1 + 0.1 * wave(7, 12) + 0.08 * wave(11, 24)
    )
    calm = weather_noise(rng, 30, 8760)
    swing = (24 + 7 * calm).clip(min=5) * (wave(7, 12) + 0.6 * wave(17, 24))
    price = 72 + 12 * cold + 26 * calm + swing - 10 * (time.dayofweek >= 5)
    write_series("town", {"heat_mw": heat_mw, "price": price, "outdoor_c": outdoor_c})


if __name__ == "__main__":
    write_small()
    write_large()
    write_utility()
    write_town()
