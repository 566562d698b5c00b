"""The loss of each heat unit throughout the coldest week."""

import pandas as pd

from scenarios.loading import load
from scenarios.schema import Scenario
from twin.appraisal.running import Case, Runner

COLUMNS = ("unit", "unmet_mwh", "unmet_share", "discomfort_kh")


def outage_table(scenario: Scenario, runner: Runner) -> pd.DataFrame:
    """Under `heat-led`, with no warning. Heat that buildings go without counts too."""
    weeks, intact = runner.weeks, "every unit"
    week = weeks.coldest
    period = {
        "start": weeks.begin(week),
        "hours": int(weeks.edges_h[week + 1] - weeks.edges_h[week]),
    }
    cases = {
        f"the loss of {name}": Case(
            load(scenario, {"outages": {f"loss of {name}": {"element": name, **period}}}),
            "heat-led",
        )
        for name in scenario.heat_units
    }
    found = runner.run(cases | {intact: Case(scenario, "heat-led")}, [week])
    usual = found.pop(intact).iloc[0]
    asked_mwh, rows = usual["heat_delivered_mwh"] + usual["unserved_heat_mwh"], []
    for name, table in zip(scenario.heat_units, found.values(), strict=True):
        own = table.iloc[0]
        unmet_mwh = round(max(asked_mwh - own["heat_delivered_mwh"], 0.0), 3)
        rows.append([name, unmet_mwh, unmet_mwh / max(asked_mwh, 1e-9), own["discomfort_kh"]])
    return pd.DataFrame(rows, columns=COLUMNS)
