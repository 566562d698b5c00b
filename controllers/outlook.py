"""What a controller expects over the steps of its plan."""

from collections.abc import Mapping
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from controllers.interface import Forecast, Measurements
from scenarios.arrays import Array, Mask
from scenarios.isolation import cut_off_producers
from scenarios.schema import OUTDOOR, SWITCHED_KINDS, System
from simulators.buildings.comfort import comfort_band
from simulators.buildings.thermostat import PREHEAT_S

HOUR_S = 3600
MANY_NODES, LARGE_HOURLY_HOURS = 20, 4


@dataclass(frozen=True)
class Outlook:
    """Means over the steps, [element, step]."""

    system: System
    edges: pd.DatetimeIndex
    series: dict[str, Array]
    out: dict[str, Mask]  # the steps in which a unit or a line is out of service, if any
    load_mw: Array
    available_mw: Array
    price_per_mwh: Array
    bid_mw: Array  # of the day-ahead markets; NaN while the gate is open
    demand_mw: Array
    t_outdoor_c: Array
    t_ground_c: Array
    t_min_c: Array
    t_max_c: Array

    @property
    def edges_s(self) -> Array:
        return (self.edges - self.edges[0]).total_seconds().to_numpy()

    @cached_property
    def over_steps(self) -> System:
        """With a value per step wherever a unit or a consumer names a series."""
        return self.system.at(lambda name, _: self.series[name], self._varying)

    def system_at(self, step: int) -> System:
        return self.system.at(lambda name, _: self.series[name][step], self._varying)

    def in_service(self, name: str) -> Mask:
        return ~self.out.get(name, np.zeros(len(self.t_outdoor_c), dtype=bool))

    def stopped(self, step: int, on: Mapping[str, Array]) -> set[str]:
        """What is out of service in this step, or switched off."""
        off = {name for name, row in on.items() if not row[step]}
        return off | {name for name, row in self.out.items() if row[step]}

    @cached_property
    def _varying(self) -> dict[str, list[str]]:
        return self.system.varying_elements()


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


def failed_now(measurements: Measurements) -> frozenset[str]:
    switches = [measurements.history(kind, "in_service") for kind in (*SWITCHED_KINDS, "pipe")]
    return frozenset(
        name for table in switches for name in table.columns[table.to_numpy()[-1] == 0]
    )


def expected_outages(
    system: System, now: pd.Timestamp, failed: frozenset[str], forecast: Forecast
) -> list[tuple[str, float, float]]:
    """Each element with its start and end. What has failed stays out, unless it was announced."""
    outages, step_s = list[tuple[str, float, float]](), system.steps.network_s
    for outage in forecast.outages:
        start_s = (outage.start - now).total_seconds()
        # The plant goes by the start of each of its steps.
        span_s = step_s * np.ceil(np.array([start_s, start_s + HOUR_S * outage.hours]) / step_s)
        outages.append((outage.element, float(span_s[0]), float(span_s[1])))
    explained = {element for element, start_s, _ in outages if start_s <= 0}
    return outages + [(element, -np.inf, np.inf) for element in sorted(failed - explained)]


def expect(
    system: System, measurements: Measurements, forecast: Forecast, edges_s: Array
) -> Outlook:
    return outlook_from(system, measurements.time, failed_now(measurements), forecast, edges_s)


def outlook_from(
    system: System, now: pd.Timestamp, failed: frozenset[str], forecast: Forecast, edges_s: Array
) -> Outlook:
    series, steps = step_means(system, forecast.values, edges_s), len(edges_s) - 1
    edges = now + pd.to_timedelta(edges_s, unit="s")
    out: dict[str, Mask] = {}
    for element, start_s, end_s in expected_outages(system, now, failed, forecast):
        overlaps = (edges_s[:-1] < end_s) & (edges_s[1:] > start_s) & (start_s < end_s)
        for name in (element, *cut_off_producers(system, system.pipes_among([element]))):
            out[name] = out.get(name, False) | overlaps

    def column(values: list[float]) -> Array:
        return np.array(values, dtype=float)[:, None]

    base_load_mw = column([load.p_mw for load in system.grid.loads.values()])
    base_demand_mw = column([consumer.q_mw for consumer in system.consumers.values()])
    turning = ~np.reshape(
        [out.get(n, [False] * steps) for n in system.renewables], (-1, steps)
    ).astype(bool)
    t_min_c, t_max_c = comfort_band(system, edges)
    bids_mw = {} if forecast.bids_mw.empty else step_means(system, forecast.bids_mw, edges_s)
    unbid = np.full(steps, np.nan)
    return Outlook(
        system=system,
        edges=edges,
        series=series,
        out=out,
        load_mw=base_load_mw + shares(system, "load", series, steps),
        available_mw=turning * np.maximum(shares(system, "renewable", series, steps), 0.0),
        price_per_mwh=shares(system, "market", series, steps),
        bid_mw=np.reshape([bids_mw.get(n, unbid) for n in system.auctions], (-1, steps)),
        demand_mw=np.maximum(base_demand_mw + shares(system, "consumer", series, steps), 0.0),
        # With no outdoor series there are no buildings, and the weather curve stays at its top.
        t_outdoor_c=series.get(OUTDOOR, np.full(steps, -273.15)),
        t_ground_c=over_steps(system.heat.t_ground_c, series, steps),
        t_min_c=t_min_c,
        t_max_c=t_max_c,
    )
