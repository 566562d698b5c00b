"""Rebuilds what no sensor reads: the water in the pipes, and the heat in the walls."""

from collections.abc import Iterator
from contextlib import contextmanager

from controllers.estimation.memory import Memory
from controllers.estimation.pipes import PipeEstimator
from controllers.estimation.rooms import RoomEstimator
from controllers.interface import Measurements
from scenarios.schema import System
from simulators.heat.layout import HeatLayout
from simulators.signals import Saved


class Estimator:
    def __init__(self, system: System, layout: HeatLayout) -> None:
        self.water = PipeEstimator(system, layout)
        self.rooms = RoomEstimator(system)
        self.memory = Memory(system)
        self.switches = self.memory.switches
        self.first_pipe_mwh: list[float] | None = None
        """The heat in each pair of pipes when the run began."""

    def update(self, measurements: Measurements) -> None:
        """The first row that it ever gets is taken to be of a settled plant."""
        settled = self.first_pipe_mwh is None
        self.water.update(measurements, settled)
        self.rooms.update(measurements, settled)
        self.memory.update(measurements)
        if settled:
            self.first_pipe_mwh = self.water.settled_mwh

    @contextmanager
    def supposing(self, measurements: Measurements | None) -> Iterator[None]:
        """As if these came next. They are forgotten afterwards."""
        if measurements is None:
            yield
            return
        saved = self.save_state()
        self.update(measurements)
        try:
            yield
        finally:
            self.restore_state(saved)

    def save_state(self) -> Saved:
        return {
            "water": self.water.save_state(),
            "rooms": self.rooms.save_state(),
            **self.memory.save_state(),
            "first_pipe_mwh": self.first_pipe_mwh,
        }

    def restore_state(self, state: Saved) -> None:
        self.water.restore_state(state["water"])
        self.rooms.restore_state(state["rooms"])
        self.memory.restore_state(state)
        self.first_pipe_mwh = state["first_pipe_mwh"]
