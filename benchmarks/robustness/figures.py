"""Every figure of docs/robustness.md, as Markdown: python -m benchmarks.robustness.figures

The runs are kept in --out, so the command goes on where it stopped. Empty that folder after
changing the twin's code.
"""

import argparse
import sys
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

import twin

MEANS = {
    "cost_adjusted_mean": "Adjusted cost",
    "cost_adjusted_p95": "95th percentile",
    "regret_mean": "Regret",
    "renewable_curtailed_mwh_mean": "Curtailed, MWh",
    "unserved_electricity_mwh_mean": "Unserved, MWh",
    "reserve_shortfall_mwh_mean": "Reserve short, MWh",
    "discomfort_kh_mean": "Discomfort, K·h",
    "temperature_excursion_kh_mean": "Excursions, K·h",
    "fallbacks": "Fallbacks",
    "failed": "Failed",
}


def controllers(out: Path, seeds: int, hours: int) -> None:
    names = ["steady", "gbd", "robust"]
    study = twin.study(
        "small", names, error_scales=[0, 1, 2], seeds=seeds, hours=hours, out=out / f"{hours}h"
    )
    _print_summary(f"Controllers, {seeds} seeds of {hours} h", study.summary, [])
    _print_cost_differences(study.differences, [])


def replanning(out: Path, seeds: int, hours: int) -> None:
    key = "steps.controller_s"
    # It shares the folder, and so the hourly runs, of the study above.
    study = twin.study(
        "small", "gbd", sweep={key: [3600, 86400]}, seeds=seeds, hours=hours, out=out / f"{hours}h"
    )
    _print_summary(f"Each hour against once a day, {seeds} seeds", study.summary, [key])
    _print_cost_differences(study.differences, [key])


def model_error(out: Path, seeds: int, hours: int) -> None:
    key = "model_error.wall_conductance"
    seeds, hours = min(seeds, 3), 3 * hours
    study = twin.study(
        "small",
        "gbd",
        sweep={key: [0.8, 1.2]},
        seeds=seeds,
        hours=hours,
        overrides={"sensor_noise.room_k": 0.2, "sensor_noise.water_k": 0.2},
        out=out / f"noise-{hours}h",
    )
    title = f"Wrong walls and 0.2 K of noise, {seeds} seeds of {hours} h"
    _print_summary(title, study.summary, [key])
    print(f"Greatest discomfort of any run: {study.runs['discomfort_kh'].max():.3f} K·h\n")


def _print_summary(title: str, summary: pd.DataFrame, swept: Sequence[str]) -> None:
    print(f"### {title}\n")
    _print_table(summary[["controller", "error_scale", *swept, *MEANS]].rename(columns=MEANS))


def _print_cost_differences(differences: pd.DataFrame, swept: Sequence[str]) -> None:
    cost = differences[differences["kpi"] == "cost_adjusted"]
    labels = {"against": "Less", "mean": "Adjusted cost", "low": "95 % from", "high": "to"}
    _print_table(cost[["controller", "error_scale", *swept, *labels]].rename(columns=labels))


def _print_table(table: pd.DataFrame) -> None:
    def cell(value: object) -> str:
        if not isinstance(value, float):
            return str(value)
        return f"{value:z,.0f}" if abs(value) >= 100 else f"{round(value, 3):z.3g}"

    table = table.rename(columns={"controller": "Controller", "error_scale": "Scale"})
    rows = [table.columns, ["---"] * table.shape[1], *table.itertuples(index=False)]
    print(*(f"| {' | '.join(map(cell, row))} |" for row in rows), "", sep="\n", flush=True)


def main(arguments: Sequence[str] = ()) -> None:
    parts = {part.__name__: part for part in (controllers, replanning, model_error)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--seeds", type=int, default=20)
    parser.add_argument("--hours", type=int, default=24)
    parser.add_argument("--only", choices=parts)
    parser.add_argument("--out", type=Path, default=Path("studies", "robustness"))
    options = parser.parse_args(arguments)
    for name in [options.only] if options.only else parts:
        parts[name](options.out, options.seeds, options.hours)


if __name__ == "__main__":
    main(sys.argv[1:])
