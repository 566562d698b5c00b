"""The unit of a series, wherever it is written, and what the series may then be used for."""

import pytest

from scenarios.errors import InputError
from scenarios.loading import examine, load
from scenarios.schema import Scenario


def quarter_hours(header, *cells, title=""):
    rows = (f"2024-01-01 00:{15 * n:02};{cell}" for n, cell in enumerate(cells))
    return "\n".join([f"{title}\ntime_utc;{header}", *rows])


@pytest.mark.parametrize(
    ("header", "unit", "cell", "value"),
    [
        ("x [MWh]", None, 2, 8),
        ("x", "kWh", 500, 2),
        ("x", "GJ", 9, 10),
        ("x [kWh/15min]", None, 500, 2),
        ("x (°F)", None, -40, -40),
        ("x (MMBtu/h)", None, 3.412142, 1),
        ("x (кВт)", None, 500, 0.5),
        ("x, кВт·ч", None, 500, 2),
        ("x", "F", 212, 100),
        ("temp_k", None, 263.15, -10),
        ("air_degF_mean", None, 212, 100),
        ("load_f", None, 50, 50),
        ("x [kW]", "MW", 5, 5),
        ("heat_demand_kwh", None, 500, 2),
        ("block_c_kwh", None, 500, 2),
        ("enterprise_kwh", None, 500, 2),
        ("Heat demand/MWh", None, 2, 8),
        ("Heat kWh meter", None, 500, 2),
        ("Watt Street", None, 5, 5),
        ("James Watt", None, 5, 5),
        ("Power in Watt", None, 5e6, 5),
        ("heat_gj_total", None, 9, 10),
        ("heat_gj_per_h", None, 3.6, 1),
        ("Heat (in kilowatt-hours)", None, 500, 2),
        ("负荷(千瓦)", None, 500, 0.5),
        ("负荷万千瓦", None, 5, 50),
        ("热量/吉焦", None, 9, 10),
        ("电价(元/千瓦时)", None, 0.5, 500),
        ("price_eur_mwh", None, 50, 50),
        ("price_de_mwh", None, 50, 50),
        ("Spot Kč/MWh", None, 50, 50),
        ("Agile p/kWh", None, 5, 50),
        ("Price [EUR/MWh]", None, 50, 50),
        ("Price [kWh]", None, 0.05, 50),
        ("Price (ct/kWh)", None, 5, 50),
    ],
)
def test_units(read, header, unit, cell, value):
    values = read(quarter_hours(header, cell, cell), header, unit=unit)
    assert list(values) == pytest.approx([value, value])


@pytest.mark.parametrize(
    "title", ["Capacity: 500 kW", "Unit: Boiler 2", "Capacity (kW): 9", "load: 9 kW"]
)
def test_a_title_about_something_else_gives_no_unit(read, title):
    assert list(read(quarter_hours("load", 5, 6, title=title))) == [5, 6]


def test_a_heading_gives_the_unit_of_an_only_column(read):
    title = "Heat sent in 2024 [kW]"
    assert list(read(quarter_hours("load", 500, 600, title=title))) == [0.5, 0.6]
    values = read(quarter_hours("load;price", "500;7", "600;8", title=title))
    assert list(values) == [500, 600]
    assert "not applied" in values.attrs["notes"]


def test_a_column_of_units_belongs_to_the_numbers_before_it(read):
    content = quarter_hours("load;Quality;Unit;price", "500;A;kW;7", "600;A;kW;8")
    assert (list(read(content)), list(read(content, "price"))) == ([0.5, 0.6], [7, 8])
    with pytest.raises(InputError, match="'Unit' changes from row to row"):
        read(content.replace("kW;8", "MW;8"))


def test_a_unit_that_is_not_understood_is_named(read):
    with pytest.raises(InputError, match="'x1000 kW' is unknown"):
        read(quarter_hours("load x1000 kW", 5, 6), "#2")
    assert "not converted" in read(quarter_hours("KWH/hh", 5, 6), "#2").attrs["notes"]


def test_a_scale_stands_for_the_unit_in_a_title(read):
    values = read(quarter_hours("load", 5, 6, title="Unit: kW"), rescaled=True)
    assert list(values) == [5, 6]
    assert "names kW, which was not applied" in values.attrs["notes"]


@pytest.mark.parametrize("cells", [("5 kW", "6 kWh"), ("5 kW", "6"), ("950 mW", "1 W")])
def test_cells_whose_units_do_not_go_together(read, cells):
    with pytest.raises(InputError, match="Use one unit for all"):
        read(quarter_hours("load", *cells))


@pytest.fixture
def town(tmp_path):
    columns = {"heat": "heat_kwh", "price": "price_eur_mwh", "outdoor": "air [°C]"}
    (tmp_path / "a.csv").write_text(
        quarter_hours(";".join(columns.values()), *["9;8;7"] * 4), "utf-8"
    )
    return {
        "start": "2024-01-01T00:00Z",
        "hours": 1,
        "series": {k: {"file": tmp_path / "a.csv", "column": v} for k, v in columns.items()},
        "heat_pumps": {"pump": {"node": "A", "q_max_mw": 30, "cop": 3}},
        "consumers": {"town": {"node": "A", "series": "heat"}},
        "markets": {"spot": {"series": "price", "import_max_mw": 50, "export_max_mw": 0}},
    }


@pytest.mark.parametrize(
    ("key", "value", "message", "mend"),
    [
        (
            "consumers.town.series",
            "price",
            "as a price, but consumers.town.series needs a power",
            {},
        ),
        ("markets.spot.series", "heat", "as a power, but markets.spot.series needs a price", {}),
        (
            "series.outdoor.column",
            "heat",
            "weather needs a temperature",
            {"series.outdoor.unit": "C"},
        ),
        (
            "heat_pumps.pump.cop",
            "outdoor",
            "`quantity: other`",
            {"series.outdoor.quantity": "other"},
        ),
    ],
)
def test_one_quantity_does_not_pass_as_another(town, key, value, message, mend):
    with pytest.raises(InputError, match=message):
        load(town, {key: value})
    assert not mend or load(town, {key: value} | mend)


def test_a_demand_may_be_scaled_from_the_weather(town):
    changes = {"series.heat.column": "air", "series.heat.scale": -1, "series.heat.offset": 17}
    findings = examine(town, changes)
    assert not findings.errors
    assert "read as a temperature" in " ".join(findings.notes)


def test_a_stored_scenario_equals_its_source(town):
    scenario = load(town)
    assert "quantity" not in scenario.model_dump_json()
    assert Scenario.model_validate_json(scenario.model_dump_json()) == scenario
