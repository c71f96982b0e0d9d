"""A cache on disk of the finished steps of a sweep, from which an interrupted run resumes.

A notebook is deterministic. So a step's key is the library, the code that has run so far, the
arguments, and the number of earlier calls with them. The folder's name covers data and packages.
"""

import ast
import functools
import pickle
import time
from collections import Counter
from collections.abc import Callable, Sequence
from pathlib import Path
from typing import Any

from ttlib import parallel
from ttlib.atomic import replacing
from ttlib.book import fingerprints
from ttlib.book.workers import with_our_code

_PRESENTATION = ("book/", "cli/", "plot/")  # these cannot change a step's result


class StepCache:
    """The finished steps of one notebook. ``history`` gives the cells that have run so far."""

    def __init__(self, folder: Path, history: Callable[[], Sequence[str]]) -> None:
        self.folder = folder
        self.resumed_seconds = 0.0  # CPU time that an earlier run or a cluster spent
        self._history = history
        files = fingerprints.of_library()
        self._library = [files[name] for name in files if not name.startswith(_PRESENTATION)]
        self._calls: Counter[str] = Counter()

    def sweep(
        self,
        step: Callable[..., Any],
        cases: Sequence[tuple[Any, ...]],
        client: parallel.Client | None = None,
    ) -> list[Any]:
        """Return ``step(*case)`` for every case, and compute only those that are not stored."""
        paths = [self._path(step, case) for case in cases]
        entries = [_read(path) for path in paths]
        missing = [at for at, entry in enumerate(entries) if not entry]
        self.resumed_seconds += sum(entry["seconds"] for entry in entries if entry)
        self.folder.mkdir(parents=True, exist_ok=True)
        timed = functools.partial(_timed, step)
        work = timed if client is None else with_our_code(timed)
        for index, entry in parallel.as_completed(work, [cases[at] for at in missing], client):
            with replacing(paths[missing[index]]) as scratch:
                scratch.write_bytes(pickle.dumps(entry))
            entries[missing[index]] = entry
            self.resumed_seconds += 0 if client is None else entry["seconds"]
        return [entry["result"] for entry in entries]

    def _path(self, step: Callable[..., Any], case: object) -> Path:
        code = [_without_comments(cell) for cell in self._history()]
        key = fingerprints.digest(self._library, code, step.__qualname__, _plain_values(case))
        self._calls[key] += 1
        return self.folder / f"{key}-{self._calls[key]}.pickle"


def _read(path: Path) -> dict[str, Any]:
    try:
        return pickle.loads(path.read_bytes())
    except Exception:  # missing or damaged: either way the step runs again
        return {}


def _timed(step: Callable[..., Any], /, *case: Any) -> dict[str, Any]:
    start = time.process_time()
    return {"result": step(*case), "seconds": time.process_time() - start}


@functools.cache
def _without_comments(cell: str) -> str:
    try:
        return ast.dump(ast.parse(cell))
    except SyntaxError:  # IPython's own syntax
        return cell


def _plain_values(value: object) -> object:
    """Plain values in full, and other objects by type: the code so far determines those."""
    if isinstance(value, list | tuple):
        return [_plain_values(item) for item in value]
    if isinstance(value, dict):
        return _plain_values(list(value.items()))
    return value if isinstance(value, str | int | float | None) else type(value).__name__
