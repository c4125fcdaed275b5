"""The files of a model folder, and the settings that each inherits from the folders above it."""

import os
from dataclasses import dataclass, replace
from functools import cached_property
from pathlib import Path

from hazdur.base import limits
from hazdur.base.errors import HazdurError, fold
from hazdur.usgs import gsims
from hazdur.usgs.config import CONFIG_FILE, Config
from hazdur.usgs.fields import Unsupported
from hazdur.usgs.gmm import GMM_FILE, GmmSet, read_gmm

FILES = 10_000
TYPE_FOLDERS = ("area", "cluster", "fault", "grid", "interface", "slab", "system")
TABLE_FOLDER = "sources"
_NESTING = 3  # a source file sits at most in model/type/group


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
        """The file's folder and those above it, as far as the model's own."""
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

    @cached_property
    def gmm(self) -> GmmSet | None:
        """The ground-motion models in the nearest gmm.xml. Their spread counts only if config.json switches it on."""
        paths = self._inherited(GMM_FILE)
        if not paths:
            return None
        try:
            models = read_gmm(paths[0])
        except Unsupported:
            return None  # the file is named in the report when its own turn comes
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
