"""What the simulators exchange."""

from base64 import b64decode, b64encode
from collections.abc import Mapping
from typing import Any

import numpy as np

from scenarios.arrays import Array

# (kind, variable) → one interval mean per element, in the order of `System.names(kind)`.
Readings = dict[tuple[str, str], Array]

# The kind of the grid's readings that look ahead; see `engine/saving.py`. They are not recorded.
NEXT_STEP = "next_step"

# Variable → element name → value, for one step. What has no setpoint is under local control.
Setpoints = Mapping[str, Mapping[str, float]]

# All that a part needs to go on exactly where it stopped. It must survive a trip through JSON.
Saved = dict[str, Any]

# Readings as JSON, the only form that mosaik carries between processes: kind → variable → values.
Message = dict[str, dict[str, list[float]]]


def encode(readings: Readings) -> Message:
    message: Message = {}
    for (kind, variable), values in readings.items():
        message.setdefault(kind, {})[variable] = values.tolist()
    return message


def decode(message: Message) -> Readings:
    return {
        (kind, variable): np.array(values, dtype=float)
        for kind, variables in message.items()
        for variable, values in variables.items()
    }


def packed(values: np.ndarray) -> list[str]:
    """A large array for a state, flattened. As numbers it would slow every checkpoint."""
    return [values.dtype.str, b64encode(values.tobytes()).decode()]


def unpacked(stored: list[Any]) -> np.ndarray:
    """From `packed`, or from plain lists of numbers."""
    if stored and isinstance(stored[0], str):
        return np.frombuffer(b64decode(stored[1]), stored[0]).copy()
    return np.ravel(stored)
