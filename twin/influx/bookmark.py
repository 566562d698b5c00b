"""How far each server has accepted a run, kept in the run's folder."""

import json
import logging

from twin.influx.server import Server
from twin.results import Result, layout

log = logging.getLogger("twin")


class Bookmark:
    """A lost or damaged one does no harm: the run is sent from its start."""

    def __init__(self, result: Result, server: Server) -> None:
        self._file = result.path / layout.DELIVERIES
        self._key = " ".join([result.run_id, server.url, server.org, server.bucket])
        self._warned = False
        hours = self._stored().get(self._key)
        self.hours = hours if isinstance(hours, int | float) else 0  # when this delivery began

    def move_to(self, hours: float) -> None:
        try:
            self._file.write_text(json.dumps(self._stored() | {self._key: hours}, indent=2))
        except OSError as error:
            if not self._warned:
                log.warning("%s: %s. A later push may start over.", self._file, error.strerror)
            self._warned = True

    def _stored(self) -> dict[str, object]:
        try:
            return dict(json.loads(self._file.read_bytes()))
        except (OSError, ValueError, TypeError):
            return {}
