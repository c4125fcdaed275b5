"""The state of the process, which the `hazdur` command may change for good, and a Python caller gets back as it was."""

import logging
import signal
import sys
import threading
from collections.abc import Iterator
from contextlib import contextmanager

from hazdur.base import threads

_is_command = False
_suits_workers = False


def claim_for_command(*, has_workers: bool) -> None:
    """Say that nothing but one `hazdur` command runs in this process, and whether that may start workers."""
    global _is_command, _suits_workers
    _is_command = True
    if has_workers:
        threads.limit_threads()
        _suits_workers = "numpy" not in sys.modules  # or it has its threads already


def is_command() -> bool:
    """Whether that has been said."""
    return _is_command


def may_be_copied() -> bool:
    """Whether a copy of this process would do as a worker: it runs no threads of a user's, nor many of NumPy's."""
    return _suits_workers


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
        with threads.thread_variables_kept():
            yield
    finally:
        np.random.set_state(stream)
        if was_unconfigured:  # `logging.info` adds a handler, after which the caller's `basicConfig` would do nothing
            for added in list(root.handlers):
                root.removeHandler(added)
        for number, handler in handlers.items():
            if handler is not None and signal.getsignal(number) is not handler:
                signal.signal(number, handler)
