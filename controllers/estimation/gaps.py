"""Stand-ins for samples that are missing, so that no NaN reaches a plan."""

from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from controllers.interface import Forecast, Measurements
from scenarios.arrays import Array, Mask
from scenarios.schema import OUTDOOR, System
from simulators.laws.weather_curve import weather_curve_c
from simulators.signals import Saved

Key = tuple[str, str]


class Gaps:
    """A sensor's last sample holds. A store's level follows its charge, a series its forecast."""

    def __init__(self, system: System) -> None:
        self._system = system
        self._last: dict[str, list[float]] = {}

    def filled(
        self, measurements: Measurements, forecast: Forecast
    ) -> tuple[Measurements, dict[Key, Mask]]:
        """With the samples that were missing, for the tables that had any."""
        tables = {key: table.to_numpy(float) for key, table in measurements._tables.items()}
        missing = {key: gaps for key, own in tables.items() if (gaps := ~np.isfinite(own)).any()}
        # Levels come last, since they need the charge.
        for key in sorted(missing, key=lambda key: key[1] == "stored_mwh"):
            names = list(measurements.history(*key).columns)
            before = self._last.get(" ".join(key)) if key[0] != "series" else None
            first = np.zeros(len(names)) + (before or self._usual(key, names, forecast))
            hours = self._system.steps.network_s / 3600
            drift = hours * tables[key[0], "charge_mw"].cumsum(0) if key[1] == "stored_mwh" else 0.0
            known = np.vstack([first, np.where(missing[key], np.nan, tables[key] - drift)])
            tables[key] = pd.DataFrame(known).ffill().to_numpy()[1:] + drift
            if key[1] == "stored_mwh":
                most_mwh = [store.capacity_mwh for store in self._system.elements(key[0]).values()]
                tables[key] = np.clip(tables[key], 0.0, most_mwh)
        self._last = {
            " ".join(k): v[-1].tolist() for k, v in tables.items() if k[1] != "in_service"
        }
        return with_values(measurements, {key: tables[key] for key in missing}), missing

    def save_state(self) -> Saved:
        return self._last

    def restore_state(self, state: Saved) -> None:
        self._last = state

    def _usual(self, key: Key, names: list[str], forecast: Forecast) -> Any:
        """For a sensor that has never given a sample."""
        system, (kind, variable), now = self._system, key, forecast.values.iloc[0]
        if kind == "series":
            return now[names].to_numpy()
        if variable == "t_room_c":
            return [building.t_comfort_c for building in system.buildings.values()]
        if variable == "stored_mwh":
            return [store.start_mwh for store in system.elements(kind).values()]
        if variable == "on":
            return [system.commitments[name].on_at_start for name in names]
        if variable == "t_supply_c":
            return weather_curve_c(system.heat, now.get(OUTDOOR, -np.inf))
        return (
            (system.heat.t_return_min_c + system.heat.t_return_max_c) / 2 * (variable[-2:] == "_c")
        )


def with_values(measurements: Measurements, values: Mapping[Key, Array]) -> Measurements:
    tables = dict(measurements._tables)
    for key, own in values.items():
        tables[key] = pd.DataFrame(own, tables[key].index, tables[key].columns)
    return Measurements(measurements.time, tables)
