"""What pipes, buildings and tanks each add, found by taking them away one at a time."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from scenarios.loading import load
from scenarios.loading.options import without_unit
from scenarios.schema import Scenario
from simulators.heat.layout import heat_layout
from simulators.heat.pipes import J_PER_MWH
from simulators.laws.weather_curve import weather_curve_c
from twin.appraisal.options import SIZED_UNDER
from twin.appraisal.running import PIPE_SWING, Case, Runner

SHORTENED = 0.1  # of each pipe's length, which leaves 4 % of its water
SEASONS = ("Dec–Feb", "Mar–May", "Jun–Aug", "Sep–Nov")
TANK_SIZES = (0.25, 1.0, 4.0)  # times the most that the pipes can take up
TANK_HOURS = 4.0  # that the tank takes to fill


@dataclass(frozen=True)
class Stores:
    savings: pd.DataFrame  # by store
    seasons: pd.DataFrame
    tank_mwh: float  # that saves as much as the pipes; infinite if none that was tried does


def store_cases(scenario: Scenario) -> dict[str, Case]:
    """By the store that each lacks."""
    changed = {}
    if scenario.heat.pipes:
        changed["pipes"] = _with_short_pipes(scenario)
    if steered := [name for name in scenario.buildings if not scenario.is_self_acting(name)]:
        own = {name: {"self_acting": True} for name in steered}
        changed["buildings"] = load(scenario, {"buildings": own})
    for name in scenario.tanks:
        left = changed.get("tanks", scenario)
        changed["tanks"] = load(left, without_unit(left, "tanks", name))
    return {store: Case(own, "gbd") for store, own in changed.items()}


def stores(
    scenario: Scenario, on_best_curve: Scenario, runner: Runner, found: dict[str, pd.DataFrame]
) -> Stores:
    """`found` holds the weeks of `gbd` and of the `store_cases`."""
    weeks, rows = runner.weeks, []
    for store in (each for each in ("pipes", "buildings", "tanks") if each in found):
        saved = found[store] - found["gbd"]
        rows.append([store, *weeks.estimate(saved["money"]), weeks.total(saved["penalties"])])
    savings = pd.DataFrame(rows, columns=["store", "saving", "low", "high", "penalty_saving"])
    seasons = _seasons(on_best_curve, runner, found["gbd"])
    if "pipes" not in found or savings["saving"][0] <= 0 or seasons["capacity_mwh"].max() <= 0:
        return Stores(savings, seasons, 0.0)
    sizes_mwh = seasons["capacity_mwh"].max() * np.array(TANK_SIZES)
    return Stores(savings, seasons, _tank_mwh(scenario, runner, savings["saving"][0], sizes_mwh))


def _with_short_pipes(scenario: Scenario) -> Scenario:
    """With the same loss and about the same friction, which goes by L/D⁵."""
    narrowed = SHORTENED**0.2
    factors = dict.fromkeys(("diameter_m", "wall_thickness_m", "roughness_mm"), narrowed)
    factors |= {"length_m": SHORTENED, "loss_w_mk": 1 / SHORTENED}
    pipes = {
        name: pipe.model_copy(update={key: by * getattr(pipe, key) for key, by in factors.items()})
        for name, pipe in scenario.heat.pipes.items()
    }
    return scenario.model_copy(update={"heat": scenario.heat.model_copy(update={"pipes": pipes})})


def _seasons(on_best_curve: Scenario, runner: Runner, under_gbd: pd.DataFrame) -> pd.DataFrame:
    """The supply pipes can go from the best curve to their limit; `daily_mwh` is what is used."""
    weeks, heat, layout = runner.weeks, on_best_curve.heat, heat_layout(on_best_curve.rated())
    mwh_per_k = layout.thermal_kg.sum() * layout.water.specific_heat_j_kgk / J_PER_MWH
    room_k = heat.t_supply_max_c - weather_curve_c(heat, weeks.t_outdoor_c)
    days = np.diff(weeks.edges_h) / 24
    parts = weeks.month_parts(on_best_curve.timezone)
    parts = parts.groupby(pd.DatetimeIndex(parts.index).month % 12 // 3).sum()
    sums = {
        "capacity_mwh": mwh_per_k * room_k * days,
        "daily_mwh": weeks.of_all(under_gbd[PIPE_SWING]),
    }
    table = pd.DataFrame({key: (parts @ own) / (parts @ days) for key, own in sums.items()})
    return table.rename(index=dict(enumerate(SEASONS))).rename_axis("season").reset_index()


def _tank_mwh(scenario: Scenario, runner: Runner, saving: float, sizes_mwh: np.ndarray) -> float:
    """Beside the main plant, and straight between the sizes that are tried."""
    layout, name = heat_layout(scenario.rated()), "in place of the pipes"
    tried_mwh, saved = [0.0], [0.0]
    for size_mwh in sizes_mwh.round(3).tolist():
        rates = dict.fromkeys(("charge_max_mw", "discharge_max_mw"), size_mwh / TANK_HOURS)
        tank = {"node": layout.sources[layout.main_source], "capacity_mwh": size_mwh, **rates}
        with_tank = load(scenario, {"tanks": {name: tank}})
        found = runner.run(
            {"no tank": Case(scenario, SIZED_UNDER), name: Case(with_tank, SIZED_UNDER)}
        )
        tried_mwh.append(size_mwh)
        saved.append(runner.weeks.total(found["no tank"]["money"] - found[name]["money"]))
        if saved[-1] >= saving:
            return float(np.interp(saving, saved[-2:], tried_mwh[-2:]))
    return np.inf
