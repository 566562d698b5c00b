"""Counters as series and as meters, and layouts that providers hand out."""

import numpy as np
import pandas as pd
import pytest

import twin
from benchmarks.performance.wide_tables import metered
from scenarios.loading import load_at
from scenarios.meter_samples import samples

HOURS = pd.date_range("2024-01-15", periods=72, freq="h", tz="UTC", name="time")
COUNT = np.arange(72.0)


def table(header, values, times=HOURS):
    return pd.DataFrame({header: values}, times).to_csv()


@pytest.mark.parametrize(
    ("totals", "mean_mw"),
    [
        (np.where(COUNT == 12, 0, 8200 + 2 * COUNT), 2),  # a dropout
        (310 + COUNT / 2 + 730 * (COUNT > 13), 0.5),  # exchanged for one that reads more
        (2 * (COUNT % 24), 2),  # reset each midnight
        (2 * ((COUNT + 0.5) % 24), 2),  # and read half an hour later
        ((310 + COUNT / 2) // 1, 0.5),  # in whole MWh
    ],
)
def test_series_and_meters_read_a_counter_alike(read, tmp_path, totals, mean_mw):
    series = read(table("Energy [MWh]", totals), "Energy", running_total=True)
    assert series.to_numpy() == pytest.approx(mean_mw, rel=0.06)
    assert "total" in series.attrs["notes"] or "missing or 0" in series.attrs["notes"]
    assert "running_total" in read(table("Energy [MWh]", totals), "Energy").attrs["notes"]

    meter = {"kind": "consumer", "element": "school", "variable": "q_mw", "column": "Energy"}
    scenario = twin.load("logged", {"meters.new": meter | {"file": tmp_path / "data.csv"}})
    stairs, is_total = samples(scenario, scenario.meters["new"], np.inf, 24.0)
    assert is_total
    assert stairs.values[~np.isnan(stairs.values)] == pytest.approx(mean_mw, rel=0.06)


def test_a_load_that_is_on_or_off_is_no_coarse_counter(read):
    on_mw = 1.0 * (COUNT % 24 < 9)
    series = read(table("E [MWh]", 50 + np.cumsum(on_mw) - on_mw), "E", running_total=True)
    assert series.tolist() == on_mw[:-1].tolist()


def test_monthly_readings_at_odd_minutes_give_hours(read):
    times = pd.date_range("2024", periods=8, freq="MS", tz="UTC", name="time")
    times += pd.to_timedelta([7, 14, 21, 5, 12, 19, 3, 10], "min")
    series = read(
        table("E [MWh]", 1072 + 72 * COUNT[:8], times.rename("time")), "E", running_total=True
    )
    assert (series.index[1] - series.index[0], series.sum()) == (
        pd.Timedelta("1h"),
        pytest.approx(504, rel=1e-3),
    )


def test_a_sunrise_is_not_the_time_of_its_row(read):
    days = (f"2024-01-{day},{day - 17},2024-01-{day}T07:{day + 10}" for day in range(15, 20))
    series = read("\n".join(["time,mean (°C),sunrise (iso8601)", *days]), "mean", timezone="UTC")
    assert list(series.index) == list(pd.date_range("2024-01-15", periods=5, tz="UTC"))


def test_a_list_of_stations_tells_no_rows_apart(read):
    def rows(*stations):
        return pd.DataFrame({"temp": COUNT % 7, "stations": stations * 36}, HOURS).to_csv()

    assert read(rows("A1", "A1,B2"), "temp").tolist() == list(COUNT % 7)
    with pytest.raises(twin.InputError, match="several 'stations'"):
        read(rows("A1", "B2"), "temp")


def test_a_reference_year_with_a_legend_and_no_year(read):
    rows = (f"4100500  1 {1 + h // 24:2} {1 + h % 24:2} {h % 9 - 2:5.1f}" for h in range(48))
    text = "\n".join(
        ["Test year", "HH hour, 1 to 24, CET", "", "     RW MM DD HH     t", "***", *rows]
    )
    series = read(text, "t", timezone="UTC+01:00", year=2024)
    assert (series.index[0], len(series)) == (pd.Timestamp("2024-01-01T00:00+01:00"), 48)
    assert series.tolist()[:2] == [-2, -1]
    with pytest.raises(twin.InputError, match="set `year`"):
        read(text, "t")


def test_hours_across_with_no_date(read):
    zones = (
        f"Zone {z};" + ";".join(f"{60 + h},{at}" for h in range(24)) for at, z in enumerate("AB")
    )
    text = "\n".join([";" + ";".join(map(str, range(1, 25))), *zones])
    with pytest.raises(twin.InputError, match=r"no date. Give the first one's midnight as `start`"):
        read(text, "1")
    with pytest.raises(twin.InputError, match="its rows are 'Zone A', 'Zone B'"):
        read(text, "1", start="2024-01-15T00:00+01:00")
    series = read(text, "1", start="2024-01-15T00:00+01:00", where={"#1": "Zone B"})
    assert series[HOURS[0]] == 61.1
    assert len(series) == 24


def test_a_meter_table_that_names_no_consumer(tmp_path):
    keys = metered(3, tmp_path / "log.csv")
    (tmp_path / "log.csv").write_text(table("other", COUNT))
    with pytest.raises(twin.InputError, match=r"no consumer such as 'C0'.* only 'other'"):
        twin.load(keys)


def test_a_cop_of_zero_means_off():
    keys = {"series.cop": [3, 0, 0, 2.4, *[3] * 200], "heat_pumps.lake.cop": "cop"}
    assert twin.load("logged", keys).series["cop"].values[:4] == pytest.approx([3, 2.8, 2.6, 2.4])
    with pytest.raises(twin.InputError, match="cop must be at least 1"):
        twin.load("logged", keys | {"series.cop": [3, 0.5, *[3] * 200]})


def test_advice_keeps_the_weather_before_a_gap(tmp_path):
    (tmp_path / "weather.csv").write_text(
        table("t [°C]", np.where(abs(COUNT - 20) < 3, np.nan, COUNT / 10))
    )
    keys = metered(1, tmp_path / "log.csv")
    keys["series"] = {"outdoor": {"file": tmp_path / "weather.csv", "column": "t"}}
    outdoor = load_at(keys, None, HOURS[40].to_pydatetime()).series["outdoor"]
    assert outdoor.values == pytest.approx(COUNT / 10)
