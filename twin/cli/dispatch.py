"""`twin dispatch`."""

from typing import Annotated

import typer

from twin.cli import options


def dispatch(
    scenario: options.ScenarioArgument,
    controller: Annotated[str, typer.Option(metavar="NAME", help=options.SOLVERS)] = "gbd",
    polish: Annotated[
        bool, typer.Option("--polish", help="Refine the plan with IPOPT, to check the optimum.")
    ] = False,
    settings: options.Set = None,
    out: options.Out = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Replace the plan in --out.")
    ] = False,
    as_json: options.Json = False,
) -> None:
    """Make one day-ahead plan at hourly steps, and print its cost."""
    from scenarios.loading import parse_overrides
    from twin import day_ahead

    overrides = parse_overrides(settings or [])
    summary = day_ahead.dispatch(
        scenario, controller, polish=polish, overrides=overrides, out=out, overwrite=overwrite
    ).summary
    if as_json:
        options.print_json(summary)
    else:
        options.print_figures({key: value for key, value in summary.items() if key != "breaches"})
    if out:
        options.note(f"Results: {out}")
