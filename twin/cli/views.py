"""`twin report` and `twin push`."""

from pathlib import Path
from typing import Annotated

import typer

from twin.cli import options


def report(
    folders: Annotated[
        list[Path],
        typer.Argument(metavar="DIR...", help="Folders of runs. The first is the reference."),
    ],
    out: Annotated[
        Path | None,
        typer.Option(
            metavar="FILE",
            help="Where to write. By default report.html in the run's folder, "
            "or comparison.html here.",
        ),
    ] = None,
) -> None:
    """Write the HTML report of one run, or a comparison of several."""
    from scenarios.errors import InputError
    from twin.reports.comparison import write_comparison
    from twin.reports.run import write_report

    if out is not None:
        if out.is_dir() or not out.suffix:
            out /= "report.html" if len(folders) == 1 else "comparison.html"
        if out.suffix.lower() not in (".html", ".htm"):
            raise InputError(f"--out {out}: name an .html file or a folder")
        out.parent.mkdir(parents=True, exist_ok=True)
    if len(folders) == 1:
        print(write_report(folders[0], out))
    else:
        print(write_comparison(folders, out or Path("comparison.html")))


def push(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Folder of a run.")],
    influx: Annotated[str, typer.Option(metavar="URL", help="Address of an InfluxDB server.")],
) -> None:
    """Send a stored run to InfluxDB. It goes on where an earlier attempt stopped."""
    from twin.influx.server import connect
    from twin.influx.stream import Stream
    from twin.results import open_run

    result = open_run(folder)
    stream = Stream(connect(influx, result.scenario.start), folder)
    if problem := stream.close():
        options.note(problem)
        raise typer.Exit(options.ExitStatus.UNDELIVERED)
    earlier = f", after {stream.skipped_hours:g} h sent earlier" if stream.skipped_hours else ""
    print(f"Sent {stream.sent_hours:g} h of {result.run_id}{earlier}\nGrafana: {stream.link()}")
