"""A good operator with a spreadsheet: the weather curve, and stores and switches by price."""

import numpy as np

from controllers.baselines.heat_led import HeatLed
from controllers.estimation.memory import Memory
from controllers.interface import Measurements, Plan
from controllers.outlook import Outlook
from scenarios.arrays import Array
from simulators.laws.tariffs import markets_with_peak_fee
from simulators.laws.weather_curve import weather_curve_c


class PriceLed(HeatLed):
    """To it the heat network is one balance, with no delay and no temperature to choose."""

    stores_stand_by = False

    def _operated(
        self, measurements: Measurements, outlook: Outlook, memory: Memory, total_mw: Array
    ) -> Plan:
        system = self.system
        schedule = self._scheduled(measurements, outlook, memory, total_mw)
        if isinstance(schedule, Plan):
            return self._by_merit(measurements, outlook, schedule, total_mw)
        curve_c = weather_curve_c(system.heat, outlook.t_outdoor_c)
        # The plant's merit order shares the heat at the prices that come, but knows of no peak.
        held = system.electric_heat if markets_with_peak_fee(system) else {}
        # Coolers take a forced surplus by themselves, and need telling only to dump for gain.
        units = outlook.over_steps.heat_units.items()
        spare_mw = sum(
            np.maximum(schedule.q_mw[name] - unit.q_least_mw, 0.0) for name, unit in units
        )
        dumped_mw = {name: np.minimum(mw, spare_mw) for name, mw in schedule.dumped_mw.items()}
        return Plan(
            time=outlook.edges[:-1],
            on=schedule.on,
            charge_mw=schedule.charge_mw,
            shift_mw=schedule.shift_mw,
            p_mw=schedule.p_mw,
            curtail_mw=schedule.curtail_mw,
            q_mw=dumped_mw | {name: schedule.q_mw[name] for name in held},
            t_supply_c=dict.fromkeys(system.names("source"), curve_c),
            expected=self._as_expected(schedule.q_mw),
        )
