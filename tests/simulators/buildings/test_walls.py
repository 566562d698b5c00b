import numpy as np
import pytest

from benchmarks.validation.walls import error_of_peak, heat_gains
from scenarios.schema.demand import Layer
from simulators.buildings.walls import wall_response


def material(thickness_m, conductivity_w_mk, density_kg_m3):
    return Layer(
        thickness_m=thickness_m,
        conductivity_w_mk=conductivity_w_mk,
        density_kg_m3=density_kg_m3,
        specific_heat_j_kgk=900,
    )


def test_published_walls_within_one_percent_of_the_peak(shared_data):
    errors = [error_of_peak(gain) for gain in heat_gains(shared_data).values()]
    assert len(errors) == 3
    assert max(errors) < 0.01


def test_any_layers_keep_their_conductance_and_capacity():
    rng = np.random.default_rng(0)
    for _ in range(40):
        # From foil to a metre of stone, and from foam to steel.
        properties = 10 ** rng.uniform([-3, -1.6, 1], [0, 1.7, 3.9], (rng.integers(1, 5), 3))
        layers = [material(*row) for row in properties]
        layers.insert(rng.integers(len(layers) + 1), Layer(resistance_m2k_w=0.2))
        wall = wall_response(layers, 8.0)

        u_w_m2k = 1 / (0.2 + 1 / 8 + (properties[:, 0] / properties[:, 1]).sum())
        assert wall.inside @ (wall.outside / wall.rates_per_s) == pytest.approx(u_w_m2k, rel=1e-6)
        returned_w_m2k = wall.inside @ (wall.inside / wall.rates_per_s)
        assert wall.direct_inside_w_m2k - returned_w_m2k == pytest.approx(u_w_m2k, rel=1e-6)
        held_j_m2k = wall.heat_j_m2 @ ((wall.inside + wall.outside) / wall.rates_per_s)
        assert held_j_m2k == pytest.approx(900 * properties[:, 0] @ properties[:, 2], rel=1e-6)


@pytest.mark.parametrize(("period_h", "tolerance"), [(24, 0.002), (2, 0.02)])
def test_admittance_matches_the_closed_form_of_a_slab(period_h, tolerance):
    wall = wall_response([material(0.3, 0.8, 1800)], 8.0)
    s = 2j * np.pi / (3600 * period_h)
    wave_per_m = np.sqrt(s * 1800 * 900 / 0.8)
    exact = 1 / (1 / 8 + np.tanh(wave_per_m * 0.3) / (0.8 * wave_per_m))
    admittance = wall.direct_inside_w_m2k - (wall.inside**2 / (s + wall.rates_per_s)).sum()
    assert abs(admittance / exact - 1) < tolerance
