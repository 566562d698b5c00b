"""Made-up files in the layouts of other providers. Row n holds the value n."""

import pandas as pd
import pytest

from scenarios.errors import InputError

HOUR = pd.Timedelta(hours=1)


def export(header, row, zone, day="2024-10-26", freq="h"):
    """Three whole local days. `row` gets each start, its number within its day, and its value."""
    first = pd.Timestamp(day)
    times = pd.date_range(first, first + 72 * HOUR, freq=freq, tz=zone, inclusive="left")
    numbers = pd.Series(1, times).groupby(times.date).cumsum()
    rows = (f"{row(t, k)}{n}" for n, (t, k) in enumerate(numbers.items()))
    return "\n".join([header, *rows]), times


def repeated_hour_as_25(t, _):
    return f"{t:%m/%d/%Y},{25 if t.hour == (t - HOUR).hour else t.hour + 1},"


WITH_TIMEZONE_KEY = {
    "settlement periods, autumn": export(
        "SETTLEMENT_DATE,SETTLEMENT_PERIOD,load",
        lambda t, k: f"{t:%d-%b-%Y},{k},",
        "Europe/London",
        freq="30min",
    ),
    "quarter hours, spring": export(
        "Date;PTE;load", lambda t, k: f"{t:%F};{k};", "Europe/Amsterdam", "2024-03-30", "15min"
    ),
    "hours 1 to 25": export("Data;Ora;load", lambda t, k: f"{t:%Y%m%d};{k};", "Europe/Rome"),
    "hours 1 to 23": export(
        "Date;Hour;load", lambda t, k: f"{t:%F};H{k:02};", "Europe/Madrid", "2024-03-30"
    ),
    "hours 1, 2, 25, 3": export("Date,HE,load", repeated_hour_as_25, "US/Pacific", "2024-11-02"),
    "hours 1, 2, 4": export(
        "Date,HR,load", lambda t, _: f"{t:%F},{t.hour + 1},", "US/Pacific", "2024-03-09"
    ),
    "Finnish parts": export(
        "Vuosi,Kuukausi,Päivä,Aika [Paikallinen aika],load",
        lambda t, _: f"{t:%Y,%m,%d,%R},",
        "Europe/Helsinki",
    ),
    "Finnish Excel": export(
        "Aika;load", lambda t, _: f"{t:%d.%m.%Y} klo {t.hour}.00;", "Europe/Helsinki"
    ),
    "Spanish Excel": export(
        "Fecha;load", lambda t, _: f"{t:%d/%m/%Y %I:%M} {'ap'[t.hour // 12]}. m.;", "America/Bogota"
    ),
    "Korean Excel": export(
        "일시,load",
        lambda t, _: f"{t:%F} {['오전', '오후'][t.hour // 12]} {t:%I:%M},",
        "Asia/Seoul",
    ),
    "Japanese Excel": export("日時,load", lambda t, _: f"{t:%Y年%m月%d日 %H時%M分},", "Asia/Tokyo"),
    "each date once": export(
        "Date;Time;load", lambda t, k: f"{t:%F;%R;}" if k == 1 else f";{t:%R};", "Europe/Oslo"
    ),
    "times on day zero": export("Date;Time;load", lambda t, _: f"{t:%F;1899-12-30 %T};", "UTC"),
    "a time for each tag": export(
        "T Time;T;Q Time;load", lambda t, _: f"{t + HOUR / 2:%F %T};70;{t:%F %T};", "UTC"
    ),
}
SELF_EXPLAINING = {
    "start and end in CET": export(
        "Delivery Start (CET);Delivery End (CET);load",
        lambda t, _: f"{t:%d.%m.%Y %T};{t + HOUR:%d.%m.%Y %T};",
        "CET",
    ),
    "zone names in a column": export(
        "Time Stamp,Time Zone,Name,load",
        lambda t, _: f"{t:%m/%d/%Y %T,%Z},WEST,",
        "US/Eastern",
        "2024-11-02",
    ),
    "offsets in a column": export(
        "t,Offset,load", lambda t, _: f"{t:%F %R},{t.isoformat()[-6:]},", "CET"
    ),
    "UTC in a column": export(
        "Vuosi,Kk,Pv,Klo,Aikavyöhyke,load", lambda t, _: f"{t:%Y,%m,%d,%R},UTC,", "UTC"
    ),
    "nanoseconds": export("name,time,load", lambda t, _: f"heat,{t.value},", "UTC"),
}


@pytest.mark.parametrize("layout", [*WITH_TIMEZONE_KEY, *SELF_EXPLAINING])
def test_each_row_lands_at_its_time(read, layout):
    content, times = (WITH_TIMEZONE_KEY | SELF_EXPLAINING)[layout]
    load = read(content, timezone=str(times.tz) if layout in WITH_TIMEZONE_KEY else None)
    assert (list(load.index), list(load)) == (list(times), list(range(len(times))))


def test_periods_of_a_part_of_a_day_need_their_length(read):
    content = "Date,Period,load\n2024-01-01,1,5\n2024-01-01,2,6"
    with pytest.raises(InputError, match=r"counts up to 2.*`step_s`"):
        read(content, timezone="UTC")
    assert read(content, timezone="UTC", step_s=1800)["2024-01-01 00:30"] == 6


def test_a_value_with_a_quality_code_is_no_decimal_number(read):
    with pytest.raises(InputError, match="quality code"):
        read('DATE,load\n2024-01-01T00:00Z,"+0056,1"\n2024-01-01T01:00Z,"-0011,5"')


@pytest.mark.parametrize(
    ("content", "note"),
    [
        ("t,load,Quality\n2024-01-01 00:00,7,Good\n2024-01-01 01:00,0,Bad", ":3: 1 value(s)"),
        ("# load : in 0.1 MW\n# YYYYMMDD,HH,load\n20240101,23,70\n20240101,24,71", "`scale: 0.1`"),
        ("Date,Hour,load\n2024-01-01,1,5\n2024-01-01,2,6", "hour 1 was taken to start at 01:00"),
    ],
)
def test_doubts_get_a_note(read, content, note):
    assert note in read(content, timezone="UTC").attrs["notes"]


def test_times_that_may_be_ends_get_a_note(read):
    times = pd.date_range("2024-01-15 00:30", periods=48, freq="30min")
    content = "t,load\n" + "".join(f"{t},5\n" for t in times)
    assert "`stamps: end`" in read(content, timezone="UTC").attrs["notes"]
    assert not read(content, timezone="UTC", stamps="start").attrs["notes"]


def test_a_skipped_hour_that_repeats_the_next_is_left_out(read):
    times = pd.date_range("2019-03-31 01:00", periods=7, freq="30min")
    rows = (f"{t},{value}\n" for t, value in zip(times, [1, 2, 3, 4, 3, 4, 5], strict=True))
    assert list(read("t,load\n" + "".join(rows), timezone="Europe/Paris")) == [1, 2, 3, 4, 5]
    with pytest.raises(InputError, match="does not exist"):
        read("t,load\n" + "".join(f"{t},0\n" for t in times), timezone="Europe/Paris")


def test_a_daily_value_called_sp_is_no_settlement_period(read):
    content = "# STN,YYYYMMDD,load,SP\n9,20240115,1,10\n9,20240116,2,82\n9,20240117,3,14"
    assert list(read(content, timezone="UTC")) == [1, 2, 3]


def test_a_legend_below_a_table_with_no_times(read):
    content = "load,wind\n1.5,200\n1.4,210\n\nload: in all\nwind: 0 = N, 90 = E"
    assert list(read(content, start=pd.Timestamp("2025-01-01 00:00Z"), step_s=60)) == [1.5, 1.4]


@pytest.mark.parametrize(
    "stamps",
    [
        ("20180131:2200", "20180131:2300", "20070201:0000", "20070201:0100"),
        ("01/31/1988 23:00", "01/31/1988 24:00", "02/01/1995 01:00", "02/01/1995 02:00"),
    ],
)
def test_a_typical_year_is_laid_on_the_run(read, stamps):
    content = "time (UTC+1),load\n" + "".join(f"{t},{n}\n" for n, t in enumerate(stamps))
    first = pd.Timestamp("2025-01-31 21:00Z")
    for keys in ({"year": 2025}, {"run": (first.timestamp(), first.timestamp() + 3600)}):
        load = read(content, **keys)
        assert (load.index[0], list(load)) == (first, [0, 1, 2, 3])


def test_two_winters_are_no_typical_year(read):
    days = [f"{year}-01-0{day},1\n" for year in (2023, 2024) for day in (1, 2, 3)]
    with pytest.raises(InputError, match="has a gap"):
        read("day_utc,load\n" + "".join(days))
    with pytest.raises(InputError, match="more than a year"):
        read("day_utc,load\n" + "".join(days), year=2025)
