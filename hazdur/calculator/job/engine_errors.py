"""The engine's errors about a user's input, as one line in plain words."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager

from openquake.hazardlib.gsim.base import registry
from openquake.hazardlib.imt import IMT

from hazdur.base.errors import HazdurError, nearest
from hazdur.base.text import PathLike
from hazdur.calculator.job.support import COLUMN_RULES, RULES

log = logging.getLogger("hazdur")


@contextmanager
def engine_errors(where: PathLike) -> Iterator[None]:
    """Report whatever the engine raises about a user's input as one line."""
    try:
        yield
    except (KeyboardInterrupt, GeneratorExit):
        raise
    except BaseException as error:  # the engine also calls sys.exit
        log.debug("the engine stopped", exc_info=True)
        cause: BaseException | None = error
        while cause is not None and not isinstance(cause, HazdurError):
            cause = cause.__cause__
        text = str(error).strip()
        if text.startswith("File "):  # an error from a worker comes with its traceback
            text = re.split(r"\n\w+: ", text)[-1]
        elif isinstance(error, HazdurError):
            raise
        if plain := _in_plain_words(error):
            raise HazdurError(f"{where}: {plain}") from error
        if (name := re.search(r"Unknown GSIM: (\w+)", text)) and (guess := nearest(name[1], registry)):
            text += f"; did you mean {guess!r}?"
        kind = "" if cause or isinstance(error, ValueError | OSError) else f"{type(error).__name__}: "
        raise HazdurError(f"{where}: {kind}{' '.join(text.split())[:600]}") from error


def _in_plain_words(error: BaseException) -> str | None:
    """The cause of an error for which the engine gives a bare name, or a riddle."""
    if "infer the geometry" in " ".join(str(error).split()):
        return "has no sites, or sets them twice; set one of sites, site_model_file, and region with its grid spacing"
    name = error.args[0] if len(error.args) == 1 else None
    if isinstance(error, KeyError) and isinstance(name, IMT):
        return f"one of its GSIMs has no coefficients for {name.string}; choose a type that they all cover"
    if undeclared := re.search(r"recarray has no attribute (\w+)", str(error)):
        return (
            f"one of its GSIMs reads {undeclared[1]} without declaring it, which fails in `oq` too; replace that GSIM"
        )
    if not isinstance(name, str):
        return None
    if isinstance(error, AttributeError) and name in RULES:
        return f"has no {name}; set it"
    if isinstance(error, KeyError) and name in COLUMN_RULES:
        return f"needs {name} at every site; add that column to its site model"
    return None
