import numpy as np
import pytest
import xarray as xr

import ttlib

RAMP = np.arange(40.0)


@pytest.mark.parametrize("refit", [True, False])
def test_origins_leads_and_times_line_up(refit):
    result = ttlib.backtest(ttlib.LastValue(), RAMP, horizon=3, origins=2, refit=refit)
    assert result.origin.values.tolist() == [34, 37]
    assert (
        result.actual.values.tolist() == result.time.values.tolist() == [[34, 35, 36], [37, 38, 39]]
    )
    assert result.forecast.values.tolist() == [[33] * 3, [36] * 3]


def test_refitting_learns_from_everything_before_each_origin():
    model = ttlib.Climatology(harmonics=0)
    assert ttlib.backtest(model, RAMP, 1, [11, 21]).forecast.values.tolist() == [[5], [10]]
    assert ttlib.backtest(model, RAMP, 1, [11, 21], refit=False).forecast.max() == 5
    with pytest.raises(ttlib.InputError, match="not fitted"):
        model.predict()


def test_models_seeds_and_trajectories():
    values = np.random.default_rng(0).normal(size=(2, 30, 3))
    data = xr.DataArray(values, dims=("series", "time", "trajectory"))
    models = {"last": ttlib.LastValue(), "net": ttlib.DirectRNN(max_steps=1)}
    result = ttlib.backtest(models, data, 2, [20, 25], refit=False, seeds=[3, 4])
    assert result.forecast.dims == ("model", "seed", "origin", "lead", "series", "trajectory")
    np.testing.assert_array_equal(result.forecast.sel(model="last")[1, 1, 0], values[:, 24])
    alone = ttlib.DirectRNN(max_steps=1, seed=4).fit(data[:, :20], 2).predict()
    ours = result.forecast.sel(model="net", seed=4, origin=20)
    np.testing.assert_allclose(ours.transpose("series", ...), alone, atol=1e-6)


@pytest.mark.parametrize(
    ("origins", "message"),
    [(0, "at least 1"), (50, "need at least 54"), ([38], "from 2 to 37"), ([1.5], "time indices")],
)
def test_bad_origins(origins, message):
    with pytest.raises(ttlib.InputError, match=message):
        ttlib.backtest(ttlib.LastValue(), RAMP, 3, origins)


def test_a_network_that_training_only_harms_is_reported_as_switched_off():
    wave = np.sin(np.arange(80) / 2)
    rates = {"harmed": 1e3, "helped": 0.02}
    models = {
        name: ttlib.DirectRNN(hidden=2, skip="none", learning_rate=rate, max_steps=20)
        for name, rate in rates.items()
    }
    models["unchecked"] = ttlib.DirectRNN(hidden=2, learning_rate=1e3, max_steps=2, validation=0)
    result = ttlib.backtest(models | {"no network": ttlib.AR()}, wave, 1, origins=2)
    assert result.switched_off.values.tolist() == [1, 0, 0, 0]


@pytest.mark.parametrize("origins", [[90], [89, 90]])
def test_a_forecaster_is_scored_on_a_series_that_it_took_to_have_ended(origins):
    values = np.random.default_rng(0).normal(10, 1, (92, 2))
    values[50:90, 1] = np.nan
    forecaster = ttlib.Forecaster(model="lastvalue")
    assert forecaster.fit(values[:90]).predict()[0, 1].isnull()
    result = ttlib.backtest(forecaster, values, 1, origins, refit=False)
    assert float(result.forecast[-1, 0, 1]) == pytest.approx(values[49, 1])
