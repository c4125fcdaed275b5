"""Where one cell of merged pairs ends and the next begins, in each rupture parameter and in distance.

Each `refinement` cuts every interval between two edges in half.
"""

import numpy as np

from hazdur.ruptures.needs import Needs

FINEST = 4  # refinements

_DEPTHS = np.concatenate(
    [[0, 1, 2, 3, 5, 7.5, 10, 12.5, 15], range(20, 60, 5), range(60, 200, 10), range(200, 701, 20)]
)
_ODD_RAKES = -147, -33, 33, 66, 67, 123  # at which some of the engine's GSIMs change the style of faulting
# A cell never spans one of these values. Models step or bend at round ones.
_EDGES = {
    "mag": np.arange(120) / 10,
    "rake": np.unique([*range(-180, 181, 15), *np.arange(-157.5, 180, 45), *_ODD_RAKES]),
    "ztor": _DEPTHS,
    "zbot": _DEPTHS,
    "hypo_depth": _DEPTHS,
}
# These act mostly through the hanging wall, so they split distant cells only once those are refined.
_NEAR_EDGES = {
    "dip": np.array([0, 10, 20, 30, 45, 60, 70, 80, 90]),
    "width": np.array([0, 5, 10, 15, 20, 30, 50, 100, 200, 400]),
}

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


def classify(ruptures: np.ndarray, needs: Needs, exact_magnitudes: bool, refinement: int) -> None:
    """Set the classes of ruptures, for sites far from them and near, from the parameters that the models read."""
    classes = np.zeros(len(ruptures), np.int64)
    if exact_magnitudes:
        classes = np.round(ruptures["mag"] * 1000).astype(np.int64)
    for field, splits in (("far_class", _EDGES), ("near_class", _NEAR_EDGES)):
        for name in sorted(splits.keys() & {"mag", *needs.names}):
            edges = _halved(splits[name], refinement)
            # A value on an edge has a class of its own, as a model may step on either side of it.
            place = np.searchsorted(edges, ruptures[name], "left") + np.searchsorted(edges, ruptures[name], "right")
            classes = np.unique(classes * (2 * len(edges) + 1) + place, return_inverse=True)[1]
        ruptures[field] = classes
    if refinement > 0:
        ruptures["far_class"] = ruptures["near_class"]


def _halved(edges: np.ndarray, times: int) -> np.ndarray:
    for _ in range(times):
        edges = np.union1d(edges, (edges[:-1] + edges[1:]) / 2)
    return edges
