"""Building the HTML site."""

import dataclasses
import filecmp
import json
import os
import re
import shutil
import subprocess
import sys
from collections.abc import Mapping
from pathlib import Path

from ttlib.book.environment import BUTTONS
from ttlib.book.layout import SOURCES, Book
from ttlib.book.site.repository import Repository
from ttlib.errors import BuildError, require


def build(
    book: Book, outputs: Mapping[str, Path], repository: Repository | None = None, pdf: bool = False
) -> Path:
    """Build the site, with ``outputs`` in place of those notebooks, and return its front page.

    Its pages link to the ``repository``, if there is one, and with ``pdf`` to the printed book.
    """
    require("jupyter_book", "book")
    files = source_files(book.root)
    files |= {Path("notebooks", f"{name}.ipynb"): path for name, path in outputs.items()}
    staged, complete = book.build / "source", book.build / "site-complete"
    removed = mirror(files, staged)
    # Sphinx does not repeat its warnings for pages that it has cached, nor remove old pages.
    if removed or not complete.exists():
        for cache in (".doctrees", "html"):
            shutil.rmtree(book.build / cache, ignore_errors=True)
    complete.unlink(missing_ok=True)
    command = [sys.executable, "-c", "from jupyter_book.cli.main import main; main()", "build"]
    options = ["--path-output", str(book.build.parent), "-W", "-n", "--keep-going", "-q"]
    buttons = {"repository": repository and dataclasses.asdict(repository), "pdf": pdf}
    result = subprocess.run(
        [*command, str(staged), *options],
        capture_output=True,
        encoding="utf-8",
        errors="replace",
        env=os.environ | {BUTTONS: json.dumps(buttons), "PYTHONUTF8": "1"},  # not so on Windows
    )
    if result.returncode:
        report = result.stderr.partition('Traceback (most recent call last):\n  File "<string>')[0]
        report = (report.strip() or result.stderr).replace(f"{staged}{os.sep}", "")
        report = re.sub(r"\x1b\[[\d;]*m", "", report)  # Sphinx colours even a pipe
        raise BuildError(f"the site did not build cleanly:\n{report}")
    complete.touch()
    return book.build / "html" / "index.html"


def source_files(root: Path) -> dict[Path, Path]:
    """Map the relative path of each of a book's own files to where it is."""
    found = [path for name in SOURCES for path in (root / name, *(root / name).rglob("*"))]
    return {
        path.relative_to(root): path
        for path in found
        if path.is_file()
        and not any(part.startswith((".", "__")) for part in path.relative_to(root).parts)
    }


def mirror(files: Mapping[Path, Path], folder: Path) -> bool:
    """Make ``folder`` hold just ``files``, touching only what differs; say if any was removed."""
    present = [path for path in folder.rglob("*") if path.is_file()]
    stale = [path for path in present if path.relative_to(folder) not in files]
    for path in stale:
        path.unlink()
    for name, source in files.items():
        copy = folder / name
        if not copy.exists() or not filecmp.cmp(source, copy, shallow=False):
            copy.parent.mkdir(parents=True, exist_ok=True)
            shutil.copyfile(source, copy)
    return bool(stale)
