"""The running costs and amounts. They come from the readings alone, whatever gave those."""

import math

from simulators.compiling import Flag, Record, Rows, kernel
from simulators.grid.arrays import GridModel, GridState
from simulators.heat.arrays import RETURN, SUPPLY, HeatModel, HeatState
from simulators.laws.shifting import Shift, Shifted
from simulators.laws.tariffs import note_purchase
from simulators.laws.units import Unit, UnitState, hourly_cost

STANDSTILL_KG_S = 1e-6


class Prices(Record):
    unserved_electricity_per_mwh: float
    surplus_per_mwh: float
    unserved_heat_per_mwh: float
    discomfort_per_room_kh: float
    stored_heat_per_mwh: float
    stored_electricity_per_mwh: float
    room_hours: float  # the buildings' step


class Totals(Record):
    """Named as the KPIs are."""

    cost_generation: float
    cost_market: float
    cost_curtailment: float
    cost_imbalance: float
    cost_fees: float
    cost_shifting: float
    cost_stored_heat: float
    cost_stored_electricity: float
    cost_discomfort: float
    cost_unserved_heat: float
    renewable_available_mwh: float
    renewable_curtailed_mwh: float
    unserved_electricity_mwh: float
    surplus_mwh: float
    reserve_shortfall_mwh: float
    line_overload_mwh: float
    market_imbalance_mwh: float
    import_peak_mw: float
    co2_t: float
    heat_produced_mwh: float
    heat_peak_mw: float
    heat_delivered_mwh: float
    heat_loss_mwh: float
    heat_dumped_mwh: float
    demand_shifted_mwh: float
    network_heat_change_mwh: float
    building_heat_change_mwh: float
    unserved_heat_mwh: float
    bypass_water_t: float
    discomfort_kh: float
    discomfort_worst_kh: float
    temperature_excursion_kh: float
    heat_balance_residual_mwh: float
    power_balance_residual_mw: float
    starts: float
    unsettled_steps: float


class Ledger(Record):
    # Conditions
    begins_hour: Flag
    begins_month: Flag
    month_part: float  # the step's
    # Its own
    network_mwh: float  # in store when the last step ended
    building_mwh: float
    battery_mwh: float
    hour_heat_mwh: float  # so far; a peak is the mean over an hour
    hour_import_mwh: float


@kernel
def count_units(
    specs: Rows[Unit], units: Rows[UnitState], totals: Totals, ledger: Ledger, hours: float
) -> None:
    """A unit that is off or out of service costs nothing."""
    if ledger.begins_hour:
        ledger.hour_heat_mwh = ledger.hour_import_mwh = 0.0
    for at in range(len(specs)):
        spec, unit = specs[at], units[at]
        p_mw, q_mw = _as_rated_mw(spec, unit)
        totals.co2_t += hours * spec.co2_t_per_mwh_power * max(p_mw, 0.0)
        totals.co2_t += hours * spec.co2_t_per_mwh_heat * q_mw
        ledger.hour_heat_mwh += 0.0 if spec.is_cooler else hours * unit.q_mw
        if spec.is_market:
            _count_trade(spec, unit, totals, hours)
            _count_peak(spec, unit, totals, ledger, hours)
            ledger.hour_import_mwh += hours * max(unit.p_mw, 0.0)
        elif spec.is_renewable:
            _count_curtailment(unit, totals, hours)
        else:
            runs = unit.on if spec.can_switch else 1 - unit.failed
            totals.cost_generation += hours * runs * hourly_cost(unit, p_mw, q_mw)
            totals.cost_generation += spec.start_cost * unit.starts
            totals.starts += unit.starts
    totals.heat_peak_mw = max(totals.heat_peak_mw, ledger.hour_heat_mwh)
    totals.import_peak_mw = max(totals.import_peak_mw, ledger.hour_import_mwh)


@kernel
def _as_rated_mw(spec: Unit, unit: UnitState) -> tuple[float, float]:
    """The power and the heat that its fuel would give at the stated efficiency."""
    if spec.has_region or spec.takes_power:
        return unit.p_mw / unit.efficiency_factor, unit.q_mw
    return unit.p_mw, unit.q_mw / unit.efficiency_factor


@kernel
def _count_trade(spec: Unit, unit: UnitState, totals: Totals, hours: float) -> None:
    """A bid is paid at the price, and the rest at the imbalance price and the premium."""
    off_mwh = hours * (unit.p_mw - unit.bid_mw) if spec.is_auction else 0.0
    totals.market_imbalance_mwh += abs(off_mwh)
    totals.cost_market += hours * unit.power_per_mwh * unit.p_mw
    totals.cost_market += (unit.imbalance_per_mwh - unit.power_per_mwh) * off_mwh
    totals.cost_market += spec.imbalance_premium_per_mwh * abs(off_mwh)
    fee_per_mwh = unit.import_fee_per_mwh if unit.p_mw > 0 else unit.export_fee_per_mwh
    totals.cost_fees += hours * fee_per_mwh * abs(unit.p_mw)


@kernel
def _count_peak(spec: Unit, unit: UnitState, totals: Totals, ledger: Ledger, hours: float) -> None:
    """The month's fee so far is its peak times its part, so a new peak is paid for the past too."""
    paid_mw = 0.0 if ledger.begins_month else unit.peak_mw * unit.month_part
    bought_mwh = hours * max(unit.p_mw, 0.0)
    note_purchase(unit, bought_mwh, ledger.month_part, ledger.begins_hour, ledger.begins_month)
    totals.cost_fees += spec.peak_fee_per_mw_month * (unit.peak_mw * unit.month_part - paid_mw)


@kernel
def _count_curtailment(unit: UnitState, totals: Totals, hours: float) -> None:
    """Its cost is counted from full output, so that no curtailment costs exactly nothing."""
    curtailed_mw = unit.available_mw - unit.p_mw
    mean_slope = unit.power_per_mwh + unit.power_per_mw2h * (unit.available_mw + unit.p_mw)
    totals.cost_curtailment -= hours * mean_slope * curtailed_mw
    totals.renewable_available_mwh += hours * unit.available_mw
    totals.renewable_curtailed_mwh += hours * curtailed_mw


@kernel
def count_power(
    model: GridModel, state: GridState, prices: Prices, totals: Totals, ledger: Ledger
) -> None:
    balance, hours = state.balance, model.grid.step_s / 3600
    totals.cost_imbalance += hours * prices.unserved_electricity_per_mwh * balance.unserved_mw
    totals.cost_imbalance += hours * prices.surplus_per_mwh * balance.surplus_mw
    totals.unserved_electricity_mwh += hours * balance.unserved_mw
    totals.surplus_mwh += hours * balance.surplus_mw
    totals.reserve_shortfall_mwh += hours * balance.reserve_shortfall_mw
    for at in range(len(state.lines)):
        totals.line_overload_mwh += hours * state.lines[at].overload_mw
    residual_mw, stored_mwh = -balance.surplus_mw, 0.0
    for at in range(model.grid.suppliers):
        unit = state.units[model.suppliers[at]]
        residual_mw, stored_mwh = residual_mw + unit.p_mw, stored_mwh + unit.stored_mwh
    change_mwh, ledger.battery_mwh = stored_mwh - ledger.battery_mwh, stored_mwh
    totals.cost_stored_electricity -= prices.stored_electricity_per_mwh * change_mwh
    for at in range(len(state.draws)):
        residual_mw -= state.draws[at].p_mw
    totals.power_balance_residual_mw = max(totals.power_balance_residual_mw, abs(residual_mw))


@kernel
def count_shifts(
    shifts: Rows[Shift], shifted: Rows[Shifted], prices: Prices, totals: Totals, hours: float
) -> None:
    """Demand that is owed counts as a store that has been drawn on."""
    for at in range(len(shifts)):
        shift, own = shifts[at], shifted[at]
        totals.demand_shifted_mwh += hours * own.moved_mw
        totals.cost_shifting += hours * shift.cost_per_mwh * own.moved_mw
        if shift.is_load:
            totals.cost_stored_electricity -= (
                hours * prices.stored_electricity_per_mwh * own.shift_mw
            )
        else:
            totals.cost_stored_heat -= hours * prices.stored_heat_per_mwh * own.shift_mw


@kernel
def count_heat(
    model: HeatModel, state: HeatState, prices: Prices, totals: Totals, ledger: Ledger
) -> None:
    """Each term of the balance is the plant's own figure, so the residual is a real check."""
    hours = model.network.step_s / 3600
    produced_mw = delivered_mw = loss_mw = dumped_mw = unserved_mw = stored_mwh = 0.0
    for at in range(model.network.producers):
        unit = state.units[at]
        if model.specs[at].is_cooler:
            dumped_mw += unit.q_mw
        else:
            produced_mw += unit.q_mw
        loss_mw, stored_mwh = loss_mw + unit.loss_mw, stored_mwh + unit.stored_mwh
    for at in range(len(state.pairs)):
        loss_mw, stored_mwh = (
            loss_mw + state.pairs[at].loss_mw,
            stored_mwh + state.pairs[at].stored_mwh,
        )
    for at in range(len(state.substations)):
        if at < len(state.rooms):
            delivered_mw += state.rooms[at].q_mw
        elif at < model.network.customers:
            delivered_mw += state.substations[at].q_mw
            unserved_mw += state.substations[at].unserved_mw
        elif at < model.network.customers + model.network.bypasses:
            totals.bypass_water_t += 3.6 * hours * state.flows.substation_kg_s[at]
    change_mwh, ledger.network_mwh = stored_mwh - ledger.network_mwh, stored_mwh
    totals.cost_stored_heat -= prices.stored_heat_per_mwh * change_mwh
    totals.cost_unserved_heat += hours * prices.unserved_heat_per_mwh * unserved_mw
    totals.heat_produced_mwh += hours * produced_mw
    totals.heat_delivered_mwh += hours * delivered_mw
    totals.heat_loss_mwh += hours * loss_mw
    totals.heat_dumped_mwh += hours * dumped_mw
    totals.network_heat_change_mwh += change_mwh
    totals.unserved_heat_mwh += hours * unserved_mw
    kept_mw = produced_mw - delivered_mw - loss_mw - dumped_mw
    totals.heat_balance_residual_mwh += hours * kept_mw - change_mwh
    totals.temperature_excursion_kh += hours * _worst_excursion_k(model, state)
    totals.unsettled_steps += state.search.unsettled


@kernel
def _worst_excursion_k(model: HeatModel, state: HeatState) -> float:
    """Water that stands in an idle branch cools, and breaks no limit."""
    network, flows, worst_k = model.network, state.flows, 0.0
    # Bypass water comes back hot by design. Only what customers return can break that limit.
    hottest_c = -math.inf if network.bypasses else math.inf
    for at in range(network.customers):
        if flows.substation_kg_s[at] > STANDSTILL_KG_S:
            hottest_c = max(hottest_c, state.substations[at].t_return_c)
    for node in range(len(model.places)):
        t_supply_c, t_return_c = state.nodes[SUPPLY][node].t_c, state.nodes[RETURN][node].t_c
        place = model.places[node]
        supply_k = max(place.t_supply_min_c - t_supply_c, t_supply_c - network.t_supply_max_c)
        too_hot_k = min(t_return_c, hottest_c) - network.t_return_max_c
        beyond_k, m_kg_s = max(supply_k, network.t_return_min_c - t_return_c, too_hot_k), 0.0
        if beyond_k > worst_k:
            for link in range(place.first_link, place.end_link):
                m_kg_s = max(m_kg_s, abs(state.pairs[model.links[link]].m_kg_s))
            for at in range(len(flows.source_kg_s)):
                m_kg_s = max(m_kg_s, flows.source_kg_s[at] * (model.ports.source_node[at] == node))
            worst_k = beyond_k if m_kg_s > STANDSTILL_KG_S else worst_k
    return worst_k


@kernel
def count_rooms(
    model: HeatModel, state: HeatState, prices: Prices, totals: Totals, ledger: Ledger
) -> None:
    stored_mwh = 0.0
    for at in range(len(state.rooms)):
        rooms = state.rooms[at]
        stored_mwh += rooms.stored_mwh
        own_kh = rooms.ends_step * prices.room_hours * rooms.discomfort_k
        rooms.discomfort_kh += own_kh
        totals.cost_discomfort += prices.discomfort_per_room_kh * model.buildings[at].count * own_kh
        totals.discomfort_kh += own_kh / len(state.rooms)
        totals.discomfort_worst_kh = max(totals.discomfort_worst_kh, rooms.discomfort_kh)
    change_mwh, ledger.building_mwh = stored_mwh - ledger.building_mwh, stored_mwh
    totals.cost_stored_heat -= prices.stored_heat_per_mwh * change_mwh
    totals.building_heat_change_mwh += change_mwh
