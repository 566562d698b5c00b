"""Node temperatures, found in the order of the flow, against a solve of all nodes at once."""

import numpy as np
import pytest

from benchmarks.references.networks import town
from simulators.engine.plant import Plant
from simulators.heat import mixing


@pytest.mark.parametrize("seed", range(4))
def test_they_solve_the_balances_of_all_nodes_together(seed):
    plant = Plant.settled(town(60, loops=12, seed=seed))
    plant.advance(2, plant.engine.controls(1, {"t_supply_c": {"N0": 110}}))
    heat, layout = plant.state.heat, plant.engine.layout
    m_kg_s, water = heat.division.pipe_kg_s, heat.contents.water[: len(layout.pipes)]
    upstream = np.where(m_kg_s >= 0, layout.start, layout.end)
    downstream, source = layout.start + layout.end - upstream, layout.source_node[0]
    balance, known = np.zeros((60, 60)), np.zeros(60)
    np.add.at(balance, (downstream, downstream), np.abs(m_kg_s))
    np.add.at(balance, (downstream, upstream), -np.abs(m_kg_s) * water.gain)
    np.add.at(known, downstream, np.abs(m_kg_s) * water.offset_c)
    balance[source, source], known[source] = 1, 110

    assert (water.gain > 0.01).any()
    assert heat.nodes.t_c[0] == pytest.approx(np.linalg.solve(balance, known), abs=1e-9)


def test_round_off_that_goes_in_a_ring_is_stopped():
    plant = Plant.settled(town(9, loops=1))
    model, heat = plant.engine.model.heat, plant.state.heat
    heat.division.pipe_kg_s[:] = 0
    heat.division.pipe_kg_s[model.pipework.looped] = 1e-9 * model.pipework.loops[:, 0]
    mixing.prepare(model, heat, False)
    assert heat.search.flowing == len(model.pipework.looped) - 1
