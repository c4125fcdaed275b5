"""A job's ruptures: from the cache if it has them, and otherwise from the job's sources by blocks.py.

Either way the same blocks come in the same order, so results do not depend on the cache in any digit. model_setup.py
then gives them their models.
"""

import logging
from collections.abc import Iterable, Mapping
from contextlib import nullcontext, suppress
from typing import Literal

import numpy as np

from hazdur.base.errors import HazdurError
from hazdur.base.listener import MINOR, PROGRESS
from hazdur.calculator import workers
from hazdur.calculator.job.job import Job
from hazdur.calculator.ruptures.arrays import Requirements
from hazdur.calculator.ruptures.contexts import RuptureSet, SiteArrays
from hazdur.calculator.ruptures.nearby import Nearby
from hazdur.calculator.sources.blocks import (
    PlacedBlock,
    RegionSources,
    RuptureBlock,
    all_blocks,
    blocks_in_reach,
    rupture_set,
)
from hazdur.calculator.sources.cache import folder, stored
from hazdur.calculator.sources.cache.folder import DamagedEntryError
from hazdur.calculator.sources.cache.key import Key, job_key
from hazdur.calculator.sources.cache.stored import Reading
from hazdur.calculator.sources.inventory import take_inventory
from hazdur.plugin.shortcuts import quick_reading

log = logging.getLogger("hazdur")
CacheUse = Literal["used", "written", "not used"]


class JobRuptures:
    """A job's ruptures, its `inventory`, and as `whole_tree` the engine's logic trees of its sources and GSIMs.

    `cache_use` is "used" if the sources were not read, "written" if they were read into the cache, or "not used".
    """

    def __init__(self, job: Job, watch: workers.Watch, *, cache: bool) -> None:
        self.job = job
        self.cache_use: CacheUse = "not used"
        self._watch = watch
        self._key = _key_of(job) if cache and _may_be_cached(job) else None  # None if the cache is not in use
        self._may_write = True
        self._reading = Reading()
        self._groups: list[RegionSources] = []  # empty until the sources are read
        if not (self._key and self._open_entry(self._key)):
            self._read_sources()

    def rupture_sets(self, required: Mapping[int, Requirements], sites: SiteArrays) -> list[RuptureSet]:
        """The ruptures within reach of the sites, for each group whose index is a key of `required`."""
        by_group: dict[int, list[RuptureBlock]] = {number: [] for number in required}
        with quick_reading(self.job.meshed_faults):
            blocks = self._blocks(required, Nearby(sites), self._watch)
            for placed in sorted(blocks, key=lambda placed: placed.place):
                by_group[placed.group].append(placed.block)
        return [self._set(by_group.pop(number), of_group, sites) for number, of_group in required.items()]

    def reaches_a_site(self, region: str) -> bool:
        """Whether any rupture of a tectonic region comes within `maximum_distance` of a site of the job.

        It goes by the calculator's own distances, so that a region without a model can add nothing to a result.
        """
        array = self.job.sites.array
        sites = SiteArrays({name: np.ascontiguousarray(array[name]) for name in ("lon", "lat", "depth", "sids")})
        least = Requirements(frozenset({"mag", "rrup"}))
        required = {number: least for number, group in enumerate(self.inventory.groups) if group.region == region}
        with self.job.errors(), quick_reading(self.job.meshed_faults):
            blocks = self._blocks(required, Nearby(sites), None)
            sets = (self._set([placed.block], least, sites) for placed in blocks)
            return any(ruptures.most_contexts and next(ruptures.chunks(sites, 1), None) for ruptures in sets)

    def _set(self, blocks: list[RuptureBlock], required: Requirements, sites: SiteArrays) -> RuptureSet:
        oq = self.job.oq
        return rupture_set(blocks, required, sites, oq, few_sites=len(self.job.sites) <= oq.max_sites_disagg)

    def _blocks(
        self, required: Mapping[int, Requirements], nearby: Nearby, watch: workers.Watch | None
    ) -> Iterable[PlacedBlock]:
        """The blocks that reach some sites: from the cache, from an entry written now, or else from the sources."""
        if self.cache_use != "not used" and (blocks := self._load(required, nearby)) is not None:
            return blocks
        if not self._groups:
            self._read_sources()
        if self._key and self._may_write:
            self._may_write = False
            if self._write_entry(self._key) and (blocks := self._load(required, nearby)) is not None:
                return blocks
        self._key = None
        return blocks_in_reach(self.job.oq, self._groups, required, nearby, watch)

    def _open_entry(self, key: Key) -> bool:
        """Take the inventory and the trees from the cache, if it has them."""
        with self.job.errors():
            try:
                reading, self.inventory = stored.stored_inventory(self.job, key)
            except (DamagedEntryError, OSError) as error:
                _log_unreadable(error)
                return False
        self.whole_tree = reading.logic_trees(self.job, key.files)
        regions = self.whole_tree.gsim_lt.values.keys()
        if "*" not in regions and any(group.region not in regions for group in self.inventory.groups):
            return False  # the engine objects to that in its own words, as it reads them
        log.info("the ruptures come from the cache in %s", folder.location(), extra=MINOR)
        self.cache_use = "used"
        return True

    def _read_sources(self) -> None:
        """Read the sources, and stop using the cache if any file has changed since its key was made."""
        log.info("reading the sources", extra=PROGRESS)
        with self._reading.recorded(self._key.files) if self._key else nullcontext():
            self.inventory, self._groups = take_inventory(self.job)
        self.whole_tree = self.job.sources.full_lt
        if self._key and self._key != _key_of(self.job):
            if self.cache_use == "used":
                raise HazdurError(f"{self.job.path}: its source files changed during the run; run it again")
            self._key = None
        self.cache_use = "not used"

    def _write_entry(self, key: Key) -> bool:
        blocks = all_blocks(self.job.oq, self._groups, self._watch)
        try:
            stored.store(self.job, key, self._reading, self.inventory, blocks)
        except OSError as error:
            log.info("the ruptures cannot be kept in the cache in %s: %s", folder.location(), error.strerror or error)
            return False
        log.info("the ruptures are now in the cache in %s", folder.location(), extra=MINOR)
        self.cache_use = "written"
        return True

    def _load(self, required: Mapping[int, Requirements], nearby: Nearby) -> list[PlacedBlock] | None:
        """The blocks from the cache, or None if it cannot give them."""
        if self._key is None:
            return None
        try:
            return stored.stored_blocks(self.job, self._key, required, nearby)
        except (DamagedEntryError, OSError) as error:
            _log_unreadable(error)
        except stored.LackingError as error:
            log.info("the cache cannot give %s for some sources within reach", error, extra=MINOR)
            self._may_write = False  # a new entry would lack the same
        return None


def _may_be_cached(job: Job) -> bool:
    """Whether a job's sources may be cached.

    Those of a parent calculation may not, nor any that were read before, which the engine may have altered since.
    """
    return not job.oq.hazard_calculation_id and "sources" not in vars(job)


def _key_of(job: Job) -> Key | None:
    """The job's key in the cache; None if a file cannot be read, which the engine will report in its own words."""
    folder.size_limit()  # a mistake in it is reported before the work
    with suppress(HazdurError), job.errors():
        return job_key(job.settings, job.oq.inputs)
    return None


def _log_unreadable(error: Exception) -> None:
    if isinstance(error, DamagedEntryError):
        log.info("this job's entry in the cache is damaged, so it is made again", extra=MINOR)
    elif isinstance(error, OSError) and not isinstance(error, FileNotFoundError):
        log.info("the cache in %s cannot be read: %s", folder.location(), error.strerror or error)
