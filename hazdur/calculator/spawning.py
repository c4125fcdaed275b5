"""Workers that start afresh, each with one thread of linear algebra unless the user chose a number."""

from multiprocessing.context import SpawnContext, SpawnProcess

import scipy.linalg  # noqa: F401  # a new worker loads this module first, before the engine overwrites that number

from hazdur.base import threads


class Worker(SpawnProcess):
    """A process whose variables differ from its parent's."""

    def start(self) -> None:
        with threads.variables_kept():
            threads.limit()
            super().start()


class Context(SpawnContext):
    """What the engine makes its pool with."""

    Process = Worker
