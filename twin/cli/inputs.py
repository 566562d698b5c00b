"""The commands that help with input: `twin new`, `twin check` and `twin series`."""

from pathlib import Path
from typing import Annotated, Any

import typer

from twin.cli.options import ExitStatus, ScenarioArgument, Set, note
from twin.shell import command_line


def new(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to create.")],
) -> None:
    """Write a commented scenario to edit, with its tables and series."""
    from scenarios.loading.starter import write_starter

    for path in write_starter(folder):
        print(path)
    note(f"Edit these, then try: twin check {command_line(folder)}")


def check(scenario: ScenarioArgument, settings: Set = None) -> None:
    """Report all problems of a scenario at once, without running it."""
    from scenarios.loading import examine, parse_overrides
    from scenarios.loading.options import option_errors
    from twin.checks.meters import meter_warnings
    from twin.checks.physics import grid_errors, pressure_warnings
    from twin.checks.planning_notes import PlanningNotes, planning_notes

    findings = examine(scenario, parse_overrides(settings))
    errors = findings.errors
    if findings.scenario:
        errors = [*grid_errors(findings.scenario), *option_errors(findings.scenario)]
    pressures = pressure_warnings(findings.scenario) if findings.scenario else []
    planning = planning_notes(findings.scenario) if findings.scenario else PlanningNotes()
    suspects, unjudged = meter_warnings(findings.scenario) if findings.scenario else ([], [])
    levels = {
        "error": errors,
        "warning": [*findings.shortfalls, *pressures, *planning.warnings, *suspects],
        "note": [*findings.notes, *planning.notes, *unjudged],
    }
    for level, messages in levels.items():
        for message in messages:
            note(f"{level}: {message}")
    if errors or findings.scenario is None:
        raise typer.Exit(ExitStatus.BAD_INPUT)
    if findings.shortfalls:
        note("It can be run as it is, but some demand will not be met.")
        raise typer.Exit(ExitStatus.BAD_INPUT)
    loaded = findings.scenario
    kinds = {"bus": "buses", "heat_node": "heat nodes", "pipe": "pipes"}
    sizes = ", ".join(f"{label}: {len(loaded.names(kind))}" for kind, label in kinds.items())
    print(f"OK: {loaded.hours} h from {loaded.start:%Y-%m-%d %H:%M} UTC; {sizes}.")


def _option(name: str, metavar: str, text: str) -> Any:
    return typer.Option(name, metavar=metavar, help=text)


def series(
    file: Annotated[str, typer.Argument(metavar="FILE", help="A CSV, TSV, xlsx or EPW file.")],
    column: Annotated[str, _option("--column", "NAME", "Header of the values.")],
    timezone: Annotated[
        str | None, _option("--timezone", "ZONE", "Zone of the times, if the file states none.")
    ] = None,
    unit: Annotated[
        str | None, _option("--unit", "UNIT", "Unit in the file, such as kW, MWh, K or F.")
    ] = None,
    settings: Annotated[
        list[str] | None,
        _option("--set", "KEY=VALUE", "Any other key of a series, such as day_first=true."),
    ] = None,
) -> None:
    """Print a column as it is understood: times in UTC; values in MW, °C or price per MWh."""
    from datetime import timedelta

    from scenarios.loading.single_series import load_series

    keys = {"file": file, "column": column, "timezone": timezone, "unit": unit}
    read = load_series({key: value for key, value in keys.items() if value}, settings or [])
    for message in read.notes:
        note(f"note: {message}")
    print("time,value")
    for index, value in enumerate(read.values):
        time = read.start + timedelta(seconds=index * read.step_s)
        print(f"{time:%Y-%m-%dT%H:%M:%SZ},{read.scale * value + read.offset:.12g}")
