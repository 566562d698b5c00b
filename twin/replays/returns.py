"""Substations ranked by what their warm return costs."""

import numpy as np
import pandas as pd

from scenarios.arrays import Array
from scenarios.keys import FrozenTable
from scenarios.loading.calibrations import returning_warmer
from scenarios.schema import Scenario
from simulators.signals import Readings
from twin.loop.simulation import Simulation
from twin.meters.drive import Drive
from twin.meters.findings import WARM_RETURN, Finding

COLUMNS = ["name", "meter", "t_return_c", "excess_k", "flow_share_pct", "cost_per_year"]
BEST_PART = 0.25  # what this part of the flow achieves, the others could
FAULTY_K = 10.0  # above both that and its own stated one
NUDGE_K, MOST_HOURS = 2.0, 168


class Returns:
    def __init__(self, drive: Drive) -> None:
        self._drive = drive
        self._sums = np.zeros((3, len(drive.scenario.consumers)))

    def add(self, heat: Readings) -> None:
        m_kg_s, t_return_c, q_mw = (heat["consumer", v] for v in ("m_kg_s", "t_return_c", "q_mw"))
        self._sums += np.sum([m_kg_s, m_kg_s * t_return_c, q_mw], axis=1)

    def ranked(self) -> tuple[pd.DataFrame, list[Finding]]:
        """Those whose return is metered, or follows from their heat and flow."""
        drive, scenario, (m_kg_s, carried, q_mw) = self._drive, self._drive.scenario, self._sums
        t_return_c, share = carried / (m_kg_s + 1e-12), m_kg_s / (m_kg_s.sum() + 1e-12)
        meters = [self._meter(name) for name in scenario.consumers]
        if not (is_read := np.array([bool(meter) for meter in meters], bool) & (share > 0)).any():
            return pd.DataFrame(columns=COLUMNS), []
        best_c = np.quantile(
            t_return_c[is_read], BEST_PART, weights=share[is_read], method="inverted_cdf"
        )
        excess_k = np.maximum(t_return_c - best_c, 0.0)
        per_k = _yearly_cost_per_k(scenario, q_mw / drive.steps) if excess_k[is_read].any() else 0
        columns = (
            scenario.consumers,
            meters,
            t_return_c,
            excess_k,
            100 * share,
            per_k * share * excess_k,
        )
        table = pd.DataFrame(dict(zip(COLUMNS, map(list, columns), strict=True)))[is_read]
        table = table.sort_values("cost_per_year", ascending=False, ignore_index=True)
        stated = scenario.rated().consumers
        found = [
            Finding.of(
                scenario,
                meter,
                WARM_RETURN,
                f"it returns {t_c:.0f} °C where others reach {best_c:.0f}, which costs about "
                f"{cost:,.0f} {scenario.currency} a year",
                drive.log.period,
            )
            for name, meter, t_c, *_, cost in table.itertuples(index=False)
            if t_c > max(best_c, stated[name].t_return_c) + FAULTY_K
        ]
        return table, found

    def _meter(self, name: str) -> str:
        back, flow, heat = (
            self._drive.log.track("consumer", name, v) for v in ("t_return_c", "m_kg_s", "q_mw")
        )
        return track.name if (track := back or (heat and flow)) else ""


def _yearly_cost_per_k(scenario: Scenario, mean_mw: Array) -> float:
    """Of all returns together, in losses, pumping and efficiency: the plant is asked twice."""

    def cost(warmer_k: float) -> float:
        consumers = {
            name: returning_warmer(item, warmer_k).model_copy(
                update={"q_mw": float(mw), "series": None, "m_max_kg_s": 10 * item.m_max_kg_s}
            )
            for (name, item), mw in zip(scenario.rated().consumers.items(), mean_mw, strict=True)
            if item.m_max_kg_s
        }
        changes = {"consumers": FrozenTable(consumers), "hours": hours, "warm_up_hours": 24}
        sim = Simulation(scenario.model_copy(update=changes | {"meters": FrozenTable({})}))
        sim.advance(hours=hours)
        return sim.kpis["cost_adjusted"]

    hours = min(scenario.hours, MOST_HOURS)
    return (cost(0.0) - cost(-NUDGE_K)) / NUDGE_K * 8760 / hours
