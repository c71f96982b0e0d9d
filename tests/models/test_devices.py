"""Every model runs on its device, and its file opens on any other."""

import functools
import json
import os
import subprocess
import sys
from pathlib import Path

import numpy as np
import pytest
import torch
from torch.utils import backend_registration

import ttlib
from ttlib.models import CATALOGUE
from ttlib.models.core import devices

NAMES = [*CATALOGUE, "wide TSSNet"]  # which draws a sample of its series


@functools.cache
def findings(kind):
    if not hasattr(backend_registration, "_setup_privateuseone_for_python_backend"):
        pytest.skip("this torch is too old to simulate a device in Python")
    script = Path(__file__).with_name("accelerator.py")
    paths = os.pathsep.join(map(str, [script.parents[2], script.parents[2] / "benchmarks"]))
    environment = os.environ | {"PYTHONPATH": paths}
    result = subprocess.run(
        [sys.executable, script, kind, *NAMES], capture_output=True, env=environment
    )
    assert result.returncode == 0, result.stderr.decode()
    return json.loads(result.stdout)


@pytest.mark.parametrize("name", NAMES)
@pytest.mark.parametrize(("kind", "tolerance"), [("complete", 1e-4), ("limited", 1e-2)])
def test_a_simulated_accelerator_agrees_with_the_cpu(name, kind, tolerance):
    found = findings(kind)[name]
    assert "error" not in found, found["error"]
    assert found["miss"] < tolerance
    assert found["waits"] == 0, "a training step waits for the host"


@pytest.mark.parametrize("case", ["TTDMD", "AR", "VAR", "MAR far from 0", "MAR constant"])
def test_a_nearly_singular_fit_is_as_accurate_without_float64(case):
    here, there = findings("limited")["strained"][case]
    assert there == pytest.approx(here, rel=0.05)


def test_the_simulation_refuses_what_a_gpu_would():
    assert "mixes devices" in findings("complete")["mixing"]
    assert "needs float64" in findings("limited")["double"]
    assert findings("complete")["waiting"] == 6


def test_the_benchmark_for_a_gpu_runs_and_its_routines_agree():
    found = findings("complete")["benchmark"]
    assert max(found["misses"].values()) < 1e-8
    assert sum("Target: at least 20×" in row for row in found["rows"]) == 5


@pytest.mark.parametrize(
    ("model", "shape", "taken"),
    [
        (ttlib.TTRNN(), (100, 4), "cpu"),
        (ttlib.TTRNN(hidden=256), (100, 4), "cuda"),
        (ttlib.NeT3(), (20, 42, 5, 2), "cpu"),
        (ttlib.NeT3(), (20, 30, 30, 2), "cuda"),
        (ttlib.TSSNet(), (100, 20), "cpu"),
        (ttlib.LastValue(), (100, 1000), "cpu"),
        (ttlib.LastValue(), (100, 50_000), "cuda"),
    ],
)
def test_auto_takes_a_gpu_for_large_work_alone(model, shape, taken, monkeypatch):
    def refuse(*_, device):
        raise RuntimeError

    monkeypatch.delenv("TTLIB_DEVICE", raising=False)
    monkeypatch.setattr(torch.cuda, "is_available", lambda: True)
    monkeypatch.setattr(torch, "empty", refuse)
    with pytest.raises(ttlib.InputError, match=f"device '{taken}' is not"):
        model.fit(np.zeros(shape))


def test_a_forecaster_keeps_its_backtest_on_its_own_device(monkeypatch):
    monkeypatch.setenv("TTLIB_DEVICE", "cuda:99")
    for model in ("auto", "ar"):
        result = ttlib.Forecaster(model=model, device="cpu").fit(np.arange(40.0) % 4).predict()
        assert float(result[0]) == pytest.approx(0, abs=0.1)


def test_exact_kernels_are_chosen_until_the_last_of_two_overlapping_fits_ends(monkeypatch):
    def settings():
        cudnn = torch.backends.cudnn
        tf32 = cudnn.conv.fp32_precision == "tf32" if hasattr(cudnn, "conv") else cudnn.allow_tf32
        return cudnn.benchmark, tf32, torch.are_deterministic_algorithms_enabled()

    monkeypatch.setattr(torch.backends.cudnn, "benchmark", True)
    first, second = (devices.repeatable(torch.device("cuda")) for _ in range(2))
    first.__enter__(), second.__enter__(), first.__exit__(None, None, None)
    during = settings()
    second.__exit__(None, None, None)
    assert (during, settings()) == ((False, False, True), (True, True, False))
    assert torch.backends.cudnn.allow_tf32  # which raises if the settings were left mixed
