"""Default networks train until more updates would not help, on dynamics that are known."""

import numpy as np
import pytest

import ttlib

NOISE = 0.05


def delayed(series, steps=400):
    """Each value is a cosine of the one three steps before it, which no linear map can follow."""
    values = np.random.default_rng(0).normal(0, NOISE, (steps, series))
    for at in range(3, steps):
        values[at] += np.cos(3 * values[at - 3])
    return values


def error(model, values, cut=300):
    forecasts = model.fit(values[:cut], 2).forecast_from(
        ttlib.data.checks.check(values), np.arange(cut, len(values) - 1), 2
    )
    actual = np.stack([values[cut:-1], values[cut + 1 :]], axis=1)
    return np.sqrt(np.mean((forecasts[0] - actual) ** 2))


@pytest.mark.parametrize(("name", "series"), [("TSSNet", 24), ("TTRNN", 1)])
def test_five_times_the_updates_gain_under_three_percent(name, series):
    values, model = delayed(series), getattr(ttlib, name)()
    reached = error(model, values)
    assert model.converged_ and reached < 0.7 * error(ttlib.Linear(), values)
    longer = getattr(ttlib, name)(max_steps=5 * int(model.losses_.step[-1]), patience=None)
    assert error(longer, values) > 0.97 * reached
