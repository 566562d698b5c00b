"""What the last measurements say of a forecast's error."""

from typing import Any

import numpy as np
import pandas as pd

from controllers.interface import Forecast, Measurements
from controllers.outlook import HOUR_S
from scenarios.schema import System

# The part of a forecast's error that lasts an hour; wind, load and weather all lie near this.
ERROR_PERSISTENCE = 0.9


class ForecastCorrection:
    """Adds the error that was last measured to a forecast, and lets it fade.

    A plan between two regular ones has no forecast of its own to judge, and keeps their error.
    """

    def __init__(self, system: System) -> None:
        self._system = system
        # Of the last regular forecast, for the interval that ends when the next plan is due.
        self._foretold: list[list[float]] | None = None
        self._error: list[float] = []
        self.due: pd.Timestamp | None = None

    def corrected(self, measurements: Measurements, forecast: Forecast) -> pd.DataFrame:
        if self.due is None or measurements.time >= self.due:
            self._judge(measurements, forecast)
        step_s = self._system.control.fine_step_s
        hours = (np.arange(len(forecast.values))[:, None] + 0.5) * step_s / HOUR_S + 0.5
        return forecast.values + np.array(self._error) * ERROR_PERSISTENCE**hours

    def save_state(self) -> dict[str, Any]:
        due = self.due and self.due.isoformat()
        return {"foretold": self._foretold, "error": self._error, "due": due}

    def restore_state(self, state: Any) -> None:
        state = state if isinstance(state, dict) else {"foretold": state}
        self._foretold, self._error = state["foretold"], state.get("error", [])
        self.due = pd.Timestamp(state["due"]) if state.get("due") else None

    def _judge(self, measurements: Measurements, forecast: Forecast) -> None:
        step_s, steps = self._system.control.fine_step_s, self._system.steps
        values, deviation = forecast.values.to_numpy(float), forecast.deviation.to_numpy(float)
        history = measurements.history("series", "value")[forecast.values.columns].to_numpy(float)
        measured = history[-max(min(step_s, steps.controller_s) // steps.network_s, 1) :].mean(0)
        foretold, foretold_deviation = np.array(self._foretold or [values[0], deviation[0]])
        # What the error gained with its lead time, the new forecast has already shed.
        kept = np.minimum(deviation[0] / np.maximum(foretold_deviation, 1e-12), 1.0) ** 2
        self._error = (kept * (measured - foretold)).tolist()
        due = min((steps.controller_s - 1) // step_s, len(values) - 1)
        self._foretold = [values[due].tolist(), deviation[due].tolist()]
        interval = pd.Timedelta(seconds=steps.controller_s)
        last_due = measurements.time if self.due is None else self.due
        self.due = last_due + ((measurements.time - last_due) // interval + 1) * interval
