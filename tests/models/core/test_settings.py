from collections.abc import Callable, Iterable
from dataclasses import dataclass, make_dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pytest
import sklearn.base

import ttlib
from ttlib.models.core.base import Model


@dataclass(kw_only=True, eq=False, repr=False)
class Wrapper(Model):
    inner: Model
    shifts: list[int]


def test_set_params_checks_its_values_and_forgets_the_fit():
    model = ttlib.AR(lags=2).fit(np.sin(np.arange(30.0)))
    for bad, message in [
        ({"lags": 0}, "greater than or equal to 1"),
        ({"lag": 3}, "no setting 'lag'.*lags"),
    ]:
        with pytest.raises(ttlib.InputError, match=message):
            model.set_params(**bad)
    assert model.lags == 2 and len(model.predict(1)) == 1
    assert model.set_params(lags=np.int64(3)) is model
    assert model.get_params() == {"device": "auto", "lags": 3} and type(model.lags) is int
    with pytest.raises(ttlib.InputError, match="not fitted"):
        model.predict()


def test_a_model_among_the_settings_is_reached_by_a_double_underscore():
    inner = ttlib.AR(lags=2)
    model = Wrapper(inner=inner, shifts=[-1, 0]).set_params(inner__lags=5)
    assert (model.get_params()["inner__lags"], inner.lags) == (5, 2)
    assert "inner__lags" not in model.get_params(deep=False)
    assert repr(sklearn.base.clone(model)) == "Wrapper(inner=AR(lags=5), shifts=[-1, 0])"


@pytest.mark.parametrize(
    "model",
    [ttlib.TAR(ranks=[2, 2, 1], seasonal=(7, 30)), ttlib.NeT3(graphs={"site": np.eye(2)})],
    ids=["tuples", "arrays"],
)
def test_scikit_learn_clones_settings_that_are_containers(model):
    assert repr(sklearn.base.clone(model)) == repr(model)


@pytest.mark.parametrize(
    ("hint", "value"),
    [
        (Iterable[int], range(3)),
        (Callable[[float], float], np.tanh),
        (np.ndarray | None, np.eye(2)),
        (dict[str, Any], {"a": -1}),
        (type[Model], ttlib.AR),
        (Path, Path("a")),
        (tuple, (1, "b")),
    ],
)
def test_a_readers_own_setting_may_be_any_object(hint, value):
    own = make_dataclass("Own", [("setting", hint)], bases=(Model,), kw_only=True)
    assert own(setting=value).setting is value
    with pytest.raises(ttlib.InputError, match="setting cannot be 1.5"):
        own(setting=1.5)
