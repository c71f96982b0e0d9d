"""A network's skip is the forecast of a simple baseline."""

import numpy as np
import pytest
import xarray as xr

import ttlib


def own_pasts(rng):
    """Each series follows itself, some with a positive sign and some with a negative one."""
    values = rng.normal(size=(300, 20))
    for at in range(2, 300):
        values[at] += np.linspace(-0.7, 0.7, 20) * values[at - 1] + 0.25 * values[at - 2]
    return values


def one_leads(rng):
    leader = rng.normal(size=304)
    return np.stack([leader[4:], leader[:-4] + 0.1 * rng.normal(size=300)], axis=1)


UNTRAINED = {"skip": "best", "seasonal": False, "learning_rate": 0.0, "max_steps": 1}


@pytest.mark.parametrize(("make", "names"), [(own_pasts, ["AR"]), (one_leads, ["VAR"])])
def test_an_untrained_network_forecasts_the_mean_of_the_good_baselines(make, names, tmp_path):
    data = make(np.random.default_rng(0))
    model = ttlib.TTRNN(**UNTRAINED).fit(data, horizon=4)
    assert [skip.baseline for skip in model.skips_] == names
    forecasts = [getattr(ttlib, name)().fit(data, horizon=4).predict() for name in names]
    expected = sum(forecasts) / len(names)
    xr.testing.assert_allclose(model.predict(), expected, atol=1e-4)
    model.save(tmp_path / "model")
    xr.testing.assert_allclose(ttlib.load(tmp_path / "model").predict(), expected, atol=1e-4)


def test_the_skip_of_data_with_a_unit_root_continues_its_changes():
    moves = own_pasts(np.random.default_rng(0))
    data = moves.cumsum(axis=0)
    model = ttlib.TTRNN(**UNTRAINED, scaling="none").fit(data, horizon=4)
    own = next(skip for skip in model.skips_ if skip.baseline == "AR")
    expected = data[-1] + ttlib.AR().fit(moves[1:]).predict(4).cumsum("time")
    np.testing.assert_allclose(own.forecast(model.recent_.values, 4)[0], expected, atol=1e-2)


def test_a_var_of_more_series_than_half_the_steps_is_not_tried():
    data = np.tile(one_leads(np.random.default_rng(0))[:100], 25)
    skips = [ttlib.TTRNN(**UNTRAINED).fit(part).skips_ for part in (data[:, :40], data)]
    assert ["VAR" in [skip.baseline for skip in each] for each in skips] == [True, False]


def test_half_the_skip_is_linear_with_the_cycle_left_in(tmp_path):
    rng, steps = np.random.default_rng(0), np.arange(400)[:, None]
    wave = (1 + np.sin(steps / 60)) * np.sin(2 * np.pi * steps / 12 + 1)  # it swells and fades
    data = wave + 0.1 * rng.normal(size=(400, 1))
    model = ttlib.TTRNN(**UNTRAINED | {"seasonal": 12, "scaling": "none"}).fit(data, horizon=5)
    *others, hedge = model.skips_
    assert hedge.share == sum(skip.share for skip in others)
    model.save(tmp_path / "model")
    loaded = ttlib.load(tmp_path / "model")
    loaded.skips_ = loaded.skips_[-1:]
    plain = ttlib.Linear(scaling="none").fit(data, horizon=5)
    for history in (data, data[:333]):
        xr.testing.assert_allclose(
            loaded.predict(history=history), plain.predict(history=history), atol=1e-3
        )
