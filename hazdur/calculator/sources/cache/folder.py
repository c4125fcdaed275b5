"""The cache's folder: where it is, which of its files are ours, and how it is kept within its size limit.

The folder may be one that holds a user's own files. Ours are told by their names, which end in a checksum of
themselves, so that a damaged entry is still known for ours and a file that only looks like one is not.
"""

import hashlib
import math
import os
import re
import secrets
import stat
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from hazdur.base.errors import HazdurError

GIGABYTE = 10**9
_USUAL_LIMIT = 10.0  # GB
_ABANDONED_AFTER = 3600.0  # s without a write, after which a half-written entry is taken for that of a killed run
_WHOLE, _PARTIAL = "ruptures", "partial"
_NAME = re.compile(rf"hazdur-([0-9a-f]{{32}})-[0-9a-f]{{8}}\.({_WHOLE}|{_PARTIAL})")


class OwnFile(NamedTuple):
    """A file that the cache wrote, its size in bytes, and when it was last used, in seconds since 1970."""

    path: Path
    size: int
    last_used: float

    @property
    def is_whole(self) -> bool:
        """False while a run is writing it, or if that run was killed."""
        return self.path.suffix == f".{_WHOLE}"


def location() -> Path:
    """The folder that HAZDUR_CACHE names, or else hazdur's among the user's caches. It need not exist."""
    if chosen := os.environ.get("HAZDUR_CACHE"):
        return Path(os.path.expanduser(chosen)).absolute()
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")).absolute() / "hazdur"


def size_limit() -> float:
    """The most bytes that the cache may hold, from HAZDUR_CACHE_GB."""
    text = os.environ.get("HAZDUR_CACHE_GB") or str(_USUAL_LIMIT)
    with suppress(ValueError):
        if 0 <= float(text) < math.inf:
            return float(text) * GIGABYTE
    raise HazdurError(f"HAZDUR_CACHE_GB is {text!r}; set it to the cache's limit in gigabytes, such as 10 or 0.5")


def entry_path(key: str) -> Path:
    """Where the entry with a key of 32 hexadecimal digits is kept."""
    return location() / _name(key, _WHOLE)


def partial_path() -> Path:
    """A new place for an entry while it is written."""
    return location() / _name(secrets.token_hex(16), _PARTIAL)


def _name(key: str, ending: str) -> str:
    return f"hazdur-{key}-{hashlib.sha256(f'{key}.{ending}'.encode()).hexdigest()[:8]}.{ending}"


def own_files() -> list[OwnFile]:
    """The cache's files, the most recently used first."""
    folder = location()
    files = []
    for name in os.listdir(folder) if folder.is_dir() else ():
        parts = _NAME.fullmatch(name)
        if parts and name == _name(*parts.groups()):
            with suppress(FileNotFoundError):  # another run has just removed it
                status = (folder / name).lstat()
                if stat.S_ISREG(status.st_mode):
                    files.append(OwnFile(folder / name, status.st_size, status.st_mtime))
    return sorted(files, key=lambda file: file.last_used, reverse=True)


def mark_used(path: Path) -> None:
    """Make an entry the last to be evicted, unless the cache is read-only."""
    with suppress(OSError):
        os.utime(path)


def evict(keep: Path) -> None:
    """Remove what killed runs have left, and the entries used longest ago that do not fit beside `keep`."""
    room = size_limit()
    for file in sorted(own_files(), key=lambda file: file.path != keep):
        if file.is_whole:
            room -= file.size
        unwanted = room < 0 if file.is_whole else time.time() - file.last_used > _ABANDONED_AFTER
        if unwanted and file.path != keep:
            with suppress(OSError):  # it is another user's, or on Windows it is open
                file.path.unlink()
