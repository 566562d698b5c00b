"""Least squares on the compared meters, with a weak pull toward the stated values."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy import sparse
from scipy.optimize import least_squares, lsq_linear

from scenarios.arrays import Array
from scenarios.loading.calibrations import calibrated
from scenarios.meter_samples import HOUR_S
from simulators.engine.engine import Engine
from twin.calibration.factors import REACH, Factors
from twin.meters.comparison import Pairing, simulate, usual_error
from twin.meters.drive import Drive
from twin.meters.log import Track

MOST_ROUNDS = 12
PARCELS = 24  # fewer than the plant's, since the fit's steps are longer
NUDGE = 0.05  # of each factor's deviation, for finite differences
OUTLIER = 3.5  # times the median error: such a sample counts half
MEMORY_S = 3 * 3600  # a meter's errors are alike for this long, so they count as one
LEAST_NOISE = 0.5  # of a meter's usual error: none is taken to be more exact
OFFSET_K = 0.15  # a thermometer's steady error, as a standard deviation
SETTLED = 0.1  # of the cost, which rises by 0.5 at one standard deviation from the best fit


@dataclass(frozen=True)
class Fit:
    x: Array
    covariance: Array
    unaided: Array  # the covariance with no help from the factors' likeness to each other
    converged: bool


class _Problem:
    """Each point is simulated together with its neighbours, which give the Jacobian."""

    def __init__(
        self, drive: Drive, tracks: list[Track], factors: Factors, on_round: Callable[[int], None]
    ) -> None:
        self._drive, self._tracks, self._factors, self._on_round = drive, tracks, factors, on_round
        self._engine = Engine(drive.scenario, PARCELS)
        self._pairings: list[Pairing] = []
        self._spreads: list[Array] = []
        self._seen: dict[bytes, tuple[Array, Array]] = {}
        self.pull = np.linalg.inv(np.linalg.cholesky(factors.covariance))
        self._weights = np.zeros(0)

    @property
    def rounds(self) -> int:
        return len(self._seen)

    def residuals(self, x: Array) -> Array:
        return np.concatenate([self._weights * self._errors(x)[0], self.pull @ x])

    def jacobian(self, x: Array) -> Array:
        return np.vstack([self.slopes(x), self.pull])

    def slopes(self, x: Array) -> Array:
        return self._weights[:, None] * self._errors(x)[1]

    def information(self, x: Array) -> Array:
        """What the meters tell of the factors, if each thermometer may have a steady offset."""
        counts = [np.count_nonzero(~np.isnan(pairing.measured)) for pairing in self._pairings]
        variables = np.array([pairing.track.meter.variable for pairing in self._pairings])
        # The plant's own offset is in every supply's error alike.
        offsets = np.column_stack(
            [np.diag(np.char.endswith(variables, "_c")), variables == "t_supply_c"]
        )
        rows = np.repeat(np.arange(len(counts)), counts)
        own = sparse.csr_array(
            (self._weights, (np.arange(len(rows)), rows)), (len(rows), len(counts))
        )
        shifts, slopes = own @ sparse.csr_array(OFFSET_K * offsets), self.slopes(x)
        shared, among = shifts.T @ slopes, (shifts.T @ shifts).toarray() + np.eye(len(offsets.T))
        return slopes.T @ slopes - shared.T @ np.linalg.solve(among, shared)

    def weigh(self, x: Array) -> None:
        """Each meter by its own errors at this point, and its outliers less, by Cauchy's rule.

        So a meter that no factor explains loses its say.
        """
        errors, weights = self._errors(x)[0], [np.zeros(0)]
        for pairing, spread in zip(self._pairings, self._spreads, strict=True):
            if len(lengths_s := np.diff(pairing.edges_s)[~np.isnan(pairing.measured)]):
                own, errors = np.split(errors, [len(lengths_s)])
                least = LEAST_NOISE * usual_error(pairing)
                noise = max(np.sqrt(np.mean(own**2)), least)
                outlying = own / (OUTLIER * max(np.median(np.abs(own)), least))
                share = np.minimum(lengths_s / MEMORY_S, 1.0) / (1 + outlying**2)
                weights.append(np.sqrt(share) / np.hypot(noise, spread))
        self._weights = np.concatenate(weights)

    def _errors(self, x: Array) -> tuple[Array, Array]:
        """Simulated less measured, and how each factor changes that."""
        if x.tobytes() not in self._seen:
            drive, nudges = self._drive, NUDGE * self._factors.deviations
            points = [x, *(x + np.diag(nudges))]
            variants = [calibrated(drive.scenario, self._factors.calibration(p)) for p in points]
            probes = simulate(drive, self._tracks, variants, self._engine)
            # The stated model settles which samples count, or a fit could hide its misses.
            if not self._pairings:
                self._pairings = probes.pairings()
                self._spreads = [*map(partial(_spread, drive), self._pairings, probes.values[0])]
            errors = np.array([self._compared(values) for values in probes.values])
            self._seen[x.tobytes()] = errors[0], (errors[1:] - errors[0]).T / nudges
            self._on_round(self.rounds)
        return self._seen[x.tobytes()]

    def _compared(self, values: Array) -> Array:
        errors = [
            (p.simulated(self._drive.edges_s, by_step) - p.measured)[~np.isnan(p.measured)]
            for p, by_step in zip(self._pairings, values, strict=True)
        ]
        return np.concatenate(errors)


def _spread(drive: Drive, pairing: Pairing, by_step: Array) -> Array:
    """A slow thermometer's sample may be a mean, or the value at any moment of its interval."""
    is_known = ~np.isnan(pairing.measured)
    if pairing.track.step_s < HOUR_S or pairing.track.key[2] not in ("t_supply_c", "t_return_c"):
        return np.zeros(is_known.sum())
    edges = np.searchsorted(drive.edges_s[:-1], pairing.edges_s)
    spans = np.column_stack([np.maximum(edges[:-1] - 1, 0), edges[1:]])[is_known]
    return np.array([np.ptp(by_step[first:last]) for first, last in spans])


def fit(
    drive: Drive, tracks: list[Track], factors: Factors, on_round: Callable[[int], None]
) -> Fit:
    """Fits, weighs the meters anew and fits again, until a further step would gain little."""
    problem, deviations = _Problem(drive, tracks, factors, on_round), factors.deviations
    x, bounds = np.zeros(len(deviations)), (-REACH * deviations, REACH * deviations)
    search = partial(
        least_squares,
        problem.residuals,
        jac=problem.jacobian,
        bounds=bounds,
        method="dogbox",
        x_scale=deviations,
    )
    while True:
        problem.weigh(x)
        residuals, jacobian = problem.residuals(x), problem.jacobian(x)
        step = lsq_linear(jacobian, -residuals, (bounds[0] - x, bounds[1] - x))
        converged = residuals @ residuals / 2 - step.cost < SETTLED
        if converged or problem.rounds >= MOST_ROUNDS:
            break
        found = search(x, max_nfev=2)
        if np.array_equal(found.x, x):  # the step was too long, or the slopes point at nothing
            found = search(x, max_nfev=4)
        if converged := np.array_equal(found.x, x):
            break
        x = found.x
    information, by_flow = problem.information(x), np.outer(factors.by_flow, factors.by_flow)
    covariance = np.linalg.inv(information + problem.pull.T @ problem.pull) + by_flow
    unaided = np.linalg.inv(information + np.diag(deviations**-2.0)) + by_flow
    return Fit(x, covariance.astype(float), unaided.astype(float), bool(converged))
