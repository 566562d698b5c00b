"""The little mathematics that kernels need beyond `math`."""

import math

from simulators.compiling import kernel
from simulators.compiling.records import Matrix

TINY = 1e-300  # added to a divisor that may be zero


@kernel
def clip(value: float, low: float, high: float) -> float:
    return min(max(value, low), high)


@kernel
def exprel(x: float) -> float:
    """(eˣ − 1)/x, the mean of the exponential from 0 to x.

    Near zero its series is exact to rounding, and three times as fast.
    """
    if abs(x) < 0.05:
        square = x * x
        even = 1 + square * (1 / 6 + square * (1 / 120 + square * (1 / 5040 + square / 362880)))
        return even + x * (1 / 2 + square * (1 / 24 + square * (1 / 720 + square * (1 / 40320))))
    return -1 / x if x < -40 else math.expm1(x) / x


@kernel
def exp(x: float) -> float:
    return 1 + x * exprel(x) if abs(x) < 0.05 else 0.0 if x < -700 else math.exp(x)


@kernel
def solve(system: Matrix) -> None:
    """Solves [A | b] by Gauss's elimination, and leaves the solution in place of b.

    It does not pivot, so A must be positive definite or diagonally dominant.
    """
    size = len(system)
    for pivot in range(size):
        for row in range(pivot + 1, size):
            factor = system[row, pivot] / system[pivot, pivot]
            if factor:
                for column in range(pivot, size + 1):
                    system[row, column] -= factor * system[pivot, column]
    for row in range(size - 1, -1, -1):
        for column in range(row + 1, size):
            system[row, size] -= system[row, column] * system[column, size]
        system[row, size] /= system[row, row]
