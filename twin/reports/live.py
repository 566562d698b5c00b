"""The pages of a run and of a study while they go on."""

from collections.abc import Mapping
from typing import Any

import pandas as pd

from twin.reports import plant, summary
from twin.reports.history import History
from twin.reports.labels import count, number
from twin.reports.networks import network_section
from twin.reports.page import Page, PageTable, Section, Tile, Tiles
from twin.results import Result

RECENT_HOURS = 24


def run_page(result: Result) -> Page:
    """While it runs the charts show its last day, which keeps the page quick."""
    scenario, hours, charts = result.scenario, result.kpis["hours"], list[Section]()
    subtitle = f"{hours:g} of {count(scenario.hours, 'hour')}"
    if hours:
        skipped_h = max(int(hours) - RECENT_HOURS, 0) * (not result.complete)
        history = History(result, scenario.timezone, skipped_h)
        subtitle += f", up to {history.end:%a %d %b %Y, %H:%M %Z}"
        sections = plant.heat_section, plant.power_section, plant.limits_section, network_section
        charts = [section(history) for section in sections]
    title = f"{scenario.name or 'Scenario'} under {result.controller}"
    notices = summary.notices(result)[result.status == "running" :]
    return Page(title, subtitle, [summary.summary_section(result), *charts], notices)


def study_page(definition: Mapping[str, Any], runs: pd.DataFrame) -> Page:
    is_done = runs["status"] == "complete"
    failed = int((runs["status"] == "failed").sum())
    tiles = [
        Tile("Runs done", str(is_done.sum())),
        Tile("Failed", str(failed), alarming=failed > 0),
    ]
    keys = ["controller", "error_scale", *definition["sweep"]]
    means = runs[is_done].groupby(keys, sort=False)["cost_overall"].agg(["count", "mean"])
    rows = [[*map(str, own[:-1]), number(own[-1])] for own in means.reset_index().to_numpy()]
    table = PageTable([*keys, "Runs", "Mean overall cost"], rows, text_columns=len(keys))
    note = "These means may be over different seeds. Compare them once the study is complete."
    title = f"Study of {definition['scenario'].get('name') or 'a scenario'}"
    return Page(
        title, definition["status"].capitalize(), [Section("So far", [Tiles(tiles), table], note)]
    )
