"""A unit root is recognised, and no default pulls such data back to an old mean."""

import numpy as np
import pytest
import torch
from statsmodels.tsa.stattools import adfuller

import ttlib
from ttlib.models.core.unit_roots import dickey_fuller, has_unit_root

NOISE = np.random.default_rng(0).normal(size=(400, 8))
WALKS = NOISE.cumsum(axis=0)


@pytest.mark.filterwarnings("ignore:adfuller currently returns")
def test_the_statistic_is_that_of_statsmodels():
    series = np.vstack([NOISE.T[:2], WALKS.T[:2]])
    expected = [adfuller(each, maxlag=4, autolag=None)[0] for each in series]
    np.testing.assert_allclose(dickey_fuller(torch.tensor(series)), expected, rtol=1e-6)


def test_only_walks_have_a_unit_root():
    constant = np.ones_like(NOISE)
    found = [has_unit_root(torch.tensor(data[None])) for data in (WALKS, NOISE, constant)]
    assert found == [True, False, False]


@pytest.mark.parametrize("name", ["TTRNN", "TAR", "NeT3", "TTDMD", "TSSNet"])
def test_a_walk_far_from_its_past_is_forecast_where_it_is(name):
    model = getattr(ttlib, name)(**{"max_steps": 2} if name != "TTDMD" else {}).fit(WALKS, 3)
    shift = model.predict(history=WALKS + 100) - model.predict()
    np.testing.assert_allclose(shift, 100, atol=1)
