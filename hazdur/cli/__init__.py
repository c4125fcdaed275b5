"""The `hazdur` command: arguments in, tables and messages out."""

import io
import pkgutil
import sys
import traceback
import warnings
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from importlib import import_module
from typing import Annotated, Any

import typer

from hazdur._version import __version__
from hazdur.base import inputs, process
from hazdur.base.errors import HazdurError, HazdurWarning, MinorWarning
from hazdur.base.listener import heard_by
from hazdur.cli import commands
from hazdur.cli.help import Command, Commands
from hazdur.cli.listener import Terminal
from hazdur.cli.output import remark, say, say_remarks, silence

_WITH_WORKERS = ("run", "conditional", "disagg", "risk")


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


def _application(asked: str = "") -> typer.Typer:
    """The commands. If one is `asked` for, the others are not loaded."""
    app = typer.Typer(
        cls=Commands,
        add_completion=False,
        pretty_exceptions_enable=False,
        rich_markup_mode=None,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    )
    app.callback()(_root)
    modules = {module.name.replace("_", "-"): module.name for module in pkgutil.iter_modules(commands.__path__)}
    for name in [asked] if asked in modules else () if asked == "--version" else modules:
        app.command(name, cls=Command)(import_module(f"{commands.__name__}.{modules[name]}").command)
    return app


def main(arguments: Sequence[str] | None = None) -> int:
    """Run a command and return its exit status: 0, or 2 after an error, or 130 after Ctrl-C."""
    words = list(sys.argv[1:] if arguments is None else arguments) or ["--help"]
    if arguments is None:
        process.claim_for_command(has_workers=words[0] in _WITH_WORKERS)
    if isinstance(sys.stdout, io.TextIOWrapper):
        sys.stdout.reconfigure(errors="backslashreplace")  # a user's names, in a terminal that cannot show them
    try:
        with _remarks_last(), inputs.guarded(), heard_by(Terminal):
            status = _application(words[0])(words, prog_name="hazdur", standalone_mode=False)
        sys.stdout.flush()
    except (KeyboardInterrupt, typer.Abort):
        status = 130
    except BrokenPipeError:  # as in `hazdur sample ... | head`
        silence(sys.stdout)
        return 0
    except SystemExit as stop:
        if isinstance(stop.__context__, BrokenPipeError):  # typer's own answer to it
            silence(sys.stdout)
            return 0
        if stop.code in (0, None):
            return 0
        say(f"error: stopped with {stop.code}")
        return 2
    except Exception as error:
        if "--verbose" in words and not isinstance(error, HazdurError | typer.TyperException):
            traceback.print_exc()
        say(f"error: {_explained(error)}")
        try:
            sys.stdout.flush()
        except OSError:
            silence(sys.stdout)
        return 2
    if status == 130:
        say("interrupted; no result was written")
    return status or 0


@contextmanager
def _remarks_last() -> Iterator[None]:
    """A block whose warnings and other remarks are said at its end, however it ends."""

    def hold(message: Warning | str, category: type[Warning], *_: Any, **__: Any) -> None:
        is_minor = issubclass(category, MinorWarning)
        remark(f"{'note' if is_minor else 'warning'}: {message}", gist=message, minor=is_minor)

    is_done = False
    try:
        with warnings.catch_warnings():
            warnings.simplefilter("default", HazdurWarning)
            warnings.showwarning = hold
            yield
        is_done = True
    finally:
        say_remarks(is_done=is_done)


def _explained(error: Exception) -> str:
    if isinstance(error, HazdurError):
        return str(error)
    if isinstance(error, typer.TyperException):
        return error.format_message()
    if isinstance(error, MemoryError):
        return "out of memory; ask for fewer sites, rows or draws at a time"
    if isinstance(error, OSError):
        return f"{error.filename}: {error.strerror}" if error.filename else error.strerror or str(error)
    return f"{type(error).__name__}: {str(error)[:300]}; hazdur did not expect this, so please report it"
