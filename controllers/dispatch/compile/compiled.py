"""A model that is stated and compiled once, and then serves many solves."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

from pyomo.common.gc_manager import PauseGC
from pyomo.core import ConcreteModel

from controllers.dispatch.compile.lines import LineWatch
from controllers.dispatch.compile.pieces import Pieces
from controllers.dispatch.compile.program import Program
from controllers.dispatch.compile.tangents import Tangents


class CompiledModel:
    def __init__(self, setup: Any, build: Callable[[Any], ConcreteModel]) -> None:
        self.setup = setup
        with PauseGC():
            self.model = build(setup)
            self.program = Program(self.model)
        self.lines = LineWatch(self.model, setup, self.program)
        self.fine = Pieces(self.program, self.program.fine_segments)
        self.coarse = Pieces(self.program, self.program.coarse_segments)

    @cached_property
    def tangents(self) -> Tangents:
        return Tangents(self.model, self.setup, self.program)
