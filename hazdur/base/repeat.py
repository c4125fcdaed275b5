"""The command line and the Python call that repeat a request, written from its options.

>>> from dataclasses import dataclass
>>> from typing import Annotated
>>> @dataclass(frozen=True)
... class Walk(Request):
...     route: Annotated[str, Option("Where to go.", argument="route")]
...     speed: Annotated[float, Option("How fast.")] = 5.0
>>> print(repeat_attrs(Walk("the park", 4.0), "walk", "walk", "write_results")["command_line"])
hazdur walk 'the park' --speed 4 -o repeated
"""

import os
import shlex
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import fields
from typing import Any, cast

import numpy as np

from hazdur.base.errors import HazdurError
from hazdur.base.options import Option, Request, options_of

_FOLDER = "repeated"
_WIDTH = 88  # characters, which fit across a printed page


class _NoText(Exception):
    """A value cannot be written down: a result or a model in memory, say."""


def repeat_attrs(request: Request, command: str, function: str, writer: str, **actual: Any) -> dict[str, str]:
    """The attributes "python_call" and, if all of the request can be typed, "command_line".

    `function` and `writer` are public names below `hazdur`. `actual` are values that the run settled itself, such as
    a fresh seed. Defaults are left out, and paths stay as the user gave them.
    """
    defaults = {field.name: field.default for field in fields(request)}  # type: ignore[arg-type]
    groups, arguments, can_be_typed = [f"hazdur {command}"], [], True
    for name, (_, option) in options_of(cast(Any, type(request))).items():
        given = actual.get(name, getattr(request, name))
        try:
            value = _plain(given)
        except _NoText:
            arguments.append(f"{name}={name},  # the object that was given")
            can_be_typed = False
            continue
        with suppress(_NoText):
            if value is None or value == _plain(defaults[name]):
                continue
        arguments.append(f"{name}={tuple(value) if isinstance(given, tuple) else value!r},")
        try:
            groups += map(shlex.join, _typed(name, option, value))
        except _NoText:
            can_be_typed = False
    call = ["import hazdur", f"result = hazdur.{function}(", *(f"    {line}" for line in arguments), ")"]
    attrs = {"python_call": "\n".join([*call, f"hazdur.{writer}(result, {_FOLDER!r})"])}
    return attrs | ({"command_line": _continued([*groups, f"-o {_FOLDER}"])} if can_be_typed else {})


def _plain(value: Any) -> Any:
    """A value as numbers, text, lists and dicts."""
    if isinstance(value, np.ndarray) or getattr(value, "ndim", None) == 0:
        value = np.asarray(value).tolist()
    if value is None or isinstance(value, bool | int | float):
        return value
    if isinstance(value, str | os.PathLike):
        return str(os.fspath(value))
    if isinstance(value, dict) and all(isinstance(key, str | float | int) for key in value):
        return {_plain(key): _plain(entry) for key, entry in value.items()}
    if isinstance(value, list | tuple | range):
        return [_plain(entry) for entry in value]
    raise _NoText


def _typed(name: str, option: Option, value: Any) -> list[list[str]]:
    """The words of each use of an option's flag."""
    flag = option.flags[0] if option.flags else "--" + name.replace("_", "-")
    if option.python_only:
        raise _NoText
    if isinstance(value, bool):
        return [[flag if value else f"--no-{flag[2:]}"]]
    if option.parse:
        texts = next((texts for texts in _spellings(value) if _reads_as(name, option, texts, value)), None)
        if texts is None:
            raise _NoText
    elif isinstance(value, dict):
        raise _NoText
    elif option.repeat or not isinstance(value, list):
        texts = [_word(entry) for entry in (value if isinstance(value, list) else [value])]
    elif option.typed_as is str:  # a place
        texts = [",".join(map(_word, value))]
    else:  # a range
        return [[flag, *map(_word, value)]]
    if option.argument:
        return [[f"./{text}" if text.startswith("-") else text] for text in texts]
    return [[f"{flag}={text}"] if text.startswith("-") else [flag, text] for text in texts]


def _word(value: Any) -> str:
    return repr(value).removesuffix(".0") if isinstance(value, float) else str(value)


def _spellings(value: Any) -> Iterator[list[str]]:
    """Ways to type a value, each as the texts of one or more flags."""
    if not isinstance(value, dict):
        entries = value if isinstance(value, list) else [value]
        yield [",".join(map(_word, entries))]
        yield [",".join(map(str, entries))]
        return
    for plain, nested in (("{}={}", "{}={}:{}"), ("{}={}", "{}:{}={}")):  # as models are typed, and as their options
        texts = []
        for key, entry in value.items():
            if isinstance(entry, dict):
                texts += [nested.format(key, name, _word(inner)) for name, inner in entry.items()]
            else:
                texts.append(plain.format(key, _word(entry)))
        yield [text.removeprefix("*=") for text in texts]


def _reads_as(name: str, option: Option, texts: list[str], value: Any) -> bool:
    """Whether the command would read these texts as that value. Only such a spelling is ever written."""
    assert option.parse
    try:
        read = option.parse(name, texts if option.repeat else texts[0])
        read = _plain(option.check(name, read) if option.check else read)
    except (HazdurError, _NoText, IndexError):
        return False
    return read in (value, [value], {"*": value}) and (option.repeat or len(texts) == 1)


def _continued(groups: list[str]) -> str:
    """One command, over as many lines as it needs."""
    lines = [groups[0]]
    for group in groups[1:]:
        if len(lines[-1]) + len(group) < _WIDTH:
            lines[-1] += f" {group}"
        else:
            lines.append(f"    {group}")
    return " \\\n".join(lines)
