"""The correction of forecasts by what was last measured."""

import numpy as np
import pandas as pd

import twin
from controllers.estimation.correction import ForecastCorrection
from controllers.interface import Forecast, Measurements
from scenarios.forecasts import Forecaster


def test_correction_halves_the_error_of_the_coming_hour():
    scenario = twin.load("small", {"hours": 240})
    forecaster = Forecaster(scenario)
    truth = Forecaster(twin.load(scenario, {"forecast.model": "perfect"}))
    correction, errors = ForecastCorrection(scenario.system()), []
    for time_s in range(3600, 3600 * 240, 3600):
        forecast, solution = Forecast(*forecaster.issue(time_s)), truth.issue(time_s)[0].iloc[0]
        last_hour = truth.issue(time_s - 3600)[0].iloc[:4]
        measured = Measurements(pd.Timestamp(time_s, unit="s"), {("series", "value"): last_hour})
        corrected = correction.corrected(measured, forecast)
        errors.append([forecast.values.iloc[0] - solution, corrected.iloc[0] - solution])
    raw, mended = np.sqrt(np.mean(np.square(errors), axis=0))
    # An error of autocorrelation 0.9 leaves √(1 − 0.9²) = 0.44 of itself unforeseen.
    assert (mended < 0.6 * raw).all()
