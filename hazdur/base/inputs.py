"""The files that a command reads, so that it never replaces or deletes one of them.

Readers `note` each file, and writers `doom` each one that they will replace or delete. Whichever comes second stops
the command, so a clash shows as soon as it can be known. A file is told by its inode, whatever path or link names it.
"""

import functools
import os
import weakref
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NoReturn, ParamSpec, TypeVar

from hazdur.base.errors import HazdurError

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")
_Name = str | os.PathLike[str]
_Files = dict[object, Path]  # paths by the identity of their files


@dataclass
class _Command:
    read: _Files = field(default_factory=dict)
    doomed: _Files = field(default_factory=dict)


class _Clash(BaseException):
    """Not an Exception, so that readers which skip bad files cannot catch it. `guarded` makes it a HazdurError."""


_COMMAND: ContextVar[_Command | None] = ContextVar("command", default=None)
_MADE_FROM: dict[int, list[Path]] = {}  # the inputs of each living result, by its id


@contextmanager
def guarded() -> Iterator[_Command]:
    """A block that is one command, or a part of the command that is running."""
    if running := _COMMAND.get():
        yield running
        return
    command = _Command()
    token = _COMMAND.set(command)
    try:
        yield command
    except _Clash as clash:
        raise HazdurError(str(clash)) from None
    finally:
        _COMMAND.reset(token)


def keeps_inputs(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """Make a public function one command. Its result remembers the inputs, for `note_those_of`."""

    @functools.wraps(function)
    def as_command(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        with guarded() as command:
            result = function(*arguments, **keywords)
        for part in _parts(result):
            if hasattr(part, "__weakref__"):
                _MADE_FROM[id(part)] = list(command.read.values())
                weakref.finalize(part, _MADE_FROM.pop, id(part), None)
        return result

    return as_command


@contextmanager
def unnoted() -> Iterator[None]:
    """A block that only looks at files, to see what they are."""
    token = _COMMAND.set(None)
    try:
        yield
    finally:
        _COMMAND.reset(token)


def note(*paths: _Name) -> None:
    """Record that the command reads these files, or is given them in a list. A path to no file is passed over."""
    if command := _COMMAND.get():
        for identity, path in _identified(paths):
            if output := _still_there(command.doomed, identity):
                _refuse(output, path)
            command.read[identity] = path


def note_those_of(result: Any) -> None:
    """Before a result is written, `note` the files from which an earlier call made it."""
    for part in _parts(result):
        note(*_MADE_FROM.get(id(part), ()))


def doom(*paths: _Name) -> None:
    """Record that the command will replace, move or delete these files."""
    if command := _COMMAND.get():
        for identity, path in _identified(paths):
            if source := _still_there(command.read, identity):
                _refuse(path, source)
            command.doomed[identity] = path


def _parts(result: Any) -> Iterable[Any]:
    return result.values() if isinstance(result, dict) else [result]


def _identified(paths: Iterable[_Name]) -> Iterator[tuple[object, Path]]:
    for path in paths:
        if identity := _identity(path):
            yield identity, Path(path).absolute()


def _identity(path: _Name) -> object:
    try:
        status = os.stat(path)
    except (OSError, ValueError):
        return None
    if not status.st_ino:  # some network drives have no inodes
        return os.path.normcase(os.path.realpath(path))
    return status.st_dev, status.st_ino


def _still_there(files: _Files, identity: object) -> Path | None:
    """The path of that file, unless it has been deleted since and its inode given to another."""
    return files[identity] if identity in files and _identity(files[identity]) == identity else None


def _refuse(output: Path, source: Path) -> NoReturn:
    named = "an input" if output == source else f"the input {source}"
    raise _Clash(f"{output}: is {named}, which the output would replace or delete; choose another output")
