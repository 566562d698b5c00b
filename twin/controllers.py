"""The built-in controllers, for a user's own to wrap."""

from controllers.interface import Controller
from controllers.registry import BUILT_IN, built_in
from scenarios.errors import InputError
from scenarios.forecasts import believed_system
from scenarios.readers.spelling import quoted, suggestion
from scenarios.schema import Scenario, System


def controller(name: str, system: System) -> Controller:
    """A new built-in controller, such as `gbd`, for the system that your own was given.

    It estimates what no sensor reads, so call its `plan` each time that yours is called.
    """
    if not isinstance(name, str) or name not in BUILT_IN:
        hint = suggestion(str(name), list(BUILT_IN))
        raise InputError(f"there is no built-in controller {quoted(name)}. {hint}")
    if not isinstance(system, System):
        raise InputError(
            f"twin.controller takes the `system` that your controller got, not {system!r:.40}"
        )
    return built_in(name)(believed_system(system) if isinstance(system, Scenario) else system)
