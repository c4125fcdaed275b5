"""Where one cell of merged pairs ends and the next begins, in each rupture parameter and in distance.

Each `refinement` cuts every interval between two edges in half.
"""

from collections.abc import Mapping

import numpy as np

from hazdur.calculator.ruptures.needs import Needs

FINEST = 4  # refinements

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


def classify(ruptures: np.ndarray, needs: Needs, exact_magnitudes: bool, refinement: int) -> None:
    """Give each rupture its classes, from the parameters that the models read. Only pairs of one class are merged.

    It has one class for the sites near it, one for those far from it, and a finer one for sites that have few cells.
    """
    far_edges = _EDGES if refinement > 0 else _FAR_EDGES
    ruptures["near_class"] = _classes(ruptures, needs, exact_magnitudes, _EDGES, refinement)
    ruptures["far_class"] = _classes(ruptures, needs, exact_magnitudes, far_edges, refinement)
    ruptures["fine_class"] = _classes(ruptures, needs, exact_magnitudes, _EDGES, refinement + 1)


def _classes(
    ruptures: np.ndarray, needs: Needs, exact_magnitudes: bool, all_edges: Mapping[str, np.ndarray], refinement: int
) -> np.ndarray:
    classes = np.zeros(len(ruptures), np.int64)
    if exact_magnitudes:
        classes = np.round(ruptures["mag"] * 1000).astype(np.int64)
    for name in sorted(all_edges.keys() & {"mag", *needs.names}):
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
