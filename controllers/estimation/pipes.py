"""The water in the pipes, which no sensor reads."""

import numpy as np

from controllers.interface import Measurements
from scenarios.schema import System
from simulators.heat.layout import HeatLayout
from simulators.heat.pipe_bank import PipeBank
from simulators.signals import Saved

BIAS_MEMORY_S = 6 * 3600


class PipeEstimator:
    """Runs the plant's pipe model on the measured flows and inlet temperatures."""

    def __init__(self, system: System, layout: HeatLayout) -> None:
        self._layout, self._step_s = layout, system.steps.network_s
        self._ground = ground = system.heat.t_ground_c
        self.pipes = PipeBank(layout, 0.0 if isinstance(ground, str) else ground, sides=2)
        self.supply_bias_k = np.zeros(len(layout.nodes))
        """How much warmer than the model's each node's arriving supply water has been."""
        self.settled_mwh: list[float] = []
        """The heat in each pair of pipes when they were settled."""

    def update(self, measurements: Measurements, settled: bool) -> None:
        layout = self._layout
        if not layout.pipes:
            return
        flows_kg_s = measurements.history("pipe", "m_kg_s")[layout.pipes].to_numpy()
        supply_c = measurements.history("heat_node", "t_supply_c").to_numpy()
        return_c = measurements.history("heat_node", "t_return_c").to_numpy()
        m_kg_s, t_ground_c = flows_kg_s * layout.listed_sign, np.zeros(len(flows_kg_s))
        if isinstance(self._ground, str):
            t_ground_c += measurements.history("series", "value")[self._ground].to_numpy()
        else:
            t_ground_c += self._ground
        upstream = np.where(m_kg_s >= 0, layout.start, layout.end)
        downstream, row = layout.start + layout.end - upstream, np.arange(len(m_kg_s))[:, None]
        both_kg_s = np.hstack([m_kg_s, -m_kg_s])
        t_inlet_c = np.hstack([supply_c[row, upstream], return_c[row, downstream]])
        if settled:
            self.pipes.settle(both_kg_s[0], t_inlet_c[0], t_ground_c[0])
            self.settled_mwh = self.pipes.stored_mwh().reshape(2, -1).sum(0).tolist()
        new = slice(int(settled), None)
        t_outlet_c = self.pipes.carry(both_kg_s[new], t_inlet_c[new], self._step_s, t_ground_c[new])
        surprises_k = supply_c[row, downstream][new] - t_outlet_c[:, : len(layout.pipes)]
        for node, size_kg_s, surprise_k in zip(
            downstream[new], np.abs(m_kg_s[new]), surprises_k, strict=True
        ):
            arriving_kg_s = np.bincount(node, size_kg_s, len(layout.nodes))
            weighted = np.bincount(node, size_kg_s * surprise_k, len(layout.nodes))
            error_k = weighted / np.maximum(arriving_kg_s, 1e-12)
            error_k[layout.source_node] = 0.0  # the source's water is mixed into that reading
            self.supply_bias_k += self._step_s / BIAS_MEMORY_S * (error_k - self.supply_bias_k)

    def save_state(self) -> Saved:
        return {"pipes": self.pipes.contents.saved(), "supply_bias_k": self.supply_bias_k.tolist()}

    def restore_state(self, state: Saved) -> None:
        self.pipes.contents.restore(state["pipes"])
        self.supply_bias_k = np.array(state["supply_bias_k"], dtype=float)
