"""The controllers against each other in closed loop.

python -m benchmarks.performance.closed_loop [CASE...]
"""

import sys
from collections.abc import Callable, Iterator, Sequence
from pathlib import Path

import twin
from benchmarks.references.public_cases import city
from benchmarks.references.public_data import public_data
from benchmarks.tables import print_table

KPIS = {
    "cost_overall": ("Overall cost", ",.0f"),
    "cost_adjusted": ("Adjusted cost", ",.0f"),
    "cost_generation": ("Fuel", ",.0f"),
    "cost_curtailment": ("Curtailment penalty", ",.0f"),
    "cost_stored_heat": ("Stored heat", ",.0f"),
    "renewable_curtailed_mwh": ("Curtailed, MWh", ".0f"),
    "discomfort_kh": ("Discomfort, K·h", ".3f"),
    "temperature_excursion_kh": ("Excursions, K·h", ".3f"),
    "unserved_electricity_mwh": ("Shed, MWh", ".2f"),
    "unserved_heat_mwh": ("Unmet heat, MWh", ".2f"),
    "line_overload_mwh": ("Overload, MWh", ".2f"),
    "fallbacks": ("Fallbacks", "d"),
    "heat_balance_residual_mwh": ("Heat residual, MWh", ".0e"),
}


def estonian_week(data: Path) -> twin.Scenario:
    """`small` on the real forecasts and weather of a week down to −27 °C."""

    def series(column: str, **keys: object) -> dict[str, object]:
        file = data / "series" / "estonia_2024_01.csv"
        return {"file": str(file), "column": column, "timezone": "UTC", **keys}

    return twin.load(
        {
            "extends": "small",
            "start": "2024-01-02T00:00Z",
            "hours": 168,
            "series": {
                "wind": series("wind_actual_mw", forecast_column="wind_forecast_mw", scale=0.39),
                "load": series("load_actual_mw", forecast_column="load_forecast_mw", scale=0.18),
                "outdoor": series("t_tartu_c"),
            },
        }
    )


PERFECT = {"forecast.model": "perfect"}
CASES: dict[str, tuple[Callable[[], twin.Scenario], tuple[str, ...]]] = {
    "small": (lambda: twin.load("small", PERFECT | {"hours": 72}), ("fixed-flow", "steady")),
    "large": (lambda: twin.load("large", PERFECT), ()),
    "estonia": (lambda: estonian_week(public_data()), ()),
    "utility": (lambda: twin.load("utility"), ()),
    "city": (lambda: twin.load(city(public_data())), ()),
}


def comparison(names: Sequence[str]) -> Iterator[list[str]]:
    for name in names:
        load, more = CASES[name]
        for controller in ("gbd", *more, "heat-led"):
            kpis = twin.run(load(), controller).kpis
            yield [name, controller, *(format(kpis[key], form) for key, (_, form) in KPIS.items())]


def main(names: Sequence[str] = tuple(CASES)) -> None:
    header = ["Case", "Controller", *(label for label, _ in KPIS.values())]
    print_table("Closed loop", header, comparison(names))


if __name__ == "__main__":
    main(sys.argv[1:] or tuple(CASES))
