"""The ladder of savings, and the search for the best fixed weather curve."""

from itertools import product

import numpy as np
import pandas as pd

from scenarios.loading import load
from scenarios.schema import Scenario
from scenarios.schema.heat import CurvePoint
from twin.appraisal.running import Case, Runner
from twin.appraisal.weeks import Weeks

RUNGS = ("heat-led", "best-curve", "price-led", "gbd", "perfect")
STEPS_K = (8.0, 4.0, 2.0, 1.0)
# A curve keeps the limits if no week has more of these than under the stated one, but for rounding.
LIMITS = {"temperature_excursion_kh": 0.01, "unserved_heat_mwh": 0.01, "discomfort_kh": 0.05}

Shifts = tuple[float, float]  # of the curve's cold end and of its warm end, in K


def rung_cases(scenario: Scenario, on_best_curve: Scenario) -> dict[str, Case]:
    certain = load(scenario, {"forecast.model": "perfect"})
    cases = (
        Case(scenario, "heat-led"),
        Case(on_best_curve, "heat-led"),
        Case(on_best_curve, "price-led"),
        Case(scenario, "gbd"),
        Case(certain, "gbd"),
    )
    return dict(zip(RUNGS, cases, strict=True))


def ladder_table(weeks: Weeks, found: dict[str, pd.DataFrame]) -> pd.DataFrame:
    """Each rung's saving is against the one before, and its `total_saving` against the first."""
    rows, first = [], found[RUNGS[0]]
    for rung, before in zip(RUNGS, (RUNGS[0], *RUNGS), strict=False):
        own = found[rung]
        step, whole = (weeks.estimate(t["money"] - own["money"]) for t in (found[before], first))
        sums = {key: weeks.total(own[key]) for key in ("co2_t", "penalties", "heat_delivered_mwh")}
        rows.append(
            {"rung": rung, "cost": weeks.total(own["money"])}
            | dict(zip(("saving", "low", "high"), step, strict=True))
            | sums
            | dict(zip(("total_saving", "total_low", "total_high"), whole, strict=True))
        )
    return pd.DataFrame(rows)


def best_curve(scenario: Scenario, runner: Runner) -> Scenario:
    """Found on the weeks that are run, and on any others in which it turns out to break a limit."""
    if not scenario.heat_units:
        return scenario
    chosen, every = runner.weeks.run, list(range(len(runner.weeks.stand_in)))
    while True:
        best = _searched(scenario, runner, chosen)
        found = runner.run({"best": Case(best, None), "stated": Case(scenario, None)}, every)
        if not (broken := _worse_weeks(found["best"], found["stated"])):
            return best
        chosen = sorted({*chosen, *broken})


def _worse_weeks(own: pd.DataFrame, stated: pd.DataFrame) -> list[int]:
    return own.index[((own - stated)[list(LIMITS)] > pd.Series(LIMITS)).any(axis=1)].tolist()


def _searched(scenario: Scenario, runner: Runner, chosen: list[int]) -> Scenario:
    """A compass search under local control."""
    tried = dict[Shifts, pd.DataFrame]()

    def cost(shifts: Shifts) -> float:
        is_sound = not _worse_weeks(tried[shifts], tried[0.0, 0.0])
        return runner.weeks.total(tried[shifts]["cost_overall"]) if is_sound else np.inf

    best: Shifts = (0.0, 0.0)
    ways = [(1, 0), (0, 1), (1, 1)] if len(scenario.heat.curve) > 1 else [(1, 1)]
    for step_k in STEPS_K:
        while True:
            moves = (sign * step_k * np.array(way) for sign, way in product((-1, 1), ways))
            near = [best, *((best[0] + cold_k, best[1] + warm_k) for cold_k, warm_k in moves)]
            new = {own: Case(_shifted(scenario, own), None) for own in near if own not in tried}
            tried |= runner.run(new, chosen)
            if (better := min(near, key=cost)) == best:
                break
            best = better
    return _shifted(scenario, best)


def _shifted(scenario: Scenario, shifts_k: Shifts) -> Scenario:
    """Within the supply's limits."""
    if not any(shifts_k):
        return scenario
    heat = scenario.heat
    ends_c = [end(point.t_outdoor_c for point in heat.curve) for end in (min, max)]

    def moved(point: CurvePoint) -> CurvePoint:
        t_c = point.t_supply_c + np.interp(point.t_outdoor_c, ends_c, shifts_k)
        t_c = np.clip(t_c, heat.t_supply_min_c, heat.t_supply_max_c)
        return CurvePoint(t_outdoor_c=point.t_outdoor_c, t_supply_c=round(float(t_c), 1))

    curve = {"weather_curve": tuple(map(moved, heat.curve))}
    return scenario.model_copy(update={"heat": heat.model_copy(update=curve)})
