"""Quantiles, sample paths and totals, on data whose distribution is known."""

import io

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from scipy import stats

import ttlib
from ttlib.cli import main
from ttlib.data.totals import total_of

RNG = np.random.default_rng
MEAN = ttlib.Climatology(harmonics=0)
SHARES = np.array([0.02, 0.1, 0.5, 0.9, 0.98])


def shops(steps=600):
    """Six items of a shop share half of their variance, and the four shops share none."""
    noise = RNG(0).normal(size=(steps, 4, 6)) + RNG(1).normal(size=(steps, 4, 1))
    labels = {"time": np.arange(steps), "shop": list("abcd"), "item": list("uvwxyz")}
    return xr.DataArray(50 + noise, labels, name="sales", attrs={"units": "kg"})


@pytest.fixture(scope="module")
def fitted():
    return ttlib.Forecaster(model=MEAN).fit(shops(), 3)


def test_quantiles_are_the_true_ones_in_rising_order(fitted):
    result = fitted.forecast(level=0.8, quantiles=SHARES[::-1])
    assert result.quantiles.dims == ("quantile", "time", "shop", "item")
    found = result.quantiles.mean(["time", "shop", "item"])
    np.testing.assert_allclose(found, stats.norm(50, 2**0.5).ppf(SHARES), atol=0.2)
    np.testing.assert_allclose(result.quantiles.sel(quantile=0.9), result.upper)
    fine = fitted.forecast(quantiles=[1e-12, *np.linspace(0.001, 0.999, 99), 1 - 1e-12]).quantiles
    assert (fine.diff("quantile") > 0).all() and fine.units == "kg"


@pytest.mark.parametrize(
    ("total", "variance"), [("item", 6 + 36), ("shop", 4 * 2), (["shop", "item"], 4 * 42)]
)
def test_a_total_is_the_sum_of_its_parts_with_its_own_band(fitted, total, variance):
    parts, whole = (fitted.forecast(samples=7, total=each) for each in (None, total))
    xr.testing.assert_allclose(
        whole[["forecast", "samples"]], parts[["forecast", "samples"]].sum(total)
    )
    assert (whole.upper - whole.lower).mean() == pytest.approx(3.29 * variance**0.5, rel=0.12)


def test_paths_of_a_random_walk_are_random_walks():
    walks = RNG(0).normal(size=(2000, 10)).cumsum(axis=0)
    result = ttlib.forecast(walks, 9, "lastvalue", samples=500, quantiles=0.8)
    paths = result.samples
    assert paths.diff("time").std() == pytest.approx(1, rel=0.12)
    assert xr.corr(paths[:, 0], paths[:, 8], "sample").mean() == pytest.approx(1 / 3, abs=0.08)
    assert (paths < result.quantiles).mean() == pytest.approx(0.8, abs=0.02)


def test_a_saved_forecaster_repeats_its_paths(fitted, tmp_path):
    fitted.save(tmp_path / "shops.ttlib")
    again = ttlib.load(tmp_path / "shops.ttlib")
    xr.testing.assert_identical(again.forecast(samples=5), fitted.forecast(samples=5))


def test_everything_keeps_to_the_bounds():
    data = RNG(0).normal(0.5, 0.4, (200, 3)).clip(0, 1)
    result = ttlib.forecast(data, 2, MEAN, bounds=(0, 1), quantiles=SHARES, samples=200)
    for name in ("quantiles", "samples"):
        assert (result[name].min(), result[name].max()) == (0, 1)


@pytest.mark.parametrize("truth", [stats.poisson(0.3), stats.poisson(3), stats.nbinom(0.2, 0.05)])
def test_counts_get_the_quantiles_of_counts(truth):
    counts = truth.rvs((400, 20), random_state=0)
    result = ttlib.forecast(counts, 2, MEAN, quantiles=SHARES, samples=500)
    assert (result.quantiles % 1 == 0).all() and (result.samples % 1 == 0).all()
    found = result.quantiles.median(["time", "series"])
    np.testing.assert_allclose(found, truth.ppf(SHARES), rtol=0.3)
    for mean in (result.forecast.mean(), result.samples.mean()):
        assert mean == pytest.approx(truth.mean(), rel=0.15)


def test_rare_sales_of_a_short_history_do_not_seem_to_come_together():
    truth = stats.nbinom(0.3, 0.5)
    result = ttlib.forecast(truth.rvs((30, 500), random_state=0), 3, MEAN, total="series")
    assert 0.8 < (result.upper - result.lower).mean() / (3.29 * (500 * truth.var()) ** 0.5) < 2.5


def test_a_timetable_is_not_taken_for_chance():
    result = ttlib.forecast(np.tile([0, 1, 3, 2], 30), 4, ttlib.SeasonalNaive(period=4), samples=9)
    assert (result.samples == [0, 1, 3, 2]).all()


def test_paths_carry_a_known_effect_into_their_total():
    promo = xr.DataArray((RNG(2).random(202) < 0.2) * 1.0, {"time": np.arange(202)})
    promo[-2:] = [0, 1]
    data, known = shops(200) * (1 + promo), xr.Dataset({"promo": promo})
    result = ttlib.forecast(data, 2, MEAN, covariates=known, total="item", quantiles=[0.5])
    np.testing.assert_allclose(result.quantiles[0].mean("shop"), [300, 600], rtol=0.03)


def test_series_that_ended_or_lack_a_band():
    data = shops(80).isel(shop=0)
    data[40:, 0] = data[:-3, 1] = np.nan
    parts, whole = (ttlib.forecast(data, 2, MEAN, samples=3, total=t) for t in (None, "item"))
    assert parts.samples.isnull().all(["sample", "time"]).values.tolist() == [1, 1, 0, 0, 0, 0]
    assert ((whole.lower > 230) & (whole.upper < 270)).all() and "add nothing" in whole.summary
    short = ttlib.forecast(data[:4, 2:], 3, quantiles=[0.5], samples=2, total="item")
    assert short.forecast.notnull().all() and short.quantiles.isnull().all()


def test_runs_get_paths_of_their_own_in_any_order_of_dimensions():
    data = shops().rename(shop="trajectory").transpose("item", "time", "trajectory")
    paths = ttlib.forecast(data, 2, MEAN, samples=300).samples
    assert paths.dims == ("sample", *data.dims)
    assert abs(xr.corr(paths[..., 0], paths[..., 1], "sample")).max() < 0.25
    assert xr.corr(paths[:, 0], paths[:, 1], "sample").mean() == pytest.approx(0.5, abs=0.2)


def test_a_total_over_some_keys_of_a_joined_mode():
    keys = {"a": list("ppq"), "b": list("rrs"), "c": list("tuu")}
    data = xr.DataArray([1, 2, 4], {key: ("a_b_c", each) for key, each in keys.items()}, "a_b_c")
    assert total_of(data, ["a", "b"]).to_series().to_dict() == {"t": 1, "u": 6}
    pairs = total_of(data, ["c"])
    assert (pairs.values.tolist(), pairs.b.values.tolist()) == ([3, 4], ["r", "s"])
    assert total_of(data, list(keys)) == 7


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({"quantiles": [10, 90]}, "between 0 and 1"),
        ({"quantiles": "median"}, "between 0 and 1"),
        ({"samples": 0}, "number of paths"),
        ({"samples": 2.5}, "number of paths"),
        ({"samples": 10**8}, "over the limit"),
        ({"samples": 10**8, "total": ["shop", "item"]}, "over the limit"),
        ({"total": "time"}, "choose from .'shop', 'item'"),
    ],
)
def test_a_bad_request_is_refused_before_fitting(asked, message, monkeypatch):
    monkeypatch.setattr(ttlib.Forecaster, "fit", lambda *_: pytest.fail("fitted"))
    with pytest.raises(ttlib.InputError, match=message):
        ttlib.forecast(shops(30), 3, **asked)


def test_the_summary_says_what_was_read_as_a_gap():
    values = RNG(0).normal(12, 1, 100)
    values[[5, 40, 41, 70]] = -999
    with pytest.warns(UserWarning, match="999"):
        assert "999" in ttlib.forecast(values, 2, MEAN).summary


def test_the_command_writes_quantiles_of_totals(tmp_path, capsys):
    data = shops(60).assign_coords(time=pd.date_range("2024", periods=60))
    data.rename(shop="Shop").to_dataframe().to_csv(long := tmp_path / "long.csv")
    data[:, 0].to_pandas().to_csv(wide := tmp_path / "wide.csv")

    def run(path, total, *more):
        asked = ["--horizon", "2", "--model", "ar", "--quantiles", "0.9,0.25", "--total", total]
        assert main(["forecast", str(path), *asked, *map(str, more)]) == 0
        return more or pd.read_csv(io.StringIO(capsys.readouterr().out))

    expected = ttlib.forecast(data, 2, "ar", quantiles=[0.25, 0.9], total="shop").quantiles
    table = run(long, "Shop")
    ends = ["", "_lower", "_upper", "_q0.25", "_q0.9"]
    assert list(table) == ["time", "item", *(f"sales{end}" for end in ends)]
    np.testing.assert_allclose(table["sales_q0.9"], expected[1].values.ravel(), rtol=1e-5)
    assert run(long, "Shop,item").shape == (2, 6)
    assert list(run(wide, "series")) == ["time", *(f"total{end}" for end in ends)]
    run(long, "shop", "--output", tmp_path / "out.xlsx", "--plot", tmp_path / "out.png")
    assert list(pd.read_excel(tmp_path / "out.xlsx")) == list(table)
    run(long, "shop", "--output", tmp_path / "out.nc")
    np.testing.assert_allclose(xr.load_dataset(tmp_path / "out.nc").quantiles, expected)
