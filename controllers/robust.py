"""`gbd` with margins against the forecast's stated errors, each as wide as pays.

One more unit of margin pays while its cost is less than the price of a breach times the chance
that the error reaches that far. For reserve the plan weighs that itself, step by step.
"""

import numpy as np
import pandas as pd
from scipy.signal import lfilter
from scipy.special import ndtri

from controllers.dispatch.inputs.conditions import Margins
from controllers.dispatch.model.setup import Formulation
from controllers.dispatch.model.thermal import TYPICAL_COOLING_K
from controllers.estimation.correction import ERROR_PERSISTENCE
from controllers.interface import Forecast
from controllers.outlook import HOUR_S, Outlook, shares, step_means
from controllers.predictive import Gbd
from scenarios.arrays import Array
from scenarios.schema import OUTDOOR, System
from simulators.buildings.room import room_model
from simulators.heat.layout import heat_layout
from simulators.heat.pipes import J_PER_MWH
from simulators.laws.breaches import water_excursion_per_kh

# What a kelvin of error outdoors does to a room before the next plan can answer it.
ROOM_K_PER_OUTDOOR_K = 0.05
CYCLE_H = 24  # a kelvin of margin forgoes a kelvin of storage once in this time
MOST_DEVIATIONS = 3.0  # further out, errors are not normal
WIDEST_WATER_MARGIN = 0.2  # of the range of the supply temperature
DRAWN_PAIRS = 2


class Robust(Gbd):
    """Later plans will know more, so every step is sized for the error within one plan's life."""

    formulation = Formulation(closed_loop=True, hedges_reserve=True)

    def __init__(self, system: System) -> None:
        super().__init__(system)
        self._water_deviations = _water_deviations(system.rated())
        self._room_deviations = _room_deviations(system)

    def margins(self, forecast: Forecast, outlook: Outlook) -> Margins:
        system, usual = self.system, super().margins(forecast, outlook)
        deviation = self._deviations(forecast)

        def spread(kind: str) -> Array:
            """Shares of one series err together. Different series are taken to as well."""
            return np.abs(shares(system, kind, deviation, len(outlook.t_outdoor_c))).sum(axis=0)

        # Wind can neither fall by more than blows, nor rise beyond the farms' rating.
        blowing_mw = outlook.available_mw.sum(axis=0)
        rising_mw = sum(farm.p_max_mw for farm in system.renewables.values()) - blowing_mw
        wind_mw = np.minimum(spread("renewable"), np.maximum([blowing_mw, rising_mw], 0.0))
        up_mw, down_mw = np.hypot(wind_mw, spread("load"))
        demand_error = spread("consumer") / np.maximum(outlook.demand_mw.sum(axis=0), 1e-9)
        water_k = np.minimum(
            self._water_deviations * TYPICAL_COOLING_K * demand_error,
            WIDEST_WATER_MARGIN * (system.heat.t_supply_max_c - system.heat.t_supply_min_c),
        )
        room_k = self._room_deviations * ROOM_K_PER_OUTDOOR_K * deviation.get(OUTDOOR, 0.0)
        return Margins(
            water_k=np.maximum(usual.water_k, water_k),
            room_k=np.maximum(usual.room_k, room_k),
            up_deviation_mw=up_mw,
            down_deviation_mw=down_mw,
        )

    def errors(self, forecast: Forecast) -> list[pd.DataFrame]:
        """Each draw with its opposite, so that a cost that is linear in the error stays."""
        hours = self.system.control.fine_step_s / HOUR_S
        kept, left = ERROR_PERSISTENCE**hours, self._deviations(forecast)
        if not (deviation := np.array([row.max() for row in left.values()])).any():
            return []
        seed = self.system.controller_seed, forecast.values.index[0].value % 2**63
        noise = np.random.default_rng(seed).standard_normal((DRAWN_PAIRS, *forecast.values.shape))
        noise[:, 1:] *= np.sqrt(1 - kept**2)
        draws = deviation * lfilter([1.0], [1.0, -kept], noise, axis=1)
        index, columns = forecast.values.index, forecast.values.columns
        return [pd.DataFrame(sign * draw, index, columns) for draw in draws for sign in (1, -1)]

    def _deviations(self, forecast: Forecast) -> dict[str, Array]:
        """By series and step: what the correction from measurements leaves of the error."""
        edges_s, life_s = self.dispatcher.edges_s, self.system.steps.controller_s
        left = np.sqrt(1 - ERROR_PERSISTENCE ** (2 * max(life_s / HOUR_S, 1)))
        applied = np.searchsorted(edges_s, life_s)
        stated = step_means(self.system, forecast.deviation, edges_s)
        return {name: left * np.minimum(row, row[:applied].max()) for name, row in stated.items()}


def _water_deviations(system: System) -> float:
    layout = heat_layout(system)
    capacity_j_k = layout.thermal_kg.sum() * layout.water.specific_heat_j_kgk
    price = water_excursion_per_kh(system)
    return _paying_deviations(system, layout.loss_w_k.sum(), capacity_j_k, price)


def _room_deviations(system: System) -> float:
    price, widths = system.prices.discomfort_per_room_kh, [0.0]
    for model in map(room_model, system.rooms.values()):
        warmer = model.steady_state(0.0, model.loss_w_k) - model.steady_state(0.0, 0.0)
        capacity_j_k = float(warmer @ model.heat_j)
        widths.append(_paying_deviations(system, model.loss_w_k, capacity_j_k, price))
    return max(widths)


def _paying_deviations(
    system: System, loss_w_k: float, capacity_j_k: float, breach_per_kh: float
) -> float:
    """The width of a store's margin, in standard deviations of its temperature's error."""
    mwh_per_kh = loss_w_k / 1e6 + capacity_j_k / J_PER_MWH / CYCLE_H
    chance = system.prices.stored_heat_per_mwh * mwh_per_kh / max(breach_per_kh, 1e-12)
    return float(min(-ndtri(min(chance, 0.5)), MOST_DEVIATIONS))
