"""The files that a job names. Whatever must be unpacked or rewritten goes to a scratch folder, never to the user's."""

import re
import shutil
import tempfile
import zipfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from openquake.commonlib import readinput

from hazdur.base import limits
from hazdur.base.errors import HazdurError
from hazdur.base.inputs import note
from hazdur.base.xml import read_xml, refuse_entities

_LISTS = ("source_model_file", "site_model_file", "site_model_csv", "exposure_file", "exposure_csv")
_ZIPPED = {"exposure": "exposure.xml", "source_model_logic_tree": "ssmLT.xml"}  # the engine's name for the main file
_SINGLES = ("source_model_logic_tree_file", "gsim_logic_tree_file", "rupture_model_file", "sites_csv", "sites_file")
_UNPACKED_BYTES = 8_000_000_000
_ONE_BRANCH = """<?xml version="1.0" encoding="utf-8"?>
<nrml xmlns="http://openquake.org/xmlns/nrml/0.5"><logicTree logicTreeID="sources">
<logicTreeBranchSet uncertaintyType="sourceModel" branchSetID="bs0"><logicTreeBranch branchID="br0">
<uncertaintyModel>{names}</uncertaintyModel><uncertaintyWeight>1</uncertaintyWeight>
</logicTreeBranch></logicTreeBranchSet></logicTree></nrml>
"""


class JobFiles:
    """The files of the job at `path`, which is a job.ini, its folder or a zip of them."""

    def __init__(self, path: Path, scratch: Path) -> None:
        self._scratch = scratch
        self._originals: dict[str, str] = {}
        self.read: list[Path] = []
        note(path)
        self.ini = self._find_ini(path) if path.suffix.lower() == ".zip" else path
        self.folder = self.ini.absolute().parent

    def in_users_words(self, message: str) -> str:
        """A message that names the user's files where it named our copies."""
        for copy, original in reversed(self._originals.items()):
            message = message.replace(copy, original)
        return message

    def stand_in(self, original: Path, name: str) -> Path:
        """A place in the scratch folder for what the engine reads instead of `original`."""
        place = Path(tempfile.mkdtemp(dir=self._scratch)) / name
        self._originals[str(place)] = str(original)
        return place

    def params(self, settings: Mapping[str, str]) -> dict[str, Any]:
        """The settings as the engine takes them, with the files under "inputs"."""
        inputs: dict[str, Any] = {"job_ini": str(self.ini.absolute())}
        params = {"base_path": str(self.folder), "inputs": inputs}
        others = {key: value for key, value in settings.items() if key not in (*_LISTS, *_SINGLES)}
        readinput.update(params, others.items(), str(self.folder))
        for key, value in settings.items():
            if key in others or not value:
                continue
            kind = key.rpartition("_")[0]
            names = self._split(value) if key in _LISTS else [value]
            paths = [str(self._find(name, key, kind)) for name in names]
            inputs[kind] = paths if key in _LISTS else paths[0]
        self._note_and_check(inputs)
        if "source_model" in inputs:
            self._link_source_models(inputs)
        if inputs.get("rupture_model", "").endswith(".json"):  # the engine overwrites it with XML
            original = Path(inputs["rupture_model"])
            inputs["rupture_model"] = str(shutil.copyfile(original, self.stand_in(original, original.name)))
        return params

    def _split(self, value: str) -> list[str]:
        """File names that spaces separate, though a name may have spaces of its own."""
        if '"' in value:
            return [quoted or bare for quoted, bare in re.findall(r'"([^"]+)"|(\S+)', value)]
        names: list[str] = []
        start = 0
        for word in re.finditer(r"\S+", value):
            name = value[start : word.end()].strip()
            if (self.folder / name).is_file():
                names.append(name)
                start = word.end()
        rest = value[start:].strip()
        return [*names, rest] if rest else names

    def _find(self, name: str, key: str, kind: str) -> Path:
        path = self.folder / name
        if kind in _ZIPPED and path.suffix == ".zip" and path.with_suffix(".xml").is_file():
            return path.with_suffix(".xml")  # as the engine leaves it after unpacking
        if not path.is_file():
            raise HazdurError(f"{self.ini}: {key} names {name}, but there is no such file in {self.folder}")
        if path.suffix != ".zip":
            return path
        if kind not in _ZIPPED:
            raise HazdurError(f"{self.ini}: {key} cannot be a zip; unpack {name} and name the file in it")
        folder = self._unpack(path)
        for inside in (_ZIPPED[kind], f"{path.stem}.xml"):
            if (folder / inside).is_file():
                return folder / inside
        raise HazdurError(f"{path}: holds no {_ZIPPED[kind]}; give its main file that name")

    def _find_ini(self, path: Path) -> Path:
        candidates = [ini for ini in sorted(self._unpack(path).rglob("*.ini")) if "__MACOSX" not in ini.parts]
        if len(candidates) > 1:
            candidates = [ini for ini in candidates if ini.name == "job.ini"] or candidates
        if len(candidates) != 1:
            held = f"{len(candidates)} jobs" if candidates else "no job.ini"
            raise HazdurError(f"{path}: holds {held}; unzip it and give the job's .ini file")
        return candidates[0]

    def _unpack(self, path: Path) -> Path:
        note(path)
        folder = self.stand_in(path, "unzipped")
        folder.mkdir()
        try:
            with zipfile.ZipFile(path) as archive:
                size = sum(member.file_size for member in archive.infolist())
                limits.check(size, _UNPACKED_BYTES, f"{path}: bytes when unzipped", "unzip it yourself")
                archive.extractall(folder)
        except (zipfile.BadZipFile, RuntimeError, OSError) as error:
            raise HazdurError(f"{path}: cannot be unzipped ({error}); unzip it yourself") from None
        return folder

    def _note_and_check(self, inputs: Mapping[str, Any]) -> None:
        """List the files, for the checksum of a result, and refuse XML that would expand without bound."""
        for key, value in inputs.items():
            names = [value] if isinstance(value, str) else value.values() if isinstance(value, dict) else value
            if key != "job_ini":
                self.read += [Path(name) for name in names if isinstance(name, str) and Path(name).is_file()]
        for key in ("source_model_logic_tree", "gsim_logic_tree"):
            if key in inputs:
                self.read += _named_files(Path(inputs[key]))
        for file in [file for file in self.read if file.suffix.lower() in (".xml", ".nrml")]:
            with file.open("rb") as content:
                refuse_entities(content.read(1_000_000), file)
            if file.with_suffix(".hdf5").is_file():  # the ruptures of a fault system, or gridded ones
                self.read.append(file.with_suffix(".hdf5"))
        note(*self.read)

    def _link_source_models(self, inputs: dict[str, Any]) -> None:
        """Mend what the engine makes of source_model_file: it cuts a name at a space, and reads only the first file."""
        paths = [Path(name) for name in inputs["source_model"]]
        if len(paths) == 1 and not re.search(r"\s", paths[0].name):
            return
        tree = self.stand_in(self.ini, "tree.xml")
        links = [tree.with_name(f"sources{number}.xml") for number in range(len(paths))]
        for path, link in zip(paths, links, strict=True):
            self._originals[str(link)] = str(path)
            _link(path, link)
            if path.with_suffix(".hdf5").is_file():  # the arrays of gridded ruptures
                _link(path.with_suffix(".hdf5"), link.with_suffix(".hdf5"))
        inputs["source_model"] = [str(link) for link in links]
        if len(paths) > 1 and "source_model_logic_tree" not in inputs:
            tree.write_text(_ONE_BRANCH.format(names=" ".join(link.name for link in links)), encoding="utf-8")
            inputs["source_model_logic_tree"] = str(tree)
            del inputs["source_model"]


def _link(path: Path, link: Path) -> None:
    try:
        link.symlink_to(path)
    except OSError:  # Windows lets few users make links
        shutil.copyfile(path, link)


def _named_files(tree: Path) -> list[Path]:
    """The files that a logic tree's branches name: source models, and tables of GSIMs."""
    texts = [node.text or "" for node in read_xml(tree).iter() if node.tag.endswith("uncertaintyModel")]
    words = dict.fromkeys(word for text in texts for word in re.findall(r"[^\s\"'=]+", text) if len(word) < 250)
    return [tree.parent / word for word in words if (tree.parent / word).is_file()]
