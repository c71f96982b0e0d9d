"""Spreading work over real Dask clusters on the loopback interface."""

import os
import signal
import socket
import threading
import time

import numpy as np
import pytest
import xarray as xr
from clusters import loopback_cluster

import ttlib
from ttlib import parallel


@pytest.mark.parametrize("count", [3, 12])
def test_results_keep_their_order_and_come_from_both_workers(client, tmp_path, count):
    def work(number):
        (tmp_path / str(os.getpid())).touch()
        deadline = time.monotonic() + 5  # long enough for an idle worker to take over some cases
        while len(list(tmp_path.iterdir())) < 2 and time.monotonic() < deadline:
            time.sleep(0.05)
        time.sleep(0.4 if number == 0 else 0)
        return number**2, os.getpid()

    client.wait_for_workers(2, timeout=60)
    assert parallel.starmap(abs, [(-1,)], client) == [
        1
    ]  # brief work must not mislead the scheduler
    assert parallel.starmap(abs, [], client) == []
    squares, places = zip(
        *parallel.starmap(work, [(n,) for n in range(count)], client), strict=True
    )
    assert squares == tuple(n**2 for n in range(count))
    assert len(set(places) - {os.getpid()}) == 2


def test_an_error_keeps_its_type_and_drops_the_waiting_cases(client, tmp_path):
    def work(number):
        (tmp_path / str(number)).touch()
        time.sleep(0.2)
        raise ttlib.InputError("no good")

    with pytest.raises(ttlib.InputError, match="no good"):
        parallel.starmap(work, [(n,) for n in range(40)], client)
    assert parallel.starmap(abs, [(-1,), (-2,)], client) == [1, 2]
    assert len(list(tmp_path.iterdir())) < 20


def test_bad_input_is_named(client, monkeypatch):
    with pytest.raises(ttlib.InputError, match="client must be"):
        parallel.starmap(abs, [(1,)], "an address")
    with pytest.raises(ttlib.InputError, match="cannot travel"):
        parallel.starmap(id, [(threading.Lock(),)], client)
    monkeypatch.setattr(parallel, "_CONNECT_SECONDS", 0.2)
    with socket.socket() as silent, pytest.raises(ttlib.InputError, match="no Dask scheduler"):
        silent.bind(("127.0.0.1", 0))
        parallel.connect(f"tcp://127.0.0.1:{silent.getsockname()[1]}")


@pytest.mark.parametrize("options", [{}, {"refit": False}, {"warm_steps": 2}])
def test_a_backtest_on_a_cluster_equals_the_serial_one(client, options):
    data = np.random.default_rng(0).normal(size=(60, 3)).cumsum(axis=0)
    models = {"var": ttlib.VAR(), "network": ttlib.DirectRNN(max_steps=4)}
    serial, spread = (
        ttlib.backtest(models, data, 2, 3, seeds=[0, 1], client=each, **options)
        for each in (None, client)
    )
    xr.testing.assert_allclose(spread.drop_vars("seconds"), serial.drop_vars("seconds"))
    assert (spread.seconds > 0).all()


def test_killing_a_worker_loses_nothing_and_threads_take_turns(tmp_path):
    table, killed = np.arange(1000), tmp_path / "killed"

    def work(number):
        start = time.monotonic()
        if number == 5 and not killed.exists():
            killed.write_text(str(os.getpid()))
            os.kill(os.getpid(), signal.SIGKILL)  # the worker that runs this case
        time.sleep(0.05)
        return table[number], os.getpid(), start, time.monotonic()

    with loopback_cluster(tmp_path, threads=2) as own:
        workers = set(own.run(os.getpid).values())
        results = np.array(parallel.starmap(work, [(n,) for n in range(16)], own))
    assert int(killed.read_text()) in workers
    assert results[:, 0].tolist() == list(range(16))
    for worker in set(results[:, 1]):
        spans = np.array(sorted(results[results[:, 1] == worker, 2:].tolist()))
        assert (np.diff(spans.ravel()) >= 0).all()
