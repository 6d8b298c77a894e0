"""The ten-year test of docs/figures/gaussian_process.md, at ages 55-89."""

import numpy as np
import pandas as pd
import pytest

import mortlib as ml

ORIGINS = (1994, 1999, 2004, 2009)
MODELS = {"ours": ml.GaussianProcess(), "Lee-Carter": ml.LeeCarter("poisson")}


@pytest.mark.filterwarnings("ignore::mortlib.MortlibWarning")
def test_it_is_far_better_than_lee_carter_in_most_populations_and_much_worse_in_none(shared):
    table, ratios = pd.read_csv(shared("hmd23.csv.gz")).query("55 <= age <= 89"), []
    for _, rows in table.groupby(["country", "sex"]):
        counts = (rows.pivot(index="age", columns="year", values=v) for v in ("deaths", "exposure"))
        data = ml.Mortality(*counts).select(years=(1970, 2019))
        test = ml.backtest(MODELS, data, [10], origin=ORIGINS, level=None, progress=False)
        assert (test["origins"].loc[10] == len(ORIGINS)).all()
        ratios.append(test["rmse"].loc[10, "ours"] / test["rmse"].loc[10, "Lee-Carter"])
    assert len(ratios) == 46
    assert np.exp(np.log(ratios).mean()) < 0.73
    assert max(ratios) < 1.15
