"""The ten-year test of docs/figures/gaussian_process.md, at ages 55-89."""

import numpy as np
import pandas as pd
import pytest

import mortlib as ml

ORIGINS = (1994, 1999, 2004, 2009)


def rmse(model, data):
    errors = [
        np.log(model.fit(data.select(years=(1970, origin))).forecast(10).rates / data.rates)
        for origin in ORIGINS
    ]
    return np.sqrt(
        np.mean([e[origin + 10] ** 2 for e, origin in zip(errors, ORIGINS, strict=True)])
    )


@pytest.mark.filterwarnings("ignore::mortlib.MortlibWarning")
def test_it_is_far_better_than_lee_carter_in_most_populations_and_much_worse_in_none(shared):
    table, ratios = pd.read_csv(shared("hmd23.csv.gz")).query("55 <= age <= 89"), []
    for _, rows in table.groupby(["country", "sex"]):
        counts = (rows.pivot(index="age", columns="year", values=v) for v in ("deaths", "exposure"))
        data = ml.Mortality(*counts)
        ratios.append(rmse(ml.GaussianProcess(), data) / rmse(ml.LeeCarter("poisson"), data))
    assert len(ratios) == 46
    assert np.exp(np.log(ratios).mean()) < 0.73
    assert max(ratios) < 1.15
