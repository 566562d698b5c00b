"""A year of `utility` under `gbd`, on a campus's demand and weather and Finland's prices of 2024.

python -m benchmarks.performance.year [--hours N] [--start-day DAY]
"""

import argparse
import tempfile
from datetime import UTC, datetime, timedelta
from pathlib import Path

import numpy as np
import pandas as pd

import twin
from benchmarks.performance.real_networks import whole_day
from benchmarks.references.public_data import public_data
from benchmarks.tables import print_table

NEW_YEAR = datetime(2024, 1, 1, tzinfo=UTC)
HOURS = 8736  # the campus's 365 days, less the last plan's horizon
DAYS_TO_NEW_YEAR = 182  # the campus's record begins in July
BASE_MW, CAMPUSES = 4.0, 4.5


def utility_year(data: Path, hours: int | None = None, start_day: int = 0) -> twin.Scenario:
    """From `start_day` days after New Year, by default to the end of the year."""
    campus = pd.read_csv(data / "campus" / "year.csv")
    load_w, outdoor_c = (np.roll(campus[key], -24 * DAYS_TO_NEW_YEAR) for key in ("qload", "Toa"))
    prices = data / "exports" / "entsoe_prices_FI_2024.csv"
    changes = {
        "start": NEW_YEAR + timedelta(days=start_day),
        "hours": HOURS - 24 * start_day if hours is None else hours,
        "series": {
            "heat": {"start": NEW_YEAR, "values": (BASE_MW + CAMPUSES * load_w / 1e6).tolist()},
            "outdoor": {"start": NEW_YEAR, "values": outdoor_c.tolist()},
            "price": {"file": str(prices), "column": "Day-ahead Price (EUR/MWh)"},
        },
    }
    return twin.load(twin.load("utility").model_dump() | changes)


def main(hours: int | None = None, start_day: int = 0) -> None:
    scenario = utility_year(public_data(), hours, start_day)
    with tempfile.TemporaryDirectory() as folder:
        result, used = whole_day(scenario, "gbd", Path(folder))
        kpis, converged = result.kpis, result.solves["status"] == "converged"
    figures = {
        "Fallbacks": kpis["fallbacks"],
        "Converged, %": f"{100 * converged.mean():.2f}",
        "Excursions, K·h": f"{kpis['temperature_excursion_kh']:.2f}",
        "Unmet heat, MWh": f"{kpis['unserved_heat_mwh']:.2f}",
        "Adjusted cost": f"{kpis['cost_adjusted']:,.0f}",
        "Clock, s": f"{used.clock_seconds:.0f}",
        "CPU, s": f"{used.cpu_seconds:.0f}",
        "Peak, MB": f"{used.peak_mb:.0f}",
    }
    title = f"{scenario.hours:,} hours from {scenario.start:%Y-%m-%d}"
    print_table(title, list(figures), [list(figures.values())])


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--hours", type=int, help="by default the rest of the year")
    parser.add_argument("--start-day", type=int, default=0, help="days after 1 January")
    main(**vars(parser.parse_args()))
