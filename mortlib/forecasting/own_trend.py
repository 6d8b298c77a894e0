"""How far the centre of a Gaussian process's forecast leans toward each age's own trend."""

import numpy as np

from mortlib.core import Array
from mortlib.fitting.gaussian_prior import Prior

YEARS = 25  # the last years with data, over which the own trend is measured
REACH = 2  # in years of age. Unsmoothed, one odd cohort would mark its age for ever


def lean(prior: Prior, expected: Array, seen: Array) -> Array:
    """What is added to log rates when each future change is averaged with the age's past one.

    `expected` has the log rates of the fitted years and then the future ones, and `seen` lists its
    columns that have data. The weight fades as the long-run pace does, and is smaller if the past
    is short.
    """
    step, settings, last = prior.grid.step, prior.settings, seen[-1]
    first, added = max(seen[0], last - (YEARS - 1) // step), np.zeros_like(expected)
    if first == last:
        return added
    own = (expected[:, [last]] - expected[:, [first]]) / (last - first)
    changes = np.diff(expected[:, last:])
    weight = settings.own_trend * min(1, (last - first + 1) * step / YEARS)
    weights = weight * settings.long_run_kept ** (step * np.arange(changes.shape[1]))
    added[:, last + 1 :] = np.cumsum(weights * (own - changes), axis=1)
    near = prior.correlation(REACH)
    return near @ added / near.sum(axis=1, keepdims=True)
