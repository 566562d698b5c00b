"""What it costs to decide when `utility`'s CHP unit runs, in winter and in summer.

python -m benchmarks.performance.commitment
"""

from collections.abc import Iterator
from time import process_time

import twin
from benchmarks.performance.year import utility_year
from benchmarks.references.public_data import public_data
from benchmarks.tables import print_table

COMMITTED = {"chps.chp.commitment": {"start_cost": 2000, "min_up_hours": 6, "min_down_hours": 4}}
SUMMER_DAY = 190  # of 2024, when the demand is under the unit's heat at its least power
KPIS = ("starts", "fallbacks", "iteration_limits")


def weeks() -> Iterator[list[object]]:
    twin.run("utility", hours=1)  # so that no week pays for the imports
    summer = utility_year(public_data(), 168, SUMMER_DAY)
    for label, scenario in (
        ("Winter", twin.load("utility")),
        ("Winter, committed", twin.load("utility", COMMITTED)),
        ("Summer, committed", twin.load(summer, COMMITTED)),
    ):
        began = process_time()
        kpis = twin.run(scenario).kpis
        yield [
            label,
            f"{kpis['cost_adjusted']:,.0f}",
            *(kpis[key] for key in KPIS),
            *(f"{kpis[key]:.2f}" for key in ("temperature_excursion_kh", "unserved_heat_mwh")),
            f"{process_time() - began:.0f}",
        ]


if __name__ == "__main__":
    header = ["Week", "Adjusted cost", "Starts", "Fallbacks", "Not converged", "Excursions, K·h"]
    print_table("A week of `utility`", [*header, "Unmet heat, MWh", "CPU, s"], weeks())
