import numpy as np
import pytest
from scipy.integrate import solve_ivp

from scenarios.errors import InputError
from scenarios.loading import load
from scenarios.schema.demand import Room
from simulators.buildings.room import room_model

ROOM = load("small").rooms["room"]


def fine_network(room, cells=25):
    """The room as plain nodes: capacities, and conductances among them and to outdoors (last)."""
    capacity, links, faces = [1206 * room.volume_m3 + room.furniture_j_k], [], []
    links.append((0, -1, 1206 * room.volume_m3 * room.air_changes_per_h / 3600))
    for surface in room.surfaces.values():
        area, behind, resistance = surface.area_m2, -1, 0 if surface.faces == "outdoor" else np.inf
        for layer in surface.layers:
            resistance += layer.resistance_m2k_w or 0
            for _ in range(cells if layer.thickness_m else 0):
                width = layer.thickness_m / cells
                half = width / layer.conductivity_w_mk / 2
                links.append((behind, len(capacity), area / (resistance + half)))
                behind, resistance = len(capacity), half
                capacity.append(area * width * layer.density_kg_m3 * layer.specific_heat_j_kgk)
        face = len(capacity)
        capacity.append(1.0)
        links += [(behind, face, area / resistance), (face, 0, area * surface.convection_w_m2k)]
        total = sum(other.area_m2 for other in room.surfaces.values())
        links += [(face, node, room.radiation_w_m2k * area * size / total) for node, size in faces]
        faces.append((face, area))
    conductance = np.zeros((len(capacity) + 1,) * 2)
    for a, b, w_k in links:
        conductance[[a, b, a, b], [b, a, a, b]] += [w_k, w_k, -w_k, -w_k]
    return np.array(capacity), conductance[:-1]


def advanced(model, state, t_outdoor_c, heating_w, duration_s):
    """The state at the end, and its mean on the way."""
    step, drive = model.exact_step(duration_s), np.array([t_outdoor_c, heating_w, 1])
    return step.decay * state + step.gain @ drive, step.mean_decay * state + step.mean_gain @ drive


def test_a_heating_cut_in_a_cold_snap_matches_a_fine_network():
    capacity, conductance = fine_network(ROOM)
    air = np.eye(len(capacity))[0]
    start = np.linalg.solve(-conductance[:, :-1], -5 * conductance[:, -1] + (1200 + 120) * air)
    times_s = [900, 3600, 6 * 3600, 48 * 3600]
    exact = solve_ivp(
        lambda _, t_c: (conductance @ np.append(t_c, -20) + 120 * air) / capacity,
        (0, times_s[-1]),
        start,
        method="BDF",
        jac=conductance[:, :-1] / capacity[:, None],
        t_eval=times_s,
        rtol=1e-6,
    ).y.T

    model = room_model(ROOM)
    state = model.steady_state(-5, 1200)
    assert state @ model.air == pytest.approx(start[0], abs=1e-6)
    ends = np.array([advanced(model, state, -20, 0, time_s)[0] for time_s in times_s])
    assert ends @ model.air == pytest.approx(exact[:, 0], abs=0.01)
    assert (ends - state) @ model.heat_j == pytest.approx((exact - start) @ capacity, rel=0.002)


def test_heating_is_stored_or_lost_and_radiation_makes_none():
    partitions = {name: ROOM.surfaces[name] for name in ("slabs", "partitions")}
    model = room_model(ROOM.model_copy(update={"surfaces": partitions}))
    start = model.steady_state(0, 100)
    end, mean = advanced(model, start, -10, 2000, 7200)
    ventilation_w = 1206 * 81 * 0.7 / 3600 * (mean @ model.air + 10)
    assert (end - start) @ model.heat_j == pytest.approx((2120 - ventilation_w) * 7200, rel=1e-9)


def test_the_step_matrices_agree_with_many_short_steps():
    model = room_model(ROOM)
    start = state = model.steady_state(0, 500)
    means = []
    for _ in range(12):
        state, mean = advanced(model, state, -10, 2000, 300)
        means.append(mean)
    step, drive = model.exact_step(3600), np.array([-10, 2000, 1])
    assert step.decay * start + step.gain @ drive == pytest.approx(state)
    assert step.mean_decay * start + step.mean_gain @ drive == pytest.approx(np.mean(means, 0))


def test_a_glass_box_has_the_conductance_of_its_films_in_series():
    glass = {"area_m2": 10, "layers": [{"resistance_m2k_w": 0.2}], "convection_w_m2k": 4}
    room = Room(volume_m3=30, radiator_w_k=50, air_changes_per_h=0, surfaces={"glass": glass})
    assert room_model(room).steady_heating_w(-10, 20) == pytest.approx(30 * 10 / (0.2 + 0.25))


def test_a_room_that_loses_nothing_is_refused():
    sealed = {"surfaces": {"slabs": ROOM.surfaces["slabs"]}, "air_changes_per_h": 0}
    with pytest.raises(InputError, match="loses no heat"):
        room_model(ROOM.model_copy(update=sealed))
