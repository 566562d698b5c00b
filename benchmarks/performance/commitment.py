"""What it costs to decide when `utility`'s CHP unit runs, in winter and in summer.

python -m benchmarks.performance.commitment
"""

from collections.abc import Iterator
from time import process_time

import twin
from benchmarks.tables import print_table

COMMITTED = {"chps.chp.commitment": {"start_cost": 2000, "min_up_hours": 6, "min_down_hours": 4}}
SUMMER = {"series.heat.scale": 0.2, "series.outdoor.offset": 20}
WEEKS = {"Winter": {}, "Winter, committed": COMMITTED, "Summer, committed": COMMITTED | SUMMER}
KPIS = ("starts", "fallbacks", "iteration_limits")


def weeks() -> Iterator[list[object]]:
    twin.run("utility", hours=1)  # so that no week pays for the imports
    for label, changes in WEEKS.items():
        began = process_time()
        kpis = twin.run("utility", overrides=changes).kpis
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
