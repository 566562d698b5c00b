"""The totals that a run from an earlier release lacks when it is resumed."""

import pandas as pd

from scenarios.schema import HEAT_UNIT_KINDS
from simulators.engine.plant import OWN_DISCOMFORT
from twin.results import Result


def missing_totals(stored: Result, totals: dict[str, float]) -> dict[str, float]:
    """The peaks and each building's discomfort, from the rows of the hours that were tallied."""
    if "heat_peak_mw" in totals:
        return {}
    scenario = stored.scenario

    def hourly(variable: str, *kinds: str) -> pd.DataFrame:
        tables = [stored.series(kind, variable) for kind in kinds if scenario.names(kind)]
        if not tables:
            return pd.DataFrame(index=[0])
        table = pd.concat(tables, axis=1).clip(lower=0)
        means = table.groupby((table.index - table.index[0]) // pd.Timedelta(hours=1)).mean()
        return means[means.index < totals["hours"]]

    discomfort_kh = hourly("discomfort_k", "building").sum()
    return {
        "heat_peak_mw": float(hourly("q_mw", *HEAT_UNIT_KINDS).sum(axis=1).max()),
        "import_peak_mw": float(hourly("p_mw", "market").sum(axis=1).max()),
        **{f"{OWN_DISCOMFORT}{name}": float(kh) for name, kh in discomfort_kh.items()},
    }
