"""A Gaussian process that borrows strength from other ages, years and countries."""

from dataclasses import dataclass, replace
from typing import ClassVar

import numpy as np

from mortlib.core import Array, choose, real_number, require
from mortlib.core.errors import ConvergenceWarning, DataError, warn
from mortlib.fitting.gaussian_posterior import implied_exposure, posterior
from mortlib.fitting.gaussian_prior import Prior
from mortlib.fitting.gaussian_settings import SETTINGS, Settings
from mortlib.models.base import Model, _formula_ages
from mortlib.populations import Mortality
from mortlib.results.fit import Cells, Fit
from mortlib.results.gaussian_fit import GaussianFit


@dataclass(frozen=True, repr=False)
class GaussianProcess(Model):
    """log m(x, t) = level(x, t) + cohort(t - x) + passing shock(x, t), with Poisson deaths, where

        level(x, t + 1) = level(x, t) + long-run pace(x) + present gap(x, t) + lasting shock(x, t).

    The long-run pace is drawn toward that of 23 rich countries up to 1994. The gap between the
    present pace and the long-run one fades from year to year. Each part is a normal random curve
    that is smooth over age, so sparse data borrow from their neighbours. A year with far more
    deaths than expected is a crisis, which passes and does not bend the trend. In 2020-2022 a
    small excess is enough.

    In case the prior does not suit a population, each year of a forecast takes up to 35% of
    its change from the age's own trend, which is its mean fitted change in the last 25 years.

    It takes any ages and years, missing cells, and cells with no deaths. Without counts it
    estimates the noise from the roughness of the rates. Its intervals always include the error in
    the level and the pace, and they include no future crisis. The settings were chosen on data up
    to 1994, so a forecast from an earlier year uses later knowledge.

    For Gaussian processes in mortality, see Ludkovski, Risk and Zail (arXiv 1608.08291).

    Parameters
    ----------
    improvement : float, optional
        The yearly fall in log rates that the long-run pace is drawn toward, such as 0.015, at
        every age. By default it is the median of the 23 countries, which depends on age.
    half_life : float, optional
        The years in which the present pace gets half-way to the long-run one. By default about 5.
    cohorts : bool
        False leaves out the cohort effects.
    volatility : float, optional
        Multiplies the lasting shocks. By default it is 1, or 2, 4, 8... if the data clearly ask
        for that.
    settings : Settings
        Every number of the model. To change one, use `dataclasses.replace` on `model.settings`.
    own_trend : float, optional
        The weight of the own trend in the first year forecast, from 0 to 1. By default 0.35. It
        halves in 34 years. With 0, the forecast is that of the Gaussian process alone.

    Examples
    --------
    >>> men = ml.load("denmark", sex="male").select(ages=(55, 99))
    >>> forecast = ml.GaussianProcess().fit(men).forecast(50)
    >>> round(forecast.annuity(65, 0.02), 1)
    16.1
    """

    improvement: float | None = None
    half_life: float | None = None
    cohorts: bool = True
    volatility: float | None = None
    settings: Settings = SETTINGS
    own_trend: float | None = None
    expects_shocks: ClassVar[bool] = True

    def __post_init__(self) -> None:
        limits = {
            "improvement": (-0.05, 0.1),
            "half_life": (0.1, 1000),
            "volatility": (0.01, 100),
            "own_trend": (0, 1),
        }
        for name, (least, most) in limits.items():
            if getattr(self, name) is not None:
                real_number(name, getattr(self, name), least, most)
        choose("cohorts", self.cohorts, (True, False))
        require(self.settings, Settings, "a Settings. Start from GaussianProcess().settings")

    def _draws_parameters(self, shocks: bool) -> bool:
        return True

    def _chosen(self) -> Settings:
        """The settings, with this model's own choices put in."""
        settings = self.settings
        if self.improvement is not None:
            settings = replace(settings, usual_pace=(-self.improvement,) * len(settings.usual_pace))
        if self.half_life is not None:
            settings = replace(settings, present_kept=0.5 ** (1 / self.half_life))
        if self.own_trend is not None:
            settings = replace(settings, own_trend=self.own_trend)
        return settings if self.cohorts else replace(settings, cohort_slope=0, cohort_alone=0)

    def _fit(self, data: Mortality, cells: Cells) -> Fit:
        data = data if cells.radix is None else data.as_counts(cells.radix)
        weights = cells.weigh(data)
        m = np.where(weights > 0, data.m, np.nan)
        if not (m > 0).any():
            raise DataError(f"{self} found no deaths in {data.grid}. Give more ages or years.")
        E = np.where(weights > 0, weights * self._exposure(data, m), 0)
        prior = Prior(self._chosen(), data.grid, _formula_ages(data, cells) + 0.5)
        found = posterior(prior, np.nan_to_num(m) * E, E, self.volatility)
        if not found.converged:
            warn(f"{self} did not settle. Look for faults with ml.check(data).", ConvergenceWarning)
        return GaussianFit.of(self, data, cells, np.where(E > 0, weights, 0), found)

    def _exposure(self, data: Mortality, m: Array) -> Array:
        if data.has_counts:
            return data.counts[1]
        if (exposure := implied_exposure(m)) is None:
            raise DataError(
                f"This data has no counts, so {self} needs rates for three years or more to "
                "estimate their noise. Give more years, or give deaths and exposure."
            )
        return exposure[:, None]
