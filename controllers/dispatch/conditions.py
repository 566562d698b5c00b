"""The units' and the grid's data of one solve, under the names that the model gives them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from controllers.interface import Measurements
from controllers.outlook import Outlook
from scenarios.arrays import Array
from scenarios.schema import HEAT_UNIT_KINDS, System
from simulators.grid.network import ShiftFactors
from simulators.laws.region import power_range_mw

Data = dict[str, Any]


@dataclass(frozen=True)
class Margins:
    """What a plan keeps in hand: a number, or a value per step."""

    water_k: Array | float = 0.0
    room_k: Array | float = 0.0
    reserve_up_mw: Array | float = 0.0  # beyond the grid's own requirement
    reserve_down_mw: Array | float = 0.0


def grid_data(system: System, factors: ShiftFactors, outlook: Outlook, margins: Margins) -> Data:
    bus_index = {bus: index for index, bus in enumerate(system.names("bus"))}
    elements = [*system.renewables.values(), *system.grid.loads.values()]
    injection_mw = np.vstack([outlook.available_mw, -outlook.load_mw])
    shifts = factors.ptdf[:, [bus_index[element.bus] for element in elements]]
    units = {**system.generators, **system.chps, **system.markets, **system.heat_units}
    return {
        "in_service": [name not in outlook.failed for name in units],
        "available_mw": outlook.available_mw,
        "price_per_mwh": outlook.price_per_mwh,
        "net_load_mw": -injection_mw.sum(axis=0),
        "base_flow_mw": shifts @ injection_mw + factors.offset_mw[:, None],
        "reserve_up_mw": system.grid.reserve_up_mw + margins.reserve_up_mw,
        "reserve_down_mw": system.grid.reserve_down_mw + margins.reserve_down_mw,
    }


def applied_data(system: System, measurements: Measurements, failed: frozenset[str]) -> Data:
    """Where the plant is. Outputs are brought into their ranges, so that a ramp can leave them."""

    def latest(variable: str, *kinds: str) -> Array:
        rows = [measurements.history(kind, variable).to_numpy()[-1] for kind in kinds]
        return np.concatenate(rows)

    measured_mw = zip(system.heat_units.items(), latest("q_mw", *HEAT_UNIT_KINDS), strict=True)
    q_mw = {name: np.clip(mw, unit.q_min_mw, unit.q_max_mw) for (name, unit), mw in measured_mw}
    ranges_mw = {name: (unit.p_min_mw, unit.p_max_mw) for name, unit in system.generators.items()}
    ranges_mw |= {name: power_range_mw(chp, q_mw[name]) for name, chp in system.chps.items()}
    p_mw = np.clip(
        latest("p_mw", "generator", "chp"), *np.reshape([*ranges_mw.values()], (-1, 2)).T
    )
    return {
        "applied_p_mw": p_mw * [name not in failed for name in ranges_mw],
        "applied_q_mw": [mw * (name not in failed) for name, mw in q_mw.items()],
        "tank_start_mwh": latest("stored_mwh", "tank"),
    }
