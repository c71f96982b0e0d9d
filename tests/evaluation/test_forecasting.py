import numpy as np
import pandas as pd
import pytest
import xarray as xr

import ttlib
from ttlib.evaluation.imputation import impute
from ttlib.evaluation.intervals import half_widths


def sales(months=72):
    rng = np.random.default_rng(0)
    wave = np.sin(2 * np.pi * np.arange(months)[:, None] / 12 + np.arange(4))
    values = (10 + 3 * wave + 0.3 * rng.normal(size=(months, 4))) * [1, 10, 100, 1000]
    return pd.DataFrame(values, pd.date_range("2015", periods=months, freq="MS"), list("abcd"))


def test_the_band_of_a_random_walk_grows_as_the_root_of_the_lead():
    steps = np.random.default_rng(0).normal(size=(1500, 40)) * np.geomspace(1, 1e6, 40)
    result = ttlib.forecast(steps.cumsum(axis=0), 9, model="lastvalue", level=0.9)
    reach = ((result.upper - result.forecast) / steps.std(axis=0)).mean("series")
    np.testing.assert_allclose(reach, 1.645 * np.sqrt(np.arange(1, 10)), rtol=0.05)


def test_the_conformal_rank_and_too_few_errors():
    errors = xr.DataArray(-np.arange(1.0, 20)[:, None], {"lead": [1]}, ("origin", "lead"))
    enough, too_few = half_widths(errors, 0.9), half_widths(errors, 0.99)
    assert (enough.item(), too_few.item()) == pytest.approx((18, 19))


def test_auto_finds_the_season_and_says_what_it_used():
    result = ttlib.forecast(sales()[:60], 12)
    actual = sales()[60:].to_numpy()
    assert np.abs(result.forecast / actual - 1).mean() < 0.04
    assert ((result.lower <= actual) & (actual <= result.upper)).mean() > 0.75
    assert result.attrs["model"] in result.attrs["summary"]
    assert list(result.get_index("time")) == list(sales().index[60:])


def test_auto_leans_on_multiway_where_only_the_other_series_reveal_the_level():
    rng = np.random.default_rng(0)
    demand = rng.normal(0, 0.5, (50, 1, 25)).cumsum(axis=0)
    result = ttlib.forecast(demand + rng.normal(size=(50, 25, 25)), 1)
    assert "mean of Multiway" in result.summary
    noise_in_a_last_value = 1
    assert np.std(result.forecast.values[0] - demand[-1]) < 0.5 * noise_in_a_last_value


def test_compare_includes_multiway_and_counts_smoothers_as_baselines():
    table = ttlib.compare(sales(40)["a"], 3, origins=2)
    assert table.baseline[["Multiway", "ETS", "Theta"]].tolist() == [False, True, True]


def test_constant_data_gets_no_width():
    result = ttlib.forecast(np.full(30, 4.0), 3)
    assert (result.to_dataarray() == 4).all()


def test_the_summary_names_a_network_that_had_not_converged():
    hasty = ttlib.LSTM(max_steps=3)
    for model in (hasty, ttlib.Combination(models=(ttlib.Linear(), hasty))):
        summary = ttlib.forecast(sales(), 3, model).attrs["summary"]
        assert ". LSTM had not converged: a higher max_steps may help." in summary
    assert "converged" not in ttlib.forecast(sales(), 3, "combination").attrs["summary"]


def test_compare_measures_skill_against_the_best_baseline():
    table = ttlib.compare(sales()["a"], 6, models=[ttlib.AR(lags=1), ttlib.AR(lags=99)], origins=4)
    best = table[table.baseline].rmse.min()
    np.testing.assert_allclose(table.skill, 1 - table.rmse / best, atol=1e-9)
    assert table.skill.is_monotonic_decreasing and table.skill["AR(lags=1)"] < 0
    assert "needs at least 101" in table.attrs["skipped"]["AR(lags=99)"]


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"level": 90}, "between 0 and 1"),
        ({"model": "oracle"}, "choose from lastvalue"),
        ({"horizon": 0}, "horizon"),
    ],
)
def test_bad_requests(arguments, message):
    with pytest.raises(ttlib.InputError, match=message):
        ttlib.forecast(sales(), **{"horizon": 3} | arguments)


def test_impute_prefers_a_model_where_interpolation_misses_the_season():
    gappy = sales()
    gappy.iloc[40:50, 1] = np.nan
    filled = impute(gappy)
    np.testing.assert_allclose(filled, sales(), rtol=0.15)
    np.testing.assert_array_equal(filled[:40], sales()[:40])
    assert filled.attrs["summary"].startswith("Filled 10 values")
