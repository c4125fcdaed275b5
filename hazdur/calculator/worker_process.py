"""What runs in a worker process: its start, and each task with its signs of life.

This module imports nothing heavy, so that a worker gives its first sign of life at once.
"""

import gc
import pickle
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from importlib import import_module
from multiprocessing.context import SpawnContext, SpawnProcess
from typing import Any, SupportsBytes

import scipy.linalg  # noqa: F401  # a new worker loads this module first, before the engine overwrites that number

from hazdur.base import process
from hazdur.base.process import collector_paused

BEAT = 2.0  # s between a running task's signs of life
_LARGE_WORK_BYTES = 20_000_000


class Worker(SpawnProcess):
    """A process that starts afresh, with one thread of linear algebra unless the user chose a number."""

    def start(self) -> None:
        with process.thread_variables_kept():
            process.limit_threads()
            super().start()


class Context(SpawnContext):
    """What the engine makes its pool with."""

    Process = Worker


def task(work: SupportsBytes, number: int) -> Iterator[list[Any]]:
    """Yields [number] while it runs, and [number, result] at the end.

    The work comes pickled, because loading it can import the engine.
    """
    with ThreadPoolExecutor(1) as executor:
        future = executor.submit(_carry_out, bytes(work))
        yield [number]
        while not wait([future], BEAT).done:
            yield [number]
        yield [number, future.result()]


def _carry_out(work: bytes) -> Any:
    if len(work) > _LARGE_WORK_BYTES:
        gc.collect()  # the engine leaves each finished task's arguments in a cycle, and arrays set off no collection
    return pickle.loads(work)()


def load(modules: Sequence[str]) -> None:
    """Import what the tasks to come will need."""
    with collector_paused():
        for name in modules:
            import_module(name)
