"""Charts of what the plant did: power, heat, and temperatures against their limits."""

from typing import Any

import numpy as np
import pandas as pd

from scenarios.schema import HEAT_UNIT_KINDS, SHIFTING_KINDS
from scenarios.units import KINDS, kinds_that
from twin.kpis import CONSUMERS, PRODUCERS, STANDSTILL_KG_S
from twin.reports import colours
from twin.reports.charts import Chart, ChartTrace, area, band, line
from twin.reports.history import History
from twin.reports.labels import count
from twin.reports.page import Section

MOST_LINES = 6  # more elements than this are shown by kind, or as a range
NEGLIGIBLE_MW = 1e-6
STORES = {"pipe": "Pipes", "tank": "Tanks", "building": "Buildings"}


def power_section(history: History) -> Section:
    charts = [*_power_stack(history), *_bids(history), *_line_loading(history), *_reserve(history)]
    return Section("Power", charts)


def heat_section(history: History) -> Section:
    if not history.scenario.heat_units:
        return Section("Heat", [])
    return Section("Heat", [_heat_stack(history), _stored_heat(history)])


def flexibility_section(history: History) -> Section:
    return Section("Flexibility and efficiency", _flexibility(history))


def limits_section(history: History) -> Section:
    heat = history.scenario.heat
    charts = [_rooms(history)] if history.scenario.buildings else []
    if history.scenario.heat_units:
        charts += [
            _water(history, "supply", colours.SUPPLY, heat.t_supply_min_c, heat.t_supply_max_c),
            _water(history, "return", colours.RETURN, heat.t_return_min_c, heat.t_return_max_c),
        ]
    if heat.pipes:
        charts.append(_pressures(history))
    return Section("Temperatures and limits", charts)


def curtailed_mw(history: History) -> pd.Series:
    plant = history.plant
    return plant.total("available_mw", "renewable") - plant.total("p_mw", "renewable")


def stored_change_mwh(history: History, *kinds: str) -> pd.Series:
    stored_mwh = history.plant.total("stored_mwh", *kinds)
    return stored_mwh - stored_mwh.iloc[0]


def curve(history: History, name: str, values: pd.Series, colour: str, **style: Any) -> ChartTrace:
    """Interval means as a staircase."""
    return line(name, *_to_the_end(history, values), colour, steps=True, **style)


def _to_the_end(history: History, values: pd.Series) -> tuple[pd.Index, list[float]]:
    """The last value once more, so that its interval is drawn."""
    return values.index.append(pd.DatetimeIndex([history.end])), [*values, values.iloc[-1]]


def _layer(
    history: History, name: str, mw: pd.Series, colour: str, hatched: bool = False
) -> list[ChartTrace]:
    """What is positive stacks upward from zero, and what is negative downward."""
    sides = {"up": mw.clip(lower=0), "down": mw.clip(upper=0)}
    shown = {stack: part for stack, part in sides.items() if part.abs().max() > NEGLIGIBLE_MW}
    return [
        area(name, *_to_the_end(history, part), colour, stack=stack, hatched=hatched, listed=not i)
        for i, (stack, part) in enumerate(shown.items())
    ]


def _unit_layers(history: History, variable: str, kinds: tuple[str, ...]) -> list[ChartTrace]:
    outputs = {kind: history.plant.mean(kind, variable) for kind in kinds}
    if sum(len(units.columns) for units in outputs.values()) > MOST_LINES:
        outputs = {
            kind: units.sum(axis=1).to_frame(KINDS[kind].label) for kind, units in outputs.items()
        }
    return [
        trace
        for kind, units in outputs.items()
        for index, name in enumerate(units)
        for trace in _layer(history, name, units[name], colours.of_kind(kind, index))
    ]


def _power_stack(history: History) -> list[Chart]:
    plant = history.plant
    unserved_mw = plant.total("unserved_mw", "grid")
    surplus_mw = plant.total("p_mw", "surplus")
    demand_mw = plant.total("p_mw", *CONSUMERS) - surplus_mw + unserved_mw
    wind = colours.of_kind("renewable")
    layers = [
        *_unit_layers(history, "p_mw", PRODUCERS),
        *_layer(history, "Unserved", unserved_mw, colours.LIMIT),
        *_layer(history, "Curtailed", curtailed_mw(history), wind, hatched=True),
        *_layer(history, "Dumped", -surplus_mw, colours.LIMIT, hatched=True),
    ]
    if not layers:
        return []
    traces = [*layers, curve(history, "Demand", demand_mw, colours.INK)]
    note = "Demand includes pumps and electric heating."
    if history.scenario.markets:
        note += " Sales lie below zero."
    return [Chart("Production and demand", "MW", traces, wide=True, note=note)]


def _bids(history: History) -> list[Chart]:
    if not (names := list(history.scenario.auctions)):
        return []
    bid_mw, traded_mw = (history.plant.mean("market", v)[names] for v in ("bid_mw", "p_mw"))
    traces = [
        curve(history, "Bid", bid_mw.sum(axis=1), colours.INK, width=1.4),
        curve(history, "Traded", traded_mw.sum(axis=1), colours.of_kind("market"), width=1.4),
    ]
    return [Chart("Day-ahead bid and trade", "MW", traces, note="Sales are below zero.")]


def _flexibility(history: History) -> list[Chart]:
    """Of what the scenario has: batteries, demand that shifts, and efficiencies that move."""
    shown = (
        ("Batteries", "MWh", "stored_mwh", kinds_that("stores_power"), ""),
        ("Shifted demand", "MW", "shift_mw", SHIFTING_KINDS, "Served less stated."),
        (
            "Efficiency",
            "× the rated one",
            "efficiency_factor",
            HEAT_UNIT_KINDS,
            "While it gives heat.",
        ),
    )
    charts = []
    for title, unit, variable, kinds, note in shown:
        table = history.plant.by_name(variable, *kinds)
        if variable == "efficiency_factor":
            table = table.where(
                history.plant.by_name("q_mw", *kinds)[table.columns] > NEGLIGIBLE_MW
            )
        if len(table.columns) > MOST_LINES:
            table = table.mean(axis=1).to_frame(f"Mean of {len(table.columns)}")
        named = colours.by_name(list(table)).items()
        if traces := [curve(history, name, table[name], own, width=1.4) for name, own in named]:
            charts.append(Chart(title, unit, traces, note=note))
    return charts


def _line_loading(history: History) -> list[Chart]:
    lines = history.scenario.grid.lines
    limits_mw = pd.Series({name: item.p_max_mw for name, item in lines.items() if item.p_max_mw})
    if limits_mw.empty:
        return []
    flows = history.plant.high("line", "flow_mw"), -history.plant.low("line", "flow_mw")
    loading = 100 * flows[0].mask(flows[1] > flows[0], flows[1])[limits_mw.index] / limits_mw
    fullest = list(loading.max().round(3).nlargest(4).index)
    traces = [
        curve(history, name, loading[name], colour, width=1.4)
        for name, colour in colours.by_name(fullest).items()
    ]
    if len(limits_mw) > len(fullest):
        others = loading.drop(columns=fullest).max(axis=1)
        traces.append(curve(history, "Highest other", others, colours.MUTED, width=1))
    traces += _limits(history, "Limit", 100)
    return [Chart("Most loaded lines", "% of the limit", traces, from_zero=True)]


def _reserve(history: History) -> list[Chart]:
    grid = history.scenario.grid
    if not (grid.reserve_up_mw or grid.reserve_down_mw):
        return []
    up_mw = history.plant.total("reserve_up_mw", "grid")
    down_mw = history.plant.total("reserve_down_mw", "grid")
    traces = [
        curve(history, "Upward", up_mw, colours.SERIES[0], width=1.4),
        curve(history, "Downward", -down_mw, colours.SERIES[2], width=1.4),
        *_limits(history, "Required", grid.reserve_up_mw, -grid.reserve_down_mw),
    ]
    return [Chart("Spinning reserve", "MW", traces)]


def _heat_stack(history: History) -> Chart:
    plant = history.plant
    delivered_mw = plant.total("q_mw", "building", "consumer")
    dumped_mw = plant.total("q_mw", *kinds_that("dumps_heat"))
    traces = [
        *_unit_layers(history, "q_mw", HEAT_UNIT_KINDS),
        *_layer(history, "Tanks", -plant.total("charge_mw", "tank"), colours.of_kind("tank")),
        *_layer(history, "Dumped", -dumped_mw, colours.of_kind("cooler"), hatched=True),
        *_layer(history, "Unmet", plant.total("unserved_mw", "consumer"), colours.LIMIT, True),
        curve(history, "Delivered", delivered_mw, colours.INK),
    ]
    note = "The gap is what the pipes store, give back and lose."
    if history.scenario.tanks:
        note += " Tanks charge below zero."
    return Chart("Production and delivery", "MW", traces, note=note, from_zero=True)


def _stored_heat(history: History) -> Chart:
    stores = {kind: name for kind, name in STORES.items() if history.scenario.names(kind)}
    palette = {"pipe": colours.SUPPLY, "tank": colours.of_kind("tank"), "building": colours.COMFORT}
    traces = [
        line(name, history.times, stored_change_mwh(history, kind), palette[kind])
        for kind, name in stores.items()
    ]
    note = "Change since the first interval." if traces else "This system has no store."
    return Chart("Stored heat", "MWh", traces, note=note)


def _rooms(history: History) -> Chart:
    low_c, high_c = (history.plant.mean("building", edge) for edge in ("t_min_c", "t_max_c"))
    widest = low_c.min(axis=1), high_c.max(axis=1)
    alike = low_c.max(axis=1).equals(widest[0]) and high_c.min(axis=1).equals(widest[1])
    name = "Comfort band" if alike else "Widest comfort band"
    traces = [band(name, history.times, *widest, colours.COMFORT, opacity=0.12)]
    traces += _elements(history, "building", "t_room_c", colours.SERIES[0])
    return Chart("Room temperature", "°C", traces)


def _water(history: History, side: str, colour: str, low_c: float, high_c: float) -> Chart:
    flowing = _flowing(history)
    traces = _elements(history, "heat_node", f"t_{side}_c", colour, flowing)
    traces += _limits(history, "Limits", low_c, high_c)
    note = "" if flowing.all(axis=None) else "Nodes are left out while their water stands."
    return Chart(f"{side.capitalize()} temperature", "°C", traces, note=note)


def _pressures(history: History) -> Chart:
    heat, plant = history.scenario.heat, history.plant
    supply_bar = plant.high("heat_node", "p_supply_bar").max(axis=1)
    return_bar = plant.low("heat_node", "p_return_bar").min(axis=1)
    traces = [
        line("Highest supply", history.times, supply_bar, colours.SUPPLY),
        line("Lowest return", history.times, return_bar, colours.RETURN),
        *_limits(history, "Limits", heat.p_min_bar, heat.p_max_bar),
    ]
    return Chart("Pressure", "bar", traces)


def _flowing(history: History) -> pd.DataFrame:
    """Whether water passes each node throughout each interval. Standing water breaks no limit."""
    plant = history.plant
    pipe, source = (
        (plant.low(kind, "m_kg_s") > STANDSTILL_KG_S)
        | (plant.high(kind, "m_kg_s") < -STANDSTILL_KG_S)
        for kind in ("pipe", "source")
    )
    pipes = [history.scenario.heat.pipes[name] for name in pipe]
    nodes = [*source, *(each.from_node for each in pipes), *(each.to_node for each in pipes)]
    passing = np.hstack([source, pipe, pipe]).astype(bool)
    return pd.DataFrame(passing.T, nodes, history.times).groupby(level=0).any().T


def _elements(
    history: History, kind: str, variable: str, colour: str, shown: pd.DataFrame | None = None
) -> list[ChartTrace]:
    """A line each for a few. Otherwise their mean and their range, which averages no peak away."""
    plant, times = history.plant, history.times
    frames = (statistic(kind, variable) for statistic in (plant.mean, plant.low, plant.high))
    means, lows, highs = (frame if shown is None else _only(frame, shown) for frame in frames)
    averaged = history.interval_s > history.scenario.steps.buildings_s
    if len(means.columns) <= MOST_LINES and not averaged:
        named = colours.by_name(list(means))
        return [line(name, times, means[name], own, width=1.4) for name, own in named.items()]
    name = f"Range of {count(len(means.columns), kind.removeprefix('heat_'))}"
    return [
        band(name, times, lows.min(axis=1), highs.max(axis=1), colour, opacity=0.3),
        line("Mean", times, means.mean(axis=1), colour, width=1.4),
    ]


def _only(frame: pd.DataFrame, shown: pd.DataFrame) -> pd.DataFrame:
    """As `frame.where(shown)`, which takes thousands of columns one by one."""
    return frame * np.where(shown.reindex(columns=frame.columns, fill_value=False), 1.0, np.nan)


def _limits(history: History, name: str, *levels: float) -> list[ChartTrace]:
    ends = pd.DatetimeIndex([history.start, history.end])
    return [
        line(name, ends, [level, level], colours.LIMIT, dash="dash", width=1, listed=not index)
        for index, level in enumerate(levels)
    ]
