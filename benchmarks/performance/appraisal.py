"""How well weeks stand for a year: python -m benchmarks.performance.appraisal [CASE]

The cases are `town`, and `utility` on the demand and prices of `benchmarks.performance.year`.
"""

import sys
import tempfile
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import pandas as pd

import twin
from benchmarks.performance.against_the_rule import driven
from benchmarks.performance.year import utility_year
from benchmarks.references.public_data import public_data
from benchmarks.tables import print_table
from twin.appraisal.ladder import best_curve, ladder_table, rung_cases
from twin.appraisal.running import money, runner
from twin.appraisal.weeks import weeks_of
from twin.studies.folder import OutcomeFolder

TYPICAL = 8


def unbroken_saving(scenario: twin.Scenario) -> float:
    with ProcessPoolExecutor(2, get_context("spawn")) as pool:
        runs = pool.map(driven, [scenario] * 2, ["heat-led", "gbd"])
        rule, ours = money(pd.DataFrame([kpis for kpis, _ in runs]))
    return rule - ours


def main(*cases: str) -> None:
    for case in cases or ("town", "utility"):
        scenario = utility_year(public_data()) if case == "utility" else twin.load(case)
        every, typical = weeks_of(scenario, None), weeks_of(scenario, TYPICAL)
        with (
            tempfile.TemporaryDirectory() as folder,
            OutcomeFolder(Path(folder)) as store,
            runner(every, store, None, None, progress=False) as running,
        ):
            on_best_curve = best_curve(scenario, running)
            found = running.run(rung_cases(scenario, on_best_curve))
        for weeks in (every, typical):
            ladder = ladder_table(weeks, {k: own.loc[weeks.run] for k, own in found.items()})
            rows = ([rung, *(f"{x:,.0f}" for x in own)] for rung, *own in ladder.to_numpy())
            print_table(f"`{case}`, {len(weeks.run)} weeks", list(ladder), rows)
        print(f"Best curve: {on_best_curve.heat.curve}. Fallbacks: {running.fallbacks()}.")
        whole = twin.load(scenario, {"start": every.start, "hours": every.hours})
        print(f"In one unbroken run, gbd saves {unbroken_saving(whole):,.0f}.", flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
