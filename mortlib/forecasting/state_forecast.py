"""The future of a Gaussian process: its last state carried forward, and each age's own trend."""

import zlib
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from mortlib.core import ALL, Array, Grid, Immutable
from mortlib.fitting.gaussian_posterior import Posterior
from mortlib.forecasting import own_trend


@dataclass(frozen=True, eq=False)
class StateForecast(Immutable):
    """One kind of `paths.Source`. The future log rates are jointly normal."""

    posterior: Posterior
    grid: Grid
    seen: Array  # the fitted columns that have data
    shift: Array  # added to each age's log rate, for an observed jump-off
    owner: tuple[str, ...] = ()

    @cached_property
    def mean(self) -> Array:
        """The centre of the log rates, as ages by years."""
        posterior = self.posterior
        (Z, T), state, columns = posterior.model.fast, posterior.states[:, -1], []
        for _ in self.grid.years:
            state = T @ state
            columns.append(Z @ state)
        expected = posterior.prior.mean(self.grid.years) + np.array(columns).T
        added = own_trend.lean(posterior.prior, np.hstack([posterior.trend, expected]), self.seen)
        return expected + added[:, -len(columns) :] + self.shift[:, None]

    @cached_property
    def passing(self) -> Array:
        """The covariance between ages of what lasts for one year only."""
        posterior = self.posterior
        return posterior.model.passing + np.diag(posterior.noise * posterior.prior.scatter)

    @cached_property
    def variance(self) -> Array:
        """Of the log rates, as ages by years."""
        model, P, columns = self.posterior.model, self.posterior.covariance, []
        for _ in self.grid.years:
            _, P = model.advance(np.zeros(len(P)), P)
            columns.append(((model.fast[0] @ P) * model.Z).sum(axis=1) + self.passing.diagonal())
        return np.array(columns).T

    def bounds(self, z: float) -> list[Array]:
        """The rates at z standard deviations below and above the centre."""
        return [np.exp(self.mean + sign * z * np.sqrt(self.variance)) for sign in (-1, 1)]

    @cached_property
    def _roots(self) -> tuple[Array, Array, Array, Array]:
        """What turns standard normal numbers into the last state's error, and into each shock."""
        lasting = self.posterior.model.lasting
        moved = np.flatnonzero(lasting.diagonal() > 0)
        covariances = self.posterior.covariance, lasting[np.ix_(moved, moved)], self.passing
        start, lasts, passes = map(_square_root, covariances)
        return start, moved, lasts, passes

    def draw(self, seed: Sequence[int], paths: int, shocks: bool) -> list[Array]:
        """How far each path's log rates lie from the mean, as paths by ages by years."""
        rng = np.random.default_rng([zlib.crc32(repr(self.owner).encode()), *seed])
        (Z, T), (start, moved, lasts, passes) = self.posterior.model.fast, self._roots
        state = start @ rng.standard_normal((len(start), paths))
        errors = np.empty((*self.grid.shape[::-1], paths))
        for error in errors:
            state = T @ state
            if shocks:
                state[moved] += lasts @ rng.standard_normal((len(moved), paths))
            error[:] = Z @ state
            if shocks:
                error += passes @ rng.standard_normal(error.shape)
        return [errors.T]

    def rates(
        self, drawn: Sequence[Array] = (), rows: slice = ALL, columns: slice = ALL, out: Any = None
    ) -> Array:
        """Some rows and columns of the paths that were drawn, or else of the central forecast."""
        return np.exp(self.mean[rows, columns] + (drawn[0][:, rows, columns] if drawn else 0))


def _square_root(covariance: Array) -> Array:
    """The symmetric root, which is the same on every machine, and exists at any rank."""
    values, vectors = np.linalg.eigh(covariance)
    return (vectors * np.sqrt(np.maximum(values, 0))) @ vectors.T
