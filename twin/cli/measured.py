"""The commands for a real plant: `twin replay`, `twin calibrate` and `twin advise`."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated

import typer

from twin.cli import options

if TYPE_CHECKING:
    import pandas as pd

MOST_ROWS = 20
Overwrite = Annotated[
    bool, typer.Option("--overwrite", help="Replace what an earlier call left in --out.")
]


def replay(
    scenario: options.ScenarioArgument,
    settings: options.Set = None,
    out: options.Out = None,
    overwrite: Overwrite = False,
    influx: options.Influx = None,
    as_json: options.Json = False,
) -> None:
    """Drive the network with a real plant's meters, and compare it with the others."""
    from scenarios.loading import parse_overrides
    from twin.replays import replay as replaying

    overrides = parse_overrides(settings)
    result = replaying.replay(
        scenario, overrides=overrides, out=out, overwrite=overwrite, influx=influx, progress=True
    )
    if as_json:
        options.print_json(result.info[replaying.LABEL] | {"kpis": result.kpis})
    else:
        _print_table(result.residuals.drop(columns="meter"))
    _say_where(out)


def calibrate(
    scenario: options.ScenarioArgument,
    until: Annotated[
        str | None,
        typer.Option(
            metavar="TIME",
            help="Fit on the meters before this, and score on those after. "
            "By default two thirds are fitted.",
        ),
    ] = None,
    settings: options.Set = None,
    out: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="The scenario to write, which extends yours."),
    ] = None,
    overwrite: Overwrite = False,
    influx: options.Influx = None,
    as_json: options.Json = False,
) -> None:
    """Fit losses, volume, returns and rooms to the meters, and score the fit on later ones."""
    from scenarios.loading import parse_overrides
    from twin.calibration import calibration

    result = calibration.calibrate(
        scenario,
        until,
        overrides=parse_overrides(settings),
        out=out,
        overwrite=overwrite,
        influx=influx,
        progress=True,
    )
    if as_json:
        figures = {
            "better": result.better,
            "gain": result.gain,
            "gain_on_copying": result.gain_on_copying,
            "verdict": result.verdict,
        }
        tables = {
            "factors": options.records(result.factors),
            "scores": options.records(result.scores),
        }
        options.print_json(figures | tables)
    else:
        known = result.factors["determined"].map({True: "", False: "not determined"})
        _print_table(result.factors.drop(columns="determined").assign(**{"": known}))
        print()
        worst = result.scores.sort_values(["variable", "rmse_fitted"], ascending=False)
        _print_table(worst.drop(columns="meter"))
        print(f"\n{result.verdict}")
    if out:
        options.note(f"Scenario: {out}")


def advise(
    scenario: options.ScenarioArgument,
    at: Annotated[
        str | None,
        typer.Option(
            metavar="TIME",
            help="Use the meters up to this, and plan from it. By default their last whole hour.",
        ),
    ] = None,
    settings: options.Set = None,
    out: options.Out = None,
    overwrite: Overwrite = False,
    influx: options.Influx = None,
    follow: Annotated[
        bool, typer.Option("--follow", help="Advise each hour, into --out or InfluxDB.")
    ] = False,
    as_json: options.Json = False,
) -> None:
    """Plan the next hours from a real plant's meters. It only advises."""
    from scenarios.loading import parse_overrides
    from scenarios.schema import HEAT_UNIT_KINDS
    from twin.advice import advising

    advice = advising.advise(
        scenario,
        at,
        overrides=parse_overrides(settings),
        out=out,
        overwrite=overwrite,
        influx=influx,
        follow=follow,
    )
    summary, plan = advice.summary, advice.plan
    if as_json:
        options.print_json(summary)
    else:
        sent = advice.series("source", "t_supply_c").where(advice.series("source", "m_kg_s") > 0)
        heat = plan[plan["kind"].isin(HEAT_UNIT_KINDS) & (plan["variable"] == "q_mw")]
        heat = heat.pivot(index="time", columns="name", values="value").round(2) + 0.0
        table = sent.round(1).add_suffix(" °C").join(heat.add_suffix(" MW"))
        table.insert(0, "UTC", table.index.strftime("%a %H:%M"))
        _print_table(table, len(table))
        print()
        keys = ("cost", "cost_weather_curve", "saving", "saving_on_breaches", "status", "stale")
        options.print_figures({key: summary[key] for key in (*keys, "held")})
    _say_where(out)


def _print_table(table: "pd.DataFrame", most: int = MOST_ROWS) -> None:
    if len(table):
        print(table.head(most).to_string(index=False, na_rep="–", float_format="{:z.2f}".format))
    if len(table) > most:
        print(f"and {len(table) - most} more")


def _say_where(out: Path | None) -> None:
    if out:
        options.note(f"Results: {out}\nReport:  {out / 'report.html'}")
