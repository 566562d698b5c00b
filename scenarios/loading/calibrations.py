"""Applying fitted corrections to the pipes, the consumers' returns and the rooms."""

import math

from scenarios.forecasts.model_error import believed_system, changed_pipe
from scenarios.keys import FrozenTable
from scenarios.loading.draft import Draft
from scenarios.readers.spelling import quoted, suggestion
from scenarios.schema import Scenario
from scenarios.schema.demand import Consumer, Room
from scenarios.schema.heat import Pipe
from scenarios.schema.meters import Calibration, LossFactor, RoomFactors
from scenarios.schema.uncertainty import ModelError

_LEAST_COOLING_K = 1.0


def with_calibrations(scenario: Scenario, draft: Draft) -> Scenario:
    for name, calibration in scenario.calibrations.items():
        if not calibration.applied:
            _check_names(scenario, name, draft)
            done = {**scenario.calibrations, name: calibration.model_copy(update={"applied": True})}
            scenario = calibrated(scenario, calibration)
            scenario = scenario.model_copy(update={"calibrations": FrozenTable(done)})
    return scenario


def calibrated(scenario: Scenario, calibration: Calibration) -> Scenario:
    pipes = {name: _pipe(name, pipe, calibration) for name, pipe in scenario.heat.pipes.items()}
    consumers = {
        name: returning_warmer(scenario.consumers[name], calibration.return_offset_k)
        for name in unmetered_returns(scenario)
    }
    rooms = {
        name: _room(scenario, name, factors)
        for name, factors in calibration.rooms.items()
        if name in scenario.rooms
    }
    changes = {
        "heat": scenario.heat.model_copy(update={"pipes": FrozenTable(pipes)}),
        "consumers": FrozenTable({**scenario.consumers, **consumers}),
        "rooms": FrozenTable({**scenario.rooms, **rooms}),
    }
    return scenario.model_copy(update=changes)


def unmetered_returns(scenario: Scenario) -> list[str]:
    """The consumers whose return is known only as a stated number."""
    metered = {(meter.kind, meter.element, meter.variable) for meter in scenario.meters.values()}
    return [
        name
        for name, consumer in scenario.consumers.items()
        if ("consumer", name, "t_return_c") not in metered and not consumer.series_by_key()
    ]


def returning_warmer(consumer: Consumer, offset_k: float) -> Consumer:
    changes = {"t_return_c": consumer.t_return_c + offset_k}
    if consumer.cooling_k is not None and offset_k:
        changes["cooling_k"] = max(consumer.cooling_k - offset_k, _LEAST_COOLING_K)
    return consumer.model_copy(update=changes)


def in_group(group: LossFactor, name: str, pipe: Pipe) -> bool:
    is_named = group.pipes is None or name in group.pipes
    return is_named and pipe.diameter_m <= (group.up_to_diameter_m or math.inf) + 1e-9


def _pipe(name: str, pipe: Pipe, calibration: Calibration) -> Pipe:
    factors = (group.factor for group in calibration.pipe_loss if in_group(group, name, pipe))
    loss, volume = next(factors, 1.0), calibration.pipe_volume
    if calibration.same_friction:
        return changed_pipe(pipe, volume, loss)
    sizes = {key: getattr(pipe, key) * volume**0.5 for key in ("diameter_m", "wall_thickness_m")}
    return pipe.model_copy(update=sizes | {"loss_w_mk": pipe.loss_w_mk * loss})


def _room(scenario: Scenario, name: str, factors: RoomFactors) -> Room:
    error = ModelError(wall_conductance=factors.conductance, room_mass=factors.mass)
    return believed_system(scenario.model_copy(update={"model_error": error})).rooms[name]


def _check_names(scenario: Scenario, name: str, draft: Draft) -> None:
    calibration = scenario.calibrations[name]
    pipes = [pipe for group in calibration.pipe_loss for pipe in group.pipes or ()]
    for key, what, named, known in (
        ("pipe_loss", "pipe", pipes, scenario.heat.pipes),
        ("rooms", "room", calibration.rooms, scenario.rooms),
    ):
        for unknown in (each for each in named if each not in known):
            text = f"there is no {what} {quoted(unknown)}. {suggestion(unknown, known)}"
            draft.complain(("calibrations", name, key), text)
