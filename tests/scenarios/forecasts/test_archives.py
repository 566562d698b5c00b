"""Archives of forecasts, each with its time of issue."""

import numpy as np
import pandas as pd
import pytest

import twin
from scenarios.checks import warnings
from scenarios.forecasts import Forecaster
from twin.loop.request import moved_to

START = pd.Timestamp("2024-10-26T00:00Z")  # the clocks of Berlin go back on the 27th
HOUR = pd.Timedelta(hours=1)
KEYS = {
    "file": "actual.csv",
    "column": "mw",
    "forecast_file": "issues.csv",
    "forecast_column": "mw",
}


def archive(issues_h=range(-6, 48, 6), leads_h=range(30)):
    """Each value spells its hour of issue and its lead."""
    rows = [
        (START + i * HOUR, START + (i + n) * HOUR, 100 + i + n / 100)
        for i in issues_h
        for n in leads_h
    ]
    return pd.DataFrame(rows, columns=["issued", "time", "mw"])


def loaded(folder, table, series=(), **how):
    actual = pd.DataFrame(
        {"time": pd.date_range(START - 24 * HOUR, periods=110, freq="h"), "mw": 50}
    )
    actual.to_csv(folder / "actual.csv", index=False)
    table.to_csv(folder / "issues.csv", index=False, **how)
    wind = KEYS | {"issued_column": "issued", **dict(series)}
    farm = {"renewables": {"farm": {"series": "wind", "p_max_mw": 200}}}
    content = {"start": START.isoformat(), "hours": 40, "series": {"wind": wind}, **farm}
    (folder / "scenario.yaml").write_text(pd.Series(content).to_json())
    return twin.load(folder, {"control.fine_step_s": 3600})


def issued(scenario, hour):
    return Forecaster(scenario).issue(3600 * hour)[0]["wind"].to_numpy()


def in_berlin(table):
    local = {
        key: table[key].dt.tz_convert("Europe/Berlin").dt.strftime("%d.%m.%Y %H:%M")
        for key in ("issued", "time")
    }
    return table.assign(**local)


@pytest.mark.parametrize(
    ("change", "series", "how"),
    [
        (lambda t: t, {}, {}),
        (lambda t: t.sample(frac=1, random_state=0)[["mw", "time", "issued"]], {}, {}),
        (lambda t: pd.concat([t, t.iloc[:40]]), {}, {"encoding": "utf-8-sig"}),
        (lambda t: t.assign(mw=1000 * t["mw"]).rename(columns={"mw": "mw [kW]"}), {}, {}),
        (in_berlin, {"timezone": "Europe/Berlin"}, {"sep": ";", "decimal": ","}),
        (lambda t: in_berlin(t.sort_values(["time", "issued"])), {"timezone": "Europe/Berlin"}, {}),
    ],
    ids=["plain", "shuffled", "repeated", "kW", "local", "local, by time"],
)
def test_a_plan_gets_the_last_issue_before_it_and_never_a_later_one(tmp_path, change, series, how):
    scenario = loaded(tmp_path, change(archive()), series, **how)
    for hour, issue in ((0, 0), (5, 0), (6, 6), (23, 18)):
        leads = hour - issue + np.arange(24)
        assert issued(scenario, hour) == pytest.approx(100 + issue + leads / 100)
    assert not [note for note in warnings(scenario) if "cover" in note]


def test_an_archive_is_stored_with_its_scenario_and_moves_with_it(tmp_path):
    scenario = loaded(tmp_path, archive(), {"scale": 0.5})
    stored = twin.Scenario.model_validate_json(scenario.model_dump_json())
    for other in (twin.load(stored, {"hours": 9}), moved_to(stored, START + 1000 * HOUR)):
        assert issued(other, 7) == pytest.approx((106.01 + np.arange(24) / 100) / 2)


def test_day_ahead_issues_are_joined_and_what_they_leave_open_is_named(tmp_path):
    scenario = loaded(tmp_path, archive((-12, 12), range(12, 36)))
    today, tomorrow = (100 + issue + np.arange(12, 36) / 100 for issue in (-12, 12))
    assert issued(scenario, 12) == pytest.approx([*today[12:], *tomorrow[:12]])
    assert issued(scenario, 11) == pytest.approx([*today[11:], *today[:11]])
    assert any("26 of 40 plans, first at 2024-10-26 01:00" in note for note in warnings(scenario))


def test_errors_are_fitted_by_their_lead(tmp_path):
    table = archive(range(-20, 50), range(24))
    lead_h = (table["time"] - table["issued"]) / HOUR
    table["mw"] = 50 + np.where(lead_h < 6, 2, 9) * np.random.default_rng(0).standard_normal(
        len(table)
    )
    stated = Forecaster(loaded(tmp_path, table, {"errors": {"fit": True}})).issue(0)[1]["wind"]
    assert stated.iloc[[0, -1]].tolist() == pytest.approx([2, 9], rel=0.2)


@pytest.mark.parametrize(
    ("change", "series", "text"),
    [
        (lambda t: t, {"issued_column": None}, "needs all of"),
        (lambda t: t, {"issued_column": "isued"}, r"issues\.csv.*Did you mean 'issued'"),
        (
            lambda t: t.assign(issued=t["issued"].astype(str).mask(t.index == 7, "soon")),
            {},
            r"issues\.csv:9",
        ),
        (lambda t: pd.concat([t, t.iloc[:1].assign(mw=1)]), {}, "comes twice"),
    ],
)
def test_a_wrong_archive_is_named(tmp_path, change, series, text):
    with pytest.raises(twin.InputError, match=text):
        loaded(tmp_path, change(archive()), series)
