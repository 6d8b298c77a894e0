"""The result of fitting a Gaussian process."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from mortlib.core import Array, frozen, listing
from mortlib.fitting.gaussian_posterior import Posterior
from mortlib.fitting.gaussian_settings import LAST_YEAR_SEEN
from mortlib.forecasting.forecast import Forecast
from mortlib.forecasting.predictor import Link, Predictor
from mortlib.forecasting.projection import ForecastOptions, usable_jump_off
from mortlib.forecasting.state_forecast import StateForecast
from mortlib.populations import Mortality
from mortlib.results.fit import Cells, Fit
from mortlib.results.goodness_of_fit import GoodnessOfFit
from mortlib.results.summary import Summary


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class GaussianFit(Fit):
    """A fit with paces in place of indices. `ax` is the last year's level, and `npar` effective.

    Attributes
    ----------
    crises : list of int
        The years whose excess of deaths was taken for a passing crisis.
    volatility, noise : float
        What the data made of the lasting shocks' size and the noise's variance. 1 is the usual.
    """

    posterior: Posterior
    owner: tuple[str, ...] = ()
    explanation_ratio = GoodnessOfFit.explanation_ratio

    @classmethod
    def of(cls, model: Any, data: Mortality, cells: Cells, weights: Array, found: Posterior) -> Fit:
        crises = data.years[found.crises > 0].tolist()
        return cls(
            model=model,
            data=data,
            cells=cells,
            predictor=Predictor(data.grid, found.trend[:, -1], (), Link().eta(data.m, data.grid)),
            weights=weights,
            npar=round(found.npar),
            status="converged" if found.converged else "stopped",
            details={"crises": crises, "volatility": found.volatility, "noise": found.noise},
            posterior=found,
        )

    @cached_property
    def m(self) -> Array:  # type: ignore[override]
        return frozen(np.exp(self.posterior.trend + self.posterior.passing))

    @property
    def present_pace(self) -> pd.DataFrame:
        """The yearly change in the level at each age and year, without shocks and cohorts."""
        return self.grid.frame(self.posterior.prior.paces(self.posterior.states)[0])

    @property
    def long_run_pace(self) -> pd.Series:
        """The yearly change that the present pace fades into, as it stands in the last year."""
        long_run = self.posterior.prior.paces(self.posterior.states)[1]
        return self._by_age(long_run[:, -1:], ["long-run pace"])

    @property
    def gc(self) -> Any:
        """The effect of each year of birth on the log rate at 55. None if there are no cohorts."""
        effects = self.posterior.prior.cohort_effects(self.posterior.states)
        if not any(effects.values()):
            return None
        return pd.Series(effects, name="g").sort_index().rename_axis("cohort")

    def parameters(self) -> pd.DataFrame:
        """The last level and paces by age, the mean passing shock by year, and the cohorts."""
        shocks = pd.Series(self.posterior.passing.mean(axis=0), pd.Index(self.years, name="year"))
        curves = {"ax": self.ax, "present pace": self.present_pace.iloc[:, -1]}
        curves |= {"long-run pace": self.long_run_pace, "passing shock": shocks, "g": self.gc}
        return pd.concat(
            pd.DataFrame({"parameter": name, "by": v.index.name, "at": v.index, "value": v.values})
            for name, v in curves.items()
            if v is not None
        ).reset_index(drop=True)

    def summary(self) -> Summary:
        """As for any fit, and what the data made of the crises, the shocks and the noise."""
        rows = super().summary()
        rows["Parameter count"] = "effective: the trace of the hat matrix"
        rows["Crises"] = listing(self.crises, 20) or "none"
        rows |= {"Volatility": self.volatility, "Noise": self.noise}
        weight = self.posterior.prior.settings.own_trend
        rows["Own trend"] = f"gives up to {weight:.0%} of each year's change in a forecast"
        if self.years[-1] < LAST_YEAR_SEEN:
            rows["Note"] = f"the settings use later knowledge, from up to {LAST_YEAR_SEEN}"
        return rows

    def owned_by(self, name: str) -> Fit:
        return replace(self, owner=(name, *self.owner))

    def _heeded(self, forecast: Any) -> set[str]:
        return {"jump_off", "drift_error"}

    def _project(self, options: ForecastOptions) -> Forecast:
        shift, seen = np.zeros(len(self.ages)), np.flatnonzero(self.weights.any(axis=0))
        if options.jump_off == "observed":
            last = seen[-1]
            residual = self.predictor.observed[:, last] - self.posterior.trend[:, last]
            shift = usable_jump_off(residual, self.grid.take(columns=[last]))
        grid = options.future_grid(self.grid)
        return Forecast(self, StateForecast(self.posterior, grid, seen, shift, self.owner))
