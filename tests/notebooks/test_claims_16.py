"""Lesson 16's conclusions, on the lesson's data and under the obvious other choice."""

from functools import cache

import numpy as np
import pytest

import mortlib as ml
from mortlib.explore.lessons import lesson16

GP, PLAIN, LC = ml.GaussianProcess(), ml.GaussianProcess(cohorts=False), ml.LeeCarter()
FOUR = list(lesson16.POPULATIONS.values())
pytestmark = pytest.mark.filterwarnings("ignore::mortlib.MortlibWarning")


@cache
def data(name, sex, first=1974, last=None):
    return ml.load(name, sex=sex).select(ages=(55, 89), years=(first, last))


@cache
def forecast(model, name, sex, origin, first=1974, **options):
    return model.fit(data(name, sex, first, origin)).forecast(50, drift_error=True, **options)


def rmse(future, name, sex, year):
    return np.sqrt((np.log(future.rates[year] / data(name, sex).rates[year]) ** 2).mean())


def e65_error(future, name, sex, year):
    return future.life_expectancy(65, year=year) - data(name, sex).life_expectancy(65, year=year)


@pytest.mark.parametrize("sex", ["male", "female"])
def test_from_1994_it_was_too_low_in_denmark_but_nearer_than_lee_carter(sex):
    ours, theirs = (
        e65_error(forecast(model, "denmark", sex, 1994), "denmark", sex, 2012) for model in (GP, LC)
    )
    assert theirs < ours < -0.5


@pytest.mark.parametrize(("name", "sex"), FOUR)
def test_the_pace_wanders_by_far_more_than_its_standard_error(name, sex):
    table = data(name, sex, last=2019 if name == "usa" else None)
    for ages in (slice(65, 74), slice(75, 84)):
        level = np.log(table.rates.loc[ages]).mean()
        paces = level.rolling(10).apply(lambda v: np.polyfit(range(10), v, 1)[0])
        assert paces.max() - paces.min() > 0.012


@pytest.mark.parametrize(("name", "sex"), FOUR)
@pytest.mark.parametrize(("origin", "first", "ahead"), [(1998, 1974, 10), (2002, 1983, 5)])
def test_it_beats_lee_carter_with_or_without_cohorts(name, sex, origin, first, ahead):
    rivals = [(GP, {}), (PLAIN, {}), (LC, {}), (LC, {"jump_off": "observed"})]
    errors = [
        rmse(forecast(model, name, sex, origin, first, **options), name, sex, origin + ahead)
        for model, options in rivals
    ]
    assert max(errors[:2]) < min(errors[2:])


@pytest.mark.parametrize(("population", "sign"), list(zip(FOUR, (1, 1, -1, -1), strict=True)))
def test_a_long_half_life_has_no_direction_and_the_prior_has(population, sign):
    def price(improvement, half_life):
        model = ml.GaussianProcess(improvement, half_life, cohorts=False, volatility=1, own_trend=0)
        return model.fit(lesson16._data(*population)).forecast(50).annuity(65, 0.02)

    short, long = price(0.015, 2), price(0.015, 10)
    assert 0 < sign * (long / short - 1) < 0.015
    assert price(0.015, 50) < long
    assert price(0.03, 10) > 1.04 * long


@pytest.mark.parametrize("lives", [3_000, 10_000])
def test_a_small_scheme_is_forecast_smoothly_and_mostly_too_high(lives):
    truth, high = data("denmark", "male").rates.loc[60:, 2012], 0
    for seed in range(1, 6):
        scheme = lesson16.simulated_scheme(lives, seed)
        ours = np.log(GP.fit(scheme).forecast(10).rates[2012] / truth)
        theirs = np.log(LC.fit(scheme.replace_zeros()).forecast(10).rates[2012] / truth)
        assert (ours**2).mean() < (theirs**2).mean()
        high += ours.mean() > 0
    assert high >= 4


@pytest.mark.parametrize("sex", ["male", "female"])
def test_the_pandemic_moves_lee_carter_and_not_the_gaussian_process(sex):
    ours, theirs = (
        np.diff([forecast(m, "usa", sex, y).life_expectancy(65, year=2069) for y in (2019, 2021)])
        for m in (GP, LC)
    )
    assert abs(ours) < 0.2 and theirs < -1


@pytest.mark.parametrize("sex", ["male", "female"])
@pytest.mark.parametrize("origin", [2009, 2011])
def test_it_expected_too_long_a_life_in_america(sex, origin):
    ours, *theirs = (
        e65_error(forecast(model, "usa", sex, origin, **options), "usa", sex, 2019)
        for model, options in [(GP, {}), (LC, {}), (LC, {"jump_off": "observed"})]
    )
    assert ours > np.abs(theirs).max()


@pytest.mark.parametrize("sex", ["male", "female"])
def test_it_prices_higher_in_denmark_and_the_average_has_the_widest_spread(sex):
    members = GP, ml.LeeCarter("poisson")
    ours, theirs, both = (
        forecast(model, "denmark", sex, 2012).simulate(300, seed=1).annuity(65, 0.02)
        for model in (*members, ml.Average(members, [3, 1]))
    )
    assert ours.mean() > 1.03 * theirs.mean()
    assert both.std() > max(ours.std(), theirs.std())


@pytest.mark.parametrize("sex", ["male", "female"])
def test_most_of_the_higher_danish_price_goes_when_lee_carter_starts_in_1995(sex):
    ours, whole, recent = (
        forecast(model, "denmark", sex, 2012, first).annuity(65, 0.02)
        for model, first in [(GP, 1974), (LC, 1974), (LC, 1995)]
    )
    assert abs(ours - recent) < (ours - whole) / 2


@pytest.mark.parametrize("sex", ["male", "female"])
@pytest.mark.parametrize(("origin", "first"), [(1994, 1974), (1996, 1974), (2000, 1980)])
def test_the_own_trend_costs_accuracy_where_the_old_trend_had_ended(sex, origin, first):
    default, alone = (
        rmse(forecast(model, "denmark", sex, origin, first), "denmark", sex, origin + 10)
        for model in (GP, ml.GaussianProcess(own_trend=0))
    )
    assert default > 1.05 * alone


def test_lee_carters_errors_cancel_over_the_ages_of_american_men():
    ours, theirs = forecast(GP, "usa", "male", 2009), forecast(LC, "usa", "male", 2009)
    assert rmse(ours, "usa", "male", 2019) < rmse(theirs, "usa", "male", 2019)
    observed = data("usa", "male")
    errors = np.log(theirs.rates[2019] / observed.rates[2019]).loc[65:]
    assert errors.min() < -0.05 and errors.max() > 0.05
    missed = [f.annuity(65, 0.02, year=2019, cohort=False) for f in (ours, theirs)]
    missed = np.abs(np.array(missed) - observed.annuity(65, 0.02, year=2019))
    assert missed[0] > missed[1]


@pytest.mark.parametrize(("improvement", "said"), [(0.015, False), (0.025, True)])
def test_the_panel_says_when_a_high_prior_turns_slow_years_into_a_crisis(improvement, said):
    figure = lesson16.fading_panel().draw(("usa", "male"), 5, improvement)
    assert any("2015-2019" in text.get_text() for text in figure.texts) == said
