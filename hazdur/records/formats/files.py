"""The files in folders and zip archives. A member is named like a file in a folder: download.zip/a.AT2."""

import io
import os
import zipfile
from pathlib import Path, PurePosixPath

from hazdur.base import limits
from hazdur.base.errors import HazdurError
from hazdur.base.text import read_bytes

MOST_FILES = 10_000
_MOST_NESTED = 3
_ZIP = (b"PK\x03\x04", b"PK\x05\x06")
_UNPACK = "unpack it, and give the folder"


def is_workbook(data: bytes) -> bool:
    """Whether `data` is an .xlsx file, which is also a zip archive."""
    return data.startswith(_ZIP) and (b"xl/workbook." in data or b"[Content_Types].xml" in data[:4000])


def _is_archive(data: bytes) -> bool:
    if not data.startswith(_ZIP):
        return False
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            return not {"[Content_Types].xml", "mimetype"} & set(archive.namelist())  # office documents have one
    except Exception:  # zipfile raises many kinds on a damaged file
        return not is_workbook(data)


def _hidden(parts: tuple[str, ...]) -> bool:
    return any(part.startswith(".") or part in ("__MACOSX", "Thumbs.db", "desktop.ini") for part in parts)


class Files:
    """Reads by path, and holds one archive in memory at a time. Nothing is unpacked to disk."""

    def __init__(self) -> None:
        self._archive: Path | None = None
        self._members: dict[Path, bytes] = {}

    def inside(self, path: Path) -> list[Path] | None:
        """What a folder or an archive holds; None for any other file. Archives in a folder are listed unopened."""
        if path.is_dir():
            return _walk(path)
        if not path.is_file():
            return None
        try:
            with path.open("rb") as file:
                zipped = file.read(4) in _ZIP
        except OSError:  # reading it will say why
            return None
        return sorted(self._members) if zipped and self._open(path) else None

    def exists(self, path: Path) -> bool:
        """Whether there is such a file, on disk or in an archive."""
        return os.path.isfile(path) or self._member(path) is not None

    def read(self, path: Path) -> bytes:
        """The content of a file, on disk or in an archive."""
        member = None if os.path.exists(path) else self._member(path)
        return read_bytes(path) if member is None else member

    def _member(self, path: Path) -> bytes | None:
        holder = next((parent for parent in path.parents if os.path.isfile(parent)), None)
        return self._members.get(path) if holder and self._open(holder) else None

    def _open(self, path: Path) -> bool:
        """Unpack an archive to memory; False if the file is not one."""
        if path != self._archive:
            data = read_bytes(path)
            if not _is_archive(data):
                return False
            self._archive, self._members = None, {}
            self._unpack(data, path, depth=1, unpacked=0)
            self._archive = path
        return True

    def _unpack(self, data: bytes, path: Path, depth: int, unpacked: int) -> int:
        """Add an archive's members, and return the bytes unpacked so far, those of archives inside it included."""
        limits.check(depth, _MOST_NESTED, f"{path}: archives inside one another", _UNPACK)
        try:
            with zipfile.ZipFile(io.BytesIO(data)) as archive:
                entries = [entry for entry in archive.infolist() if not entry.is_dir()]
                unpacked += sum(entry.file_size for entry in entries)
                limits.check(unpacked, limits.FILE_BYTES, f"{path}: unpacked size in bytes", _UNPACK)
                for entry in entries:
                    limits.check(len(self._members) + 1, MOST_FILES, f"{path}: files", "split the archive")
                    name = PurePosixPath(entry.filename.replace("\\", "/"))
                    parts = tuple(part for part in name.parts if part.strip("/."))
                    if not parts or _hidden(parts):
                        continue
                    member, content = path.joinpath(*parts), _content(archive, entry, path)
                    if member in self._members:
                        raise HazdurError(f"{member}: is in the archive twice; {_UNPACK}")
                    if _is_archive(content):
                        unpacked = self._unpack(content, member, depth + 1, unpacked)
                    else:
                        self._members[member] = content
        except HazdurError:
            raise
        except Exception as error:  # as above
            raise HazdurError(
                f"{path}: is a damaged or incomplete zip archive ({type(error).__name__}); fetch the file again"
            ) from None
        return unpacked


def _content(archive: zipfile.ZipFile, entry: zipfile.ZipInfo, path: Path) -> bytes:
    if entry.flag_bits & 1:
        raise HazdurError(f"{path}: is a zip archive with a password; {_UNPACK}")
    # Python cannot bound what the other methods unpack to.
    if entry.compress_type not in (zipfile.ZIP_STORED, zipfile.ZIP_DEFLATED):
        raise HazdurError(f"{path}: is a zip archive with an unusual compression; {_UNPACK}")
    with archive.open(entry) as member:
        return member.read(entry.file_size + 1)


def _walk(folder: Path) -> list[Path]:
    def refuse(error: OSError) -> None:
        raise HazdurError(f"{error.filename}: cannot be read ({error.strerror}); check the permissions")

    files: list[Path] = []
    for place, folders, names in os.walk(folder, onerror=refuse):
        folders[:] = [name for name in folders if not _hidden((name,))]
        files += [Path(place, name) for name in names if not _hidden((name,))]
        limits.check(len(files), MOST_FILES, f"{folder}: files", "give fewer at a time")
    return sorted(files)
