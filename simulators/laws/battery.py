"""A battery's store: dE/dt = η·charge while it fills, and charge/η while it empties."""

from simulators.compiling import kernel
from simulators.laws.numerics import clip
from simulators.laws.units import Unit, UnitState


@kernel
def battery_reach_mw(spec: Unit, unit: UnitState, hours: float) -> tuple[float, float]:
    """The least and the greatest power that it can give for this long."""
    fills_mw = (spec.capacity_mwh - unit.stored_mwh) / spec.one_way_efficiency / hours
    empties_mw = unit.stored_mwh * spec.one_way_efficiency / hours
    return -min(spec.charge_max_mw, fills_mw), min(spec.discharge_max_mw, empties_mw)


@kernel
def charge_battery(spec: Unit, unit: UnitState, hours: float) -> None:
    unit.charge_mw, efficiency = 0.0 - unit.p_mw, spec.one_way_efficiency
    rise_mw = min(unit.charge_mw * efficiency, unit.charge_mw / efficiency)
    unit.stored_mwh = clip(unit.stored_mwh + hours * rise_mw, 0.0, spec.capacity_mwh)
