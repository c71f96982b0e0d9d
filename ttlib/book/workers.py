"""Making sure that a Dask worker runs our code, since its results are kept as if we had run it."""

import functools
import socket
import time
from collections.abc import Callable
from typing import Any

from ttlib.book import fingerprints, records
from ttlib.errors import InputError, require

_SOURCES = (".py", ".txt")  # not whatever an editor or a file manager leaves beside them


def with_our_code(work: Callable[..., Any]) -> Callable[..., Any]:
    """Wrap ``work`` so that each call first checks its worker, which may have joined late."""
    return functools.partial(_checked, _code(), work)


def _checked(wanted: dict[str, str], work: Callable[..., Any], /, *args: Any) -> Any:
    worker, found = f"a Dask worker on {socket.gethostname()}", _code()
    if differing := [name for name in wanted | found if wanted.get(name) != found.get(name)]:
        raise InputError(
            f"{worker} has another {', '.join(differing[:4])}: "
            "install the same ttlib and packages there, and restart the workers"
        )
    # A process goes on running the code that it loaded, whatever its files say now.
    edited = max(path.stat().st_ctime for path in fingerprints.LIBRARY.rglob("*.py"))
    if require("psutil", "dask").Process().create_time() < edited < time.time():
        raise InputError(f"{worker} started before ttlib was last changed: restart the workers")
    return work(*args)


def _code() -> dict[str, str]:
    """The versions that decide the numbers, and a hash of each of ttlib's files."""
    # Machines may differ in a package's build, such as torch's +cpu, and in Python's patch level.
    versions = {name: version.partition("+")[0] for name, version in records.versions().items()}
    versions["python"] = versions["python"].rpartition(".")[0]
    files = fingerprints.of_library()
    return versions | {name: files[name] for name in files if name.endswith(_SOURCES)}
