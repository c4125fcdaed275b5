"""The files of a model, in a folder or an archive: which are source sets, and what settings each inherits.

nshmp-haz reads model/Type/*.xml and model/Type/group/*.xml, and no others. A config.json or a gmm.xml applies to the
source sets in its folder and in those beneath it.
"""

import lzma
import os
import shutil
import stat
import tarfile
import tempfile
import zipfile
import zlib
from collections.abc import Callable, Collection, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path, PurePosixPath
from typing import IO, NamedTuple

from hazdur.base import inputs, limits
from hazdur.base.errors import HazdurError, fold
from hazdur.usgs import gsims
from hazdur.usgs.config import CONFIG_FILE, Config
from hazdur.usgs.fields import Unsupported
from hazdur.usgs.gsims import GMM_FILE, GmmSet, read_gmm

FILES = 10_000
TYPE_FOLDERS = ("area", "cluster", "fault", "grid", "interface", "slab", "system")
TABLE_FOLDER = "sources"
# The files of a fault system.
SECTIONS_FILE, GRID_FILE = "fault_sections.xml", "grid_sources.xml"
RUPTURE_FILES = ("fault_ruptures.xml", "ruptures.csv", "ruptures.csv.gz")
_NESTING = 3  # a source file sits at most in model/type/group

_ABOUT_THE_MODEL = (CONFIG_FILE, "code.json", "LICENSE", "README")
_OF_A_SYSTEM = (SECTIONS_FILE, GRID_FILE, GMM_FILE, *RUPTURE_FILES)

UNPACKED_BYTES = 2_000_000_000
_TAR_SUFFIXES = (".tar", ".tar.gz", ".tgz", ".tar.bz2", ".tar.xz")
_OTHER_SUFFIXES = (".7z", ".rar", ".gz", ".bz2", ".xz", ".zst")
_DAMAGE = (zipfile.BadZipFile, tarfile.TarError, zlib.error, lzma.LZMAError, EOFError, OSError, RuntimeError)


def is_hidden(name: str) -> bool:
    """Whether a file or folder is one that an operating system or git left behind."""
    return name.startswith((".", "__MACOSX"))


def model_files(source: Path) -> list[Path]:
    """Every file under `source`, through links and once each, but for hidden ones. Or `source`, if it is a file."""
    if not source.is_dir():
        if not source.exists():
            raise HazdurError(f"{source}: no such file or folder; give the folder of an nshmp-haz model")
        return [source]

    def refuse(error: OSError) -> None:
        raise HazdurError(f"{error.filename}: cannot be listed ({error.strerror}); check its permissions")

    files: list[Path] = []
    seen: set[str] = set()
    for folder, inner, names in os.walk(source, onerror=refuse, followlinks=True):
        if (real := os.path.realpath(folder)) in seen:
            inner.clear()
            continue
        seen.add(real)
        inner[:] = sorted(name for name in inner if not is_hidden(name))
        files += [Path(folder, name) for name in sorted(names) if not is_hidden(name)]
        limits.check(len(files) + len(seen), FILES, f"{source}: files and folders", "give the folder of one model")
    return files


@dataclass(frozen=True)
class SetFile:
    """A source set's file. `label` is its name in the report: its path within the folder that is imported."""

    path: Path
    label: str

    def _parents(self) -> list[Path]:
        return list(Path(os.path.abspath(self.path)).parents[:_NESTING])

    def _folders(self) -> list[Path]:
        """The file's folder and those above it, up to the top of the model."""
        parents = self._parents()
        types = [level for level, folder in enumerate(parents[:-1]) if fold(folder.name) in TYPE_FOLDERS]
        if types:
            return parents[: types[-1] + 2]
        imported = parents[: len(Path(self.label).parts)]
        return imported if (imported[-1] / CONFIG_FILE).is_file() else parents

    def _inherited(self, name: str) -> list[Path]:
        """The files called `name` that apply to this one, nearest first."""
        return [folder / name for folder in self._folders() if (folder / name).is_file()]

    def beside(self, name: str) -> "SetFile":
        """Another file of the same folder."""
        return SetFile(self.path.with_name(name), Path(self.label).with_name(name).as_posix())

    @cached_property
    def configs(self) -> list[Config]:
        """Each config.json that applies, nearest first."""
        return [Config.read(path) for path in self._inherited(CONFIG_FILE)]

    @property
    def model_config(self) -> Config:
        """The config.json at the top of the model, which alone gives nshmp-haz the name, "hazard" and "site"."""
        return self.configs[-1] if self.configs else Config()

    def config_with(self, name: str) -> Config:
        """The nearest config.json that has a setting of the section "model", which a folder may override."""
        return next((config for config in self.configs if config.value("model", name) is not None), Config())

    def choice(self, name: str, choices: Collection[str], meaning: str, usual: str) -> str:
        """A setting of the section "model" without which the set cannot be converted."""
        chosen = self.config_with(name).word("model", name, choices)
        if chosen is None:
            raise HazdurError(
                f"{self.path}: {name}: no config.json says {meaning}; "
                f'put one beside it, such as {{"model": {{"{name}": "{usual}"}}}}'
            )
        return chosen

    @cached_property
    def gmm(self) -> GmmSet | None:
        """The ground-motion models in the nearest gmm.xml. Their spread counts only if config.json switches it on."""
        paths = self._inherited(GMM_FILE)
        if not paths:
            return None
        try:
            models = read_gmm(paths[0])
        except Unsupported:
            return None  # it is reported when the importer comes to that file
        if models.spread and not self.model_config.flag("hazard", "gmmUncertainty", False):
            return replace(models, spread=(), spread_weights=(), has_unused_spread=True)
        return models

    def has_body_wave_magnitudes(self) -> bool:
        return self.gmm is not None and any(map(gsims.takes_body_wave_magnitudes, self.gmm.names))

    def region(self) -> str:
        """The tectonic region. No source file states it, so it is told by the folder, the models or the title."""
        if any(fold(folder.name) == "slab" for folder in self._parents()[:-1]):
            return gsims.SLAB
        regions = {gsims.region(name) for name in self.gmm.names} - {None} if self.gmm else set()
        if len(regions) == 1:
            return str(regions.pop())
        title = str(self.model_config.value("model", "name")).upper()
        return gsims.STABLE if "EASTERN" in title or "CEUS" in title else gsims.ACTIVE

    def rate_file(self, name: str) -> Path:
        """The table of a grid's nodes: in `sources` beside the set, or in the model's Grid/sources."""
        if Path(name).is_absolute() or ".." in Path(name).parts:
            raise HazdurError(f"{self.path}: Nodes: path: {name[:80]!r} leaves the model; name a file in sources/")
        places = [
            folder / inner / name for folder in self._folders() for inner in (TABLE_FOLDER, f"Grid/{TABLE_FOLDER}")
        ]
        for place in places:
            if os.path.isfile(place):
                return place
        raise Unsupported(f"its rates are in the CSV file sources/{name[:80]}, which is missing")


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


class _ArchiveEntry(NamedTuple):
    name: str
    size: int  # bytes, unpacked
    is_folder: bool
    is_regular: bool  # and not a link or a device
    open: Callable[[], IO[bytes] | None]


@contextmanager
def unpacked(source: Path) -> Iterator[Path]:
    """`source` as a folder or file on disk. It may be an archive, or a path into one, as "models.zip/Western US".

    An error that is raised meanwhile names the archive, and not the scratch folder.
    """
    archive = next((path for path in (source, *source.parents) if os.path.isfile(path)), None)
    if archive is None or not _is_archive(archive):
        yield source
        return
    inputs.note(archive)
    with tempfile.TemporaryDirectory(prefix="hazdur-") as scratch:
        # Settings are inherited from up to two folders above a file's, so those must be empty.
        folder = Path(scratch, "archive", "content")
        folder.mkdir(parents=True)
        _extract(archive, folder)
        try:
            yield _inside(folder, source.relative_to(archive))
        except HazdurError as error:
            raise HazdurError(str(error).replace(str(folder), str(archive))) from None


def _is_archive(path: Path) -> bool:
    name = path.name.lower()
    if name.endswith((".zip", *_TAR_SUFFIXES)):
        return True
    if name.endswith(_OTHER_SUFFIXES) and not name.endswith(".csv.gz"):
        raise HazdurError(f"{path}: only zip and tar archives are read; unpack this one, and give the model's folder")
    return not name.endswith(".xml") and zipfile.is_zipfile(path)


def _inside(folder: Path, inner: Path) -> Path:
    """The part of the archive that was asked for. A lone folder around it all, as GitHub adds, need not be named."""
    entries = list(folder.iterdir())
    top = entries[0] if len(entries) == 1 and entries[0].is_dir() else folder
    if ".." not in inner.parts:
        for place in (top / inner, folder / inner):
            if place.exists():
                return place
    held = ", ".join(sorted(entry.name for entry in top.iterdir()))[:200]
    raise HazdurError(f"{folder}: holds no {inner}; it has {held}")


def _extract(archive: Path, folder: Path) -> None:
    """Write the archive's regular files under `folder`, and nowhere else."""
    total = 0
    try:
        for count, member in enumerate(_entries(archive), 1):
            total += member.size
            limits.check(count, FILES, f"{archive}: files and folders", "give an archive of one model")
            limits.check(total, UNPACKED_BYTES, f"{archive}: bytes when unpacked", "unpack it, and give the folder")
            parts = _safe_parts(member.name, archive)
            if member.is_folder or any(map(is_hidden, parts)):
                continue
            content = member.open() if member.is_regular else None
            if content is None:
                raise HazdurError(
                    f"{archive}: {member.name[:80]!r} is a link or a device; unpack the archive, and give the folder"
                )
            target = folder.joinpath(*parts)
            target.parent.mkdir(parents=True, exist_ok=True)
            with content, target.open("xb") as file:  # both libraries stop at the size that the archive states
                shutil.copyfileobj(content, file)
    except HazdurError:
        raise
    except FileExistsError:
        raise HazdurError(f"{archive}: holds {member.name[:80]!r} twice; pack the model again") from None
    except (*_DAMAGE, ValueError) as error:
        problem = " ".join(str(error).split())[:200].replace(str(folder), str(archive))
        raise HazdurError(f"{archive}: cannot be unpacked ({problem}); fetch it again, or give a folder") from None


def _safe_parts(name: str, archive: Path) -> tuple[str, ...]:
    path = PurePosixPath(name.replace("\\", "/"))  # some Windows programs write their own separator
    if path.is_absolute() or ".." in path.parts or ":" in name[:2]:
        raise HazdurError(f"{archive}: {name[:80]!r} points outside the archive; pack the model's folder again")
    return path.parts


def _entries(archive: Path) -> Iterator[_ArchiveEntry]:
    if archive.name.lower().endswith(_TAR_SUFFIXES):
        with tarfile.open(archive) as tar:
            for entry in tar:
                opener = partial(tar.extractfile, entry)
                yield _ArchiveEntry(entry.name, entry.size, entry.isdir(), entry.isfile(), opener)
        return
    with zipfile.ZipFile(archive) as packed:
        for item in packed.infolist():
            is_folder = item.filename.endswith(("/", "\\"))
            is_link = stat.S_ISLNK(item.external_attr >> 16)
            yield _ArchiveEntry(item.filename, item.file_size, is_folder, not is_link, partial(packed.open, item))
