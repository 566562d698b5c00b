"""`twin study`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

import typer

from twin.cli import options

if TYPE_CHECKING:
    import pandas as pd

    from twin.studies.running import Study

_PRINTED = {
    "cost_overall_mean": "cost_overall",
    "cost_adjusted_mean": "cost_adjusted",
    "cost_breaches_mean": "cost_breaches",
    "regret_mean": "regret",
    "reserve_shortfall_mwh_mean": "reserve_short_mwh",
    "renewable_curtailed_mwh_mean": "curtailed_mwh",
    "discomfort_kh_mean": "discomfort_kh",
    "temperature_excursion_kh_mean": "excursion_kh",
}


def study(
    scenario: options.ScenarioArgument,
    controllers: Annotated[
        str,
        typer.Option(
            metavar="A,B", help="Built-in names, or your own as file.py:Class or module:Class."
        ),
    ] = "gbd,steady",
    error_scales: Annotated[
        str | None,
        typer.Option(metavar="0,1,2", help="Factors on forecast errors; 0 is perfect."),
    ] = None,
    seeds: Annotated[int, typer.Option(metavar="N", help="Number of seeds.")] = 10,
    sweep: Annotated[
        list[str] | None,
        typer.Option(metavar="KEY=A,B", help="Vary a dotted scenario key. Repeatable."),
    ] = None,
    starts: Annotated[
        str | None, typer.Option(metavar="TIME,TIME", help="Pool the runs from these starts.")
    ] = None,
    hours: options.Hours = None,
    settings: options.Set = None,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    out: options.Out = None,
    overwrite: Annotated[
        bool, typer.Option("--overwrite", help="Drop the runs that the folder holds.")
    ] = False,
    as_json: options.Json = False,
) -> None:
    """Compare controllers under forecast errors. Repeat the command to do what is missing."""
    from scenarios.loading import parse_overrides
    from twin.studies import running

    with options.stdout_to_stderr():
        result = running.study(
            scenario,
            controllers,
            error_scales=None if error_scales is None else _numbers(error_scales),
            seeds=seeds,
            sweep=_sweep(sweep or []),
            starts=starts,
            hours=hours,
            overrides=parse_overrides(settings or []),
            workers=workers,
            scheduler=scheduler,
            out=out or Path("studies", running.STUDY_ID),
            overwrite=overwrite,
            progress=True,
        )
    failed = int(result.summary["failed"].sum())
    if as_json:
        counts = {"path": str(result.path), "runs": len(result.runs), "failed": failed}
        tables = {
            "summary": options.records(result.summary),
            "differences": options.records(result.differences),
        }
        options.print_json(counts | tables)
    else:
        _print_tables(result)
    if failed == len(result.runs):
        raise typer.Exit(options.ExitStatus.FAILED)


def _numbers(text: str) -> list[float]:
    from scenarios.errors import InputError

    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        raise InputError(f"--error-scales takes numbers, as in 0,0.5,1, not {text!r}") from None


def _sweep(settings: list[str]) -> dict[str, list[Any]]:
    """The values are a YAML list without its brackets, so one may be a list or a table itself."""
    from scenarios.errors import InputError
    from scenarios.loading import parse_overrides

    sweep: dict[str, list[Any]] = {}
    for setting in settings:
        key, _, values = setting.partition("=")
        if not key.strip() or not values.strip():
            raise InputError(f"--sweep {setting}: give a key and its values, as in hours=24,48")
        if key.strip() in sweep:
            raise InputError(f"--sweep names {key} twice: list all its values in one")
        sweep |= parse_overrides([f"{key}=[{values}]"])
    return sweep


def _print_tables(result: "Study") -> None:
    from twin.studies.folder import REPORT
    from twin.studies.statistics import ranked

    def show(title: str, table: "pd.DataFrame") -> None:
        figures = dict.fromkeys([*_PRINTED.values(), "mean", "low", "high"], "{:z,.2f}".format)
        print(title, table.to_string(index=False, formatters=figures, na_rep="-"), "", sep="\n")

    summary, differences = ranked(result.summary), result.differences
    show(
        "Means over the runs, by cost_overall = cost_adjusted + cost_breaches",
        summary.loc[:, :"fallbacks"].join(summary[list(_PRINTED)].rename(columns=_PRINTED)),
    )
    if not differences.empty:
        cost = differences[differences["kpi"] == "cost_overall"].drop(columns="kpi")
        show("Paired differences in cost_overall, with 95 % intervals", cost)
    print(f"Results: {result.path}\nReport:  {result.path / REPORT}")
