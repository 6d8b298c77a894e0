"""Choose the settings of `ml.GaussianProcess` from data up to 1994, and print them.

    python tests/benchmarks/gaussian_process_settings.py        all 23 countries
    python tests/benchmarks/gaussian_process_settings.py 0      every second country (or 1)

It needs hmd23.csv.gz under MORTLIB_DATA, and takes about five minutes. Later years are dropped as
the file is read. Forecasts are made from 1969, 1974, ... 1989, with fits from 1950. Their score is
the logarithmic score, which judges the intervals, plus the log of the RMSE over Lee-Carter's. That
ratio is a root mean square over the populations, so those that do worst count most. The search
starts from round numbers, and a weak penalty keeps it near them. Then comes the weight of each
age's own trend, for which the typical and the worst population count alike.
"""

import os
import sys
from dataclasses import replace
from functools import cache, partial, reduce
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd
from scipy.special import expit, logit

import mortlib as ml
from mortlib.core import Grid
from mortlib.fitting.gaussian_posterior import posterior, working_data
from mortlib.fitting.gaussian_prior import Prior, nearness
from mortlib.fitting.gaussian_settings import USUAL_AGES, Part, Settings
from mortlib.fitting.kalman import kalman_filter

YEARS = np.arange(1950, 1995)
HORIZONS = {1969: (1, 5, 10), 1974: (1, 5, 10, 20), 1979: (1, 5, 10, 15), 1984: (1, 5, 10)}
HORIZONS |= {1989: (1, 5)}
AHEAD = np.array([h for each in HORIZONS.values() for h in each])
GROUPS = np.array([0, 1, *range(5, 100, 5)])
MIDDLES, WIDTHS = GROUPS + np.diff(GROUPS, append=100) / 2, np.diff(GROUPS, append=100)
PENALTY, DAMPING, POWER = 0.008, 0.01, 2
START = Settings(
    usual_level=(),
    usual_pace=(),
    long_run=Part((0.005,) * 4, 20, 0.5),
    long_run_kept=0.98,
    present=Part((0.01,) * 4, 20, 0.5),
    present_kept=0.9,
    lasting=Part((0.01,) * 4, 20, 0.5),
    young=Part((0.02, 0.02, 0.002, 0.002), 10, 0.5),
    alone=(0.002,) * 4,
    passing=Part((0.02,) * 4, 20, 0.5),
    scatter=(0.01,) * 4,
    cohort_slope=0.005,
    cohort_slope_kept=0.7,
    cohort_kept=0.95,
    cohort_alone=0.01,
    cohort_at_90=1.0,
    evidence=np.inf,
    own_trend=0.0,
)
PARTS = ("long_run", "present", "lasting", "passing")
OLD = [f"{part}.sizes.{knot}" for part in PARTS for knot in (2, 3)]
OLD += ["present.reach", "present.common", "present_kept", "lasting.reach", "passing.reach"]
OLD += [name for name in vars(START) if name.startswith("cohort")]
YOUNG = [f"{part}.sizes.{knot}" for part in ("long_run", "present", "young") for knot in (0, 1)]
YOUNG += ["alone.0", "alone.1", "young.reach", "young.common"]


def populations(half=None):
    """Each population's deaths and exposure, as ages 0-99 by `YEARS`. A missing cell has 0."""
    table = pd.read_csv(Path(os.environ["MORTLIB_DATA"], "hmd23.csv.gz"))
    table = table[(table["year"] <= YEARS[-1]) & (table["age"] < 100)]
    if half is not None:
        table = table[table["country"].isin(sorted(set(table["country"]))[half::2])]
    return [
        tuple(
            rows.pivot(index="age", columns="year", values=what)
            .reindex(columns=YEARS, fill_value=0)
            .to_numpy()
            for what in ("deaths", "exposure")
        )
        for _, rows in table.groupby(["country", "sex"])
    ]


def median_line(data, first, last):
    """The medians, by age group, of the slope of the log rate and of its level in the last year."""
    lines, used = [], (first <= YEARS) & (last >= YEARS)
    for counts in data:
        D, E = (np.add.reduceat(each[:, used], GROUPS) for each in counts)
        if (E > 0).all():
            lines.append(np.polyfit(YEARS[used] - last, np.log((D + 0.5) / E).T, 1))
    return np.median(lines, axis=0)


def smoothed(pace, reach, ages=MIDDLES):
    weights = nearness(np.array(ages), MIDDLES, reach) * WIDTHS
    return weights @ pace / weights.sum(axis=1)


def with_usual(settings, data):
    """Add the usual level and pace.

    The pace is measured over 10 or 25 years, at the ages below 55 and at those above, and is then
    smoothed over age. The choices are those that best foretold the next ten years' median pace.
    """
    line = cache(partial(median_line, data))

    def measured(young, old, end):
        return np.where(MIDDLES < 55, line(end - young + 1, end)[0], line(end - old + 1, end)[0])

    def error(choice):
        *years, reach = choice
        return sum(
            ((smoothed(measured(*years, end), reach) - line(end, end + 10)[0]) ** 2).sum()
            for end in (1974, 1979, 1984)
        )

    *years, reach = min(product((10, 25), (10, 25), (1, 5, 10, 15, 20)), key=error)
    print(f"# usual pace: {years} years, smoothed over {reach}", file=sys.stderr)
    pace, level = measured(*years, YEARS[-1]), line(1970, YEARS[-1])[1]
    ages = USUAL_AGES[:-1]  # at the last, 115, the rate is 0.85 and does not change
    return replace(
        settings,
        usual_level=(*np.interp(ages, MIDDLES, level), np.log(0.85)),
        usual_pace=(*smoothed(pace, reach, ages), 0.0),
    )


def prior_for(settings, ages):
    return Prior(settings, Grid(ages, np.ones(len(ages)), YEARS), ages + 0.5)


def observations(settings, ages, counts):
    """Normal observations in place of the deaths, so that one pass of the filter is enough."""
    prior, (D, E) = prior_for(settings, ages), (t[ages] for t in counts)
    fit, mean = posterior(prior, D, E), prior.mean(YEARS)
    return working_data(D, E * np.exp(mean), fit.trend + fit.passing - mean)


def forecasts(settings, ages, observed, volatility=1.0):
    """Errors, log standard deviations and log-likelihoods: by population, forecast and age.

    An extra age at the end is the mean over ages 65-89, on which an annuity depends.
    """
    prior = prior_for(settings, ages)
    model = prior.state_space(volatility)
    A = np.vstack([np.eye(len(ages)), (ages >= 65) / (ages >= 65).sum()])
    Z, added, ahead = A @ model.Z, np.diag(A @ model.passing @ A.T), {}
    for h in range(1, AHEAD.max() + 1):
        Z, added = Z @ model.T, added + ((Z @ model.lasting) * Z).sum(axis=1)
        ahead[h] = Z, added
    rows, last = [], max(HORIZONS) - YEARS[0] + 1
    for y, poisson in observed:
        noise, loglik = poisson + prior.scatter[:, None], 0.0
        steps = kalman_filter(model, y[:, :last], noise[:, :last], np.zeros(last))
        for t, (update, state, P) in enumerate(steps):
            loglik += update.loglik
            for h in HORIZONS.get(YEARS[t], ()):
                Z, added = ahead[h]
                variance = ((Z @ P) * Z).sum(axis=1) + added + A**2 @ noise[:, t + h]
                error = Z @ state - A @ y[:, t + h]
                rows.append([error, np.log(variance) / 2, np.full(len(A), loglik)])
    return np.moveaxis(rows, 1, 0).reshape(3, len(observed), len(AHEAD), len(A))


def errors_of(model, ages, data, observed, settings, window=YEARS.size):
    """The errors of a model that is fitted to the `window` years up to each origin."""
    rows, mean = [], prior_for(settings, ages).mean(YEARS)
    for counts, (y, _) in zip(data, observed, strict=True):
        deaths, exposure = (pd.DataFrame(each[ages], ages, YEARS) for each in counts)
        first = YEARS[exposure.any()][0]
        for origin, horizons in HORIZONS.items():
            years, h = range(max(origin - window + 1, first), origin + 1), np.array(horizons)
            with ml.collect_notes():
                fit = model.fit(ml.Mortality(deaths[years], exposure[years]))
                log_m = np.log(np.clip(fit.forecast(20).m[:, h - 1], 1e-6, 1))
            rows.extend((log_m - (mean + y)[:, origin + h - YEARS[0]]).T)
    return np.reshape(rows, (len(data), len(AHEAD), len(ages)))


lee_carter = partial(errors_of, ml.LeeCarter("poisson"), window=25)


def mean_square(error):
    """Of each population's errors at the same horizon, for each of its forecasts."""
    same = AHEAD[:, None] == AHEAD
    return (error**2).mean(axis=-1) @ (same / same.sum(axis=0))


def score(error, log_sd, rival):
    """The score, and its slope and expected curvature in each error and each log_sd."""
    share = np.append(np.full(error.shape[-1] - 1, 0.75 / (error.shape[-1] - 1)), 0.25)
    w, z = share / error[..., 0].size, error / np.exp(log_sd)
    cells = np.append(np.ones(len(share) - 1), 0) / (len(share) - 1)
    mse, far = mean_square(error[..., :-1]), (AHEAD > 1) / (AHEAD > 1).sum()
    powers = np.exp(POWER * np.log(mse / mean_square(rival)) @ far / 2)
    total = (w * (z**2 / 2 + log_sd)).sum() + np.log(powers.mean()) / POWER
    pull = np.outer(powers / powers.sum(), far) / mse
    curvature = w / np.exp(2 * log_sd) + pull[..., None] * cells
    return total, np.array([curvature * error, w * (1 - z**2)]), [curvature, 2 * w + 0 * z]


def moved(settings, name, step):
    """Move one setting, such as "present.sizes.2": a share by its logit, a size by its log."""
    key, _, rest = name.partition(".")
    old = settings[int(key)] if key.isdigit() else getattr(settings, key)
    if rest:
        new = moved(old, rest, step)
    else:
        new = expit(logit(old) + step) if key.endswith(("kept", "common")) else old * np.exp(step)
    if key.isdigit():
        return tuple(new if i == int(key) else each for i, each in enumerate(settings))
    return replace(settings, **{key: new})


def search(start, names, ages, data, rounds):
    """Fisher scoring, with derivatives by finite differences."""
    observed = [observations(start, ages, counts) for counts in data]
    rival = lee_carter(ages, data, observed, start)

    def settings(x):
        return reduce(lambda s, pair: moved(s, *pair), zip(names, x, strict=True), start)

    def run(x):
        return forecasts(settings(x), ages, observed)[:2]

    x, unit = np.zeros(len(names)), np.eye(len(names))
    now = run(x)
    for _ in range(rounds):
        total, slope, curvature = score(*now, rival)
        print(f"# ages {ages[0]}-{ages[-1]}: score {total:.4f}", file=sys.stderr, flush=True)
        J = np.array([(run(x + 0.02 * u) - now).ravel() / 0.02 for u in unit])
        H = (J * np.ravel(curvature)) @ J.T + (PENALTY + DAMPING) * unit
        step = -np.linalg.solve(H, J @ slope.ravel() + PENALTY * x)
        for new in (x + share * step / max(1, np.abs(step).max()) for share in (1, 0.5, 0.2)):
            then = run(new)
            if score(*then, rival)[0] + PENALTY * new @ new / 2 < total + PENALTY * x @ x / 2:
                x, now = new, then
                break
    return settings(x)


def with_evidence(settings, ages, data):
    """Add the gain in log-likelihood that larger lasting shocks must bring."""
    observed = [observations(settings, ages, counts) for counts in data]
    runs = np.array([forecasts(settings, ages, observed, 2.0**k) for k in range(4)])
    rival = lee_carter(ages, data, observed, settings)

    def scored(evidence):
        best = (runs[:, 2] - evidence * (np.arange(4) > 0)[:, None, None, None]).argmax(axis=0)
        return score(*np.take_along_axis(runs[:, :2], best[None, None], axis=0)[0], rival)[0]

    # A higher bar would never be met, and the restless countries are not among these 23.
    return replace(settings, evidence=min((5.0, 10.0, 20.0), key=scored))


def with_own_trend(settings, ages, data):
    """Add the weight that makes the ten-year score, times that of the worst population, least."""
    observed = [observations(settings, ages, counts) for counts in data]
    ends = (ml.GaussianProcess(own_trend=weight, settings=settings) for weight in (0, 1))
    alone, own = (errors_of(end, ages, data, observed, settings)[:, AHEAD == 10] for end in ends)
    rival = lee_carter(ages, data, observed, settings)[:, AHEAD == 10]

    def scored(weight):
        squares = ((alone + weight * (own - alone)) ** 2).mean(axis=(1, 2))
        ratios = np.sqrt(squares / (rival**2).mean(axis=(1, 2)))
        typical, worst = np.exp(np.log(ratios).mean()), ratios.max()
        print(f"# own trend {weight:.2f}: {typical:.3f}, worst {worst:.3f}", file=sys.stderr)
        return typical * worst

    return replace(settings, own_trend=min(np.arange(0, 1.01, 0.05), key=scored))


def rounded(value):
    if isinstance(value, tuple):
        return tuple(map(rounded, value))
    if isinstance(value, Part | Settings):
        return type(value)(**{name: rounded(each) for name, each in vars(value).items()})
    return float(f"{value:.3g}")


def choose(half=None):
    """The old ages first, and then what is left for the young."""
    data, old, every = populations(half), np.arange(55, 90), np.arange(90)
    settings = search(with_usual(START, data), OLD, old, data, rounds=5)
    print(f"# so far: {rounded(settings)}", file=sys.stderr)
    settings = search(settings, YOUNG, every, data, rounds=4)
    return rounded(with_evidence(with_own_trend(settings, old, data), old, data))


if __name__ == "__main__":
    print(f"SETTINGS = {choose(*map(int, sys.argv[1:]))}")
