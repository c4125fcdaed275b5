"""A command's flags, from the options of its request."""

import functools
import inspect
import re
from collections.abc import Callable
from pathlib import Path
from typing import Annotated, Any, get_args

import typer

from hazdur.base.options import Option, options_of
from hazdur.cli.help import heading_of

Command = Callable[..., None]


def asks(request: Any) -> Callable[[Command], Command]:
    """Give a command a flag for each option of a request.

    The command's first parameter gets those that were typed, parsed and checked, as the keywords of the public
    function. Its other parameters are its own flags, such as `--format`.
    """
    options = {name: entry for name, entry in options_of(request).items() if not entry[1].python_only}
    fields = inspect.signature(request).parameters
    flags = {name: option.flags or ["--" + name.replace("_", "-")] for name, (_, option) in options.items()}

    def decorate(command: Command) -> Command:
        @functools.wraps(command)
        def parsed(**typed: Any) -> None:
            asked = {}
            for name, (_, option) in options.items():
                value = typed.pop(option.argument or name)
                if value is not None:
                    asked[name] = option.parse(flags[name][0], value) if option.parse else value
            request(**asked)  # so that a refusal does not wait for the engine to load
            command(asked, **typed)

        added = [
            _parameter(fields[name], kind, option, flags, option.group or heading_of(request, name))
            for name, (kind, option) in options.items()
        ]
        _, *own = inspect.signature(command).parameters.values()
        parameters = [*added, *(parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in own)]
        parsed.__signature__ = inspect.Signature(parameters)  # type: ignore[attr-defined]
        parsed.__annotations__ = {parameter.name: parameter.annotation for parameter in parameters}
        return parsed

    return decorate


def _parameter(
    field: inspect.Parameter, kind: Any, option: Option, flags: dict[str, Any], heading: str
) -> inspect.Parameter:
    """One option as Typer takes it."""
    text = re.sub(r"`(\w+)`", lambda name: flags.get(name[1], [name[0]])[0], option.described(option.typed))
    kind = option.typed_as or (str if option.parse else _plain_type(kind))
    default = field.default
    if default is not field.empty and (option.parse or option.repeat):
        default = None
    if option.argument:
        declared = typer.Argument(help=text, metavar=option.metavar)
    else:
        names = flags[field.name]
        if default is True:
            names = [f"{name}/--no-{name[2:]}" for name in names]
        shown = _typed_default(field.default) if default is None else True
        declared = typer.Option(*names, help=text, metavar=option.metavar, show_default=shown, rich_help_panel=heading)
    annotation = Annotated[(list[kind] if option.repeat else kind) | None, declared]  # type: ignore[valid-type]
    return inspect.Parameter(option.argument or field.name, field.KEYWORD_ONLY, default=default, annotation=annotation)


def _plain_type(kind: Any) -> Any:
    """Of the types that Python may give for an option, the one that is typed."""
    allowed = [kind, *get_args(kind)]
    if any("PathLike" in str(one) for one in allowed):
        return Path
    return next(one for one in (bool, tuple[float, float], float, str, int) if one in allowed)


def _typed_default(default: Any) -> str | bool:
    """A default of several numbers as it would be typed. Typer shows plain ones by itself."""
    return ",".join(map(str, default)) if isinstance(default, tuple) and default else False
