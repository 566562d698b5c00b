"""Many states in one call, and the engine as plain Python."""

import numpy as np
import pytest

from benchmarks.references.networks import village
from scenarios.loading import load
from simulators.compiling.entries import interpreted
from simulators.engine.engine import joined
from simulators.engine.places import PLANTS
from simulators.engine.plant import Plant
from simulators.engine.rollout import rollout
from simulators.laws.costs import costs


def test_states_side_by_side_go_as_each_does_alone():
    """The coolest supply needs more head than the pumps have, so Python takes a part."""
    scenario = village([4.0], [1.2])
    plant, supplies_c = Plant.settled(scenario), [55, 85, 100]
    engine, read = plant.engine, joined(plant.engine.places_of(*PLANTS))
    controls = [engine.controls(1, {"t_supply_c": {"plant": t_c}}) for t_c in supplies_c]
    states = [engine.shape.state(plant.state.numbers.copy()) for _ in supplies_c]
    together = rollout(engine, states, controls, [plant.conditions(30)] * 3, read)

    assert len(set(together.cost_overall)) == 3
    assert states[0].heat.flows.dp_bar.min() < scenario.heat.dp_min_bar
    for own, cost, readings in zip(controls, *together, strict=True):
        alone = Plant.settled(scenario)
        assert np.array_equal(alone.advance(30, own, read), readings)
        assert costs(scenario, alone.totals())["cost_overall"] == cost


def test_one_long_call_is_many_short_ones_across_windows_and_outages():
    outage = {"element": "L12", "start": "2025-01-06T23:00Z", "hours": 2}
    scenario = load("small", {"start": "2025-01-06T00:00Z", "outages.cut": outage})
    whole, parts = Plant.settled(scenario), Plant.settled(scenario)
    read = joined(whole.engine.places_of(*PLANTS))
    flow_mw = whole.engine.places["grid"]["line", "flow_mw"][scenario.names("line").index("L12")]
    readings = whole.advance(350, read=read)

    assert np.array_equal(np.vstack([parts.advance(7, read=read) for _ in range(50)]), readings)
    assert np.flatnonzero(readings[:, read == flow_mw] == 0).tolist() == list(range(276, 300))


@pytest.mark.parametrize("name", ["small", "utility"])
def test_the_kernels_as_plain_python_give_the_compiled_result(name):
    def numbers():
        plant = Plant.settled(load(name))
        return plant.advance(3, read=joined(plant.engine.places_of(*PLANTS)))

    with interpreted():
        plain = numbers()
    assert plain == pytest.approx(numbers(), rel=1e-9, abs=1e-9)


def test_a_model_cannot_be_written_to():
    with pytest.raises(ValueError, match="read-only"):
        Plant.settled(load("small")).engine.model.heat.pipes.plug_kg[0] = 1
