"""The twelve equations of the 1994 report, as one form in which each leaves some terms out."""

from collections.abc import Callable, Mapping, Sequence

import numpy as np

from hazdur.distributions.distribution import Array
from hazdur.models.prediction.coefficients import Row
from hazdur.models.prediction.inputs import Values

FREQUENCIES = (0.075, 0.12, 0.21, 0.37, 0.63, 1.1, 1.7, 2.5, 4.2, 7.2, 13.0, 21.0)

# Each term: the inputs it reads, and its regressor.
_I, _D, _S, _SL = "intensity", "hypocentral_distance", "geology_class", "soil_class"
_H, _R, _PHI = "sediment_depth", "rock_distance", "rock_angle"
TERMS: Mapping[str, tuple[tuple[str, ...], Callable[..., Array]]] = {
    "a1": ((), lambda: 1.0),
    "a19": ((_I,), lambda i: i),
    "a4": ((_D,), lambda d: d),
    "a20": ((_I, _D), lambda i, d: i * d),
    "a13": ((_S,), lambda s: s == 1),
    "a14": ((_S,), lambda s: s == 0),
    "a15": ((_S,), lambda s: 2 - s),
    "a16": ((_SL,), lambda sl: sl),
    "a11": ((_SL,), lambda sl: sl == 1),
    "a12": ((_SL,), lambda sl: sl == 2),
    "a5": ((_H,), lambda h: h),
    "a6": ((_R,), lambda r: r),
    "a7": ((_H, _R), lambda h, r: h * r),
    "a8": ((_R,), lambda r: r * r),
    "a9": ((_H,), lambda h: h * h),
    "a10": ((_PHI,), lambda phi: phi),
}
BASIC = ("a1", "a19", "a4", "a20")
CLASSES = ("a13", "a14", "a15", "a16", "a11", "a12")
BASIN = ("a5", "a6", "a7", "a8", "a9", "a10")

# The terms of each equation, in the order in which the automatic choice tries them.
_NO_D = ("a1", "a19")
EQUATIONS: Mapping[str, tuple[str, ...]] = {
    "3.8": BASIC + BASIN,
    "3.9": _NO_D + BASIN,
    "3.10": (*BASIC, "a6", "a8", "a10"),
    "3.11": (*_NO_D, "a6", "a8", "a10"),
    "3.12": (*BASIC, "a5", "a9"),
    "3.13": (*_NO_D, "a5", "a9"),
    "3.6": (*BASIC, "a15", "a11", "a12"),
    "3.7": (*_NO_D, "a15", "a16"),
    "3.4": (*BASIC, "a13", "a14"),
    "3.5": (*_NO_D, "a15"),
    "3.2": BASIC,
    "3.3": _NO_D,
}
_LEAST_BASIC = 1.0  # s; the sum of the basic terms is never taken as less
_SHORTEST = 0.01  # s; reached only if a user's or a drawn class term is below -1 s


def column(term: str, component: str) -> str:
    """The table column of a term: the constant and the basin terms differ by component."""
    return term + component[0] if term == "a1" or term in BASIN else term


def regressor(term: str, values: Values) -> Array:
    """What a term's coefficient multiplies."""
    names, formula = TERMS[term]
    return formula(*(values[name] for name in names))


def channel_estimate(
    coefficients: Row | Mapping[str, float], terms: Sequence[str], component: str, values: Values
) -> Array:
    """The estimate in seconds at one published channel."""

    def total(group: Sequence[str]) -> Array:
        used = [(coefficients[column(term, component)], term) for term in group if term in terms]
        return sum(coefficient * regressor(term, values) for coefficient, term in used if coefficient)

    estimate = np.maximum(total(BASIC), _LEAST_BASIC)
    if any(term not in BASIC for term in terms):
        estimate = np.maximum(estimate + total(CLASSES) + np.maximum(total(BASIN), 0.0), _SHORTEST)
    return estimate
