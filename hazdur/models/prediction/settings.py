"""Tectonic settings: the kinds of earthquake that a model can be for."""

import re
from enum import StrEnum

from hazdur.base.errors import fold

DEEPEST_CRUST = 50.0  # km; no hypocentre of the crustal data sets is this deep
CRUSTAL_DEPTHS = (0.0, DEEPEST_CRUST)


class Setting(StrEnum):
    """A tectonic setting. Its value is how messages name it."""

    ACTIVE_CRUST = "active crust"
    STABLE_CRUST = "stable crust"
    INTERFACE = "subduction interface"
    SLAB = "subduction slab"


# Source models name their regions freely. These are the words that tell something; the first match decides.
_TELLING_WORDS = {
    r"slab|benioff": {Setting.SLAB},
    r"interface|megathrust": {Setting.INTERFACE},
    r"subduction|deep|mantle": {Setting.INTERFACE, Setting.SLAB},
    r"(?<![a-z])stable|craton|shield": {Setting.STABLE_CRUST},
    r"(?<![a-z])active": {Setting.ACTIVE_CRUST},
}


def settings_named(region: str) -> set[Setting]:
    """The settings that the name of a tectonic region allows: all of them, if it tells nothing.

    >>> print(*settings_named("Subduction IntraSlab"), len(settings_named("Zone 7")))
    subduction slab 4
    """
    for words, settings in _TELLING_WORDS.items():
        if re.search(words, fold(region)):
            return set(settings)
    return set(Setting)
