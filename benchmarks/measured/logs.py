"""The logs that a simulated plant would have kept."""

from collections.abc import Iterable
from typing import Any

import numpy as np
import pandas as pd

from twin.results import Result

Label = tuple[str, str, str]  # kind, element and variable


def logged(
    run: Result, labels: Iterable[Label], step_s: int = 300, noise: float = 0.0, seed: int = 0
) -> dict[str, dict[str, Any]]:
    """Entries for `meters`. `noise` is in kelvin, and for flows and heat in units of 10 %."""
    random, tables, meters = np.random.default_rng(seed), {}, {}
    for kind, element, variable in labels:
        if (kind, variable) not in tables:
            tables[kind, variable] = run.series(kind, variable).resample(f"{step_s}s").mean()
        column: pd.Series = tables[kind, variable][element]
        spread = 1.0 if variable.endswith("_c") else 0.1 * column.abs()
        values = column + noise * spread * random.standard_normal(len(column))
        meters[f"{element} {kind} {variable}"] = {
            "kind": kind,
            "element": element,
            "variable": variable,
            "start": column.index[0].isoformat(),
            "step_s": step_s,
            "values": values.tolist(),
        }
    return meters


def plant_labels(sources: Iterable[str]) -> list[Label]:
    variables = ("t_supply_c", "t_return_c", "m_kg_s")
    return [("source", name, variable) for name in sources for variable in variables]
