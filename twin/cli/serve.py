"""`twin serve` and `twin watch`."""

from pathlib import Path
from typing import Annotated

import typer

from twin.cli import options

Port = Annotated[int, typer.Option(metavar="N", help="0 takes any free one.")]
Host = Annotated[str, typer.Option(metavar="ADDRESS", help="Any but loopback needs --token.")]
Token = Annotated[
    str | None,
    typer.Option(
        "--token", metavar="TEXT", envvar="TWIN_TOKEN", help="What every request must send."
    ),
]


def serve(
    scenarios: Annotated[
        list[str], typer.Argument(metavar="SCENARIO...", help="The test cases, each by its `name`.")
    ],
    port: Port = 8000,
    host: Host = "127.0.0.1",
    token: Token = None,
    max_tests: Annotated[int, typer.Option(metavar="N", min=1, help="Tests open at once.")] = 32,
    idle_seconds: Annotated[
        float,
        typer.Option(metavar="S", min=0.1, help="A test that is idle for this long is stopped."),
    ] = 900,
    settings: options.Set = None,
) -> None:
    """Let controllers in any language step the twin, by BOPTEST's REST routes."""
    from scenarios.errors import InputError
    from scenarios.loading import load, parse_overrides
    from simulators.compiling import compile_engine
    from twin.checks.physics import warnings
    from twin.interfaces import server
    from twin.interfaces.boptest import Case
    from twin.interfaces.routes import OpenTests, add_routes

    cases: dict[str, Case] = {}
    for source in scenarios:
        scenario = load(source, parse_overrides(settings or []))
        if (name := scenario.name or Path(source).stem) in cases:
            raise InputError(
                f"{source}: an earlier scenario is also called {name!r}. Change its `name`."
            )
        cases[name] = Case(scenario.model_copy(update={"name": name}))
        for warning in warnings(scenario):
            options.note(f"warning: {name}: {warning}")
    with server.listening(host, port, token) as on:
        compile_engine()
        add_routes(app := server.new_app(), OpenTests(cases, max_tests, idle_seconds))
        options.note(f"Serving {', '.join(cases)} at {server.address(host, on)}")
        server.serve(app, on, token)


def watch(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="Of a run, a study or advice.")],
    port: Port = 8000,
    host: Host = "127.0.0.1",
    token: Token = None,
) -> None:
    """Show a folder on a page that updates by itself. It only reads."""
    from twin.interfaces import server
    from twin.interfaces.watching import Watched, add_routes

    with server.listening(host, port, token) as on:
        add_routes(app := server.new_app(), Watched(folder))
        options.note(f"Watching {folder} at {server.address(host, on)}")
        server.serve(app, on, token)
