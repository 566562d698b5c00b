"""Least squares on the compared meters, with a weak pull toward the stated values."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial

import numpy as np
from scipy.optimize import least_squares, lsq_linear

from scenarios.arrays import Array
from scenarios.loading.calibrations import calibrated
from scenarios.schema import Scenario
from simulators.engine.engine import Engine
from simulators.engine.rollout import side_by_side
from twin.calibration.factors import REACH, Factors
from twin.meters.log import Track
from twin.replays.comparison import Pairing, Probes, usual_error
from twin.replays.drive import Drive
from twin.replays.network import ROUNDS, DrivenNetwork

MOST_ROUNDS = 12
PARCELS = 24  # fewer than the plant's, since the fit's steps are longer
NUDGE = 0.05  # of each factor's deviation, for finite differences
OUTLIER = 3.5  # times the median error: such a sample counts half
MEMORY_S = 3 * 3600  # a meter's errors are alike for this long, so they count as one
LEAST_NOISE = 0.5  # of a meter's usual error: none is taken to be more exact
SETTLED = 0.1  # of the cost, which rises by 0.5 at one standard deviation from the best fit


@dataclass(frozen=True)
class Fit:
    x: Array
    covariance: Array
    unaided: Array  # the covariance with no help from the factors' likeness to each other
    converged: bool


def simulate(
    drive: Drive, tracks: list[Track], variants: Sequence[Scenario], engine: Engine | None = None
) -> Probes:
    """The first variant leads, and the others follow it side by side."""
    probes, rounds = Probes(drive, tracks, len(variants)), np.zeros((drive.steps, 1))
    stated = engine or Engine(drive.scenario)

    def follow(variant: int) -> None:
        own = stated.recalibrated(variants[variant])
        network = DrivenNetwork(drive, own, rounds=rounds if variant else np.nan)
        for steps, readings in network.days([*probes.keys(variant), ROUNDS]):
            probes.add(steps, readings, variant)
            rounds[steps] = readings[ROUNDS]

    follow(0)
    side_by_side(follow, range(1, len(variants)))
    return probes


class _Problem:
    """Each point is simulated together with its neighbours, which give the Jacobian."""

    def __init__(
        self, drive: Drive, tracks: list[Track], factors: Factors, on_round: Callable[[int], None]
    ) -> None:
        self._drive, self._tracks, self._factors, self._on_round = drive, tracks, factors, on_round
        self._engine = Engine(drive.scenario, PARCELS)
        self._pairings: list[Pairing] = []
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

    def weigh(self, x: Array) -> None:
        """Each meter by its own errors at this point, and its outliers less, by Cauchy's rule.

        So a meter that no factor explains loses its say.
        """
        errors, weights = self._errors(x)[0], [np.zeros(0)]
        for pairing in self._pairings:
            if len(lengths_s := np.diff(pairing.edges_s)[~np.isnan(pairing.measured)]):
                own, errors = np.split(errors, [len(lengths_s)])
                least = LEAST_NOISE * usual_error(pairing)
                noise = max(np.sqrt(np.mean(own**2)), least)
                outlying = own / (OUTLIER * max(np.median(np.abs(own)), least))
                share = np.minimum(lengths_s / MEMORY_S, 1.0) / (1 + outlying**2)
                weights.append(np.sqrt(share) / noise)
        self._weights = np.concatenate(weights)

    def _errors(self, x: Array) -> tuple[Array, Array]:
        """Simulated less measured, and how each factor changes that."""
        if x.tobytes() not in self._seen:
            drive, nudges = self._drive, NUDGE * self._factors.deviations
            points = [x, *(x + np.diag(nudges))]
            variants = [calibrated(drive.scenario, self._factors.calibration(p)) for p in points]
            probes = simulate(drive, self._tracks, variants, self._engine)
            # The stated model settles which samples count, or a fit could hide its misses.
            self._pairings = self._pairings or probes.pairings()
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
    information = problem.slopes(x).T @ problem.slopes(x)
    covariance = np.linalg.inv(information + problem.pull.T @ problem.pull)
    unaided = np.linalg.inv(information + np.diag(deviations**-2.0))
    return Fit(x, covariance.astype(float), unaided.astype(float), bool(converged))
