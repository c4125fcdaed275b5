"""Which files of a model count. nshmp-haz reads model/Type/*.xml and model/Type/group/*.xml, and no others."""

from pathlib import Path

from hazdur.base.errors import fold
from hazdur.usgs.config import CONFIG_FILE
from hazdur.usgs.fields import Unsupported
from hazdur.usgs.folder import TABLE_FOLDER, TYPE_FOLDERS, SetFile
from hazdur.usgs.gmm import GMM_FILE
from hazdur.usgs.system_files import GRID_FILE, RUPTURE_FILES, SECTIONS_FILE

_ABOUT_THE_MODEL = (CONFIG_FILE, "code.json", "LICENSE", "README")
_OF_A_SYSTEM = (SECTIONS_FILE, GRID_FILE, GMM_FILE, *RUPTURE_FILES)


def is_source(file: SetFile) -> bool:
    """False for settings and prose. Any other file is either read, or `Unsupported` says why it is not."""
    path = file.path
    if path.name in _ABOUT_THE_MODEL or path.suffix.lower() in (".md", ".txt"):
        return False
    if any(part.startswith("~") for part in Path(file.label).parts):
        raise Unsupported("the ~ in its name, or in its folder's, switches it off in nshmp-haz")
    if path.suffix.lower() in (".json", ".geojson"):
        raise Unsupported("the USGS's JSON models, from 2023 on, are not read")
    if path.suffix.lower() != ".xml" and path.name not in RUPTURE_FILES:
        raise Unsupported("only .xml files are read, and the tables that they name")
    _check_place(file)
    return True


def _check_place(file: SetFile) -> None:
    """Refuse a file that lies where nshmp-haz does not look. Files that are not laid out as a model are all read."""
    imported = file.path.parents[: len(Path(file.label).parts)]
    model = next((folder for folder in reversed(imported) if _is_model(folder)), None)
    if model is None or model == file.path.parent:
        return
    kind, *groups, name = file.path.relative_to(model).parts
    if fold(kind) not in TYPE_FOLDERS:
        known = ", ".join(map(str.title, TYPE_FOLDERS))
        raise Unsupported(f"nshmp-haz does not read the folder {kind}, but only {known}; move it there if it counts")
    if len(groups) > 1 or TABLE_FOLDER in groups:
        raise Unsupported(f"nshmp-haz reads no set from that folder; move it up into {kind} if it counts")
    if fold(kind) == "system" and groups and name not in _OF_A_SYSTEM:
        raise Unsupported(f"nshmp-haz reads only {SECTIONS_FILE}, {RUPTURE_FILES[0]} and {GRID_FILE} there")


def _is_model(folder: Path) -> bool:
    if not (folder / CONFIG_FILE).is_file():
        return False
    return any(fold(entry.name) in TYPE_FOLDERS and entry.is_dir() for entry in folder.iterdir())
