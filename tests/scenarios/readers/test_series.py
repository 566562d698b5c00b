"""Series as people and programs write them: the clean file's result, or a message."""

from contextlib import suppress
from datetime import datetime, time

import numpy as np
import openpyxl
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from scenarios.errors import InputError
from scenarios.readers import limits
from scenarios.readers.times import intervals

TIMES = pd.date_range("2024-01-30 22:00", periods=30, freq="h", tz="UTC")
VALUES = [980.5 + 12.25 * hour for hour in range(29)] + [-3.5]


def table(stamp="%Y-%m-%dT%H:%M", number="{}".format, header="time_utc,load", delimiter=","):
    write = stamp if callable(stamp) else lambda t: t.strftime(stamp)
    rows = [f"{write(t)}{delimiter}{number(v)}" for t, v in zip(TIMES, VALUES, strict=True)]
    return "\n".join([header, *rows]) + "\n"


def hourly(*values, header="time_utc;load"):
    return "\n".join([header, *(f"2024-01-01 {h:02}:00;{v}" for h, v in enumerate(values))])


def german(value):
    return f"{value:,.2f}".translate(str.maketrans(",.", ".,"))


HOUR = pd.Timedelta(hours=1)
CLEAN = table()
HEADER, *ROWS = CLEAN.splitlines()
VARIANTS = {
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "UTF-16 with tabs": CLEAN.replace(",", "\t").encode("utf-16"),
    "UTF-16 with no mark": CLEAN.encode("utf-16-le"),
    "code page": ("Größe: Wärme\n" + CLEAN).encode("cp1252"),
    "old Mac line ends": CLEAN.replace("\n", "\r"),
    "separator line": "sep=|\n" + CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",", "   "),
    "decimal commas": table(number=german, header="time_utc;load", delimiter=";"),
    "thousands commas": table(number='"{:,}"'.format),
    "thousands spaces": table(number=lambda v: f"{v:,}".replace(",", "\u202f")),
    "typographic minus": CLEAN.replace(",-", ",−"),
    "accountants' minus": CLEAN.replace("-3.5", "(3.5)"),
    "title rows": "Export\nSeries,load\nCreated,2024-02-03 10:00\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,\n\n"),
    "padded header": table(header=" TIME_UTC , Load "),
    "footer": CLEAN + "Source: the utility\nTotal,123\n",
    "joined files": "\n".join([HEADER, *ROWS[:12], HEADER, *ROWS[10:]]),
    "newest first": "\n".join([HEADER, *ROWS[::-1]]),
    "a kind called Total": table("Total,%Y-%m-%d %H:%M", header="kind,time_utc,load"),
    "kW in the header": table(number=lambda v: 1000 * v, header="time_utc,Load [kW]"),
    "kW in a row": table(number=lambda v: 1000 * v, header="time,load\nUTC,kW"),
    "kW in the cells": table(number=lambda v: f"{1000 * v} kW"),
    "kW as a suffix": table(number=lambda v: 1000 * v, header="time_utc,load_kw"),
    "kW in a title": table(number=lambda v: 1000 * v, header="Unit: kW\ntime_utc,load"),
    "kW above the header": table(number=lambda v: 1000 * v, header="Einheit,kW\ntime_utc,load"),
    "a legend for each column": table(
        lambda t: f"{t:%F %R},{t + HOUR:%F %R}",
        lambda v: 1000 * v,
        "# Capacity: 5 GW\n# Units: time in UTC, other in W, load in kW\ntime,other,load",
    ),
    "a prefix for each cell": table(number=lambda v: f"{v / 1000} GW" if v > 999 else f"{v} MW"),
    "rows in quotes": "\n".join('"' + row.replace(",", ',""') + '"""' for row in [HEADER, *ROWS]),
    "from the first second": table("%F %H:00:01"),
    "Unix beside local time": table(
        lambda t: f"{t.timestamp():.0f},{t + HOUR:%F %R}", header="Aeg (UTC),Kuupäev,load"
    ),
    "dots": table("%d.%m.%Y %H.%M"),
    "day first": table("%d/%m/%y %H:%M"),
    "month first": table("%m/%d/%Y %I:%M:%S %p"),
    "month's name": table("%d-%b-%Y %H:%M"),
    "weekday": table('"%a, %B %d, %Y %H:%M"'),
    "Chinese": table("%Y年%m月%d日 %H:%M"),
    "compact": table("%Y%m%d%H"),
    "compact with a colon": table("%Y%m%d:%H%M"),
    "milliseconds": table("%Y-%m-%dT%H:%M:%S.000Z", header="t,load"),
    "offset": table(lambda t: t.tz_convert("Asia/Kolkata").isoformat(), header="t,load"),
    "western offset": table(lambda t: f"{t - 5 * HOUR:%Y-%m-%d %H:%M}-05:00", header="t,load"),
    "offset in the header": table(lambda t: f"{t + HOUR:%F %R}", header="Time (UTC+1),load"),
    "CET in winter": table(lambda t: f"{t + HOUR:%F %R}", header="Start (CET),load"),
    "zone in a title": table(lambda t: f"{t + HOUR:%F %R}", header="Timezone: Europe/Oslo\nt,load"),
    "Unix time": table(lambda t: int(t.timestamp()), header="timestamp,load"),
    "serial days": table(lambda t: f"{t.timestamp() / 86400 + 25569:.5f}"),
    "range": table(lambda t: f"{t:%d/%m/%Y %T} - {t + HOUR:%d/%m/%Y %T}"),
    "range of hours": table(lambda t: f"{t:%F,%R}-{t + HOUR:%R}", header="date,UTC,load"),
    "range of bare hours": table(
        lambda t: f"{t:%F,%H} - {t + HOUR:%H}", header="date,hours utc,load"
    ),
    "end before start": table(lambda t: f"{t + HOUR:%F %R},{t:%F %R}", header="to,from utc,load"),
    "ends only": table(lambda t: f"{t + HOUR:%F %R}", header="Interval End UTC,load"),
    "date and time": table("%F,%T", header="Date,Time (UTC),load"),
    "hours 1 to 24": table(lambda t: f"{t:%Y%m%d},{t.hour + 1}", header="date,hour utc,load"),
    "parts": table("%Y,%m,%d,%H,%M", header="Time zone: UTC\nYear,Month,Day,Hour,Minute,load"),
    "zone behind a range": table("%F %R - %F 23:59 (UTC)", header="MTU,load"),
    "zone in a sentence": table(header="Dates: 1/30/2024 through 2/1/2024 in UTC\nt,load"),
    "unit in words under the header": table(header="time_utc,load\n,Power (MW)"),
    "zone in a column": table("%Y,%m,%d,%R,UTC", header="Year,m,d,Time,Time zone,load"),
}


@pytest.mark.parametrize("variant", VARIANTS)
def test_variants_read_as_the_clean_file(read, variant):
    load = read(VARIANTS[variant])
    assert list(load.index) == list(TIMES)
    assert list(load) == pytest.approx(VALUES, rel=1e-12)


def test_workbook_with_a_cover_sheet_and_native_cells(read, tmp_path):
    book = openpyxl.Workbook()
    book.active.append(["Read me"])
    sheet = book.create_sheet("Data")
    for row in (["Meter 7"], [], ["Date", "Time (UTC)", "load"]):
        sheet.append(row)
    for hour, value in enumerate([11.821, 990, 12.5]):
        sheet.append([datetime(2024, 1, 2), time(hour), value])
    book.save(tmp_path / "book.xlsx")
    load = read(tmp_path / "book.xlsx")
    assert (list(load), load.index[2]) == ([11.821, 990, 12.5], pd.Timestamp("2024-01-02 02:00Z"))
    book.copy_worksheet(sheet)
    book.save(tmp_path / "book.xlsx")
    with pytest.raises(InputError, match="Set `sheet`"):
        read(tmp_path / "book.xlsx")
    assert len(read(tmp_path / "book.xlsx", sheet="data")) == 3


@pytest.mark.parametrize(("name", "page"), [("Нагрузка", "cp1251"), ("热负荷", "gbk")])
def test_the_column_name_reveals_the_code_page(read, name, page):
    assert list(read(table(header=f"time_utc,{name}").encode(page), name)) == VALUES


@pytest.mark.parametrize(
    ("content", "message", "keys", "first"),
    [
        (hourly("11.821", "12.004"), r":2: '11.821'.*`decimal`", {"decimal": ","}, 11821),
        ("time_utc,load\n2024-01-01,990\n2024-01-02,1.019", "`decimal`", {"decimal": ","}, 990),
        (hourly(1, 2, header="time;load"), "no time zone.*`timezone`", {"timezone": "UTC"}, 1),
        (hourly(1, 2).replace("2024-01-01", "01/02/2024"), "`day_first`", {"day_first": True}, 1),
        (hourly(1, "bad", 3), r":3: 'bad'.*`missing`", {"missing": ["bad"]}, 1),
        (hourly(1, *[""] * 4, 6), "gap of 4 h.*`max_gap_hours`", {"max_gap_hours": 4}, 1),
        ("load\n1\n2\n", "`start` and `step_s`", {"start": TIMES[0], "step_s": 900}, 1),
        (
            "time_utc,area,load\n"
            + "".join(f"2024-01-0{d},A,{d}\n2024-01-0{d},B,7\n" for d in "12"),
            "twice.*'area'.*`where`",
            {"where": {"area": "b"}},
            7,
        ),
        (
            "time (CET),load\n2024-07-01 00:00,1\n2024-07-01 01:00,2",
            "summer time or without.*`timezone`",
            {"timezone": "UTC+01:00"},
            1,
        ),
    ],
)
def test_what_is_ambiguous_names_the_key_that_settles_it(read, content, message, keys, first):
    with pytest.raises(InputError, match=message):
        read(content)
    assert read(content, **keys).iloc[0] == first


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (" \n", "empty"),
        ("time_utc,load\n", "no rows"),
        (CLEAN.replace("load", "laod"), "no column 'load'. Did you mean 'laod'"),
        (table(header="time_utc,load,load"), 'position, as in "#2"'),
        (table(number=lambda v: str(v).replace(".", ",")), ":2: 3 cells under a header of 2"),
        (hourly("1.5", "2,5", "3.5"), ":3: '2,5'.*another decimal mark"),
        (hourly(1, 2, header="time_utc;load [1000 MW]"), "'1000 MW' is unknown. Set `unit`"),
        (table("%F %R,%F %R", header="time,local_time,load"), "all hold times"),
        (hourly(1, "inf"), "'inf'.*not a number"),
        (hourly(1, "1e999"), "not a number"),
        (CLEAN.replace("01-31T05", "01-32T05"), ":9: '2024-01-32T05:00'"),
        (CLEAN.replace(",992", ',"992'), ":3: .*quote left open"),
        (b"\x89PNG\x01\x02\x03", "not a text file"),
        (b"PK\x03\x04 broken", "no readable xlsx"),
    ],
)
def test_faults_are_named(read, content, message):
    with pytest.raises(InputError, match=message):
        read(content)


def test_a_number_with_an_exponent_has_no_thousands_marks(read):
    assert list(read(hourly("1.200E+03", "1.500E+03"))) == [1200, 1500]


def test_an_empty_line_in_a_file_with_no_times_is_a_gap(read):
    load = read("load\n1\n2\n\n4", start=TIMES[0], step_s=900)
    assert list(load) == [1, 2, 3, 4]
    assert ":5: the empty line above" in load.attrs["notes"]


def test_dates_that_follow_one_another_only_one_way_round(read):
    times = pd.date_range("2024-03-01 22:00", periods=4, freq="h")
    load = read("time_utc,load\n" + "".join(f"{t:%m/%d/%Y %R},1\n" for t in times))
    assert load.index[0] == pd.Timestamp("2024-03-01 22:00Z")
    assert "month first" in load.attrs["notes"]


@pytest.mark.parametrize("order", [1, -1])
@pytest.mark.parametrize("stamps", ["start", "end"])
@pytest.mark.parametrize(
    ("zone", "day"),
    [
        ("Europe/Berlin", "2024-03-30"),
        ("Europe/Berlin", "2024-10-26"),
        ("US/Eastern", "2024-11-02"),
    ],
)
def test_local_quarter_hours_through_a_clock_change(read, zone, day, stamps, order):
    times = pd.date_range(f"{day} 20:00", periods=60, freq="15min", tz="UTC")
    local = times.shift(int(stamps == "end")).tz_convert(zone)
    rows = [f"{t:%d.%m.%Y %R},{n}" for n, t in enumerate(local)][::order]
    load = read("\n".join(["t,load", *rows]), timezone=zone, stamps=stamps)
    assert (list(load.index), list(load)) == (list(times), list(range(60)))


def test_a_file_with_no_header_goes_by_position(read):
    assert list(read("\n".join(ROWS), "#2", timezone="UTC")) == VALUES


def test_hour_ending_numbers_in_spring(read):
    rows = "".join(f"03/10/2024,{hour:02}:00,{hour}\n" for hour in (1, 2, 4, 5))
    load = read("Date,Hour Ending,load\n" + rows, timezone="America/Chicago", day_first=False)
    assert (load.index[0], list(load)) == (pd.Timestamp("2024-03-10 06:00Z"), [1, 2, 4, 5])


def test_a_file_that_ignores_summer_time_is_not_read_as_local(read):
    with pytest.raises(InputError, match=r":4: 2024-03-31 02:00 does not exist.*fixed offset"):
        read(hourly(1, 2, 3, 4, header="t;load").replace("01-01", "03-31"), timezone="Europe/Rome")


def test_daily_energy_on_a_day_of_23_hours(read):
    load = read("day,load [MWh]\n2024-03-30,24\n2024-03-31,46\n2024-04-01,72", timezone="CET")
    assert load.sum() == pytest.approx(24 + 46 + 72)
    assert load["2024-03-31 12:00"] == 2


def test_short_gaps_are_bridged_and_reported(read):
    rows = hourly("n/a", 1, -999, "-", 4, 5, 6, 7, 8, "").splitlines()
    load = read("\n".join(rows[:7] + rows[8:]))
    assert list(load) == pytest.approx([1, 2, 3, 4, 5, 6, 7, 8])
    assert "filled 2 gap(s)" in load.attrs["notes"]
    assert "2024-01-01 01:00 to 2024-01-01 09:00" in load.attrs["notes"]


def test_a_long_gap_outside_the_run_only_shortens_the_series(read):
    start_s = pd.Timestamp("2024-01-01 06:00Z").timestamp()
    content = hourly(1, *[""] * 5, 7, 8)
    assert list(read(content, run=(start_s, start_s + 7200))) == [7, 8]
    with pytest.raises(InputError, match="gap of 5 h"):
        read(content, run=(start_s - 1, start_s + 7200))


def test_a_change_of_resolution_is_no_gap(read):
    times = [*pd.date_range("2025-09-30", periods=24, freq="h")]
    times += [*pd.date_range("2025-10-01", periods=96, freq="15min")]
    load = read("time_utc,load\n" + "".join(f"{t},{n}\n" for n, t in enumerate(times)))
    assert list(load) == [*np.repeat(range(24), 4), *range(24, 120)]


@pytest.mark.parametrize("seed", range(5))
def test_resampling_keeps_the_energy(seed):
    random = np.random.default_rng(seed)
    edges_s = np.cumsum([0.0, *random.integers(200, 400, 50)])
    edges_s[-1] = 600 * np.ceil(edges_s[-1] / 600)
    values = random.uniform(0, 9, (50, 1))
    even = intervals.regular(intervals.Staircase(edges_s, values), "")
    assert len(set(np.diff(even.edges_s))) == 1
    assert np.diff(even.edges_s) @ even.values == pytest.approx(np.diff(edges_s) @ values)


def test_an_oversized_file_is_refused_unread(read, tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.FILE_BYTES + 1)
    with pytest.raises(InputError, match="limit of 100 MB"):
        read(tmp_path / "huge.csv")


def test_damage_gives_finite_values_or_a_message(read):
    @settings(max_examples=80, derandomize=True, deadline=None, database=None)
    @given(
        st.sampled_from([text for text in VARIANTS.values() if isinstance(text, str)]),
        st.integers(0, 150),
        st.integers(0, 8),
        st.text('0129-+.,;:/"\n\t eZT[(#é', max_size=5),
    )
    def check(text, at, length, insert):
        with suppress(InputError):
            assert np.isfinite(read(text[:at] + insert + text[at + length : 400])).all()

    check()
