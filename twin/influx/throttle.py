"""The pauses that a server with a rate limit asks for."""

import logging
import time

from twin.influx.answer import Answer

# InfluxDB Cloud counts its quota in windows of five minutes. Both limits outlast one.
LONGEST_PAUSE_S = 600
MOST_PAUSES = 10
# Without Retry-After the pause doubles, from the first of these to the second.
BACKOFF_S = 1.0, 60.0
_NOTICEABLE_S = 10

log = logging.getLogger("twin")


class Throttle:
    def __init__(self) -> None:
        self.refusals = 0  # in a row
        self.abandoned = False
        self._refusal: Answer | None = None
        self._until = 0.0
        self._announced = False

    @property
    def patient(self) -> bool:
        """Whether a refused request is worth another try."""
        too_long = self._left_s > LONGEST_PAUSE_S
        return not (self.abandoned or too_long or self.refusals > MOST_PAUSES)

    def note(self, answer: Answer) -> None:
        if not answer.busy:
            self.refusals = 0
            return
        first_s, longest_s = BACKOFF_S
        backoff_s = min(first_s * 2 ** min(self.refusals, MOST_PAUSES), longest_s)
        self._until = time.monotonic() + (answer.retry_after_s or backoff_s)
        self._refusal = answer
        self.refusals += 1

    def wait(self) -> Answer | None:
        """Sit out the pause. If it is too long or abandoned, give the refusal that still holds."""
        if 0 < self._left_s <= LONGEST_PAUSE_S and not self.abandoned:
            if self._left_s > _NOTICEABLE_S or not self._announced:
                log.warning("InfluxDB limits the rate: waiting %.0f s.", self._left_s)
            self._announced = True
            while (left_s := self._left_s) > 0 and not self.abandoned:
                time.sleep(min(left_s, 0.2))
        return self._refusal if self._left_s > 0 else None

    @property
    def _left_s(self) -> float:
        return self._until - time.monotonic()
