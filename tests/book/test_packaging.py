"""The command line and the book, away from the checkout."""

import os
import zipfile

from tiny import ROOT, python

from ttlib.book.layout import Book
from ttlib.book.site import building


def test_help_and_list_import_nothing_heavy():
    script = (
        "import sys; from ttlib.cli import main; main([]); main(['list']);"
        "sys.exit(' '.join({'torch', 'numpy', 'pandas', 'nbformat'} & set(sys.modules)) or 0)"
    )
    result = python("-c", script, cwd=ROOT)
    assert result.returncode == 0, result.stderr
    assert "ttdmd/experiments/short_term\n  dataset = " in result.stdout


def test_the_wheel_carries_the_whole_book(tmp_path):
    built = python("-m", "hatchling", "build", "-t", "wheel", "-d", str(tmp_path), cwd=ROOT)
    assert built.returncode == 0, built.stderr
    installed, elsewhere = tmp_path / "installed", tmp_path / "elsewhere"
    zipfile.ZipFile(next(tmp_path.glob("*.whl"))).extractall(installed)
    assert {path.name.partition("-")[0] for path in installed.iterdir()} == {"ttlib"}
    (installed / "ttlib/book/packaged/notebooks/foundations/marker.ipynb").write_text(
        '{"cells": []}'
    )
    elsewhere.mkdir()

    def ttlib(*arguments):
        variables = os.environ | {"PYTHONPATH": str(installed)}
        return python("-m", "ttlib.cli", *arguments, cwd=elsewhere, env=variables)

    assert "foundations/marker" in ttlib("list").stdout
    assert "ttlib init" in ttlib("refresh").stderr
    assert ttlib("init", "copy").returncode == 0
    copy = Book(elsewhere / "copy", elsewhere / "_build")
    copy.notebook("foundations/marker").unlink()
    assert building.source_files(copy.root).keys() == building.source_files(ROOT).keys()
