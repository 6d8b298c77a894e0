"""Controls and checks for lesson 7, cohort effects."""

from collections.abc import Mapping
from dataclasses import replace
from functools import cache, partial
from typing import Any

import numpy as np

import mortlib as ml
from mortlib.explore import Exercise, FunctionExercise, Panel, menu, slider
from mortlib.plots import COLOURS, GREY, Figure, canvas, residuals

MODELS = {
    "LC": ml.LeeCarter(method="poisson"),
    "APC": ml.APC(),
    "H1": ml.RenshawHaberman(),
    "M": ml.RenshawHaberman(
        cohort_loading="free", tolerance=1e-3
    ),  # a shorter search for a control
    "CBD": ml.CBD(link="log"),
    "M6": ml.M6(link="log"),
    "M7": ml.M7(link="log"),
    "Plat": ml.Plat(),
}


@cache
def _fit(name: str = "APC", sex: str = "female", youngest: int = 50) -> Any:
    return MODELS[name].fit(ml.load("denmark", sex=sex).select(ages=(youngest, 89)), clip=3)


@cache
def _tilted(delta: float) -> Any:
    """The women's APC fit, with a line of slope delta moved from k and a into g."""

    def tilt(p: ml.Parameters) -> ml.Parameters:
        x, t, c = (np.arange(n) - (n - 1) / 2 for n in (len(p.a), p.k.shape[1], len(p.g)))
        return replace(p, a=p.a + delta * x, k=p.k - delta * t, g=p.g + delta * c)

    model = ml.Custom(period=[1], cohort=1, cohort_degree=1, constraints=tilt, name="Tilted APC")
    return model.fit(_fit().data)


def diagonals() -> Figure:
    """A small table three times, with the cells that share an a, a k and a g."""
    ages, years = np.arange(60, 67), np.arange(1990, 1998)
    year, age = np.meshgrid(years[:-1], ages[:-1])
    shared = {"Age 62": age == 62, "Year 1993": year == 1993, "Born in 1931": year - age == 1931}
    title = "An age is a row, a year is a column, and a cohort is a diagonal"
    figure, axes = canvas(title, "Year", "Age", list(shared), height=2.9)
    for ax, cells in zip(axes, shared.values(), strict=True):
        ax.pcolormesh(years, ages, cells, cmap="Blues", vmin=0, vmax=2.5, edgecolors="w")
        ax.grid(False)
    axes[2].plot([1991.3, 1997], [60, 65.7], c=COLOURS[1], label="one woman's life")
    axes[2].legend(loc="upper left", fontsize=9)
    return figure


def four_checks(data: Any, forecasts: Mapping[str, Any], title: str) -> Figure:
    """Life expectancy at 65 shows the jump, direction and pace; a later year, the order of ages."""
    last, later = data.years[-1], data.years[-1] + 25
    figure, (left, right) = canvas(
        title,
        ["Year", "Age"],
        ["Period life expectancy at 65", "Deaths per person-year"],
        ["Join, direction and pace", f"Order of the ages in {later}"],
    )
    left.plot(data.life_expectancy(65), "k.", ms=4, label="observed")
    right.semilogy(data.rates[last], "k.", ms=4, label=f"observed in {last}")
    for name, forecast in forecasts.items():
        left.plot(forecast.life_expectancy(65).loc[:later], label=name)
        right.semilogy(forecast.rates[later])
    left.legend(fontsize=9)
    right.legend(fontsize=9)
    return figure


def tilt_panel() -> Panel:
    """APC's parameters at any tilt, beside the rates that they give."""

    def draw(delta: float, process: ml.Arima) -> Any:
        fit, level = _tilted(delta), _tilted(0)
        forecast = fit.forecast(30, cohort=process)
        title = f"With a tilt of {delta:.3f} the deviance is {fit.deviance:,.1f}"
        figure, axes = canvas(
            title,
            ["Age", "Year", "Year of birth", "Year"],
            ["Log rate", "Log rate", "Log rate", "Deaths per 1,000"],
            ["Age: a", "Period: k", "Cohort: g", "Death rate at 60, fitted and forecast"],
        )
        for ax, name in zip(axes, ("ax", "kt", "gc"), strict=False):
            ax.plot(getattr(level, name), c=GREY, ls=":", label="no tilt")
            ax.plot(getattr(fit, name), label="tilted")
        axes[3].plot(1000 * fit.data.rates.loc[60], "k.", ms=4)
        axes[3].plot([*fit.years, *forecast.years], 1000 * np.append(fit.m[10], forecast.m[10]))
        for ax, limits in zip(axes, [(-6.2, -1.2), (-1, 1), (-1, 1), (0, 12)], strict=True):
            ax.set_ylim(limits)
        axes[0].legend()
        return figure

    tilts = {f"{n / 1000:.3f}": n / 1000 for n in range(-20, 21, 2)}
    processes = {"keeps its drift": ml.Arima(1, 1, 0), "returns to its mean": ml.Arima(1, 0, 0)}
    return Panel(draw, delta=slider("Tilt", tilts, 0.01), process=menu("In future, g", processes))


def model_panel() -> Panel:
    """What each model leaves unexplained, and the cohort effect that it finds."""

    def draw(name: str, sex: str, youngest: int) -> Any:
        fit = _fit(name, sex, youngest)
        price = fit.forecast(50).annuity(65, 0.02)
        title = f"{name} has a dispersion of {fit.dispersion:.2f}, and prices the annuity at "
        figure, (left, right) = canvas(
            f"{title}{price:.2f}",
            ["Year", "Year of birth"],
            ["Age", "Effect on the log rate"],
            ["What is left", "Cohort effect"],
        )
        residuals(fit, ax=left, limit=4)
        if name != "APC":
            right.plot(_fit("APC", sex, youngest).gc, c=GREY, ls=":", label="APC, to compare")
        if fit.gc is None:
            right.set_title(f"{name} has no cohort effect", y=1, fontsize=10.5)
        else:  # M's loading sums to 1, which would put its g on a scale of its own
            right.plot(fit.gc * fit.b0x.mean(), label=name + " (mean over ages)" * (name == "M"))
        right.legend()
        return figure

    return Panel(
        draw,
        name=menu("Model", list(MODELS), "CBD"),
        sex=menu("Sex", {"women": "female", "men": "male"}),
        youngest=slider("Youngest age", [50, 55, 60, 65]),
    )


def _count(clip: int = 3) -> int:
    older = ml.load("denmark", sex="female").select(ages=(60, 89), years=(1993, 2012))
    return int(ml.APC().fit(older, clip=clip).npar)


def _drift() -> float:
    return float(_fit().kt.diff().mean())


def _bend(sex: str = "male") -> float:
    g = _fit("APC", sex).gc
    return float(g[1931] - (g[1916] + g[1946]) / 2)


def _bends(sex: str = "male") -> Any:
    g = _fit("APC", sex).gc
    return g - (g.shift(15) + g.shift(-15)) / 2


def _constrain(a: Any, k: Any, g: Any, tilt: int = 1, back: int = 1, levels: int = 1) -> Any:
    x, t, c = (np.arange(len(v)) - (len(v) - 1) / 2 for v in (a, k, g))
    delta = tilt * np.polyfit(c, g, 1)[0]
    return (
        a + levels * (k.mean() + g.mean()) - back * delta * x,
        k - k.mean() + back * delta * t,
        g - g.mean() - delta * c,
    )


def _unconstrained() -> list[Any]:
    rng = np.random.default_rng(7)
    small = np.array([-5.0, -4.0]), np.array([0.3, 0.2, 0.1]), np.array([0.0, 0.2, 0.2, 0.4])
    sizes = [(5, 8, 12), (40, 39, 78)]
    return [small, *(tuple(rng.normal(size=n).cumsum() for n in each) for each in sizes)]


def _extra_reserve(**contract: bool) -> list[float]:
    apc, lc = (_fit(name).forecast(50) for name in ("APC", "LC"))
    return [
        100_000 * (apc.annuity(age, 0.02, **contract) - lc.annuity(age, 0.02, **contract))
        for age in (65, 82)
    ]


exercise_1 = Exercise(
    _count,
    "Count the ages, the years and the cohorts that are left. Then take off the constraints.",
    {
        "Those are all the parameters. Take off one for each constraint.": lambda: _count() + 3,
        "You have fixed the levels of k and g. The tilt needs a constraint too.": lambda: (
            _count() + 1
        ),
        "clip=3 drops three cohorts at each end, and they have no parameter.": lambda: _count(0),
    },
)

exercise_2 = Exercise(
    lambda: _drift() + 0.02,
    "Her g has the tilt -0.02. What does the formula for the tilt do to k?",
    {
        "That tilts k the same way as g. It must go the other way.": lambda: _drift() - 0.02,
        "That is our drift. The rates are the same, but k must make up for the tilt in g.": _drift,
    },
    tolerance=0.01,
)

exercise_3 = Exercise(
    lambda: np.exp(_bend()),
    "Fit APC to men with clip=3. From g in 1931 take the mean of g in 1916 and 1946.",
    {
        "That is a difference of log rates. Turn it into a factor.": _bend,
        "That is the women's factor. Fit the men.": lambda: np.exp(_bend("female")),
        "One value of g depends on the tilt. Compare it with 1916 and 1946.": lambda: np.exp(
            _fit("APC", "male").gc[1931]
        ),
    },
    tolerance=0.005,
)

exercise_4 = Exercise(
    _extra_reserve,
    "At ages 65 and 82, take Lee-Carter's annuity from APC's, and multiply by the pension.",
    {
        "Those are period prices, which freeze the rates of 2013. Follow each cohort.": lambda: (
            _extra_reserve(cohort=False)
        ),
        "Put the woman of 65 first.": lambda: _extra_reserve()[::-1],
    },
    tolerance=0.01,
)

exercise_largest_bend = Exercise(
    lambda: np.exp(_bends().max()),
    "For every cohort, subtract from g the mean of g 15 years earlier and 15 years later.",
    {
        "That is a difference of log rates. Turn it into a factor.": lambda: _bends().max(),
        "That is the women's factor. Fit the men.": lambda: np.exp(_bends("female").max()),
        "That is the deepest dip, a healthy generation. Find the highest positive bend.": lambda: (
            np.exp(_bends().min())
        ),
        "That is the size of the deepest dip. Keep the sign: g minus its neighbours' mean.": (
            lambda: np.exp(-_bends().min())
        ),
        "That is for the men born in 1931. Try every year of birth.": lambda: np.exp(_bend()),
    },
    tolerance=0.005,
)

exercise_constraints = FunctionExercise(
    _constrain,
    _unconstrained,
    "Find the slope of g, and apply the opposite tilt. Then move the means of k and g into a.",
    {
        "The means are right, but g still has a trend.": partial(_constrain, tilt=0),
        "You added the slope of g again. Take it away.": partial(_constrain, tilt=-1),
        "The rates have changed: a and k must make up for the tilt.": partial(_constrain, back=0),
        "The tilts of a and k have the wrong signs.": partial(_constrain, back=-1),
        "The rates have changed: add the means of k and g to a.": partial(_constrain, levels=0),
    },
    tolerance=1e-5,
)
