"""Sweeps and maps give the same on any executor, whatever becomes of its workers."""

import math
import multiprocessing
import os
import signal
from concurrent import futures
from pathlib import Path

import numpy as np
import pytest
from dask.distributed import Client, LocalCluster

import smc_ctmc as smc

QUEUE = """ctmc
const int N;
const double load;
module queue
  n : [0..N];
  [] n<N -> load : (n'=n+1);
  [] n>0 -> 1 : (n'=n-1);
endmodule"""

FULL = "const double T; P=? [ F<=T n=N ]"
GRID = {"T": np.linspace(1, 50, 6), "N": [2, 5, 9], "load": 0.9}


@pytest.fixture
def client():
    options = {"host": "127.0.0.1", "dashboard_address": "127.0.0.1:0", "threads_per_worker": 1}
    with LocalCluster(n_workers=2, **options) as cluster, Client(cluster) as client:
        yield client


def summary(sweep):
    return [(one.constants, one.states, one.value, one.error, one.failure) for one in sweep]


def killing_once(kill):
    """A progress function that kills a worker once some jobs are done, but not all."""
    killed = []

    def progress(task, done, total):
        if task == "job" and 1 <= done < total and not killed:
            killed.append(kill())

    return progress, killed


def test_results_come_in_order_with_their_closed_form():
    Path("queue.sm").write_text(QUEUE)
    sweep = smc.sweep("queue.sm", "S=? [ n=N ]", constants={"N": range(1, 5), "load": [0.5, 2]})
    points = [(size, load) for size in range(1, 5) for load in (0.5, 2)]
    expected = [load**size / sum(load**n for n in range(size + 1)) for size, load in points]
    assert sweep.values == pytest.approx(expected)
    frame = sweep.to_pandas()
    assert list(zip(frame["N"], frame["load"], strict=True)) == points
    assert list(frame["states"]) == [size + 1 for size, _ in points]


def test_one_bad_point_is_reported_in_its_place(client):
    for executor in (None, client):
        constants = {"N": 3, "load": [1, -1, 2]}
        with pytest.warns(smc.ModelWarning, match="'load': -1"):
            sweep = smc.sweep(
                smc.parse(QUEUE), "S=? [ n=N ]", constants=constants, executor=executor
            )
        assert [math.isnan(value) for value in sweep.values] == [False, True, False]
        assert "model:6" in sweep[1].failure and sweep[1].property == "S=? [ n=N ]"
    with pytest.raises(smc.PropertyError):
        smc.sweep(smc.parse(QUEUE), "S=? [ m=N ]", constants={"N": [1, 2], "load": 1})


def test_every_executor_gives_the_same_without_the_models_file(client):
    Path("queue.sm").write_text(QUEUE)
    model = smc.load("queue.sm")
    Path("queue.sm").unlink()
    expected = summary(smc.sweep(model, FULL, constants=GRID))
    spawn = multiprocessing.get_context("spawn")
    with futures.ThreadPoolExecutor(3) as threads, futures.ProcessPoolExecutor(2, spawn) as pool:
        for executor in (threads, pool, client, client.get_executor()):
            assert summary(smc.sweep(model, FULL, constants=GRID, executor=executor)) == expected


def test_a_worker_unpacks_each_chain_once(monkeypatch):
    loads, unpacked = smc._jobs.pickle.loads, []
    monkeypatch.setattr(smc._jobs.pickle, "loads", lambda data: unpacked.append(1) or loads(data))
    with futures.ThreadPoolExecutor(1) as executor:
        smc.sweep(smc.parse(QUEUE), FULL, constants=GRID, executor=executor)
    assert len(unpacked) == len(GRID["N"])


SLOW_GRID = {"N": range(300, 324), "T": 300, "load": 2}


def test_a_dask_worker_that_is_killed_loses_nothing(client):
    model, victim = smc.parse(QUEUE), min(client.run(os.getpid).values())
    progress, killed = killing_once(lambda: os.kill(victim, getattr(signal, "SIGKILL", 9)))
    with smc.options(progress=progress):
        sweep = smc.sweep(model, FULL, constants=SLOW_GRID, executor=client)
    assert killed and summary(sweep) == summary(smc.sweep(model, FULL, constants=SLOW_GRID))


def test_a_process_pool_that_breaks_loses_nothing():
    model = smc.parse(QUEUE)
    with futures.ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        victim = pool.submit(os.getpid).result()
        progress, _ = killing_once(lambda: os.kill(victim, getattr(signal, "SIGKILL", 9)))
        with smc.options(progress=progress), pytest.warns(smc.ModelWarning, match="worker died"):
            sweep = smc.sweep(model, FULL, constants=SLOW_GRID, executor=pool)
    assert summary(sweep) == summary(smc.sweep(model, FULL, constants=SLOW_GRID))


def test_ctrl_c_stops_the_jobs_on_local_threads():
    def interrupt(*_):
        raise KeyboardInterrupt

    constants = {"N": range(100_000, 100_008), "T": 1e7, "load": 1}
    # Leaving the block waits for the jobs, each of which would take an hour.
    with (
        futures.ThreadPoolExecutor(2) as executor,
        smc.options(progress=interrupt),
        pytest.raises(KeyboardInterrupt),
    ):
        smc.sweep(
            smc.parse(QUEUE), FULL, constants=constants, executor=executor, uniformisation=True
        )


MAP = "P<=0.5 [ F<=20 n=N ]"
VARY = {"load": (0.01, 30)}


def test_a_map_is_the_same_on_a_cluster_that_loses_a_worker(client):
    model = smc.parse(QUEUE, constants={"N": 20})
    expected, victim = model.regions(MAP, vary=VARY), min(client.run(os.getpid).values())
    progress, killed = killing_once(lambda: os.kill(victim, getattr(signal, "SIGKILL", 9)))
    with smc.options(progress=progress):
        spread = model.regions(MAP, vary=VARY, executor=client)
    assert killed and (spread.boxes, spread.work) == (expected.boxes, expected.work)
    assert set(spread.to_pandas()["verdict"]) == {"holds", "fails", "undecided"}


def test_an_interrupted_map_keeps_what_it_has_proved():
    model, heard = smc.parse(QUEUE, constants={"N": 20}), []

    def interrupt(task, done, total):
        if ("job", True) in heard:
            raise KeyboardInterrupt
        heard.append((task, done == total))

    with (
        futures.ThreadPoolExecutor(1) as executor,
        smc.options(progress=interrupt),
        pytest.raises(KeyboardInterrupt) as caught,
    ):
        model.regions(MAP, vary=VARY, undecided=1e-4, executor=executor)
    volume = caught.value.result.volume
    assert volume.undecided > 1e-4
    assert volume.holds + volume.fails + volume.undecided == pytest.approx(1)
