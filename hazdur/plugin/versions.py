"""Which versions of the engine hazdur will run on."""

import os
import re
import warnings

from openquake import baselib

from hazdur.base.errors import HazdurError, HazdurWarning

TRIED = ("3.25.1", "3.26.2")
INSIST = "HAZDUR_ALLOW_UNTRIED_ENGINE"  # an environment variable, so that it reaches `oq` and the workers too


def _minor_version(version: str) -> tuple[int, ...]:
    """(3, 26) of "3.26.2-git5f3a"."""
    return tuple(int(number) for number in re.findall(r"\d+", version)[:2])


def check_engine_version() -> None:
    """Refuse a newer minor version than those tried, unless the user insists, and warn of any other untried one.

    A new minor version can change what a job means while every function that we patch keeps its name.
    """
    version = baselib.__version__
    if version.partition("-")[0] in TRIED:
        return
    untried = f"hazdur has been tried with OpenQuake engine {' and '.join(TRIED)}, not {version}"
    is_newer = _minor_version(version) > max(map(_minor_version, TRIED))
    if is_newer and os.environ.get(INSIST, "").strip().lower() not in ("1", "true", "yes"):
        raise HazdurError(
            f"{untried}, which may read a job differently and so give wrong numbers; upgrade hazdur, install a tried "
            f"engine, or set {INSIST}=1 to run all the same"
        )
    warnings.warn(f"{untried}; check a known result first", HazdurWarning, stacklevel=2)
