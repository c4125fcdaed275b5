"""Listing and clearing the cache. Neither loads the engine."""

from contextlib import closing
from datetime import datetime
from pathlib import Path
from typing import NamedTuple

from hazdur.base.errors import HazdurError
from hazdur.calculator.sources.cache import folder
from hazdur.calculator.sources.cache.entry import DamagedEntryError, Entry


class CachedModel(NamedTuple):
    """A file of the cache, its `size` in bytes, and the `job` that first read its sources.

    `job` is None if the file is being written, or has no header that can be read.
    """

    path: Path
    size: int
    last_used: datetime
    job: Path | None


def list_cache() -> list[CachedModel]:
    """The source models in the cache of ruptures, the most recently used first.

    The cache is in the folder that the environment variable HAZDUR_CACHE names, or else in ~/.cache/hazdur.

    Returns:
        For each, its `path`, its `size` in bytes, when it was `last_used`, and the `job` that first read it.
    """
    return [
        CachedModel(file.path, file.size, datetime.fromtimestamp(file.last_used).astimezone(), _job_of(file))
        for file in folder.own_files()
    ]


def clear_cache() -> list[CachedModel]:
    """Delete every file that the cache of ruptures wrote, and no other.

    Returns:
        Those that were deleted, as `list_cache` gives them.
    """
    models = list_cache()
    for model in models:
        try:
            model.path.unlink(missing_ok=True)
        except OSError as error:
            raise HazdurError(f"{model.path}: cannot be deleted ({error.strerror}); ask its owner to do so") from error
    return models


def _job_of(file: folder.OwnFile) -> Path | None:
    try:
        with closing(Entry(file.path)) as entry:
            return Path(entry.header["job"]) if file.is_whole else None
    except (DamagedEntryError, OSError):
        return None
