"""Controls and checks for lesson 8, when fits fail."""

from collections.abc import Callable
from functools import cache, partial
from typing import Any

import numpy as np
from scipy.optimize import minimize_scalar

import mortlib as ml
from mortlib.explore import Exercise, FunctionExercise, Panel, menu, slider, toggle
from mortlib.plots import COLOURS, GREY, Figure, canvas

ROUNDS = 5000
TILTS = (-0.3, -0.2, -0.1, -0.05, -0.03, 0, 0.005, 0.01, 0.02, 0.05, 0.1, 0.2, 0.3)
MODELS = {
    "H1": ml.RenshawHaberman(),
    "H1 in two stages": ml.RenshawHaberman(stages=2),
    "H1 without the constraint": ml.RenshawHaberman(hunt_villegas=False),
    "M": ml.RenshawHaberman("free", tolerance=1e-3),  # a shorter search for a control
    "APC": ml.APC(),
}


def _data(sex: str = "female", first: int = 1974, top: int = 89) -> Any:
    return ml.load("denmark", sex=sex).select((50, top), (first, 2012))


@cache
def _fit(model: Any, sex: str = "female", first: int = 1974, top: int = 89) -> Any:
    with ml.collect_notes():  # the panels show the status
        return model.fit(_data(sex, first, top), clip=3)


@cache
def _tilted(tilt: float) -> Any:
    """The best H1 whose g has this slope. The slope is hidden in the exposure."""
    data = _data()
    born, (D, E) = data.years - data.ages[:, None], data.counts
    with ml.collect_notes():
        return MODELS["H1"].fit(
            data.with_deaths(D, E * np.exp(tilt * (born - born.mean()))), clip=3
        )


def ridge_contours(loss: Callable[[float, float], float], rounds: int = 12) -> Figure:
    """Contours of loss(delta, undo), and the path of a solver that moves one of them at a time."""
    values = np.linspace(-0.006, 0.012, 61)
    heights = [[loss(delta, undo) for delta in values] for undo in values]
    path = [(0.011, 0.008)]
    for _ in range(rounds):
        undo = path[-1][1]
        delta = minimize_scalar(lambda d, u=undo: loss(d, u), bounds=(-0.02, 0.02)).x
        best = minimize_scalar(partial(loss, delta), bounds=(-0.02, 0.02)).x
        path += [(delta, undo), (delta, best)]
    figure, ax = canvas(
        "The likelihood has a narrow ridge, so moving one block at a time gives tiny steps",
        "Tilt added to g (delta)",
        "Tilt taken out of the period term (undo)",
        height=4.6,
    )
    levels = [10, 50, 200, 1000, 3000]
    lines = ax.contour(values, values, heights, levels, colors=COLOURS[0], linewidths=1)
    ax.clabel(lines, fmt="%d", fontsize=9)
    ax.plot([], [], c=COLOURS[0], lw=1, label="log-likelihood lost")
    ax.plot(*np.transpose(path), c=COLOURS[1], label=f"{rounds} rounds, one block at a time")
    ax.plot(*path[0], "o", c=COLOURS[1], label="start")
    ax.plot(0, 0, "k*", ms=10, label="our fit")
    ax.legend(loc="upper left", framealpha=1)
    return figure


def ridge_panel() -> Panel:
    """The best fit at each tilt: its indices, and its rates at age 70."""

    def draw(tilt: float) -> Any:
        fit, data = _tilted(tilt), _data()
        gain = fit.loglik - _tilted(0).loglik
        title = f"At a tilt of {tilt:g}, the log-likelihood is {gain:.1f} above that at 0"
        headings = ["Period term at age 70", "Cohort term", "Rates at age 70"]
        labels = ["Added to log m", "Added to log m", "Deaths per 1,000"]
        figure, axes = canvas(title, ["Year", "Year of birth", "Year"], labels, headings)
        g = fit.gc.dropna()
        axes[0].plot(fit.bx[70] * fit.kt)
        axes[1].plot(g + tilt * (g.index - np.mean(g.index)))
        axes[2].plot(1000 * data.rates.loc[70], ".", c=GREY)
        axes[2].plot(
            1000 * (fit.rates * fit.data.exposure / data.exposure).loc[70], "-", c=COLOURS[0]
        )
        return figure

    return Panel(draw, tilt=slider("Tilt of g", TILTS, 0.1))


def solver_panel() -> Panel:
    """Where each solver and tolerance ends. Elementary Newton replays one capped run."""

    def draw(solver: str, tolerance: float, constraint: bool) -> Any:
        best = _fit(ml.RenshawHaberman(hunt_villegas=constraint))
        if solver == "newton":
            fit = _fit(ml.RenshawHaberman(hunt_villegas=constraint, tolerance=tolerance))
            trace, count = fit.trace, f"{fit.iterations} steps in {len(fit.runs)} runs"
            count = count.replace(" in 1 runs", "")
        else:
            slow = ml.RenshawHaberman(
                "constant", constraint, solver=solver, tolerance=1e-7, max_iterations=ROUNDS
            )
            trace = _fit(slow).trace
            small = trace.index[trace["loglik"].diff().abs() < tolerance]
            trace = trace.loc[: small[0]] if len(small) else trace
            count = f"{len(trace) - 1:,} rounds" + ("" if len(small) else ", this panel's limit")
        short = (best.loglik - trace["loglik"]).clip(lower=1e-4)
        title = f"It ends {short.iloc[-1]:.2f} below the maximum, after {count}"
        labels = ["Log-likelihood", "Slope of g"]
        figure, (left, right) = canvas(title, "Round, from 1", labels, ["Still to gain", "Tilt"])
        left.loglog(trace.index + 1, short)
        right.semilogx(trace.index + 1, trace["tilt"].round(9))
        right.axhline(round(best.trace["tilt"].iloc[-1], 9), c=GREY, ls=":", label="at the maximum")
        right.legend()
        left.set(xlim=(1, ROUNDS + 1), ylim=(1e-4, 1e4))
        right.set(xlim=(1, ROUNDS + 1), ylim=(-0.25, 0.1))
        return figure

    return Panel(
        draw,
        solver=menu("Solver", {"elementary Newton": "elementary", "full Newton": "newton"}),
        tolerance=slider("Tolerance", {f"1e{p}": 10.0**p for p in range(0, -7, -1)}, 10.0**-3),
        constraint=toggle("Constraint"),
    )


def robustness_panel() -> Panel:
    """A model refitted to fewer years or ages, beside its fit to the whole table."""

    def draw(name: str, sex: str, first: int, top: int) -> Any:
        whole, fit = _fit(MODELS[name], sex), _fit(MODELS[name], sex, first, top)
        price = fit.forecast(50).annuity(65, 0.02)
        title = f"{name}: {fit.status}, cancellation {fit.cancellation:.1f}, annuity {price:.1f}"
        labels = ["Change in log m a year", "Added to log m"]
        headings = ["Trend of the period term", "Cohort term"]
        figure, (left, right) = canvas(title, ["Age", "Year of birth"], labels, headings)
        own = f"ages 50-{top}, from {first}"
        for each, label, colour in (whole, "whole table", GREY), (fit, own, COLOURS[sex == "male"]):
            left.plot(each.bx * each.kt.diff().mean(), "-", c=colour, label=label)
            right.plot(each.gc * each.b0x.mean(), "-", c=colour)
        left.legend()
        return figure

    return Panel(
        draw,
        name=menu("Model", list(MODELS)),
        sex=menu("Sex", {"women": "female", "men": "male"}),
        first=slider("First year", range(1974, 1993, 2), 1982),
        top=slider("Top age", range(80, 99, 3), 89),
    )


def _largest_error(detrend: bool = True, divide: bool = True) -> float:
    k = _fit(MODELS["H1"], "male").kt
    t = k.index.to_numpy() - np.mean(k.index)
    K = np.polyfit(t, k, 1)[0]
    return float(np.abs(0.01 / (K if divide else 1) * (k - detrend * K * t)).max())


def _cost(sex: str = "male") -> float:
    return _fit(MODELS["H1 without the constraint"], sex).loglik - _fit(MODELS["H1"], sex).loglik


def _spread(name: str) -> float:
    fits = (_fit(MODELS[name], "male", first) for first in (1974, 1982, 1990))
    return float(100_000 * np.ptp([fit.forecast(50).annuity(65, 0.02) for fit in fits]))


def _remove_tilt(
    a: Any, b: Any, k: Any, b0: Any, g: Any, sign: int = -1, loaded: bool = True, scale: bool = True
) -> Any:
    x, t, c = (np.arange(len(v)) - (len(v) - 1) / 2 for v in (a, k, g))
    K, delta = np.polyfit(t, k, 1)[0], sign * np.polyfit(c, g, 1)[0]
    factor = (K - delta) / K if scale else 1
    return (
        a + delta * (b0 if loaded else 1) * x,
        (b - delta * b0 / K) / factor,
        factor * k,
        g + delta * c,
    )


def _tilted_parameters() -> list[Any]:
    rng = np.random.default_rng(8)
    small = [-5, -4.0], [0.6, 0.4], [2.0, 0, -2], [0.3, 0.7], [-1, -0.2, 0.2, 1]
    cases = [tuple(map(np.array, small))]
    for ages, years in (5, 8), (40, 39):
        b, b0 = rng.dirichlet(np.ones(ages), 2)
        k, g = rng.normal(-1, 0.5, years).cumsum(), rng.normal(0.2, 1, ages + years - 1).cumsum()
        cases.append((np.linspace(-5, -2, ages), b, k - k.mean(), b0, g - g.mean()))
    return cases


exercise_1 = Exercise(
    _largest_error,
    "The error is -(δ / K) w. Fit H1 to the men, and regress its k on the centred year.",
    {
        "Only the wiggle w is left over, not all of k. Take the line out first.": lambda: (
            _largest_error(detrend=False)
        ),
        "The tilt is divided by K, the slope of k.": lambda: _largest_error(divide=False),
    },
    tolerance=0.01,
)

exercise_2 = Exercise(
    lambda: 2 * _cost(),
    "Fit H1 with hunt_villegas=False and with True, both with clip=3, and compare loglik.",
    {
        "That is the gap in log-likelihood. The statistic is twice the gap.": _cost,
        "That is the women's figure. Fit the men.": lambda: 2 * _cost("female"),
    },
    tolerance=0.01,
)

exercise_3 = Exercise(
    lambda: 2 * -0.001 * (89 - 50),
    "Expand γ (t - x)². Which part holds both t and x, and what must be added to cancel it?",
    {
        "The cross term of a square has a factor of 2.": lambda: -0.001 * (89 - 50),
        "That is what the arch adds. The period term must undo it.": lambda: 0.002 * (89 - 50),
    },
)

exercise_4 = Exercise(
    lambda: [_spread("H1"), _spread("H1 in two stages")],
    "Sweep the three start years with clip=3, price each fit, and take highest minus lowest.",
    {
        "Those are per krone. The pension is 100,000 a year.": lambda: [
            _spread(name) / 100_000 for name in ("H1", "H1 in two stages")
        ],
        "The right numbers, in the wrong order.": lambda: [
            _spread("H1 in two stages"),
            _spread("H1"),
        ],
    },
    tolerance=0.01,
)

exercise_transformation = FunctionExercise(
    _remove_tilt,
    _tilted_parameters,
    "K is the slope of k, and δ is minus the slope of g. Then apply the four formulas for M.",
    {
        "That doubles the trend in g. Take δ as minus its slope.": partial(_remove_tilt, sign=1),
        "In M, the change in a is multiplied by b0.": partial(_remove_tilt, loaded=False),
        "Your b no longer sums to 1. Rescale both b and k.": partial(_remove_tilt, scale=False),
    },
    tolerance=1e-5,
)
