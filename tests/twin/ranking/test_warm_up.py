"""A warm-up is the same as hours under local control that nobody counts."""

import pandas as pd
import pytest

import twin

START = "2025-01-06T21:00Z"


def test_a_warmed_up_run_is_the_tail_of_a_longer_one(holding, caplog):
    seen = []

    class Watching(holding()):
        def plan(self, measurements, forecast):
            seen.append(measurements)
            return super().plan(measurements, forecast)

    whole = twin.run("utility", holding(), start="2025-01-06T19:00Z", hours=3)
    changes = {"warm_up_hours": 2, "sensor_noise.flow_fraction": 0.01}
    tail = twin.run("utility", Watching, start=START, hours=1, overrides=changes)
    for key in (("building", "t_room_c"), ("pipe", "stored_mwh"), ("market", "p_mw")):
        pd.testing.assert_frame_equal(tail.series(*key), whole.series(*key)[START:], rtol=1e-9)
    made_mwh = sum(
        whole.series(k, "q_mw")[START:].sum().sum() for k in ("chp", "boiler", "heat_pump")
    )
    assert tail.kpis["heat_produced_mwh"] == pytest.approx(made_mwh / 12)
    assert abs(tail.kpis["heat_balance_residual_mwh"]) < 1e-9
    assert (tail.kpis["hours"], tail.kpis["solves"]) == (1, 1)
    for kind, variable in (("building", "t_room_c"), ("series", "value")):
        history, truth = seen[0].history(kind, variable), whole.series(kind, variable)[:24]
        assert history.index.equals(truth.index)
        assert history.to_numpy() == pytest.approx(truth.to_numpy())
    assert not caplog.text


def test_a_resume_does_not_warm_up_again_and_short_series_are_named(house, tmp_path, caplog):
    scenario = twin.load(house, {"warm_up_hours": 1, "series.outdoor": [0, -5], "hours": 2})
    unbroken = twin.run(scenario, "heat-led").kpis
    assert "before the first value of `outdoor`" in caplog.text.replace("'", "`")
    twin.run(scenario, "heat-led", hours=1, out=tmp_path)
    resumed = twin.run(scenario, hours=2, out=tmp_path, resume=True).kpis
    assert resumed["cost_overall"] == unbroken["cost_overall"]
