"""The data of one solve, under the names that the model gives them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from controllers.dispatch.model.frame import Frame
from controllers.dispatch.network.transport import CELLS
from controllers.estimator import Estimator
from controllers.interface import Measurements
from controllers.outlook import Outlook
from scenarios.arrays import Array
from scenarios.schema import HEAT_UNIT_KINDS, System
from simulators.grid.network import ShiftFactors
from simulators.heat.region import power_range_mw

Data = dict[str, Any]


@dataclass(frozen=True)
class Margins:
    """What a plan keeps in hand: a number, or a value per step."""

    water_k: Array | float = 0.0
    room_k: Array | float = 0.0
    reserve_up_mw: Array | float = 0.0  # beyond the grid's own requirement
    reserve_down_mw: Array | float = 0.0


def comfort_limits_c(outlook: Outlook, margin_k: Array | float) -> tuple[Array, Array]:
    """For the end of each step, which is also the start of the next."""
    least_c, most_c = outlook.t_min_c.copy(), outlook.t_max_c.copy()
    least_c[:, :-1] = np.maximum(least_c[:, :-1], least_c[:, 1:])
    most_c[:, :-1] = np.minimum(most_c[:, :-1], most_c[:, 1:])
    margin_k = np.clip((most_c - least_c) / 2, 0.0, margin_k)
    return least_c + margin_k, most_c - margin_k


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


def water_data(frame: Frame, estimator: Estimator, outlook: Outlook, margins: Margins) -> Data:
    system, network, heat = frame.system, frame.network, frame.system.heat
    margin_k = np.zeros(len(frame.hours)) + margins.water_k
    # Cells count from the outlet. That is the layout's start for return water that runs forward.
    content_c = estimator.water.pipes.profile(CELLS).reshape(2, -1, CELLS)
    from_start = np.array([~network.forward, network.forward])[:, :, None]
    coolest_c = [-np.inf] * len(system.buildings)
    coolest_c += [consumer.t_return_c for consumer in system.consumers.values()]
    return {
        "water_margin_k": margin_k,
        "t_cooled_least_c": np.maximum.outer(coolest_c, heat.t_return_min_c + margin_k),
        "t_content_c": np.where(from_start, content_c, content_c[:, :, ::-1]),
        "supply_bias_k": estimator.water.supply_bias_k,
        "demand_mw": outlook.demand_mw,
    }


def terminal_mwh(frame: Frame, estimator: Estimator, holding_mw: Array) -> float:
    """Pipes and tanks as full as when the run began, and rooms as if held at their least."""
    tanks = frame.system.tanks.values()
    required_mwh = sum(tank.start_fraction * tank.capacity_mwh for tank in tanks)
    if frame.transport.stores_heat:
        required_mwh += np.array(estimator.first_pipe_mwh)[frame.network.is_live].sum()
        required_mwh += np.sum(frame.rooms.kept_hours * holding_mw)
    return float(required_mwh)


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
    # Standing water reads far from where it will be once it flows.
    supply_c = system.heat.t_supply_min_c, system.heat.t_supply_max_c
    return_c = system.heat.t_return_min_c, system.heat.t_return_max_c
    return {
        "applied_p_mw": p_mw * [name not in failed for name in ranges_mw],
        "applied_q_mw": [mw * (name not in failed) for name, mw in q_mw.items()],
        "applied_m_kg_s": latest("m_kg_s", "building", "consumer"),
        "applied_t_source_c": np.clip(latest("t_supply_c", "source"), *supply_c),
        "applied_t_cooled_c": np.clip(latest("t_return_c", "building", "consumer"), *return_c),
        "tank_start_mwh": latest("stored_mwh", "tank"),
    }
