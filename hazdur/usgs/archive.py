"""A model that comes as a zip or tar archive, unpacked into a scratch folder."""

import lzma
import os
import stat
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from functools import partial
from pathlib import Path, PurePosixPath
from typing import IO, Literal, NamedTuple

from hazdur.base import inputs, limits
from hazdur.base.errors import HazdurError
from hazdur.usgs.folder import FILES, is_hidden

UNPACKED_BYTES = 2_000_000_000
_CHUNK_BYTES = 1 << 20
_ZIP_SUFFIXES = (".zip",)
_TAR_SUFFIXES = (".tar", ".tar.gz", ".tgz", ".tar.bz2", ".tar.xz")
_OTHER_SUFFIXES = (".7z", ".rar", ".gz", ".bz2", ".xz", ".zst")
_DAMAGE = (zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError)


class _Member(NamedTuple):
    name: str
    kind: Literal["file", "folder", "other"]
    size: int  # bytes, unpacked
    open: Callable[[], IO[bytes] | None]


@contextmanager
def unpacked(source: Path) -> Iterator[Path]:
    """`source` as a folder or file on disk. It may be an archive, or a path into one, as "models.zip/Western US".

    An error that is raised meanwhile names the archive, and not the scratch folder.
    """
    archive = next((path for path in (source, *source.parents) if os.path.isfile(path)), None)
    if archive is None or not _is_archive(archive):
        yield source
        return
    inputs.note(archive)
    with tempfile.TemporaryDirectory(prefix="hazdur-") as scratch:
        # Settings are inherited from up to two folders above a file's own, and those must be ours and empty.
        folder = Path(scratch, "archive", "content")
        folder.mkdir(parents=True)
        _extract(archive, folder)
        try:
            yield _inside(folder, source.relative_to(archive))
        except HazdurError as error:
            raise HazdurError(str(error).replace(str(folder), str(archive))) from None


def _is_archive(path: Path) -> bool:
    name = path.name.lower()
    if name.endswith(_ZIP_SUFFIXES + _TAR_SUFFIXES):
        return True
    if name.endswith(_OTHER_SUFFIXES) and not name.endswith(".csv.gz"):
        raise HazdurError(f"{path}: only zip and tar archives are read; unpack this one, and give the model's folder")
    return not name.endswith(".xml") and zipfile.is_zipfile(path)


def _inside(folder: Path, inner: Path) -> Path:
    """The part of the archive that was asked for. A lone folder around it all, as GitHub adds, need not be named."""
    entries = list(folder.iterdir())
    top = entries[0] if len(entries) == 1 and entries[0].is_dir() else folder
    if ".." not in inner.parts:
        for place in (top / inner, folder / inner):
            if place.exists():
                return place
    held = ", ".join(sorted(entry.name for entry in top.iterdir()))[:200]
    raise HazdurError(f"{folder}: holds no {inner}; it has {held}")


def _extract(archive: Path, folder: Path) -> None:
    """Write the archive's regular files under `folder`, and nowhere else."""
    total = 0
    try:
        for count, member in enumerate(_members(archive), 1):
            total += member.size
            limits.check(count, FILES, f"{archive}: files and folders", "give an archive of one model")
            limits.check(total, UNPACKED_BYTES, f"{archive}: bytes when unpacked", "unpack it, and give the folder")
            parts = _safe_parts(member.name, archive)
            if member.kind == "folder" or any(map(is_hidden, parts)):
                continue
            content = member.open() if member.kind == "file" else None
            if content is None:
                raise HazdurError(
                    f"{archive}: {member.name[:80]!r} is a link or a device; unpack the archive, and give the folder"
                )
            target = folder.joinpath(*parts)
            target.parent.mkdir(parents=True, exist_ok=True)
            with content, target.open("xb") as file:  # both libraries stop at the size that the archive states
                while chunk := content.read(_CHUNK_BYTES):
                    file.write(chunk)
    except HazdurError:
        raise
    except FileExistsError:
        raise HazdurError(f"{archive}: holds {member.name[:80]!r} twice; pack the model again") from None
    except (*_DAMAGE, ValueError) as error:
        problem = " ".join(str(error).split())[:200].replace(str(folder), str(archive))
        raise HazdurError(f"{archive}: cannot be unpacked ({problem}); fetch it again, or give a folder") from None


def _safe_parts(name: str, archive: Path) -> tuple[str, ...]:
    path = PurePosixPath(name.replace("\\", "/"))  # some Windows programs write their own separator
    if path.is_absolute() or ".." in path.parts or ":" in name[:2]:
        raise HazdurError(f"{archive}: {name[:80]!r} points outside the archive; pack the model's folder again")
    return path.parts


def _members(archive: Path) -> Iterator[_Member]:
    if archive.name.lower().endswith(_TAR_SUFFIXES):
        with tarfile.open(archive) as tar:
            for entry in tar:
                opener = partial(tar.extractfile, entry)
                yield _Member(
                    entry.name, "folder" if entry.isdir() else "file" if entry.isfile() else "other", entry.size, opener
                )
        return
    with zipfile.ZipFile(archive) as packed:
        for item in packed.infolist():
            is_folder = item.filename.endswith(("/", "\\"))
            is_link = stat.S_ISLNK(item.external_attr >> 16)
            unzip = partial(packed.open, item)
            yield _Member(
                item.filename, "folder" if is_folder else "other" if is_link else "file", item.file_size, unzip
            )
