"""Writing results whole or not at all, and never over an existing one unasked."""

import os
import shutil
import tempfile
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from hazdur.base.errors import HazdurError
from hazdur.base.text import PathLike


def refuse_existing(path: PathLike, overwrite: bool) -> None:
    """Stop, before any work is done, if writing `path` would replace something unasked."""
    if Path(path).is_dir():
        raise HazdurError(f"{path}: is a folder; give a file name")
    if os.path.lexists(path) and not overwrite:
        raise HazdurError(f"{path}: already exists; choose another output, or pass --overwrite to replace it")


@contextmanager
def _staging(near: Path) -> Iterator[Path]:
    """A scratch folder on the same file system as `near`, so that renaming out of it is atomic."""
    try:
        anchor = next(folder for folder in (near.absolute(), *near.absolute().parents) if folder.exists())
        scratch = Path(tempfile.mkdtemp(prefix=".hazdur-", dir=anchor))
    except OSError as error:
        raise HazdurError(f"{near}: cannot be written to ({error.strerror}); choose another place") from None
    try:
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


@contextmanager
def atomic_file(path: PathLike, *, overwrite: bool = False) -> Iterator[Path]:
    """Yield a scratch path of the same name, and move it to `path` if the block succeeds."""
    target = Path(path)
    refuse_existing(target, overwrite)
    with _staging(target.parent) as scratch:
        yield scratch / target.name
        refuse_existing(target, overwrite)
        target.parent.mkdir(parents=True, exist_ok=True)
        os.replace(scratch / target.name, target)


@contextmanager
def atomic_folder(path: PathLike, *, overwrite: bool = False, owns: Sequence[str] = ()) -> Iterator[Path]:
    """Yield a scratch folder, and move its files into `path` if the block succeeds.

    `owns` holds the glob patterns of this kind of result. Files that match stop the work at once or, with
    `overwrite`, are removed at the end, so that no stale file sits among new ones. Other files are left alone.
    """
    target = Path(path)
    if target.exists() and not target.is_dir():
        raise HazdurError(f"{target}: is a file; give a folder")

    def earlier() -> list[Path]:
        return [file for pattern in owns for file in sorted(target.glob(pattern))]

    for file in earlier():
        refuse_existing(file, overwrite)
    with _staging(target) as scratch:
        staged = scratch / "result"
        staged.mkdir()
        yield staged
        if not target.exists():
            target.parent.mkdir(parents=True, exist_ok=True)
            staged.rename(target)
            return
        moves = {file: target / file.relative_to(staged) for file in sorted(staged.rglob("*")) if file.is_file()}
        stale = [file for file in earlier() if file not in moves.values()]
        for file in (*moves.values(), *stale):
            refuse_existing(file, overwrite)
        for source, destination in moves.items():
            destination.parent.mkdir(parents=True, exist_ok=True)
            os.replace(source, destination)
        for file in stale:
            file.unlink()
