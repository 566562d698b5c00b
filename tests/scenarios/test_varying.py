"""Series in place of numbers, and commitment: as they are written, and as they are checked."""

import openpyxl
import pytest

from scenarios.forecasts.forecaster import Forecaster
from scenarios.loading import examine, load, parse_overrides
from scenarios.units.base import Commitment
from twin.checks.physics import warnings

PLANT = """\
start: 2025-01-13T00:00Z
hours: 4
series: {price: 50, sun: [0, 0.001, 6, 2], cop: [2, 2, 4, 4], back: [40, 45, 50, 45]}
heat:
  pipes:
    main: {from_node: plant, to_node: town, length_m: 2000, diameter_m: 0.3, loss_w_mk: 0.4}
  weather_curve: [{t_outdoor_c: 0, t_supply_c: 85}]
consumers:
  town: {node: town, q_mw: 10, t_return_c: back}
markets:
  spot: {series: price, import_max_mw: 30, export_max_mw: 30}
heat_pumps:
  hp: {node: plant, q_max_mw: 2, cop: cop}
boilers:
  solar: {node: plant, q_min_mw: 1, q_max_mw: sun}
  gas:
    node: plant
    q_max_mw: 25
    heat_cost_per_mwh: 40
"""
TANK = "capacity_mwh: 9, charge_max_mw: 1, discharge_max_mw: 1"


@pytest.fixture
def found(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def examining(settings="", text=PLANT):
        (tmp_path / "s.yaml").write_text(text)
        return examine("s.yaml", parse_overrides(filter(None, settings.split("; "))))

    return examining


@pytest.mark.parametrize(
    "settings",
    [
        "",
        f"tanks.t={{node: town, {TANK}}}",
        "outages.o={element: gas, start: 2025-01-13T01:00Z, hours: 2, announced: true}",
        "boilers.gas.commitment={min_up_hours: 500, min_down_hours: 500}",
        "hours=1",  # in which the sun does not shine
        "boilers.solar.node=town",
        "generators.g={p_min_mw: 1, p_max_mw: sun}",
    ],
)
def test_the_ordinary_passes_in_silence(found, settings):
    findings = found(settings)
    assert (findings.errors, findings.shortfalls, findings.notes) == ([], [], [])
    assert warnings(findings.scenario) == []


@pytest.mark.parametrize(
    ("settings", "place", "text"),
    [
        ("series.sun=[1, 1, -2, -3]", "15: boilers.solar.q_max_mw", "is -2 at 2025-01-13 02:00"),
        ("series.cop.offset=-1.5", "13: heat_pumps.hp.cop", "0.5 at 2025-01-13 00:00"),
        ("series.cop.forecast_values=[2, 0.9, 2, 2]", "hp.cop", "forecast of 'cop' is 0.9 at"),
        ("series.back.offset=273.15", "9: consumers.town.t_return_c", "kelvin"),
        ("series.back=[40, 40, 40, 85]", "town.t_return_c", "03:00 UTC, but it must be below"),
        ("series.x=[1, -1, 1, 1]; generators.g.p_max_mw=x", "g.p_max_mw", "at least 0"),
        ("boilers.solar.q_min_mw=7", "solar.q_min_mw", "at least 7, and q_max_mw at most 6"),
        ("series.x=[1, 1, 7, 3]; boilers.solar.q_min_mw=x", "solar.q_min_mw", "throughout"),
        ("heat_pumps.hp.q_min_mw=3", "hp.q_min_mw", "q_min_mw (3) must be below q_max_mw (2)"),
        ("boilers.solar.q_max_mw=sunn", "solar.q_max_mw", "'sun'? A number would do too."),
        ("boilers.gas.q_max_mw=gaz", "gas.q_max_mw", "there is no series 'gaz'"),
        ("series.cop={file: none.csv, column: c}", "series.cop", "none.csv"),
        ("heat_pumps.hp.cop=3,5", "hp.cop", "decimal point"),
        ("boilers.gas.q_max_mw=1e20", "gas.q_max_mw", "beyond the limit"),
        ("boilers.gas.commitment=true", "gas.commitment", "Write `commitment: {}`"),
        ("boilers.gas.commitment.min_up=2", "commitment.min_up", "'min_up_hours'"),
        ("boilers.gas.commitment.start_cost=-2", "commitment.start_cost", "greater than or equal"),
        ("boilers.gas.start_cost=2", "gas.start_cost", "belongs under `commitment`"),
        ("markets.spot.commitment={}", "spot.commitment", "only generators, chps, boilers"),
        (f"tanks.t={{node: town, {TANK}, commitment: {{}}}}", "t.commitment", "Take it out"),
    ],
)
def test_each_fault_gives_one_error(found, settings, place, text):
    findings = found(settings)
    [error] = findings.errors
    assert place in error
    assert text in error
    assert findings.shortfalls == []


def test_an_empty_commitment_is_not_dropped(found):
    [error] = found(text=PLANT + "    commitment:\n").errors
    assert error.startswith("s.yaml:20: boilers.gas.commitment: has no value. Write `commitment")


def test_capacity_is_judged_hour_by_hour(found):
    weak = "boilers.gas.q_max_mw=1; consumers.town.q_mw=0; consumers.town.series=heat; series.heat="
    assert found(weak + "[3, 3, 9, 5]").shortfalls == []
    [shortfall] = found(weak + "[3, 3, 9, 6]").shortfalls
    assert "6 MW, beyond the capacity of 5 MW at 2025-01-13 03:00 UTC" in shortfall


def test_a_dawn_is_no_sign_of_kilowatts(found):
    findings = found("boilers.gas=null; heat_pumps=null; series.sun=[0.001, 12, 12, 12]")
    assert findings.errors == []
    assert len(findings.shortfalls) == 1


def test_a_generator_is_never_forecast_a_negative_capacity(found):
    settings = "series.x=[0, 9, 0, 9]; generators.g.p_max_mw=x; series.x.errors.deviation=20"
    values, _ = Forecaster(found(settings).scenario).issue(0)
    assert values["x"].min() == 0


def test_commitment_merges_over_what_is_inherited(found):
    found(text=PLANT + "    commitment: {min_up_hours: 2}\n")

    def commitments(*settings):
        return load({"extends": "s.yaml"}, parse_overrides(settings)).commitments

    assert commitments("boilers.gas.commitment.start_cost=400", "heat_pumps.hp.commitment={}") == {
        "gas": Commitment(start_cost=400, min_up_hours=2),
        "hp": Commitment(),
    }
    assert commitments("boilers.gas.commitment=null") == {}


ROWS = [
    ["name", "node", "q_max [kW]", "heat_cost_per_mwh", "commitment", "start_cost", "Min up [h]"],
    ["solar", "plant", "sun", "−1,5", "", "", ""],
    ["gas", "plant", 25000, "price", "ja", 400, ""],
    ["oil", "plant", 500, "€90", "nein", 10, 1],
    ["wood", "plant", 1500, 20, "{on_at_start: false}", "", 6],
    ["straw", "plant", 1500, 20, "", 5, ""],
]


@pytest.mark.parametrize("file", ["b.csv", "b.xlsx"])
def test_a_table_holds_names_numbers_and_commitment(found, tmp_path, file):
    (tmp_path / "b.csv").write_text("\n".join(";".join(map(str, row)) for row in ROWS), "utf-8")
    book = openpyxl.Workbook()
    for row in ROWS:
        book.active.append(row)
    book.save(tmp_path / "b.xlsx")

    findings = found(f"boilers={file}; boilers.gas.commitment.min_down_hours=3")

    assert (findings.errors, findings.notes) == ([], [])
    boilers = findings.scenario.boilers.values()
    assert [unit.q_max_mw for unit in boilers] == ["sun", 25, 0.5, 1.5, 1.5]
    assert [unit.heat_cost_per_mwh for unit in boilers] == [-1.5, "price", 90, 20, 20]
    assert findings.scenario.commitments == {
        "gas": Commitment(start_cost=400, min_down_hours=3),
        "wood": Commitment(on_at_start=False, min_up_hours=6),
        "straw": Commitment(start_cost=5),
    }


@pytest.mark.parametrize(("header", "notes"), [("commitment.start_cost", 0), ("Start cost", 1)])
def test_a_bare_column_of_start_costs_commits_no_unit(found, tmp_path, header, notes):
    (tmp_path / "b.csv").write_text(f"name,node,q_max_mw,{header}\nb,plant,sun,7")
    findings = found("boilers=b.csv")
    assert findings.scenario.commitments == ({} if notes else {"b": Commitment(start_cost=7)})
    assert len(findings.notes) == notes


def test_a_wide_table_gives_the_series_that_cells_name(found, tmp_path):
    times = (f"2025-01-13T0{hour}:00Z,{hour + 41}" for hour in range(4))
    (tmp_path / "wide.csv").write_text("\n".join(["time,school", *times]))
    settings = "series.back=null; series.*.file=wide.csv; consumers=c.csv"
    table = "name,node,q_mw,t_return_c\na,town,1,45\nb,town,1,"

    (tmp_path / "c.csv").write_text(table + "school")
    assert found(settings).scenario.series["school"].values == (41, 42, 43, 44)

    (tmp_path / "c.csv").write_text(table + "shool")
    [error] = found(settings).errors
    assert error.startswith("c.csv:3: consumers.b.t_return_c: ")
    assert error.endswith("Did you mean 'school'? A number would do too.")
