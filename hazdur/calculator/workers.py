"""Work spread by the engine's Starmap, watched so that a lost worker is an error and not a hang."""

import _thread
import logging
import math
import multiprocessing
import os
import pickle
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from functools import partial
from typing import Any

import psutil
from openquake.baselib import config, general, parallel, workerpool, zeromq

from hazdur.base.errors import HazdurError
from hazdur.base.listener import PROGRESS
from hazdur.base.process import may_be_copied, state_kept
from hazdur.calculator import worker_process
from hazdur.plugin.gsims import shared_with_workers
from hazdur.plugin.network import worker_hosts

Arguments = Callable[[int], tuple[Any, ...]]
log = logging.getLogger("hazdur")
SILENCE = 60.0  # s without a sign of life, after which a task's worker counts as lost
_LARGEST_FORKED = 800_000_000  # bytes; in time a worker could copy all the memory that it shares

parallel.mp_context = worker_process.Context()  # for the pools that the engine starts by itself, too


class Watch:
    """Interrupts the main thread when a worker is lost."""

    def __init__(self) -> None:
        self.last_heard: dict[int, float] = {}
        self.last_news = math.inf
        self.failure: str | None = None
        self.finished = threading.Event()
        self.remote = False

    def _problem(self) -> str | None:
        if dead := _dead_worker():
            return dead
        if any(time.monotonic() - heard > SILENCE for heard in list(self.last_heard.values())):
            return f"a worker has been silent for {SILENCE:g} s"
        if time.monotonic() - self.last_news > 5 * SILENCE:  # a task was lost before it began
            return f"no worker has taken up the remaining work for {5 * SILENCE:g} s"
        if self.remote and (down := _unreachable()):
            return f"the workers on {down} stopped answering"
        return None

    def run(self) -> None:
        while not self.finished.wait(worker_process.BEAT if self.remote else 0.3):
            if problem := self._problem():
                self.failure = problem
                if hasattr(signal, "pthread_kill"):  # a real signal also ends a blocked wait on a socket
                    signal.pthread_kill(threading.main_thread().ident or 0, signal.SIGINT)
                else:
                    _thread.interrupt_main()
                return


def _dead_worker() -> str | None:
    pool = getattr(parallel.Starmap, "pool", None)
    for pid in list(parallel.Starmap.pids):
        if not _alive(pid) and getattr(pool, "_state", None) == "RUN":
            return f"worker process {pid} died, perhaps for lack of memory"
    return None


def _alive(pid: int) -> bool:
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def _unreachable() -> str:
    port = int(config.zworkers.ctrl_port)
    return ", ".join(host for host in worker_hosts() if not general.socket_ready((host, port)))


def _stop_pool() -> None:
    """End the local workers. A pool whose worker died holding its lock never stops by itself, hence the thread."""
    pool = getattr(parallel.Starmap, "pool", None)
    if pool is None:
        return
    if hasattr(signal, "SIGCHLD") and threading.current_thread() is threading.main_thread():
        handler = signal.getsignal(signal.SIGCHLD)
        if getattr(handler, "__module__", "").startswith("openquake"):  # engine 3.26 takes any child's end for a crash
            signal.signal(signal.SIGCHLD, signal.SIG_DFL)
    closer = threading.Thread(target=pool.terminate, daemon=True)
    closer.start()
    closer.join(2)
    for process in pool._pool:
        if hasattr(process, "kill"):
            process.kill()
            process.join(2)
    del parallel.Starmap.pool
    parallel.Starmap.pids = []


@contextmanager
def watched(most_cores: int | None = None) -> Iterator[Watch]:
    """However the block ends, by success, Ctrl-C, SIGTERM or a lost worker, no local worker outlives it.

    The caller then has its own signal handlers again, and the engine its own number of cores.
    """
    usual = parallel.num_cores
    if most_cores:
        if is_remote():
            raise HazdurError("under zmq, host_cores in openquake.cfg sets the number of workers; leave out --cores")
        _stop_pool()  # one that the caller left running has its own size
        parallel.num_cores = min(most_cores, parallel.tot_cores)
    try:
        with state_kept(), _watched() as watch:
            yield watch
    finally:
        parallel.num_cores = usual


@contextmanager
def _watched() -> Iterator[Watch]:
    watch = Watch()
    if threading.current_thread() is threading.main_thread():  # no other thread can be interrupted
        signal.signal(signal.SIGINT, signal.default_int_handler)
        signal.signal(signal.SIGTERM, signal.default_int_handler)
        threading.Thread(target=watch.run, daemon=True).start()
    try:
        with shared_with_workers():
            yield watch
    except KeyboardInterrupt:
        if failure := watch.failure or _dead_worker():  # engine 3.26 answers a worker's death with its own interrupt
            raise HazdurError(f"{failure}; no result was written. Run again, with fewer --cores if need be") from None
        raise
    finally:
        watch.finished.set()
        _stop_pool()


def cores() -> int:
    """How many tasks can run at once, as the engine is configured."""
    mode = parallel.oq_distribute()
    if mode == "slurm":
        raise HazdurError("under SLURM, start zmq workers in the allocation and set OQ_DISTRIBUTE=zmq: docs/cluster.md")
    if mode != "zmq":
        return 1 if mode == "no" else parallel.num_cores
    if down := _unreachable():
        raise HazdurError(f"no zmq workers answer on {down}; start them with `oq workers start`")
    return sum(total for _, _, total in workerpool.WorkerMaster(config.zworkers).status())


def is_remote() -> bool:
    """Whether the work goes to zmq workers."""
    return parallel.oq_distribute() == "zmq"


def has_workers() -> bool:
    """Whether workers are already running, here or elsewhere."""
    return is_remote() or hasattr(parallel.Starmap, "pool")


def can_fork() -> bool:
    """Whether local workers may start as copies of this process, which spares each the import of the engine.

    That is safe on Linux, in the command's own process.
    """
    is_local = parallel.oq_distribute() == "processpool"
    is_safe = sys.platform == "linux" and may_be_copied()
    return is_local and is_safe and psutil.Process().memory_info().rss < _LARGEST_FORKED


def start_workers(modules: Sequence[str] = ()) -> None:
    """Start local workers, unless they are running. They load `modules` while this process does something else."""
    if parallel.oq_distribute() != "processpool" or cores() == 1 or has_workers():
        return
    usual = parallel.mp_context
    if can_fork():
        os.register_at_fork(after_in_child=_settle_forked_worker)
        parallel.mp_context = multiprocessing.get_context("fork")
    try:
        parallel.Starmap.init()
    finally:
        parallel.mp_context = usual
    for _ in range(cores()):
        parallel.Starmap.pool.apply_async(worker_process.load, (modules,))


def _settle_forked_worker() -> None:
    """It has none of the threads that serve the engine's sockets, and it must end quietly when it is told to."""
    zeromq.context = zeromq.zmq.Context()
    signal.signal(signal.SIGTERM, signal.SIG_DFL)


def spread(
    function: Callable[..., Any], arguments: Arguments, count: int, what: str, watch: Watch, *, serial: bool
) -> Iterator[tuple[int, Any]]:
    """The number and result of each of `count` tasks, in any order. Work marked `serial` stays in this process.

    `arguments` makes a task's from its number, only when the task is sent, so that few are in memory at once.
    """
    if serial or count < 2:
        results: Iterator[tuple[int, Any]] = ((number, function(*arguments(number))) for number in range(count))
    else:
        results = _remote(function, arguments, count, watch)
    shown, last = 0, time.monotonic()
    for done, result in enumerate(results, 1):
        percent = 100 * done // count
        if time.monotonic() - last > 3 and percent > shown:
            log.info("%s: %d%%", what, percent, extra=PROGRESS)
            shown, last = percent, time.monotonic()
        yield result


@dataclass(frozen=True)
class _Work:
    """A task that is made when the engine pickles it. It arrives as the bytes of its own pickle.

    Engine 3.26 pickles nothing for a thread pool, so there the thread asks for the bytes.
    """

    function: Callable[..., Any]
    arguments: Arguments
    number: int

    def __bytes__(self) -> bytes:
        return pickle.dumps(partial(self.function, *self.arguments(self.number)), pickle.HIGHEST_PROTOCOL)

    def __reduce__(self) -> tuple[Any, ...]:
        return bytes, (bytes(self),)


def _remote(function: Callable[..., Any], arguments: Arguments, count: int, watch: Watch) -> Iterator[tuple[int, Any]]:
    watch.remote = is_remote()
    tasks = [(_Work(function, arguments, number), number) for number in range(count)]
    starmap = parallel.Starmap(worker_process.task, tasks, progress=log.debug)
    watch.last_news = time.monotonic()
    starmap.CT = cores() + max(cores() // 4, 1)
    for number, *result in starmap:
        watch.last_heard[number] = watch.last_news = time.monotonic()
        if result:
            del watch.last_heard[number]
            yield number, result[0]
    watch.last_news = math.inf
