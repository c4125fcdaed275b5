"""A task as a worker runs it. It imports nothing heavy, so that a worker gives its first sign of life at once."""

import gc
import pickle
from collections.abc import Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor, wait
from importlib import import_module
from typing import Any, SupportsBytes

from hazdur.base.collector import collector_paused

BEAT = 2.0  # s between a running task's signs of life
_LARGE_WORK_BYTES = 20_000_000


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
