"""One config.json, read as nshmp-haz reads it: comments and NaN are allowed, and null leaves a setting unset."""

import json
import math
import re
from collections.abc import Collection
from dataclasses import dataclass, field
from pathlib import Path

from hazdur.base.errors import HazdurError, choose, fold
from hazdur.base.text import read_text
from hazdur.usgs.fields import Fields, with_guess

CONFIG_FILE = "config.json"

# The settings of nshmp-haz's ModelConfig and CalcConfig.
_SETTINGS = {
    "model": ["name", "surfaceSpacing", "ruptureFloating", "ruptureVariability", "pointSourceType", "areaGridScaling"],
    "hazard": [
        "exceedanceModel",
        "truncationLevel",
        "imts",
        "gmmUncertainty",
        "gmmPostProcessors",
        "gmmDampingRatio",
        "gmmDampingSigma",
        "valueFormat",
        "defaultImls",
        "customImls",
    ],
    "site": ["vs30", "vsInferred", "z1p0", "z2p5"],
}
_SECTIONS_WITHOUT_EFFECT = ("performance", "output", "deagg", "rate")  # they change no hazard
_STRING_OR_COMMENT = re.compile(r'("(?:[^"\\]|\\.)*")|//[^\n]*|#[^\n]*|/\*.*?(?:\*/|\Z)', re.DOTALL)


@dataclass(frozen=True)
class Config:
    """The settings in a file, by section. A model without the file has an empty one."""

    path: Path | None = None
    sections: dict[str, object] = field(default_factory=dict)

    @classmethod
    def read(cls, path: Path) -> "Config":
        text = _STRING_OR_COMMENT.sub(lambda match: match[1] or "\n" * match[0].count("\n"), read_text(path))
        try:
            sections = json.loads(text)
        except (ValueError, RecursionError) as error:
            raise HazdurError(f"{path}: is not valid JSON ({error}); mend it there") from None
        if not isinstance(sections, dict):
            raise HazdurError(f'{path}: is not an object; write {{"model": {{"ruptureFloating": ...}}}}')
        return cls(path, {fold(name): values for name, values in sections.items()})

    def section(self, name: str) -> dict[str, object]:
        """The settings of a section that have a value."""
        values = self.sections.get(name)
        if values is None:
            return {}
        if not isinstance(values, dict):
            raise HazdurError(f'{self.path}: {name}: is not an object; write {{"{name}": {{...}}}}')
        return {key: value for key, value in values.items() if value is not None}

    def value(self, section: str, name: str) -> object | None:
        return next((value for key, value in self.section(section).items() if fold(key) == fold(name)), None)

    def _fields(self, section: str, name: str) -> Fields | None:
        value = self.value(section, name)
        return None if value is None else Fields({name: str(value)}, str(self.path))

    def word(self, section: str, name: str, choices: Collection[str]) -> str | None:
        """Which of the `choices` a setting is."""
        value = self.value(section, name)
        try:
            return None if value is None else choose(name, value, choices)
        except HazdurError as error:
            raise HazdurError(f"{self.path}: {error}") from None

    def words(self, section: str, name: str) -> list[str]:
        """The entries of a list, in capitals."""
        values = self.value(section, name) or []
        if not isinstance(values, list):
            raise HazdurError(f"{self.path}: {name}: is not a list; put it in square brackets")
        return [str(value).strip().upper()[:60] for value in values]

    def flag(self, section: str, name: str, default: bool) -> bool:
        setting = self._fields(section, name)
        return setting.flag(name) if setting else default

    def number(self, section: str, name: str, low: float, high: float, default: float = math.nan) -> float:
        """A number from `low` to `high`. A setting without a `default`, such as a depth, may be NaN for unknown."""
        setting = self._fields(section, name)
        if setting is None or (math.isnan(default) and setting.keyword(name) == "NAN"):
            return default
        return setting.number(name, low, high)

    def unknown_settings(self) -> list[str]:
        """The sections and settings that nshmp-haz does not have, each with the name that was probably meant."""
        known_sections = [*_SETTINGS, *_SECTIONS_WITHOUT_EFFECT]
        unknown = [(name, known_sections) for name in self.sections if name not in known_sections]
        for section, known in _SETTINGS.items():
            unknown += [(name, known) for name in self.section(section) if fold(name) not in map(fold, known)]
        return [with_guess(name, known) for name, known in unknown]
