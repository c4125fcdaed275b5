"""A place for compiled code, where neither the installed packages nor the home folder can be written to.

numba refuses to compile for a cache that it cannot write, and the engine compiles as it is imported.
"""

import atexit
import os
import shutil
import stat
import sys
import tempfile
from contextlib import suppress
from importlib.util import find_spec
from pathlib import Path

_VARIABLE = "NUMBA_CACHE_DIR"


def make_room_for_numba() -> None:
    """If numba has none of its usual places, send it, in this process and its workers, to the temporary folder."""
    if sys.platform == "win32" or os.environ.get(_VARIABLE):
        return
    usual = "~/Library/Caches" if sys.platform == "darwin" else os.environ.get("XDG_CACHE_HOME") or "~/.cache"
    if _can_write(Path(os.path.expanduser(usual), "numba")) or all(map(_can_write, _beside_the_code())):
        return
    with suppress(OSError):  # with no temporary folder either, our own kernels do without a cache
        os.environ[_VARIABLE] = folder = _private_folder()
        if numba := sys.modules.get("numba"):  # it has read its variables already
            numba.config.CACHE_DIR = folder


def _beside_the_code() -> list[Path]:
    engine = find_spec("openquake")
    folders = [Path(place, "baselib") for place in (engine and engine.submodule_search_locations) or ()]
    return [folder / "__pycache__" for folder in (Path(__file__).parent, *folders) if folder.is_dir()]


def _can_write(folder: Path) -> bool:
    """Whether a folder can be written to, or else made."""
    nearest = next((place for place in (folder, *folder.parents) if os.path.lexists(place)), folder)
    return os.path.isdir(nearest) and os.access(nearest, os.W_OK | os.X_OK)


def _private_folder() -> str:
    """A folder that is kept between runs, unless others could write to it: numba runs any code that is there."""
    folder = Path(tempfile.gettempdir(), f"hazdur-numba-{os.geteuid()}")
    with suppress(FileExistsError):
        folder.mkdir(mode=0o700)
    status = folder.lstat()
    if stat.S_ISDIR(status.st_mode) and status.st_uid == os.geteuid() and not status.st_mode & 0o022:
        return str(folder)
    for_this_run = tempfile.mkdtemp(prefix="hazdur-numba-")
    atexit.register(shutil.rmtree, for_this_run, ignore_errors=True)
    return for_this_run
