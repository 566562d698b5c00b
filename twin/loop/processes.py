"""Simulators in processes of their own, which mosaik reaches over loopback sockets.

mosaik's own way to start processes hides their errors and can wait forever for a dead one.
"""

import asyncio
import os
import signal
import subprocess
import sys
import traceback
from contextlib import suppress
from functools import partial
from threading import Thread
from typing import Any, BinaryIO, NoReturn

import cloudpickle
from mosaik_api_v3 import run_simulator
from mosaik_api_v3.connection import Channel, EndOfRequests

from scenarios.errors import InputError
from twin.errors import RunError

_HOST = "127.0.0.1"


class SimulatorProcess:
    """The parent's handle. Parameters go down a pipe, so no pickle is ever read from a socket."""

    def __init__(self, name: str) -> None:
        self.name = name
        self._process = subprocess.Popen(
            # -P keeps the working folder, where a user's module may hide ours, off the path.
            [sys.executable, "-P", "-m", __name__, name],
            env=os.environ | {"OPENBLAS_NUM_THREADS": "1"},  # as in the parent
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            start_new_session=True,  # Ctrl-C is for the parent, which ends its children
        )
        assert self._process.stdin and self._process.stdout
        self._orders, self._replies = self._process.stdin, self._process.stdout

    def send(self, simulator: type, parameters: dict[str, Any]) -> None:
        try:
            order = cloudpickle.dumps((simulator, parameters))
        except Exception as error:
            raise RunError(f"the {self.name} cannot go to another process: {error}") from error
        cloudpickle.dump((sys.path, order), self._orders)
        self._orders.flush()

    def address(self) -> str:
        """Wait until the simulator listens."""
        reply = self._replies.readline().decode()
        if not reply.strip().isdigit():
            self._process.wait()
            raise self._failure(reply)
        return f"{_HOST}:{int(reply)}"

    def check(self) -> None:
        """Raise if the process has died."""
        if self._process.poll() is not None:
            raise self._failure()

    def stop(self) -> None:
        self._process.kill()
        self._process.communicate()

    def _failure(self, said: str = "") -> RunError:
        said = (said + self._replies.read().decode()).strip()
        code = self._process.returncode
        cause = f"killed by signal {-code}" if code < 0 else f"exit status {code}"
        return RunError(said or f"the process of the {self.name} simulator died ({cause})")


def _host(name: str) -> NoReturn:
    """The child: serve one simulator, and leave a last word for the parent if it fails."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # on Windows, Ctrl-C reaches children too
    orders = _take_standard_input()
    replies = os.fdopen(os.dup(1), "w", encoding="utf-8")
    os.dup2(2, 1)  # what a user's controller prints must not reach the replies

    def fail(error: BaseException) -> NoReturn:
        if isinstance(error, RunError | InputError):
            replies.write(str(error))
        else:
            traceback.print_exception(error)
            replies.write(f"the {name} simulator failed: {type(error).__name__}: {error}")
        replies.flush()
        os._exit(1)

    def guarded(method: Any, *arguments: Any, **keywords: Any) -> Any:
        try:
            return method(*arguments, **keywords)
        except Exception as error:
            fail(error)

    path, order = cloudpickle.load(orders)
    sys.path += [folder for folder in path if folder not in sys.path]
    Thread(target=_exit_with_parent, args=[orders], daemon=True).start()
    simulator_class, parameters = guarded(cloudpickle.loads, order)
    simulator = simulator_class()
    for method, bound in (("init", parameters), ("step", {})):
        call = partial(guarded, getattr(simulator, method), **bound)
        call.__name__ = method  # type: ignore[attr-defined]
        setattr(simulator, method, call)

    async def serve() -> None:
        channel: asyncio.Future[Channel] = asyncio.Future()
        server = await asyncio.start_server(lambda *io: channel.set_result(Channel(*io)), _HOST, 0)
        print(server.sockets[0].getsockname()[1], file=replies, flush=True)
        await channel
        server.close()
        await run_simulator(channel.result(), simulator, api_compliant=True)

    with suppress(OSError, EndOfRequests):  # the parent has given up, and tells the user why
        asyncio.run(serve())
    _exit_with_parent(orders)


def _take_standard_input() -> BinaryIO:
    """Move the parent's pipe off descriptor 0.

    On Windows, importing NumPy or SciPy hangs for as long as another thread reads from there.
    """
    pipe = os.fdopen(os.dup(0), "rb")
    null = os.open(os.devnull, os.O_RDONLY)
    os.dup2(null, 0)
    os.close(null)
    return pipe


def _exit_with_parent(orders: BinaryIO) -> NoReturn:
    """The pipe closes when the parent dies, however it does."""
    os.read(orders.fileno(), 1)
    os._exit(1)


if __name__ == "__main__":
    _host(sys.argv[1])
