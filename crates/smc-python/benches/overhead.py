"""What Python and Dask add: ``python crates/smc-python/benches/overhead.py``, after installing."""

import json
import shutil
import subprocess
import sysconfig
import time
from collections.abc import Callable
from pathlib import Path

from dask.distributed import Client, LocalCluster

import smc_ctmc as smc

MODEL = Path(__file__).parents[3] / "benchmarks/queues.sm"
CHECK = 'P=? [ "flowing" U<=30 "full" ]'
TIMED = 'const double T; P=? [ F<=T "full" ]'


def seconds(work: Callable[[], object]) -> float:
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def through_python() -> None:
    """Reading, building and checking 103,823 states, against the same inside the command."""
    program = shutil.which("smc", path=sysconfig.get_path("scripts")) or "smc"
    command = [program, "check", str(MODEL), CHECK, "-c", "c=46", "--all-states", "--json"]
    rust, python = [], []
    for _ in range(41):
        printed = subprocess.run(command, capture_output=True, check=True).stdout
        rust.append(sum(json.loads(printed)["seconds"].values()))
        python.append(
            seconds(lambda: smc.load(MODEL, constants={"c": 46}).check(CHECK, all_states=True))
        )
    rust_ms, python_ms = (1e3 * sorted(times)[20] for times in (rust, python))
    print(f"a check: {rust_ms:.1f} ms in Rust, {python_ms:.1f} ms from Python")


def on_workers(count: int) -> float:
    """The time of 16 long jobs. Also prints what a job with no work takes."""
    model = smc.load(MODEL)
    with (
        LocalCluster(  # type: ignore[no-untyped-call]
            n_workers=count, threads_per_worker=1, host="127.0.0.1", dashboard_address=None
        ) as cluster,
        Client(cluster) as client,  # type: ignore[no-untyped-call]
    ):

        def sweep(size: int, times: range) -> float:
            constants: dict[str, int | range] = {"c": size, "T": times}
            return seconds(lambda: smc.sweep(model, TIMED, constants=constants, executor=client))

        sweep(1, range(20))
        overhead, whole = sweep(1, range(1000)), sweep(46, range(900, 916))
    print(f"{count} workers: 16 jobs in {whole:.1f} s; {overhead:.1f} ms for each empty job")
    return whole


if __name__ == "__main__":
    through_python()
    print(f"two workers are {on_workers(1) / on_workers(2):.2f} times as fast as one")
