"""From files as historians write them to cleaned samples."""

import numpy as np
import pandas as pd
import pytest

import twin
from scenarios.loading import examine
from twin.meters.cleaning import denoised, spikes, stuck
from twin.meters.log import Log
from twin.meters.period import period_of

HOURS = pd.date_range("2025-01-13", periods=25, freq="h").strftime("%Y-%m-%dT%H:%MZ")
FLOW = {"kind": "source", "element": "plant", "variable": "m_kg_s"}
HEAT = {"kind": "source", "element": "plant", "variable": "q_mw"}
SENT = {"kind": "source", "element": "plant", "variable": "t_supply_c"}


@pytest.fixture
def with_file(village, tmp_path):
    def scenario(meter, **columns):
        table = pd.DataFrame({"time": columns.pop("time", HOURS), **columns})
        table.to_csv(tmp_path / "log.csv", index=False)
        column = {"column": next(iter(columns))} if "element" in meter else {}
        return village | {
            "hours": 24,
            "meters": {"it": column | meter | {"file": tmp_path / "log.csv"}},
        }

    return scenario


def log_of(source):
    scenario = twin.load(source)
    return Log(scenario, period_of(scenario))


@pytest.mark.parametrize(
    ("meter", "header", "values", "expected"),
    [
        (SENT, "T [°F]", 176, 80),
        (SENT | {"unit": "K", "offset": 0.5}, "T", 353.15, 80.5),
        (FLOW, "Flow (m³/h)", 36, 9.75),
        (FLOW, "flow_m3h", 36, 9.75),
        (FLOW, "Flow [t/h]", 36, 10),
        (FLOW, "Volume [m3]", 5000 + 36 * np.arange(25), 9.75),
        (HEAT, "Heat in kW", 2500, 2.5),
        (HEAT, "Energy [kWh]", 2500, 2.5),
        (HEAT, "Energy [GJ]", 81234 + 9 * np.arange(25), 2.5),
        (HEAT | {"running_total": True}, "Counter", 2.5 * np.arange(25), 2.5),
    ],
)
def test_units_and_running_totals(with_file, meter, header, values, expected):
    (track,) = log_of(with_file(meter, **{header: values})).tracks
    assert track.values == pytest.approx([expected] * 24)
    assert track.left_out == {}


def test_a_counter_that_drops_out_hangs_and_is_replaced(with_file):
    total_mwh = 900 + 2.0 * np.arange(25)
    total_mwh[4], total_mwh[9:12], total_mwh[20:] = 0, total_mwh[8], 1 + 2.0 * np.arange(5)
    meter = HEAT | {"max_gap_hours": 4}
    (track,) = log_of(with_file(meter, **{"E [MWh]": total_mwh})).tracks
    assert track.values[~np.isnan(track.values)] == pytest.approx(2.0)
    assert track.left_out == {"missing": 1}


def test_each_bad_sample_is_counted_by_its_reason(with_file):
    values = list(80 + np.round(np.sin(np.arange(25.0)), 2))
    values[2], values[5], values[7], values[9] = "I/O Timeout", "", 0, 118.0
    values[12:21] = [values[12]] * 9
    (track,) = log_of(with_file(SENT, T=values)).tracks
    assert track.left_out == {"missing": 2, "impossible": 1, "spike": 1, "stuck": 8}
    assert np.flatnonzero(np.isnan(track.values)).tolist() == [2, 5, 7, 9, *range(13, 21)]


def test_a_slow_meter_among_fast_ones_has_no_gaps(with_file):
    values = [80 + hour / 10 if hour % 2 == 0 else "" for hour in range(25)]
    (track,) = log_of(with_file(SENT, T=values)).tracks
    assert (track.step_s, track.samples, track.left_out) == (7200, 12, {})


def test_short_gaps_are_bridged_and_long_ones_are_not(with_file):
    values = 70.0 + np.arange(25)
    values[3:5], values[10:14] = np.nan, np.nan
    log = log_of(with_file(SENT, T=values))
    bridged = log.tracks[0].bridged(pd.Timestamp(HOURS[0]).timestamp() + 3600 * np.arange(25.0))
    assert bridged[:10] == pytest.approx(70 + np.arange(10))
    assert np.isnan(bridged[10:14]).all()


def test_a_table_has_a_column_or_rows_for_each_element(with_file):
    meter = {"kind": "consumer", "variable": "q_mw"}
    wide = twin.load(with_file(meter, **{"West [kW]": 600, "east [kW]": 400, "north": 1}))
    assert "no consumer is named 'north'" in wide.notes[0]
    rows = {"time": np.repeat(HOURS, 2), "id": ["west", "east"] * 25, "kW": [600, 400] * 25}
    long = with_file(meter | {"column": "kW", "where": {"id": "{element}"}}, **rows)
    for source in (wide, long):
        read = {track.name: track.values.mean() for track in log_of(source).tracks}
        assert read == pytest.approx({"it.west": 0.6, "it.east": 0.4})


@pytest.mark.parametrize(
    ("meter", "columns", "message"),
    [
        (SENT | {"element": "plnt"}, {"T": 80}, r"it.element: there is no source 'plnt'.*'plant'"),
        (SENT | {"element": "fork"}, {"T": 80}, "That is a heat_node: change `kind`"),
        (SENT | {"kind": "sorce"}, {"T": 80}, "Did you mean 'source'"),
        (SENT | {"variable": "t_room_c"}, {"T": 80}, "no meter of a source reads 't_room_c'"),
        (SENT | {"unit": "kW"}, {"T": 80}, r"it.unit: 'kW' is a unit of power.*'°C'"),
        (SENT, {"T [kW]": 80}, r"'T \[kW\]'.*Is it the right `column`"),
        (SENT, {"T": 353}, r"it: 'T' in log.csv mostly reads 353 °C.*Is it in K\? Set `unit`"),
        (SENT, {"T": 185}, r"Is it in °F\?"),
        (HEAT, {"Q": 2500}, r"Is it in kW\?"),
        (HEAT, {"Q": 2500 + np.arange(25)}, "For a running total set `unit`"),
        (SENT, {"T": "Bad"}, "it: 'T' in log.csv has no samples.*Check its `column`"),
        (
            SENT,
            {"T": 80, "time": HOURS.str.replace("2025", "2024")},
            "no samples from 2025-01-13 00:00 to .* run from 2024-01-13 00:00 .* Move the period",
        ),
        (SENT | {"colum": "T"}, {"T": 80}, "it.colum: unknown key"),
    ],
)
def test_a_fault_names_the_meter_and_the_mend(with_file, meter, columns, message):
    source = with_file(meter, **columns)
    with pytest.raises(twin.InputError, match=message) as raised:
        twin.replay(source)
    assert len(raised.value.problems) == len(examine(source).errors) == 1


def test_a_loaded_scenario_keeps_its_meters_and_is_calibrated_once(with_file):
    groups = [{"factor": 3, "pipes": ["left"]}, {"factor": 2, "up_to_diameter_m": 0.125}]
    fit = {"pipe_loss": groups, "pipe_volume": 1.44, "return_offset_k": 2}
    scenario = twin.load(with_file(SENT, T=[80, ""] * 12 + [81]), {"calibrations.fit": fit})
    assert [pipe.loss_w_mk for pipe in scenario.heat.pipes.values()] == pytest.approx(
        [0.3, 0.9, 0.6]
    )
    assert scenario.heat.pipes["main"].diameter_m == pytest.approx(0.24)
    assert scenario.consumers["east"].t_return_c == 42
    assert (
        twin.load(scenario)
        == scenario
        == twin.Scenario.model_validate_json(scenario.model_dump_json())
    )


@pytest.mark.parametrize("seed", range(20))
def test_honest_meters_lose_nothing(seed):
    """Coarse, noisy, held at a limit, and moved in large steps."""
    random = np.random.default_rng(seed)
    walk = 85 + np.cumsum(random.normal(0, 0.5, 600)) + 15 * (np.arange(600) // 100 % 2)
    values = np.minimum(walk + random.normal(0, 0.2, 600), 100).round(seed % 2)
    edges_s = 900.0 * np.arange(601)
    assert not stuck(edges_s, values).any()
    assert not spikes("t_supply_c", edges_s, values).any()
    assert not spikes("m_kg_s", edges_s, random.gamma(6, 1, 600) * (random.random(600) < 0.7)).any()


def test_only_noise_is_smoothed():
    wave = 80 + 5 * np.sin(np.arange(400) / 15)
    noisy = wave + np.random.default_rng(1).normal(0, 0.5, 400)
    assert np.std(denoised(noisy) - wave) < 0.25
    assert np.array_equal(denoised(wave), wave)
