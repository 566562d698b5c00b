"""Grids in several parts: what loads, what is refused as a slip, and what gets a warning."""

import pytest

from scenarios.loading import examine, load, parse_overrides

OUTAGE = "start: 2025-01-06T03:00Z, hours: 2"
LINE = "grid.lines.A={from_bus: X, to_bus: Y, x_pu: 0.3}"
LOAD = "grid.loads.far={bus: Y, p_mw: 1}"
DIESEL = "generators.diesel={bus: Y, p_max_mw: 2, cost_per_mwh: 200}"


@pytest.fixture(scope="module")
def changed():
    small = load("small")
    return lambda *settings: examine(small, parse_overrides(settings))


@pytest.mark.parametrize("settings", [(LINE, LOAD, DIESEL), (LOAD, DIESEL)])
def test_a_part_with_its_own_supply_loads_with_a_note(changed, settings):
    found = changed(*settings)
    assert not found.errors and not found.shortfalls
    [note] = found.notes
    assert "balances on its own" in note


@pytest.mark.parametrize(
    ("settings", "text"),
    [
        ((LOAD,), "grid.loads.far.bus: no line joins the bus 'Y'"),
        ((DIESEL,), "generators.diesel.bus: no line joins the bus 'Y'"),
        (("chps.CHP1.bus=b6",), "Did you mean 'B6'"),
        (("grid.loads.far={p_mw: 1}", "generators.G2.bus=null"), "this key is missing"),
    ],
)
def test_a_slip_that_strands_an_element_is_an_error(changed, settings, text):
    [error] = changed(*settings).errors
    assert text in error


def test_demand_with_no_supply_gets_a_warning(changed):
    [warning] = changed(LINE, LOAD).shortfalls
    assert "'X', 'Y' has demand and no supply" in warning


def test_a_pump_counts_as_demand(changed):
    boiler = "boilers.B={node: N2, q_max_mw: 1, heat_cost_per_mwh: 50}"
    assert not changed(LINE, boiler).shortfalls
    assert changed(LINE, boiler, "heat.pump_bus=X").shortfalls


def test_an_outage_may_split_the_grid_and_is_noted_if_a_part_goes_dark(changed):
    spur = "grid.lines.A={from_bus: B1, to_bus: Y, x_pu: 0.3}"
    settings = spur, LOAD, f"outages.O={{element: A, {OUTAGE}}}"
    [note] = changed(*settings).notes
    assert "outages.O: without 'A' the bus 'Y' has demand and no supply" in note
    supplied = changed(*settings, DIESEL)
    assert not (supplied.errors or supplied.shortfalls or supplied.notes)


@pytest.mark.parametrize("by_outage", [False, True])
@pytest.mark.parametrize(("x_pu", "errors"), [(-0.3, 1), (-0.2, 0)])
def test_reactances_are_checked_in_every_part(changed, by_outage, x_pu, errors):
    settings = [LINE, LOAD, DIESEL, f"grid.lines.B={{from_bus: X, to_bus: Y, x_pu: {x_pu}}}"]
    if by_outage:
        third = "grid.lines.C={from_bus: X, to_bus: Y, x_pu: 0.1}"
        settings += [third, f"outages.O={{element: C, {OUTAGE}}}"]
    found = changed(*settings).errors
    assert len(found) == errors
    assert all("through 'B' cancel" in error for error in found)
