"""The `twin` command. Its modules import lazily, so that `--help` is instant."""

import atexit
import gc
import logging
import os
import signal
import sys
import threading
import traceback
from collections.abc import Callable
from contextlib import suppress
from functools import wraps
from importlib import import_module
from inspect import Parameter, signature
from typing import Annotated, Any

import typer

import twin
from twin.cli.options import ExitStatus, note
from twin.errors import RunError
from twin.shadowing import refuse_shadowed_packages

# Each command, in the order of the help page, with the module that defines it.
COMMANDS = {
    "run": "run",
    "dispatch": "dispatch",
    "study": "study",
    "appraise": "appraise",
    "serve": "serve",
    "replay": "measured",
    "calibrate": "measured",
    "advise": "measured",
    "watch": "serve",
    "report": "views",
    "push": "views",
    "new": "inputs",
    "check": "inputs",
    "series": "inputs",
}

Debug = Annotated[bool, typer.Option("--debug", help="Show the traceback of an error.")]


def main() -> None:
    try:
        refuse_shadowed_packages()
    except ImportError as error:
        note(f"error: {error}")
        sys.exit(ExitStatus.BAD_INPUT)
    # The imports make many lasting objects, and sweeping them costs a second for nothing.
    gc.set_threshold(50_000, 50)
    atexit.register(gc.freeze)
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # idle BLAS threads spin
    # A container or a job scheduler stops a run as Ctrl-C does.
    signal.signal(signal.SIGTERM, signal.default_int_handler)
    log = logging.getLogger("twin")
    log.addHandler(logging.StreamHandler())
    log.setLevel(logging.INFO)
    log.propagate = False
    try:
        build_app()(prog_name="twin")
    except SystemExit as ending:
        _leave_solves_behind(ending.code)
        raise


def _leave_solves_behind(status: Any) -> None:
    """A paced run may end during a solve. A user's solver library would abort an orderly exit."""
    if any(thread.name == "twin-solve" for thread in threading.enumerate()):
        for stream in (sys.stdout, sys.stderr):
            with suppress(OSError):
                stream.flush()
        os._exit(status or 0)


def build_app() -> typer.Typer:
    app = typer.Typer(add_completion=False, no_args_is_help=True, pretty_exceptions_enable=False)
    app.callback()(_root)
    for name, module in COMMANDS.items():
        command = getattr(import_module(f"twin.cli.{module}"), name)
        app.command(name)(_with_short_errors(command))
    return app


def _print_version(wanted: bool) -> None:
    if wanted:
        print(twin.__version__)
        raise typer.Exit


def _root(
    version: Annotated[
        bool,
        typer.Option("--version", callback=_print_version, is_eager=True, help="Show the version."),
    ] = False,
) -> None:
    """A digital twin of a power grid coupled to district heating. Try: twin run small"""


def _with_short_errors(command: Callable[..., None]) -> Callable[..., None]:
    """Give a command the `--debug` option, and turn its errors into messages and statuses."""

    @wraps(command)
    def guarded(*, debug: bool, **options: Any) -> None:
        try:
            command(**options)
        except (typer.Exit, typer.Abort, typer.BadParameter, BrokenPipeError):
            raise
        except (Exception, KeyboardInterrupt) as error:
            if debug:
                traceback.print_exc()
            raise typer.Exit(_explain(error)) from error

    own = signature(command, eval_str=True)
    debug = Parameter("debug", Parameter.KEYWORD_ONLY, default=False, annotation=Debug)
    guarded.__signature__ = own.replace(parameters=[*own.parameters.values(), debug])  # type: ignore[attr-defined]
    guarded.__annotations__ = {**command.__annotations__, "debug": Debug}
    return guarded


def _explain(error: BaseException) -> ExitStatus:
    from scenarios.errors import InputError

    if isinstance(error, KeyboardInterrupt):
        status, lines = ExitStatus.INTERRUPTED, ["interrupted"]
    elif isinstance(error, InputError):
        status, lines = ExitStatus.BAD_INPUT, [f"error: {problem}" for problem in error.problems]
    elif isinstance(error, RunError | OSError):
        status, lines = ExitStatus.FAILED, [f"error: {error}"]
    else:
        status = ExitStatus.FAILED
        lines = [f"error: {type(error).__name__}: {error}", "Add --debug to see the traceback."]
    note("\n".join([*lines, *getattr(error, "__notes__", [])]))
    return status
