"""The folder of the newest advice, with a row for each earlier one."""

import json
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import pandas as pd

from scenarios.errors import InputError
from twin.advice.advice import Advice
from twin.meters import findings
from twin.meters.tables import as_csv
from twin.reports.advice import advice_page
from twin.reports.page import framed
from twin.results import layout
from twin.results.durable import DurableFolder, is_vacant
from twin.results.layout import ADVICE, SETPOINT, VALID_S
from twin.results.reading import blamed_on, read_json

FORMAT_VERSION = 1
PLAN, HISTORY = "plan.csv", "history.csv"
HISTORY_COLUMNS = ["time", "t_supply_c", "held", "stale", "hours", "saving", "saving_on_breaches"]
HEARTBEAT_S = 60.0


class AdviceFolder:
    def __init__(self, folder: Path, scenario_name: str, overwrite: bool) -> None:
        self._folder, self._name, self._beat_s = folder, scenario_name, 0.0
        holds_advice = (folder / ADVICE).exists() or self._has_history()
        if not (is_vacant(folder) or (overwrite and holds_advice)):
            mend = "add --overwrite, or " if holds_advice else ""
            raise InputError(f"{folder} is not empty; {mend}choose another folder")
        self._history = self._stored_history()

    def store(self, advice: Advice, if_newest: bool = False) -> bool:
        """Returns whether it is now the advice in force. Otherwise it only enters the history."""
        summary, sent_c = advice.summary, advice.series("source", "t_supply_c").iloc[0].round(1)
        main = advice.series("source", "m_kg_s").sum().idxmax()
        history = self._history
        if not if_newest:
            self._history = history[history["time"] < advice.time]
        elif (history["time"][history["hours"].notna()] > advice.time).any():
            self.write_status(advice.time.timestamp(), summary | {"t_supply_c": sent_c[main]})
            return False
        history = self._with(advice.time, summary | {"t_supply_c": sent_c[main]})
        tables = advice.plan, advice.last_hour, advice.findings
        page = advice_page(advice.scenario, summary, tables, advice._basis, history)
        described = {"scenario": self._name, "timezone": advice.scenario.timezone}
        setpoint = {
            "t_supply_c": sent_c.to_dict(),
            "time": summary["time"],
            "valid_until": (advice.time + pd.Timedelta(seconds=VALID_S)).isoformat(),
            "held": summary["held"],
            "held_because": summary["held_because"],
        }
        with DurableFolder(self._folder) as store:
            files = {
                ADVICE: _json({"format_version": FORMAT_VERSION, **described, "summary": summary}),
                SETPOINT: _json(setpoint | {"counter": self._setpoint().get("counter", 0) + 1}),
                PLAN: as_csv(advice.plan),
                findings.FILE: as_csv(advice.findings),
                layout.REPORT: "".join(framed(page.title, page.content())).encode(),
                HISTORY: as_csv(history),
            }
            store.write_together(files)
        self._history = history
        return True

    def show_life(self, now_s: float) -> None:
        if now_s - self._beat_s >= HEARTBEAT_S and (setpoint := self._setpoint()):
            with DurableFolder(self._folder) as store:
                store.write(SETPOINT, _json(setpoint | {"counter": setpoint["counter"] + 1}))
            self._beat_s = now_s

    def write_status(self, at_s: float, summary: Mapping[str, Any]) -> None:
        history = self._with(pd.Timestamp(at_s, unit="s", tz="UTC"), summary)
        with DurableFolder(self._folder) as store:
            store.write(HISTORY, as_csv(history))
        self._history = history

    def staleness(self, since_s: float, now_s: float) -> dict[float, bool]:
        """By the hour that has advice."""
        rows = self._history[["time", "stale"]].itertuples(index=False)
        return {
            time.timestamp(): stale for time, stale in rows if since_s <= time.timestamp() <= now_s
        }

    def _with(self, time: pd.Timestamp, summary: Mapping[str, Any]) -> pd.DataFrame:
        rows = self._history[self._history["time"] != time].to_dict("records")
        return _history([*rows, {**summary, "time": time}])

    def _has_history(self) -> bool:
        """It comes first if the meters are silent from the start."""
        file = self._folder / HISTORY
        return file.is_file() and file.read_bytes().startswith(",".join(HISTORY_COLUMNS).encode())

    def _stored_history(self) -> pd.DataFrame:
        """None is taken over from another scenario. Advice from before there was one is its row."""
        file, stored = self._folder / HISTORY, dict[str, Any]()
        if (self._folder / ADVICE).exists():
            stored = read_json(self._folder / ADVICE, {"summary": dict}, FORMAT_VERSION)
        if stored.get("scenario", self._name) != self._name:
            return _history([])
        if not file.exists():
            return _history([stored["summary"]] if stored else [])
        with blamed_on(file):
            return _history(pd.read_csv(file)[HISTORY_COLUMNS].to_dict("records"))

    def _setpoint(self) -> dict[str, Any]:
        """One that is damaged is replaced, and its counter begins anew."""
        try:
            return read_json(self._folder / SETPOINT, {"counter": int})
        except InputError:
            return {}


def _history(rows: list[Mapping[str, Any]]) -> pd.DataFrame:
    table = pd.DataFrame(rows, columns=HISTORY_COLUMNS)
    table = table.astype(
        dict.fromkeys(("t_supply_c", "hours", "saving", "saving_on_breaches"), float)
    )
    table["time"] = pd.to_datetime(table["time"], utc=True)
    return table.sort_values("time", ignore_index=True)


def _json(content: Mapping[str, Any]) -> bytes:
    return json.dumps(content, ensure_ascii=False, indent=2).encode()
