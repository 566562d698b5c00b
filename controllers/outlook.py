"""What a controller expects over the steps of its plan."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from controllers.interface import Forecast, Measurements
from scenarios.arrays import Array
from scenarios.schema import OUTDOOR, SWITCHED_KINDS, System
from simulators.buildings.comfort import comfort_band
from simulators.heat.thermostat import PREHEAT_S

HOUR_S = 3600
MANY_NODES, LARGE_HOURLY_HOURS = 20, 4
# The part of a forecast's error that lasts an hour; wind, load and weather all lie near this.
ERROR_PERSISTENCE = 0.9


@dataclass(frozen=True)
class Outlook:
    """Means over the steps, [element, step]. What is out of service is expected to stay out."""

    edges: pd.DatetimeIndex
    failed: frozenset[str]
    load_mw: Array
    available_mw: Array
    price_per_mwh: Array
    demand_mw: Array
    t_outdoor_c: Array
    t_ground_c: Array
    t_min_c: Array
    t_max_c: Array

    @property
    def edges_s(self) -> Array:
        return (self.edges - self.edges[0]).total_seconds().to_numpy()


def plan_edges_s(system: System) -> Array:
    """Fine steps first, so that the part of a plan that is applied cannot hide in an average.

    Steps that lie far ahead may be longer: solve time grows faster than their count.
    """
    control, end_h = system.control, system.control.horizon_hours
    is_large = len(system.names("heat_node")) > MANY_NODES
    hourly_h = control.hourly_hours or (LARGE_HOURLY_HOURS if is_large else end_h)
    hourly_h = max(hourly_h, -(-system.steps.controller_s // HOUR_S))
    edges_h = [min(control.fine_hours, end_h)]
    while (now_h := edges_h[-1]) < end_h:
        edges_h.append(min(now_h + 1 + (now_h >= hourly_h) + (now_h >= 3 * hourly_h), end_h))
    fine_s = np.arange(0.0, HOUR_S * edges_h[0], control.fine_step_s)
    return np.append(fine_s, HOUR_S * np.array(edges_h))


def step_means(system: System, table: pd.DataFrame, edges_s: Array) -> dict[str, Array]:
    """Each column of a forecast over the steps of a plan."""
    rows = (edges_s // system.control.fine_step_s).astype(int)
    sums = np.add.reduceat(table.to_numpy(float)[: rows[-1]], rows[:-1], axis=0)
    return dict(zip(table.columns, sums.T / np.diff(rows), strict=True))


def shares(system: System, kind: str, series: dict[str, Array], steps: int) -> Array:
    """Each element's share of the series that it names."""
    elements = system.elements(kind).values()
    values = np.zeros((len(elements), steps))
    for row, element in zip(values, elements, strict=True):
        if element.series is not None:
            row += getattr(element, "share", 1.0) * series[element.series]
    return values


def over_steps(varying: float | str, series: dict[str, Array], steps: int) -> Array:
    """A key that holds a number or the name of a series."""
    return series[varying] if isinstance(varying, str) else np.full(steps, varying)


def preheated_bottom_c(system: System, edges: pd.DatetimeIndex) -> Array:
    """[building, step]: the bottom of the band, raised ahead of a setback's end."""
    leads = pd.to_timedelta(np.arange(0.0, PREHEAT_S + 1, HOUR_S), unit="s")
    return np.max([comfort_band(system, edges + lead)[0] for lead in leads], axis=0)


def expect(
    system: System, measurements: Measurements, values: pd.DataFrame, edges_s: Array
) -> Outlook:
    switches = [measurements.history(kind, "in_service") for kind in SWITCHED_KINDS]
    failed = frozenset(
        name for table in switches for name in table.columns[table.to_numpy()[-1] == 0]
    )
    return outlook_from(system, measurements.time, failed, values, edges_s)


def outlook_from(
    system: System, now: pd.Timestamp, failed: frozenset[str], values: pd.DataFrame, edges_s: Array
) -> Outlook:
    series, steps = step_means(system, values, edges_s), len(edges_s) - 1
    edges = now + pd.to_timedelta(edges_s, unit="s")

    def column(values: list[float]) -> Array:
        return np.array(values, dtype=float)[:, None]

    base_load_mw = column([load.p_mw for load in system.grid.loads.values()])
    base_demand_mw = column([consumer.q_mw for consumer in system.consumers.values()])
    turning = column([name not in failed for name in system.renewables])
    t_min_c, t_max_c = comfort_band(system, edges)
    return Outlook(
        edges=edges,
        failed=failed,
        load_mw=base_load_mw + shares(system, "load", series, steps),
        available_mw=turning * np.maximum(shares(system, "renewable", series, steps), 0.0),
        price_per_mwh=shares(system, "market", series, steps),
        demand_mw=np.maximum(base_demand_mw + shares(system, "consumer", series, steps), 0.0),
        # With no outdoor series there are no buildings, and the weather curve stays at its top.
        t_outdoor_c=series.get(OUTDOOR, np.full(steps, -273.15)),
        t_ground_c=over_steps(system.heat.t_ground_c, series, steps),
        t_min_c=t_min_c,
        t_max_c=t_max_c,
    )


class ForecastCorrection:
    """Adds the error that was last measured to a forecast, and lets it fade."""

    def __init__(self, system: System) -> None:
        self._system = system
        # Of the last forecast, for the interval that ends when the next plan is due.
        self._foretold: list[list[float]] | None = None

    def corrected(self, measurements: Measurements, forecast: Forecast) -> pd.DataFrame:
        step_s, steps = self._system.control.fine_step_s, self._system.steps
        values, deviation = forecast.values.to_numpy(float), forecast.deviation.to_numpy(float)
        history = measurements.history("series", "value")[forecast.values.columns].to_numpy(float)
        measured = history[-max(min(step_s, steps.controller_s) // steps.network_s, 1) :].mean(0)
        foretold, foretold_deviation = np.array(self._foretold or [values[0], deviation[0]])
        # What the error gained with its lead time, the new forecast has already shed.
        kept = np.minimum(deviation[0] / np.maximum(foretold_deviation, 1e-12), 1.0) ** 2
        hours = (np.arange(len(values))[:, None] + 0.5) * step_s / HOUR_S + 0.5
        due = min((steps.controller_s - 1) // step_s, len(values) - 1)
        self._foretold = [values[due].tolist(), deviation[due].tolist()]
        return forecast.values + kept * (measured - foretold) * ERROR_PERSISTENCE**hours

    def save_state(self) -> Any:
        return self._foretold

    def restore_state(self, state: Any) -> None:
        self._foretold = state
