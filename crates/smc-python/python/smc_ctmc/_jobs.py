"""Independent jobs on one model, on the local cores or on an executor's workers."""

import os
import pickle
import threading
import uuid
from collections import OrderedDict
from collections.abc import Callable, Hashable, Sequence
from concurrent import futures
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Any, Protocol, TypeVar

from ._errors import RequestError, warn
from ._watch import Watcher, current, options

T = TypeVar("T")
Job = TypeVar("Job")

# How often the caller hears of progress, and of Ctrl-C, in seconds.
_POLL = 0.05


class Executor(Protocol):
    """A ``concurrent.futures.Executor``, or a Dask ``Client``."""

    def submit(self, function: Callable[..., Any], /, *args: Any, **kwargs: Any) -> Any:
        """Start ``function``, and give its future."""


@dataclass(frozen=True)
class Shared:
    """What all jobs of a run need, such as the model's text. A worker unpacks it once."""

    token: str
    pickled: bytes

    @staticmethod
    def of(value: object) -> "Shared":
        return Shared(uuid.uuid4().hex, pickle.dumps(value))

    def kept(self, key: Hashable, make: Callable[[Any], T]) -> T:
        """``make`` of the value, which this process works out once for all jobs with that key."""
        with _cache.lock:
            entry = _cache.entries.setdefault((self.token, key), _Entry())
            _cache.entries.move_to_end((self.token, key))
            # Each running job keeps its own entry alive, so only the latest need stay.
            while len(_cache.entries) > _cache.running:
                _cache.entries.popitem(last=False)
        with entry.lock:
            if not entry.made:
                entry.made.append(make(pickle.loads(self.pickled)))
        made: T = entry.made[0]
        return made


class _Entry:
    def __init__(self) -> None:
        self.lock = threading.Lock()
        self.made: list[Any] = []


class _Cache:
    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        self.lock = threading.Lock()
        self.entries: OrderedDict[tuple[str, Hashable], _Entry] = OrderedDict()
        self.running = 0


_cache = _Cache()
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=_cache.clear)

# The runs of this process that are over. Their jobs stop, if they are on its own threads.
_stopped: set[str] = set()


def _work(function: Callable[[Shared, Job], T], shared: Shared, job: Job, threads: int) -> T:
    def stop_if_told(*_: object) -> None:
        if shared.token in _stopped:
            raise futures.CancelledError

    with _cache.lock:
        _cache.running += 1
    try:
        with options(threads=threads, progress=stop_if_told):
            return function(shared, job)
    finally:
        with _cache.lock:
            _cache.running -= 1


def _same(shared: Shared) -> Shared:
    return shared


class Runner:
    """Runs batches of jobs that share one value. Leaving its ``with`` block stops what is left."""

    def __init__(self, executor: Executor | None, value: object) -> None:
        if executor is not None and not hasattr(executor, "submit"):
            raise RequestError("executor= is a concurrent.futures.Executor, or a Dask Client")
        self._executor = executor
        self._shared = Shared.of(value)
        self._is_dask = hasattr(executor, "scheduler_info")
        self._stack = ExitStack()

    def __enter__(self) -> None:
        self._watcher = self._stack.enter_context(Watcher())
        self._argument: object = self._shared
        if self._executor and self._is_dask:
            # Unlike scattered data, a task is run again if the worker that holds it dies.
            self._argument = self._executor.submit(_same, self._shared, pure=False)

    def __exit__(self, failure: object, *_: object) -> None:
        if failure:
            _stopped.add(self._shared.token)
        with _cache.lock:
            for key in [key for key in _cache.entries if key[0] == self._shared.token]:
                del _cache.entries[key]
        self._stack.close()

    def map(self, function: Callable[[Shared, Job], T], jobs: Sequence[Job]) -> list[T | Exception]:
        """The result of each job in its place, or else what it raised."""
        if self._executor is None:
            cores = current.get().threads or _cores()
            workers = max(1, min(cores, len(jobs)))
            pool = futures.ThreadPoolExecutor(workers)
            self._stack.callback(pool.shutdown, wait=False)
            return self._on(pool, function, jobs, cores // workers)
        # An executor has one place for each core, so that is a job's share.
        results = self._on(self._executor, function, jobs, 1)
        lost = [at for at, one in enumerate(results) if isinstance(one, futures.BrokenExecutor)]
        if lost:
            warn([f"a worker died and broke the executor, so {len(lost)} jobs run here instead"])
            self._executor, self._is_dask, self._argument = None, False, self._shared
            for at, result in zip(lost, self.map(function, [jobs[at] for at in lost]), strict=True):
                results[at] = result
        return results

    def _on(
        self,
        executor: Executor,
        function: Callable[[Shared, Job], T],
        jobs: Sequence[Job],
        threads: int,
    ) -> list[T | Exception]:
        # Dask would give two equal jobs one future, and works through them by priority.
        def submit(position: int, job: Job) -> Any:
            extra = {"pure": False, "priority": -position} if self._is_dask else {}
            try:
                return executor.submit(_work, function, self._argument, job, threads, **extra)
            except futures.BrokenExecutor as broken:
                failed: futures.Future[T] = futures.Future()
                failed.set_exception(broken)
                return failed

        started: list[Any] = []
        ended = threading.Semaphore(0)
        try:
            for position, job in enumerate(jobs):
                started.append(submit(position, job))
                started[-1].add_done_callback(lambda _: ended.release())
            done = 0
            while done < len(started):
                done += ended.acquire(timeout=_POLL)
                self._watcher.report("job", done, len(started))
            return [future.exception() or future.result() for future in started]
        except BaseException:
            for future in started:
                future.cancel()
            raise


def _cores() -> int:
    affinity = getattr(os, "sched_getaffinity", None)
    return len(affinity(0)) if affinity else os.cpu_count() or 1
