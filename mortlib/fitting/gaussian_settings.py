"""The numbers that `GaussianProcess` starts from. All sizes are standard deviations of log rates.

`tests/benchmarks/gaussian_process_settings.py` chose them. It reads the Human Mortality Database's
deaths and exposure for both sexes of 23 countries, and drops every year after 1994.
"""

from dataclasses import dataclass

LAST_YEAR_SEEN = 1994
KNOTS = (0, 25, 55, 90)  # the ages at which a size is given; it is interpolated between them
USUAL_AGES = (0.5, 3, 7.5, 12.5, 17.5, 22.5, 32.5, 42.5, 52.5, 62.5, 72.5, 82.5, 92.5, 97.5, 115)


@dataclass(frozen=True)
class Part:
    """A curve over age that is random.

    Its sizes are at the ages `KNOTS`. The share `common` of its variance moves all ages together,
    and the rest is smooth over `reach` years of age.
    """

    sizes: tuple[float, ...]
    reach: float
    common: float


@dataclass(frozen=True)
class Settings:
    """Everything that `GaussianProcess` knows before it sees a population."""

    usual_level: tuple[float, ...]  # the median log rate in 1994, at `USUAL_AGES`
    usual_pace: tuple[float, ...]  # the median yearly change of the log rate, up to 1994
    long_run: Part  # how far a population's long-run pace lies from the usual one
    long_run_kept: float  # the share of that gap which is left a year later
    present: Part  # how far the present pace lies from the long-run one
    present_kept: float
    lasting: Part  # a year's shock that stays in the level
    young: Part  # a further one, which changes quickly with age and is small in the old
    alone: tuple[float, ...]  # the same, for each age by itself
    passing: Part  # a year's shock that is gone the next year
    scatter: tuple[float, ...]  # the same, for each age by itself
    cohort_slope: float  # the shock to the slope of the cohort effect, for each year of birth
    cohort_slope_kept: float
    cohort_kept: float  # the share of a cohort's effect that the next cohort inherits
    cohort_alone: float  # what a cohort shares with no other
    cohort_at_90: float  # the effect at 90, as a multiple of that at 55. Up to 25 it is 0
    evidence: float  # the gain in log-likelihood that justifies larger shocks or more noise
    own_trend: float  # the weight of each age's own trend in the first year of a forecast


SETTINGS = Settings(
    usual_level=(
        -5.07,
        -7.97,
        -8.69,
        -8.63,
        -7.64,
        -7.35,
        -7.09,
        -6.32,
        -5.31,
        -4.35,
        -3.33,
        -2.31,
        -1.39,
        -1.01,
        -0.163,
    ),
    usual_pace=(
        -0.0406,
        -0.0391,
        -0.0343,
        -0.0265,
        -0.0195,
        -0.0149,
        -0.0125,
        -0.0149,
        -0.0174,
        -0.0182,
        -0.0171,
        -0.0139,
        -0.00984,
        -0.00808,
        0.0,
    ),
    long_run=Part(sizes=(0.00376, 0.00383, 0.0112, 0.00219), reach=20.0, common=0.5),
    long_run_kept=0.98,
    present=Part(sizes=(0.0143, 0.0137, 0.0117, 0.00576), reach=32.7, common=0.49),
    present_kept=0.881,
    lasting=Part(sizes=(0.01, 0.01, 0.0048, 0.0109), reach=25.9, common=0.5),
    young=Part(sizes=(0.0311, 0.0558, 0.002, 0.002), reach=6.34, common=0.435),
    alone=(0.00442, 0.00223, 0.002, 0.002),
    passing=Part(sizes=(0.02, 0.02, 0.0175, 0.0242), reach=21.1, common=0.5),
    scatter=(0.01, 0.01, 0.01, 0.01),
    cohort_slope=0.00555,
    cohort_slope_kept=0.833,
    cohort_kept=0.962,
    cohort_alone=0.0154,
    cohort_at_90=0.476,
    evidence=20.0,
    own_trend=0.35,
)
