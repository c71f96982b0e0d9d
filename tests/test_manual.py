"""The manual's examples run, and its reference covers the public names."""

import argparse
import dataclasses
import re
from pathlib import Path

import pytest

import ttlib
from ttlib.cli import book, file_arguments
from ttlib.models import CATALOGUE

ROOT = Path(__file__).parents[1]
REFERENCE = ROOT / "book" / "reference"


@pytest.mark.parametrize(
    "page",
    [
        "README.md",
        "book/index.md",
        *(
            f"book/reference/{name}.md"
            for name in ("calendars", "known_future", "models", "papers", "tuning", "writing")
        ),
    ],
)
def test_examples_run(page, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    examples = re.findall(r"```python\n(.*?)```", (ROOT / page).read_text(encoding="utf-8"), re.S)
    assert examples
    exec("\n".join(examples), {"__name__": __name__})


def test_the_reference_has_every_public_name():
    documented = re.findall(r"auto\w+:: ttlib\.([\w.]+)", (REFERENCE / "api.md").read_text())
    assert set(ttlib.__all__) <= {name.rpartition(".")[2] for name in documented}
    overview = (REFERENCE / "models.md").read_text(encoding="utf-8")
    assert [name for name in CATALOGUE if f"ttlib.{name}`" not in overview] == []


@pytest.mark.parametrize("name", CATALOGUE)
def test_every_setting_is_explained(name):
    model = getattr(ttlib, name)
    entries = [line for base in model.__mro__ for line in (base.__doc__ or "").splitlines()]
    explained = {word for line in entries if " : " in line for word in line.split(" : ")[0].split()}
    settings = {field.name for field in dataclasses.fields(model)}
    assert settings <= {word.strip(",") for word in explained}


def test_every_command_and_option_is_in_the_reference():
    commands = argparse.ArgumentParser().add_subparsers()
    book.add_commands(commands)
    file_arguments.add_commands(commands)
    text = "".join((REFERENCE / page).read_text("utf-8") for page in ("commands.md", "formats.md"))
    for name, parser in commands.choices.items():
        options = set(re.findall(r"--[a-z-]+", parser.format_usage()))
        assert [word for word in (f"ttlib {name}", *options) if word not in text] == []
