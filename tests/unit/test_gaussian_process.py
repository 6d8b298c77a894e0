"""The Gaussian process: against its dense form, on its own simulated data, and on awkward data."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from scipy.stats import norm

import mortlib as ml
from mortlib.fitting.gaussian_prior import Prior
from mortlib.forecasting.projection import ForecastOptions

GP, ALONE = ml.GaussianProcess(), ml.GaussianProcess(own_trend=0)
pytestmark = pytest.mark.filterwarnings("ignore::mortlib.ExtrapolationWarning")


@pytest.fixture(scope="module")
def men():
    return ml.load("denmark", sex="male").select(ages=(55, 99))


@pytest.fixture(scope="module")
def fit(men):
    return GP.fit(men)


def dense(grid, years):
    """The prior mean and covariance of all the cells, age by age, from closed forms."""
    s, t = GP.settings, years - years[0]
    prior, lag = Prior(s, grid, grid.middles), np.abs(t[:, None] - t)

    def summed(kept):
        steps = np.arange(t[-1])
        before = 1.0 * (steps < t[:, None])
        return before @ kept ** np.abs(steps[:, None] - steps) @ before.T

    K = np.kron(prior.level(), 1 + 0 * lag) + np.kron(prior.covariance(s.passing), lag == 0)
    K += np.kron(prior.covariance(s.present), summed(s.present_kept))
    K += np.kron(prior.covariance(s.long_run), summed(s.long_run_kept))
    lasting = prior.covariance(s.lasting) + prior.covariance(s.young)
    K += np.kron(lasting + np.diag(prior.by_age(s.alone) ** 2), np.minimum(t[:, None], t))

    x, width = np.arange(grid.ages[0], grid.end), int(grid.widths[0])
    born = (years - x[:, None]).ravel()
    a, b, k = s.cohort_kept, s.cohort_slope_kept, np.abs(born[:, None] - born)
    ar2 = (a ** (k + 1) / (1 - a**2) - b ** (k + 1) / (1 - b**2)) / ((1 - a * b) * (a - b))
    loading = np.interp(x + 0.5, (25, 55, 90), (0, 1, s.cohort_at_90))
    rows = np.kron(np.kron(np.eye(len(grid.ages)), np.ones(width) / width) * loading, lag == 0)
    K += rows @ (s.cohort_slope**2 * ar2 + s.cohort_alone**2 * (k == 0)) @ rows.T
    return prior.mean(years).ravel(), K, np.repeat(prior.scatter, len(years))


def dense_posterior(data, years):
    """Laplace's method on all the cells at once: the mean, the covariance, and the hat's trace."""
    mean, K, scatter = dense(data.grid, years)
    D, E = (np.pad(c, ((0, 0), (0, len(years) - c.shape[1]))).ravel() for c in data.counts)
    seen, whole = (E > 0) & np.isfinite(D), K + np.diag(scatter)
    eta = mean.copy()
    for _ in range(25):
        F = (E * np.exp(eta))[seen]
        inverse = np.linalg.inv(whole[np.ix_(seen, seen)] + np.diag(1 / F))
        pull = inverse @ ((eta - mean)[seen] + D[seen] / F - 1)
        eta = mean + whole[:, seen] @ pull
    covariance = whole - K[:, seen] @ inverse @ K[seen]
    return mean + K[:, seen] @ pull, covariance, np.trace(K[np.ix_(seen, seen)] @ inverse)


def small_table(layout):
    data = ml.load("denmark", sex="female").select(years=(1996, 2009))
    if layout == "young":  # with cells that have no deaths
        return data.select(ages=(3, 14))
    if layout == "grouped":
        return data.select(ages=(50, 79)).regroup(ages=range(50, 80, 5))
    data = data.select(ages=(60, 71))
    deaths = data.deaths.astype(float)
    deaths.loc[:, 2000], deaths.loc[62:64, 2009] = np.nan, np.nan
    return data.with_deaths(deaths)


@pytest.mark.parametrize("layout", ["holes", "young", "grouped"])
def test_the_fast_form_equals_a_dense_gaussian_process(layout):
    data, years = small_table(layout), np.arange(1996, 2018)
    fit = ALONE.fit(data)
    assert (fit.crises, fit.volatility, fit.noise) == ([], 1, 1)
    mean, covariance, npar = dense_posterior(data, years)
    mean, sd = (v.reshape(len(data.ages), -1) for v in (mean, np.sqrt(covariance.diagonal())))
    forecast = fit.forecast(8)
    assert np.allclose(np.log(np.hstack([fit.m, forecast.m])), mean, atol=2e-5, rtol=0)
    assert np.allclose(np.log(forecast.interval(0.9)[1] / forecast.m), 1.64485 * sd[:, 14:], 1e-3)
    assert fit.posterior.npar == pytest.approx(npar, rel=1e-3)

    future = np.tile(years > 2009, len(data.ages))
    drawn = np.log(forecast.simulate(4000, seed=1).rates).reshape(4000, -1)
    scale = np.outer(sd[:, 14:], sd[:, 14:])
    assert np.abs((np.cov(drawn.T) - covariance[np.ix_(future, future)]) / scale).max() < 0.1


# In steps of five, the own trend starts four years later, and its weight fades in steps.
@pytest.mark.parametrize(("model", "rtol"), [(ALONE, 1e-4), (GP, 0.015)], ids=str)
def test_steps_of_five_years_equal_four_missing_years_in_five(men, model, rtol):
    years = list(range(1975, 2011, 5))
    data = men.select(ages=(60, 79), years=(1975, 2010))
    sparse = ml.Mortality(data.deaths[years], data.exposure[years])
    skipped = model.fit(data, leave_out=set(range(1975, 2011)) - set(years)).forecast(10)
    forecast = model.fit(sparse).forecast(10)
    assert np.allclose(forecast.rates, skipped.rates[[2015, 2020]], rtol=rtol)
    assert np.allclose(
        forecast.interval()[0], skipped.interval()[0][[2015, 2020]], rtol=max(rtol, 1e-3)
    )


def test_with_all_the_weight_for_ever_it_is_the_own_trend_of_the_last_25_smoothed_years(men):
    men, settings = men.select(ages=70), replace(GP.settings, long_run_kept=1.0)
    fit = ml.GaussianProcess(own_trend=1, settings=settings).fit(men)
    smoothed = ml.Mortality(rates=men.grid.frame(np.exp(fit.posterior.trend)).loc[:, 1988:])
    assert np.allclose(fit.forecast(30).m, ml.OwnTrend().fit(smoothed).forecast(30).m, rtol=1e-9)


@pytest.mark.parametrize(("first", "weight"), [(1974, 0.35), (1988, 0.35), (2008, 0.07), (2012, 0)])
def test_the_own_trend_has_a_fading_share_of_each_change_and_leaves_the_spread(men, first, weight):
    data = men.select(ages=70, years=(first, 2012))
    fit = GP.fit(data)
    past = np.hstack([fit.posterior.trend[:, -25:]] * (2 if first == 2012 else 1))
    ours, alone = fit.forecast(40), ALONE.fit(data).forecast(40)
    level = before = past[:, -1]
    for j, expected in enumerate(np.log(alone.m).T):
        share = weight * 0.98**j
        level = level + share * np.diff(past).mean(axis=1) + (1 - share) * (expected - before)
        assert np.allclose(np.log(ours.m[:, j]), level, atol=1e-10, rtol=0)
        before = expected
    assert np.allclose(ours.interval()[1] / ours.m, alone.interval()[1] / alone.m)
    paths = [each.simulate(5, seed=1).rates / each.m for each in (ours, alone)]
    assert np.allclose(*paths)


def test_empty_last_years_do_not_change_the_forecast(men):
    men = men.select(ages=(60, 79))
    padded = GP.fit(men, leave_out=range(2008, 2013)).forecast(30)
    cut = GP.fit(men.select(years=(1974, 2007))).forecast(35)
    assert np.allclose(padded.rates, cut.rates.loc[:, 2013:], rtol=1e-8, atol=0)


def test_empty_first_years_give_the_own_trend_no_weight(men):
    fits = [model.fit(men, leave_out=range(1974, 2012)) for model in (GP, ALONE)]
    assert np.array_equal(*(fit.forecast(30).m for fit in fits))


def test_one_odd_cohort_leaves_no_lasting_mark_on_the_ages_that_it_passed(men):
    men = men.select(ages=(55, 89))
    born = men.years - men.ages[:, None]
    marked = men.with_deaths(men.deaths * np.where(born == 1928, 1.3, 1))
    ours, alone = (np.log(model.fit(marked).forecast(50).m[:, -1]) for model in (GP, ALONE))
    assert np.abs(np.diff(ours - alone)).max() < 0.02


@pytest.mark.parametrize("expected_deaths", [3, 1000])
def test_intervals_cover_on_data_simulated_from_the_model(expected_deaths):
    ages, years, rng = np.arange(60, 66), np.arange(1997, 2015), np.random.default_rng(2)
    grid = ml.Grid(ages, np.ones(6), years[:8])
    mean, K, scatter = dense(grid, years)
    root, errors = np.linalg.cholesky(K + np.diag(scatter)), []
    for _ in range(80):
        m = np.exp(mean + root @ rng.standard_normal(len(K))).reshape(6, 18)
        exposure = pd.DataFrame(expected_deaths / m[:, :8].mean(), ages, years[:8])
        data = ml.Mortality(exposure * 0 + rng.poisson(exposure * m[:, :8]), exposure)
        future = GP.fit(data)._project(ForecastOptions(10)).sources[0]
        errors.append((np.log(m[:, 8:]) - future.mean) / np.sqrt(future.variance))
    assert np.mean(np.abs(errors) < norm.ppf(0.975)) == pytest.approx(0.95, abs=0.025)
    assert np.mean(np.abs(errors) < norm.ppf(0.9)) == pytest.approx(0.8, abs=0.06)
    assert np.mean(errors) == pytest.approx(0, abs=0.2)


@pytest.mark.parametrize("last", [2021, 2022])
def test_a_pandemic_is_a_shock_and_not_a_trend(last):
    usa = ml.load("usa", sex="male").select(ages=(55, 99), years=(1970, last))
    fit, before = GP.fit(usa), GP.fit(usa.select(years=(1970, 2019)))
    assert fit.crises[:2] == [2020, 2021]
    with ml.collect_notes() as notes:
        after = fit.forecast(51)
    e65 = [each.life_expectancy(65, year=2070) for each in (after, before.forecast(51))]
    assert e65[0] == pytest.approx(e65[1], abs=0.5)
    assert not notes
    assert np.allclose(fit.m[:30, -1], usa.m[:30, -1], rtol=0.06)  # the fit still shows the shock


def test_a_mild_excess_is_enough_in_the_years_of_covid(men):
    deaths = (men.deaths * np.where(men.years > 2010, 1.12, 1)).loc[:89]
    tables = [each.rename(columns=lambda year: year + 9) for each in (deaths, men.exposure[:35])]
    assert GP.fit(ml.Mortality(*tables)).crises == [2020, 2021]
    assert GP.fit(ml.Mortality(deaths, men.exposure[:35])).crises == []


def test_an_unusual_first_year_is_a_level_and_not_a_crisis():
    table = ml.load("wpp")["Nigeria male"].select(years=2010).as_counts(1_000_000)
    fit = GP.fit(table)
    assert fit.crises == []
    assert np.allclose(np.exp(fit.ax)[:15], table.m[:15, 0], rtol=0.1)


def test_a_war_in_the_middle_is_found_and_forgotten():
    men = ml.load("denmark", sex="male").select(ages=(15, 69)).regroup(ages=range(15, 70, 5))
    deaths = men.deaths.astype(float)
    deaths.loc[20:35, 1990:1993] *= 6
    fit = GP.fit(men.with_deaths(deaths))
    assert fit.crises == [1990, 1991, 1992, 1993]
    assert np.allclose(fit.forecast(20).m, GP.fit(men).forecast(20).m, rtol=0.05)


def test_a_restless_population_gets_wider_intervals(men, fit):
    swings = np.exp(np.random.default_rng(1).normal(0, 0.06, len(men.years)).cumsum())
    restless = GP.fit(men.with_deaths(men.deaths * swings))
    with ml.collect_notes():
        low, high = restless.forecast(10).interval()
    usual_low, usual_high = fit.forecast(10).interval()
    assert (fit.volatility, fit.noise) == (1, 1) and restless.volatility >= 2
    assert np.log(high / low).loc[75, 2022] > 1.2 * np.log(usual_high / usual_low).loc[75, 2022]


def test_counts_that_are_really_amounts_are_seen_to_be_noisy(men, fit):
    amounts = GP.fit(men.with_deaths(1000 * men.deaths, 1000 * men.exposure))
    assert amounts.noise >= 8
    assert amounts.forecast(50).annuity(65, 0.02) == pytest.approx(
        fit.forecast(50).annuity(65, 0.02), rel=0.015
    )


def test_rates_alone_give_nearly_what_counts_give(men, fit):
    forecast = GP.fit(ml.Mortality(rates=men.rates, open_last=True)).forecast(10)
    assert np.allclose(forecast.m[:35], fit.forecast(10).m[:35], rtol=0.05)
    assert np.allclose(forecast.interval()[1][:35], fit.forecast(10).interval()[1][:35], rtol=0.06)


@pytest.mark.parametrize("lives", [300, 3000])
def test_a_small_scheme_gets_a_sensible_table(men, lives):
    nation = men.select(ages=(60, 99), years=(2003, 2012))
    exposure = nation.exposure * lives / nation.exposure[2012].sum()
    for seed in range(3):
        deaths = np.random.default_rng(seed).poisson(exposure * nation.m)
        with ml.collect_notes():
            fit = GP.fit(nation.with_deaths(deaths, exposure))
            forecast = fit.forecast(50)
        assert (deaths == 0).any() and (np.diff(forecast.m[::5], axis=0) > 0).all()
        chance = 1 / np.sqrt(deaths.sum())  # the rates' error; a price has about 0.4 of it
        assert fit.annuity(65, 0.02, year=2008) == pytest.approx(
            nation.annuity(65, 0.02, year=2008), rel=4 * 0.4 * chance
        )


@pytest.mark.parametrize(
    ("ages", "years"),
    [((70, 70), None), ((0, 0), None), ((99, 99), None), (None, (2012, 2012)), (70, 2012)],
)
def test_one_age_or_one_year_is_enough(ages, years):
    data = ml.load("denmark", sex="male").select(ages=ages, years=years)
    fit = GP.fit(data)
    expected, (deaths, exposure) = fit.m * data.counts[1], data.counts
    assert fit.converged and expected.sum() == pytest.approx(deaths.sum(), rel=0.01)
    with ml.collect_notes():
        forecast = fit.forecast(10)
    assert forecast.m[:, 0] @ exposure[:, -1] == pytest.approx(deaths[:, -1].sum(), rel=0.25)
    assert len(fit.parameters()) >= 4 and np.isfinite(forecast.simulate(5, seed=1).rates).all()


def test_the_options_do_what_they_say(men):
    men = men.select(ages=(55, 79))
    fit = GP.fit(men)

    def late_pace(**options):
        with ml.collect_notes():
            m = ml.GaussianProcess(cohorts=False, **options).fit(men).forecast(400).m
        return np.log(m[10, -1] / m[10, -2])

    assert late_pace(improvement=0.03) == pytest.approx(-0.03, abs=1e-4)
    assert late_pace() == pytest.approx(fit.posterior.prior.pace[10], abs=1e-4)
    quick, slow = (ml.GaussianProcess(half_life=h).fit(men) for h in (1, 20))
    assert slow.forecast(20).m[20, -1] < 0.97 * quick.forecast(20).m[20, -1]  # the pace was fast
    assert ml.GaussianProcess(cohorts=False).fit(men).gc is None
    assert ml.GaussianProcess(volatility=3).fit(men).volatility == 3
    narrow = replace(GP.settings, cohort_alone=0.0, cohort_slope=0.0)
    assert ml.GaussianProcess(settings=narrow).fit(men).npar < fit.npar


def test_it_finds_a_cohort(men):
    born = men.years - men.ages[:, None]
    marked = GP.fit(men.with_deaths(men.deaths * np.where(born == 1925, 1.3, 1))).gc
    assert (marked - GP.fit(men).gc).idxmax() == 1925


def test_paths_agree_with_the_intervals_and_continue_with_the_horizon(men):
    fit = GP.fit(men.select(ages=(65, 74)))
    forecast = fit.forecast(20)
    paths = forecast.simulate(2000, seed=3)
    assert np.allclose(paths.quantile(0.9), forecast.interval(0.8)[1], rtol=0.03)
    assert np.allclose(fit.simulate(5, 100, seed=3).rates, paths.rates[:100, :, :5])
    calm = forecast.simulate(200, seed=3, shocks=False)
    assert 0 < calm.rate(70)[2032].std() < 0.7 * paths.rate(70)[2032].std()


def test_members_of_a_group_get_their_own_paths(men):
    twins = GP.fit(ml.Group({"a": men, "b": men})).simulate(5, 200, seed=1)
    assert abs(twins["a"].rate(70)[2017].corr(twins["b"].rate(70)[2017])) < 0.2


def test_the_summary_admits_later_knowledge(men, fit):
    assert "1994" in GP.fit(men.select(years=(1974, 1990))).summary()["Note"]
    assert "35%" in fit.summary()["Own trend"]
    assert "Note" not in fit.summary() and fit.summary()["Crises"] == "none"


def test_bad_input_is_refused(men, fit):
    bad = {"improvement": 1.5, "half_life": 0, "cohorts": "no", "own_trend": 30, "settings": {}}
    for name, value in bad.items():
        with pytest.raises(ml.ArgumentError, match=f"(?i){name}"):
            ml.GaussianProcess(**{name: value})
    with pytest.raises(ml.DataError, match="no deaths"):
        GP.fit(men.with_deaths(0 * men.deaths))
    with pytest.raises(ml.DataError, match="three years"):
        GP.fit(ml.Mortality(rates=men.rates[[2011, 2012]]))
    with pytest.warns(ml.ArgumentWarning, match="period= has no effect"):
        fit.forecast(5, period=(1, 1, 0))


def test_a_forecast_that_rests_on_an_unfinished_crisis_warns():
    """Told to expect a fast fall, the model takes the American slowdown for a crisis."""
    men = ml.load("usa", sex="male").select(ages=(55, 89), years=(1970, 2019))
    fit = ml.GaussianProcess(cohorts=False, volatility=1, improvement=0.03).fit(men)
    with pytest.warns(ml.ForecastWarning, match="takes 2019 for a crisis.*volatility="):
        fit.forecast(30)
    assert ml.check(replace(fit.model, volatility=4).fit(men).forecast(30)).ok
