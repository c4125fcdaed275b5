"""How the nodes of a grid or an area rupture: their <SourceProperties>, and the engine's nearest equal."""

import math
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from hazdur.base import limits
from hazdur.usgs import gsims, nrml, scaling
from hazdur.usgs.fields import Fields, Unsupported, fields, required
from hazdur.usgs.nodes import DIP_AND_RAKE, Mechanisms, read_mechanisms
from hazdur.usgs.uncertainty import BRANCHES

CRUST = 40.0  # km; nshmp-haz takes deeper ruptures only from intraslab sets
LARGE = 6.5  # from this magnitude up, each half unit has its own rupture scaling
_THINNEST = 0.1  # km, between the top of a rupture and the bottom of its layer

DepthMap = list[tuple[float, list[tuple[float, float]]]]  # below each magnitude: tops of rupture and their weights


class Style(NamedTuple):
    """What is the same for all the ruptures of one multi-point source.

    `top` and `bottom` are depths in km, and `strike` is in degrees, or None if unknown. `relation` names the scaling.
    `band` counts the half units of magnitude from LARGE up, and is 0 below it.
    """

    region: str
    top: float
    bottom: float
    strike: float | None
    mechanisms: Mechanisms
    relation: str
    band: int = 0

    @property
    def is_point(self) -> bool:
        """Whether nshmp-haz measures every distance from the node itself."""
        return self.strike is None and self.relation in scaling.WITHOUT_DISTANCE_CORRECTION

    def banded(self, magnitude: float) -> "Style":
        """This style in the band of a magnitude. Points have no size, and so need no bands."""
        return self if self.is_point else self._replace(band=max(0, 1 + math.floor(2 * (magnitude - LARGE))))

    def planes(self) -> list[nrml.Plane]:
        """An unknown strike becomes a few evenly spread ones. A dipping plane dips to either side."""
        planes = []
        for mechanism, weight in self.mechanisms:
            dip, rake = DIP_AND_RAKE[mechanism]
            if self.strike is not None:
                strikes = [self.strike] if dip == 90 else [self.strike, self.strike + 180]
            elif dip == 90:
                strikes = [0.0, 90.0] if self.band else [0.0]
            else:
                strikes = [45.0, 135.0, 225.0, 315.0] if self.band else [90.0, 270.0]
            planes += [nrml.Plane(weight / len(strikes), strike % 360, dip, rake) for strike in strikes]
        return planes

    def fit(self, magnitudes: np.ndarray) -> tuple[nrml.Scaling | None, float]:
        """The engine's scaling whose lengths are nearest to nshmp-haz's, and the depth of the hypocentre.

        That is the middle of the thinnest rupture. The engine slides each thicker one down until it
        starts at `top`, so that all of them start there, as they do in nshmp-haz. In a slab it is
        the top, which is the depth that nshmp-haz gives to its ground-motion models.
        """
        if self.is_point:
            return None, self.top
        ratio = scaling.aspect_ratio(self.relation)
        sines = np.sin(np.radians([DIP_AND_RAKE[mechanism][0] for mechanism, _ in self.mechanisms]))
        rooms = (self.bottom - self.top) / sines
        wanted = [[scaling.dimensions(self.relation, m, room)[0] for room in rooms] for m in magnitudes]
        candidates = np.arange(2, 7, 0.01)
        areas = 10 ** (magnitudes[:, None] - candidates[:, None, None])
        widths = np.minimum(np.sqrt(areas / ratio), rooms)
        best = np.argmin(((areas / widths - wanted) ** 2).sum(axis=(1, 2)))
        below_top = 0 if self.region == gsims.SLAB else math.floor(50 * (widths[best] * sines).min()) / 100
        return nrml.Scaling(candidates[best], ratio), self.top + below_top


def _depth_map(properties: Fields, style: Style) -> DepthMap:
    name = "magDepthMap"
    entries = []
    for cutoff, listed in properties.pairs(name, properties.items(name, properties.text(name), ";"), "::"):
        pairs = properties.pairs(name, properties.items(name, listed), ":")
        limits.check(len(pairs), BRANCHES, f"{properties.where}: {name}: depths", "give fewer")
        tops = [(properties.parse(name, top, 0, 700), properties.parse(name, weight, 0, 1)) for top, weight in pairs]
        properties.check_weights(name, [weight for _, weight in tops])
        tops = [(top, weight) for top, weight in tops if weight]
        deepest = max(top for top, _ in tops)
        if deepest > style.bottom - _THINNEST + 1e-9:
            raise properties.error(name, f"a rupture starts at {deepest:g} km, too deep for maxDepth; raise that")
        if deepest > CRUST and style.region != gsims.SLAB:
            raise Unsupported(f"ruptures start at {deepest:g} km, below the crust; intraslab sets go in a folder Slab")
        entries.append((properties.parse(name, cutoff, 0, 20), tops))
    if len({cutoff for cutoff, _ in entries}) < len(entries):
        raise properties.error(name, "lists a magnitude twice; keep one")
    return sorted(entries)


class Properties(NamedTuple):
    """A <SourceProperties> element. Its `style` still lacks the top, which depends on the magnitude."""

    style: Style
    depth_map: DepthMap
    attributes: Fields

    @classmethod
    def read(cls, parent: Element, where: str, region: str) -> "Properties":
        known = ["focalMechMap", "magDepthMap", "maxDepth", "ruptureScaling", "strike"]
        given = fields(required(parent, "SourceProperties", where), f"{where}: SourceProperties", known)
        strike = None if given.keyword("strike") == "NAN" else given.number("strike", 0, 360)
        bottom = given.number("maxDepth", _THINNEST, 700)
        style = Style(region, 0.0, bottom, strike, read_mechanisms(given), scaling.relation(given))
        if style.is_point:  # a point may lie at maxDepth itself
            style = style._replace(bottom=bottom + _THINNEST)
        elif style.relation == scaling.NONE:
            raise Unsupported("ruptures of a fixed strike need a size, which ruptureScaling NONE does not give")
        return cls(style, _depth_map(given, style), given)

    def tops(self, magnitude: float) -> list[tuple[float, float]]:
        """The depths in km at which ruptures of a magnitude start, and their weights."""
        for cutoff, tops in self.depth_map:
            if round(magnitude, 6) < cutoff:
                return tops
        problem = f"has no depth for M {magnitude:g}; end it with an entry such as 10.0::[...]"
        raise self.attributes.error("magDepthMap", problem)
