"""The few physical factors that a calibration fits, and what is believed of them beforehand."""

from dataclasses import dataclass

import numpy as np
import pandas as pd

from scenarios.arrays import Array
from scenarios.loading.calibrations import in_group, unmetered_returns
from scenarios.schema import CUSTOMER_KINDS, Scenario
from scenarios.schema.meters import Calibration, LossFactor, RoomFactors
from twin.meters.drive import Drive
from twin.meters.log import Track

SIZE_CLASSES = 8
MOST_BRANCHES = 4  # with more thermometers at ends, their branches' own faults average out
# Standard deviations, of logarithms but for the last. A pipe's loss errs by the first three.
ALL_PIPES, SIZE_CLASS, BRANCH = 0.6, 0.35, 0.15
VOLUME, ROOM, RETURN_K = 0.4, 0.5, 5.0
METERED_FLOW, STATED_FLOW = 0.02, 0.2
REACH = 3.0  # deviations, within which a factor is sought
DETERMINED = 0.35  # the most that the meters may leave of its deviation


@dataclass(frozen=True)
class Factor:
    name: str
    deviation: float  # before the fit
    is_offset: bool = False  # in kelvin; all others are fitted as logarithms

    def value(self, x: float) -> float:
        return float(x if self.is_offset else np.exp(x))


class Factors:
    """In the order: losses by group, volume, the unmetered returns, and two for each room."""

    def __init__(self, drive: Drive, compared: list[Track]) -> None:
        scenario = drive.scenario
        has_pipes = bool(scenario.heat.pipes)
        self._groups, labels, classes = (
            _loss_groups(scenario, compared) if has_pipes else ([], [], [])
        )
        self._loss_shares = _loss_shares(scenario, self._groups)
        own = [BRANCH * (group.pipes is not None) for group in self._groups]
        deviations = np.sqrt(ALL_PIPES**2 + SIZE_CLASS**2 + np.square(own))
        self.each = list(map(Factor, labels, deviations.tolist()))
        self.each += [Factor("volume of the pipes", VOLUME)] * has_pipes
        self._fits_returns = any(
            not all(drive.log.track("consumer", name, each) for each in ("q_mw", "m_kg_s"))
            for name in unmetered_returns(scenario)
        )
        self.each += [Factor("unmetered returns, K", RETURN_K, True)] * self._fits_returns
        rooms = (scenario.buildings[t.key[1]].room for t in compared if t.key[2] == "t_room_c")
        self._rooms = list(dict.fromkeys(rooms))
        for room in self._rooms:
            self.each += [
                Factor(f"{key} of the room {room}", ROOM) for key in RoomFactors.model_fields
            ]
        self.deviations = np.array([factor.deviation for factor in self.each])

        sent, drawn = drive.sources, drive.substations
        is_metered = ~np.isnan(np.fmax(sent.m_kg_s, sent.q_mw)).any(
            axis=1
        ) | ~drawn.is_unmetered.any(axis=1)
        flow_error = np.where(is_metered, METERED_FLOW, STATED_FLOW).mean()
        self.by_flow = flow_error * (np.arange(len(self.each)) < len(self._groups) + has_pipes)
        """Cooling and delay only tell loss and volume per unit of flow, so they share its error."""

        self.covariance = np.diag(self.deviations**2)
        """A group of pipes that no meter sees follows the others, most of all its own size."""
        losses = slice(len(self._groups))
        alike = np.equal.outer(classes, classes)
        self.covariance[losses, losses] = ALL_PIPES**2 + SIZE_CLASS**2 * alike + np.diag(own) ** 2

    def table(self, x: Array, covariance: Array, unaided: Array) -> pd.DataFrame:
        """Each factor with its 95 % range. The loss of all pipes together is often known best."""
        factors, slopes, fitted = self.each, np.eye(len(x)), x
        if (groups := len(self._groups)) > 1:
            lost = np.pad(self._loss_shares * np.exp(x[:groups]), (0, len(x) - groups))
            factors = [Factor("loss of all pipes", ALL_PIPES), *factors]
            slopes, fitted = (
                np.vstack([lost / lost.sum(), slopes]),
                np.append(np.log(lost.sum()), x),
            )
        rows = []
        for factor, slope, value in zip(factors, slopes, fitted, strict=True):
            reach = 1.96 * np.sqrt(slope @ covariance @ slope)
            is_narrowed = np.sqrt(slope @ unaided @ slope) < DETERMINED * factor.deviation
            is_inside = abs(value) < 0.99 * REACH * factor.deviation
            values = map(factor.value, (value, value - reach, value + reach))
            rows.append((factor.name, *values, bool(is_narrowed and is_inside)))
        return pd.DataFrame(rows, columns=["factor", "value", "low", "high", "determined"])

    def calibration(self, x: Array, digits: int = 12) -> Calibration:
        values = (round(f.value(each), digits) for f, each in zip(self.each, x, strict=True))
        return Calibration(
            pipe_loss=tuple(g.model_copy(update={"factor": next(values)}) for g in self._groups),
            pipe_volume=next(values) if self._groups else 1.0,
            same_friction=True,
            return_offset_k=next(values) if self._fits_returns else 0.0,
            rooms={
                n: RoomFactors(conductance=next(values), mass=next(values)) for n in self._rooms
            },
        )


def can_be_fitted(drive: Drive, track: Track) -> bool:
    """The pumps' control is not modelled, and a room tells nothing without its heat."""
    kind, name, variable = track.key
    if variable == "t_room_c":
        heat, flow, back = (
            drive.log.track(kind, name, v) for v in ("q_mw", "m_kg_s", "t_return_c")
        )
        return bool(heat or (flow and back))
    return not drive.drives(track) and not variable.endswith("_bar")


def _loss_groups(
    scenario: Scenario, compared: list[Track]
) -> tuple[list[LossFactor], list[str], list[int]]:
    """The groups, their names and their classes of size.

    Each size is a class, or many sizes are joined into classes that lose about equally much.
    The branch to a thermometer stands apart, so that its
    own fault is not laid on the whole town.
    """
    pipes = scenario.heat.pipes
    diameters_m = np.array([pipe.diameter_m for pipe in pipes.values()])
    sizes_m, size = np.unique(np.ceil(diameters_m * 1e4 - 1e-6) / 1e4, return_inverse=True)
    loss_w_k = np.bincount(
        size, [pipe.loss_w_mk * pipe.length_m + 1e-12 for pipe in pipes.values()]
    )
    middle = (np.cumsum(loss_w_k) - loss_w_k / 2) / loss_w_k.sum()
    size_class = (SIZE_CLASSES * middle).astype(int)
    if len(sizes_m) <= SIZE_CLASSES:
        size_class = np.arange(len(sizes_m))
    class_of = dict(zip(pipes, size_class[size].tolist(), strict=True))

    found = [
        (LossFactor(factor=1, pipes=tuple(own)), f"loss of the branch to {end}", class_of[own[0]])
        for end, own in _own_branches(scenario, compared).items()
    ]
    for number in np.unique(size_class).tolist():
        least_m, most_m = sizes_m[size_class == number][[0, -1]].tolist()
        limit_m = round(most_m, 4) if most_m < sizes_m[-1] else None
        taken = (any(in_group(g, name, pipes[name]) for g, _, _ in found) for name in pipes)
        if any(
            not done and own == number for done, own in zip(taken, class_of.values(), strict=True)
        ):
            other = "other " * any(own == number for _, _, own in found)
            span = f"{1000 * least_m:.0f} to " * (most_m > least_m) + f"{1000 * most_m:.0f} mm"
            group = LossFactor(factor=1, up_to_diameter_m=limit_m)
            found.append((group, f"loss of the {other}pipes of {span}", number))
    return [each[0] for each in found], [each[1] for each in found], [each[2] for each in found]


def _loss_shares(scenario: Scenario, groups: list[LossFactor]) -> Array:
    loss_w_k = np.full(len(groups), 1e-12)
    for name, pipe in scenario.heat.pipes.items():
        first = next(at for at, group in enumerate(groups) if in_group(group, name, pipe))
        loss_w_k[first] += pipe.loss_w_mk * pipe.length_m
    return loss_w_k / loss_w_k.sum()


def _own_branches(scenario: Scenario, compared: list[Track]) -> dict[str, list[str]]:
    """By the node of a supply's thermometer at an end: the pipes from there to the last fork."""
    nodes = dict.fromkeys(
        scenario.elements(kind)[name].node if kind in CUSTOMER_KINDS else name
        for kind, name, variable in (track.key for track in compared)
        if variable == "t_supply_c" and kind != "source"
    )
    meeting: dict[str, dict[str, str]] = {}  # by node: each pipe, with its other end
    for name, pipe in scenario.heat.pipes.items():
        meeting.setdefault(pipe.from_node, {})[name] = pipe.to_node
        meeting.setdefault(pipe.to_node, {})[name] = pipe.from_node
    busy = {item.node for item in scenario.substations.values()} | {
        *scenario.names("source"),
        *nodes,
    }
    branches: dict[str, list[str]] = {}
    for end in (node for node in nodes if len(meeting[node]) == 1):
        node, branch = end, list[str]()
        while not branch or (len(meeting[node]) == 2 and node not in busy):
            name, node = next(item for item in meeting[node].items() if item[0] not in branch)
            branch.append(name)
        branches[end] = branch
    return branches if len(branches) <= MOST_BRANCHES else {}
