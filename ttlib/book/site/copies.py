"""Copying the book: a working copy, or notebooks for a class."""

import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from ttlib.book.layout import Book, installed_root
from ttlib.book.site import building
from ttlib.errors import InputError


def copy_book(target: Path) -> None:
    """Make ``target`` a working copy of the installed book."""
    with _filling(target) as scratch:
        building.mirror(building.source_files(installed_root()), scratch)
        (scratch / ".gitignore").write_text("_build/\n.ipynb_checkpoints/\n")


def export_notebooks(book: Book, names: Sequence[str], target: Path) -> None:
    """Write notebooks to ``target``, with an empty cell in place of each solution."""
    from ttlib.book.runner import notebooks

    with _filling(target) as scratch:
        for name in names:
            path = scratch / f"{name}.ipynb"
            path.parent.mkdir(parents=True, exist_ok=True)
            notebooks.write(notebooks.without_solutions(notebooks.read(book.notebook(name))), path)


@contextmanager
def _filling(target: Path) -> Iterator[Path]:
    """Yield a scratch folder, whose contents move to ``target`` once they are complete."""
    if target.exists() and (not target.is_dir() or any(target.iterdir())):
        raise InputError(f"{target} exists and is not an empty folder: name a new one")
    target.mkdir(parents=True, exist_ok=True)
    with tempfile.TemporaryDirectory(prefix=".", dir=target) as scratch:
        yield Path(scratch)
        for path in list(Path(scratch).iterdir()):
            path.replace(target / path.name)
