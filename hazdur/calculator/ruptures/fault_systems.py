"""From multi-fault sources to arrays of ruptures, for faults.py. No rupture object is ever made.

Each rupture is a list of a fault system's sections. `Sections` lines them up along one mean strike, as the generalised
coordinates (GC2) of Spudich and Chiou (2015) need for Rx and Ry0.
"""

import math
from typing import Any

import numpy as np
from openquake.baselib import hdf5

from hazdur.base.kernels import kernel
from hazdur.base.sphere import EARTH_RADIUS, continuous, positions, unit_vectors
from hazdur.calculator.ruptures.arrays import FAULT_EXTENT, RUN, RUPTURE
from hazdur.calculator.ruptures.distances import dot, generalised_coordinates, squared_gap
from hazdur.calculator.ruptures.occurrence import multi_fault_rates
from hazdur.calculator.ruptures.surfaces import (
    FaultBuilder,
    azimuth_of,
    compass,
    heading,
    mesh_points,
    normalised,
    segment_rows,
    turned_sections,
)


class FaultSystem:
    """The sections that all multi-fault sources of a model share."""

    def __init__(self, builder: FaultBuilder, source: Any) -> None:
        surfaces = source.get_sections()
        self._parameters = self.parameters(source)
        self._builder = builder
        self._sections = Sections(builder, *builder.add_sections(surfaces))
        meshes = [mesh_points(surface.mesh)["position"].reshape(-1, 3) for surface in surfaces]
        meshes = [points[np.isfinite(points).all(1)] for points in meshes]
        self._points = np.concatenate(meshes)
        self._point_bounds = np.cumsum([0, *map(len, meshes)])
        self._anchors = np.array([points[len(points) // 2] for points in meshes])
        self._radii = np.array([np.linalg.norm(points - points[len(points) // 2], axis=1).max() for points in meshes])
        self._middles = np.array([(p.x, p.y, p.z) for p in (surface.get_middle_point() for surface in surfaces)])

    @staticmethod
    def parameters(source: Any) -> np.ndarray:
        """The area, dip, depths and bounds that the engine has worked out for each section."""
        with hdf5.File(source.hdf5path, "r") as file:
            return file["secparams"][:]

    def add(self, source: Any, time: float) -> None:
        """A source's ruptures. As in the engine, their dip, depths and width are means over area."""
        lists = source.rupture_idxs
        members = np.concatenate(lists).astype(np.intp)
        sizes = np.fromiter(map(len, lists), np.intp)
        starts = np.cumsum(sizes) - sizes
        area = self._parameters["area"].astype(float)

        def mean(values: np.ndarray) -> np.ndarray:
            return np.add.reduceat((area * values)[members], starts) / np.add.reduceat(area[members], starts)

        ruptures = np.zeros(len(starts), RUPTURE)
        ruptures["mag"] = source.mags
        ruptures["rake"] = source.rakes
        ruptures["rate"] = multi_fault_rates(source, time)
        for name in ("dip", "width", "ztor", "zbot"):
            ruptures[name] = mean(self._parameters[name]).astype(np.float32)
        ruptures["strike"] = np.angle(mean(np.exp(1j * np.radians(self._parameters["strike"]))), deg=True) % 360
        central = self._central_sections(members, starts)
        lon, lat, depth = self._middles[central].T
        ruptures["epicentre"] = unit_vectors(lon, lat)
        ruptures["hypo_depth"] = depth

        extents = self._sections.extents(members, starts)
        extents["source"] = source.id
        extents["place"] = np.arange(len(extents))
        extents["anchor"] = self._anchors[central]
        gaps = np.linalg.norm(self._anchors[members] - np.repeat(self._anchors[central], sizes, axis=0), axis=1)
        extents["radius"] = np.maximum.reduceat(gaps + self._radii[members], starts)
        self._builder.add("ruptures", ruptures)
        self._builder.add("extents", extents)

    def _central_sections(self, members: np.ndarray, starts: np.ndarray) -> np.ndarray:
        """The section of each rupture that is nearest the middle of its bounding box. Its middle is the hypocentre."""
        sides = self._parameters
        reference = float(sides["west"][members[0]])
        west = np.minimum.reduceat(continuous(sides["west"], reference)[members], starts)
        east = np.maximum.reduceat(continuous(sides["east"], reference)[members], starts)
        north = np.maximum.reduceat(sides["north"].astype(float)[members], starts)
        south = np.minimum.reduceat(sides["south"].astype(float)[members], starts)
        corners = positions(west, north, 0.0), positions(east, south, 0.0)
        middles = normalised(corners[0] + corners[1]) * np.linalg.norm(corners[0], axis=1, keepdims=True)
        return _nearest(self._points, self._point_bounds, members, np.append(starts, len(members)), middles)


@kernel()
def _nearest(
    points: np.ndarray, point_bounds: np.ndarray, members: np.ndarray, bounds: np.ndarray, targets: np.ndarray
) -> np.ndarray:
    """For each rupture, the index of the section that has the mesh point nearest to that rupture's target."""
    nearest = np.empty(len(targets), np.intp)
    for r in range(len(targets)):
        least = math.inf
        target = targets[r, 0], targets[r, 1], targets[r, 2]
        for section in members[bounds[r] : bounds[r + 1]]:
            for p in range(point_bounds[section], point_bounds[section + 1]):
                square = squared_gap((points[p, 0], points[p, 1], points[p, 2]), target)
                if square < least:
                    least = square
                    nearest[r] = section
    return nearest


class Sections:
    """The sections of a fault system or of one rupture, stored from number `first`, and their top edges' `ends`."""

    def __init__(self, builder: FaultBuilder, first: int, ends: np.ndarray) -> None:
        self._builder = builder
        self._first = first
        self._ends = ends
        self._turned = turned_sections(ends)
        self._chords = segment_rows(ends.reshape(-1, 3))[::2].copy()
        azimuth = azimuth_of(self._chords["along"], ends[:, 0])
        self._strikes = self._chords["length"] * np.exp(1j * np.radians(azimuth))

    def extents(self, members: np.ndarray, starts: np.ndarray) -> np.ndarray:
        """A row of FAULT_EXTENT for each of some ruptures. The anchor and the radius are left to the caller.

        `members` lists the sections of all the ruptures, one rupture after another. `starts` (ruptures,) is the index
        in it of each rupture's first section.
        """
        rupture = np.repeat(np.arange(len(starts)), np.diff(starts, append=len(members)))
        strikes = self._strikes[members]
        rough = np.add.reduceat(strikes, starts)
        reverse = (strikes * np.conj(rough[rupture])).real < 0
        strike = np.angle(np.add.reduceat(np.where(reverse, -strikes, strikes), starts), deg=True) % 360

        extents = np.zeros(len(starts), FAULT_EXTENT)
        extents["multi_surface"] = True
        extents["first_section"] = self._first
        extents["end_section"] = self._first + len(self._ends)
        # The engine starts from the westernmost end of a rupture that strikes east, and otherwise from the easternmost.
        east, _ = compass(normalised(np.add.reduceat(self._ends.sum(1)[members], starts)))
        forwards = np.where(strike[:, None] <= 180, east, -east)
        bounds = np.append(starts, len(members))
        extents["left"] = _hindmost(self._ends, members, bounds, forwards)
        extents["right"] = heading(extents["left"], strike)
        extents["length"] = _lengths(self._chords, members, reverse, bounds, extents)

        runs, owner, is_last = self._runs(members, reverse, rupture)
        extents["last_run"] = self._builder.add("runs", runs[is_last]) + np.arange(len(starts))
        leading, firsts, counts = _without_repeats(runs[~is_last], owner[~is_last], len(starts))
        extents["first_run"] = self._builder.add("runs", leading) + firsts
        extents["end_run"] = extents["first_run"] + counts
        return extents

    def _runs(
        self, members: np.ndarray, reverse: np.ndarray, rupture: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """The runs of all ruptures, the rupture of each, and whether it holds the section that is listed last."""
        is_last = np.diff(rupture, append=-1) != 0
        order = np.argsort(rupture * len(self._ends) + members, kind="stable")
        members = members[order]
        reverse = reverse[order] ^ self._turned[members]
        breaks = (np.diff(members) != 1) | (np.diff(reverse) != 0) | (np.diff(rupture) != 0)
        firsts = np.flatnonzero(np.append(True, breaks))
        runs = np.zeros(len(firsts), RUN)
        runs["first"] = self._first + members[firsts]
        runs["end"] = runs["first"] + np.diff(firsts, append=len(members))
        runs["reversed"] = reverse[firsts]
        return runs, rupture[firsts], np.logical_or.reduceat(is_last[order], firsts)


def _without_repeats(runs: np.ndarray, owner: np.ndarray, ruptures: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The runs, less those of any rupture that has the same ones as the rupture before it.

    `owner` is the index of each run's rupture. Also returns the index of each rupture's first run among those that are
    kept, and its number of runs.
    """
    counts = np.bincount(owner, minlength=ruptures)
    differing = runs != runs[np.arange(len(runs)) - counts[owner]]
    is_new = (np.diff(counts, prepend=-1) != 0) | (np.bincount(owner, differing, ruptures) > 0)
    return runs[is_new[owner]], np.cumsum(counts * is_new) - counts, counts


@kernel()
def _hindmost(ends: np.ndarray, members: np.ndarray, bounds: np.ndarray, forwards: np.ndarray) -> np.ndarray:
    """Among the ends of each rupture's sections, the one furthest back along `forwards`: shape (ruptures, 3)."""
    hindmost = np.empty((len(forwards), 3))
    for r in range(len(forwards)):
        least = math.inf
        for section in members[bounds[r] : bounds[r + 1]]:
            for side in range(2):
                place = dot(ends[section, side], forwards[r])
                if place < least:
                    least = place
                    hindmost[r] = ends[section, side]
    return hindmost


@kernel(error_model="numpy")
def _lengths(
    chords: np.ndarray, members: np.ndarray, reverse: np.ndarray, bounds: np.ndarray, extents: np.ndarray
) -> np.ndarray:
    """The length of each rupture in km as GC2 has it: the largest distance along strike, |U|, of any section's end.

    Only the foremost and the hindmost end are tried.
    """
    lengths = np.zeros(len(extents))
    for r in range(len(extents)):
        member_indices = range(bounds[r], bounds[r + 1])
        shifts = np.empty(len(member_indices))
        foremost, hindmost = -math.inf, math.inf
        tips = np.empty((2, 3))
        for k, m in enumerate(member_indices):
            chord = chords[members[m]]
            start, end = (chord.end, chord.start) if reverse[m] else (chord.start, chord.end)
            shifts[k] = EARTH_RADIUS * dot(start, extents[r].right)
            if shifts[k] + chord.length > foremost:
                foremost = shifts[k] + chord.length
                tips[0] = end
            if shifts[k] < hindmost:
                hindmost = shifts[k]
                tips[1] = start
        for tip in tips:
            total = along_sum = 0.0
            for k, m in enumerate(member_indices):
                direction = tip[0], tip[1], tip[2]
                weight, _, along, length = generalised_coordinates(chords, members[m], members[m] + 1, direction)
                total += weight
                along_sum += weight * (shifts[k] + (length - along if reverse[m] else along))
            lengths[r] = max(lengths[r], abs(along_sum / total))
    return lengths
