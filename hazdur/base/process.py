"""The state of the process, which the `hazdur` command may change for good, and a Python caller gets back as it was."""

import gc
import logging
import os
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

# These say how many threads the libraries of linear algebra start. Each reads its variable once, as it is loaded.
_GENERAL = "OMP_NUM_THREADS"
THREAD_VARIABLES = (_GENERAL, "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")
_is_command = False
_suits_workers = False


def claim_for_command(*, has_workers: bool) -> None:
    """Declare that nothing but one `hazdur` command runs in this process, and whether that may start workers."""
    global _is_command, _suits_workers
    _is_command = True
    if has_workers:
        limit_threads()
        _suits_workers = "numpy" not in sys.modules  # or it has its threads already


def is_command() -> bool:
    """Whether this process runs one `hazdur` command and nothing else."""
    return _is_command


def may_be_copied() -> bool:
    """Whether a copy of this process would do as a worker: it runs no threads of a user's, nor many of NumPy's."""
    return _suits_workers


def limit_threads() -> None:
    """Give one thread to each library loaded from now on, here or in a new process, unless the user chose a number.

    Left alone they start one for every core. Workers already fill the cores, so there the threads only spin and wait.
    """
    count = os.environ.get(_GENERAL) or "1"
    for name in THREAD_VARIABLES:
        os.environ[name] = os.environ.get(name) or count


@contextmanager
def thread_variables_kept() -> Iterator[None]:
    """Put the thread variables back as they were. Importing the engine, for one, overwrites OPENBLAS_NUM_THREADS."""
    before = {name: os.environ.get(name) for name in THREAD_VARIABLES}
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value


@contextmanager
def state_kept() -> Iterator[None]:
    """Undo what the engine does to signal handlers, thread variables, the root logger and NumPy's random stream."""
    import numpy as np  # not above, since the command limits its threads first

    in_main = threading.current_thread() is threading.main_thread()  # no other may set a handler
    handlers = {number: signal.getsignal(number) for number in signal.valid_signals() if in_main}
    root = logging.getLogger()
    was_unconfigured = not root.handlers
    stream = np.random.get_state()
    try:
        with thread_variables_kept():
            yield
    finally:
        np.random.set_state(stream)
        if was_unconfigured:  # `logging.info` adds a handler, after which the caller's `basicConfig` would do nothing
            for added in list(root.handlers):
                root.removeHandler(added)
        for number, handler in handlers.items():
            if handler is not None and signal.getsignal(number) is not handler:
                signal.signal(number, handler)


@contextmanager
def collector_paused() -> Iterator[None]:
    """For work that makes a great many objects and no garbage, such as importing the engine or reading sources."""
    collecting = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if collecting:
            gc.enable()
