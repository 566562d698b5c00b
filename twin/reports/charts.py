"""Charts, described as plotly.js reads them. Plotly's Python classes would cost a second."""

import html
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, ClassVar, TypeAlias

import numpy as np
import pandas as pd
from numpy.typing import ArrayLike

from twin.reports.colours import translucent

Places: TypeAlias = ArrayLike | pd.Index | Sequence[str]  # numbers, times or categories
SIGNIFICANT_DIGITS = 6


@dataclass(frozen=True)
class ChartTrace:
    """One entry of a legend."""

    axis: str
    shapes: tuple[dict[str, Any], ...]


@dataclass(frozen=True)
class Chart:
    kind: ClassVar[str] = "chart"

    title: str
    unit: str
    traces: Sequence[ChartTrace]
    x_title: str = ""
    wide: bool = False
    note: str = ""
    from_zero: bool = False
    # For a chart of `stretches`: its lanes from the top, and the period that it spans.
    lanes: tuple[Sequence[str], Sequence[pd.Timestamp]] | None = None

    def data(self) -> dict[str, Any]:
        chart = {
            "traces": [shape for trace in self.traces for shape in trace.shapes],
            "axis": self.traces[0].axis if self.traces else "linear",
            "xTitle": _text(self.x_title),
            "fromZero": self.from_zero,
            "title": self.title,
        }
        if self.lanes:
            names, period = self.lanes
            chart["axis"] = "date"
            chart["lanes"] = {"names": list(map(_text, names)), "period": list(map(_time, period))}
        return chart


@dataclass(frozen=True)
class Stretch:
    lane: str
    start: pd.Timestamp
    end: pd.Timestamp
    share: float = 1.0  # of the time


def line(
    name: str,
    x: Places,
    y: ArrayLike,
    colour: str,
    *,
    dash: str = "solid",
    width: float = 1.8,
    markers: bool = False,
    steps: bool = False,
    error: tuple[ArrayLike, ArrayLike] | None = None,
    listed: bool = True,
) -> ChartTrace:
    """A line; `error` gives the ends of a bar at each point. One that is not `listed` has no
    entry in the legend, and is shown and hidden with the entry of its name."""
    axis, shape = _shape(name, x, y)
    shape["mode"] = "lines+markers" if markers else "lines"
    shape["line"] = {"color": colour, "dash": dash, "width": width}
    shape["line"]["shape"] = "hv" if steps else "linear"
    shape["showlegend"] = listed
    if error is not None:
        low, high = error
        shape["error_y"] = {
            "array": rounded(np.subtract(high, y)),
            "arrayminus": rounded(np.subtract(y, low)),
            "thickness": 1.2,
        }
    return ChartTrace(axis, (shape,))


def band(
    name: str, x: Places, low: ArrayLike, high: ArrayLike, colour: str, opacity: float = 0.2
) -> ChartTrace:
    """The range between two lines."""
    edge = {"mode": "lines", "line": {"width": 0, "color": colour}}
    axis, bottom = _shape(name, x, low)
    _, top = _shape(name, x, high)
    fill = {"fill": "tonexty", "fillcolor": translucent(colour, opacity)}
    return ChartTrace(axis, (bottom | edge | {"showlegend": False}, top | edge | fill))


def area(
    name: str,
    x: Places,
    y: ArrayLike,
    colour: str,
    *,
    stack: str = "up",
    hatched: bool = False,
    listed: bool = True,
) -> ChartTrace:
    """A layer on top of the earlier layers of the same `stack`."""
    axis, shape = _shape(name, x, y)
    shape |= {"mode": "lines", "stackgroup": stack, "showlegend": listed}
    shape["line"] = {"width": 0, "color": colour, "shape": "hv"}
    shape["fillcolor"] = translucent(colour, 0.12 if hatched else 0.88)
    if hatched:
        shape["fillpattern"] = {"shape": "/", "fgcolor": colour, "size": 5, "solidity": 0.35}
    return ChartTrace(axis, (shape,))


def bars(name: str, x: Places, y: ArrayLike, colour: str) -> ChartTrace:
    """Bars, stacked on the earlier bars at the same place."""
    axis, shape = _shape(name, x, y)
    return ChartTrace(axis, (shape | {"type": "bar", "marker": {"color": colour}},))


def stretches(
    name: str,
    found: Sequence[Stretch],
    colour: str,
    across: tuple[float, float],
    *,
    hatched: bool = False,
) -> ChartTrace:
    """Bars along the time axis. `across` gives their edges, in lanes from their lane's middle."""
    marker: dict[str, Any] = {"color": colour}
    marker["opacity"] = rounded([0.2 + 0.8 * each.share for each in found], 2)
    if hatched:
        marker["pattern"] = {"shape": "/", "size": 6, "solidity": 0.3}
    shape = {
        "name": _text(name),
        "type": "bar",
        "orientation": "h",
        "y": [_text(each.lane) for each in found],
        "base": [_time(each.start) for each in found],
        "x": [round(1000 * (each.end - each.start).total_seconds()) for each in found],
        "offset": across[0],
        "width": across[1] - across[0],
        "marker": marker,
        "hovertemplate": "%{base|%a %-d %b %H:%M} to %{x}",
    }
    return ChartTrace("date", (shape,))


def rounded(values: ArrayLike, digits: int = SIGNIFICANT_DIGITS) -> list[Any]:
    """Short numbers for JSON, to `digits` of the largest, with None for what is missing."""
    numbers = np.asarray(values, dtype=float)
    known = np.isfinite(numbers)
    largest = max(np.abs(numbers[known]).max(initial=0.0), 1e-3)
    decimals = max(digits - 1 - int(np.floor(np.log10(largest))), 0)
    return np.where(known, numbers.round(decimals).astype(object), np.array(None)).tolist()


def _shape(name: str, x: Places, y: ArrayLike) -> tuple[str, dict[str, Any]]:
    axis, places = _places(pd.Index(x))
    return axis, {"name": _text(name), "legendgroup": _text(name), "y": rounded(y), **places}


def _places(x: pd.Index) -> tuple[str, dict[str, Any]]:
    if isinstance(x, pd.DatetimeIndex):
        # Plotly shows times given as text as they are, and numbers in the reader's time zone.
        steps_ms, zone = (
            np.diff(x.tz_localize(None).as_unit("ms").asi8),
            {"zone": str(x.tz or "UTC")},
        )
        if len(set(steps_ms)) == 1:
            return "date", {"x0": _time(x[0]), "dx": int(steps_ms[0])} | zone
        return "date", {"x": x.strftime("%Y-%m-%d %H:%M:%S").tolist()} | zone
    if pd.api.types.is_numeric_dtype(x):
        return "linear", {"x": rounded(x)}
    return "category", {"x": [_text(str(category)) for category in x]}


def _time(time: pd.Timestamp) -> str:
    return f"{time:%Y-%m-%d %H:%M:%S}"


def _text(name: str) -> str:
    # Plotly reads tags and links in any label.
    return html.escape(name, quote=False)
