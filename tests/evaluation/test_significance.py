import numpy as np
import pytest
import statsmodels.api as sm
from scipy import stats

from ttlib import InputError
from ttlib.evaluation.significance import diebold_mariano, paired_t_test


@pytest.mark.parametrize("alternative", ["two-sided", "less", "greater"])
def test_paired_t_test_equals_scipy_and_skips_gaps(alternative):
    first, second = np.random.default_rng(0).gamma(2, size=(2, 40))
    first[3] = second[17] = np.nan
    ours = paired_t_test(first, second, alternative=alternative)
    theirs = stats.ttest_rel(first, second, alternative=alternative, nan_policy="omit")
    assert ours.statistic == pytest.approx(theirs.statistic)
    assert ours.pvalue == pytest.approx(theirs.pvalue)
    assert ours.difference == pytest.approx(np.nanmean(first - second))


def test_diebold_mariano_equals_a_corrected_hac_regression():
    differences = np.random.default_rng(1).normal(size=60).cumsum()
    options = {"maxlags": 4, "use_correction": False}
    fit = sm.OLS(differences, np.ones(60)).fit(cov_type="HAC", cov_kwds=options)
    ours = diebold_mariano(differences, np.zeros(60), horizon=2)
    assert ours.statistic == pytest.approx(fit.tvalues[0] * np.sqrt(58 * 59) / 60)


def test_only_diebold_mariano_keeps_its_size_when_forecasts_overlap():
    noise = np.random.default_rng(2).normal(size=(300, 203))
    overlapping = [np.convolve(row, np.ones(4), "valid") for row in noise]
    zero = np.zeros(200)
    assert np.mean([diebold_mariano(d, zero, horizon=4).pvalue < 0.05 for d in overlapping]) < 0.09
    assert np.mean([paired_t_test(d, zero).pvalue < 0.05 for d in overlapping]) > 0.2


def test_constant_differences():
    assert paired_t_test([1, 2, 3], [1, 2, 3]) == (0, 0, 1)
    assert paired_t_test([1, 2, 3], [2, 3, 4]) == (-1, -np.inf, 0)


@pytest.mark.parametrize(
    ("first", "options", "message"),
    [
        ([1, 2], {}, "equal length"),
        ([1, 2, np.inf], {}, "infinite"),
        (["a", "b", "c"], {}, "numbers"),
        ([1, 2, 4], {"horizon": 3}, "more forecast origins"),
        ([1, 2, 4], {"horizon": 0}, "at least 1"),
        ([1, 2, 4], {"alternative": "smaller"}, "choose from"),
    ],
)
def test_bad_input(first, options, message):
    with pytest.raises(InputError, match=message):
        diebold_mariano(first, [3, 1, 2], **options)
