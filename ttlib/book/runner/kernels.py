"""Running one notebook through papermill."""

import re
import sys
from collections.abc import Mapping
from contextlib import suppress
from pathlib import Path
from subprocess import DEVNULL
from typing import Any

from ttlib.book.environment import NOTEBOOK, for_kernel
from ttlib.book.runner.notebooks import Notebook, may_raise, tidy
from ttlib.errors import require
from ttlib.progress import progress

papermill = require("papermill", "book")
psutil = require("psutil", "book")
jupyter_client = require("jupyter_client", "book")


class NotebookError(Exception):
    """A notebook did not run to its end. The message names the cell.

    If that cell hung or killed the kernel, ``stuck`` is its place.
    """

    def __init__(
        self, message: str, traceback: str = "", bad_input: bool = False, stuck: int | None = None
    ) -> None:
        super().__init__(message)
        self.stuck = stuck
        self.traceback = traceback
        self.bad_input = bad_input


def execute(
    notebook: Notebook,
    folder: Path,
    variables: Mapping[str, str],
    limit: float | None = None,
    alone: bool = False,
) -> tuple[Notebook, float]:
    """Run a notebook in ``folder``, with at most ``limit`` seconds for each cell.

    Return it with its outputs, and the CPU seconds of its kernel and that kernel's children. One
    that runs ``alone`` may draw its own progress bars on our terminal.
    """
    seconds = 0.0

    class Manager(jupyter_client.AsyncKernelManager):  # type: ignore[name-defined]
        # An installed kernel of the same name may belong to another environment.
        kernel_spec = jupyter_client.kernelspec.KernelSpec(
            argv=[sys.executable, "-m", "ipykernel_launcher", "-f", "{connection_file}"]
        )

        async def start_kernel(self, **options: Any) -> None:
            options |= {"cwd": folder, "env": for_kernel() | dict(variables)}
            await super().start_kernel(**options, stdout=DEVNULL, stderr=DEVNULL)

        async def shutdown_kernel(self, **_: Any) -> None:
            nonlocal seconds
            # On Windows that process is only a launcher, and the kernel is its child.
            started = psutil.Process(self.provisioner.pid)
            for process in (started, *started.children(recursive=True)):
                with suppress(psutil.Error):  # it has just ended
                    seconds += sum(process.cpu_times()[:4])
            await super().shutdown_kernel(now=True)

    running = papermill.iorw.load_notebook_node(notebook)
    code = [cell for cell in running.cells if cell.cell_type == "code"]
    try:
        with progress(code, variables.get(NOTEBOOK, "cells")) as bar:
            if shown := alone and not bar.disable:
                variables = {**variables, "TTLIB_PROGRESS": ""}
            # papermill.execute_notebook would also fail on an error that a cell is meant to raise.
            papermill.engines.NBClientEngine.execute_notebook(
                running,
                kernel_name="python3",
                kernel_manager_class=Manager,
                start_timeout=300,
                execution_timeout=limit,
                progress_bar=False,
                stderr_file=sys.stderr if shown else None,
                on_cell_executed=lambda **_: bar.update(),
            )
    except (TimeoutError, RuntimeError) as error:  # or the kernel died, or never started
        started = [
            at for at, cell in enumerate(running.cells) if cell.metadata.papermill.start_time
        ]
        last = max(started, default=None)
        cause = f"stopped after {limit:g} seconds" if isinstance(error, TimeoutError) else error
        raise NotebookError(f"{_describe(running, last or 0)}: {cause}", stuck=last) from None
    _raise_first_failure(running)
    return tidy(running), seconds


def _raise_first_failure(executed: Notebook) -> None:
    for index, cell in enumerate(executed.cells):
        errors = [output for output in cell.get("outputs", []) if output.output_type == "error"]
        if errors and not may_raise(cell):
            name, where = errors[0].ename, _describe(executed, index)
            traceback = re.sub(r"\x1b\[[\d;]*m", "", "\n".join(errors[0].traceback))
            bad_input = name in ("InputError", "DivergenceError")
            raise NotebookError(f"{where}: {name}: {errors[0].evalue}", traceback, bad_input)
        if cell.metadata.papermill.get("exception"):
            raise NotebookError(f"{_describe(executed, index)}: it fails, and shows no error")


def _describe(notebook: Notebook, index: int) -> str:
    number = sum(cell.cell_type == "code" for cell in notebook.cells[: index + 1])
    first_line = notebook.cells[index].source.strip().partition("\n")[0]
    return f"code cell {number} ({first_line[:60]})"
