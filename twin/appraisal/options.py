"""What each option saves, and whether that pays for it."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from scenarios.loading.options import bounds_of, with_option
from scenarios.schema import Scenario
from scenarios.schema.options import Option
from twin.appraisal.running import Case, Runner

CONTROLLERS = ("heat-led", "price-led", "gbd")
SIZED_UNDER = "price-led"  # it uses stores by price as `gbd` does, in a third of the time
FIRST_SIZES = 5
FINE, FINEST = 0.05, 0.005  # the search ends at these parts of the best size, or of the range
COLUMNS = (
    *("option", "controller", "saving", "low", "high", "co2_t", "npv", "payback_years"),
    *("size", "investment", "penalty_saving"),
)
SIZE_COLUMNS = ("option", "size", "saving", "low", "high", "npv")


def annuity_factor(interest_rate: float, years: float) -> float:
    """The present value of 1 at the end of each year: (1 − (1 + r)⁻ⁿ) / r."""
    return (1 - (1 + interest_rate) ** -years) / interest_rate if interest_rate else years


@dataclass(frozen=True)
class _Weighing:
    scenario: Scenario
    name: str
    runner: Runner

    @property
    def _option(self) -> Option:
        return self.scenario.options[self.name]

    @property
    def _present_size(self) -> float | None:
        """That of an element which the scenario has, and the option only resizes."""
        bounds = bounds_of(self.scenario, self.name)
        return bounds[0] if bounds and not self._option.set else None

    def rows(self, wanted: list[tuple[str, float | None]]) -> list[dict[str, float | str]]:
        """For pairs of a controller and a size."""
        present, cases = self._present_size, dict[str, Case]()
        without = (
            self.scenario if present is None else with_option(self.scenario, self.name, present)
        )
        for controller, size in wanted:
            cases[f"{self.name} {size} under {controller}"] = Case(
                with_option(self.scenario, self.name, size), controller
            )
            cases[controller] = Case(without, controller)
        found = self.runner.run(cases)
        return [
            {"option": self.name, "controller": controller}
            | self._figures(
                found[controller] - found[f"{self.name} {size} under {controller}"], size
            )
            for controller, size in wanted
        ]

    def curve(self, least: float, most: float) -> pd.DataFrame:
        """Sizes evenly apart, and then ever closer on both sides of the best."""
        sizes, step = np.linspace(least, most, FIRST_SIZES), (most - least) / (FIRST_SIZES - 1)
        rows = []
        while True:
            rows += self.rows([(SIZED_UNDER, float(f"{size:.6g}")) for size in sizes])
            curve = pd.DataFrame(rows).sort_values("size", ignore_index=True)
            best = best_size(curve)
            if step <= max(FINE * best, FINEST * (most - least)):
                return curve
            step /= 2
            sizes = np.array([size for size in (best - step, best + step) if least < size < most])

    def _figures(self, saved: pd.DataFrame, size: float | None) -> dict[str, float]:
        option, weeks = self._option, self.runner.weeks
        added = (size or 0.0) - (self._present_size or 0.0)
        is_built = size is None or added > 0
        investment = is_built * option.investment + added * option.investment_per_unit
        saving, penalties = weeks.estimate(saved["money"]), weeks.total(saved["penalties"])
        net = saving.value - is_built * option.upkeep_per_year
        factor = annuity_factor(self.scenario.prices.interest_rate, option.lifetime_years)
        # A period is scaled to a year only to choose a size, and no such figure is shown.
        yearly = (saving.value + penalties) * (1.0 if weeks.is_year else 8760 / weeks.hours)
        return dict(zip(("saving", "low", "high"), saving, strict=True)) | {
            "co2_t": weeks.total(saved["co2_t"]),
            "npv": factor * net - investment if weeks.is_year else np.nan,
            "payback_years": investment / net if weeks.is_year and net > 0 else np.nan,
            "size": np.nan if size is None else size,
            "investment": investment,
            "penalty_saving": penalties,
            "merit": factor * (yearly - is_built * option.upkeep_per_year) - investment,
        }


def best_size(curve: pd.DataFrame) -> float:
    """Penalties count here, or a size would win by leaving customers without heat."""
    return float(curve["size"][curve["merit"].idxmax()])


def option_tables(scenario: Scenario, runner: Runner) -> tuple[pd.DataFrame, pd.DataFrame]:
    """A row for each option and controller, and one for each size that was tried."""
    rows, sizes = [], list[dict[str, float]]()
    for name in scenario.options:
        weighing, size = _Weighing(scenario, name, runner), None
        if bounds := bounds_of(scenario, name):
            curve = weighing.curve(*bounds)
            sizes, size = sizes + curve.to_dict("records"), best_size(curve)
        rows += weighing.rows([(controller, size) for controller in reversed(CONTROLLERS)])[::-1]
    return pd.DataFrame(rows, columns=COLUMNS), pd.DataFrame(sizes, columns=SIZE_COLUMNS)
