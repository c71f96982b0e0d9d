"""A file that is replaced keeps its permissions and links, and a failure says why."""

import os
import resource
import stat
import sys

import numpy as np
import pytest

import ttlib
from ttlib.atomic import replacing
from ttlib.cli import main


def test_a_private_model_stays_private_behind_its_link(tmp_path):
    real, link = tmp_path / "real", tmp_path / "link.ttlib"
    real.touch(0o600)
    link.symlink_to("real")
    ttlib.LastValue().fit(np.arange(9)).save(link)
    assert link.is_symlink() and stat.S_IMODE(real.stat().st_mode) == 0o600
    assert ttlib.load(real).predict() == 8


@pytest.mark.parametrize("mode", [0o600, 0o664])
def test_the_scratch_file_is_never_more_open_than_the_old_one(tmp_path, mode):
    (path := tmp_path / "a.csv").touch()
    path.chmod(mode)
    with replacing(path) as scratch:
        scratch.write_text("new")
        assert stat.S_IMODE(scratch.stat().st_mode) == 0o600
    assert stat.S_IMODE(path.stat().st_mode) == mode and path.read_text() == "new"


def test_only_an_ordinary_file_is_replaced(tmp_path):
    os.mkfifo(tmp_path / "pipe")
    (tmp_path / "loop").symlink_to("loop")
    for name in ("pipe", "loop"):
        with pytest.raises(ttlib.InputError, match="not an ordinary"), replacing(tmp_path / name):
            pass


@pytest.mark.filterwarnings("error::pytest.PytestUnraisableExceptionWarning")
@pytest.mark.parametrize("name", ["out.csv", "out.xlsx", "out.nc"])
def test_a_failed_write_names_the_file_and_the_cause(tmp_path, capsys, monkeypatch, name):
    monkeypatch.setattr(sys, "dont_write_bytecode", True)  # the limit would cut a .pyc short too
    np.save(tmp_path / "a.npy", np.random.default_rng(0).random((100, 20)))
    (path := tmp_path / name).write_text("old")
    arguments = ["impute", str(tmp_path / "a.npy"), "--model", "lastvalue", "--output", str(path)]
    limits = resource.getrlimit(resource.RLIMIT_FSIZE)
    resource.setrlimit(resource.RLIMIT_FSIZE, (9000, limits[1]))
    try:
        status = main(arguments)
    finally:
        resource.setrlimit(resource.RLIMIT_FSIZE, limits)
    assert status == 2 and f"cannot write {path}: File too large" in capsys.readouterr().err
    assert path.read_text() == "old" and len(os.listdir(tmp_path)) == 2
