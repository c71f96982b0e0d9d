"""Imports point one way, and no module uses another's private names."""

import ast
import sys
from pathlib import Path

import pytest

LIBRARY = Path(__file__).parents[1] / "ttlib"
LAYERS = [
    ("cli",),
    ("book", "evaluation", "plot", "files"),
    ("models",),
    ("papers", "data"),
    ("tensor",),
]
DEPTH = {name: depth for depth, names in enumerate(LAYERS) for name in names}
PAPERS = ("ttrnn", "tar", "net3", "ttdmd", "tssnet")


def imports(folder):
    for path in (LIBRARY / folder).rglob("*.py"):
        for node in ast.walk(ast.parse(path.read_text(encoding="utf-8"))):
            if isinstance(node, ast.ImportFrom) and node.module.startswith("ttlib"):
                yield from (f"{node.module}.{each.name}".split(".")[1:] for each in node.names)


@pytest.mark.parametrize("folder", DEPTH)
def test_no_import_points_up(folder):
    upward = [name for name in imports(folder) if DEPTH.get(name[0], 9) < DEPTH[folder]]
    # datasets.load hands a path, as opposed to a name, on to ttlib.read.
    assert upward == ([["files", "readers", "read"]] if folder == "data" else [])


@pytest.mark.parametrize("folder", ["core", "baselines", *PAPERS])
def test_a_paper_needs_no_rival_and_no_other_paper(folder):
    others = [["models", name] for name in ("rivals", *PAPERS) if name != folder]
    assert [name for name in imports(f"models/{folder}") if name[:2] in others] == []


@pytest.mark.parametrize("paper", PAPERS)
def test_a_papers_file_needs_only_torch_and_the_tensor_algebra(paper):
    nodes = [*ast.walk(ast.parse((LIBRARY / "papers" / f"{paper}.py").read_text(encoding="utf-8")))]
    names = [node.module for node in nodes if isinstance(node, ast.ImportFrom)]
    names += [each.name for node in nodes if isinstance(node, ast.Import) for each in node.names]
    others = {name.split(".")[0] for name in names if not name.startswith("ttlib.tensor")}
    assert others - sys.stdlib_module_names <= {"torch", "tensorly"}


def test_no_private_name_is_imported():
    assert [name for name in imports(".") if name[-1].startswith("_")] == []


def test_what_a_notebook_calls_needs_neither_the_runner_nor_the_site():
    called = "".join(path.read_text(encoding="utf-8") for path in LIBRARY.glob("book/*.py"))
    assert "ttlib.book.runner" not in called and "ttlib.book.site" not in called
    assert [name for name in imports("book/runner") if name[:2] == ["book", "site"]] == []
