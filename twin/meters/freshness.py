"""Whether the plant's meters reach up to a time."""

import numpy as np

from scenarios.arrays import Array, Mask
from scenarios.meter_samples import HOUR_S
from scenarios.schema import HEAT_UNIT_KINDS, Scenario
from twin.meters.log import Log, Track

STALE_AFTER_S = HOUR_S


def plant_meters(scenario: Scenario) -> list[str]:
    """Those that an estimate cannot do without: the sources' own, or else all."""
    meters = scenario.meters.items()
    for kinds in (("source",), (*HEAT_UNIT_KINDS, "heat_node")):
        if names := [name for name, meter in meters if meter.kind in kinds]:
            return names
    return list(scenario.meters)


def is_fresh(track: Track, times_s: Array) -> Mask:
    """Whether a good sample ended within the last hour, or within the meter's own longer step."""
    ends_s = np.append(-np.inf, track.edges_s[1:][~np.isnan(track.values)])
    last_s = ends_s[np.searchsorted(ends_s, times_s, side="right") - 1]
    return times_s - last_s < max(STALE_AFTER_S, track.step_s)


def stale_meters(scenario: Scenario, log: Log, at_s: float) -> list[str]:
    """Those of the plant that are silent, or whose last samples were left out."""
    fresh = {track.name for track in log.tracks if is_fresh(track, np.array([at_s]))[0]}
    return [name for name in needed_meters(scenario, log, at_s) if name not in fresh]


def needed_meters(scenario: Scenario, log: Log, at_s: float) -> list[str]:
    """Those of the plants that run. The thermometers of one that stands still may rest."""
    idle = {
        track.key[1]
        for track in log.tracks
        if track.key[2] in ("m_kg_s", "q_mw")
        and is_fresh(track, np.array([at_s]))[0]
        and not track.values[~np.isnan(track.values)][-1]
    }
    return [name for name in plant_meters(scenario) if scenario.meters[name].element not in idle]
