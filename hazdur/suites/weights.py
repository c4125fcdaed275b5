"""How much each measure of a target counts."""

from collections.abc import Mapping
from numbers import Real

from hazdur.base.errors import HazdurError, fold, unknown
from hazdur.records.names import spelt
from hazdur.suites.target import Target

_USUAL = {"spectrum": 0.7, "duration": 0.3}  # as in gmhazard


def measure_weights(target: Target, asked: Mapping[str, float] | None = None) -> dict[str, float]:
    """A weight for each measure; they sum to 1.

    `asked` may give the shares of "spectrum" and "duration", and for any one measure a weight against the 1 of the
    others in its group. If only one of the two shares is given, the other is the rest.
    """
    shares: dict[str, float] = {}
    relative = dict.fromkeys(target.measures, 1.0)
    for name, weight in (asked or {}).items():
        if not (isinstance(weight, Real) and 0 <= float(weight) < float("inf")):
            raise HazdurError(f"the weight of {name} is {weight}; give a number that is 0 or more")
        if fold(name) in _USUAL:
            shares[fold(name)] = weight
        elif spelt(name) in relative:
            relative[spelt(name)] = weight
        else:
            raise unknown("measure to weigh", name, [*_USUAL, *relative])
    if len(shares) == 1:
        [(group, share)] = shares.items()
        if share > 1:
            raise HazdurError(f"the weight of {group} is {share:g}; give its share of the whole, from 0 to 1")
        shares = dict.fromkeys(_USUAL, 1 - share) | shares

    weights: dict[str, float] = {}
    for group, names in (("duration", target.durations), ("spectrum", target.amplitudes)):
        together = sum(relative[name] for name in names) or 1.0
        weights |= {name: (shares or _USUAL)[group] * relative[name] / together for name in names}
    if not (total := sum(weights.values())):
        raise HazdurError("every measure of the target has a weight of 0; give one of them some weight")
    return {name: weight / total for name, weight in weights.items()}
