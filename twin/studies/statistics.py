"""A study's tables: its runs, their summary, and paired differences."""

from collections.abc import Iterator, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy.special import stdtrit

from simulators.laws.costs import COST_PARTS
from twin.studies.design import Design
from twin.studies.worker import Outcome

COMPARED = (
    "cost_overall",
    "cost_breaches",
    "cost_adjusted",
    "cost_total",
    "renewable_curtailed_mwh",
    "discomfort_kh",
    "discomfort_worst_kh",
    "temperature_excursion_kh",
    "unserved_electricity_mwh",
    "unserved_heat_mwh",
    "reserve_shortfall_mwh",
    "market_imbalance_mwh",
    "co2_t",
)
SUMMARISED = (*COMPARED, "regret")
CONFIDENCE = 0.95
_PAIRED = ("pairs", "mean", "low", "high")


def runs_table(design: Design, outcomes: Mapping[str, Outcome]) -> pd.DataFrame:
    """A row for each run that has ended."""
    rows = []
    for run, reference in zip(design.runs, design.references, strict=True):
        if outcome := outcomes.get(run.key):
            best = outcomes.get(reference.key, Outcome()).kpis.get("cost_overall", np.nan)
            named = {"controller": run.controller.label, "error_scale": run.error_scale}
            named |= {"start": run.variant.start} if design.starts else {}
            named |= {"seed": run.seed, **run.variant.swept}
            named["status"] = "complete" if outcome.error is None else "failed"
            regret = outcome.kpis.get("cost_overall", np.nan) - best
            rows.append(outcome.kpis | named | {"regret": regret, "error": outcome.error})
    kpis = (key for outcome in outcomes.values() for key in outcome.kpis)
    columns = ["controller", "error_scale", "seed", *["start"][: len(design.starts)]]
    columns += [*design.sweep, "status"]
    columns += [*kpis, *COMPARED, *COST_PARTS, "fallbacks", "regret", "error"]
    return pd.DataFrame(rows, columns=list(dict.fromkeys(columns)))


def summary_table(runs: pd.DataFrame, swept: Sequence[str]) -> pd.DataFrame:
    """A row per controller, error scale and swept value, paired with the first controller."""
    keys = ["controller", "error_scale", *swept]
    groups = _groups(runs, keys)
    rows = []
    for place, group in groups.items():
        row = dict(zip(keys, place, strict=True))
        row |= {"runs": len(group), "failed": int((group["status"] == "failed").sum())}
        row["fallbacks"] = int(group["fallbacks"].sum())
        for kpi in SUMMARISED:
            row |= {f"{kpi}_mean": group[kpi].mean(), f"{kpi}_p95": group[kpi].quantile(0.95)}
        first = runs["controller"].iloc[0]
        if place[0] != first:
            row["against"] = first
            for kpi in COMPARED:
                difference = paired(group[kpi], groups[first, *place[1:]][kpi])
                row["pairs"] = difference.pop("pairs")
                row |= {f"{kpi}_diff_{name}": value for name, value in difference.items()}
        rows.append(row)
    return pd.DataFrame(rows)


def ranked(summary: pd.DataFrame) -> pd.DataFrame:
    """At each error scale the least overall cost first, as a reader is shown them.

    Failed runs come before cost, or a controller could win by failing on the hard seeds.
    """
    return summary.sort_values(["error_scale", "failed", "cost_overall_mean"], kind="stable")


def differences_table(runs: pd.DataFrame, swept: Sequence[str]) -> pd.DataFrame:
    """Every controller less each earlier one, and every swept value less the first."""
    keys = ["controller", "error_scale", *swept]
    groups = _groups(runs, keys)
    rows = [
        dict(zip(keys, place, strict=True))
        | {"against": label, "kpi": kpi}
        | paired(groups[place][kpi], groups[other][kpi])
        for place, other, label in _comparisons(list(groups), swept)
        for kpi in COMPARED
    ]
    return pd.DataFrame(rows, columns=[*keys, "against", "kpi", *_PAIRED])


def paired(values: pd.Series, others: pd.Series) -> dict[str, float]:
    """Mean difference over the runs that both completed, with Student's interval.

    A day's seeds share its weather. So with several days, each one's mean is one sample.
    """
    samples = difference = (values - others).dropna()
    if "start" in values.index.names and len(values.index.unique("start")) > 1:
        samples = difference.groupby("start").mean()
    count, mean = len(samples), samples.mean()
    margin = stdtrit(count - 1, (1 + CONFIDENCE) / 2) * samples.sem() if count > 1 else np.nan
    return dict(zip(_PAIRED, (len(difference), mean, mean - margin, mean + margin), strict=True))


def swept_label(swept: Sequence[str], values: Sequence[Any]) -> str:
    return ", ".join(f"{key}={value}" for key, value in zip(swept, values, strict=True))


def _groups(runs: pd.DataFrame, keys: list[str]) -> dict[tuple[Any, ...], pd.DataFrame]:
    index = ["start", "seed"] if "start" in runs and "start" not in keys else ["seed"]
    return {place: group.set_index(index) for place, group in runs.groupby(keys, sort=False)}


def _comparisons(
    places: list[tuple[Any, ...]], swept: Sequence[str]
) -> Iterator[tuple[tuple[Any, ...], tuple[Any, ...], str]]:
    controllers = list(dict.fromkeys(place[0] for place in places))
    for index, earlier in enumerate(controllers):
        for place in places:
            if place[0] in controllers[index + 1 :]:
                yield place, (earlier, *place[1:]), earlier
    first_values = places[0][2:]
    for place in places:
        if place[2:] != first_values:
            yield place, (*place[:2], *first_values), swept_label(swept, first_values)
