"""A run, condensed to a bounded number of intervals in one pass over its stored parts."""

import math
from collections import defaultdict
from collections.abc import Iterable, Iterator
from datetime import timedelta
from itertools import count, takewhile

import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from controllers.interface import SETPOINT_KINDS
from scenarios.arrays import Array
from scenarios.readers.times.zones import named_zone
from twin.results import Result, chunks
from twin.results.chunked import Chunk

MOST_INTERVALS = 1008  # a week at ten minutes
_BATCH_ROWS = 200_000  # few enough for memory, and enough that pandas pays its way
_LABEL = ["kind", "variable", "name"]
_SETPOINTS = [f"set_{variable}" for variable in SETPOINT_KINDS]


class Binned:
    """The mean and the extremes of each element's variables in equal intervals."""

    def __init__(self, times: pd.DatetimeIndex, interval_s: int, step_s: int) -> None:
        self._times = times
        self._step_s = step_s
        self._steps_per_interval = interval_s // step_s
        self._columns: dict[tuple[str, str], dict[str, int]] = defaultdict(dict)
        self._width = 0
        self._sum, self._steps, self._low, self._high = np.zeros((4, len(times), 0))

    def add(self, rows: pd.DataFrame, start_s: Array, end_s: Array) -> None:
        """Count each row's value from `start_s` to `end_s` of the run."""
        first, last = (np.ceil(edge_s / self._step_s).astype(int) for edge_s in (start_s, end_s))
        last = np.minimum(last, len(self._times) * self._steps_per_interval)
        inside = last > first
        if not inside.any():
            return
        rows, first, steps = rows[inside], first[inside], (last - first)[inside]
        step = np.repeat(first - (np.cumsum(steps) - steps), steps) + np.arange(steps.sum())
        columns = np.repeat(self._columns_of(rows), steps)
        cells = step // self._steps_per_interval * self._width + columns  # flat, which is quicker
        values = np.repeat(rows["value"].to_numpy(), steps)
        np.add.at(self._sum.reshape(-1), cells, values)
        np.add.at(self._steps.reshape(-1), cells, 1.0)
        np.fmin.at(self._low.reshape(-1), cells, values)
        np.fmax.at(self._high.reshape(-1), cells, values)

    def mean(self, kind: str, variable: str) -> pd.DataFrame:
        """A column per element, and none if the run has no such values."""
        columns = self._columns.get((kind, variable), {})
        chosen = list(columns.values())
        with np.errstate(invalid="ignore"):  # an interval with no value has no mean
            means = self._sum[:, chosen] / self._steps[:, chosen]
        return pd.DataFrame(means, self._times, list(columns))

    def low(self, kind: str, variable: str) -> pd.DataFrame:
        return self._frame(self._low, kind, variable)

    def high(self, kind: str, variable: str) -> pd.DataFrame:
        return self._frame(self._high, kind, variable)

    def total(self, variable: str, *kinds: str) -> pd.Series:
        """The sum over all elements of these kinds."""
        return self.by_name(variable, *kinds).sum(axis=1, skipna=False)

    def by_name(self, variable: str, *kinds: str) -> pd.DataFrame:
        """The means of all elements of these kinds."""
        return pd.concat([self.mean(kind, variable) for kind in kinds], axis=1)

    def summed(self, kind: str, variable: str) -> pd.Series:
        """By element, the sum over all steps of the network."""
        return self._frame(self._sum, kind, variable).sum()

    def _frame(self, values: Array, kind: str, variable: str) -> pd.DataFrame:
        columns = self._columns.get((kind, variable), {})
        return pd.DataFrame(values[:, list(columns.values())], self._times, list(columns))

    def _columns_of(self, rows: pd.DataFrame) -> np.ndarray:
        groups = rows.groupby(_LABEL, sort=False, observed=True).ngroup().to_numpy()
        _, first, label_of_row = np.unique(groups, return_index=True, return_inverse=True)
        labels = rows[_LABEL].iloc[first].to_numpy().tolist()
        for kind, variable, name in labels:
            if name not in self._columns[kind, variable]:
                self._columns[kind, variable][name] = self._width
                self._width += 1
        if more := self._width - self._sum.shape[1]:
            widths = (0, 0), (0, more)
            self._sum, self._steps = np.pad(self._sum, widths), np.pad(self._steps, widths)
            self._low = np.pad(self._low, widths, constant_values=np.nan)
            self._high = np.pad(self._high, widths, constant_values=np.nan)
        columns = [self._columns[kind, variable][name] for kind, variable, name in labels]
        return np.array(columns)[label_of_row]


class History:
    """What the plant did, and what the controller foresaw at a short and at a long lead.

    `foreseen[lead_s]` joins, from each plan, the stretch from that lead until one plan later.
    Setpoints are in it as `set_<variable>`.
    """

    def __init__(self, result: Result, zone: str = "UTC", skipped_h: int = 0) -> None:
        self.scenario = scenario = result.scenario
        self.start = pd.Timestamp(scenario.start + timedelta(hours=skipped_h)).tz_convert(
            named_zone(zone)
        )
        length_s = round(3600 * (result.kpis["hours"] - skipped_h))
        self.interval_s = _interval_s(length_s, scenario.steps.network_s)
        starts_s = np.arange(0, length_s, self.interval_s)
        self.times = self.start + pd.to_timedelta(starts_s, unit="s")
        self.end = self.start + pd.Timedelta(seconds=length_s)

        def binned() -> Binned:
            return Binned(self.times, self.interval_s, scenario.steps.network_s)

        self.plant = binned()
        self.foreseen = {lead_s: binned() for lead_s in self._leads_s(length_s)}
        # A run that is still going on may have stored more since.
        for batch in _batches(
            takewhile(lambda chunk: chunk.end <= self.end, chunks(result, self.start))
        ):
            rows = pa.concat_tables(chunk.rows for chunk in batch).to_pandas(categories=_LABEL)
            rows = rows[~rows["variable"].isin(_SETPOINTS)]
            self.plant.add(rows, *self._span_s(rows))
            self._add_plans(pa.concat_tables(chunk.plans for chunk in batch))

    def _leads_s(self, length_s: int) -> list[int]:
        far_s = 3600 * min(self.scenario.control.horizon_hours // 2, length_s // 7200)
        return [0, far_s] if far_s >= self.scenario.steps.controller_s else [0]

    def _add_plans(self, table: pa.Table) -> None:
        table = table.filter(pc.invert(pc.is_in(table["role"], pa.array(["solve", "rehearsal"]))))
        prefix = pc.if_else(pc.equal(table["role"], "setpoint"), "set_", "")
        variable = pc.binary_join_element_wise(prefix, table["variable"], "")
        kept = table.select(["issued", "time", "duration_s", "kind", "name", "value"])
        plans = kept.append_column("variable", variable).to_pandas(categories=_LABEL)
        start_s, end_s = self._span_s(plans)
        for lead_s, binned in self.foreseen.items():
            from_s = self._seconds(plans["issued"]) + lead_s
            until_s = from_s + self.scenario.steps.controller_s
            binned.add(plans, np.maximum(start_s, from_s), np.minimum(end_s, until_s))

    def _span_s(self, rows: pd.DataFrame) -> tuple[Array, Array]:
        start_s = self._seconds(rows["time"])
        return start_s, start_s + rows["duration_s"].to_numpy()

    def _seconds(self, times: pd.Series) -> Array:
        return np.round(
            (times.to_numpy("datetime64[ns]").astype(np.int64) - self.start.value) / 1e9
        )


def _batches(parts: Iterable[Chunk]) -> Iterator[list[Chunk]]:
    batch: list[Chunk] = []
    for chunk in parts:
        batch.append(chunk)
        if sum(len(each.rows) + len(each.plans) for each in batch) >= _BATCH_ROWS:
            yield batch
            batch = []
    if batch:
        yield batch


def _interval_s(length_s: int, step_s: int) -> int:
    """The shortest multiple of the step that fits the clock and gives few enough intervals."""
    least = max(math.ceil(length_s / step_s / MOST_INTERVALS), 1)
    candidates_s = (steps * step_s for steps in count(least))
    return next(s for s in candidates_s if 3600 % s == 0 or s % 3600 == 0)
