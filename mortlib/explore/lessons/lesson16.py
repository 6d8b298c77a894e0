"""Controls, drawings and checks for lesson 16, borrowing strength."""

from functools import cache
from typing import Any

import numpy as np

import mortlib as ml
from mortlib.core import Array
from mortlib.explore import Exercise, FunctionExercise, Panel, menu, slider
from mortlib.plots import canvas
from mortlib.plots.style import COLOURS, GREY

POPULATIONS = {
    "Danish men": ("denmark", "male"),
    "Danish women": ("denmark", "female"),
    "American men": ("usa", "male"),
    "American women": ("usa", "female"),
}
SIZES = (1_000, 3_000, 10_000, 30_000, 100_000, 500_000)


@cache
def _data(name: str = "denmark", sex: str = "male") -> Any:
    years = (1974, 2019 if name == "usa" else 2012)
    return ml.load(name, sex=sex).select(ages=(55, 99), years=years)


def credibility_figure(own: float, se: float, usual: float, spread: float) -> Any:
    """What other countries say about a slope, what the data say, and the two together."""
    Z = spread**2 / (spread**2 + se**2)
    curves = {
        "other countries (the prior)": (usual, spread),
        "the scheme's own data": (own, se),
        "both together (the posterior)": (Z * own + (1 - Z) * usual, np.sqrt(Z) * se),
    }
    title = "Two uncertain opinions combine into one that is more certain than either"
    figure, ax = canvas(title, "Yearly change in the death rate (%)", "Density", height=3)
    slopes = np.linspace(-4.5, 2.5, 300)
    for (label, (mean, sd)), dash in zip(curves.items(), (":", "--", "-"), strict=True):
        density = np.exp(-(((slopes / 100 - mean) / sd) ** 2) / 2) / (100 * sd * np.sqrt(2 * np.pi))
        ax.plot(slopes, density, dash, label=label)
    ax.legend(frameon=False)
    return figure


def fading_panel() -> Panel:
    """The pace at 70 and life expectancy, for any half-life and any long-run improvement."""

    def draw(population: tuple[str, str], half_life: int, improvement: float) -> Any:
        data = _data(*population)
        model = ml.GaussianProcess(improvement, half_life, cohorts=False, volatility=1, own_trend=0)
        fit = model.fit(data)
        forecast = fit.forecast(2070 - int(data.years[-1]))
        title = f"A pension from age 65 costs {forecast.annuity(65, 0.02):.2f} at 2% interest"
        if (last := data.years[-1]) in fit.crises:  # an earlier crisis hardly moves the price
            first = max(year for year in fit.crises if year - 1 not in fit.crises)
            years = f"{first}-{last}" if first < last else last
            title += f", if {years} was a passing crisis"
        labels = ["Yearly change (%)", "Years"]
        panels = ["Pace of the death rate at 70", "Life expectancy at 65"]
        figure, (left, right) = canvas(title, "Year", labels, panels)
        left.plot(100 * fit.present_pace.loc[70], c="k", label="estimated")
        left.plot(100 * np.log(forecast.rates.loc[70]).diff(), label="forecast")
        left.axhline(-100 * improvement, c=GREY, ls=":", label="the prior")
        left.set_ylim(-4.5, 1)
        left.legend(frameon=False, ncols=3, fontsize=8, loc="upper center")
        right.plot(data.life_expectancy(65), "k.", ms=4)
        right.plot(forecast.life_expectancy(65))
        right.set_ylim(12, 36)
        return figure

    return Panel(
        draw,
        population=menu("Population", POPULATIONS),
        half_life=slider("Half-life (years)", [1, 2, 3, 5, 10, 20, 50], 5),
        improvement=slider(
            "Prior improvement", {f"{i / 200:.1%}": i / 200 for i in range(7)}, 0.015
        ),
    )


def simulated_scheme(lives: int, seed: int) -> Any:
    """Simulated deaths at ages 60-89 in 1993-2002, among this many men who die as Danes did."""
    nation = _data().select(ages=(60, 89), years=(1993, 2002))
    exposure = nation.exposure * lives / nation.exposure[2002].sum()
    return nation.with_deaths(np.random.default_rng(seed).poisson(exposure * nation.m), exposure)


def size_panel() -> Panel:
    """Two forecasts for 2012 from a simulated scheme, beside the rates that Denmark then had."""

    def draw(lives: int, seed: int) -> Any:
        scheme = simulated_scheme(lives, seed)
        truth = _data().select(ages=(60, 89)).rates[2012]
        forecasts = {"Gaussian process": ml.GaussianProcess(), "Lee-Carter": ml.LeeCarter()}
        with ml.collect_notes():  # the picture shows what the warnings would say
            data = dict(zip(forecasts, (scheme, scheme.replace_zeros()), strict=True))
            made = {name: model.fit(data[name]).forecast(10) for name, model in forecasts.items()}
        errors = [np.sqrt((np.log(f.rates[2012] / truth) ** 2).mean()) for f in made.values()]
        title = "The RMSE is {:.2f} for the Gaussian process, and {:.2f} for Lee-Carter"
        figure, ax = canvas(title.format(*errors), "Age", "Death rate in 2012")
        low, high = made["Gaussian process"].interval(0.95)
        ax.fill_between(truth.index, low[2012], high[2012], fc=COLOURS[0], alpha=0.2)
        for (name, forecast), dash in zip(made.items(), ("-", "--"), strict=True):
            ax.plot(forecast.rates[2012], dash, label=name)
        ax.plot(truth, "k.", label="Denmark, observed")
        ax.set(yscale="log", ylim=(0.002, 0.6))
        ax.legend(frameon=False, title="Shaded: 95% interval", title_fontsize=9, loc="upper left")
        return figure

    return Panel(
        draw,
        lives=slider("Members", {f"{n:,}": n for n in SIZES}, 500_000),
        seed=slider("Simulation", range(1, 11)),
    )


def _credible(own: Array, se: Array, usual: float, spread: float) -> Array:
    Z = spread**2 / (spread**2 + se**2)
    return Z * own + (1 - Z) * usual


exercise_credibility = FunctionExercise(
    _credible,
    lambda: [
        (np.array([-0.005, -0.03]), np.array([0.004, 0.016]), -0.017, 0.008),
        (np.array([0.01, 0.0, -0.02]), np.array([0.001, 0.01, 0.05]), -0.01, 0.005),
        (np.linspace(-0.04, 0.01, 5), np.linspace(0.002, 0.02, 5), -0.02, 0.012),
    ],
    "Find Z from the two variances. Then give the own slope the weight Z, and the usual one 1 - Z.",
    {
        "You used standard deviations in Z. It needs their squares.": (
            lambda own, se, usual, spread: _credible(own, se**0.5, usual, spread**0.5)
        ),
        "The two weights are swapped. A small standard error should favour the own slope.": (
            lambda own, se, usual, spread: own + usual - _credible(own, se, usual, spread)
        ),
        "You drew the slope toward zero. Add (1 - Z) times the usual slope.": (
            lambda own, se, usual, spread: _credible(own, se, 0, spread)
        ),
    },
)


def _change(present: float, long_run: float, phi: float, h: int, first: int = 1) -> float:
    return float(h * long_run + (present - long_run) * (phi ** np.arange(first, first + h)).sum())


exercise_fading = FunctionExercise(
    _change,
    lambda: [(-0.03, -0.01, 0.5, 2), (-0.03, -0.017, 0.88, 10), (0.005, -0.02, 0.95, 30)],
    "The pace in year j is the long-run pace plus phi**j times the gap. Add up years 1 to h.",
    {
        "The gap has already faded once in the first year. Start at phi**1, not phi**0.": (
            lambda present, long_run, phi, h: _change(present, long_run, phi, h, first=0)
        ),
        "That is the pace in the last year. Add up the paces of all h years.": (
            lambda present, long_run, phi, h: long_run + phi**h * (present - long_run)
        ),
        "You faded the whole present pace. Only its gap to the long-run pace fades.": (
            lambda present, long_run, phi, h: _change(present + long_run, long_run, phi, h)
        ),
    },
)


@cache
def _price(improvement: float, own_trend: float | None = None) -> float:
    model = ml.GaussianProcess(improvement, own_trend=own_trend)
    with ml.collect_notes():
        return model.fit(_data("denmark", "female")).forecast(50).annuity(65, 0.02)


exercise_prior = Exercise(
    lambda: 100 * (_price(0.025) / _price(0.01) - 1),
    "Fit the women twice, price the pension on each forecast, and divide one price by the other.",
    {
        "That is a share. Give it in per cent.": lambda: _price(0.025) / _price(0.01) - 1,
        "Divide by the price under 1%, from which it rises.": (
            lambda: 100 * (1 - _price(0.01) / _price(0.025))
        ),
        "That is the rise with own_trend=0. Leave that option at its default.": (
            lambda: 100 * (_price(0.025, 0) / _price(0.01, 0) - 1)
        ),
        "That is the difference of the prices. Give it in per cent of the lower one.": (
            lambda: _price(0.025) - _price(0.01)
        ),
    },
)

exercise_mixture = Exercise(
    lambda: np.sqrt(0.3**2 + 0.4**2),
    "Add the variance within a model to the variance of the two models' means. Then take the root.",
    {
        "That is the variance. Take its square root.": lambda: 0.3**2 + 0.4**2,
        "That leaves out the disagreement between the models.": lambda: 0.3,
        "That averages two independent prices. A path comes whole from one model.": (
            lambda: 0.3 / np.sqrt(2)
        ),
        "Add variances, and not standard deviations.": lambda: 0.7,
    },
)
