"""One run of a job, as every product makes it:

    with job_run(request) as run:
        job = run.open_job(command, imts=["PGA"])
        calculator = run.start_calculator(MyTask.__module__, ENGINE_GSIMS)
        arrays = calculator.compute(MyTask(...), setup)
        return run.stamped(labelled(arrays))

However the block ends, it leaves no worker and no scratch file behind.
"""

import logging
import warnings
from collections.abc import Iterator, Mapping, Sequence
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import xarray as xr

from hazdur.base.errors import HazdurWarning
from hazdur.base.repeat import repeat_attrs
from hazdur.calculator import workers
from hazdur.calculator.calculator import Calculator
from hazdur.calculator.job.job import Job, open_job
from hazdur.calculator.job.support import Command
from hazdur.calculator.request import JobRequest

ENGINE_GSIMS = "hazdur.calculator.ruptures.gsims"  # the module by which a worker runs the engine's amplitude models
_WORKERS_FROM_SITES = 500  # a job of so many sites and so large a source model is sure to want workers
_LARGE_MODEL_BYTES = 1_000_000
_WEIGHTS_DROPPED = "IMT-dependent weights"  # how a message starts that engine 3.26 logs as a mere warning


@dataclass
class JobRun:
    """A request under way: its job, the watch over its workers, and the warnings so far."""

    request: JobRequest
    watch: workers.Watch
    warning_lines: list[str]
    cleanup: ExitStack
    job: Job = field(init=False)
    command: str = field(init=False)

    def open_job(self, command: Command, *, imts: Sequence[str] = (), quantiles: Sequence[float] = ()) -> Job:
        """Read the job at the request's site. `command` is the column of job/support.py that its settings follow."""
        site = {name: getattr(self.request, name) for name in ("site", "vs30", "z1pt0", "z2pt5")}
        self.command = command
        self.job = open_job(self.request.path, command, imts=imts, quantiles=quantiles, **site)
        return self.cleanup.enter_context(self.job)

    def start_calculator(self, *worker_modules: str) -> Calculator:
        """Read the job's sources. For a large job the workers start first, and import `worker_modules` meanwhile."""
        if len(self.job.sites) >= _WORKERS_FROM_SITES and self.job.oq.get_input_size() > _LARGE_MODEL_BYTES:
            workers.start_workers(worker_modules)
        return Calculator(self.job, self.watch, cache=self.request.cache)

    def stamped(self, result: xr.Dataset, first: Mapping[str, Any] | None = None) -> xr.Dataset:
        """The result with its provenance, its warnings and how to repeat it as attributes, after any `first` ones."""
        command = "run" if self.command == "joint" else self.command
        function = "jobs.disaggregate" if command == "disagg" else f"jobs.{command}"
        seed = {"seed": result.attrs["seed"]} if "seed" in result.attrs else {}
        result.attrs = {**(first or {}), **self._provenance, **result.attrs, "warnings": "\n".join(self.warning_lines)}
        result.attrs |= repeat_attrs(self.request, command, function, "write_results", **seed)
        return result

    @cached_property
    def _provenance(self) -> dict[Any, Any]:
        return self.job.provenance()


@contextmanager
def job_run(request: JobRequest) -> Iterator[JobRun]:
    """A block whose warnings are kept for the result, and in which a lost worker is an error."""
    with _kept_warnings() as lines, workers.watched(request.cores) as watch, ExitStack() as cleanup:
        yield JobRun(request, watch, lines, cleanup)


@contextmanager
def _kept_warnings() -> Iterator[list[str]]:
    """Yield a list that gains the text of each HazdurWarning, as one line. The caller's filters decide what is shown.

    It also gains what the engine logs as an error, which is how the engine says that it has set a request aside.
    """
    texts: list[str] = []
    filters, show = list(warnings.filters), warnings.showwarning

    def keep(message: Any, category: type[Warning], filename: str, lineno: int, *_: Any) -> None:
        if issubclass(category, HazdurWarning) and not _added(texts, str(message)):
            return
        with warnings.catch_warnings():
            warnings.filters[:] = filters  # type: ignore[index]
            warnings.showwarning = show
            warnings.warn_explicit(message, category, filename, lineno)

    def keep_logged(record: logging.LogRecord) -> bool:
        if record.levelno >= logging.ERROR or str(record.msg).startswith(_WEIGHTS_DROPPED):
            _added(texts, f"engine: {record.getMessage()}")
        return True

    with warnings.catch_warnings():
        warnings.simplefilter("always", HazdurWarning)
        warnings.showwarning = keep  # type: ignore[assignment]
        logging.getLogger().addFilter(keep_logged)
        try:
            yield texts
        finally:
            logging.getLogger().removeFilter(keep_logged)


def _added(lines: list[str], text: str) -> bool:
    """Add a text as one line, and say whether it was new."""
    line = " ".join(text.split())
    if line in lines:
        return False
    lines.append(line)
    return True
