"""One test, as BOPTEST's routes see it. A method that raises InputError has changed nothing."""

import math
from collections import deque
from collections.abc import Iterable, Mapping
from datetime import UTC, datetime, timedelta
from time import perf_counter
from typing import Any

import numpy as np

from scenarios.arrays import Array
from scenarios.errors import InputError
from scenarios.forecasts import Forecaster
from scenarios.readers.limits import HORIZON_HOURS
from scenarios.readers.spelling import quoted, suggestion
from scenarios.schema import Scenario
from scenarios.timeline import DAY_S, covered_s
from simulators.engine.engine import Engine
from twin.interfaces.points import Points
from twin.loop.plans import Label
from twin.loop.stepper import Stepper

LONGEST_STEP_S, LONGEST_WARM_UP_S, LONGEST_TEST_S = 7 * DAY_S, 31 * DAY_S, 3660 * DAY_S
KEPT_VALUES = 4_000_000  # of a test's history; older ones are dropped
MOST_VALUES = 1_000_000  # in one answer
OWN_PERIOD = "scenario"
PRICES = ("constant", "dynamic", "highly_dynamic")

Body = Mapping[str, Any]


class Case:
    """A scenario that is served. Its tests share the engine."""

    def __init__(self, scenario: Scenario) -> None:
        self.scenario, self.engine, self.points = scenario, Engine(scenario), Points(scenario)
        self.new_year = datetime(scenario.start.astimezone(UTC).year, 1, 1, tzinfo=UTC)
        self.start_s = (scenario.start - self.new_year).total_seconds()
        self.first_s, self.end_s = (self.start_s + edge_s for edge_s in covered_s(scenario))


class Test:
    def __init__(self, case: Case) -> None:
        self._case, self._points = case, case.points
        self._step_s = case.scenario.steps.controller_s
        self._settings: dict[str, Any] = {"electricity_price": PRICES[0], "time_period": None}
        inputs = [f"{name}_{end}" for end in ("u", "activate") for name in case.points.inputs]
        names = [*(f"{name}_y" for name in case.points.measurements), *inputs, "time"]
        self._column = {name: at for at, name in enumerate(names)}
        measured = case.points.measurements.values()
        self._factors, self._offsets = np.transpose([(p.factor, p.offset) for p in measured])
        self._thought_s = self._answered_s = 0.0
        self.warnings: list[str] = []
        """Of the request at hand."""
        self._begin(case.scenario, 3600 * case.scenario.hours)

    def name(self, _: Body) -> Any:
        return {"name": self._case.scenario.name}

    def inputs(self, _: Body) -> Any:
        found = {}
        for name, point in self._points.inputs.items():
            found[f"{name}_u"] = own = point.described()
            text = f"Activation of {own['Description']}"
            found[f"{name}_activate"] = dict.fromkeys(own) | {"Description": text}
        return found

    def measurements(self, _: Body) -> Any:
        return {f"{name}_y": p.described() for name, p in self._points.measurements.items()}

    def forecast_points(self, _: Body) -> Any:
        described = {name: point.described() for name, point in self._points.forecasts.items()}
        return {n: {k: own[k] for k in ("Unit", "Description")} for n, own in described.items()}

    def step(self, _: Body) -> Any:
        return self._step_s

    def set_step(self, body: Body) -> Any:
        network_s = self._stepper.plant.step_s
        step_s = _number(body, "step", network_s, LONGEST_STEP_S)
        if step_s % network_s:
            raise InputError(f"step must be a multiple of the network's, {network_s} s.")
        self._step_s = int(step_s)
        return {"step": self._step_s}

    def scenario(self, _: Body) -> Any:
        return dict(self._settings)

    def set_scenario(self, body: Body) -> Any:
        """Every name of a price means the scenario's own."""
        price, period = body.get("electricity_price"), body.get("time_period")
        for key, value, known in (
            ("electricity_price", price, PRICES),
            ("time_period", period, (OWN_PERIOD,)),
        ):
            if value is not None and value not in known:
                raise InputError(f"{key} must be one of {', '.join(known)}, not {value!r:.40}.")
        if period:
            self._begin(self._case.scenario, 3600 * self._case.scenario.hours)
            self._settings["time_period"] = period
        self._settings["electricity_price"] = price or self._settings["electricity_price"]
        return {"electricity_price": price, "time_period": self._latest() if period else None}

    def initialize(self, body: Body) -> Any:
        """The test then lasts for as long as the series do."""
        case, network_s = self._case, self._stepper.plant.step_s
        last_s = min(case.end_s - network_s, LONGEST_TEST_S)
        start_s = _number(body, "start_time", max(case.first_s, -LONGEST_TEST_S), last_s)
        warm_up_hours = math.ceil(_number(body, "warmup_period", 0, LONGEST_WARM_UP_S) / 3600)
        changes = {
            "start": case.new_year + timedelta(seconds=start_s),
            "warm_up_hours": warm_up_hours,
        }
        length_s = network_s * int(min(case.end_s - start_s, LONGEST_TEST_S) // network_s)
        self._begin(case.scenario.model_copy(update=changes), length_s)
        self._settings["time_period"] = None
        return self._latest()

    def advance(self, body: Body) -> Any:
        setpoints, stepper = self._setpoints(body), self._stepper
        if stepper.done:
            self.warnings.append("The test has come to its end.")
            return {}
        self._thought_s += perf_counter() - self._answered_s
        if setpoints:
            stepper.send_values(setpoints)
        else:
            stepper.let_go()
        until_s = min(stepper.plant.time_s + self._step_s, stepper.end_s)
        while stepper.plant.time_s < until_s:
            self._record(stepper.follow(until_s), setpoints)
        self._answered_s = perf_counter()
        return self._latest()

    def forecast(self, body: Body) -> Any:
        """Each value is the mean of the interval that begins at its time."""
        names = _names(body, self._points.forecasts)
        horizon_s = _number(body, "horizon", 0, 3600 * HORIZON_HOURS)
        interval_s = _number(body, "interval", 1, 3600 * HORIZON_HOURS)
        _refuse_size((count := int(horizon_s // interval_s) + 1) * (len(names) + 1))
        edges_s = self._stepper.plant.time_s + interval_s * np.arange(count + 1.0)
        found = {"time": (self._start_s + edges_s[:-1]).tolist()}
        for name in names:
            point = self._points.forecasts[name]
            found[name] = point.in_si(
                self._forecaster.of_series(point.label[1], edges_s)[0]
            ).tolist()
        return found

    def results(self, body: Body) -> Any:
        names = list(dict.fromkeys(["time", *_names(body, self._column)]))
        from_s, until_s = (
            _number(body, key, -np.inf, np.inf) for key in ("start_time", "final_time")
        )
        columns = [self._column[name] for name in names]
        parts = (p for p in self._history if p[-1, -1] >= from_s and p[0, -1] <= until_s)
        rows = np.vstack([np.zeros((0, len(names))), *(part[:, columns] for part in parts)])
        rows = rows[(from_s <= rows[:, 0]) & (rows[:, 0] <= until_s)]
        _refuse_size(rows.size)
        if self._has_dropped and from_s < self._history[0][0, -1]:
            self.warnings.append(
                f"Results before {self._history[0][0, -1]:.0f} s are no longer kept."
            )
        return dict(zip(names, map(_plain, rows.T), strict=True))

    def kpi(self, _: Body) -> Any:
        """BOPTEST's are per floor area. These are totals, in kWh, kW and kg."""
        ours, time_s = self._stepper.kpis(), self._stepper.plant.time_s
        return ours | {
            "cost_tot": ours["cost_total"],
            "tdis_tot": ours["discomfort_kh"],
            "ener_tot": 1e3 * ours["heat_produced_mwh"],
            "emis_tot": 1e3 * ours["co2_t"],
            "pele_tot": 1e3 * ours["import_peak_mw"],
            "pgas_tot": None,
            "pdih_tot": 1e3 * ours["heat_peak_mw"],
            "idis_tot": 0.0,
            "time_rat": self._thought_s / time_s if time_s else None,
        }

    def _begin(self, scenario: Scenario, length_s: int) -> None:
        stepper, self._forecaster = Stepper(scenario, self._case.engine), Forecaster(scenario)
        self._stepper, stepper.end_s = stepper, length_s
        self._start_s = (scenario.start - self._case.new_year).total_seconds()
        self._history, self._kept, self._has_dropped = deque[Array](), 0, False
        self._record(stepper.first_samples[-(KEPT_VALUES // len(self._column)) :], {})
        self._thought_s, self._answered_s = 0.0, perf_counter()

    def _setpoints(self, body: Body) -> dict[Label, float]:
        inputs, setpoints = self._points.inputs, {}
        for key in body:
            if key not in self._column or not key.endswith(("_u", "_activate")):
                raise InputError(
                    f"there is no input {quoted(key)}. {suggestion(key, self.inputs({}))}"
                )
        given = {
            key: _number(body, key, -1e18, 1e18) for key in body if body[key] not in (None, "")
        }
        for key in (key for key in given if key.endswith("_activate") and given[key]):
            name = key.removesuffix("_activate")
            if given[key] != 1 or f"{name}_u" not in given:
                raise InputError(f"{key} must be 0, or else 1 and come with {name}_u.")
            point, asked = inputs[name], inputs[name].from_si(given[f"{name}_u"])
            value = float(np.clip(asked, *point.limits or (None, None)))
            if not math.isclose(value, asked, rel_tol=1e-6, abs_tol=1e-9):
                self.warnings.append(
                    f"{name}_u is out of bounds, and was set to {point.in_si(value):g}."
                )
            setpoints[point.label] = float(value >= 0.5) if point.label[2] == "on" else value
        for _, name, variable in setpoints:
            if variable == "t_room_c" and ("building", name, "q_mw") in setpoints:
                raise InputError(
                    f"the building {quoted(name)} takes its heat or its temperature, not both."
                )
        return setpoints

    def _record(self, samples: Array, setpoints: Mapping[Label, float]) -> None:
        plant, inputs = self._stepper.plant, self._points.inputs.values()
        sent = [point.in_si(setpoints.get(point.label, np.nan)) for point in inputs]
        rows, measured = np.empty((len(samples), len(self._column))), len(self._factors)
        rows[:, :measured] = (
            self._factors * self._stepper.sensors.read(plant.time_s, samples) + self._offsets
        )
        rows[:, measured:-1] = np.append(sent, ~np.isnan(sent))
        rows[:, -1] = self._start_s + plant.time_s + plant.step_s * np.arange(1 - len(samples), 1)
        self._history.append(rows)
        self._kept += rows.size
        while self._kept > KEPT_VALUES and len(self._history) > 1:
            self._kept, self._has_dropped = self._kept - self._history.popleft().size, True

    def _latest(self) -> dict[str, Any]:
        return dict(zip(self._column, _plain(self._history[-1][-1]), strict=True))


def _number(body: Body, key: str, least: float, most: float) -> float:
    """A form gives it as text."""
    if key not in body:
        raise InputError(f"{key} is missing.")
    try:
        value = float(body[key])
    except (TypeError, ValueError, OverflowError):
        value = math.nan
    if not least <= value <= most:
        bounds = f" from {least:.0f} to {most:.0f}" if most < 1e18 else ""
        raise InputError(f"{key} must be a number{bounds}, not {body[key]!r:.40}.")
    return value


def _names(body: Body, known: Iterable[str]) -> list[str]:
    names = body.get("point_names")
    names = [names] if isinstance(names, str) else names
    if not (isinstance(names, list) and all(isinstance(name, str) for name in names)):
        raise InputError("point_names must be a list of names.")
    if unknown := [name for name in names if name not in known]:
        raise InputError(f"there is no point {quoted(unknown[0])}. {suggestion(unknown[0], known)}")
    return list(dict.fromkeys(names))


def _refuse_size(count: int) -> None:
    if count > MOST_VALUES:
        raise InputError(
            f"{count:,} values are more than the limit of {MOST_VALUES:,}. Ask for less."
        )


def _plain(values: Array) -> list[float | None]:
    """JSON has no NaN."""
    return [None if math.isnan(value) else value for value in values.tolist()]
