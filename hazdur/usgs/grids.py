"""A <GridSourceSet> or an <AreaSourceSet>, crustal or intraslab, as the engine's multi-point sources.

The <SourceProperties> say how the nodes rupture. All ruptures of one style, in whichever set, make one source.
"""

import math
from collections import defaultdict
from collections.abc import Iterable
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from hazdur.base import limits
from hazdur.base.box import Box
from hazdur.usgs import gsims, nrml, scaling
from hazdur.usgs.fields import Fields, Unsupported, fields, required, set_weight
from hazdur.usgs.folder import SetFile
from hazdur.usgs.mfds import BRANCHES, LATTICE, DefaultMfds, node_rates, on_lattice
from hazdur.usgs.nodes import DIP_AND_RAKE, Mechanisms, NodeBatch, Nodes, area_nodes, read_mechanisms
from hazdur.usgs.result import Log

CRUST = 40.0  # km; nshmp-haz takes deeper ruptures only from intraslab sets
LARGE = 6.5  # from this magnitude up, each half unit has its own rupture scaling
_THINNEST = 0.1  # km, between the top of a rupture and the bottom of its layer

DepthMap = list[tuple[float, list[tuple[float, float]]]]  # below each magnitude: tops of rupture and their weights
RatesAtMagnitude = tuple[np.ndarray, int, np.ndarray]  # places, a column of the lattice, and the places' rates

RATE_VALUES = 50_000_000  # nodes times magnitudes times depths, over all sets
NEGLIGIBLE = 1e-12  # events a year at a node; smoothing leaves rates as low as 1e-45
_POINT_SOURCE_TYPES = ("POINT", "FINITE", "FIXED_STRIKE")


class RuptureStyle(NamedTuple):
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

    def banded(self, magnitude: float) -> "RuptureStyle":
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
        max_widths = (self.bottom - self.top) / sines
        wanted = [[scaling.dimensions(self.relation, m, max_width)[0] for max_width in max_widths] for m in magnitudes]
        candidates = np.arange(2, 7, 0.01)
        areas = 10 ** (magnitudes[:, None] - candidates[:, None, None])
        widths = np.minimum(np.sqrt(areas / ratio), max_widths)
        best = np.argmin(((areas / widths - wanted) ** 2).sum(axis=(1, 2)))
        below_top = 0 if self.region == gsims.SLAB else math.floor(50 * (widths[best] * sines).min()) / 100
        return nrml.Scaling(candidates[best], ratio), self.top + below_top


def _depth_map(properties: Fields, style: RuptureStyle) -> DepthMap:
    name = "magDepthMap"
    entries = []
    for cutoff, listed in properties.pairs(name, properties.text(name), ";", "::"):
        pairs = properties.pairs(name, listed)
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


class SourceProperties(NamedTuple):
    """A <SourceProperties> element. Its `style` still lacks the top, which depends on the magnitude."""

    style: RuptureStyle
    depth_map: DepthMap
    attributes: Fields

    @classmethod
    def read(cls, parent: Element, where: str, region: str) -> "SourceProperties":
        known = ["focalMechMap", "magDepthMap", "maxDepth", "ruptureScaling", "strike"]
        given = fields(required(parent, "SourceProperties", where), f"{where}: SourceProperties", known)
        strike = None if given.keyword("strike") == "NAN" else given.number("strike", 0, 360)
        bottom = given.number("maxDepth", _THINNEST, 700)
        style = RuptureStyle(region, 0.0, bottom, strike, read_mechanisms(given), scaling.relation(given))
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


class Grids:
    """The nodes of any number of sets. Rates of like ruptures at one place add up, which is exact."""

    def __init__(self, box: Box | None, log: Log) -> None:
        self._box, self._log = box, log
        self._places: dict[tuple[float, float], int] = {}  # the number of each, which is the same in every set
        self._values = 0
        self._names: dict[RuptureStyle, dict[str, None]] = defaultdict(dict)
        self._rates: dict[RuptureStyle, list[RatesAtMagnitude]] = defaultdict(list)

    def __len__(self) -> int:
        return len(self._places)

    def points(self) -> np.ndarray:
        return np.array(list(self._places)).reshape(-1, 2)

    def read(self, root: Element, file: SetFile) -> None:
        """Add a <GridSourceSet> or an <AreaSourceSet>."""
        if file.has_body_wave_magnitudes():
            raise Unsupported("by its gmm.xml, the magnitudes are mb and not moment magnitudes")
        if root.tag == "AreaSourceSet":
            self._read_areas(root, file)
        else:
            self._read_grid(root, file)

    def _read_grid(self, root: Element, file: SetFile) -> None:
        where, region = str(file.path), file.region()
        weight = set_weight(root, where, ["Settings", "Nodes"])
        settings = required(root, "Settings", where)
        fields(settings, where, children=["DefaultMfds", "SourceProperties"])
        properties = SourceProperties.read(settings, where, region)
        nodes = Nodes(required(root, "Nodes", where), file, self._log)
        batches = nodes.inside(self._box, DefaultMfds(settings, where))
        kept = self._add_nodes(batches, weight, properties, root.get("name", "grid"), file)
        self._log.done(file, root.get("name", ""), region, weight, kept, f"{len(nodes):,} nodes")

    def _read_areas(self, root: Element, file: SetFile) -> None:
        where, region = str(file.path), file.region()
        if root.find("Source") is None:
            raise Unsupported("<AreaSourceSet> holds no <Source>")
        weight = set_weight(root, where, ["Settings", "Source"])
        defaults = DefaultMfds.of_set(root, where)

        def convert(source: Element, name: str, place: str) -> bool:
            fields(source, place, ["id", "name"], ["IncrementalMfd", "SourceProperties", "Border"])
            properties = SourceProperties.read(source, place, region)
            batch = self._area_batch(source, place, file, defaults)
            return bool(self._add_nodes([batch], weight, properties, name, file))

        self._log.convert_set(root, file, region, weight, "areas", convert)

    def _area_batch(self, source: Element, where: str, file: SetFile, defaults: DefaultMfds) -> NodeBatch:
        """An area's nodes in the box, each with its share of the rates of the whole area."""
        mfd = required(source, "IncrementalMfd", where)
        magnitudes, rates = next(node_rates(fields(mfd, where, mfd.attrib), defaults))  # of the first default only
        points = area_nodes(source, file, where)
        inside = points if self._box is None else points[self._box.holds(points)]
        shares = np.broadcast_to(rates / len(points), (len(inside), len(rates)))
        return NodeBatch(np.arange(len(inside)), inside, (), magnitudes, shares)

    def _add_nodes(
        self, batches: Iterable[NodeBatch], weight: float, properties: SourceProperties, name: str, file: SetFile
    ) -> int:
        """Add nodes that share their properties. Returns how many of them have events."""
        style = properties.style
        # Nodes with the same magnitudes and mechanisms are handled together.
        alike: dict[tuple[Mechanisms, bytes], list[tuple[np.ndarray, np.ndarray]]] = defaultdict(list)
        depths = max(len(tops) for _, tops in properties.depth_map)
        kept: set[int] = set()
        for batch in batches:
            self._values += depths * batch.rates.size
            limits.check(self._values, RATE_VALUES, f"{file.path}: grid rates so far", "import less, with --bbox")
            counted = weight * batch.rates.sum(axis=1) >= NEGLIGIBLE
            kept.update(batch.numbers[counted].tolist())
            points = batch.points[counted].tolist()
            places = np.array([self._places.setdefault((lon, lat), len(self._places)) for lon, lat in points], int)
            # A node that states a focalMechMap is split by mechanism, or each would need a source to itself.
            by_mechanism: dict[Mechanisms, float] = {((kind, 1.0),): share for kind, share in batch.mechanisms}
            for mechanisms, share in (by_mechanism or {style.mechanisms: 1.0}).items():
                alike[mechanisms, batch.magnitudes.tobytes()].append((places, weight * share * batch.rates[counted]))
        name = " ".join(name.split())[:60]
        for (mechanisms, packed), entries in alike.items():
            places = np.concatenate([some for some, _ in entries])
            table = np.concatenate([rates for _, rates in entries])
            magnitudes = np.frombuffer(packed)
            for magnitude, shares, rates in zip(magnitudes, on_lattice(magnitudes), table.T, strict=True):
                for top, share in properties.tops(magnitude):
                    like = style._replace(top=top, mechanisms=mechanisms)
                    self._add(like, name, places, share * rates, shares)
        if kept:
            self._note_stand_in(style, file)
        return len(kept)

    def _note_stand_in(self, style: RuptureStyle, file: SetFile) -> None:
        """Say where ruptures of unknown strike are not of the pointSourceType that config.json asks for."""
        asked = file.config_with("pointSourceType").word("model", "pointSourceType", _POINT_SOURCE_TYPES)
        if style.strike is not None or asked is None:
            return
        dips = any(mechanism != "STRIKE_SLIP" for mechanism, _ in style.mechanisms)
        if style.is_point and asked != "POINT" and dips:
            self._log.notes.append(f"{file.label}: ruptures are points, without the hanging wall of {asked}")
        elif not style.is_point and asked != "FINITE":
            self._log.notes.append(f"{file.label}: ruptures are finite, though config.json asks for {asked}")

    def _add(self, style: RuptureStyle, name: str, places: np.ndarray, rates: np.ndarray, shares: np.ndarray) -> None:
        for column in np.flatnonzero(shares):
            if (used := shares[column] * rates > 0).any():
                banded = style.banded(LATTICE[column])
                self._names[banded][name] = None
                self._rates[banded].append((places[used], int(column), shares[column] * rates[used]))

    def sources(self) -> list[nrml.Source]:
        """The NRML of every style of rupture."""
        points = self.points()
        sources = []
        for number, (style, entries) in enumerate(self._rates.items(), 1):
            places = np.unique(np.concatenate([some for some, _, _ in entries]))
            used = np.unique([column for _, column, _ in entries])
            stride = int(np.gcd.reduce(np.diff(used))) or 1
            columns = np.arange(used[0], used[-1] + 1, stride)
            table = np.zeros((len(places), len(columns)))
            for some, column, rates in entries:
                np.add.at(table[:, (column - used[0]) // stride], np.searchsorted(places, some), rates)
            fitted, hypocentre = style.fit(LATTICE[used])
            name = f"{', '.join(self._names[style])[:200]}: M {LATTICE[used[0]]:g} to {LATTICE[used[-1]]:g}"
            depths = style.top, hypocentre, style.bottom
            text = nrml.grid(f"g{number}", name, points[places], columns, table, depths, fitted, style.planes())
            sources.append(nrml.Source(style.region, text))
        return sources
