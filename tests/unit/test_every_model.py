"""Every public model goes the whole way from data to a price. The test finds new ones itself."""

import pickle
from functools import cache

import numpy as np
import pytest

import mortlib as ml

pytestmark = pytest.mark.filterwarnings("ignore::mortlib.MortlibWarning")
ARGUMENTS = {
    "NestedCauseLiLee": {"nests": [["cancer", "cardiac"]]},
    "Average": {"members": [ml.APC(), ml.LeeCarter("poisson")]},
}
BASES = (ml.Model, ml.LikelihoodModel)


def public_models():
    public = [getattr(ml, name) for name in ml.__all__]
    kinds = [k for k in public if isinstance(k, type) and issubclass(k, ml.Model)]
    kinds = [kind for kind in kinds if getattr(kind, "forecasts", True)]  # a law does not
    return [kind(**ARGUMENTS.get(kind.__name__, {})) for kind in kinds if kind not in BASES]


@cache
def data_for(takes, layout):
    """Danish data. Causes by single age are simulated, as shares of the real deaths."""
    data = ml.load("denmark").select(ages=(60, 99 if layout == "grouped" else 84))
    if layout == "grouped":
        data = data.regroup(ages=range(60, 95, 5))
    if "causes" in takes:
        rng = np.random.default_rng(1)

        def split(member):
            trend = np.linspace(0, 0.1, len(member.years))
            shares = np.stack([0.25 + trend, 0.4 - trend, 0.35 + 0 * trend], axis=-1)
            deaths = rng.multinomial(member.counts[0].astype(int), shares).transpose(2, 0, 1)
            named = zip(("cancer", "cardiac", "other"), deaths, strict=True)
            return ml.Causes({name: member.with_deaths(D) for name, D in named})

        data = data.map(split)
    return data if "group" in takes else data["male"]


def one(result):
    return (
        result["male"]
        if isinstance(result, ml.GroupFit | ml.GroupForecast | ml.GroupPaths)
        else result
    )


def fit_what_it_takes(model, data, options):
    """A decomposition cannot weigh single cells. It must name the option that it refuses."""
    for name in ("weights", "clip"):
        try:
            return model.fit(data, **options)
        except ml.ArgumentError as error:
            assert name in str(error)
            del options[name]
    return model.fit(data, **options)


def test_the_search_finds_the_models():
    names = {type(model).__name__ for model in public_models()}
    assert names >= {"LeeCarter", "APC", "Oeppen", "LiLee", "NestedCauseLiLee", "OwnTrend"}


@pytest.mark.parametrize("layout", ["single", "grouped", "zero weights"])
@pytest.mark.parametrize("model", public_models(), ids=lambda model: type(model).__name__)
def test_from_data_to_a_price(model, layout):
    data, options = data_for(model.takes, layout), {}
    if layout == "zero weights":
        weights = np.ones(data.grid.shape)
        weights[3, 5:9] = 0
        options = {"leave_out": [1990, 1991], "clip": 2, "weights": weights}
    fit = fit_what_it_takes(model, data, options)
    assert (one(fit).weights[:, 16:18] == 0).all() == bool(options)

    forecast = fit.forecast(50, jump_off="observed", drift_error=True)
    paths = forecast.simulate(200, seed=1)
    forecast, paths, observed = one(forecast), one(paths), one(fit).data
    assert np.allclose(forecast.m[:, 0], observed.m[:, -1], rtol=0.15)
    low, high = (end.to_numpy() for end in paths.quantiles([0.01, 0.99]))
    assert ((low <= forecast.m) & (forecast.m <= high))[:, :10].all()
    if forecast.causes:
        assert np.allclose(sum(paths[cause].rates for cause in forecast.causes), paths.rates)

    e = forecast.life_expectancy(65, year=2013)
    assert e == pytest.approx(observed.life_expectancy(65, year=2012), abs=0.6)
    assert paths.life_expectancy(65, year=2013).median() == pytest.approx(e, abs=0.1)
    price, values = forecast.annuity(65, 0.02), paths.annuity(65, 0.02)
    assert values.quantile(0.2) < price < values.quantile(0.8)
    assert np.allclose(paths.assurance(65, 0.02), 1 - values * 0.02 / 1.02)
    if fit.converged:  # ten years of any sane trend move a price by little
        today = observed.annuity(65, 0.02, term=10)
        assert forecast.annuity(65, 0.02, term=10) == pytest.approx(today, rel=0.03)

    refits = ml.bootstrap(pickle.loads(pickle.dumps(fit)), 2, seed=1, progress=False)
    with ml.collect_notes() as notes:
        again = refits.simulate(1, 2, seed=1, shocks=False, jump_off="observed", progress=False)
    twice = any("count it twice" in str(note) for note in notes)
    assert refits.failed == 0 and twice == isinstance(model, ml.GaussianProcess)
    near = np.allclose(one(again).life_expectancy(65, year=2013), e, atol=0.3)
    assert near or (refits.status["note"] != "").any()  # a wild refit must say so
    assert refits.parameters()["se"].max() > 0

    result = ml.backtest(model, data, [1, 3], origin=2009, progress=False, **options)
    assert result.table["failed"].sum() == 0, result.fits["note"].tolist()
    assert result.table.notna().all(axis=None)
    assert result.table["rmse"].max() < 0.2 or result.table["unconverged"].any()
