"""Tables as metering systems write them: several meters, registers, a day to a row."""

import numpy as np
import pandas as pd
import pytest

from scenarios.errors import InputError

START, HOUR = pd.Timestamp("2024-01-15 00:00Z"), pd.Timedelta(hours=1)


def rows(header, cells, step=HOUR):
    return "\n".join([header, *(f"{START + n * step:%FT%TZ},{c}" for n, c in enumerate(cells))])


@pytest.mark.parametrize(
    ("header", "names", "in_blocks"),
    [("meter_id", "AB", False), ("ID", "12", False), ("Anlage", "AB", True)],
)
def test_meters_that_are_read_in_turns(read, header, names, in_blocks):
    cells = [f"{names[n % 2]},{[10, 900][n % 2]}" for n in range(8)]
    top, *lines = rows(f"time,{header},load", cells, HOUR / 2).split("\n")
    content = "\n".join([top, *(lines[::2] + lines[1::2] if in_blocks else lines)])
    with pytest.raises(InputError, match=f"several '{header}'.*`where`"):
        read(content)
    assert list(read(content, where={header: names[1]})) == [900] * 4


@pytest.mark.parametrize(
    ("header", "labels", "note"),
    [
        ("Anlage", "ABABABAB", "keeps changing"),
        ("Tariff", "LLHHHHLL", ""),
        ("meter_id", "AAAABBBB", ""),
        ("Station", "12121212", ""),
    ],
)
def test_other_labels_leave_a_series_whole(read, header, labels, note):
    load = read(rows(f"time,{header},load", [f"{label},5" for label in labels]))
    assert len(load) == 8
    assert note in load.attrs["notes"] if note else not load.attrs["notes"]


def test_readings_in_one_second_give_their_mean(read):
    content = rows("time,load", [1, 5], HOUR / 3600) + "\n2024-01-15T00:00:00Z,2"
    assert list(read(content)) == [1.5, 5]
    with pytest.raises(InputError, match=r"comes twice.*Delete one"):
        read(rows("time,load", [1, 5]) + "\n2024-01-15T00:00:00Z,2")


@pytest.mark.parametrize(("header", "count"), [("load", 24), ("load [GJ]", 24), ("Zählerstand", 3)])
def test_a_running_total_gets_a_note(read, header, count):
    assert "running_total" in read(rows(f"time,{header}", range(count)), header).attrs["notes"]


@pytest.mark.parametrize("seed", range(4))
def test_a_running_total_keeps_its_energy_through_missing_readings(read, seed):
    random = np.random.default_rng(seed)
    totals_kwh = 5000 + random.integers(0, 900, 40).cumsum()
    cells = totals_kwh.astype(object)
    cells[random.choice(range(1, 39), 3, replace=False)] = ["", 0, "n/a"]
    load = read(rows("time,load_kwh", cells, HOUR / 4), running_total=True)
    assert (load.index[0], len(load)) == (START, 39)
    assert load.sum() / 4 == pytest.approx((totals_kwh[-1] - totals_kwh[0]) / 1000)


@pytest.mark.parametrize("odd", [(1, 3, 5, 7, 9), (3, 20, 22, 24, 26), (999, 20, 22, 24, 26)])
def test_a_replaced_meter_or_a_glitch_gives_no_spike(read, odd):
    load = read(rows("time,load_mwh", [10, 12, 14, 16, *odd]), running_total=True)
    assert list(load) == [2] * 8
    assert "the total falls or leaps" in load.attrs["notes"]


@pytest.mark.parametrize(
    ("header", "cells", "message"),
    [
        ("load_kw", [1, 2, 3], "`unit` of energy"),
        ("load_kwh", [5, 4, 6, 3], "keep falling"),
        ("load_kwh", [1, 2, 3, *[""] * 6, 9, 10], "gap of 7 h"),
    ],
)
def test_what_is_no_running_total(read, header, cells, message):
    with pytest.raises(InputError, match=message):
        read(rows(f"time,{header}", cells), running_total=True)


DAY_HEADERS = {
    "clock": [f"T{h:02}00" for h in range(24)],
    "hours from 1": [f"H{h}" for h in range(1, 25)],
    "hours from 0": [str(h) for h in range(24)],
    "ranges": [f"{h:02}:00-{h + 1:02}:00" for h in range(24)],
    "ends of half hours": [f"{n // 2 % 24:02}:{n % 2 * 30:02}" for n in range(1, 49)],
    "quarters": [f"Q{n}" for n in range(1, 97)],
}


@pytest.mark.parametrize("layout", DAY_HEADERS)
def test_a_day_to_a_row(read, layout):
    headers = DAY_HEADERS[layout]
    values = np.arange(2 * len(headers)).reshape(2, -1)
    days = (
        f"2024-01-{15 + d},{','.join(map(str, day))},{day.sum()}" for d, day in enumerate(values)
    )
    content = "\n".join([f"date,{','.join(headers)},sum", *days])
    load = read(content, headers[3], timezone="UTC")
    assert (load.index[0], list(load)) == (START, list(values.flat))
    assert load.index[len(headers)] == START + 24 * HOUR
    assert list(read(content, headers[3], timezone="UTC", time_column="date")) == list(values[:, 3])


def test_a_day_to_a_row_in_another_order_and_with_a_column_lost(read):
    hours = [hour for hour in range(23, -1, -1) if hour != 7]
    top, values = ",".join(f"{h}:00" for h in hours), ",".join(map(str, hours))
    load = read(f"{top},date\n{values},2024-01-15\n{values},2024-01-16", "0:00", timezone="UTC")
    assert list(load) == [*range(24)] * 2


def test_24_meters_by_the_hour_are_no_day(read):
    header = ",".join(["time", *DAY_HEADERS["hours from 1"]])
    assert list(read(rows(header, [",".join("1234" * 6)] * 3), "H2")) == [2, 2, 2]


@pytest.mark.parametrize(
    ("header", "written"),
    [
        ("Von;Bis", lambda a, b: f"{a:%d.%m.%Y %R};{b:%d.%m.%Y %R}"),
        ("start;end", lambda a, b: f"{a:%F %T};{b - HOUR / 3600:%F %T}"),
        ("Datum;von;bis", lambda a, b: f"{a:%d.%m.%Y;%R};{b:%R}"),
    ],
)
def test_a_row_lasts_until_its_end(read, header, written):
    spans = [(15, 16), (16, 17), (17, 20), (20, 21), (21, 24)]
    lines = (f"{written(START + a * HOUR, START + b * HOUR)};{b - a}" for a, b in spans)
    assert list(read("\n".join([f"{header};load [MWh]", *lines]), timezone="UTC")) == [1] * 9
