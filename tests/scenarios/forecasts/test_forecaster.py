import numpy as np
import pandas as pd
import pytest

from benchmarks.forecasts.errors import fitted_errors
from scenarios.forecasts import Forecaster, quantities
from scenarios.schema import Scenario

START = "2025-01-01T00:00Z"
FARM = {"renewables": {"farm": {"series": "x", "p_max_mw": 100}}}
ERRORS = {"deviation": 10, "deviation_at_issue": 3, "autocorrelation": 0.8, "bias": 2}


def scenario(series, forecast=None, name="x", **keys):
    return Scenario(
        start=START,
        series={name: {"start": START, **series}},
        forecast=forecast or {},
        control={"fine_step_s": 3600, "horizon_hours": 25},
        **keys,
    )


def issued(case, hours):
    """Values and stated deviations, each [issue, lead]."""
    forecaster = Forecaster(case)
    frames = [forecaster.issue(3600 * hour) for hour in hours]
    return np.array(frames)[..., 0].transpose(1, 0, 2)


def correlation(a, b):
    return np.corrcoef(a, b)[0, 1]


@pytest.fixture(scope="module")
def long_run():
    values, stated = issued(scenario({"values": [500], "errors": ERRORS}), range(4000))
    return values - 500, stated[0]


def test_errors_have_the_requested_deviation_bias_and_autocorrelation(long_run):
    errors, stated = long_run
    assert stated[[0, 24]] == pytest.approx([3, 10])
    assert (np.diff(stated) > 0).all()
    assert errors.std(axis=0) == pytest.approx(stated, rel=0.06)
    assert errors.mean() == pytest.approx(2, abs=1)
    assert correlation(errors[:, 23], errors[:, 24]) == pytest.approx(0.8, abs=0.02)
    for lead in (0, 24):
        assert correlation(errors[:-1, lead], errors[1:, lead]) == pytest.approx(0.8, abs=0.03)


def test_errors_persist_between_issues_and_revisions_reveal_nothing(long_run):
    errors, stated = long_run
    earlier, later = errors[:-1, 3], errors[1:, 2]
    assert correlation(earlier, later) == pytest.approx(stated[2] / stated[3], abs=0.02)
    assert abs(correlation(later - earlier, later)) < 0.05


def test_a_forecast_depends_on_seed_and_time_alone():
    case = scenario({"values": [500]})
    assert np.array_equal(issued(case, range(60))[:, -1], issued(case, [59])[:, 0])
    assert not np.allclose(issued(case, [0]), issued(scenario({"values": [500]}, seed=1), [0]))


@pytest.mark.parametrize("recorded", [{}, {"forecast_values": [510]}])
def test_the_scale_multiplies_the_error_and_zero_is_perfect(recorded):
    series = {"values": [500], **recorded}
    none, once, twice = (issued(scenario(series, {"error_scale": k}), [5]) for k in range(3))
    assert np.array_equal(none, issued(scenario(series, {"model": "perfect"}), [5]))
    assert (none[0] == 500).all() and not none[1].any()
    assert twice - none == pytest.approx(2 * (once - none))
    assert (once != none).all()


@pytest.mark.parametrize("use", [{}, FARM])
def test_a_recorded_forecast_owes_nothing_to_the_truth(use):
    column = np.linspace(0, 120, 72).tolist()
    calm, storm = (
        issued(scenario({"values": [truth] * 72, "forecast_values": column}, **use), [30])
        for truth in (0, 300)
    )
    assert np.array_equal(calm, storm)
    assert calm[0, 0] == pytest.approx(column[30:55])


def test_an_ar1_forecast_owes_nothing_to_the_truth_past_its_horizon():
    first, second = (issued(scenario({"values": [50] * 30 + [end]}), [5]) for end in (0, 900))
    assert np.array_equal(first, second)


def test_wind_stays_between_zero_and_its_rating():
    values, _ = issued(scenario({"values": [5, 95]}, {"error_scale": 3}, **FARM), range(20))
    assert (values.min(), values.max()) == (0, 100)


def test_no_sun_is_forecast_at_night():
    values, stated = issued(scenario({"values": ([0] * 12 + [50] * 12) * 3}, **FARM), [0])[:, 0]
    assert not values[:12].any() and not stated[:12].any()
    assert (values[12:24] != 50).all()


@pytest.mark.parametrize(
    ("name", "use", "deviation"),
    [
        ("outdoor", {}, 1.6),
        ("x", FARM, 13.9),
        ("x", {}, 0.094 * 50),
        ("x", {"consumers": {"town": {"node": "N", "series": "x"}}}, 0.065 * 50),
        ("x", {"markets": {"m": {"series": "x", "import_max_mw": 1, "export_max_mw": 1}}}, 17.7),
    ],
)
def test_each_use_has_its_default(name, use, deviation):
    _, stated = issued(scenario({"values": [50]}, name=name, **use), [0])
    assert stated[0, 24] == pytest.approx(deviation)


def test_the_defaults_are_those_of_the_public_series(shared_data):
    fits = fitted_errors(shared_data)
    for name in ("wind", "load", "heat", "price"):
        default = getattr(quantities, name.upper())
        assert default.deviation == pytest.approx(fits[name].deviation, abs=0.0005)
        assert default.autocorrelation == pytest.approx(fits[name].autocorrelation, abs=0.005)


def test_parameters_come_from_the_users_own_columns(shared_data):
    table = pd.read_csv(shared_data / "series" / "estonia_2024_01.csv")
    actual, forecast = table["wind_actual_mw"], table["wind_forecast_mw"]
    series = {"values": list(actual), "forecast_values": list(forecast), "scale": 2, "offset": 900}
    values, stated = issued(
        scenario(series | {"errors": {"fit": True}}, {"model": "ar1"}), range(700)
    )
    assert stated[0, [0, 24]] == pytest.approx(2 * (forecast - actual).std(), rel=0.01)
    assert (values[:, 0] - 900 - 2 * actual[:700]).mean() == pytest.approx(2 * -42, abs=20)


@pytest.mark.parametrize(("late_hours", "expected_hour"), [(3, 7), (-2, 12)])
def test_a_front_is_forecast_at_the_wrong_hour(late_hours, expected_hour):
    front = {"series": "x", "start": START, "hours": 20, "late_hours": late_hours}
    series = {"values": [10] * 10 + [90] * 40, "errors": {"deviation": 0}}
    values, _ = issued(scenario(series, {"fronts": {"storm": front}}), [0])
    assert values[0].tolist() == [10] * expected_hour + [90] * (25 - expected_hour)


def quarter_hours(values, scale=1, **series):
    case = scenario({"values": list(values), "step_s": 900, **series}, {"error_scale": scale})
    control = case.control.model_copy(update={"fine_step_s": 900})
    return np.array(Forecaster(case.model_copy(update={"control": control})).issue(30 * 3600))[
        ..., 0
    ]


@pytest.mark.parametrize("scale", [1, 2])
def test_an_ar1_forecast_owes_nothing_to_the_course_within_an_hour(scale):
    hourly = np.random.default_rng(0).uniform(400, 600, 60)
    gusts = np.tile([60, -60, 20, -20], 60)
    gusty = np.repeat(hourly, 4) + gusts
    reversed_ahead = np.repeat(hourly, 4) + np.where(np.arange(240) < 120, gusts, -gusts)
    values, stated = quarter_hours(gusty, scale)
    assert quarter_hours(reversed_ahead, scale)[0] == pytest.approx(values)
    by_the_hour, its_own = issued(scenario({"values": list(hourly)}, {"error_scale": scale}), [30])[
        :, 0
    ]
    assert values.reshape(-1, 4).mean(axis=1) == pytest.approx(by_the_hour)
    assert stated[::4] == pytest.approx(np.hypot(its_own, gusts.std()))


def test_what_is_known_ahead_keeps_its_quarter_hours():
    tariff = np.tile([9.0, 1, 5, 3], 60)
    assert quarter_hours(tariff, errors={"deviation": 0})[0] == pytest.approx(tariff[:100])
    assert quarter_hours(tariff, 1e-9)[0] == pytest.approx(tariff[:100])
