"""Merging many contexts into few, so that the models are evaluated less often. contexts.py calls it for each site.

Contexts that a model can hardly tell apart become one *cell*. For the magnitude and each distance, depth and angle x,

    rate of the cell = sum of rate_i
    x of the cell = sum of rate_i x_i / rate of the cell

The mean cancels the error of first order, so what is left is of second order in the size of a cell. Every distance and
rupture parameter that a model reads splits the cells, at the edges below. calculator/self_check.py measures the error
in each run.
"""

import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from hazdur.calculator.ruptures.arrays import OF_CONTEXTS, Requirements, copied
from hazdur.calculator.ruptures.distances import compiled, inlined

FINEST = 4  # refinements, each of which halves every interval between two edges

_DEPTHS = np.concatenate(
    [[0, 1, 2, 3, 5, 7.5, 10, 12.5, 15], range(20, 60, 5), range(60, 200, 10), range(200, 701, 20)]
)
_ODD_RAKES = -147, -33, 33, 66, 67, 123  # at which some of the engine's GSIMs change the style of faulting
_STEP_MAGNITUDES = np.arange(24) / 2  # at other magnitudes models only bend
# A cell never spans one of these values. Models step or bend at round ones.
_EDGES = {
    "mag": np.append(np.arange(70) / 10, np.arange(140, 240) / 20),  # a few cells above 7 hold all the long durations
    "rake": np.unique([*range(-180, 181, 15), *np.arange(-157.5, 180, 45), *_ODD_RAKES]),
    "ztor": _DEPTHS,
    "zbot": _DEPTHS,
    "hypo_depth": _DEPTHS,
    "dip": np.array([0, 10, 20, 30, 45, 60, 70, 80, 90]),
    "width": np.array([0, 5, 10, 15, 20, 30, 50, 100, 200, 400]),
}
# Dip and width act mostly through the hanging wall. Far from it, dip still tells a thrust from a reverse fault.
_FAR_EDGES = _EDGES | {"dip": np.array([45, 70]), "width": np.array([])}

# Shaking falls with ln(distance + 3 km) by spreading, and with distance itself by damping. A bin spans about 0.1 in
# the sum of the two, and never spans a round distance.
_LOG_STEP = 0.1
_NEAR_FIELD = 3.0  # km
_DAMPING_LENGTH = 300.0  # km
_ROUND_DISTANCES = 0, 5, 10, 20, 30, 50, 70, 100, 150, 200, 300, 500, 1000, 4000  # km
PLACES_PER_KM = 10


def _distance_places() -> np.ndarray:
    """The number of the finest bin that holds each tenth of a kilometre."""
    distances = np.arange(_ROUND_DISTANCES[-1] * PLACES_PER_KM + 1) / PLACES_PER_KM
    steps = (np.log1p(distances / _NEAR_FIELD) + distances / _DAMPING_LENGTH) / _LOG_STEP
    at_round = steps[PLACES_PER_KM * np.array(_ROUND_DISTANCES)]
    whole_bins = np.append(0, np.cumsum(np.round(np.diff(at_round))))
    return (2**FINEST * np.interp(steps, at_round, whole_bins)).astype(np.int16)


DISTANCE_PLACES = _distance_places()


def classify(ruptures: np.ndarray, required: Requirements, exact_magnitudes: bool, refinement: int) -> None:
    """Give each rupture its classes, from the parameters that the models read. Only contexts of one class are merged.

    It has one class for the sites near it, one for those far from it, and a finer one for sites that have few cells.
    """
    far_edges = _EDGES if refinement > 0 else _FAR_EDGES
    ruptures["near_class"] = _classes(ruptures, required, exact_magnitudes, _EDGES, refinement)
    ruptures["far_class"] = _classes(ruptures, required, exact_magnitudes, far_edges, refinement)
    ruptures["fine_class"] = _classes(ruptures, required, exact_magnitudes, _EDGES, refinement + 1)


def _classes(
    ruptures: np.ndarray,
    required: Requirements,
    exact_magnitudes: bool,
    all_edges: Mapping[str, np.ndarray],
    refinement: int,
) -> np.ndarray:
    classes = np.zeros(len(ruptures), np.int64)
    if exact_magnitudes:
        classes = np.round(ruptures["mag"] * 1000).astype(np.int64)
    for name in sorted(all_edges.keys() & {"mag", *required.names}):
        edges = _halved(all_edges[name], refinement)
        values = ruptures[name]
        # A value on an edge has a class of its own, as a model may step on either side of it.
        on_edge = np.isin(values, _STEP_MAGNITUDES if name == "mag" else edges)
        place = 2 * np.searchsorted(edges, values, "right") + on_edge
        classes = np.unique(classes * 2 * (len(edges) + 1) + place, return_inverse=True)[1]
    return classes


def _halved(edges: np.ndarray, times: int) -> np.ndarray:
    for _ in range(times):
        edges = np.union1d(edges, (edges[:-1] + edges[1:]) / 2)
    return edges


MEANS = ("mag", "rake", "dip", "ztor", "zbot", "width", "hypo_depth", "repi", "rhypo", "rrup", "rjb", "rx", "ry0")
CELL = np.dtype([(name, np.float64) for name in ("rate", *MEANS, "strength", "strength_squared")])

_NEAR = 40.0  # km
# A distant site's side of the fault does not matter if the fault is steep, or so far that Rjb is nearly Rrup.
_STEEP = 80.0  # degrees of dip
_FAR = 70.0  # km
_RX_BINS, _RY0_BINS = 2, 3  # these bins are so many doublings wider than those of the other distances
# A context's strength is a usual GSIM's median for it, in standard deviations. Only its spread within a cell is used.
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
    def of(cls, required: Requirements, refinement: int) -> "Keys":
        return cls(*required.distances, "repi" in required.names, "rhypo" in required.names, FINEST - refinement)


def can_merge(required: Requirements) -> bool:
    """False if a model reads something, such as an azimuth, that has no meaningful mean."""
    return required.names & OF_CONTEXTS <= {*MEANS, "rvolc"}


@inlined
def _place(distance: float) -> int:
    """The index of the finest bin that holds a distance in km."""
    return int(DISTANCE_PLACES[min(int(distance * PLACES_PER_KM), len(DISTANCE_PLACES) - 1)])


@inlined
def _distance_bin(distance: float, rrup_place: int, doublings: int) -> int:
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
def _key(context: Any, rupture: Any, rhypo: float, keys: Keys) -> np.int64:
    """A hash that names the cell of a context. It is never negative."""
    doublings = keys.doublings
    rrup_place = _place(context.rrup) if keys.rrup else -(1 << 20)
    rjb_bin = _distance_bin(context.rjb, rrup_place, doublings) if keys.rjb else 0
    # A hanging wall also acts above a deep or wide rupture, where Rjb is far less than Rrup.
    near = keys.rrup and (context.rrup < _NEAR or (keys.rjb and context.rjb < _NEAR and rjb_bin > 0))
    rupture_class = rupture.fine_class if keys.fine_classes else rupture.near_class if near else rupture.far_class
    key = _with(np.uint64(near), 2 * rupture_class)  # doubled, to leave the lowest bit to `near`
    key = _with(key, ((rrup_place >> doublings) << 16) + rjb_bin)
    if keys.repi:
        key = _with(key, _distance_bin(context.repi, rrup_place, doublings))
    if keys.rhypo:
        key = _with(key, _distance_bin(rhypo, rrup_place, doublings))
    hanging = keys.rx and context.rx >= 0 and (near or (rupture.dip <= _STEEP and (context.rrup < _FAR or rjb_bin > 0)))
    if hanging:
        key = _with(key, 1 + (_place(context.rx) >> (doublings + _RX_BINS) if near else 0))
    if keys.ry0 and near and (hanging or not keys.rx):
        key = _with(key, _place(context.ry0) >> (doublings + _RY0_BINS))
    return np.int64(key >> np.uint64(1))


@compiled
def _sum_into_cells(
    contexts: np.ndarray, ruptures: np.ndarray, site_depth: float, keys: Keys, slots: np.ndarray, out: np.ndarray
) -> int:
    """Write the cells of one site's contexts to `out`, and return their count.

    `slots` is a hash table of (key, cell), whose length is a power of two. It comes full of -1.
    The count is -1 if the table is too small.
    """
    count = 0
    for p in range(len(contexts)):
        context = contexts[p]
        rupture = ruptures[context.rupture]
        rhypo = math.sqrt(context.repi**2 + (rupture.hypo_depth - site_depth) ** 2) if keys.rhypo else 0.0
        key = _key(context, rupture, rhypo, keys)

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
        rate = context.rate
        cell.rate += rate
        cell.mag += rate * rupture.mag
        cell.rake += rate * rupture.rake
        cell.dip += rate * rupture.dip
        cell.ztor += rate * rupture.ztor
        cell.zbot += rate * rupture.zbot
        cell.width += rate * rupture.width
        cell.hypo_depth += rate * rupture.hypo_depth
        cell.repi += rate * context.repi
        cell.rhypo += rate * rhypo
        cell.rrup += rate * context.rrup
        cell.rjb += rate * context.rjb
        cell.rx += rate * context.rx
        cell.ry0 += rate * context.ry0
        if keys.rrup:
            place = (_place(context.rrup) + _place(context.rjb if keys.rjb else context.rrup)) / 2
            strength = _STRENGTH_PER_MAGNITUDE * rupture.mag + _STRENGTH_PER_PLACE * place
            cell.strength += rate * strength
            cell.strength_squared += rate * strength**2
    return count


def epsilon_spread(cells: np.ndarray) -> np.ndarray:
    """For each cell, about how far the epsilons of its contexts reach to either side of the cell's epsilon.

    The contexts are taken to be spread evenly, so that this is sqrt(3) times the standard deviation of their strength.
    """
    variance = cells["strength_squared"] / cells["rate"] - (cells["strength"] / cells["rate"]) ** 2
    return np.sqrt(3 * np.maximum(variance, 0))


class Merger:
    """Merges the contexts of one site after another, in scratch space that grows as it must."""

    def __init__(self, ruptures: np.ndarray, required: Requirements, refinement: int) -> None:
        self._ruptures = ruptures
        self._keys = Keys.of(required, refinement)
        self._few = _FEW_CELLS * 2.0**refinement
        self._buffer = np.zeros(2**10, CELL)

    def __call__(self, contexts: np.ndarray, site_depth: float) -> np.ndarray:
        """The cells of one site's contexts, as rows of CELL. Every field but the rate is a sum of rate times value.

        Where the amplitude's distribution is truncated, a cell counts as wholly inside the truncation or wholly beyond
        it. Among many cells those errors cancel. A site with few cells gets finer ones, which cost little there.
        """
        cells = self._cells(contexts, site_depth, self._keys)
        if len(cells) >= self._few:
            return cells
        halvings = 1 if 2 * len(cells) >= self._few else 2
        finer = self._keys._replace(doublings=self._keys.doublings - halvings, fine_classes=True)
        return self._cells(contexts, site_depth, finer)

    def _cells(self, contexts: np.ndarray, site_depth: float, keys: Keys) -> np.ndarray:
        while True:
            slots = np.full((2 * len(self._buffer), 2), -1, np.int64)
            count = _sum_into_cells(contexts, self._ruptures, site_depth, keys, slots, self._buffer)
            if count >= 0:
                cells = copied([self._buffer[:count]])
                self._buffer[:count].view(np.uint8).fill(0)
                return cells
            self._buffer = np.zeros(2 * len(self._buffer), CELL)
