import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

from ttlib import InputError
from ttlib.evaluation.effects import block_errors, gain, pooled


def table(**errors):
    """Scores from an array over (seed, block) for each model."""
    grid = xr.DataArray(list(errors.values()), dims=("model", "seed", "block"), name="MAE")
    return grid.assign_coords(model=list(errors)).to_dataframe().reset_index()


def test_blocks_pool_to_the_errors_of_the_whole_with_gaps_left_out():
    rng = np.random.default_rng(0)
    errors = np.where(rng.random((23, 3, 4)) < 0.3, np.nan, rng.normal(size=(23, 3, 4)))
    actual = xr.DataArray(errors, dims=("origin", "lead", "series"))
    scores = block_errors(xr.zeros_like(actual), actual, keep=["lead"]).assign(model="m")
    assert len(scores) == 30
    assert pooled(scores, "RMSE").item() == pytest.approx(np.nanmean(errors**2) ** 0.5)
    np.testing.assert_allclose(pooled(scores, "MAE", ["lead"]), np.nanmean(abs(errors), (0, 2)))


@pytest.mark.parametrize("axis", [0, 1])
def test_with_one_source_of_noise_the_interval_is_students(axis):
    values = np.random.default_rng(0).normal(0.9, 0.005, 6)
    ours = np.repeat(np.expand_dims(values, axis), 4, axis)
    found = gain(table(ours=ours, rival=np.ones_like(ours)), "MAE", "ours", "rival")
    expected = stats.ttest_1samp(1 - values, 0).confidence_interval()
    assert (found.low, found.high) == pytest.approx(expected, abs=1e-4)


def test_noise_in_both_seeds_and_blocks_widens_the_interval_as_welch_says():
    rng = np.random.default_rng(1)
    by_seed, by_block = rng.normal(0, 0.004, 5), rng.normal(0, 0.006, 10)
    ours = 0.9 + by_seed[:, None] + by_block
    found = gain(table(ours=ours, rival=np.ones_like(ours)), "MAE", "ours", "rival")
    expected = stats.ttest_ind(0.1 - by_seed, by_block, equal_var=False).confidence_interval()
    assert (found.low, found.high) == pytest.approx(expected, abs=1e-4)


def test_data_sets_count_alike_whatever_their_units():
    ones = np.ones((2, 2))
    small, large = table(ours=ones, rival=4 * ones), table(ours=900 * ones, rival=900 * ones)
    scores = pd.concat([small.assign(data="a"), large.assign(data="b")])
    assert gain(scores, "MAE", "ours", "rival", over=["data"])[:3] == pytest.approx([0.5] * 3)


def test_a_noisy_data_set_may_have_more_seeds_than_a_quiet_one():
    values = np.random.default_rng(0).normal(0.9, 0.01, 40)
    noisy, quiet = np.repeat(values[:, None], 3, axis=1), np.full((5, 3), 0.4)
    parts = [table(ours=each, rival=np.ones_like(each)) for each in (noisy, quiet)]
    scores = pd.concat(parts, keys=["noisy", "quiet"], names=["data"]).reset_index("data")
    found = gain(scores, "MAE", "ours", "rival", over=["data"])
    most, least = 1 - np.sqrt(0.4 * np.array(stats.ttest_1samp(values, 0).confidence_interval()))
    assert (found.low, found.high) == pytest.approx((least, most), abs=1e-5)


def test_one_seed_gives_no_interval():
    scores = table(ours=[[1.0, 1.1]], rival=[[5.0, 5.1]])
    assert gain(scores, "MAE", "ours", "rival").low == -np.inf


def test_scores_that_are_missing_are_not_passed_over():
    scores = table(ours=np.ones((3, 3)), rival=np.ones((3, 3)))
    with pytest.raises(InputError, match="same seeds and blocks"):
        gain(scores[1:], "MAE", "ours", "rival")
    with pytest.raises(InputError, match="some MAE is missing"):
        pooled(scores.assign(MAE=scores.MAE.shift()), "MAE")


def test_blocks_pool_to_one_minus_each_series_correlation():
    rng = np.random.default_rng(0)
    truth = rng.normal(size=(23, 3, 2)) * [1, 50]
    guess = 7 + 3 * truth + rng.normal(size=truth.shape) * [1, 200]
    truth[4, 1] = np.nan
    pair = (xr.DataArray(each, dims=("origin", "lead", "series")) for each in (guess, truth))
    scores = block_errors(*pair, correlation=True).assign(model="m")
    seen = np.isfinite(truth[..., 0])
    expected = [stats.pearsonr(guess[seen, n], truth[seen, n]).statistic for n in range(2)]
    assert pooled(scores, "1 − CORR").item() == pytest.approx(1 - np.mean(expected))


def test_each_horizon_pools_the_leads_up_to_it():
    misses = xr.DataArray([[3.0, 4.0, 12.0]] * 4, dims=("origin", "lead"))
    rows = block_errors(misses, 0 * misses, blocks=2, horizons=[1, 3])
    assert rows[["horizon", "block"]].values.tolist() == [[1, 0], [1, 1], [3, 0], [3, 1]]
    np.testing.assert_allclose(rows.RMSE, np.repeat([3, 13 / np.sqrt(3)], 2))
