"""Model files of every released format still open, and forecast what they did when saved.

Run this file to add the current format's file for each model that has none.
"""

import json
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
import xarray as xr

import ttlib
from ttlib.models import CATALOGUE
from ttlib.models.core.saving import FORMAT_VERSION

SAVED = Path(__file__).with_name("saved")
NAMES = {*CATALOGUE, "Forecaster"}
CURRENT = SAVED / f"format{FORMAT_VERSION}"


def field():
    step, cell = np.arange(48)[:, None, None], np.arange(6).reshape(2, 3)
    values = 20 + 3 * np.sin(np.pi * step / 6 + cell) + np.cos(step**2 * (1 + cell) / 7)
    values[20:22, 1, 1] = np.nan
    labels = {"time": pd.date_range("2001", periods=48, freq="MS"), "site": ["007", "NA"]}
    return xr.DataArray(values, labels | {"depth": [1.0, 2.0, 4.0]}, attrs={"units": "degC"})


def behaviour(model):
    return {
        "forecast": model.predict(4).values.ravel().tolist(),
        "from history": model.predict(history=field()[:44]).values.ravel().tolist(),
        "imputed": model.impute(field())[20:22, 1, 1].values.tolist(),
    }


@pytest.mark.parametrize(
    "path", sorted(SAVED.glob("*/*.ttlib")), ids=lambda path: f"{path.parent.name}-{path.stem}"
)
def test_a_saved_model_behaves_as_it_did(path):
    model, expected = ttlib.load(path), json.loads(path.with_suffix(".json").read_text())
    assert type(model).__name__ == path.stem
    for name, values in behaviour(model).items():
        np.testing.assert_allclose(values, expected[name], rtol=1e-4, err_msg=name)
    forecast = model.predict()
    assert forecast.time[0] == np.datetime64("2005-01-01")
    assert (forecast.site.values.tolist(), forecast.units) == (["007", "NA"], "degC")


def test_an_upgraded_network_keeps_its_schedule_and_saves_again(tmp_path):
    model = ttlib.load(SAVED / "format1" / "TSSNet.ttlib")
    assert (model.plateau, model.converged_) == (None, False)  # it made its 20 steps
    model.save(tmp_path / "again")
    assert behaviour(ttlib.load(tmp_path / "again")) == behaviour(model)


def test_every_model_has_a_file_of_the_current_format():
    assert {path.stem for path in CURRENT.glob("*.ttlib")} == NAMES


if __name__ == "__main__":
    CURRENT.mkdir(parents=True, exist_ok=True)
    for name in NAMES:
        if not (path := CURRENT / f"{name}.ttlib").exists():
            model = getattr(ttlib, name)()
            model = model.set_params(max_steps=20) if hasattr(model, "max_steps") else model
            model.fit(field(), horizon=2).save(path)
            path.with_suffix(".json").write_text(json.dumps(behaviour(model)) + "\n")
