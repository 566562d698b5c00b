import numpy as np
import pandas as pd
import pytest

import twin
from twin.loop.plan_values import PlanError
from twin.loop.plans import PlanReader

NOW = pd.Timestamp("2025-01-06T01:00Z")
TIMES = pd.date_range(NOW, periods=3, freq="15min")


def test_a_value_holds_until_the_next_and_the_last_for_good(small):
    plan = twin.Plan(time=TIMES.tz_convert("Asia/Tokyo"), p_mw={"G1": [50, 60, 70], "G2": 20})
    setpoints, _ = PlanReader(small).read(plan, NOW)
    assert [setpoints.at(s)["p_mw"]["G1"] for s in (3600, 4499, 4500, 90_000)] == [50, 50, 60, 70]
    assert setpoints.at(5000) == {"p_mw": {"G1": 60, "G2": 20}}


@pytest.mark.parametrize(
    ("fields", "message"),
    [
        ({"p_mw": {"G1": [1, np.nan, 3]}}, r"p_mw\['G1'\] is nan at step 1"),
        ({"p_mw": {"G1": np.inf}}, "is inf at step 0"),
        ({"p_mw": {"G1": None}}, "is nan"),
        ({"q_mw": {"CHP": 50}}, "did you mean 'CHP1'"),
        ({"p_mw": {"H4": 1}}, "no generator or chp or market has this name; there are: G1, G2"),
        ({"p_mw": {"G1": [1, 2]}}, "has 2 values; give one number, or one for each of 3"),
        ({"p_mw": {"G1": "high"}}, "must be numbers"),
        ({"p_mw": [1, 2, 3]}, "must map element names"),
        ({"expected": {"t_room_c": {}}}, "pair of kind and variable"),
        ({"time": TIMES.tz_localize(None)}, "with a time zone"),
        ({"time": TIMES[1:]}, "time starts at 2025-01-06 01:15"),
        ({"time": TIMES[[0, 2, 1]]}, "must rise"),
        ({"time": NOW}, "a sequence of times"),
    ],
)
def test_a_bad_plan_is_told_what_is_wrong(small, fields, message):
    with pytest.raises(PlanError, match=message):
        PlanReader(small).read(twin.Plan(**{"time": TIMES} | fields), NOW)


def test_an_exception_fails_the_run_with_its_place_and_keeps_the_finished_hours(small, tmp_path):
    class Fragile(twin.Controller):
        def plan(self, measurements, forecast):
            return twin.Plan(
                time=[measurements.time], p_mw={"G1": 99 / (2 - measurements.time.hour)}
            )

    message = r"Fragile failed at 2025-01-06 02:00 UTC: ZeroDivisionError.*test_plans.py, line \d+"
    with pytest.raises(twin.RunError, match=message):
        twin.run(small, Fragile, out=tmp_path)
    result = twin.open_run(tmp_path)
    assert (result.status, result.kpis["hours"]) == ("failed", 2)
    assert "ZeroDivisionError" in result.info["error"]


def test_a_state_that_is_not_json_is_refused(small, local):
    local.save_state = lambda: {"flows": np.zeros(3)}
    with pytest.raises(twin.RunError, match=r"save_state\(\).*ndarray"):
        twin.run(small, local, hours=1)


def test_fallbacks_and_unfinished_solves_are_counted(small):
    class Struggling(twin.Controller):
        def plan(self, measurements, forecast):
            hour = measurements.time.hour
            status = "time-limit" if hour else "iteration-limit"
            return twin.Plan(time=[measurements.time], status=status, fallback=hour == 2)

    result = twin.run(small, Struggling, hours=3)
    assert [result.kpis[key] for key in ("solves", "time_limits", "fallbacks")] == [3, 2, 1]
    assert result.kpis["iteration_limits"] == 1
    assert result.solves.fallback.tolist() == [False, False, True]
