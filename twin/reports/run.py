"""The report of one run."""

from pathlib import Path

from controllers.registry import OPTIMISING
from twin.checks.planning_notes import PlanningNotes, planning_notes
from twin.reports import control, plant, summary
from twin.reports.commitment import commitment_section
from twin.reports.history import History
from twin.reports.labels import duration
from twin.reports.networks import network_section
from twin.reports.page import Page, Section
from twin.reports.replay import write_replay_report
from twin.results import Result, layout


def write_report(folder: Path, path: Path | None = None) -> Path:
    """Write the report of all that the folder holds, by default into the folder."""
    result = Result(folder)
    if "replay" in result.info:
        return write_replay_report(result, path)
    scenario = result.scenario
    facts = [summary.period(scenario), summary.forecasts(scenario)]
    charts: list[Section] = []
    if result.kpis["hours"]:
        history = History(result)
        charts = _charts(result, history)
        facts.append(f"charts show means over {duration(history.interval_s)}")
    planning = planning_notes(scenario) if result.controller in OPTIMISING else PlanningNotes()
    setup = summary.setup_section(result, planning.notes)
    page = Page(
        title=f"{scenario.name or 'Scenario'} under {result.controller}",
        subtitle="  ·  ".join(facts),
        sections=[summary.summary_section(result), *charts, setup],
        notices=[*summary.notices(result), *planning.warnings],
    )
    return page.write(path or result.path / layout.REPORT)


def _charts(result: Result, history: History) -> list[Section]:
    return [
        plant.power_section(history),
        plant.heat_section(history),
        commitment_section(history),
        plant.flexibility_section(history),
        plant.limits_section(history),
        network_section(history),
        control.forecast_section(history),
        control.plan_section(history),
        control.solver_section(result.solves),
        control.rehearsal_section(result.plans(role="rehearsal"), result.scenario.timezone),
    ]
