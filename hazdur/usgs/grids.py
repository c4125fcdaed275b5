"""Grid and area source sets, crustal and intraslab, to multi-point sources."""

from collections import defaultdict
from collections.abc import Iterable
from xml.etree.ElementTree import Element

import numpy as np

from hazdur.base import limits
from hazdur.usgs import nrml
from hazdur.usgs.areas import area_nodes
from hazdur.usgs.box import Box
from hazdur.usgs.fields import Unsupported, fields, optional, required, source_name
from hazdur.usgs.folder import SetFile
from hazdur.usgs.magnitudes import LATTICE, Defaults, node_rates, on_lattice
from hazdur.usgs.nodes import Mechanisms, NodeBatch, Nodes
from hazdur.usgs.report import Log
from hazdur.usgs.styles import Properties, Style

RATE_VALUES = 50_000_000  # nodes times magnitudes times depths, over all sets
NEGLIGIBLE = 1e-12  # events a year at a node; smoothing leaves rates as low as 1e-45
_POINT_SOURCE_TYPES = ("POINT", "FINITE", "FIXED_STRIKE")


class Grids:
    """The nodes of any number of sets. Rates of like ruptures at one place add up, which is exact."""

    def __init__(self, box: Box | None, log: Log) -> None:
        self._box, self._log = box, log
        self._places: dict[tuple[float, float], int] = {}
        self._values = 0
        self._names: dict[Style, dict[str, None]] = defaultdict(dict)
        self._rates: dict[Style, list[tuple[np.ndarray, int, np.ndarray]]] = defaultdict(list)  # places, column, rates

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
        weight = fields(root, where, ["id", "name", "weight"], ["Settings", "Nodes"]).number("weight", 0, 1)
        settings = required(root, "Settings", where)
        fields(settings, where, children=["DefaultMfds", "SourceProperties"])
        properties = Properties.read(settings, where, region)
        nodes = Nodes(required(root, "Nodes", where), file, self._log)
        batches = nodes.inside(self._box, Defaults(settings, where))
        kept = self._add_nodes(batches, weight, properties, root.get("name", "grid"), file)
        self._log.done(file, root.get("name", ""), region, weight, kept, f"{len(nodes):,} nodes")

    def _read_areas(self, root: Element, file: SetFile) -> None:
        where, region = str(file.path), file.region()
        sources = root.findall("Source")
        if not sources:
            raise Unsupported("<AreaSourceSet> holds no <Source>")
        weight = fields(root, where, ["id", "name", "weight"], ["Settings", "Source"]).number("weight", 0, 1)
        settings = optional(root, "Settings", where)
        if settings is not None:
            fields(settings, where, children=["DefaultMfds"])
        defaults = Defaults(root if settings is None else settings, where)
        kept = 0
        for number, source in enumerate(sources, 1):
            name = source_name(source, number)
            place = f"{where}: source {name!r}"
            try:
                fields(source, place, ["id", "name"], ["IncrementalMfd", "SourceProperties", "Border"])
                properties = Properties.read(source, place, region)
                batch = self._area_batch(source, place, file, defaults)
            except Unsupported as reason:
                self._log.leave_out(f"{file.label}: source {name!r}", reason)
                continue
            kept += bool(self._add_nodes([batch], weight, properties, name, file))
        self._log.done(file, root.get("name", ""), region, weight, kept, f"{len(sources):,} areas")

    def _area_batch(self, source: Element, where: str, file: SetFile, defaults: Defaults) -> NodeBatch:
        """An area's nodes in the box, each with its share of the rates of the whole area."""
        mfd = required(source, "IncrementalMfd", where)
        magnitudes, rates = next(node_rates(fields(mfd, where, mfd.attrib), defaults))  # of the first default only
        points = area_nodes(source, file, where)
        inside = points if self._box is None else points[self._box.holds(points)]
        shares = np.broadcast_to(rates / len(points), (len(inside), len(rates)))
        return NodeBatch(np.arange(len(inside)), inside, (), magnitudes, shares)

    def _add_nodes(
        self, batches: Iterable[NodeBatch], weight: float, properties: Properties, name: str, file: SetFile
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
            felt = weight * batch.rates.sum(axis=1) >= NEGLIGIBLE
            kept.update(batch.numbers[felt].tolist())
            places = self._number(batch.points[felt])
            # A mixture of its own would give a node a source of its own, so such a node joins one per mechanism.
            by_mechanism: dict[Mechanisms, float] = {
                ((mechanism, 1.0),): share for mechanism, share in batch.mechanisms
            }
            for mechanisms, share in (by_mechanism or {style.mechanisms: 1.0}).items():
                alike[mechanisms, batch.magnitudes.tobytes()].append((places, weight * share * batch.rates[felt]))
        name = " ".join(name.split())[:60]
        for (mechanisms, packed), parts in alike.items():
            places = np.concatenate([some for some, _ in parts])
            table = np.concatenate([rates for _, rates in parts])
            magnitudes = np.frombuffer(packed)
            for magnitude, shares, rates in zip(magnitudes, on_lattice(magnitudes), table.T, strict=True):
                for top, share in properties.tops(magnitude):
                    like = style._replace(top=top, mechanisms=mechanisms)
                    self._add(like, name, places, share * rates, shares)
        if kept:
            self._note_stand_in(style, file)
        return len(kept)

    def _note_stand_in(self, style: Style, file: SetFile) -> None:
        """Say where ruptures of unknown strike are not of the pointSourceType that config.json asks for."""
        asked = file.config_with("pointSourceType").word("model", "pointSourceType", _POINT_SOURCE_TYPES)
        if style.strike is not None or asked is None:
            return
        dips = any(mechanism != "STRIKE_SLIP" for mechanism, _ in style.mechanisms)
        if style.is_point and asked != "POINT" and dips:
            self._log.notes.append(f"{file.label}: ruptures are points, without the hanging wall of {asked}")
        elif not style.is_point and asked != "FINITE":
            self._log.notes.append(f"{file.label}: ruptures are finite, though config.json asks for {asked}")

    def _number(self, points: np.ndarray) -> np.ndarray:
        """The number of each place, which is the same in every set."""
        return np.array([self._places.setdefault((lon, lat), len(self._places)) for lon, lat in points.tolist()], int)

    def _add(self, style: Style, name: str, places: np.ndarray, rates: np.ndarray, shares: np.ndarray) -> None:
        for column in np.flatnonzero(shares):
            if (used := shares[column] * rates > 0).any():
                banded = style.banded(LATTICE[column])
                self._names[banded][name] = None
                self._rates[banded].append((places[used], int(column), shares[column] * rates[used]))

    def sources(self) -> list[nrml.Source]:
        """The NRML of every style of rupture."""
        points = self.points()
        sources = []
        for number, (style, parts) in enumerate(self._rates.items(), 1):
            places = np.unique(np.concatenate([some for some, _, _ in parts]))
            used = np.unique([column for _, column, _ in parts])
            stride = int(np.gcd.reduce(np.diff(used))) or 1
            columns = np.arange(used[0], used[-1] + 1, stride)
            table = np.zeros((len(places), len(columns)))
            for some, column, rates in parts:
                np.add.at(table[:, (column - used[0]) // stride], np.searchsorted(places, some), rates)
            fitted, hypocentre = style.fit(LATTICE[used])
            name = f"{', '.join(self._names[style])[:200]}: M {LATTICE[used[0]]:g} to {LATTICE[used[-1]]:g}"
            depths = style.top, hypocentre, style.bottom
            text = nrml.grid(f"g{number}", name, points[places], columns, table, depths, fitted, style.planes())
            sources.append(nrml.Source(style.region, text))
        return sources
