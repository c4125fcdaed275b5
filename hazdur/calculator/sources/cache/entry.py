"""One file of the cache: blocks of plain arrays that are read one at a time, and a JSON header that lists them.

The file holds `_MAGIC`, the blocks, the header, and last the header's length and checksum. Every block has a checksum
in the header. So nothing is believed that is not as it was written, and nothing in the file is ever run.
"""

import errno
import json
import os
import struct
import zlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, BinaryIO, NamedTuple

import numpy as np

from hazdur.calculator.sources.cache import folder

_MAGIC = b"hazdur ruptures\n"
_ENDING = struct.Struct("<QI")  # the header's length and checksum


class DamagedEntryError(Exception):
    """A file of the cache is not as it was written."""


class StoredArrays(NamedTuple):
    """Where some arrays start in the file, their checksum, and the type and shape of each."""

    offset: int
    checksum: int
    layouts: Sequence[tuple[str, Sequence[int]]]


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
        room = os.fstat(self._file.fileno()).st_size - len(_MAGIC) - _ENDING.size
        if room < 0 or self._file.read(len(_MAGIC)) != _MAGIC:
            raise DamagedEntryError
        self._file.seek(-_ENDING.size, os.SEEK_END)
        length, checksum = _ENDING.unpack(self._file.read(_ENDING.size))
        if not 0 < length <= room:
            raise DamagedEntryError
        self._file.seek(-_ENDING.size - length, os.SEEK_END)
        text = self._file.read(length)
        if zlib.crc32(text) != checksum:
            raise DamagedEntryError
        return dict(json.loads(text))

    def read(self, block: StoredArrays) -> list[np.ndarray]:
        """A block's arrays. Those of records come as raw rows, to be viewed as their own type."""
        arrays = [np.empty(shape, kind) for kind, shape in block.layouts]
        checksum = 0
        self._file.seek(block.offset)
        for array in arrays:
            content = _as_bytes(array)
            if self._file.readinto(content) != array.nbytes:
                raise DamagedEntryError
            checksum = zlib.crc32(content, checksum)
        if checksum != block.checksum:
            raise DamagedEntryError
        return arrays

    def close(self) -> None:
        self._file.close()


class Writer:
    """An entry that is being written. What is put in `header` is stored when it is finished."""

    def __init__(self, file: BinaryIO) -> None:
        self.header: dict[str, Any] = {}
        self._file = file
        self._limit = folder.size_limit()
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
            limit = f"{self._limit / folder.GIGABYTE:g} GB"
            raise OSError(errno.EFBIG, f"they take more than its limit, which HAZDUR_CACHE_GB sets at {limit}")
        self._file.write(content)


def _as_bytes(array: np.ndarray) -> memoryview:
    """The memory of a contiguous array. NumPy refuses this for one that holds Python objects."""
    return array.reshape(-1).view(np.uint8).data


@contextmanager
def new_entry(path: Path) -> Iterator[Writer]:
    """Yield a writer, whose entry appears at `path` whole, or not at all. OSError says that it could not be kept."""
    path.parent.mkdir(parents=True, exist_ok=True)
    partial = folder.partial_path()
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
        folder.evict(keep=path)
