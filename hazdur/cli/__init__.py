"""The `hazdur` command: arguments in, tables and messages out."""

import io
import os
import pkgutil
import sys
import warnings
from collections.abc import Sequence
from importlib import import_module
from typing import Annotated

import typer

from hazdur._version import __version__
from hazdur.base.errors import HazdurError, HazdurWarning
from hazdur.cli import commands
from hazdur.cli.output import say


def _print_version(asked: bool) -> None:
    if asked:
        print(f"hazdur {__version__}")
        raise typer.Exit


def _root(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Print the version.")] = False,
) -> None:
    """How long will the shaking last? Duration models, hazard maps, random draws and records.

    Example: hazdur predict --intensity VII --hypocentral-distance 30
    """


def _application() -> typer.Typer:
    app = typer.Typer(
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )
    app.callback()(_root)
    for module in pkgutil.iter_modules(commands.__path__):
        app.command(module.name.replace("_", "-"))(import_module(f"{commands.__name__}.{module.name}").command)
    return app


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status: 0, or 2 for a user's mistake, or 130 after Ctrl-C."""
    words = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a user's names, in a terminal that cannot show them
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", HazdurWarning)
            warnings.showwarning = lambda message, *_, **__: say(f"warning: {message}")
            status = _application()(words, prog_name="hazdur", standalone_mode=False)
    except (KeyboardInterrupt, typer.Abort):
        status = 130
    except BrokenPipeError:  # as in `hazdur sample ... | head`
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
        return 0
    except (HazdurError, OSError) as error:
        say(f"error: {error}")
        return 2
    except typer.TyperException as error:
        say(f"error: {error.format_message()}")
        return 2
    if status == 130:
        say("interrupted; no result was written")
    return status or 0
