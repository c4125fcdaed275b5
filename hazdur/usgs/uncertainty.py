"""<MagUncertainty>: how nshmp-haz spreads the magnitudes of a fault or an interface."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from hazdur.base import limits
from hazdur.usgs.fields import Unsupported, fields, optional

BRANCHES = 15

Rates = tuple[np.ndarray, np.ndarray]  # magnitudes, and events a year at each


def moment(magnitude: np.ndarray | float) -> np.ndarray:
    """Seismic moment, up to a factor that cancels wherever it is used."""
    return np.power(10.0, 1.5 * magnitude)


class Shift(NamedTuple):
    """An epistemic branch of a magnitude: the `size` that is added to it, and the branch's weight."""

    size: float
    weight: float


@dataclass(frozen=True)
class Uncertainty:
    """Weighted shifts of the magnitude (epistemic), and a normal spread about it (aleatory)."""

    shifts: tuple[Shift, ...] = ()
    cutoff: float = 0.0
    sigma: float = 0.0
    count: int = 1
    keeps_moment: bool = True
    shifts_single_magnitudes: bool = True

    @classmethod
    def read(cls, settings: Element, where: str) -> "Uncertainty":
        element = optional(settings, "MagUncertainty", where)
        if element is None:
            return cls()
        fields(element, where, children=["Epistemic", "Aleatory"])
        shifts: tuple[Shift, ...] = ()
        cutoff = 0.0
        if (child := optional(element, "Epistemic", where)) is not None:
            epistemic = fields(child, f"{where}: Epistemic", ["deltas", "weights", "cutoff"])
            deltas, weights = epistemic.numbers("deltas", -0.5, 0.5), epistemic.numbers("weights", 0, 1)
            if len(deltas) != len(weights):
                raise epistemic.error("weights", f"{len(weights)} for {len(deltas)} deltas; give one for each")
            limits.check(len(deltas), BRANCHES, f"{epistemic.where}: deltas", "give fewer")
            epistemic.check_weights("weights", weights)
            shifts = tuple(map(Shift, deltas, weights)) if len(deltas) > 1 else ()
            cutoff = epistemic.number("cutoff", 0, 10)
        if (child := optional(element, "Aleatory", where)) is None:
            return cls(shifts, cutoff)
        # nshmp-haz reads this element's cutoff and never applies it.
        aleatory = fields(child, f"{where}: Aleatory", ["sigma", "count", "moBalance", "cutoff"])
        count = aleatory.number("count", 1, 99)
        if count % 2 != 1:
            raise aleatory.error("count", f"{count:g} has no middle; give an odd whole number")
        return cls(shifts, cutoff, aleatory.number("sigma", 0, 0.5), int(count), aleatory.flag("moBalance"))

    @property
    def is_aleatory(self) -> bool:
        return self.count > 1 and self.sigma > 0

    def on_an_interface(self) -> "Uncertainty":
        """As it applies on an interface, where nshmp-haz has no cutoff and shifts only a Gutenberg-Richter maximum."""
        if self.is_aleatory and not self.keeps_moment:
            raise Unsupported("on an interface, nshmp-haz takes <Aleatory> only with moBalance true")
        return replace(self, cutoff=0.0, shifts_single_magnitudes=False)

    def spread(self, magnitude: float, rate: float, floats: bool) -> Iterator[Rates]:
        """The distributions that replace a single magnitude."""
        shifts = self.shifts if self.shifts and self.shifts_single_magnitudes else (Shift(0.0, 1.0),)
        if floats and magnitude + shifts[0].size < self.cutoff:
            yield np.array([magnitude]), np.array([rate])
            return
        scores = np.linspace(-2, 2, self.count) if self.is_aleatory else np.zeros(1)
        shape = np.exp(-(scores**2) / 2)
        for shift, weight in shifts:
            offsets = shift + self.sigma * scores
            total = shape @ moment(offsets) if self.keeps_moment or not self.is_aleatory else shape.sum()
            yield magnitude + offsets, weight * rate * shape / total
