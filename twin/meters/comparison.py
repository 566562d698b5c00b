"""Simulated against measured, for the meters that do not drive the network."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
from scipy.ndimage import maximum_filter1d

from scenarios.arrays import Array, Mask
from scenarios.readers.times.intervals import interval_means
from scenarios.schema import CUSTOMER_KINDS, Scenario
from simulators.engine.engine import Engine
from simulators.engine.places import Key
from simulators.engine.rollout import side_by_side
from simulators.signals import Readings
from twin.meters.drive import Drive
from twin.meters.log import Track
from twin.meters.network import ROUNDS, DrivenNetwork

STANDING, PLANT_SILENT = "standing water", "plant's meter silent"
FIRST_WATER = "at the start"

RENEWALS, LONGEST_START = 1.5, 1 / 8  # of the supply pipes' content, and of the period
TRICKLE = 0.1  # of the mean flow past a sensor
LEAST_WARMTH = 0.5  # the part of the sent excess over the ground that flowing water keeps
FLUSH_S = 1800.0  # after standing water, until a sensor and its pipe are warm again
AFTER_GAP_S = 3 * 3600.0


@dataclass(frozen=True)
class Pairing:
    """A meter's samples that can be compared. One that is finer than the steps is averaged."""

    track: Track
    edges_s: Array
    measured: Array  # NaN where it is left out
    left_out: dict[str, int]  # the track's reasons, and those that the replay adds

    def simulated(self, step_edges_s: Array, by_step: Array) -> Array:
        return interval_means(step_edges_s, by_step, self.edges_s)


class Probes:
    """Keeps the simulated value at each compared meter."""

    def __init__(self, drive: Drive, tracks: list[Track], variants: int = 1) -> None:
        self._drive, self.tracks = drive, tracks
        self.values = np.full((variants, len(tracks), drive.steps), np.nan)
        self._places: dict[tuple[str, str], tuple[list[int], list[int]]] = {}
        scenario = drive.scenario
        index = {
            kind: {name: at for at, name in enumerate(scenario.metered_names(kind))}
            for kind in {"heat_node", *(track.meter.kind for track in tracks)}
        }
        # Where each thermometer of water sits: its node, and the reading of the flow past it.
        self._water: dict[int, tuple[int, Key, int]] = {}
        for row, (kind, name, variable) in enumerate(track.key for track in tracks):
            rows, columns = self._places.setdefault((kind, variable), ([], []))
            rows.append(row)
            columns.append(at := index[kind][name])
            if variable in ("t_supply_c", "t_return_c"):
                node = scenario.elements(kind)[name].node if kind in CUSTOMER_KINDS else name
                self._water[row] = index["heat_node"][node], (kind, "m_kg_s"), at
        self._passing_kg_s, self._supply_c = np.zeros((2, len(self._water), drive.steps))
        self._sent_kg_s = np.zeros(drive.steps)

    def keys(self, variant: int = 0) -> list[Key]:
        """The readings that `add` needs."""
        flows = (flow for _, flow, _ in self._water.values())
        standing = () if variant else (*flows, ("source", "m_kg_s"), ("heat_node", "t_supply_c"))
        return list(dict.fromkeys([*self._places, *standing]))

    def add(self, steps: slice, readings: Readings, variant: int = 0) -> None:
        """Readings are [step, element]. The first variant tells where the water stood."""
        for key, (rows, columns) in self._places.items():
            if key in readings:
                self.values[variant, rows, steps] = readings[key][:, columns].T
        if variant:
            return
        self._sent_kg_s[steps] = readings["source", "m_kg_s"].sum(axis=1)
        for row, (node, flow, at) in enumerate(self._water.values()):
            self._passing_kg_s[row, steps] = readings[flow][:, at]
            self._supply_c[row, steps] = readings["heat_node", "t_supply_c"][:, node]

    def pairings(self) -> list[Pairing]:
        """Once all steps are added."""
        drive = self._drive
        sent_k = drive.sources.t_supply_c.min(axis=1) - drive.t_ground_c
        stands = self._passing_kg_s <= TRICKLE * self._passing_kg_s.mean(axis=1, keepdims=True)
        stands |= self._supply_c - drive.t_ground_c < LEAST_WARMTH * sent_k
        standing = dict(zip(self._water, self._lasting(stands, FLUSH_S), strict=True))
        silent = self._lasting(drive.sources.in_gap, AFTER_GAP_S)
        # What the pipes held at the start is a guess: the steady state of the first step.
        sent_kg = drive.step_s * np.cumsum(self._sent_kg_s)
        early = sent_kg <= RENEWALS * drive.layout.thermal_kg.sum()
        early[int(LONGEST_START * drive.steps) :] = False
        pairings = []
        for row, track in enumerate(self.tracks):
            doubts = {FIRST_WATER: early, PLANT_SILENT: silent, STANDING: standing.get(row)}
            pairings.append(self._paired(track, {} if track.key[2] == "t_room_c" else doubts))
        return pairings

    def _lasting(self, marked: Mask, seconds: float) -> Mask:
        after = int(np.ceil(seconds / self._drive.step_s))
        return maximum_filter1d(marked, after + 1, origin=after // 2, mode="constant")

    def _paired(self, track: Track, doubts: dict[str, Mask | None]) -> Pairing:
        steps_s, left_out = self._drive.edges_s, dict(track.left_out)
        edges_s = steps_s if track.step_s < self._drive.step_s else track.edges_s
        measured = track.means(edges_s) if edges_s is steps_s else track.values.copy()
        measured[np.isnan(interval_means(steps_s, steps_s[1:], edges_s))] = np.nan
        is_left = ~np.isnan(track.values)
        for reason, marked in doubts.items():
            if marked is not None and marked.any():
                own, paired = (
                    interval_means(steps_s, marked.astype(float), each_s) > 1e-6
                    for each_s in (track.edges_s, edges_s)
                )
                if count := int(np.count_nonzero(own & is_left)):
                    left_out[reason] = count
                measured[paired], is_left[own] = np.nan, False
        return Pairing(track, edges_s, measured, left_out)


def simulate(
    drive: Drive, tracks: list[Track], variants: Sequence[Scenario], engine: Engine | None = None
) -> Probes:
    """The first variant leads, and the others follow it side by side."""
    probes, rounds = Probes(drive, tracks, len(variants)), np.zeros((drive.steps, 1))
    stated = engine or Engine(drive.scenario)

    def follow(variant: int) -> None:
        own = stated.recalibrated(variants[variant])
        network = DrivenNetwork(drive, own, rounds=rounds if variant else np.nan)
        for steps, readings in network.days([*probes.keys(variant), ROUNDS]):
            probes.add(steps, readings, variant)
            rounds[steps] = readings[ROUNDS]

    follow(0)
    side_by_side(follow, range(1, len(variants)))
    return probes


def bias_and_rmse(errors: Array) -> tuple[int, float, float]:
    """The count of the errors that are known, their mean and their root mean square."""
    if not len(known := errors[~np.isnan(errors)]):
        return 0, np.nan, np.nan
    return len(known), float(known.mean()), float(np.sqrt(np.mean(known**2)))


def usual_error(pairing: Pairing) -> float:
    """What a good model misses such a meter by. It weighs unlike meters against each other."""
    variable = pairing.track.meter.variable
    if variable.endswith("_c"):
        return 0.25 if variable == "t_room_c" else 0.5
    return max(0.03 * float(np.nanmean(np.abs(pairing.track.values))), 1e-9)
