"""`twin run`."""

from pathlib import Path
from typing import Annotated

import typer

from twin.cli import options


def run(
    scenario: options.ScenarioArgument,
    controller: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help=f"{options.SOLVERS} robust: gbd with margins, for poor forecasts. "
            "heat-led: the weather curve, as a baseline. price-led: that, with stores by price. "
            "Or your own, as file.py:Class or module:Class.",
        ),
    ] = None,
    start: Annotated[
        str | None,
        typer.Option(
            metavar="TIME",
            help="When to start, as in 2025-01-08T06:00Z. `now` replays the scenario "
            "with its clock moved to the present.",
        ),
    ] = None,
    hours: options.Hours = None,
    forecast: Annotated[
        str | None, typer.Option(metavar="MODEL", help="perfect, recorded or ar1.")
    ] = None,
    error_scale: Annotated[
        float | None, typer.Option(metavar="X", help="Factor on forecast errors; 0 is perfect.")
    ] = None,
    seed: options.Seed = None,
    settings: options.Set = None,
    out: options.Out = None,
    resume: Annotated[bool, typer.Option("--resume", help="Go on with the run in --out.")] = False,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace the run in --out.")
    ] = False,
    processes: Annotated[
        bool, typer.Option("--processes", help="Give each simulator a process of its own.")
    ] = False,
    pace: Annotated[
        float | None, typer.Option(metavar="X", help="Run at X times real time.")
    ] = None,
    influx: options.Influx = None,
    as_json: options.Json = False,
) -> None:
    """Run a scenario in closed loop, and print its KPIs."""
    from scenarios.loading import parse_overrides
    from twin.loop import running
    from twin.results.layout import REPORT

    if out is None and not resume:
        out = Path("runs", running.RUN_ID)
    with options.stdout_to_stderr():
        result = running.run(
            scenario,
            controller,
            hours=hours,
            start=start,
            forecast=forecast,
            error_scale=error_scale,
            seed=seed,
            overrides=parse_overrides(settings or []),
            out=out,
            resume=resume,
            overwrite=overwrite,
            processes=processes,
            pace=pace,
            influx=influx,
            progress=True,
        )
    if as_json:
        options.print_json(result.kpis)
        options.note(f"Results: {result.path}")
    else:
        options.print_figures(result.kpis)
        print(f"\nResults: {result.path}")
        if (report := result.path / REPORT).exists():
            print(f"Report:  {report}")
    if not result.delivered:
        raise typer.Exit(options.ExitStatus.UNDELIVERED)
