"""Do fitted errors cost what recorded ones do? python -m benchmarks.forecasts.regret

`small` gets the wind of RTS-GMLC, scaled to its farm, on 30 days of January 2020. All its
other series are known. Regret is `gbd`'s overall cost above that with the wind known too.
"""

import numpy as np
import pandas as pd

import twin
from benchmarks.performance.against_the_rule import driven
from benchmarks.references.public_data import public_data
from benchmarks.tables import print_table

DAYS = range(30)
MODELS = ("perfect", "recorded", "ar1")


def main() -> None:
    small, table = (
        twin.load("small"),
        pd.read_csv(public_data() / "series" / "rts_gmlc_2020_01.csv"),
    )
    rated_mw = sum(farm.p_max_mw for farm in small.renewables.values())
    series = {n: s.model_dump() | {"errors": {"deviation": 0}} for n, s in small.series.items()}
    series["wind"] = {
        "start": small.start,
        "values": table["wind_actual_mw"].tolist(),
        "forecast_values": table["wind_forecast_mw"].tolist(),
        "scale": rated_mw / table["wind_actual_mw"].max(),
        "errors": {"fit": True},
    }
    month, costs = twin.load(small, {"series": series}), []
    for day in DAYS:
        keys = {"start": small.start + pd.Timedelta(days=day), "seed": day}
        runs = (driven(twin.load(month, keys | {"forecast.model": m}), "gbd")[0] for m in MODELS)
        costs.append([kpis["cost_overall"] for kpis in runs])
    regret = np.array(costs)[:, 1:] - np.array(costs)[:, :1]
    errors = regret.std(axis=0, ddof=1) / np.sqrt(len(regret))
    rows = zip(("Recorded", "Fitted"), regret.mean(axis=0), errors, strict=True)
    header = ["Errors", "Mean regret", "Standard error"]
    print_table(f"{len(DAYS)} days", header, ([n, f"{m:,.0f}", f"{e:,.0f}"] for n, m, e in rows))


if __name__ == "__main__":
    main()
