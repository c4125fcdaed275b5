"""What the models of one source group need of its ruptures."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from hazdur.calculator.ruptures.arrays import RUPTURE_PARAMETERS, Wanted
from hazdur.models.prediction.floored import FlooredModel

DISTANCES = ("rrup", "rjb", "rx", "ry0", "repi", "rhypo", "azimuth", "rvolc", "rcdpp", "azimuthcp", "clon", "clat")
EPICENTRE = ("hypo_lon", "hypo_lat")
OF_PAIRS = frozenset({*RUPTURE_PARAMETERS, *EPICENTRE, *DISTANCES})
# One GSIM apiece reads these. The engine's own rupture objects measure them, for the pairs that the arrays list.
RARE_DISTANCES = frozenset({"rcdpp", "azimuthcp", "clon", "clat"})
_OF_HYPOCENTRE = frozenset({"mag", "hypo_depth", "repi", "rhypo", "rvolc", *EPICENTRE})


@dataclass(frozen=True)
class Needs:
    """What some models read, and how far from a rupture they can count it.

    `names` are the engine's names of rupture parameters, distances and site columns. `floored` holds the models if all
    are hazdur's own, and is otherwise empty. Ruptures that pass none of their floors need not be listed.
    """

    names: frozenset[str]
    floored: Sequence[FlooredModel] = ()

    @property
    def wanted(self) -> Wanted:
        """Which distances to the rupture's surface must be measured. Rrup is measured along with any of the others."""
        rrup, rjb, rx, ry0 = (name in self.names for name in Wanted._fields)
        return Wanted(rrup or rjb or rx or ry0, rjb, rx, ry0)

    @property
    def every_plane(self) -> bool:
        """Whether nodal planes that share a hypocentre must be kept apart."""
        return not self.names & OF_PAIRS <= _OF_HYPOCENTRE

    def reach(self, magnitude: np.ndarray) -> np.ndarray:
        """For each magnitude, the epicentral distance in km beyond which no model passes its floor."""
        if not self.floored:
            return np.full(len(magnitude), np.inf)
        return np.max([model.reach(magnitude) for model in self.floored], axis=0)
