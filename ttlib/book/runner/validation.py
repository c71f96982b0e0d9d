"""A pytest plug-in that makes nbval strict about missing outputs and tolerant of rounding.

Use it as ``pytest -p ttlib.book.runner.validation --nbval notebooks``.
"""

import functools
import os
from collections import defaultdict
from pathlib import Path
from typing import Any

import pytest

from ttlib.book import environment, solutions
from ttlib.book.layout import solutions_of
from ttlib.book.runner import notebooks
from ttlib.book.runner.tolerance import disagreement


def pytest_configure(config: pytest.Config) -> None:
    """Run notebooks in this environment, on the CPU, with no fit reused."""
    if config.getoption("nbval", False):
        config.option.nbval_current_env = True
        config.option.nbval_kernel_startup_timeout = 300
        os.environ.update(environment.for_kernel() | environment.ON_CPU)
        for name in environment.DROPPED:
            os.environ.pop(name, None)


def pytest_ignore_collect(collection_path: Path) -> bool | None:
    """Solutions cannot run alone."""
    return collection_path.parent.name == "solutions" and collection_path.suffix == ".ipynb" or None


@pytest.hookimpl(wrapper=True)
def pytest_make_collect_report(collector: Any) -> Any:
    """Run a chapter's solutions after its last cell, in its kernel."""
    report = yield
    if hasattr(collector, "nb") and report.result and solutions_of(collector.path).exists():
        cells = filter(solutions.is_worked, notebooks.read(solutions_of(collector.path)).cells)
        report.result += [
            type(report.result[0]).from_parent(
                collector,
                name=f"Solutions, cell {at}",
                cell_num=len(report.result) + at,
                cell=cell,
                options=defaultdict(bool, check=True),
            )
            for at, cell in enumerate(cells)
        ]
    return report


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
