"""Controllers under forecast errors: python -m benchmarks.robustness.figures

The runs are kept in --out, so the command goes on where it stopped.
"""

import argparse
import sys
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from scipy.stats import bootstrap

import twin

Study = Callable[..., Any]
MEANS = {
    "cost_overall_mean": "Overall cost",
    "cost_overall_p95": "95th percentile",
    "regret_mean": "Regret",
    "cost_breaches_mean": "Breaches",
    "renewable_curtailed_mwh_mean": "Curtailed, MWh",
    "market_imbalance_mwh_mean": "Off the bid, MWh",
    "unserved_electricity_mwh_mean": "Unserved, MWh",
    "unserved_heat_mwh_mean": "Unmet heat, MWh",
    "discomfort_kh_mean": "Discomfort, K·h",
    "temperature_excursion_kh_mean": "Excursions, K·h",
    "fallbacks": "Fallbacks",
    "failed": "Failed",
}
SCALES = [0, 1, 2]
# From a gate to the end of the day that it bids for, with a week of prices behind it.
AUCTION = {"markets.spot.day_ahead": {}, "start": "2025-01-13T12:00Z", "control.horizon_hours": 38}


def controllers(study: Study, out: Path, seeds: int, hours: int) -> None:
    names = ["steady", "gbd", "robust"]
    done = study(
        "small", names, error_scales=SCALES, seeds=seeds, hours=hours, out=out / f"{hours}h"
    )
    _print_summary(f"Controllers, {seeds} seeds of {hours} h", done.summary, [])
    _print_cost_differences(done.differences, [])
    _print_tail_differences(done.runs)


def market(study: Study, out: Path, seeds: int, hours: int) -> None:
    names, seeds, hours = ["heat-led", "gbd", "robust"], max(seeds // 2, 1), 3 * hours // 2
    folder = out / f"market-{hours}h"
    done = study(
        "utility",
        names,
        error_scales=SCALES,
        seeds=seeds,
        hours=hours,
        overrides=AUCTION,
        out=folder,
    )
    _print_summary(f"A day-ahead market, {seeds} seeds of {hours} h", done.summary, [])
    _print_cost_differences(done.differences, [])
    _print_tail_differences(done.runs)


def replanning(study: Study, out: Path, seeds: int, hours: int) -> None:
    key = "steps.controller_s"
    # It shares the folder, and so the hourly runs, of the study above.
    done = study(
        "small", "gbd", sweep={key: [3600, 86400]}, seeds=seeds, hours=hours, out=out / f"{hours}h"
    )
    _print_summary(f"Each hour against once a day, {seeds} seeds", done.summary, [key])
    _print_cost_differences(done.differences, [key])


def model_error(study: Study, out: Path, seeds: int, hours: int) -> None:
    key = "model_error.wall_conductance"
    seeds, hours = min(seeds, 3), 3 * hours
    done = study(
        "small",
        "gbd",
        sweep={key: [0.8, 1.2]},
        seeds=seeds,
        hours=hours,
        overrides={"sensor_noise.room_k": 0.2, "sensor_noise.water_k": 0.2},
        out=out / f"noise-{hours}h",
    )
    title = f"Wrong walls and 0.2 K of noise, {seeds} seeds of {hours} h"
    _print_summary(title, done.summary, [key])
    print(f"Greatest discomfort of any run: {done.runs['discomfort_kh'].max():.3f} K·h\n")


def _print_summary(title: str, summary: pd.DataFrame, swept: Sequence[str]) -> None:
    print(f"### {title}\n")
    _print_table(summary[["controller", "error_scale", *swept, *MEANS]].rename(columns=MEANS))


def _print_cost_differences(differences: pd.DataFrame, swept: Sequence[str]) -> None:
    cost = differences[differences["kpi"] == "cost_overall"]
    labels = {"against": "Less", "mean": "Overall cost", "low": "95 % from", "high": "to"}
    _print_table(cost[["controller", "error_scale", *swept, *labels]].rename(columns=labels))


def _print_tail_differences(runs: pd.DataFrame) -> None:
    """The interval is a bootstrap over the seeds, which keeps each seed's pair together."""

    def difference(ours: np.ndarray, theirs: np.ndarray, axis: int = -1) -> np.ndarray:
        return np.percentile(ours, 95, axis) - np.percentile(theirs, 95, axis)

    for scale in SCALES[1:]:
        cost = runs[runs["error_scale"] == scale].pivot(
            index="seed", columns="controller", values="cost_overall"
        )
        if len(cost) > 1:
            pair = cost["robust"].to_numpy(), cost["gbd"].to_numpy()
            drawn = bootstrap(pair, difference, paired=True, method="percentile", rng=0)
            low, high = drawn.confidence_interval
            print(
                f"Scale {scale}, 95th percentile of robust less gbd's: "
                f"{difference(*pair):,.0f} ({low:,.0f} to {high:,.0f})\n"
            )


def _print_table(table: pd.DataFrame) -> None:
    def cell(value: object) -> str:
        if not isinstance(value, float):
            return str(value)
        return f"{value:z,.0f}" if abs(value) >= 100 else f"{round(value, 3):z.3g}"

    table = table.rename(columns={"controller": "Controller", "error_scale": "Scale"})
    rows = [table.columns, ["---"] * table.shape[1], *table.itertuples(index=False)]
    print(*(f"| {' | '.join(map(cell, row))} |" for row in rows), "", sep="\n", flush=True)


def main(arguments: Sequence[str] = ()) -> None:
    parts = {part.__name__: part for part in (controllers, market, replanning, model_error)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=16)
    parser.add_argument("--hours", type=int, default=24)
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--out", type=Path, default=Path("studies", "robustness"))
    parser.add_argument("--workers", type=int)
    options = parser.parse_args(arguments)
    study = partial(twin.study, workers=options.workers)
    for name in [options.only] if options.only else parts:
        parts[name](study, options.out, options.seeds, options.hours)


if __name__ == "__main__":
    main(sys.argv[1:])
