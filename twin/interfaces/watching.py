"""`twin watch`: the page of a folder, made anew whenever the folder has changed."""

import hashlib
import html
import time
from contextlib import suppress
from dataclasses import dataclass
from datetime import datetime
from pathlib import Path
from threading import Lock
from typing import Any

import pandas as pd
from fastapi import FastAPI
from fastapi.responses import HTMLResponse, JSONResponse

from scenarios.errors import InputError
from scenarios.readers.times.zones import named_zone
from twin.reports.live import run_page, study_page
from twin.reports.page import Page, framed
from twin.results import Result, layout
from twin.results.durable import is_vacant
from twin.results.reading import blamed_on, read_json
from twin.studies import folder as study

PATIENCE_S = 5.0  # for a folder that a command beside this one is about to make
QUIET_S = 300.0  # after which a run that writes nothing may have been killed
_SIGNS = (layout.RUN, layout.KPIS, layout.REPORT, layout.ADVICE, study.DEFINITION, study.RUNS)


@dataclass(frozen=True)
class View:
    content: str
    state: str
    zone: str = "UTC"
    old_after_s: float = float("inf")  # since 1970
    when_old: str = ""


class Watched:
    def __init__(self, folder: Path) -> None:
        self._folder, self._lock, self._version, self._fault = folder, Lock(), "", ""
        until_s = time.monotonic() + PATIENCE_S
        while not folder.exists() and time.monotonic() < until_s:
            time.sleep(0.1)
        if not folder.is_dir() or not (is_vacant(folder) or self._stamps()):
            raise InputError(f"{folder} holds no run, study or advice. Name the --out of one.")
        self._view = View("", "")
        self.state("")

    def state(self, has: str) -> dict[str, Any]:
        """With the `content` if the asker's version is not the newest."""
        with self._lock:
            stamps = self._stamps()
            version = hashlib.sha256(repr(stamps).encode()).hexdigest()[:16]
            written_s = max((written_s for *_, written_s in stamps), default=time.time())
            if version != self._version:
                try:
                    self._view, self._version, self._fault = self._read(written_s), version, ""
                except (InputError, OSError) as error:
                    self._fault = f"The folder cannot be read, so what you see is old: {error}"
            view, version, fault = self._view, self._version, self._fault
        now_s = time.time()
        text = f"{view.state} Written {_local(written_s, view.zone)}." if stamps else view.state
        alarm = fault or (view.when_old if now_s > view.old_after_s else "")
        return {
            "version": version,
            "now": _local(now_s, view.zone),
            "text": alarm or text,
            "alarming": bool(alarm),
            "content": None if has == version else view.content,
        }

    def _stamps(self) -> list[tuple[str, int, float]]:
        stamps = []
        for name in _SIGNS:
            with suppress(OSError):
                found = (self._folder / name).stat()
                stamps.append((name, found.st_ino, found.st_mtime))
        return stamps

    def _read(self, written_s: float) -> View:
        folder = self._folder
        if (folder / layout.ADVICE).exists():
            return self._advice()
        if (folder / layout.RUN).exists():
            result = Result(folder)
            is_replayed = "replay" in result.info and (folder / layout.REPORT).exists()
            content = self._report() if is_replayed else "".join(run_page(result).content())
            hour_s = 3600 / (result.info.get("pace") or float("inf"))
            return _working(content, result.status, result.scenario.timezone, written_s, hour_s)
        if (folder / study.DEFINITION).exists():
            return self._study(written_s)
        if (folder / layout.REPORT).exists():
            return View(self._report(), "Complete.")
        waiting = Page(folder.name, "Nothing has been written here yet.", [])
        return View("".join(waiting.content()), "Waiting.")

    def _advice(self) -> View:
        file = self._folder / layout.ADVICE
        stored = read_json(file, {"summary": dict})
        zone = stored.get("timezone", "UTC")
        with blamed_on(file):
            until_s = pd.Timestamp(stored["summary"]["time"]).timestamp() + layout.VALID_S
        until = _local(until_s, zone)
        old = f"This advice is old: it ran out {until}. Follow the weather curve."
        return View(self._report(), f"Valid until {until}.", zone, until_s, old)

    def _study(self, written_s: float) -> View:
        file, required = self._folder / study.DEFINITION, {"status": str, "scenario": dict}
        definition = read_json(file, required, study.FORMAT_VERSION)
        if definition["status"] == "complete":
            content = self._report()
        else:
            runs = pd.DataFrame(columns=["controller", "error_scale", "status", "cost_overall"])
            with blamed_on(file := self._folder / study.RUNS):
                stored = pd.read_csv(file, encoding="utf-8-sig") if file.exists() else runs
                runs = stored.reindex(columns=[*runs, *definition["sweep"]])
                content = "".join(study_page(definition, runs).content())
        zone = definition["scenario"].get("timezone", "UTC")
        return _working(content, definition["status"], zone, written_s, QUIET_S)

    def _report(self) -> str:
        """Text within it is escaped, so these tags are the frame's own."""
        with blamed_on(file := self._folder / layout.REPORT):
            text = file.read_text(encoding="utf-8")
            return text[text.index("<header>") : text.index("</main>")] + "</main>"


def add_routes(app: FastAPI, watched: Watched) -> None:
    fresh = {"Cache-Control": "no-store"}

    @app.get("/")
    def page() -> HTMLResponse:
        state = watched.state("")
        title = html.unescape(state["content"].partition("<h1>")[2].partition("</h1>")[0])
        pieces = framed(title, [state["content"]], state["version"] or "none")
        return HTMLResponse("".join(pieces), headers=fresh)

    @app.get("/state")
    def state(has: str = "") -> JSONResponse:
        return JSONResponse(watched.state(has), headers=fresh)


def _working(content: str, status: str, zone: str, written_s: float, usual_s: float) -> View:
    """`usual_s` is the time from one writing to the next."""
    if status == "complete":
        return View(content, "Complete.", zone)
    old = f"These data are old: nothing has been written since {_local(written_s, zone)}."
    if status != "running":
        return View(content, "", zone, 0.0, f"It has stopped, as {status}. {old}")
    return View(content, "Running.", zone, written_s + QUIET_S + 1.5 * usual_s, old)


def _local(time_s: float, zone: str) -> str:
    return f"{datetime.fromtimestamp(time_s, named_zone(zone)):%a %d %b %Y, %H:%M:%S %Z}"
