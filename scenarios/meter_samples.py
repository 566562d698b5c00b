"""A meter's samples up to some time, as means over intervals in the variable's own unit."""

import numpy as np

from scenarios import meter_units
from scenarios.arrays import Array
from scenarios.meter_units import AMOUNTS, VOLUME, VOLUME_FLOW
from scenarios.readers.running_totals import LEAST_RISES, amounts, count_of_rises
from scenarios.readers.tables.units import ENERGY
from scenarios.readers.times.intervals import Staircase, staircase
from scenarios.schema import Scenario
from scenarios.schema.meters import Meter
from scenarios.units import kinds_that

HOUR_S = 3600
_LEAST_COOLING_K = 4.0


def heat_capacity_mw(scenario: Scenario) -> float:
    units = scenario.rated().heat_units.values()
    discharge_mw = sum(tank.discharge_max_mw for tank in scenario.tanks.values())
    return float(sum(unit.q_max_mw for unit in units) + discharge_mw)


def possible_range(scenario: Scenario, meter: Meter, capacity_mw: float) -> tuple[float, float]:
    """Wide bounds on what a working meter can read."""
    heat, variable = scenario.heat, meter.variable
    most_kg_s = 1e6 * capacity_mw / (heat.water.specific_heat_j_kgk * _LEAST_COOLING_K)
    if variable == "stored_mwh":
        return 0.0, 1.5 * scenario.elements(meter.kind)[str(meter.element)].capacity_mwh
    if meter.kind in kinds_that("stores_power"):
        return -np.inf, np.inf
    return {
        "t_supply_c": (1.0, heat.t_supply_max_c + 30),
        "t_return_c": (1.0, heat.t_supply_max_c + 10),
        "t_room_c": (1.0, 45.0),
        "m_kg_s": (-most_kg_s if meter.kind == "pipe" else 0.0, most_kg_s),
        "q_mw": (0.0, 2 * capacity_mw),
        "charge_mw": (-2 * capacity_mw, 2 * capacity_mw),
        "p_supply_bar": (0.0, 3 * heat.p_max_bar),
        "p_return_bar": (0.0, 3 * heat.p_max_bar),
        "on": (0.0, 1.0),
    }.get(variable, (-np.inf, np.inf))


def samples(
    scenario: Scenario, meter: Meter, until_s: float, most: float
) -> tuple[Staircase, bool]:
    """What was known at `until_s`, since 1970, and whether it was read as a running total.

    `most` is the greatest value that the meter can read. Missing samples are NaN.
    """
    times_s, values = _logged(meter, until_s)
    unit = meter_units.parse(meter.unit) if meter.unit else None
    if meter.running_total and not unit:
        unit = meter_units.parse("kg" if meter.variable == "m_kg_s" else "MWh")
    is_amount = unit is not None and unit.quantity in AMOUNTS and meter.variable != "stored_mwh"
    is_volume = unit is not None and unit.quantity in (VOLUME, VOLUME_FLOW)
    factor = scenario.heat.water.density_kg_m3 if is_volume else 1.0
    factor *= HOUR_S if unit and is_amount and unit.quantity == ENERGY else 1.0

    def in_own_unit(read: Array) -> Array:
        return factor * unit.to_base(read) if unit else read

    if is_total := is_amount and _is_total(meter, times_s, in_own_unit(values), most):
        stairs, _ = amounts(times_s, values, meter.max_gap_hours)
    else:
        stairs = _intervals(meter, times_s, values, until_s)
    means = in_own_unit(stairs.values) / (np.diff(stairs.edges_s) if is_amount else 1.0)
    return Staircase(stairs.edges_s, meter.scale * means + meter.offset), is_total


def logged_span_s(meter: Meter) -> tuple[float, float] | None:
    """From the start of its first sample with a value to the end of its last."""
    stairs = _intervals(meter, *_logged(meter, np.inf), np.inf)
    known = np.flatnonzero(~np.isnan(stairs.values))
    return (stairs.edges_s[known[0]], stairs.edges_s[known[-1] + 1]) if len(known) else None


def _logged(meter: Meter, until_s: float) -> tuple[Array, Array]:
    values = np.array(meter.values or (), dtype=float)
    since_s = meter.times_s or (meter.step_s or HOUR_S) * np.arange(len(values))
    times_s = (meter.start.timestamp() if meter.start else 0.0) + np.array(since_s, dtype=float)
    return times_s[times_s <= until_s], values[times_s <= until_s]


def _intervals(meter: Meter, times_s: Array, values: Array, until_s: float) -> Staircase:
    """Empty cells between the samples of a slow meter in a table of fast ones are no gaps."""
    mark_ends = meter.stamps == "end"
    # A sample that starts at `until_s` lies ahead, and must not even tell the step.
    known = ~np.isnan(values) & (mark_ends | (times_s < until_s))
    if known.sum() < 2:
        step_s = meter.step_s or HOUR_S
        edges_s = np.append(times_s[known], times_s[known] + step_s) - mark_ends * step_s
        stairs = Staircase(edges_s if known.any() else np.zeros(1), values[known, None])
    else:
        stairs = staircase(times_s[known], values[known, None], mark_ends)
    count = max(int(np.searchsorted(stairs.edges_s, until_s, side="right")) - 1, 0)
    return Staircase(stairs.edges_s[: count + 1], stairs.values[:count, 0])


def _is_total(meter: Meter, times_s: Array, read: Array, most: float) -> bool:
    if meter.running_total is not None:
        return meter.running_total
    is_read = np.nan_to_num(read[:-1]) > 0  # the last may be of the interval ahead
    times_s, read = times_s[:-1][is_read], read[:-1][is_read]
    if not (rises := count_of_rises(read)):
        return False
    has_risen_for_a_day = rises >= LEAST_RISES and np.ptp(times_s) >= 20 * HOUR_S
    return bool(has_risen_for_a_day or np.median(read) / np.median(np.diff(times_s)) > most)
