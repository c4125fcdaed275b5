"""How many threads the libraries of linear algebra start. Each reads its variable once, as it is loaded.

Left alone they start one for every core. Workers already fill the cores, so there the threads only spin and wait.
"""

import os
from collections.abc import Iterator
from contextlib import contextmanager

_GENERAL = "OMP_NUM_THREADS"
THREAD_VARIABLES = (_GENERAL, "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "BLIS_NUM_THREADS", "VECLIB_MAXIMUM_THREADS")


def limit_threads() -> None:
    """Give one thread to each library loaded from now on, here or in a new process, unless the user chose a number."""
    count = os.environ.get(_GENERAL) or "1"
    for name in THREAD_VARIABLES:
        os.environ[name] = os.environ.get(name) or count


@contextmanager
def thread_variables_kept() -> Iterator[None]:
    """Put the variables back as they were. Importing the engine, for one, overwrites OPENBLAS_NUM_THREADS."""
    before = {name: os.environ.get(name) for name in THREAD_VARIABLES}
    try:
        yield
    finally:
        for name, value in before.items():
            if value is None:
                os.environ.pop(name, None)
            else:
                os.environ[name] = value
