"""What the commands share: options, exit statuses and ways to print."""

import json
import sys
from collections.abc import Mapping
from contextlib import AbstractContextManager, redirect_stdout
from enum import IntEnum
from pathlib import Path
from typing import Annotated, Any

import typer


class ExitStatus(IntEnum):
    FAILED = 1
    BAD_INPUT = 2
    UNDELIVERED = 3  # the results are stored, but InfluxDB has not got them all
    INTERRUPTED = 130


SOLVERS = (
    "gbd (the default): successive linear programs in a trust region; the fastest. "
    "gbd-classic: Benders decomposition with cuts, to study that method. "
    "fixed-flow and steady: without varying flows, and without storage, to see what each is worth."
)

Workers = Annotated[
    int | None, typer.Option(metavar="N", help="Local workers; by default one per core.")
]
Scheduler = Annotated[
    str | None, typer.Option(metavar="ADDRESS", help="Use this Dask cluster instead.")
]
ScenarioArgument = Annotated[
    str,
    typer.Argument(
        metavar="SCENARIO",
        help="A YAML file, a folder with scenario.yaml, or small, large, utility, town or logged.",
    ),
]
Set = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a dotted scenario key. Repeatable."),
]
Json = Annotated[bool, typer.Option("--json", help="Print one JSON object on standard output.")]
Out = Annotated[Path | None, typer.Option("--out", metavar="DIR", help="Folder for the results.")]
Hours = Annotated[int | None, typer.Option("--hours", metavar="N", help="Hours to simulate.")]
Seed = Annotated[
    int | None,
    typer.Option("--seed", metavar="N", help="Seed of forecast errors and sensor noise."),
]
Influx = Annotated[
    str | None, typer.Option("--influx", metavar="URL", help="Address of an InfluxDB server.")
]


def note(text: str) -> None:
    """Tell the user something, off standard output."""
    print(text, file=sys.stderr)


def print_json(content: Any) -> None:
    print(json.dumps(content, indent=2, allow_nan=False))


def print_figures(figures: Mapping[str, Any]) -> None:
    """Print names and values in two aligned columns."""
    width = max(map(len, figures), default=0)
    for name, value in figures.items():
        print(f"{name:<{width}}  {_figure(value):>14}")


def _figure(value: Any) -> str:
    if not isinstance(value, float):
        return str(value)
    return f"{value:.1e}" if 0 < abs(value) < 0.005 else f"{value:z,.2f}"


def stdout_to_stderr() -> AbstractContextManager[Any]:
    """Keep what a user's controller prints out of the JSON on standard output."""
    return redirect_stdout(sys.stderr)


def records(table: Any) -> list[dict[str, Any]]:
    """A pandas table's rows, with None for what is missing."""
    return table.astype(object).where(table.notna(), None).to_dict("records")
