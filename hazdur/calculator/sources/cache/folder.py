"""The cache's files: where they are, their format, their size limit, and listing them. This needs no engine.

The folder may be one that holds a user's own files. Ours are told by their names, which end in a checksum of
themselves, so that a damaged entry is still known for ours and a file that only looks like one is not.

An entry holds `_MAGIC`, groups of plain arrays that are read one at a time, a JSON header that lists them with their
checksums, and last the header's length and checksum. So nothing is believed that is not as it was written, and nothing
in the file is ever run.
"""

import errno
import hashlib
import json
import math
import os
import re
import secrets
import stat
import struct
import time
import zlib
from collections.abc import Iterator, Sequence
from contextlib import closing, contextmanager, suppress
from datetime import datetime
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from hazdur.base.errors import HazdurError

GIGABYTE = 10**9
_USUAL_LIMIT = 10.0  # GB
_ABANDONED_AFTER = 3600.0  # s without a write, after which a half-written entry is taken for that of a killed run
_WHOLE, _PARTIAL = "ruptures", "partial"
_NAME = re.compile(rf"hazdur-([0-9a-f]{{32}})-[0-9a-f]{{8}}\.({_WHOLE}|{_PARTIAL})")
_MAGIC = b"hazdur ruptures\n"
_ENDING = struct.Struct("<QI")  # the header's length and checksum


class CachedModel(NamedTuple):
    """A file of the cache, its `size` in bytes, and the `job` that first read its sources.

    `job` is None if the file is being written, or has no header that can be read.
    """

    path: Path
    size: int
    last_used: datetime
    job: Path | None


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


def _is_whole(path: Path) -> bool:
    """False while a run is writing the file, or if that run was killed."""
    return path.suffix == f".{_WHOLE}"


def cache_files() -> list[CachedModel]:
    """The cache's files, the most recently used first. None is opened, so their jobs are not known."""
    directory = location()
    files = []
    for name in os.listdir(directory) if directory.is_dir() else ():
        match = _NAME.fullmatch(name)
        if match and name == _name(*match.groups()):
            with suppress(FileNotFoundError):  # another run has just removed it
                status = (directory / name).lstat()
                if stat.S_ISREG(status.st_mode):
                    last_used = datetime.fromtimestamp(status.st_mtime).astimezone()
                    files.append(CachedModel(directory / name, status.st_size, last_used, None))
    return sorted(files, key=lambda file: file.last_used, reverse=True)


def mark_used(path: Path) -> None:
    """Make an entry the last to be evicted, unless the cache is read-only."""
    with suppress(OSError):
        os.utime(path)


def evict(keep: Path) -> None:
    """Remove what killed runs have left, and the entries used longest ago that do not fit beside `keep`."""
    bytes_left = size_limit()
    for file in sorted(cache_files(), key=lambda file: file.path != keep):
        if _is_whole(file.path):
            bytes_left -= file.size
            unwanted = bytes_left < 0
        else:
            unwanted = time.time() - file.last_used.timestamp() > _ABANDONED_AFTER
        if unwanted and file.path != keep:
            with suppress(OSError):  # it is another user's, or on Windows it is open
                file.path.unlink()


class DamagedEntryError(Exception):
    """A file of the cache is not as it was written."""


class StoredArrays(NamedTuple):
    """Where some arrays start in the file, their checksum, and the type and shape of each."""

    offset: int
    checksum: int
    shapes: Sequence[tuple[str, Sequence[int]]]


class Entry:
    """An entry that is open for reading. It stays readable if another run replaces or removes its file."""

    def __init__(self, path: Path) -> None:
        if not path.is_file():
            raise FileNotFoundError(errno.ENOENT, os.strerror(errno.ENOENT), str(path))
        self._file = path.open("rb")
        try:
            self.header = self._read_header()
        except BaseException:
            self.close()
            raise

    def _read_header(self) -> dict[str, Any]:
        bytes_left = os.fstat(self._file.fileno()).st_size - len(_MAGIC) - _ENDING.size
        if bytes_left < 0 or self._file.read(len(_MAGIC)) != _MAGIC:
            raise DamagedEntryError
        self._file.seek(-_ENDING.size, os.SEEK_END)
        length, checksum = _ENDING.unpack(self._file.read(_ENDING.size))
        if not 0 < length <= bytes_left:
            raise DamagedEntryError
        self._file.seek(-_ENDING.size - length, os.SEEK_END)
        text = self._file.read(length)
        if zlib.crc32(text) != checksum:
            raise DamagedEntryError
        return dict(json.loads(text))

    def read(self, stored: StoredArrays) -> list[np.ndarray]:
        """Some stored arrays. Those of records come as raw rows, to be viewed as their own type."""
        arrays = [np.empty(shape, kind) for kind, shape in stored.shapes]
        checksum = 0
        self._file.seek(stored.offset)
        for array in arrays:
            content = _as_bytes(array)
            if self._file.readinto(content) != array.nbytes:
                raise DamagedEntryError
            checksum = zlib.crc32(content, checksum)
        if checksum != stored.checksum:
            raise DamagedEntryError
        return arrays

    def close(self) -> None:
        self._file.close()


class Writer:
    """An entry that is being written. What is put in `header` is stored when it is finished."""

    def __init__(self, file: BinaryIO) -> None:
        self.header: dict[str, Any] = {}
        self._file = file
        self._limit = size_limit()
        self._write(_MAGIC)

    def add(self, arrays: Sequence[np.ndarray]) -> StoredArrays:
        """Store some arrays that will be read together."""
        offset, checksum = self._file.tell(), 0
        for array in arrays:
            content = _as_bytes(np.ascontiguousarray(array))
            checksum = zlib.crc32(content, checksum)
            self._write(content)
        return StoredArrays(offset, checksum, [(array.dtype.str, array.shape) for array in arrays])

    def finish(self) -> None:
        text = json.dumps(self.header).encode()
        self._write(text + _ENDING.pack(len(text), zlib.crc32(text)))

    def _write(self, content: bytes | memoryview) -> None:
        if self._file.tell() + len(content) > self._limit:
            limit = f"{self._limit / GIGABYTE:g} GB"
            raise OSError(errno.EFBIG, f"they take more than its limit, which HAZDUR_CACHE_GB sets at {limit}")
        self._file.write(content)


def _as_bytes(array: np.ndarray) -> memoryview:
    """The memory of a contiguous array. NumPy refuses this for one that holds Python objects."""
    return array.reshape(-1).view(np.uint8).data


@contextmanager
def new_entry(path: Path) -> Iterator[Writer]:
    """Yield a writer, whose entry appears at `path` whole, or not at all. OSError says that it could not be kept."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = partial_path()
    try:
        with partial.open("xb") as file:
            writer = Writer(file)
            yield writer
            writer.finish()
        os.replace(partial, path)
    finally:
        with suppress(OSError):
            partial.unlink()
    with suppress(OSError):
        evict(keep=path)


def list_cache() -> list[CachedModel]:
    """The source models in the cache of ruptures, the most recently used first.

    The cache is in the folder that the environment variable HAZDUR_CACHE names, or else in ~/.cache/hazdur.

    Returns:
        For each, its `path`, its `size` in bytes, when it was `last_used`, and the `job` that first read it.
    """
    return [file._replace(job=_job_of(file.path)) for file in cache_files()]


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


def _job_of(path: Path) -> Path | None:
    try:
        with closing(Entry(path)) as entry:
            return Path(entry.header["job"]) if _is_whole(path) else None
    except (DamagedEntryError, OSError):
        return None
