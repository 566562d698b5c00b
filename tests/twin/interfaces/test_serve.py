"""`twin serve`, as a real process with real HTTP clients."""

import time
from concurrent.futures import ThreadPoolExecutor

import pytest
import requests
from typer.testing import CliRunner

import twin
from benchmarks.references.served import Client, served
from tests.controllers.towns import town
from twin.cli import build_app
from twin.interfaces.points import Points

SUPPLY = "source_plant_t_supply"
START_S = 5 * 86_400  # 6 January


@pytest.fixture(scope="module")
def url():
    with served("utility", "small", "--set", "hours=5", "--max-tests", "99") as address:
        yield address


def rule_c(t_return_c, lift_k):
    return t_return_c + lift_k


def over_rest(url, lift_k):
    client, read = Client(url, "utility"), None
    read = client("PUT", "scenario", time_period="scenario")["time_period"]
    while read:
        t_k = rule_c(read["source_plant_t_return_y"] - 273.15, lift_k) + 273.15
        inputs = {f"{SUPPLY}_u": t_k, f"{SUPPLY}_activate": 1}
        read = client(
            "POST", "advance", **inputs, tank_tank_charge_u=5e6, tank_tank_charge_activate=1
        )
    return client("GET", "kpi")


def test_eight_clients_at_once_each_get_the_kpis_that_python_gives(url):
    lifts_k, scenario = range(40, 48), twin.load("utility", {"hours": 5})
    with ThreadPoolExecutor(8) as pool:
        found = list(pool.map(over_rest, [url] * 8, lifts_k))
    for lift_k, kpis in zip(lifts_k, found, strict=True):
        sim = twin.Simulation(scenario)
        while not sim.done:
            t_c = rule_c(sim.measurements().latest("source", "t_return_c")["plant"], lift_k)
            sim.advance(
                twin.Plan(time=[sim.time], t_supply_c={"plant": t_c}, charge_mw={"tank": 5})
            )
        assert {key: kpis[key] for key in sim.kpis} == pytest.approx(sim.kpis, abs=1e-6)
        assert kpis["emis_tot"] == pytest.approx(1000 * sim.kpis["co2_t"])
    assert len({kpis["cost_tot"] for kpis in found}) == 8


def test_the_usual_clients_reset_at_any_second_and_its_steps(url):
    client, start_s = Client(url, "utility"), START_S + 200_017
    assert client("GET", "name") == {"name": "utility"}
    inputs = client("GET", "inputs")
    assert [inputs[f"{SUPPLY}_u"][key] for key in ("Unit", "Minimum")] == ["K", 68 + 273.15]
    assert all(name.replace("_u", "_activate") in inputs for name in inputs)
    read = client("PUT", "initialize", start_time=start_s, warmup_period=7200)
    assert read["time"] == start_s and read.keys() >= client("GET", "measurements").keys()
    client("PUT", "step", step=900)
    client("PUT", "scenario", electricity_price="constant")
    said = client.ask("POST", "advance", data={f"{SUPPLY}_u": 999, f"{SUPPLY}_activate": 1.0})
    assert "out of bounds" in said["message"]
    assert [said["payload"][key] for key in ("time", f"{SUPPLY}_u")] == [start_s + 900, 373.15]

    names = {"point_names": [f"{SUPPLY}_y"]}
    past = client("PUT", "results", **names, start_time=start_s - 600, final_time=start_s + 1e6)
    assert past["time"] == list(range(start_s - 600, start_s + 901, 300))
    assert past[f"{SUPPLY}_y"][-1] == said["payload"][f"{SUPPLY}_y"]


def test_forecasts_are_those_of_python_in_si_units(url):
    client, values = Client(url, "utility"), twin.Simulation("utility").forecast().values
    points = client("GET", "forecast_points")
    assert [points[f"series_{n}"]["Unit"] for n in ("heat", "price", "outdoor")] == [
        "W",
        "EUR/kWh",
        "K",
    ]
    found = client("PUT", "forecast", point_names=list(points), horizon=7200, interval=900)
    assert found["time"] == list(range(START_S, START_S + 7201, 900))
    assert found["series_heat"] == pytest.approx(1e6 * values["heat"].to_numpy()[:9])
    assert found["series_outdoor"] == pytest.approx(values["outdoor"].to_numpy()[:9] + 273.15)


WRONG = [
    ("POST", "advance", {"json": {"sorce_plant_t_supply_u": 350}}, f"{SUPPLY}_u"),
    ("POST", "advance", {"json": {f"{SUPPLY}_y": 350}}, "no input"),
    ("POST", "advance", {"json": {f"{SUPPLY}_u": "hot", f"{SUPPLY}_activate": 1}}, "a number"),
    ("POST", "advance", {"json": {f"{SUPPLY}_activate": 1}}, "come with"),
    ("POST", "advance", {"data": f'{{"{SUPPLY}_u": NaN}}'}, "a number"),
    ("POST", "advance", {"data": '{"\\ud800": 1}'}, "no input"),
    ("POST", "advance", {"data": "{"}, "neither JSON"),
    ("POST", "advance", {"json": [1]}, "JSON object"),
    ("POST", "advance", {"data": "x" * 1_000_001}, "limit"),
    ("PUT", "step", {"json": {"step": 1000}}, "multiple"),
    ("PUT", "step", {"json": {"step": -300}}, "from 300"),
    ("PUT", "initialize", {"json": {"start_time": 0, "warmup_period": 0}}, f"from {START_S}"),
    ("PUT", "initialize", {"json": {"start_time": START_S}}, "warmup_period is missing"),
    (
        "PUT",
        "scenario",
        {"json": {"time_period": "scenario", "electricity_price": "free"}},
        "one of",
    ),
    ("PUT", "forecast", {"json": {"point_names": ["x"], "horizon": 0, "interval": 1}}, "no point"),
    ("PUT", "forecast", {"json": {"point_names": [], "horizon": 2e6, "interval": 1}}, "limit"),
    ("PUT", "results", {"json": {"point_names": 3}}, "list of names"),
    ("GET", "advance", {}, "no route"),
]


def test_a_wrong_request_gets_400_and_changes_nothing(url):
    client, untouched = Client(url, "utility"), Client(url, "utility")
    assert client("POST", "advance") == untouched("POST", "advance")
    for method, route, how, text in WRONG:
        said = client.ask(method, route, **how)
        assert (said["status"], said["payload"]) == (400, None) and text in said["message"], said
    assert client("POST", "advance") == untouched("POST", "advance")
    client("PUT", "stop")
    assert "no test" in client.ask("GET", "kpi")["message"]


def test_it_serves_only_its_own_scenarios_and_to_no_web_page(url):
    assert [Client(url, name).selected.get("status") for name in ("small", "large")] == [None, 400]
    for headers in ({"Origin": "http://site.invalid"}, {"Host": "site.invalid"}):
        assert Client(url, "small").ask("GET", "kpi", headers=headers)["status"] == 403


def test_a_token_is_asked_for_and_a_client_that_vanishes_frees_its_place():
    with served("utility", "--token", "s3cret", "--max-tests", "1", "--idle-seconds", "1.5") as url:
        assert [Client(url, "utility", token).selected["status"] for token in ("", "s3")] == [
            401
        ] * 2
        gone = Client(url, "utility", "s3cret")
        assert Client(url, "utility", "s3cret").selected["status"] == 503
        time.sleep(1.6)
        assert Client(url, "utility", "s3cret")("GET", "step") == 3600
        assert gone.ask("GET", "kpi")["status"] == 400
    with pytest.raises(requests.ConnectionError):
        Client(url, "utility")


def test_another_host_needs_a_token(monkeypatch):
    monkeypatch.delenv("TWIN_TOKEN", raising=False)
    said = CliRunner().invoke(build_app(), ["serve", "small", "--host", "0.0.0.0"])
    assert said.exit_code == 2 and "--token" in said.output


def test_any_names_give_points_of_their_own_that_the_usual_client_can_activate():
    boiler = {"node": "plant", "q_max_mw": 1}
    names = list(
        Points(town(1, {"boilers": dict.fromkeys(("unit 1", "unit-1", "old_u"), boiler)})).inputs
    )
    assert {"boiler_Unit_1_q", "boiler_Unit_1_q_2", "boiler_old_U_q"} <= set(names)
    assert not any("_u" in name for name in names)
