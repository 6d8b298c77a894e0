"""The measured figures of `ml.GaussianProcess`, for docs/figures/gaussian_process.md.

    python tests/benchmarks/gaussian_process.py [parts]

The parts are accuracy, weights, other_tests, left_out, long_run, awkward and speed. `left_out`
chooses the settings twice more, which takes five minutes. The rest takes about ten.
"""

import sys
import time

import numpy as np
import pandas as pd
from forecast_scores import OLD, ORIGINS, absurd, fifty_year_gains, relative, score
from forecast_scores import ten_years as run
from hmd23 import countries

import mortlib as ml

GP = ml.GaussianProcess()
TESTS = ((OLD, ORIGINS), ((0, 89), (1994, 2009)))


def show(title, table, test):
    ratios, held = relative(table, *test), table.filter(regex=" (95|80)").mean()
    print(f"{title}, ages {test[0]}: score {score(ratios):.3f}, {(ratios < 1).sum()} below 1")
    print("  worst:", ratios.nlargest(3).round(2).to_dict(), "\n  held:", held.round(3).to_dict())


def accuracy():
    for test in TESTS:
        show("Defaults", run(GP, None, *test), test)


def weights():
    """How much depends on the weight of the own trend."""
    for weight in (0, 0.1, 0.2, 0.5, 0.75):
        show(f"Own trend {weight}", run(ml.GaussianProcess(own_trend=weight)), TESTS[0])


def other_tests():
    """Ages and origins that played no part in the choice of the model's form."""
    tests = [(OLD, (1996, 2001, 2006)), ((40, 74), ORIGINS), ((65, 94), ORIGINS), (OLD, (1984,))]
    for test in tests:
        for model in (GP, ml.GaussianProcess(own_trend=0)):
            show(f"{model} from {test[1]}", run(model, None, *test), test)


def left_out(halves=None):
    """Each half of the countries is forecast with settings that were chosen on the other half."""
    from gaussian_process_settings import choose

    models = [ml.GaussianProcess(settings=each) for each in halves or map(choose, (0, 1))]
    names = sorted(countries())
    for settings in (model.settings for model in models):
        print(f"Long-run pace within {settings.long_run.sizes}; own trend {settings.own_trend}")
    for test in TESTS:
        tables = [run(model, None, *test, names[1 - i :: 2]) for i, model in enumerate(models)]
        show("Countries left out", pd.concat(tables), test)


def long_run():
    gains = fifty_year_gains(GP)
    print(f"e65 gains {gains.min():.1f} to {gains.max():.1f}; {absurd(gains).sum()} are absurd")
    moves, widths, doubted = {}, [], 0
    for country, both in countries().items():
        for sex, data in both.select(ages=OLD).items():
            before = GP.fit(data.select(years=(1970, 2019))).forecast(51)
            doubted += not ml.check(before).ok
            widths.append(np.diff(before.life_expectancy_interval(65).loc[2069])[0] / 2)
            if 2021 in data.years:
                after = GP.fit(data.select(years=(1970, 2021))).forecast(51)
                e65 = [each.life_expectancy(65, year=2070) for each in (before, after)]
                moves[country, sex] = e65[1] - e65[0]
    moves = pd.Series(moves)
    print(f"ml.check doubts {doubted}; the 95% interval is {np.median(widths):.1f} either way")
    print(f"Adding 2020-21: {(moves.abs() < 1).sum()} of {len(moves)} move by under a year")
    print(f"  most {moves.abs().max():.2f}; American men {moves['USA', 'male']:+.2f}")


def awkward():
    """From 2004, on poorer versions of the data. Each is scored on the nation's rates in 2014."""
    rng = np.random.default_rng(1)

    def scheme(data, lives):
        exposure = data.exposure * lives / data.exposure[2004].sum()
        return data.with_deaths(rng.poisson(exposure * data.m), exposure).select(years=(1995, 2004))

    def grouped(data):
        return data.regroup(ages=range(55, 90, 5))

    versions = {
        "all the data": lambda data: data,
        "rates without counts": lambda data: ml.Mortality(rates=data.rates),
        "five years only": lambda data: data.select(years=(2000, 2004)),
        "two years in three missing": lambda d: d.with_deaths(
            d.deaths * np.where(d.years % 3, np.nan, 1)
        ),
        "five-year age groups": grouped,
        "3,000 lives for ten years": lambda data: scheme(data, 3000),
    }
    for name, version in versions.items():
        errors, held = {GP: [], ml.LeeCarter("poisson"): []}, []
        for data in (each for both in countries().values() for each in both.values()):
            data = data.select(ages=OLD)
            past, then = version(data.select(years=(1970, 2004))), data.select(years=2014)
            then = grouped(then) if version is grouped else then
            for model, own in errors.items():
                try:
                    forecast = (
                        (model if past.has_counts or model is GP else ml.LeeCarter())
                        .fit(past)
                        .forecast(10)
                    )
                except ml.MortlibError:
                    continue
                error = np.log(forecast.m[:, -1] / then.m[:, 0])
                own.append(np.sqrt(np.mean(error[np.isfinite(error)] ** 2)))
                if model is GP:
                    reach = np.log(forecast.interval()[1][2014] / forecast.rates[2014])
                    held += list(error**2 < reach**2 + 1.96**2 / then.counts[0][:, 0])
        ours, theirs = errors.values()
        print(
            f"{name}: median RMSE {np.median(ours):.3f} ({len(ours)} fits), held "
            f"{np.mean(held):.0%}; Lee-Carter {np.median(theirs):.3f} ({len(theirs)} fits)"
        )


def speed():
    """CPU seconds for a fit and a 50-year forecast with its interval, on simulated deaths."""
    for ages, count in ((range(55, 90), 40), (range(100), 40), (range(55, 90), 400)):
        x, years = np.array(ages)[:, None], np.arange(2020 - count, 2020)
        m = np.exp(-10 + 0.09 * x + 0.3 * np.cos((years - years[0]) / 20))
        exposure = pd.DataFrame(30_000.0, ages, years)
        data = ml.Mortality(0 * exposure + np.random.default_rng(1).poisson(exposure * m), exposure)
        seconds = []
        for _ in range(3):
            start = time.process_time()
            GP.fit(data).forecast(50).interval()
            seconds.append(time.process_time() - start)
        print(f"{len(ages)} ages, {count} years: {min(seconds):.2f} s")


if __name__ == "__main__":
    every = accuracy, weights, other_tests, left_out, long_run, awkward, speed
    parts = {part.__name__: part for part in every}
    with ml.collect_notes(), np.errstate(all="ignore"):
        for name in sys.argv[1:] or parts:
            parts[name]()
