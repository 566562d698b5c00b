"""What an appraisal has found."""

from dataclasses import dataclass, field, fields
from pathlib import Path
from typing import Any

import pandas as pd


@dataclass(frozen=True, eq=False)
class Appraisal:
    """Each table is also a CSV file of its name in `path`."""

    path: Path
    summary: dict[str, Any] = field(repr=False)
    ladder: pd.DataFrame = field(repr=False)
    options: pd.DataFrame = field(repr=False)
    sizes: pd.DataFrame = field(repr=False)
    months: pd.DataFrame = field(repr=False)
    stores: pd.DataFrame = field(repr=False)
    pipes: pd.DataFrame = field(repr=False)
    outages: pd.DataFrame = field(repr=False)


TABLES = tuple(own.name for own in fields(Appraisal) if own.type is pd.DataFrame)
