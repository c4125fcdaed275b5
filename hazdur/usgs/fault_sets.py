"""What fault, cluster and interface sets have in common: settings, traces and planes."""

import math
from itertools import groupby
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from hazdur.base import limits
from hazdur.base.errors import HazdurError
from hazdur.usgs.box import Box
from hazdur.usgs.fields import Fields, Unsupported, fields, optional, required
from hazdur.usgs.folder import SetFile
from hazdur.usgs.geometry import crosses_itself, towards_dip, trace_length
from hazdur.usgs.magnitudes import Defaults
from hazdur.usgs.uncertainty import Uncertainty

TRACE_POINTS = 1_000
MFDS = 200_000  # in one set, counting each default and epistemic branch
LEAST_SIDE = 2.6  # km; the engine needs a rupture to span more than half a cell, and meshes of 5 km are common

_FLOATING = ("NSHM", "STRIKE_ONLY", "ON", "OFF", "TRIANGULAR")
_DEEPEST_TOP = 60.0  # km, on an interface
_BURIED_BELOW = 1  # km; under the NSHM rule, ruptures on a fault with a deeper top start only there
_DEEPER_START_MAGNITUDES = 7.0, 6.75, 6.5  # the largest that also start 2, 4 and 6 km below the top


class Fault(NamedTuple):
    """A fault plane. Lengths are in km and angles in degrees.

    `trace` has the longitude and latitude of points on the top edge, which lies at `depth`. `width` is down dip.
    """

    trace: tuple[tuple[float, float], ...]
    depth: float
    dip: float
    width: float
    rake: float
    region: str

    def edge(self, depth: float) -> np.ndarray:
        """The line along which the fault's plane is at `depth` km, as rows of longitude and latitude."""
        return towards_dip(np.array(self.trace), (depth - self.depth) / math.tan(math.radians(self.dip)))

    def reaches(self, box: Box | None) -> bool:
        """Whether any part of the fault, down dip included, is in the box, if there is one."""
        return box is None or box.meets(np.array(self.trace), self.edge(self.depth_at(self.width)))

    def depth_at(self, down_dip: float) -> float:
        return self.depth + down_dip * math.sin(math.radians(self.dip))


class SetSettings(NamedTuple):
    """What a set's <Settings> say of all its sources."""

    defaults: Defaults
    uncertainty: Uncertainty
    properties: Fields

    @classmethod
    def read(cls, root: Element, where: str) -> "SetSettings":
        settings = required(root, "Settings", where)
        fields(settings, where, children=["DefaultMfds", "MagUncertainty", "SourceProperties"])
        defaults, uncertainty = Defaults(settings, where), Uncertainty.read(settings, where)
        element = optional(settings, "SourceProperties", where)
        properties = Fields({}, where) if element is None else fields(element, where, ["ruptureScaling"])
        if root.find(".//Source") is None:
            raise HazdurError(f"{where}: <{root.tag}> holds no <Source>; add one, or remove the file")
        branches = defaults.most_of_a_kind() * max(len(uncertainty.shifts), 1)
        limits.check(branches * len(root.findall(".//Source/IncrementalMfd")), MFDS, f"{where}: MFDs", "split the set")
        return cls(defaults, uncertainty, properties)


def read_trace(geometry: Element, where: str) -> tuple[tuple[float, float], ...]:
    """The points of a <Geometry>'s trace, without repeats."""
    line = required(geometry, "Trace", where)
    owner = fields(line, where)
    trace = tuple(point for point, _ in groupby(owner.points("Trace", line.text, TRACE_POINTS)))
    if trace_length(np.array([trace[0], trace[-1]])) < 0.1:
        raise owner.error("Trace", "ends where it starts; give at least two points, one after the other")
    return trace


def read_fault(source: Element, where: str, region: str) -> Fault:
    element = required(source, "Geometry", where)
    geometry = fields(element, where, ["depth", "dip", "width", "rake"], ["Trace"])
    trace = read_trace(element, where)
    if crosses_itself(np.array(trace)):
        raise Unsupported("its trace crosses itself, which the engine refuses")
    depth, width = geometry.number("depth", 0, _DEEPEST_TOP), geometry.number("width", 0.1, 200)
    return Fault(trace, depth, geometry.number("dip", 1, 90), width, geometry.number("rake", -180, 180), region)


def floating_rule(file: SetFile) -> str:
    """How the ruptures of a set float: NSHM, STRIKE_ONLY, ON or OFF."""
    rule = file.config_with("ruptureFloating").word("model", "ruptureFloating", _FLOATING)
    if rule is None:
        raise HazdurError(
            f"{file.path}: ruptureFloating: no config.json says how ruptures float; "
            'put one beside it, such as {"model": {"ruptureFloating": "NSHM"}}'
        )
    if rule == "TRIANGULAR":
        raise Unsupported("ruptureFloating TRIANGULAR in config.json: the engine floats ruptures evenly")
    return rule


def deeper_starts(top: float, magnitude: float) -> int:
    """Under the NSHM rule, how many of the starts 2, 4 and 6 km below a fault's `top` (km) a magnitude has too."""
    return 0 if top > _BURIED_BELOW else sum(magnitude <= limit for limit in _DEEPER_START_MAGNITUDES)


def has_varying_areas(file: SetFile) -> bool:
    """Whether each magnitude has a spread of rupture areas, which nshmp-haz grants only to the floating rule ON."""
    varies = file.config_with("ruptureVariability").flag("model", "ruptureVariability", False)
    return varies and floating_rule(file) == "ON"
