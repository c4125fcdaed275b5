"""Merging many rupture-site pairs into few, so that the models are evaluated less often.

At a site, pairs that a model can hardly tell apart become one *cell*, at their rate-weighted mean magnitude, distances
and depths. The error is of second order in the size of a cell. Every distance and rupture parameter that a model reads
splits the cells, at the edges of cell_edges.py.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from hazdur.calculator.ruptures.arrays import copied
from hazdur.calculator.ruptures.cell_edges import DISTANCE_PLACES, FINEST, PLACES_PER_KM
from hazdur.calculator.ruptures.geometry import compiled, inlined
from hazdur.calculator.ruptures.needs import OF_PAIRS, Needs

MEANS = ("mag", "rake", "dip", "ztor", "zbot", "width", "hypo_depth", "repi", "rhypo", "rrup", "rjb", "rx", "ry0")
CELL = np.dtype([(name, np.float64) for name in ("rate", *MEANS, "strength", "strength_squared")])

_NEAR = 40.0  # km
# A distant site's side of the fault does not matter if the fault is steep, or so far that Rjb is nearly Rrup.
_STEEP = 80.0  # degrees of dip
_FAR = 70.0  # km
_RX_BINS, _RY0_BINS = 2, 3  # these bins are so many doublings wider than those of the other distances
# A pair's strength is a usual GSIM's median for it, in standard deviations. Only its spread within a cell is used.
_STRENGTH_PER_MAGNITUDE = 1.45
_STRENGTH_PER_PLACE = -0.17 / 2**FINEST
_FEW_CELLS = 800  # at a site
_MIXER = np.uint64(0x9E3779B97F4A7C15)  # an odd number whose bits have no pattern


class Keys(NamedTuple):
    """Which distances split the cells. Their bins are 2 ** `doublings` times as wide as the finest."""

    rrup: bool
    rjb: bool
    rx: bool
    ry0: bool
    repi: bool
    rhypo: bool
    doublings: int
    fine_classes: bool = False

    @classmethod
    def of(cls, needs: Needs, refinement: int) -> "Keys":
        return cls(*needs.wanted, "repi" in needs.names, "rhypo" in needs.names, FINEST - refinement)


def can_merge(needs: Needs) -> bool:
    """False if a model reads something, such as an azimuth, that has no meaningful mean."""
    return needs.names & OF_PAIRS <= {*MEANS, "rvolc"}


@inlined
def _place(distance: float) -> int:
    """The index of the finest bin that holds a distance in km."""
    return int(DISTANCE_PLACES[min(int(distance * PLACES_PER_KM), len(DISTANCE_PLACES) - 1)])


@inlined
def _own_bin(distance: float, rrup_place: int, doublings: int) -> int:
    """The bin of a distance other than Rrup, counted from 1; or 0 if it is within half a bin of Rrup."""
    place = _place(distance)
    if 2 * abs(place - rrup_place) < 1 << doublings:
        return 0
    return 1 + (place >> doublings)


@inlined
def _with(key: np.uint64, number: int) -> np.uint64:
    """The hash `key` with one more number mixed in. Two cells get the same hash at fewer than one site in 10^10."""
    mixed = (key ^ np.uint64(number)) * _MIXER
    return mixed ^ (mixed >> np.uint64(32))


@inlined
def _key(pair: Any, rupture: Any, rhypo: float, keys: Keys) -> np.int64:
    """A hash that names the cell of a pair. It is never negative."""
    doublings = keys.doublings
    rrup_place = _place(pair.rrup) if keys.rrup else -(1 << 20)
    rjb_bin = _own_bin(pair.rjb, rrup_place, doublings) if keys.rjb else 0
    # A hanging wall also acts above a deep or wide rupture, where Rjb is far less than Rrup.
    near = keys.rrup and (pair.rrup < _NEAR or (keys.rjb and pair.rjb < _NEAR and rjb_bin > 0))
    own_class = rupture.fine_class if keys.fine_classes else rupture.near_class if near else rupture.far_class
    key = _with(np.uint64(near), 2 * own_class)  # doubled, to leave the lowest bit to `near`
    key = _with(key, ((rrup_place >> doublings) << 16) + rjb_bin)
    if keys.repi:
        key = _with(key, _own_bin(pair.repi, rrup_place, doublings))
    if keys.rhypo:
        key = _with(key, _own_bin(rhypo, rrup_place, doublings))
    hanging = keys.rx and pair.rx >= 0 and (near or (rupture.dip <= _STEEP and (pair.rrup < _FAR or rjb_bin > 0)))
    if hanging:
        key = _with(key, 1 + (_place(pair.rx) >> (doublings + _RX_BINS) if near else 0))
    if keys.ry0 and near and (hanging or not keys.rx):
        key = _with(key, _place(pair.ry0) >> (doublings + _RY0_BINS))
    return np.int64(key >> np.uint64(1))


@compiled
def merge_pairs(
    pairs: np.ndarray, ruptures: np.ndarray, site_depth: float, keys: Keys, slots: np.ndarray, out: np.ndarray
) -> int:
    """Write the cells of one site's pairs to `out`, and return their count.

    `slots` is a hash table of (key, cell), whose length is a power of two. It comes full of -1.
    The count is -1 if the table is too small.
    """
    count = 0
    for p in range(len(pairs)):
        pair = pairs[p]
        rupture = ruptures[pair.rupture]
        rhypo = math.sqrt(pair.repi**2 + (rupture.hypo_depth - site_depth) ** 2) if keys.rhypo else 0.0
        key = _key(pair, rupture, rhypo, keys)

        slot = key & (len(slots) - 1)
        while slots[slot, 0] != key and slots[slot, 0] >= 0:
            slot = (slot + 1) & (len(slots) - 1)
        if slots[slot, 0] < 0:
            if 2 * count >= len(slots):
                return -1
            slots[slot, 0] = key
            slots[slot, 1] = count
            count += 1

        cell = out[slots[slot, 1]]
        rate = pair.rate
        cell.rate += rate
        cell.mag += rate * rupture.mag
        cell.rake += rate * rupture.rake
        cell.dip += rate * rupture.dip
        cell.ztor += rate * rupture.ztor
        cell.zbot += rate * rupture.zbot
        cell.width += rate * rupture.width
        cell.hypo_depth += rate * rupture.hypo_depth
        cell.repi += rate * pair.repi
        cell.rhypo += rate * rhypo
        cell.rrup += rate * pair.rrup
        cell.rjb += rate * pair.rjb
        cell.rx += rate * pair.rx
        cell.ry0 += rate * pair.ry0
        if keys.rrup:
            place = (_place(pair.rrup) + _place(pair.rjb if keys.rjb else pair.rrup)) / 2
            strength = _STRENGTH_PER_MAGNITUDE * rupture.mag + _STRENGTH_PER_PLACE * place
            cell.strength += rate * strength
            cell.strength_squared += rate * strength**2
    return count


def blur(cells: np.ndarray) -> np.ndarray:
    """For each cell, about how far the epsilons of its pairs reach to either side of the cell's own epsilon.

    The pairs are taken to be spread evenly, so that this is sqrt(3) times the standard deviation of their strength.
    """
    variance = cells["strength_squared"] / cells["rate"] - (cells["strength"] / cells["rate"]) ** 2
    return np.sqrt(3 * np.maximum(variance, 0))


class Merger:
    """Merges the pairs of one site after another, in scratch space that grows as it must."""

    def __init__(self, ruptures: np.ndarray, needs: Needs, refinement: int) -> None:
        self._ruptures = ruptures
        self._keys = Keys.of(needs, refinement)
        self._few = _FEW_CELLS * 2.0**refinement
        self._room = np.zeros(2**10, CELL)

    def __call__(self, pairs: np.ndarray, site_depth: float) -> np.ndarray:
        """The cells of one site's pairs, as rows of CELL. Every field but the rate is a sum of rate times value.

        Where the amplitude's distribution is truncated, a cell counts as wholly inside the truncation or wholly beyond
        it. Among many cells those errors cancel. A site with few cells gets finer ones, which cost little there.
        """
        cells = self._cells(pairs, site_depth, self._keys)
        if len(cells) >= self._few:
            return cells
        halvings = 1 if 2 * len(cells) >= self._few else 2
        finer = self._keys._replace(doublings=self._keys.doublings - halvings, fine_classes=True)
        return self._cells(pairs, site_depth, finer)

    def _cells(self, pairs: np.ndarray, site_depth: float, keys: Keys) -> np.ndarray:
        while True:
            slots = np.full((2 * len(self._room), 2), -1, np.int64)
            count = merge_pairs(pairs, self._ruptures, site_depth, keys, slots, self._room)
            if count >= 0:
                cells = copied([self._room[:count]])
                self._room[:count].view(np.uint8).fill(0)
                return cells
            self._room = np.zeros(2 * len(self._room), CELL)
