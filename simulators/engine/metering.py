"""Meters in place of setpoints, for the stage `METERS`."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from simulators.engine.engine import Engine, table
from simulators.engine.step import Table


@dataclass(frozen=True, kw_only=True)
class Metered:
    """Arrays [step, element] in the order of the layout, with NaN for what is not known."""

    t_sent_c: Any  # by source, and always known
    source_kg_s: Any
    substation_kg_s: Any
    substation_mw: Any
    source_mw: Any = np.nan
    t_return_c: Any = np.nan  # by substation, as are the next two
    stated_mw: Any = 0.0  # the demand where no meter gives it
    t_room_c: Any = 0.0
    t_node_c: Any = np.nan  # of the supply; water that arrives there takes this value
    lift_k: Any = np.nan  # by source; after settling it sends its return and this, where known
    rounds: Any = np.nan  # [step, 1]: of the search for flows that no meter gives

    def controls(self, engine: Engine, steps: slice = slice(None)) -> Table:
        heat = engine.at.heat
        sources, substations = heat.sources, heat.substations
        columns = (
            (sources.set_t_supply_c, self.t_sent_c),
            (sources.set_kg_s, self.source_kg_s),
            (sources.read_mw, self.source_mw),
            (sources.read_lift_k, self.lift_k),
            (substations.set_kg_s, self.substation_kg_s),
            (substations.read_mw, self.substation_mw),
            (substations.read_return_c, self.t_return_c),
            (substations.stated_mw, self.stated_mw),
            (substations.read_room_c, self.t_room_c),
            (heat.nodes.read_c[0], self.t_node_c),
            (heat.search.set_rounds, self.rounds),
        )
        given = ((at, v[steps] if np.ndim(v) else v) for at, v in columns if v is not np.nan)
        return table(len(self.t_sent_c[steps]), given)
