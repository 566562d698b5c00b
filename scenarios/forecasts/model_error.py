"""The system as a controller with a wrong model believes it to be."""

from collections.abc import Callable, Mapping
from typing import TypeVar

from scenarios.keys import FrozenTable, Model
from scenarios.schema import Scenario, System
from scenarios.schema.demand import Room, Surface
from scenarios.schema.heat import Pipe
from scenarios.schema.uncertainty import ModelError

Element = TypeVar("Element", bound=Model)


def believed_system(scenario: Scenario) -> System:
    """The system with the factors of `model_error` applied."""
    error = scenario.model_error
    pipes = _each(
        scenario.heat.pipes, lambda pipe: changed_pipe(pipe, error.pipe_volume, error.pipe_loss)
    )
    return scenario.system().model_copy(
        update={
            "heat": scenario.heat.model_copy(update={"pipes": pipes}),
            "rooms": _each(scenario.rooms, lambda room: _believed_room(room, error)),
        }
    )


def changed_pipe(pipe: Pipe, volume: float, loss: float) -> Pipe:
    """With the same friction. The volume goes with D²·L and the friction with L/D⁵."""
    wider = volume ** (1 / 7)
    sizes = dict.fromkeys(("diameter_m", "wall_thickness_m", "roughness_mm"), wider)
    return _scaled(pipe, **sizes, length_m=wider**5, loss_w_mk=loss / wider**5)


def _believed_room(room: Room, error: ModelError) -> Room:
    surfaces = _each(room.surfaces, lambda surface: _believed_surface(surface, error))
    return _scaled(room, furniture_j_k=error.room_mass).model_copy(update={"surfaces": surfaces})


def _believed_surface(surface: Surface, error: ModelError) -> Surface:
    conductance = error.wall_conductance if surface.faces == "outdoor" else 1.0
    layers = tuple(
        _scaled(
            layer,
            conductivity_w_mk=conductance,
            resistance_m2k_w=1 / conductance,
            density_kg_m3=error.room_mass,
        )
        for layer in surface.layers
    )
    return surface.model_copy(update={"layers": layers})


def _each(
    table: Mapping[str, Element], change: Callable[[Element], Element]
) -> Mapping[str, Element]:
    return FrozenTable({name: change(element) for name, element in table.items()})


def _scaled(element: Element, **factors: float) -> Element:
    present = {key: value for key in factors if (value := getattr(element, key)) is not None}
    return element.model_copy(update={key: factors[key] * value for key, value in present.items()})
