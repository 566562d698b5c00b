"""The running totals of a run, and the KPIs that follow from them."""

from collections import defaultdict
from collections.abc import Mapping

from scenarios.schema import HEAT_UNIT_KINDS, Scenario
from scenarios.timeline import Timeline
from twin.kpis import heat, power
from twin.kpis.overall import costs
from twin.kpis.span import Span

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
    "late_plans",
    "ignored_setpoints",
    "doubtful_setpoints",
    "unsettled_steps",
)


class Tally:
    """Running totals, so that a run of any length needs the same memory."""

    def __init__(self, scenario: Scenario, totals: Mapping[str, float] | None = None) -> None:
        self._scenario = scenario
        self._timeline = Timeline(scenario)
        self.totals: defaultdict[str, float] = defaultdict(float, totals or {})

    def add(self, network: Span, buildings: Span) -> None:
        signals = self._timeline.signals
        scenario = self._scenario.at(lambda name, _: signals[name].means(network.edges_s))
        out = [self._timeline.out_of_service(time_s) for time_s in network.edges_s[:-1]]
        gains = (
            power.of_units(scenario, network, out),
            power.of_markets(scenario, network),
            power.of_grid(scenario, network),
            heat.of_network(scenario, network),
            heat.of_rooms(scenario, buildings),
        )
        for part in gains:
            for key, value in part.items():
                self.totals[key] += value
        for name in scenario.buildings:
            self._raise_to("discomfort_worst_kh", self.totals[heat.OWN_DISCOMFORT + name])
        self.totals["hours"] = float(network.edges_s[-1] / 3600)
        self._raise_to("power_balance_residual_mw", power.power_residual_mw(network))
        self._add_to_hour("heat_peak_mw", network.total("q_mw", *HEAT_UNIT_KINDS), network)
        self._add_to_hour("import_peak_mw", power.bought_mwh(network), network)

    def count_solve(self, status: str, fallback: bool, seconds: float) -> None:
        self.totals["solves"] += 1
        self.totals["fallbacks"] += fallback
        self.totals["time_limits"] += status == "time-limit"
        self.totals["iteration_limits"] += status in ("iteration-limit", "not-converged")
        self.totals["solve_seconds"] += seconds
        self._raise_to("solve_seconds_max", seconds)

    def count_late(self, late: bool) -> None:
        self.totals["late_plans"] += late

    def count_setpoints(self, ignored: int, doubtful: int) -> None:
        self.totals["ignored_setpoints"] += ignored
        self.totals["doubtful_setpoints"] += doubtful

    def note_lag(self, seconds: float) -> None:
        self._raise_to("pace_lag_seconds_max", seconds)

    def kpis(self) -> dict[str, float]:
        totals = self.totals
        return {
            "hours": totals["hours"],
            **costs(self._scenario, totals),
            **{key: totals[key] for key in _QUANTITIES},
            **{key: int(totals[key]) for key in _COUNTS},
            "solve_seconds_mean": totals["solve_seconds"] / max(totals["solves"], 1),
            "solve_seconds_max": totals["solve_seconds_max"],
            "pace_lag_seconds_max": totals["pace_lag_seconds_max"],
        }

    def _add_to_hour(self, peak: str, energy_mwh: float, span: Span) -> None:
        """A paced run's spans are shorter than the hour over which a peak is the mean."""
        so_far = f"{peak} of this hour"
        begun_mwh = self.totals[so_far] if span.edges_s[0] % 3600 else 0.0
        self.totals[so_far] = begun_mwh + energy_mwh
        self._raise_to(peak, self.totals[so_far])

    def _raise_to(self, key: str, value: float) -> None:
        self.totals[key] = max(self.totals[key], value)
