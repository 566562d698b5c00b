"""Series that do not cover the run, or whose unit does not fit their use."""

import re
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from scenarios.checks.demand import extremes
from scenarios.checks.fault import Fault
from scenarios.checks.values import elements
from scenarios.forecasts.recorded import Recorded, recorded
from scenarios.readers.spelling import listed
from scenarios.readers.times.stamps import spelled
from scenarios.schema import OUTDOOR, Scenario

_OUTDOOR_RANGE_C = (-90.0, 60.0)
_WRONG_UNIT_FACTOR = 10.0  # of a farm's rating
_LARGEST = 1e12
_LEAST_FIT_HOURS = 24
_MOST_ALIKE = 3
_QUANTITY_BY_ENDING = {"series": "power", "_mw": "power", "_c": "temperature", "_per_mwh": "price"}
_MENDS = {
    "power": "`unit`, such as MW or kWh",
    "temperature": "`unit`, such as °C",
    "price": "`unit`, such as EUR/MWh",
    "other": "`quantity: other`",
}


def coverage(scenario: Scenario) -> Iterator[Fault]:
    start_s = scenario.start.timestamp()
    end_s = start_s + 3600 * scenario.hours
    for name, series in scenario.series.items():
        key, count = ("series", name), len(series.values)
        first_s = series.start.timestamp()
        last_s = first_s + series.step_s * count
        if series.forecast_values is not None and len(series.forecast_values) != count:
            yield Fault(key, f"{len(series.forecast_values)} forecast_values for {count} values.")
        if count == 1:  # a constant
            continue
        if first_s > start_s:
            yield Fault(
                key,
                f"it starts at {spelled(first_s)} UTC, after the run does ({spelled(start_s)}). "
                "Move `start`, or give a series that covers it.",
            )
        elif last_s < end_s:
            hours = int((last_s - start_s) // 3600)
            mend = f"Set `hours` to {hours} or less" if hours > 0 else "Move `start`"
            yield Fault(
                key,
                f"it ends at {spelled(last_s)} UTC, before the run does ({spelled(end_s)}). "
                f"{mend}, or give a longer series.",
            )


def _misused(scenario: Scenario, rescaled: bool) -> Iterator[Fault]:
    """With `scale` or `offset` it may be meant, as where the weather gives a heat demand."""
    users = {(OUTDOOR, "temperature"): "the weather"}
    for key, name in scenario.series_uses().items():
        fitting = (needed for end, needed in _QUANTITY_BY_ENDING.items() if key[-1].endswith(end))
        needed = (
            "price"
            if key[0] == "markets" and key[-1].endswith("series")
            else next(fitting, "other")
        )
        users.setdefault((name, needed), ".".join(key))
    for (name, needed), user in users.items():
        series = scenario.series.get(name)
        if series and series.quantity not in (None, "other", needed):
            what = "something else" if needed == "other" else f"a {needed}"
            text = f"it was read as a {series.quantity}, but {user} needs {what}."
            mend = f" Choose another column, or if the file's unit misleads, set {_MENDS[needed]}."
            if rescaled == (series.scale != 1 or series.offset != 0):
                yield Fault(("series", name), text if rescaled else text + mend)


def wrong_units(scenario: Scenario) -> Iterator[Fault]:
    yield from _misused(scenario, rescaled=False)
    for name in scenario.series:
        if max(np.abs(extremes(scenario, name))) > _LARGEST:
            yield Fault(("series", name), f"its values are beyond the limit of {_LARGEST:g}.")
    for name in (OUTDOOR, str(scenario.heat.t_ground_c)):
        coldest_c, warmest_c = extremes(scenario, name)
        if coldest_c < _OUTDOOR_RANGE_C[0] or warmest_c > _OUTDOOR_RANGE_C[1]:
            yield Fault(
                ("series", name),
                f"it runs from {coldest_c:g} to {warmest_c:g}, which is no weather in °C. Set "
                "`unit` to K or °F, `scale` for tenths, or `missing` for a mark of missing values.",
            )
    for name, series, peak_mw, rated_mw in _farm_peaks(scenario):
        if peak_mw > _WRONG_UNIT_FACTOR * rated_mw:
            yield Fault(
                ("series", series),
                f"it gives {name} up to {peak_mw:,.0f} MW, against a p_max_mw of {rated_mw:g}. "
                "Is it in kW? Set `unit`, or else `scale`.",
                rests_on=("renewables", name),
            )


def forecasts(scenario: Scenario) -> Iterator[Fault]:
    """What the scenario asks of its forecasts that its series cannot give."""
    for name, series in scenario.series.items():
        if series.issues and series.forecast_values:
            yield Fault(("series", name), "give it `forecast_values` or `issues`, and not both.")
        is_fitted = series.errors.fit
        errors = Recorded(scenario, series).hourly_errors() if is_fitted else []
        if is_fitted and sum(map(len, errors)) < _LEAST_FIT_HOURS:
            yield Fault(
                ("series", name, "errors", "fit"),
                f"fitting needs a forecast_column of at least {_LEAST_FIT_HOURS} hours. "
                "Add one, or give the deviation instead.",
            )
    is_recorded = any(series.has_recorded_forecast for series in scenario.series.values())
    if scenario.forecast.model == "recorded" and not is_recorded:
        yield Fault(
            ("forecast", "model"),
            "no series has a recorded forecast. Give one a forecast_column, or choose ar1 or "
            "perfect.",
        )


def notes(scenario: Scenario) -> Iterator[Fault]:
    yield from _reader_notes(scenario)
    yield from _misused(scenario, rescaled=True)
    yield from _short_archives(scenario)
    for name, source, peak_mw, rated_mw in _farm_peaks(scenario):
        if 1.1 * rated_mw < peak_mw <= _WRONG_UNIT_FACTOR * rated_mw:
            text = f"it gives {name} up to {peak_mw:.4g} MW, above its p_max_mw of {rated_mw:g}."
            yield Fault(("series", source), text)
    users = elements(scenario, "renewable", "consumer")
    for name in dict.fromkeys(user.series for _, user in users if user.series):
        if (least := extremes(scenario, name)[0]) < 0:
            yield Fault(("series", name), f"it falls to {least:.4g} MW. Below 0 it counts as 0.")


def _short_archives(scenario: Scenario) -> Iterator[Fault]:
    leads_s = 3600 * np.arange(scenario.control.horizon_hours + 1.0)
    plans_s = range(0, 3600 * scenario.hours, scenario.steps.controller_s)
    for name, series in scenario.series.items():
        archive = recorded(scenario, series) if series.issues else None
        if archive and scenario.forecast.model != "perfect":
            short_s = [s for s in plans_s if archive.latest(s + leads_s, s).min() < 0]
            if short_s:
                yield Fault(
                    ("series", name),
                    f"at {len(short_s)} of {len(plans_s)} plans, first at "
                    f"{spelled(scenario.start.timestamp() + short_s[0])} UTC, the issues known by "
                    "then do not cover the horizon. The last day that they do cover is repeated, "
                    "or before the first issue the last hour that was measured.",
                )


def _reader_notes(scenario: Scenario) -> Iterator[Fault]:
    """A note that many columns of a wide table share is shown once."""
    alike: dict[str, list[Fault]] = defaultdict(list)
    for name, series in scenario.series.items():
        for note in series.notes:
            alike[re.sub(r"'[^']*'", "", note)].append(Fault(("series", name), note))
    for first, *others in alike.values():
        if len(others) < _MOST_ALIKE:
            yield from (first, *others)
        else:
            names = listed((other.key[-1] for other in others), 3)
            yield Fault(first.key, f"{first.text} Likewise for {names}.")


def _farm_peaks(scenario: Scenario) -> Iterator[tuple[str, str, float, float]]:
    for name, farm in scenario.renewables.items():
        yield name, farm.series, farm.share * extremes(scenario, farm.series)[1], farm.p_max_mw
