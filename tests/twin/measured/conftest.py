import pytest

import twin
from benchmarks.measured.logs import logged, plant_labels

START = "2025-01-13T00:00Z"


def _pipe(start, end, length_m, diameter_m):
    sizes = {"length_m": length_m, "diameter_m": diameter_m, "loss_w_mk": 0.3}
    return {"from_node": start, "to_node": end, **sizes}


@pytest.fixture(scope="session")
def village():
    """A plant, a fork and two customers. Power is cheap in every other pair of hours."""
    return {
        "name": "the village",
        "start": START,
        "hours": 8,
        "steps": {"network_s": 900, "buildings_s": 900},
        "forecast": {"model": "perfect"},
        "control": {"substations": "self-acting", "horizon_hours": 4},
        "series": {"heat": [2.0, 2.4, 3.0, 2.6] * 6, "price": [10, 10, 120, 120] * 6},
        "heat": {
            "pipes": {
                "main": _pipe("plant", "fork", 2500, 0.2),
                "left": _pipe("fork", "west", 800, 0.125),
                "right": _pipe("east", "fork", 1200, 0.1),
            },
            "t_supply_max_c": 105,
            "weather_curve": [{"t_outdoor_c": 0, "t_supply_c": 85}],
        },
        "consumers": {
            "west": {"node": "west", "series": "heat", "share": 0.6, "t_return_c": 45},
            "east": {"node": "east", "series": "heat", "share": 0.4, "t_return_c": 40},
        },
        "boilers": {"gas": {"node": "plant", "q_max_mw": 8, "heat_cost_per_mwh": 60}},
        "electric_boilers": {"rod": {"node": "plant", "q_max_mw": 5}},
        "markets": {"spot": {"series": "price", "import_max_mw": 9, "export_max_mw": 0}},
        "prices": {"stored_heat_per_mwh": 35},
    }


@pytest.fixture(scope="session")
def village_run(village):
    return twin.run(village, "gbd")


@pytest.fixture(scope="session")
def village_meters(village_run):
    labels = [*plant_labels(["plant"]), ("heat_node", "east", "t_supply_c")]
    return logged(village_run, labels, step_s=900)


@pytest.fixture(scope="session")
def level():
    """A meter that reads the same for 24 hours."""

    def meter(kind, element, variable, value):
        values = value if isinstance(value, list) else [value] * 24
        return {"kind": kind, "element": element, "variable": variable, "values": values}

    return meter
