"""The estimated effects, against those that made the data."""

import numpy as np
import pandas as pd
import pytest
import xarray as xr
from dateutil.easter import easter

from ttlib import InputError
from ttlib.data import checks
from ttlib.evaluation.known import Effects, check_holidays

DAYS = pd.date_range("2020", "2023-12-31")
WEEK = np.array([100.0, 105, 110, 115, 130, 160, 80])[DAYS.day_of_week]
NOISE = np.random.default_rng(0).normal(1, 0.03, len(DAYS))
PROMO = 1.0 * (np.random.default_rng(1).random(len(DAYS)) < 0.1)


def fit(values, covariate=None, holidays=None, times=DAYS):
    known = None if covariate is None else pd.DataFrame({"x": covariate}, times)
    return Effects.fit(pd.DataFrame(values, times).squeeze(axis=1), known, holidays)


def restored(effects, times, values=100.0):
    return effects.restore(xr.DataArray(pd.Series(values, times.rename("time")))).values


def troubled(values):
    """With a spike, a slump and a change of level."""
    values = values.copy()
    values[np.flatnonzero(PROMO)[5]], values[359] = 1e6, 1e5
    values[500:620] *= 0.1
    values[900:] *= 3
    return values


@pytest.mark.parametrize(
    ("values", "effect", "units"),
    [
        (WEEK * (1 + 0.5 * PROMO) * NOISE, 50, "%"),
        (troubled(WEEK * (1 + 0.5 * PROMO) * NOISE), 50, "%"),
        (WEEK * (1 - PROMO) * NOISE, -100, "%"),
        (WEEK * (1 + 0.5 * PROMO), 50, "%"),
        (WEEK * NOISE + 60 * PROMO, 60, ""),
        (WEEK * NOISE - 120 - 30 * PROMO, -30, ""),
    ],
)
def test_an_effect_is_recovered_as_a_factor_or_an_amount(values, effect, units):
    table = fit(values, PROMO).table()
    assert table["x"].values == pytest.approx([0, effect], abs=1.5) and table.units == units


@pytest.mark.parametrize("rate", [0.1, 0.5])
def test_intermittent_counts_give_the_factor_on_their_mean(rate):
    counts = np.random.default_rng(0).poisson(rate * (1 + PROMO[:, None]), (len(DAYS), 20))
    assert float(fit(counts, PROMO).table()["x"][-1].mean()) == pytest.approx(100, abs=15)


def test_an_effect_may_bend_and_stays_flat_outside_the_past_range():
    heat = np.r_[np.random.default_rng(0).uniform(-10, 30, len(DAYS) - 4), 10, -10, 30, 1e6]
    known = pd.DataFrame({"x": heat}, DAYS)
    effects = Effects.fit(
        pd.Series(NOISE * np.exp(0.002 * (heat - 10).clip(max=20) ** 2), DAYS)[:-4], known
    )
    assert restored(effects, DAYS[-4:], 1.0) == pytest.approx([1, 2.2, 2.2, 2.2], rel=0.07)


def test_what_a_mode_shares_is_learnt_from_few_steps():
    random = np.random.default_rng(0)
    price = xr.DataArray(random.normal(0, 1, (20, 40, 3)), dims=["time", "store", "brand"])
    sales = np.exp(price * [-0.1, -0.3, -0.5] + random.normal(0, 0.3, price.shape))
    errors = []
    for levels in None, [()], [("store", "brand")]:
        slopes = Effects.fit(sales, price, levels=levels).slopes["covariate"][0]
        errors.append(abs(slopes - [-0.1, -0.3, -0.5]).mean())
    assert errors[0] < 0.5 * min(errors[1:])


def test_a_useless_covariate_has_no_effect_on_series_that_move_together():
    random = np.random.default_rng(0)
    months, found = pd.date_range("2020", periods=48, freq="MS"), []
    for _ in range(10):
        common, useless = random.normal(size=(2, 48)).cumsum(axis=1)
        found += [fit(50 + common[:, None] + random.normal(size=(48, 60)), useless, times=months)]
    assert sum(map(bool, found)) <= 1 and found[0].sentence() == "Found no effect of 'x'."


def test_removing_and_restoring_undo_each_other_on_any_array():
    data = xr.DataArray(pd.DataFrame({"a": WEEK * (1 + PROMO), "b": 5.0}, DAYS.rename("time")))
    data = checks.check(data.expand_dims(trajectory=2, axis=1).transpose())
    effects = Effects.fit(data, pd.Series(PROMO, DAYS))
    rest = effects.remove(data).array
    np.testing.assert_allclose(rest[:, 0], [WEEK, 5 + 0 * WEEK], rtol=0.01)
    xr.testing.assert_allclose(
        effects.restore(rest.expand_dims(sample=3, axis=1))[:, 2], data.array
    )


@pytest.mark.parametrize(
    ("special", "name"),
    [
        (DAYS.strftime("%m-%d") == "12-25", "25 December"),
        (DAYS.day == 1, "Day 1 of the month"),
        (DAYS.is_month_end, "Last day of the month"),
        ((DAYS.month == 5) & (DAYS.day_of_week == 0) & (DAYS.day > 24), "Last Monday of May"),
    ],
)
def test_a_recurring_day_is_found_with_no_option(special, name):
    table = fit(troubled(WEEK * NOISE * (1 + special))).table()
    assert table["events"].to_series().to_dict() == {name: pytest.approx(100, abs=8)}


def test_a_special_day_that_varies_more_has_a_wider_spread():
    first = DAYS.day == 1
    effects = fit(WEEK * NOISE ** np.where(first, 4, 1) * (1 + first))
    widening = effects.widening(pd.date_range("2024-01-31", periods=3)).values
    assert widening == pytest.approx([1, 4, 1], rel=0.25)


def test_a_few_steps_show_no_effect():
    assert not fit((100 + 80 * PROMO)[:8], np.arange(8) % 2, "US", DAYS[:8])


def test_a_closure_is_forecast_as_zero_and_an_addition_on_any_weekday():
    values = WEEK * NOISE * (DAYS.strftime("%m-%d") != "12-25") + 150 * (DAYS.day == 1)
    effects, times = fit(values), pd.DatetimeIndex(["2024-12-24", "2024-12-25", "2025-02-01"])
    assert restored(effects, times, [105, 110, 160]) == pytest.approx([105, 0, 310], rel=0.03)
    assert effects.remove(checks.check(pd.Series(values, DAYS))).array.isnull().sum() == 4


@pytest.mark.parametrize(
    "values",
    [
        troubled(WEEK * NOISE),
        np.sin(2 * np.pi * np.arange(len(DAYS)) / 365.25),
        np.random.default_rng(0).standard_cauchy((len(DAYS), 20)),
        np.random.default_rng(0).normal(size=(len(DAYS), 20))
        * np.where(DAYS.month == 1, 9, 1)[:, None],
        np.zeros(len(DAYS)),
    ],
)
def test_with_nothing_to_find_the_data_is_left_as_it_is(values):
    data = checks.check(pd.DataFrame(values, DAYS))
    effects = Effects.fit(data)
    assert effects.remove(data) is data and effects.sentence() == ""


@pytest.mark.parametrize("step", ["6h", "D", "B", "W-SUN", "W-WED", "MS", "ME"])
def test_a_holiday_that_moves_is_learnt_at_any_frequency(step):
    times = pd.date_range("2005" if "M" in step else "2016", "2024-06-30", freq="6h")
    fridays = pd.DatetimeIndex([easter(year) for year in range(2005, 2025)]) - pd.Timedelta(days=2)
    truth = pd.Series(1.0 + 5 * times.normalize().isin(fridays), times).resample(step).mean()
    truth = (
        truth.where(truth < 6, 6)
        if step != "B"
        else 1.0 + 5 * truth.index.isin(fridays) + 0 * truth
    )
    noise = np.random.default_rng(0).normal(1, 0.01, len(truth))
    effects = Effects.fit((truth * noise)[:"2023"], holidays="GB")
    found = restored(effects, truth["2024":].index, 1.0)
    np.testing.assert_allclose(found, truth["2024":], rtol=0.06)


@pytest.mark.parametrize("form", ["list", "dict", "table", "file"])
def test_holidays_may_be_a_table_of_dates(form, tmp_path):
    fairs = DAYS[[50, 333, 700, 1111]].append(pd.DatetimeIndex(["2024-03-03"]))
    table = pd.DataFrame({"name": "Fair", "date": fairs})
    table.to_csv(tmp_path / "fairs.csv", index=False)
    given = {
        "list": [*fairs.date],
        "dict": {"Fair": [*fairs]},
        "table": table,
        "file": tmp_path / "fairs.csv",
    }
    values = WEEK * NOISE * (1 + DAYS.isin(fairs) - 0.3 * DAYS.isin(fairs + pd.Timedelta(days=1)))
    found = restored(fit(values, holidays=given[form]), pd.date_range("2024-03-02", periods=3))
    assert found == pytest.approx([100, 200, 70], rel=0.06)


@pytest.mark.parametrize(
    ("holidays", "times", "complaint"),
    [
        ("Narnia", DAYS, "no holidays are known"),
        (["2024-01-01", "soon"], DAYS, "every row has a date"),
        (7, DAYS, "every row has a date"),
        ("absent.csv", DAYS, "cannot read"),
        ("US", pd.RangeIndex(len(DAYS)), "need data with ordinary dates"),
    ],
)
def test_unusable_holidays_are_refused(holidays, times, complaint):
    with pytest.raises(InputError, match=complaint):
        fit(WEEK, holidays=holidays, times=times)


@pytest.mark.parametrize("encoding", ["utf-8", "utf-8-sig", "utf-16", "cp1252"])
@pytest.mark.parametrize(
    "text",
    [
        "date,name\n2024-05-01,Fête\n2024-12-25,Noël\n",
        "2024-05-01;Fête;\r\n2024-12-25;Noël;\r\n;;\r\n",
        "Name\tDate\nFête\t2024-05-01\n\nNoël\t2024-12-25",
        "Fête, 2024-05-01\nNoël , 2024-12-25 \n",
    ],
)
def test_a_file_of_holidays_reads_alike_however_it_was_saved(text, encoding, tmp_path):
    (path := tmp_path / "days.csv").write_bytes(text.encode(encoding))
    assert check_holidays(path) == {"Fête": ["2024-05-01"], "Noël": ["2024-12-25"]}
