"""A town of 10 MW at the end of one pipe, whose costs can be worked out by hand."""

import twin

GAS = 40  # per MWh of heat
BACK_PRESSURE = {"node": "plant", "cost_per_mwh": 34, "heat_cost_per_mwh": 34}


def pipe(start, end, length_m=2000, diameter_m=0.3):
    sizes = {"length_m": length_m, "diameter_m": diameter_m, "loss_w_mk": 0.4}
    return {"from_node": start, "to_node": end, **sizes}


def chp(least_mw, most_mw, **keys):
    """It gives half as much power as heat."""
    return (
        BACK_PRESSURE | {"region": [{"p_mw": q / 2, "q_mw": q} for q in (least_mw, most_mw)]} | keys
    )


def outage(element, at, hours, **keys):
    return {"element": element, "start": f"2025-01-13T{at}Z", "hours": hours, **keys}


def town(hours, changes=(), **series):
    """`changes` are by dotted key. The last value of a series holds to the end of every horizon."""
    held = {
        name: values + values[-1:] * 24 if isinstance(values, list) else values
        for name, values in ({"heat": 10, "price": 50} | series).items()
    }
    plain = {
        "start": "2025-01-13T00:00Z",
        "hours": hours,
        "series": held,
        "forecast": {"model": "perfect"},
        "control": {"horizon_hours": 12},
        "heat": {
            "pipes": {"main": pipe("plant", "town")},
            "t_supply_max_c": 110,
            "weather_curve": [{"t_outdoor_c": 0, "t_supply_c": 85}],
        },
        "consumers": {"town": {"node": "town", "series": "heat", "t_return_c": 45}},
        "boilers": {"gas": {"node": "plant", "q_max_mw": 25, "heat_cost_per_mwh": GAS}},
        "markets": {"spot": {"series": "price", "import_max_mw": 30, "export_max_mw": 30}},
        "prices": {"stored_heat_per_mwh": GAS},
    }
    return twin.load(plain, dict(changes))


def assert_sound(kpis):
    assert kpis["unserved_heat_mwh"] < 0.01
    assert kpis["temperature_excursion_kh"] < 0.5
    assert (kpis["fallbacks"], kpis["iteration_limits"], kpis["samples_replaced"]) == (0, 0, 0)
