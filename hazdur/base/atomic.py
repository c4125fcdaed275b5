"""Writing results whole or not at all, never over an existing one unasked, and never over an input or a user's file.

An output folder keeps a *record* of which files hazdur wrote there, with a fingerprint of what each held.
"""

import errno
import hashlib
import itertools
import json
import os
import shutil
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import contextmanager, suppress
from pathlib import Path, PurePosixPath

from hazdur.base import inputs
from hazdur.base.errors import HazdurError, HazdurWarning, first_few
from hazdur.base.text import PathLike

if sys.platform != "win32":
    import fcntl

RECORD = ".hazdur-files.json"
Record = dict[str, dict[str, str]]  # for each kind of result, its files' fingerprints by name
_DISK_FULL = (errno.ENOSPC, errno.EDQUOT, errno.EFBIG)
_LOOSE = "files"  # in the record, the files that belong to no result
Names = Callable[[Path], Iterable[str]]


def refuse_existing(path: PathLike, overwrite: bool) -> None:
    """Stop, before any work is done, if writing `path` would replace an input, or something unasked."""
    if Path(path).is_dir():
        raise HazdurError(f"{path}: is a folder; give a file name")
    inputs.doom(path)
    if os.path.lexists(path) and not overwrite:
        raise HazdurError(f"{path}: already exists; choose another output, or pass --overwrite to replace it")


@contextmanager
def _staging(near: Path, target: Path) -> Iterator[Path]:
    """A scratch folder on the same file system as `near`, so that renaming out of it is atomic."""
    try:
        anchor = next(folder for folder in (near.absolute(), *near.absolute().parents) if folder.exists())
        scratch = Path(tempfile.mkdtemp(prefix=".hazdur-", dir=anchor))
    except OSError as error:
        raise HazdurError(f"{near}: cannot be written to ({error.strerror}); choose another place") from error
    try:
        yield scratch
    except (OSError, HazdurError) as error:
        # A writer inside this one knows only its scratch path, so the outermost names the place.
        cause = error if isinstance(error, OSError) else error.__cause__
        if not (isinstance(cause, OSError) and cause.errno in _DISK_FULL):
            raise
        raise HazdurError(
            f"{target}: was not written ({os.strerror(cause.errno)}), and what was there is unchanged; "
            "free some space or choose another place"
        ) from cause
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


@contextmanager
def atomic_file(path: PathLike, *, overwrite: bool = False) -> Iterator[Path]:
    """Yield a scratch path of the same name, and move it to `path` if the block succeeds."""
    target = Path(path)
    refuse_existing(target, overwrite)
    with _staging(target.parent, target) as scratch:
        yield scratch / target.name
        refuse_existing(target, overwrite)
        target.parent.mkdir(parents=True, exist_ok=True)
        os.replace(scratch / target.name, target)


@contextmanager
def atomic_folder(
    path: PathLike,
    *,
    overwrite: bool = False,
    kind: str | None = None,
    names: Sequence[str] = (),
    released: Names | None = None,
    unrecorded: Names | None = None,
) -> Iterator[Path]:
    """Yield a scratch folder, and move its files into `path` if the block succeeds.

    An earlier result of the same `kind` stops the work at once or, with `overwrite`, is removed at the end; so
    several kinds can share a folder. Files without a kind accumulate. `names` are files that are sure to be written,
    so that a clash shows before the work is done. `released` gives the exact names of this kind of result in a folder
    from before hazdur kept a record, and `unrecorded` those in a later folder whose record is lost.

    Nothing else is ever deleted. With `overwrite`, the unrecorded files and any other in the way are moved to a
    subfolder, with a warning. If any of these files is an input of the command, nothing is written.
    """
    target = Path(path)
    if os.path.lexists(target) and not target.is_dir():
        raise HazdurError(f"{target}: is {'a file' if target.exists() else 'a broken link'}; give a folder")
    for name in names:
        refuse_existing(target / name, overwrite)
    refuse_existing(target / RECORD, True)
    for name in sorted(earlier_files(target, kind, released) | _doubtful_files(target, kind, unrecorded)):
        refuse_existing(target / name, overwrite)
    with _staging(target, target) as scratch:
        staged = scratch / "result"
        staged.mkdir()
        yield staged
        new = sorted(file.relative_to(staged).as_posix() for file in staged.rglob("*") if file.is_file())
        marks = {name: fingerprint(staged, name) or "" for name in new}
        write_record(staged, {kind or _LOOSE: marks})
        if not target.exists():
            target.parent.mkdir(parents=True, exist_ok=True)
            with suppress(OSError):  # another command has made the folder meanwhile
                staged.rename(target)
                return
            target.mkdir(exist_ok=True)
        with _locked(target):
            earlier = earlier_files(target, kind, released)
            doubtful = _doubtful_files(target, kind, unrecorded) - earlier
            _merge(staged, target, marks, kind, earlier, doubtful, overwrite)


def earlier_files(folder: Path, kind: str | None, released: Names | None = None) -> set[str]:
    """The files of the folder's result of this kind that are still as hazdur wrote them."""
    record = read_record(folder)
    if record is None or kind is None:
        return set()
    if kind in record:
        return {name for name, mark in record[kind].items() if fingerprint(folder, name) == mark}
    return _implied_files(folder, record, released)


def add_to_record(folder: Path, kind: str, names: Iterable[str]) -> None:
    """Put files that were written one by one on the folder's record, so that `earlier_files` knows them."""
    with _locked(folder), _staging(folder, folder / RECORD) as scratch:
        record = read_record(folder)
        if record is not None:
            marks = {name: mark for name in names if (mark := fingerprint(folder, name))}
            write_record(scratch, record | {kind: record.get(kind, {}) | marks})
            os.replace(scratch / RECORD, folder / RECORD)


def _doubtful_files(folder: Path, kind: str | None, unrecorded: Names | None) -> set[str]:
    """The files that a result with no record implies. Nothing says whether they were changed."""
    record = read_record(folder) or {}
    return set() if kind in record else _implied_files(folder, record, unrecorded)


def _implied_files(folder: Path, record: Record, names: Names | None) -> set[str]:
    with inputs.unnoted():
        implied = list(names(folder)) if names and folder.is_dir() else []
    recorded = {name for files in record.values() for name in files}
    return {name for name in implied if name not in recorded and is_plain_file(folder, name)}


def _merge(
    staged: Path,
    target: Path,
    marks: dict[str, str],
    kind: str | None,
    earlier: set[str],
    doubtful: set[str],
    overwrite: bool,
) -> None:
    """Put the staged files, whose fingerprints are `marks`, in place of the earlier result."""
    record = read_record(target) or {}
    group = kind or _LOOSE
    before = record.get(group, {})
    removable = set(earlier)
    in_the_way = [name for name in marks if os.path.lexists(target / name)]
    for name in sorted({*marks, *earlier, *doubtful}):
        refuse_existing(target / name, overwrite)
        _refuse_linked_folder(target, name)
    for name in set(in_the_way) - removable:
        fingerprint_now = fingerprint(target, name)
        if fingerprint_now and fingerprint_now in (marks[name], before.get(name)):
            removable.add(name)
    foreign = sorted({*in_the_way, *doubtful} - removable)
    changed = [name for name in before if kind and name not in {*marks, *removable}]
    changed = [name for name in changed if is_plain_file(target, name)]

    record[group] = marks if kind else before | marks
    write_record(staged, record)
    candidates = (target / f"kept-{number}" for number in itertools.count(1))
    kept = next(folder for folder in candidates if not os.path.lexists(folder))
    discarded = staged.with_name("earlier")
    moves = [(target / name, discarded / name) for name in sorted(removable)]
    moves += [(target / name, kept / name) for name in foreign]
    moves += [(staged / name, target / name) for name in [*marks, RECORD]]
    _move_all(moves)

    if foreign:
        message = f"{first_few(foreign, 3)}: changed, or not on hazdur's record of what it wrote, so moved to {kept}"
        warnings.warn(message, HazdurWarning, stacklevel=4)
    if changed:
        message = f"{first_few(changed, 3)}: of the earlier result in {target}, but changed since, so left in place"
        warnings.warn(message, HazdurWarning, stacklevel=4)


def _refuse_linked_folder(target: Path, name: str) -> None:
    for parent in Path(name).parents[:-1]:
        folder = target / parent
        if folder.is_symlink() or folder.is_file():
            raise HazdurError(f"{folder}: is a link or a file where a folder is needed; choose another output")


def _move_all(moves: Sequence[tuple[Path, Path]]) -> None:
    """Make every move or, after a failure or Ctrl-C, none."""
    begun = []
    try:
        for source, destination in moves:
            destination.parent.mkdir(parents=True, exist_ok=True)
            begun.append((source, destination))
            os.replace(source, destination)
    except BaseException:
        for source, destination in reversed(begun):
            if os.path.lexists(destination) and not os.path.lexists(source):
                os.replace(destination, source)
        raise


@contextmanager
def _locked(folder: Path) -> Iterator[None]:
    """Keep two commands that finish together from losing each other's part of the record."""
    if sys.platform == "win32":
        yield
        return
    descriptor = os.open(folder, os.O_RDONLY)
    try:
        with suppress(OSError):  # some network file systems have no locks
            fcntl.flock(descriptor, fcntl.LOCK_EX)
        yield
    finally:
        os.close(descriptor)


def is_plain_file(folder: Path, name: str) -> bool:
    """Whether `name` is a regular file inside `folder`, reached through no link."""
    parts = PurePosixPath(name).parts
    try:
        inside = folder.resolve().joinpath(*parts)
        return not Path(name).anchor and inside.resolve() == inside and inside.is_file()
    except (OSError, ValueError, RuntimeError):
        return False


def fingerprint(folder: Path, name: str) -> str | None:
    """A digest of a file's name and content; None for a link, or for what cannot be read."""
    if not is_plain_file(folder, name):
        return None
    try:
        with (folder / name).open("rb") as content:
            digest = hashlib.file_digest(content, "sha256")
    except OSError:
        return None
    digest.update(name.encode(errors="backslashreplace"))
    return digest.hexdigest()


def read_record(folder: Path) -> Record | None:
    """The folder's record: empty if there is none, and None if it is damaged."""
    file = folder / RECORD
    if not (file.exists() or file.is_symlink()):
        return {}
    if not is_plain_file(folder, RECORD):
        return None
    try:
        record = json.loads(file.read_bytes())["results"]
        sound = all(isinstance(mark, str) for files in record.values() for mark in files.values())
    except (OSError, ValueError, LookupError, TypeError, AttributeError, RecursionError):
        return None
    return record if sound else None


def write_record(folder: Path, record: Record) -> None:
    about = "The files that hazdur wrote here. --overwrite removes only these, and only while they are unchanged."
    (folder / RECORD).write_text(json.dumps({"about": about, "results": record}, indent=1) + "\n", encoding="ascii")
