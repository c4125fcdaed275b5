"""Rupture length and width under nshmp-haz's magnitude-scaling relations, its RuptureScaling."""

import math

from hazdur.usgs.fields import Fields, Unsupported, refuse_unknown
from hazdur.usgs.nrml import Scaling

_WELLS_COPPERSMITH = {"NSHM_FAULT_WC94_LENGTH": 1.0, "NSHM_POINT_WC94_LENGTH": 1.5}  # least length over width
_CONSTANT_STRESS_DROP = {"PEER": Scaling(4.0, 2.0), "NSHM_SOMERVILLE": Scaling(4.366, 1.0)}
_CALIFORNIA = "NSHM_FAULT_CA_ELLB_WC94_AREA"
_SUBDUCTION = "NSHM_SUB_GEOMAT_LENGTH"
NONE = "NONE"
# With these, nshmp-haz measures from the node itself, and not from a rupture of unknown strike around it.
WITHOUT_DISTANCE_CORRECTION = (NONE, "PEER")
_PEER_AREA_SIGMA = 0.25  # of log10 of the area
_PEER_AREAS = 21  # from two sigma below the mean to two above


def relation(properties: Fields) -> str:
    """The name of a set's scaling relation."""
    name = properties.keyword("ruptureScaling")
    known = [*_WELLS_COPPERSMITH, *_CONSTANT_STRESS_DROP, _CALIFORNIA, _SUBDUCTION, NONE]
    refuse_unknown("ruptureScaling", [name], known)
    return name


def aspect_ratio(name: str) -> float:
    """Length over width of a rupture that is narrower than its fault."""
    if name in _CONSTANT_STRESS_DROP:
        return _CONSTANT_STRESS_DROP[name].aspect_ratio
    return _WELLS_COPPERSMITH.get(name, 1.0)


def dimensions(name: str, magnitude: float, max_width: float) -> tuple[float, float]:
    """The length and width in km of a rupture that can be at most `max_width` km wide, down dip.

    >>> [round(km, 1) for km in dimensions("PEER", 6.0, 12.0)]
    [14.1, 7.1]
    """
    if name == NONE:
        raise Unsupported("its ruptures need a size, which ruptureScaling NONE does not give")
    if name == _SUBDUCTION:  # Geomatrix (1995), over the whole width
        return 10 ** ((magnitude - 4.94) / 1.39), max_width
    if name in _CONSTANT_STRESS_DROP:
        area = 10 ** (magnitude - _CONSTANT_STRESS_DROP[name].c)
        length = max(math.sqrt(area * aspect_ratio(name)), area / max_width)
    elif name == _CALIFORNIA:
        area = 10 ** (magnitude - 4.2)  # Ellsworth B, in km2
        if area < 500:
            area = 10 ** ((magnitude - 4.07) / 0.98)  # Wells and Coppersmith (1994)
        length = area / max_width
    else:
        length = 10 ** (0.69 * magnitude - 3.22)  # Wells and Coppersmith (1994), at the surface
    return length, min(max_width, length / aspect_ratio(name))


def area_spread(name: str) -> list[tuple[float, float]]:
    """For ruptureVariability: shifts of log10 of a rupture's area, and their weights."""
    if name != "PEER":
        raise Unsupported(f"ruptureVariability in config.json: nshmp-haz has it for the scaling PEER, and not {name}")
    scores = [4 * step / (_PEER_AREAS - 1) - 2 for step in range(_PEER_AREAS)]
    heights = [math.exp(-(score**2) / 2) for score in scores]
    return [(_PEER_AREA_SIGMA * score, height / sum(heights)) for score, height in zip(scores, heights, strict=True)]
