import math

import pytest

from scenarios.checks import warnings
from scenarios.loading import examine, load, parse_overrides
from scenarios.readers import limits

OUTAGE = "start: 2025-01-06T03:00Z, hours: 2"


@pytest.fixture(scope="module")
def small():
    return load("small")


def changed(scenario, settings):
    return examine(scenario, parse_overrides(settings.split("; ")))


@pytest.mark.parametrize(
    ("settings", "key", "text"),
    [
        ("renewables.W1.series=wnid", "renewables.W1.series", "Did you mean 'wind'"),
        ("buildings.H4.room=rom", "buildings.H4.room", "Did you mean 'room'"),
        ("series.outdoor=null", "series", "named outdoor"),
        (f"outages.O={{element: CHP, {OUTAGE}}}", "outages.O.element", "'CHP1'"),
        ("boilers.H4={node: N1, q_max_mw: 1}", "buildings.H4", "also under `boilers`"),
        ("heat.pipes.P35=null", "buildings.H5.node", "disconnected"),
        ("chps=null", "heat", "no unit makes heat"),
        ("heat.main_source=N2", "heat.main_source", "no heat unit"),
        ("heat.pump_bus=B9", "heat.pump_bus", "no bus"),
        ("generators.G2.bus=b2", "generators.G2.bus", "islanded. Did you mean 'B2'"),
        ("generators.G2.bus=null", "generators.G2.bus", "missing"),
        ("chps.CHP1.cross_cost_per_mw2h=-0.02", "chps.CHP1.cross_cost_per_mw2h", "±0.01386"),
        ("generators.G1.p_min_mw=201", "generators.G1.p_min_mw", "reversed"),
        ("generators.G1.efficiency=38", "generators.G1.efficiency", "fraction"),
        ("heat.t_supply_min_c=125", "heat.t_supply_min_c", "reversed"),
        ("heat.t_ground_c=277", "heat.t_ground_c", "kelvin"),
        (
            "buildings.H4.setbacks=[{from_hour: 1, to_hour: 2, t_min_c: 26}]",
            "buildings.H4.setbacks.0.t_min_c",
            "reversed",
        ),
        ("consumers.C={node: N2, t_return_c: 116}", "consumers.C.t_return_c", "115"),
        ("steps.controller_s=1000", "steps.controller_s", "must divide"),
        ("control.fine_step_s=1500", "control.fine_step_s", "an hour"),
        ("grid.lines.L12.x_pu=0", "grid.lines.L12.x_pu", "not be 0"),
        (
            "grid.lines.A={from_bus: B1, to_bus: X, x_pu: 0.3}; "
            "grid.lines.B={from_bus: X, to_bus: Y, x_pu: -0.1}; "
            "grid.lines.C={from_bus: Y, to_bus: B1, x_pu: -0.2}",
            "grid.lines.B.x_pu",
            "through 'B', 'C' cancel",
        ),
        (
            "grid.lines.A={from_bus: B1, to_bus: X, x_pu: 0.3}; "
            "grid.lines.B={from_bus: B1, to_bus: X, x_pu: -0.3}; "
            "grid.lines.C={from_bus: B1, to_bus: X, x_pu: 0.1}; "
            f"outages.O={{element: C, {OUTAGE}}}",
            "outages.O",
            "through 'B' cancel",
        ),
        ("heat.pipes.P12.wall_thickness_m=8", "heat.pipes.P12.wall_thickness_m", "mm"),
        (
            "rooms.room.surfaces.window.layers=[{thickness_m: 0.1}]",
            "rooms.room.surfaces.window.layers.0",
            "lacks conductivity_w_mk",
        ),
        ("forecast.model=recorded", "forecast.model", "forecast_column"),
        ("series.wind.errors.fit=true", "series.wind.errors.fit", "forecast_column"),
        (
            f"forecast.fronts.F={{series: wnid, late_hours: 1, {OUTAGE}}}",
            "forecast.fronts.F.series",
            "Did you mean 'wind'",
        ),
        ("series.wind=[1, 2, 3]", "series.wind", "Set `hours` to 3 or less"),
        ("series.wind.start=2025-01-06T01:00Z", "series.wind", "after the run"),
        ("series.wind.scale=1000", "series.wind", "kW"),
        ("series.load.scale=1000", "grid.loads", "kW"),
        ("series.outdoor.offset=273.15", "series.outdoor", "`unit`"),
    ],
)
def test_each_fault_gives_one_error(small, settings, key, text):
    [error] = changed(small, settings).errors
    assert f"{key}: " in error
    assert text in error


@pytest.mark.parametrize(
    ("settings", "text"),
    [
        ("heat.pipes.P35.diameter_m=0.04", "heat.pipes.P35: the pipe is too small"),
        ("series.load.scale=3", "grid.loads: the electric load reaches"),
        ("consumers.C={node: N1, q_mw: 200}", "beyond the capacity of 160 MW"),
        ("buildings.H5.m_max_kg_s=5", "buildings.H5.m_max_kg_s: the valve is too small"),
    ],
)
def test_an_overload_is_reported_and_still_loads(small, settings, text):
    findings = changed(small, settings)
    [warning] = warnings(findings.scenario)
    assert text in warning
    assert len(findings.shortfalls) == 1


@pytest.mark.parametrize(
    ("corner", "noted"), [("{p_mw: 50, q_mw: 60}", True), ("{p_mw: 9, q_mw: 0}", False)]
)
def test_a_corner_inside_the_region_gets_a_note(small, corner, noted):
    region = f"[{{p_mw: 18, q_mw: 30}}, {{p_mw: 96, q_mw: 160}}, {{p_mw: 99, q_mw: 0}}, {corner}]"
    assert bool(changed(small, f"chps.CHP1.region={region}").notes) == noted


@pytest.mark.parametrize(
    ("settings", "text"),
    [
        ("series.Wind=100", "series.Wind: no element uses it. Did you mean 'wind'?"),
        ("consumers.C={node: N2, share: 0.3}", "no demand is given for 'C'"),
        ("boilers.B={node: N1, q_max_mw: 5}", "the output of 'B' costs nothing"),
        ("buildings.H4.setbacks=[{from_hour: 0, to_hour: 0, t_min_c: 18}]", "lasts no time"),
        (f"hours=3; outages.O={{element: G1, {OUTAGE}}}", "outside the run"),
        ("forecast.fronts.F={start: 2025-01-05T00:00Z, hours: 24, late_hours: 1}", "outside"),
        ("heat.weather_curve.0.t_supply_c=140", "140 °C is outside the operating limits"),
        ("heat.pipes.P12.loss_w_mk=45", "'P12' is that of a bare pipe"),
        ("series.wind.scale=0.001", "Is it in GW"),
        ("grid.reserve_up_mw=9000", "reserves exceed"),
    ],
)
def test_a_likely_oversight_gets_a_note(small, settings, text):
    [note] = changed(small, settings).notes
    assert text in note


def test_a_note_that_many_series_share_is_shown_once(small):
    series = {f"m{n}": {"value": 1, "notes": [f"'m{n}' was converted."]} for n in range(9)}
    consumers = {name: {"node": "N2", "series": name} for name in series}
    assert examine(small, {"series": series, "consumers": consumers}).notes == [
        "series.m0: 'm0' was converted. Likewise for 'm1', 'm2', 'm3' and 5 more."
    ]


def chain(ends, q_mw):
    pipe = {"length_m": 1000, "diameter_m": 0.1, "loss_w_mk": 0.2}
    return {
        "start": "2024-01-01T00:00Z",
        "boilers": {"boiler": {"node": "A", "q_max_mw": 100}},
        "consumers": {"town": {"node": "C", "q_mw": q_mw}},
        "heat": {
            "pipes": {n: pipe | {"from_node": a, "to_node": b} for n, (a, b) in enumerate(ends)}
        },
    }


@pytest.mark.parametrize(
    ("ends", "routes", "length_m"), [(["AB", "CB"], 1, 2000), (["AC", "CA"], 2, 1000)]
)
def test_the_limit_of_a_pipe_is_that_of_darcy_and_weisbach(ends, routes, length_m):
    friction = 0.0196  # Moody's chart at a relative roughness of 0.001, fully rough
    speed_m_s = math.sqrt(13.5e5 / 2 / (friction * length_m / 0.1 * 975 / 2))
    limit_mw = routes * 975 * math.pi * 0.05**2 * speed_m_s * 4190 * (120 - 40) / 1e6
    assert not examine(chain(ends, 0.98 * limit_mw)).shortfalls
    assert "too small" in examine(chain(ends, 1.02 * limit_mw)).shortfalls[0]


def test_too_many_nodes_are_refused(small, monkeypatch):
    monkeypatch.setattr(limits, "HEAT_NODES", 5)
    assert examine(small).errors == ["heat: 6 heat nodes are more than the limit of 5."]
