"""The stages that need a solver: a lack of head, a lack of power, and an overloaded line."""

from dataclasses import dataclass

import numpy as np

from simulators.engine import step
from simulators.engine.engine import NOTHING, Engine
from simulators.engine.state import State
from simulators.grid.look_ahead import bus_limits_mw
from simulators.grid.network import ShiftFactors
from simulators.grid.redispatch import within_lines_mw
from simulators.heat.rationing import Caps, Rationing, Trial


@dataclass(frozen=True)
class StoppedStep:
    engine: Engine
    state: State
    factors: ShiftFactors
    stages: int

    def see_through(self, stage: int) -> int:
        """Returns the stages that are left."""
        model, grid = self.engine.model.grid, self.state.grid
        if stage == step.LOOK_AHEAD:
            grid.supplies.limit_mw = bus_limits_mw(model, grid, self.factors)
            grid.balance.watches_lines = np.isfinite(grid.supplies.limit_mw).any()
            search = self.state.heat.search
            search.may_lack_power = max(search.may_lack_power, grid.balance.watches_lines)
        elif stage == step.PRESSURES:
            self._search_within_limits()
        elif stage == step.SHARE:
            self._ration()
        else:
            price = grid.balance.unit_price
            grid.offers.p_mw = within_lines_mw(grid.offers, self.factors, model.limit_mw, price)
        return self.stages & -(2 * stage)

    def _run(self, stages: int) -> int:
        stages |= self.stages & step.SETTLING
        tables = NOTHING, NOTHING, NOTHING
        return step.step(self.engine.model, self.state, self.factors, *tables, 0, 1, stages, 0)[1]

    def _search_within_limits(self) -> None:
        """The search again, with only the flows that the pumps' head and power can drive."""
        heat, pumps = self.state.heat, self.engine.pumps
        sources, flows = heat.sources, heat.flows
        self._run(step.OFFER)
        while not heat.search.is_over:
            asked_kg_s = np.split(heat.settings.asked_kg_s.copy(), [len(heat.substations)])
            valve_kg_s, pump_kg_s, most_kg_s = *asked_kg_s, sources.most_kg_s
            if np.isfinite(most_kg_s).any():
                valve_kg_s, pump_kg_s = pumps.within_power(
                    valve_kg_s, pump_kg_s, most_kg_s.copy(), sources.heatable_kg_s
                )
            is_local = np.isnan(sources.share_kg_s) & (sources.low_mw < sources.high_mw)
            found = pumps.deliver(
                valve_kg_s, pump_kg_s, is_local * sources.heatable_kg_s, most_kg_s
            )
            flows.substation_kg_s[:], flows.source_kg_s[:] = (
                found.substation_kg_s,
                found.source_kg_s,
            )
            heat.division.pipe_kg_s[:] = found.pipe_kg_s
            self._run(step.ROUND)
        self._run(step.PRESSURES)

    def _ration(self) -> None:
        heat, model = self.state.heat, self.engine.model.heat
        units, sources = heat.units[: model.network.producers], heat.sources

        def as_found(caps: Caps) -> Trial:
            spare_mw = np.append(heat.supplies.spare_mw, heat.supplies.island_spare_mw)
            found = units.given_mw.copy(), heat.flows.source_kg_s.copy(), spare_mw
            return Trial(self.state.numbers.copy(), caps, *found)

        def attempt(caps: Caps) -> Trial:
            units.cap_mw, sources.most_kg_s = caps.unit_mw, caps.pump_kg_s
            is_slowed = np.isfinite(caps.pump_kg_s).any()
            if is_slowed or self._run(step.OFFER | step.SEARCH | step.PRESSURES):
                self._search_within_limits()
            self._run(step.SHARE)
            return as_found(caps)

        asked = as_found(Caps(units.cap_mw.copy(), sources.most_kg_s.copy()))
        self.state.numbers[:] = Rationing(model, heat, attempt).within_supply(asked).outcome
        units.cap_mw = sources.most_kg_s = np.inf
