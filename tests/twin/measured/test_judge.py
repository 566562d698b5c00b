"""Faults are put into clean logs, so what is right is known."""

import shutil

import numpy as np
import pandas as pd
import pytest

import twin
from benchmarks.measured import faults
from benchmarks.measured.logs import logged, plant_labels
from benchmarks.measured.public import pongau
from scenarios.loading.sources import CASES
from twin.checks.meters import meter_warnings
from twin.meters.findings import COLUMNS

AT, UNTIL, LATE = "2025-01-18T18:00Z", "2025-01-17T00:00Z", slice("2025-01-18T06:00Z", None)
OUT, BACK, FLOW = "T out [°C]", "T back [°C]", "Flow [m³/h]"
SHORT = {"control.horizon_hours": 3}
# Of `logged`, as benchmarks/measured/make_example.py has it. All pipes: by their share of the loss.
TRUTH = {"volume": 1.2, "unmetered": 3.0, "all pipes": 1.44, "132": 1.3, "210": 1.3, "loss": 1.7}


def put(column, value, rows=LATE):
    def spoil(table):
        table.loc[rows, column] = value
        return table

    return spoil


def an_hour_ahead(table):
    return table.set_axis(pd.to_datetime(table.index) + pd.Timedelta(hours=1))


@pytest.fixture
def spoilt(tmp_path):
    def folder(file, spoil):
        shutil.copytree(CASES / "logged", tmp_path / "logged")
        path = tmp_path / "logged" / f"{file}.csv"
        spoil(pd.read_csv(path, index_col=0)).to_csv(path)
        return path.parent

    return folder


def causes(scenario, hours=None):
    scenario = twin.load(scenario)
    found = faults.found_by(scenario, scenario.start.timestamp() + 3600 * (hours or scenario.hours))
    return {(finding.meter, finding.cause) for finding in found}


ITS_OWN = {("arriving.school", "frozen"), ("arriving.quay", "silent")}  # spoilt from the start


@pytest.mark.parametrize(
    ("spoil", "named"),
    [
        (put(OUT, 130.0), {"sent": "frozen"}),
        (put(FLOW, 999.9), {"flow": "frozen"}),
        (put(FLOW, 0.0), {"flow": "dead"}),
        (
            lambda t: t.rename(columns={OUT: BACK, BACK: OUT}),
            {"sent": "swapped", "back": "swapped"},
        ),
        (lambda t: t.rename(columns={FLOW: "Flow"}), {"flow": "wrong unit"}),
    ],
)
def test_a_plants_failed_meter_is_named_and_the_advice_is_the_curve(spoilt, spoil, named):
    folder = spoilt("plant", spoil)
    advice = twin.advise(folder, AT, overrides=SHORT)
    assert set(zip(*advice.findings[["meter", "cause"]].T.values, strict=True)) == ITS_OWN | {
        *named.items()
    }
    assert advice.summary["held"]
    assert advice.summary["suspect_meters"] == list(named)
    outdoor_c = advice.series("series", "value")["outdoor"]
    curve_c = np.interp(outdoor_c, [-15, 10], [100, 78])
    assert advice.series("source", "t_supply_c")["plant"].to_numpy() == pytest.approx(curve_c)
    assert advice.series("heat_network", "demand_mw").iloc[0, 0] == pytest.approx(4.14, rel=0.15)
    said = " ".join(meter_warnings(twin.load(folder))[0])
    assert all(f"meter '{name}'" in said and f"{cause}:" in said for name, cause in named.items())


def test_a_far_thermometer_on_the_return_is_left_out_and_the_advice_goes_on(spoilt):
    folder = spoilt("substations", put("quay", 43 + np.sin(np.arange(288)).round(1), slice(None)))
    advice = twin.advise(folder, AT, overrides=SHORT)
    assert advice.findings.iloc[0][["meter", "cause"]].tolist() == [
        "arriving.quay",
        "on the return",
    ]
    assert (advice.summary["held"], advice.summary["suspect_meters"]) == (False, ["arriving.quay"])
    assert advice.last_hour.query("variable == 't_coldest_supply_c'")["estimated"].item() > 80


@pytest.mark.parametrize(
    ("file", "spoil", "cause"),
    [
        ("substations", an_hour_ahead, {"clock"}),
        ("substations", lambda table: table.iloc[::12], set()),
        ("school", lambda table: table // 1, set()),
    ],
)
def test_each_determined_range_holds_the_truth(spoilt, file, spoil, cause):
    folder = spoilt(file, spoil)
    assert {own for _, own in causes(folder) - ITS_OWN} == cause
    determined = twin.calibrate(folder, UNTIL).factors.query("determined")
    assert len(determined) >= 2
    for factor, _, low, high, _ in determined.itertuples(index=False):
        assert low < next(truth for word, truth in TRUTH.items() if word in factor) < high


def test_a_unit_is_understood_or_refused(spoilt):
    folder = spoilt("plant", lambda table: table.rename(columns={FLOW: "Flow [cbm/h]"}))
    assert twin.load(folder).meters["flow"].unit == "m3/h"
    file = folder / "plant.csv"
    for unknown in ("[bbl/d]", "[MGD]", "(ft3/s)"):
        file.write_text(file.read_text("utf-8").replace("[cbm/h]", unknown), "utf-8")
        with pytest.raises(twin.InputError, match=r"plant.csv: 'Flow .* unknown unit.* Set `unit`"):
            twin.load(folder)
        file.write_text(file.read_text("utf-8").replace(unknown, "[cbm/h]"), "utf-8")


def test_a_real_branch_gets_no_false_finding(shared_data):
    assert causes(pongau(shared_data)) == set()


@pytest.fixture(scope="module")
def town():
    return faults.town(1, hours=72)


def test_random_faults_in_a_town(town):
    assert causes(town.stated) == set()
    for fault, _ in zip(faults.faults(town, 11), range(8), strict=False):
        found = causes(fault.spoilt, fault.step // 4 + 4)
        assert (fault.meter, faults.CAUSES[fault.kind]) in found
        assert len(found) == 1 + (fault.kind == "swapped")


@pytest.fixture(scope="module")
def changed(village):
    """The logs of three days, of which the last is of a village with these changes."""
    hours = np.arange(76)
    series = {"heat": list(2.5 + 0.5 * np.sin(hours / 3.8)), "price": 50}
    keys = village | {"hours": 72, "series": series}
    labels = plant_labels(["plant"]) + [("heat_node", n, "t_supply_c") for n in ("east", "west")]
    labels += [("consumer", n, v) for n in ("east", "west") for v in ("m_kg_s", "t_return_c")]

    def logs(overrides):
        return logged(twin.run(keys, "heat-led", overrides=overrides), labels, 900, noise=0.1)

    before = logs({})

    def scenario(overrides, first=4 * 44):
        after = logs(overrides)
        values = {n: before[n]["values"][:first] + after[n]["values"][first:] for n in before}
        return keys | {"meters": {n: before[n] | {"values": values[n]} for n in before}}

    return scenario


def test_water_that_goes_missing(changed, tmp_path):
    keys = changed({"consumers.thief": {"node": "fork", "series": "heat", "share": 0.15}})
    twin.replay(keys, out=tmp_path)
    found = pd.read_csv(tmp_path / "findings.csv")
    assert list(found) == COLUMNS
    (leak,) = found.query("cause == 'missing water'").itertuples()
    assert leak.finding.split()[5] in ("13", "14", "15", "16", "17")
    assert "2025-01-14T19:30:00Z" <= leak.start <= "2025-01-14T20:30:00Z"
    assert (
        "missing water"
        in (tmp_path / "report.html").read_text("utf-8").partition("Summary</h2>")[0]
    )


def test_a_branch_that_loses_more(changed):
    (found,) = twin.replay(changed({"heat.pipes.right.loss_w_mk": 0.75})).findings.itertuples()
    assert (found.kind, found.name, found.cause) == ("pipe", "right", "higher loss")
    # 0.45 W/mK more over 1,200 m, at 79 K above the ground and 5.5 kg/s
    assert float(found.finding.split(" K")[0].split()[-1]) == pytest.approx(1.85, rel=0.25)


def test_what_a_warm_return_costs(changed, tmp_path):
    """With no pumping to speak of and a boiler alone, it is the return pipes' greater loss."""
    keys = changed({"consumers.east.t_return_c": 60}, first=0)
    flat = {"electric_boilers": None, "series.price": 0.001}
    result = twin.replay(keys, overrides=flat, out=tmp_path)
    east, west = pd.read_csv(tmp_path / "returns.csv").itertuples()
    assert (east.name, round(east.excess_k), west.cost_per_year) == ("east", 15, 0)
    lost_mwh = 0.3 * 4500 * east.flow_share_pct / 100 * 15 * 8760 / 1e6
    assert east.cost_per_year == pytest.approx(60 * lost_mwh, rel=0.1)
    assert result.findings[["name", "cause"]].to_numpy().tolist() == [["east", "warm return"]]


def test_a_real_stop_of_the_pumps_is_believed(village):
    """The flow falls to nothing at once, as a dead meter's does. But the water cools."""
    random, flow_kg_s = np.random.default_rng(0), np.where(np.arange(192) < 150, 14.0, 0.0)

    def meter(kind, element, variable, values):
        values = values * (1 + 0.002 * random.standard_normal(192))
        return {
            "kind": kind,
            "element": element,
            "variable": variable,
            "step_s": 900,
            "values": values,
        }

    keys = village | {"hours": 48, "series": {"heat": 2.5, "price": 50}}
    meters = {
        "sent": meter("source", "plant", "t_supply_c", 85),
        "flow": meter("source", "plant", "m_kg_s", flow_kg_s),
    }
    cooling_c = 5 + 77 * np.exp(-np.maximum(np.arange(192) - 150, 0) * 900 * 0.3 / (7.66 * 4190))
    for far_c, expected in ((cooling_c, set()), (82, {("flow", "dead")})):
        far = {"far": meter("heat_node", "east", "t_supply_c", far_c)}
        assert causes(keys | {"meters": meters | far}) == expected


def test_a_step_at_the_plant_that_no_thermometer_follows(town):
    name, first = "main plant source t_supply_c", 4 * 59

    def found(first, last, hours):
        values = np.array(town.stated.meters[name].values)
        values[first:last] += 7
        scenario = twin.load(town.stated, {f"meters.{name}.values": values.tolist()})
        start_s = scenario.start.timestamp()
        findings = faults.found_by(scenario, start_s + 3600 * hours)
        return [(f.meter, f.cause, *((s - start_s) / 3600 for s in f.span)) for f in findings]

    assert found(first, None, 61) == [(name, "offset", 59, 61)]
    assert found(first, first + 20, 72) == [(name, "offset", 59, 64)]
