"""`twin appraise`."""

from pathlib import Path
from typing import Annotated

import typer

from twin.cli import options


def appraise(
    scenario: options.ScenarioArgument,
    weeks: Annotated[
        int | None, typer.Option(metavar="N", help="Run only this many typical weeks.")
    ] = None,
    settings: options.Set = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
    as_json: options.Json = False,
) -> None:
    """Say what a year costs under each controller, and what each option would save."""
    from scenarios.loading import parse_overrides
    from twin.appraisal import appraising
    from twin.appraisal.result import TABLES
    from twin.studies.folder import REPORT

    with options.stdout_to_stderr():
        found = appraising.appraise(
            scenario,
            weeks=weeks,
            overrides=parse_overrides(settings or []),
            workers=workers,
            scheduler=scheduler,
            out=out or Path("appraisals", Path(scenario).resolve().stem),
            progress=True,
        )
    summary = found.summary
    if as_json:
        tables = {name: options.records(getattr(found, name)) for name in TABLES}
        options.print_json({"path": str(found.path), **summary, **tables})
        return
    period = "a year" if summary["is_year"] else f"for {summary['hours']} hours"
    for title, table in (
        (
            f"Each rung against the one before, in {summary['currency']} {period}",
            found.ladder.loc[:, :"penalties"],
        ),
        ("Options", found.options.loc[:, :"size"]),
    ):
        if len(table):
            text = table.to_string(index=False, float_format="{:z,.1f}".format, na_rep="-")
            print(title, text, "", sep="\n")
    points = (f"{p['t_supply_c']:g} °C at {p['t_outdoor_c']:g} °C" for p in summary["best_curve"])
    print(f"Best weather curve: {', '.join(points)}")
    print(f"Results: {found.path}\nReport:  {found.path / REPORT}")
