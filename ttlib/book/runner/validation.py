"""A pytest plug-in that makes nbval strict about missing outputs, and tolerant of rounding.

It also checks each record against the same run. Use it as
``pytest -p ttlib.book.runner.validation --nbval notebooks``.
"""

import functools
import os
import tempfile
from collections.abc import Generator
from pathlib import Path
from typing import Any

import pytest

from ttlib.book import environment
from ttlib.book.layout import Book
from ttlib.book.runner.tolerance import disagreement

_TABLES = pytest.StashKey[str]()


def pytest_configure(config: pytest.Config) -> None:
    """Run notebooks in this environment, with nothing recorded or resumed."""
    if config.getoption("nbval", False):
        config.option.nbval_current_env = True
        config.option.nbval_kernel_startup_timeout = 300
        os.environ.update(environment.for_kernel())
        for name in environment.DROPPED:
            os.environ.pop(name, None)
        tables = tempfile.TemporaryDirectory(prefix="ttlib-")
        config.add_cleanup(tables.cleanup)
        config.stash[_TABLES] = os.environ[environment.KEPT] = tables.name


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector: pytest.Collector) -> Generator[None, Any, Any]:
    """Follow the cells of a recorded notebook with a test of its record."""
    report = yield
    path = collector.path
    if path.suffix == ".ipynb" and report.passed and len(path.parents) > 2:
        record = _Record.from_parent(collector, name="record")
        if record.book.results(record.notebook).exists():
            report.result.append(record)
    return report


class _Record(pytest.Item):
    """Fails if the record is outdated, unless it is marked so."""

    def __init__(self, **placement: Any) -> None:
        super().__init__(**placement)
        self.book = Book(self.path.parents[2], self.path.parents[2] / "_build")
        self.notebook = f"{self.path.parent.name}/{self.path.stem}"

    def runtest(self) -> None:
        from ttlib.book.runner import outdated

        name = self.notebook
        if reason := outdated.mark_of(self.book, name):
            pytest.xfail(f"{name} is marked as outdated: {reason}")
        numbers = outdated.kept_numbers(Path(self.config.stash[_TABLES], name))
        if found := outdated.difference(self.book, name, numbers):
            pytest.fail(f"{name} is outdated: {found}\n{outdated.remedy([name])}", pytrace=False)

    def reportinfo(self) -> tuple[Path, int, str]:
        return self.path, 0, self.nodeid


@pytest.hookimpl(tryfirst=True)
def pytest_runtest_call(item: Any) -> None:
    """Refuse a cell that nbval would pass unseen, and compare the others within tolerance."""
    if not hasattr(item, "compare_outputs"):
        return
    if item.cell.execution_count is None and item.cell.source.strip():
        item.raise_cell_error("No stored output: run `ttlib refresh` on this notebook")
    if item.options["skip"] or not item.options["check"]:
        item.raise_cell_error("Every cell is checked: tag it trained, sensitive or timing instead")
    item.compare_outputs = functools.partial(_compare, item)


def _compare(item: Any, fresh: list[Any], stored: list[Any]) -> bool:
    problem = disagreement(stored, fresh, item.cell.metadata.get("tags", []))
    item.comparison_traceback = [problem or ""]
    return problem is None
