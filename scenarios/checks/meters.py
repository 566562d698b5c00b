"""Meters that name what does not exist, that are in another unit, or that miss the period."""

from collections.abc import Iterator

import numpy as np

from scenarios import meter_units
from scenarios.arrays import Array
from scenarios.checks.fault import Fault, Key
from scenarios.meter_samples import heat_capacity_mw, logged_span_s, possible_range, samples
from scenarios.readers.spelling import quoted, suggestion
from scenarios.readers.times.intervals import Staircase, TimeRange
from scenarios.readers.times.stamps import spelled
from scenarios.schema import Scenario
from scenarios.schema.meters import METERED, Meter

_LIKELY_UNITS = {
    "_c": ("K", "°F"),
    "_mw": ("kW", "W"),
    "_mwh": ("kWh",),
    "_kg_s": ("kg/h",),
    "_bar": ("kPa", "Pa"),
}
_RETURN_MARGIN_K = 20.0


def misnamed(scenario: Scenario, key: Key, meter: Meter) -> Iterator[Fault]:
    kind, variable, element = meter.kind, meter.variable, meter.element
    if kind not in METERED:
        yield Fault((*key, "kind"), f"no meter reads a {quoted(kind)}. {suggestion(kind, METERED)}")
        return
    names = scenario.metered_names(kind)
    if element is not None and element not in names:
        hint = suggestion(element, names)
        if others := [other for other in METERED if element in scenario.metered_names(other)]:
            hint = f"That is a {others[-1]}: change `kind`, or the name. {hint}"
        yield Fault((*key, "element"), f"there is no {kind} {quoted(element)}. {hint}")
    if variable not in METERED[kind]:
        text = f"no meter of a {kind} reads {quoted(variable)}."
        yield Fault((*key, "variable"), f"{text} {suggestion(variable, METERED[kind])}")
    elif meter.unit and (problem := meter_units.mismatch(variable, meter.unit)):
        yield Fault((*key, "unit"), problem)
    elif meter.running_total and not variable.endswith(("_mw", "_kg_s")):
        yield Fault((*key, "running_total"), f"{variable} cannot be counted. Take this key out.")


def unusable(scenario: Scenario) -> Iterator[Fault]:
    """Over the scenario's own period. Meters in InfluxDB have no samples to judge."""
    start_s = scenario.start.timestamp()
    period = start_s, start_s + 3600 * scenario.hours
    capacity_mw, empty = heat_capacity_mw(scenario) if scenario.meters else 0.0, []
    for name, meter in scenario.meters.items():
        if meter.values is not None:
            bounds = possible_range(scenario, meter, capacity_mw)
            values = within(samples(scenario, meter, period[1], bounds[1])[0], period).values
            yield from wrong_unit(scenario, name, values, bounds)
            empty += [name] if np.isnan(values).all() else []
    yield from (no_samples(scenario, name, period) for name in whole_entries(scenario, empty))


def within(stairs: Staircase, period: TimeRange) -> Staircase:
    """The samples that reach into the period."""
    first = max(int(np.searchsorted(stairs.edges_s, period[0], side="right")) - 1, 0)
    last = max(min(int(np.searchsorted(stairs.edges_s, period[1])), len(stairs.values)), first)
    return Staircase(stairs.edges_s[first : last + 1], stairs.values[first:last])


def whole_entries(scenario: Scenario, empty: list[str]) -> list[str]:
    """Of these meters, the first of each entry that has no other. A table may have dead columns."""

    def entry(name: str) -> str:
        return name.removesuffix(f".{scenario.meters[name].element}")

    alive = {entry(name) for name in scenario.meters.keys() - set(empty)}
    return list({entry(n): n for n in reversed(empty) if entry(n) not in alive}.values())[::-1]


def no_samples(scenario: Scenario, name: str, period: TimeRange) -> Fault:
    meter = scenario.meters[name]
    text = f"{_called(meter)} has no samples from {spelled(period[0])} to {spelled(period[1])} UTC."
    if span := logged_span_s(meter):
        mend = (
            f"Its samples run from {spelled(span[0])} to {spelled(span[1])} UTC. Move the period "
            "(`start` and `hours`, or --at), check its `timezone`, or take the meter out."
        )
    elif meter.origin.endswith("InfluxDB"):
        mend = "Check its `measurement`, `field` and `tags`, or take the meter out."
    else:
        mend = "Check its `column`, or take the meter out."
    return Fault(("meters", name), f"{text} {mend}")


def wrong_unit(
    scenario: Scenario, name: str, values: Array, bounds: tuple[float, float]
) -> Iterator[Fault]:
    """The usual value tells, so that no spike or dropout does."""
    meter, (least, most) = scenario.meters[name], bounds
    if not len(read := values[~np.isnan(values) & (values != 0)]):
        return
    usual = float(np.median(read))
    if meter.variable == "t_return_c":
        most = min(most, scenario.heat.t_return_max_c + _RETURN_MARGIN_K)
    # An idle meter may read a little under zero.
    if least - 1e-4 * (most - least) <= usual <= most:
        return
    mend = "Set `unit`, or else `scale`."
    likely = next((u for end, u in _LIKELY_UNITS.items() if meter.variable.endswith(end)), ())
    for unit in filter(None, map(meter_units.parse, likely if not meter.unit else ())):
        if least <= unit.to_base(np.array(usual)) <= most:
            mend = f"Is it in {unit.label}? {mend}"
            break
    if meter.variable in ("q_mw", "m_kg_s") and read[-1] > read[0] and min(np.diff(read)) >= 0:
        mend = "It never falls. For a running total set `unit`, such as kWh, MWh or m3."
    symbol = meter_units.symbol(meter.variable)
    yield Fault(
        ("meters", name),
        f"{_called(meter)} mostly reads {usual:,.6g} {symbol}, where {meter.variable} lies between "
        f"{least:,.4g} and {most:,.4g}. {mend}",
    )


def _called(meter: Meter) -> str:
    return meter.origin or "it"
