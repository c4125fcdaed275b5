"""What the engine finds and says while it reads sources, kept so that its logic trees can be built without them."""

import logging
import os
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import Any, TextIO

from openquake.commonlib import readinput
from openquake.hazardlib import logictree, source_reader

from hazdur.calculator.job.job import Job
from hazdur.calculator.job.sources import warn_of_unknown_regions
from hazdur.plugin.hooks import standing_in
from hazdur.plugin.patches import replaced
from hazdur.plugin.shortcuts import quick_reading


@dataclass
class Reading:
    """`regions` has, for the digest of each source file, the region of each source in it.

    `messages` are the level and text of the engine's warnings about the sources.
    """

    regions: dict[str, dict[str, str]] = field(default_factory=dict)
    messages: list[tuple[int, str]] = field(default_factory=list)

    @contextmanager
    def recorded(self, digests: Mapping[str, str]) -> Iterator[None]:
        """Take note while the engine reads the source files, whose `digests` are given by path."""
        read = source_reader.get_csm

        def read_and_listen(*args: Any, **named: Any) -> Any:
            logging.getLogger().addFilter(self._note)
            try:
                return read(*args, **named)
            finally:
                logging.getLogger().removeFilter(self._note)

        with self._scanning_once(digests), replaced({"get_csm": standing_in(read, read_and_listen)}):
            yield

    def _note(self, record: logging.LogRecord) -> bool:
        if record.levelno >= logging.WARNING and "hazardlib" in record.pathname:  # the others are about tasks
            self.messages.append((record.levelno, record.getMessage()))
        return True

    def logic_trees(self, job: Job, digests: Mapping[str, str]) -> Any:
        """The engine's whole logic tree, with the checks and the warnings that reading the sources would bring."""
        with job.errors(), quick_reading({}), self._scanning_once(digests):
            whole = readinput.get_full_lt(job.oq)
            whole.gsim_lt.check_imts(job.oq.imtls)
        for level, text in self.messages:
            logging.log(level, "%s", text)
        warn_of_unknown_regions(whole, job.oq, job.path)
        return whole

    @contextmanager
    def _scanning_once(self, digests: Mapping[str, str]) -> Iterator[None]:
        """To check a source tree, the engine scans every file for its sources and their regions."""
        scan = logictree.get_trt_by_src

        def scan_if_new(file: TextIO, source_id: str = "") -> dict[str, str]:
            digest = digests.get(os.path.abspath(file.name))
            if digest is None or source_id:
                return dict(scan(file, source_id))
            if digest not in self.regions:
                self.regions[digest] = scan(file)
            return self.regions[digest]

        with replaced({"get_trt_by_src": standing_in(scan, scan_if_new)}):
            yield
