"""The running totals of a run, and the KPIs that follow from them."""

from collections import defaultdict
from collections.abc import Mapping

from scenarios.schema import System
from simulators.laws.costs import costs

_QUANTITIES = (
    "renewable_available_mwh",
    "renewable_curtailed_mwh",
    "unserved_electricity_mwh",
    "surplus_mwh",
    "reserve_shortfall_mwh",
    "line_overload_mwh",
    "market_imbalance_mwh",
    "import_peak_mw",
    "co2_t",
    "heat_produced_mwh",
    "heat_peak_mw",
    "heat_delivered_mwh",
    "heat_loss_mwh",
    "heat_dumped_mwh",
    "demand_shifted_mwh",
    "network_heat_change_mwh",
    "building_heat_change_mwh",
    "unserved_heat_mwh",
    "bypass_water_t",
    "discomfort_kh",
    "discomfort_worst_kh",
    "temperature_excursion_kh",
    "heat_balance_residual_mwh",
    "power_balance_residual_mw",
)
_COUNTS = (
    "starts",
    "solves",
    "fallbacks",
    "time_limits",
    "iteration_limits",
    "plans_repaired",
    "plans_declined",
    "late_plans",
    "ignored_setpoints",
    "doubtful_setpoints",
    "samples_replaced",
    "unsettled_steps",
)


class Tally:
    """The plant's totals, and those of the plans that it was sent."""

    def __init__(self, system: System, totals: Mapping[str, float] | None = None) -> None:
        self._system = system
        self.totals: defaultdict[str, float] = defaultdict(float, totals or {})

    def count_solve(self, status: str, fallback: bool, seconds: float) -> None:
        self.totals["solves"] += 1
        self.totals["fallbacks"] += fallback
        self.totals["time_limits"] += status == "time-limit"
        self.totals["iteration_limits"] += status in ("iteration-limit", "not-converged")
        self.totals["solve_seconds"] += seconds
        self._raise_to("solve_seconds_max", seconds)

    def count_rehearsal(self, note: str) -> None:
        for verdict in ("repaired", "declined"):
            self.totals[f"plans_{verdict}"] += note.startswith(verdict)

    def count_late(self, late: bool) -> None:
        self.totals["late_plans"] += late

    def note_lag(self, seconds: float) -> None:
        self._raise_to("pace_lag_seconds_max", seconds)

    def kpis(self) -> dict[str, float]:
        totals = self.totals
        return {
            "hours": totals["hours"],
            **costs(self._system, totals),
            **{key: totals[key] for key in _QUANTITIES},
            **{key: int(totals[key]) for key in _COUNTS},
            "solve_seconds_mean": totals["solve_seconds"] / max(totals["solves"], 1),
            "solve_seconds_max": totals["solve_seconds_max"],
            "pace_lag_seconds_max": totals["pace_lag_seconds_max"],
        }

    def _raise_to(self, key: str, value: float) -> None:
        self.totals[key] = max(self.totals[key], value)
