"""Fit the default forecast errors to public series: python -m benchmarks.forecasts.errors"""

from pathlib import Path

import numpy as np
import pandas as pd
from scipy import stats

from benchmarks.references.public_data import public_data
from scenarios.forecasts.ar1 import Ar1
from scenarios.forecasts.quantities import TEMPERATURE

HEATING_LIMIT_C = 17.0  # heat demand is about proportional to the cold below this


def fitted_errors(data: Path) -> dict[str, Ar1]:
    """Errors as parts of the rated power (wind) or of the last day's mean (the others)."""
    estonia = pd.read_csv(data / "series" / "estonia_2024_01.csv")
    rts = pd.read_csv(data / "series" / "rts_gmlc_2020_01.csv")
    winds = {"wind, Estonia": _wind(estonia), "wind, RTS-GMLC": _wind(rts)}
    load_error_mw = estonia["load_forecast_mw"] - estonia["load_actual_mw"]
    cold_k = (HEATING_LIMIT_C - estonia["t_tartu_c"]).mean()
    return {
        **winds,
        "wind": Ar1.of_day_ahead(
            np.mean([fit.deviation for fit in winds.values()]),
            np.mean([fit.autocorrelation for fit in winds.values()]),
        ),
        "load": Ar1.fitted(_of_last_day(load_error_mw, estonia["load_actual_mw"])),
        "heat": Ar1.of_day_ahead(TEMPERATURE.deviation / cold_k, TEMPERATURE.autocorrelation),
        "price": _price(estonia["price_eur_mwh"]),
    }


def _wind(table: pd.DataFrame) -> Ar1:
    """The month's greatest output stands in for the rated power."""
    actual_mw = table["wind_actual_mw"]
    return Ar1.fitted(((table["wind_forecast_mw"] - actual_mw) / actual_mw.max()).to_numpy())


def _price(price: pd.Series) -> Ar1:
    """Yesterday's price stands in for a forecast. Ranks keep one spike from ruling the fit."""
    error = _of_last_day(price.shift(24) - price, price)
    return Ar1.of_day_ahead(
        stats.iqr(error, scale="normal"), stats.spearmanr(error[1:], error[:-1]).statistic
    )


def _of_last_day(error: pd.Series, actual: pd.Series) -> np.ndarray:
    return (error / actual.abs().rolling(24).mean().shift()).dropna().to_numpy()


def main() -> None:
    fits = fitted_errors(public_data())
    print(pd.DataFrame(fits.values(), index=list(fits)).round(3).to_string())


if __name__ == "__main__":
    main()
