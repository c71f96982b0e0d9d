"""Running independent pieces of work, here or on a Dask cluster, with the same results."""

import pickle
import secrets
import string
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from multiprocessing.pool import ThreadPool
from typing import Any, TypeVar

from ttlib.errors import InputError, require
from ttlib.progress import progress

Client = Any  # a distributed.Client; Dask is an extra, and slow to import
Result = TypeVar("Result")

_CONNECT_SECONDS = 10
# Fits are timed by their process's clock, so two in one worker's threads would disturb each other.
_ONE_AT_A_TIME = threading.RLock()


def connect(address: str) -> Client:
    """A client of the scheduler at ``address``. Close it, or use it in a ``with`` block."""
    distributed = require("distributed", "dask")
    try:
        return distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"no Dask scheduler answers at {address!r} ({error}): "
            "start one with `dask scheduler`, and give the address that it prints"
        ) from error


def starmap(
    work: Callable[..., Result],
    cases: Iterable[tuple[Any, ...]],
    client: Client | None = None,
    description: str = "",
) -> list[Result]:
    """Return ``work(*case)`` for every case, in order, with a progress bar. See `as_completed`."""
    cases = list(cases)
    results = dict(iter(progress(as_completed(work, cases, client), description, len(cases))))
    return [results[index] for index in range(len(cases))]


def as_completed(
    work: Callable[..., Result],
    cases: Iterable[tuple[Any, ...]],
    client: Client | None = None,
    threads: int = 1,
) -> Iterator[tuple[int, Result]]:
    """Yield each case's index and ``work(*case)`` as it finishes. An error cancels the rest.

    The calls run on the cluster of ``client``, or else in turn in this process. ``threads`` is for
    work that only waits on another process, as a notebook waits on its kernel.
    ``work`` is sent to a cluster once, so bind large data to it, not to the cases.
    """
    if client is None and threads == 1:
        yield from ((index, work(*case)) for index, case in enumerate(cases))
    elif client is None:
        with ThreadPool(threads) as pool:  # its threads do not hold up the exit after Ctrl-C
            yield from pool.imap_unordered(lambda each: (each[0], work(*each[1])), enumerate(cases))
    else:
        yield from _on_cluster(work, cases, client)


def _on_cluster(
    work: Callable[..., Result], cases: Iterable[tuple[Any, ...]], client: Client
) -> Iterator[tuple[int, Result]]:
    distributed = require("distributed", "dask")
    if not isinstance(client, distributed.Client):
        raise InputError(f"client must be a dask.distributed.Client or None, not {client!r}")
    # Dask expects a task to last as long as others whose keys start with the same words, and leaves
    # a brief one beside its input, however many workers are idle. So these get a word of their own.
    name = "ttlib-" + "".join(secrets.choice(string.ascii_lowercase) for _ in range(20))
    with warnings.catch_warnings():
        # Dask advises scattering large data, but what is scattered dies with its worker.
        warnings.filterwarnings("ignore", "Sending large graph")
        shared = client.submit(bytes, _dumps(work), key=f"{name}-work")
        pickled = [_dumps(case) for case in cases]
        keys = [f"{name}-{index}" for index in range(len(pickled))]
        futures = client.map(_call, pickled, key=keys, work=shared)
        pending = {future: index for index, future in enumerate(futures)}
    try:
        for future in distributed.as_completed(pending, loop=client.loop):
            result = pickle.loads(future.result())
            yield pending.pop(future), result
            future.release()
    finally:
        for future in [*pending, shared]:
            future.release()


def _call(case: bytes, work: bytes) -> bytes:
    with _ONE_AT_A_TIME:
        return _dumps(pickle.loads(work)(*pickle.loads(case)))


def _dumps(value: object) -> bytes:
    """Pickle a value, so that Dask neither searches it for keys nor shares it between calls."""
    try:
        return require("cloudpickle", "dask").dumps(value)
    except (TypeError, pickle.PicklingError) as error:
        raise InputError(
            f"this cannot travel between Dask workers ({error}): "
            "open files and connections inside the step, and return plain results"
        ) from error
