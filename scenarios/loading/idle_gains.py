"""A logged COP is 0 while its heat pump is off, which says nothing of what it could have done."""

import numpy as np

from scenarios.keys import FrozenTable
from scenarios.schema import Scenario


def with_idle_gains_filled(scenario: Scenario) -> Scenario:
    """By a straight line between the values around them, in series that stand for nothing else."""
    uses, series = scenario.series_uses(), dict(scenario.series)
    gains = {name for key, name in uses.items() if key[-1] == "cop"}
    for name in (gains & series.keys()) - {name for key, name in uses.items() if key[-1] != "cop"}:
        own, changes = series[name], {}
        for key in ("values", "forecast_values"):
            values = np.array(getattr(own, key) or ())
            if (is_off := own.scale * values + own.offset == 0).any() and not is_off.all():
                places = np.arange(len(values))
                changes[key] = tuple(np.interp(places, places[~is_off], values[~is_off]).tolist())
        if changes:
            note = "where this COP is 0 the unit was off, so the values around it stand in."
            series[name] = own.model_copy(update=changes | {"notes": (*own.notes, note)})
    return scenario.model_copy(update={"series": FrozenTable(series)}) if gains else scenario
