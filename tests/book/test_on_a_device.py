"""Every notebook runs when its models are on an accelerator."""

import functools
import json
import subprocess
import sys

import pytest
from tiny import ROOT
from torch.utils import backend_registration

from ttlib.book.layout import Book

NOTEBOOKS = [f"notebooks/{name}.ipynb" for name in sorted(Book(ROOT, ROOT).names())]


@functools.cache
def errors():
    script = ROOT / "tests" / "models" / "accelerated_notebooks.py"
    return subprocess.run([sys.executable, script, *NOTEBOOKS], capture_output=True, cwd=ROOT)


@pytest.mark.skipif(
    not hasattr(backend_registration, "_setup_privateuseone_for_python_backend"),
    reason="this torch is too old to simulate a device in Python",
)
@pytest.mark.parametrize("notebook", NOTEBOOKS)
def test_a_notebook_runs_on_a_simulated_accelerator(notebook):
    assert errors().returncode == 0, errors().stderr.decode()
    error = json.loads(errors().stdout)[notebook]
    assert not error, error
