"""Covariates and holidays, from the forecaster, a backtest and the command."""

import io
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import ttlib
from ttlib import InputError
from ttlib.cli import main

INPUTS = Path(__file__).parents[1] / "inputs"
PLAN = INPUTS / "future_promo_rows.csv"
PLANNED = [100, 180, 100, 100, 180, 100]


@pytest.fixture(scope="module")
def shops():
    """Sales that a promotion raises by half in one shop and doubles in the other."""
    random = np.random.default_rng(0)
    coords = {"time": pd.date_range("2024", periods=160), "Shop": ["a", "b"]}
    promo = xr.DataArray(random.random((160, 2)) < 0.25, coords, name="promo")
    return (1 + promo * [0.5, 1]) * [10, 50] * random.normal(1, 0.02, (160, 2)), promo.to_dataset()


@pytest.fixture(scope="module")
def fitted(shops):
    sales, known = shops
    forecaster = ttlib.Forecaster(model="ar", holidays=pd.DataFrame({"day": ["2024-02-01"]}))
    return forecaster.fit(sales[:130], 10, covariates=known.isel(time=slice(140)))


def run(capsys, *words):
    status = main([str(word) for word in words])
    output, messages = capsys.readouterr()
    return (pd.read_csv(io.StringIO(output)) if output else status), messages


def test_the_forecast_and_its_band_follow_the_plan(shops, fitted):
    result, truth = fitted.forecast(), shops[0][130:140]
    np.testing.assert_allclose(result.forecast, truth, rtol=0.08)
    assert ((result.lower < truth) & (truth < result.upper)).mean() > 0.7
    assert ((result.upper - result.lower) / truth).max() < 0.15
    assert "Allowed for 'promo'." in result.summary
    np.testing.assert_allclose(fitted.effects()["promo"], [[0, 0], [50, 100]], atol=3)


def test_a_saved_forecaster_takes_newer_data_and_plans(shops, fitted, tmp_path):
    sales, known = shops
    fitted.save(tmp_path / "shops.ttlib")
    loaded = ttlib.load(tmp_path / "shops.ttlib")
    xr.testing.assert_identical(loaded.forecast(), fitted.forecast())
    newer = known.isel(time=slice(140, None), Shop=[1, 0])
    later = loaded.forecast(sales[100:150], covariates=newer).forecast
    np.testing.assert_allclose(later, sales[150:], rtol=0.08)
    without = loaded.predict(covariates=0 * known.isel(time=slice(130, None)))
    np.testing.assert_allclose(without, [[10, 50]] * 10, rtol=0.04)
    with pytest.raises(InputError, match="'promo' stops at 2024-05-19.* runs to 2024-06-08"):
        loaded.forecast(sales[:150])
    with pytest.raises(InputError, match="'price' was not fitted"):
        loaded.forecast(covariates=known.rename(promo="price"))


def test_a_gap_on_promotion_is_filled_with_its_effect(shops, fitted):
    sales, step = shops[0][:130], int(shops[1]["promo"][50:, 1].argmax("time")) + 50
    filled = fitted.impute(sales.where(sales["time"] != sales["time"][step]))
    assert float(filled[step, 1]) == pytest.approx(100, rel=0.05)


@pytest.mark.parametrize("form", ["long", "wide", "file", "columns"])
def test_covariates_are_any_table(shops, form, tmp_path):
    sales, promo = shops[0][:150], shops[1]["promo"]
    known = promo.to_pandas() if form == "wide" else promo.to_dataframe().reset_index()
    if form == "file":
        known.astype({"promo": int}).to_csv(known := tmp_path / "plan.csv", index=False)
    if form == "columns":
        sales, known = xr.Dataset({"sold": sales}).reindex_like(promo), ["promo"]
        sales = sales.assign(promo=promo.astype(int)).to_dataframe().reset_index()
    forecast = ttlib.Forecaster(model="lastvalue").fit(sales, 10, known).predict()
    np.testing.assert_allclose(forecast.squeeze(), shops[0][150:], rtol=0.12)


@pytest.mark.parametrize(
    ("spoil", "complaint"),
    [
        (lambda known: known.isel(time=slice(155)), "stops at 2024-06-03"),
        (lambda known: known.isel(time=slice(150, None)), "has no past"),
        (lambda known: known.assign_coords(Shop=["a", "c"]), r"along 'Shop' differ.*\['b'\]"),
        (lambda known: known.rename(Shop="town"), "no others but the data's"),
        (lambda known: known.isel(time=0), "give it 'time'"),
        (lambda known: known.drop_vars("time"), "same kind of time"),
        (lambda known: known.resample(time="12h").ffill(), "off the regular steps"),
        (lambda known: known.astype(str), "finite numbers"),
        (lambda known: ["promo"], "'promo' is no column"),
        (lambda known: 3, "the covariates: cannot use"),
    ],
)
def test_unusable_covariates_are_refused(shops, spoil, complaint):
    with pytest.raises(InputError, match=complaint):
        ttlib.forecast(shops[0][:150], 10, "lastvalue", covariates=spoil(shops[1]))


@pytest.mark.parametrize("refit", [True, False])
def test_a_backtest_uses_the_plan_and_never_the_targets_future(shops, refit):
    sales, known = shops
    spoilt = sales.where(sales["time"] < sales["time"][140], 1000 * known["promo"])
    first, second = (
        ttlib.backtest(ttlib.AR(), each, 10, [140, 150], covariates=known, refit=refit)
        for each in (sales, spoilt)
    )
    np.testing.assert_allclose(first.forecast, first.actual, rtol=0.08)
    xr.testing.assert_identical(first.forecast[0], second.forecast[0])


def test_compare_gives_every_model_the_effects(shops):
    table = ttlib.compare(shops[0], 5, [], covariates=shops[1])
    assert table["rmse"].max() < 2 < 10 < ttlib.compare(shops[0], 5, [])["rmse"].min()


def test_final_rows_that_hold_only_a_plan_are_a_known_future(capsys, tmp_path):
    saved, figure = tmp_path / "plan.ttlib", tmp_path / "plan.png"
    table, messages = run(
        capsys, "forecast", PLAN, "--horizon", 6, "--save", saved, "--output", "-"
    )
    assert list(table) == ["week", "sales", "sales_lower", "sales_upper"]
    assert table["week"][0] == "2023-12-31" and "Took 'promo' as known" in messages
    np.testing.assert_allclose(table["sales"], PLANNED, rtol=0.03)
    pd.testing.assert_frame_equal(
        run(capsys, "forecast", PLAN, "--model", saved, "--plot", figure)[0], table
    )
    result = ttlib.forecast(pd.read_csv(PLAN), 3, "ar")
    np.testing.assert_allclose(result.forecast.squeeze(), PLANNED[:3], rtol=0.03)
    with pytest.raises(InputError, match="'promo' stops at 2024-02-04"):
        ttlib.forecast(pd.read_csv(PLAN), 7, "ar")


def test_the_command_takes_a_file_of_covariates_or_none(capsys, tmp_path):
    table, past, plan = pd.read_csv(PLAN), tmp_path / "past.csv", tmp_path / "plan.csv"
    table[["week", "sales"]].dropna().to_csv(past, index=False)
    table[["week", "promo"]].to_csv(plan, index=False)
    quick = ["--horizon", 6, "--model", "ar", "--covariates"]
    np.testing.assert_allclose(run(capsys, "forecast", past, *quick, plan)[0].sales, PLANNED, 0.03)
    assert "promo" in run(capsys, "forecast", PLAN, *quick, "none")[0]
    status, messages = run(capsys, "forecast", past, *quick, plan, "--output", plan)
    assert status == 2 and "would replace an input" in messages


@pytest.mark.parametrize(("late", "horizon"), [(1, 1), (2, 5), (5, 5), (40, 5)])
def test_a_late_series_does_not_make_the_others_covariates(late, horizon):
    data = pd.DataFrame(np.random.default_rng(0).poisson(3.0, (100, 5)), columns=[*"abcde"])
    data = data.astype(float).mask((data.index >= 100 - late)[:, None] & (data.columns == "e"))
    assert ttlib.Forecaster(model="lastvalue").fit(data, horizon).predict().shape == (horizon, 5)


def test_a_holiday_that_moves_is_forecast_in_its_week(capsys):
    file = INPUTS / "easter_weekly.csv"
    table, messages = run(capsys, "forecast", file, "--horizon", 8, "--holidays", "US")
    np.testing.assert_allclose(table["y"], [100, 100, 100, 200, 100, 100, 100, 100], rtol=0.03)
    assert "Allowed for Easter Sunday." in messages
    status, messages = run(capsys, "compare", file, "--horizon", 8, "--holidays", "US-XX")
    assert status == 2 and "its regions are AK" in messages


def weekdays(first, absent):
    days = pd.bdate_range(first, "2024-11-22")
    sales = pd.Series(np.random.default_rng(0).normal(100, 3, len(days)), days, name="sales")
    return sales.drop(pd.to_datetime(absent))


def test_a_date_that_never_has_a_row_gets_none(capsys, tmp_path):
    file, saved = INPUTS / "holiday_closed.csv", tmp_path / "closed.ttlib"
    table, messages = run(
        capsys, "forecast", file, "--horizon", 5, "--model", "ar", "--save", saved
    )
    assert [day[-2:] for day in table["date"]] == ["23", "24", "26", "27"]
    assert "No forecast for 2024-12-25" in messages
    assert ttlib.load(saved).predict().squeeze().isnull().values.tolist() == [0, 0, 1, 0, 0]


@pytest.mark.parametrize(
    ("absent", "rows"),
    [
        (["2021-11-25", "2022-11-24", "2023-11-23"], 4),  # each Thanksgiving
        (["2021-11-25", "2023-11-23"], 5),
        (["2023-11-27", "2023-11-28", "2023-11-29"], 5),  # an outage
    ],
)
def test_only_a_day_that_is_always_absent_counts_as_closed(absent, rows):
    result = ttlib.forecast(weekdays("2021", absent), 5, "lastvalue", quantiles=[0.5])
    assert result.sizes["time"] == rows and result.notnull().to_dataarray().all()


def test_the_band_is_wider_on_a_day_that_varies_more():
    random, days = np.random.default_rng(0), pd.date_range("2021", "2024-01-29")
    first = days.day == 1
    sales = pd.Series(random.normal(100 + 100 * first, 2 + 10 * first), days)
    result = ttlib.forecast(sales, 5, "climatology")
    share = ((result.upper - result.lower) / result.forecast).values.ravel()
    assert share[2] > 2 * share[[0, 1, 3, 4]].max()
