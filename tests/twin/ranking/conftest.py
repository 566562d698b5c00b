import pytest

import twin

# 1000 rooms of 50 W/K and 5 MJ/K at 0 °C: 1 MW holds 20 °C, with a time constant of 100,000 s.
HOUSE = """
start: 2025-01-13T00:00Z
hours: 4
forecast: {model: perfect}
series: {outdoor: 0, price: 50}
rooms:
  box:
    volume_m3: 100
    air_changes_per_h: 0
    furniture_j_k: 4879400
    radiator_w_k: 60
    surfaces:
      shell: {area_m2: 50, convection_w_m2k: 4, layers: [{resistance_m2k_w: 0.75}]}
buildings:
  A: {node: plant, room: box, count: 1000, m_max_kg_s: 30}
heat:
  weather_curve: [{t_outdoor_c: 0, t_supply_c: 85}]
boilers:
  gas: {node: plant, q_max_mw: 5, heat_cost_per_mwh: 40}
markets:
  spot: {series: price, import_max_mw: 5, export_max_mw: 5}
prices: {stored_heat_per_mwh: 40}
"""


@pytest.fixture(scope="session")
def house(tmp_path_factory):
    file = tmp_path_factory.mktemp("house") / "house.yaml"
    file.write_text(HOUSE)
    return twin.load(file)


@pytest.fixture(scope="session")
def holding():
    """Makes a controller that gives the same setpoints every time."""

    def make(**setpoints):
        class Holding(twin.Controller):
            def plan(self, measurements, forecast):
                return twin.Plan(time=[measurements.time], **setpoints)

        return Holding

    return make
