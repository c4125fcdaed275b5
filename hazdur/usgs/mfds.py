"""Annual rates by magnitude from nshmp-haz's magnitude-frequency distributions (MFDs).

An <IncrementalMfd> is of the type SINGLE, GR (Gutenberg-Richter), GR_TAPER or INCR (a list of rates). It takes what it
lacks from the set's <DefaultMfds>, and on a fault the set's <MagUncertainty> spreads its magnitudes. All rates end on
one lattice of magnitudes, where those of different logic-tree branches can be added.
"""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import NamedTuple
from xml.etree.ElementTree import Element

import numpy as np

from hazdur.base import limits
from hazdur.base.errors import HazdurError
from hazdur.usgs.fields import LIST_LENGTH, Fields, Unsupported, fields, optional, refuse_unknown

BRANCHES = 15

Rates = tuple[np.ndarray, np.ndarray]  # magnitudes, and events a year at each

STEP = 0.05
LATTICE = np.round(np.arange(0, 12, STEP), 2)  # the only magnitudes that are written
MAGNITUDES = (2.0, 9.7)
RATES = (0.0, 1000.0)
LARGEST_A = 1e20  # on a grid node
NEGATIVE_A = "is negative; on a grid node give the rate itself, not its log10"
DEFAULTS = 20
_TAPER_FROM = 4.0  # the magnitude at which the tapered Pareto distribution starts
_FAR_CORNER = 9.05  # the corner magnitude of the distribution that nshmp-haz takes as untapered

_KINDS = ("SINGLE", "GR", "GR_TAPER", "INCR")
# As in nshmp-haz, each kind ignores the attributes of the others. So `floats` counts only for SINGLE.
_ATTRIBUTES = ("type", "weight", "m", "rate", "floats", "a", "b", "mMin", "mMax", "dMag", "cMag", "mags", "rates")


def moment(magnitude: np.ndarray | float) -> np.ndarray:
    """Seismic moment, up to a factor that cancels wherever it is used."""
    return np.power(10.0, 1.5 * magnitude)


class Shift(NamedTuple):
    """An epistemic branch of a magnitude: the `size` that is added to it, and the branch's weight."""

    size: float
    weight: float


@dataclass(frozen=True)
class MagUncertainty:
    """Weighted shifts of the magnitude (epistemic), and a normal spread about it (aleatory)."""

    shifts: tuple[Shift, ...] = ()
    cutoff: float = 0.0
    sigma: float = 0.0
    count: int = 1
    keeps_moment: bool = True
    shifts_single_magnitudes: bool = True

    @classmethod
    def read(cls, settings: Element, where: str) -> "MagUncertainty":
        element = optional(settings, "MagUncertainty", where)
        if element is None:
            return cls()
        fields(element, where, children=["Epistemic", "Aleatory"])
        shifts: tuple[Shift, ...] = ()
        cutoff = 0.0
        if (child := optional(element, "Epistemic", where)) is not None:
            epistemic = fields(child, f"{where}: Epistemic", ["deltas", "weights", "cutoff"])
            deltas, weights = epistemic.numbers("deltas", -0.5, 0.5), epistemic.numbers("weights", 0, 1)
            if len(deltas) != len(weights):
                raise epistemic.error("weights", f"{len(weights)} for {len(deltas)} deltas; give one for each")
            limits.check(len(deltas), BRANCHES, f"{epistemic.where}: deltas", "give fewer")
            epistemic.check_weights("weights", weights)
            shifts = tuple(map(Shift, deltas, weights)) if len(deltas) > 1 else ()
            cutoff = epistemic.number("cutoff", 0, 10)
        if (child := optional(element, "Aleatory", where)) is None:
            return cls(shifts, cutoff)
        # nshmp-haz reads this element's cutoff and never applies it.
        aleatory = fields(child, f"{where}: Aleatory", ["sigma", "count", "moBalance", "cutoff"])
        count = aleatory.number("count", 1, 99)
        if count % 2 != 1:
            raise aleatory.error("count", f"{count:g} has no middle; give an odd whole number")
        return cls(shifts, cutoff, aleatory.number("sigma", 0, 0.5), int(count), aleatory.flag("moBalance"))

    @property
    def is_aleatory(self) -> bool:
        return self.count > 1 and self.sigma > 0

    def on_an_interface(self) -> "MagUncertainty":
        """As it applies on an interface, where nshmp-haz has no cutoff and shifts only a Gutenberg-Richter maximum."""
        if self.is_aleatory and not self.keeps_moment:
            raise Unsupported("on an interface, nshmp-haz takes <Aleatory> only with moBalance true")
        return replace(self, cutoff=0.0, shifts_single_magnitudes=False)

    def spread(self, magnitude: float, rate: float, floats: bool) -> Iterator[Rates]:
        """The MFDs that replace a single magnitude: one for each epistemic branch, at that branch's weight.

        Each is a normal distribution, cut at two sigma. With moBalance, or without an aleatory spread, its moment
        rate is that of the single magnitude; otherwise its rate of events is.
        """
        shifts = self.shifts if self.shifts and self.shifts_single_magnitudes else (Shift(0.0, 1.0),)
        if floats and magnitude + shifts[0].size < self.cutoff:
            yield np.array([magnitude]), np.array([rate])
            return
        scores = np.linspace(-2, 2, self.count) if self.is_aleatory else np.zeros(1)
        shape = np.exp(-(scores**2) / 2)
        for shift, weight in shifts:
            offsets = shift + self.sigma * scores
            total = shape @ moment(offsets) if self.keeps_moment or not self.is_aleatory else shape.sum()
            yield magnitude + offsets, weight * rate * shape / total


def on_lattice(magnitudes: np.ndarray) -> np.ndarray:
    """The matrix that shares each rate between two neighbours on the lattice, keeping both rate and moment.

    >>> shares = on_lattice(np.array([6.52]))[0]
    >>> LATTICE[shares > 0].tolist(), round(float(shares.sum()), 9)
    ([6.5, 6.55], 1.0)
    """
    magnitudes = magnitudes.round(4)  # the USGS files hold values such as 6.549999952
    below = np.floor(magnitudes / STEP + 1e-6).astype(int)
    upper = np.round((moment(magnitudes - LATTICE[below]) - 1) / (moment(STEP) - 1), 9).clip(0, 1)
    shares = np.zeros((len(magnitudes), len(LATTICE)))
    rows = np.arange(len(magnitudes))
    shares[rows, below], shares[rows, below + 1] = 1 - upper, upper
    return shares


def _kind(mfd: Fields) -> str:
    kind = mfd.keyword("type")
    refuse_unknown("MFD type", [kind], _KINDS)
    refuse_unknown(f"{kind} attribute", mfd.values, _ATTRIBUTES)
    return kind


class DefaultMfds:
    """<DefaultMfds>. An MFD stands for one distribution per default of its type, and fills its gaps from it."""

    def __init__(self, settings: Element, where: str) -> None:
        self._by_kind: dict[str, list[Fields]] = {}
        element = optional(settings, "DefaultMfds", where)
        if element is not None:
            fields(element, where, children=["IncrementalMfd"])
            limits.check(len(element), DEFAULTS, f"{where}: default MFDs", "split the set")
            for child in element:
                default = fields(child, f"{where}: DefaultMfds", child.attrib)
                self._by_kind.setdefault(_kind(default), []).append(default)

    @classmethod
    def of_set(cls, root: Element, where: str) -> "DefaultMfds":
        """Those of a set that may have no <Settings>, and has nothing else in them."""
        settings = optional(root, "Settings", where)
        if settings is not None:
            fields(settings, where, children=["DefaultMfds"])
        return cls(root if settings is None else settings, where)

    def cluster_rate(self, where: str) -> float:
        """How often a cluster occurs, a year: the rate of the last SINGLE default."""
        if self._by_kind.keys() - {"SINGLE"}:
            raise Unsupported("a cluster takes only default MFDs of type SINGLE")
        if not self._by_kind:
            raise HazdurError(f"{where}: <DefaultMfds> holds no SINGLE MFD; add one with the rate of the clusters")
        return self._by_kind["SINGLE"][-1].number("rate", *RATES)

    def most_of_a_kind(self) -> int:
        return max(map(len, self._by_kind.values()), default=1)

    def complete(self, mfd: Fields) -> tuple[str, list[Fields]]:
        """The type of an MFD, and the distributions it stands for."""
        kind = _kind(mfd)
        defaults = self._by_kind.get(kind, [])
        merged = [{**default.values, **mfd.values} for default in defaults]
        if kind == "GR" and len(defaults) > 1 and "mMax" in mfd.values:
            # Several defaults are a logic tree of maximum magnitudes, which a source's mMax can only lower.
            for values, default in zip(merged, defaults, strict=True):
                values["mMax"] = str(min(mfd.number("mMax", *MAGNITUDES), default.number("mMax", *MAGNITUDES)))
        return kind, [Fields(values, mfd.where) for values in merged] or [mfd]


def _bins(mfd: Fields, shift: float = 0.0) -> np.ndarray:
    """Bin centres from mMin on. The last may pass mMax by up to 0.4 of a bin, as in the USGS codes."""
    low, step = mfd.number("mMin", *MAGNITUDES), mfd.number("dMag", 0.001, 1)
    count = max(int((mfd.number("mMax", *MAGNITUDES) + shift - low) / step + 1.4), 0)
    if not count and not shift:
        raise mfd.error("mMax", "is below mMin, which leaves no magnitudes; raise it")
    limits.check(count, LIST_LENGTH, f"{mfd.where}: magnitudes", "raise dMag")
    return low + step * np.arange(count)


def _per_unit_a(mfd: Fields) -> Rates:
    """Gutenberg-Richter rates for one event a year in a bin at magnitude 0."""
    magnitudes = _bins(mfd)
    return magnitudes, 10 ** (-mfd.number("b", -2, 3) * magnitudes)


def check_a(mfd: Fields, highest_rate: float) -> None:
    if highest_rate > RATES[1]:
        raise mfd.error("a", f"gives {highest_rate:.3g} events a year; a is log10 on faults and linear on grid nodes")


def _taper(mfd: Fields, magnitudes: np.ndarray) -> np.ndarray:
    """Each bin's count under a tapered Pareto distribution from M 4, over its count with the corner at M 9.05."""
    edges = moment(magnitudes + np.array([[-0.5], [0.5]]) * mfd.number("dMag", 0.001, 1))
    beta = mfd.number("b", 0, 3) / 1.5

    def counts(corner: float) -> np.ndarray:
        above = edges**-beta * np.exp((moment(_TAPER_FROM) - edges) / moment(corner))
        return above[0] - above[1]

    return counts(mfd.number("cMag", 5, MAGNITUDES[1])) / counts(_FAR_CORNER)


def _listed(mfd: Fields) -> Rates:
    magnitudes, rates = mfd.numbers("mags", *MAGNITUDES), mfd.numbers("rates", *RATES)
    if len(magnitudes) != len(rates):
        raise mfd.error("rates", f"{len(rates)} for {len(magnitudes)} magnitudes; give one for each")
    return magnitudes, rates


def _weight(mfd: Fields) -> float:
    return mfd.number("weight", 0, 10)  # the 2008 model has weights of 2


def _single(mfd: Fields) -> tuple[float, float]:
    return mfd.number("m", *MAGNITUDES), mfd.number("rate", *RATES)


def _shifted_maxima(mfd: Fields, uncertainty: MagUncertainty) -> Iterator[Rates]:
    """A fault's Gutenberg-Richter distribution on each branch of its maximum magnitude, at one moment rate."""
    magnitudes, shape = _per_unit_a(mfd)
    rates = 10 ** mfd.number("a", -30, 20) * shape
    check_a(mfd, rates.max())
    shifts = uncertainty.shifts
    if not shifts or mfd.number("mMax", *MAGNITUDES) + shifts[0].size < uncertainty.cutoff:
        yield magnitudes, rates
        return
    for shift, weight in shifts:
        if len(branch := _bins(mfd, shift)):  # nshmp-haz, too, gives a branch without magnitudes no events
            shape = 10 ** (-mfd.number("b", -2, 3) * branch)
            yield branch, weight * shape * (rates @ moment(magnitudes)) / (shape @ moment(branch))


def source_rates(source: Element, where: str, defaults: DefaultMfds, uncertainty: MagUncertainty) -> np.ndarray:
    """A fault's weighted annual rates on the lattice: a row for whole ruptures, and one for those that float."""
    total = np.zeros((2, len(LATTICE)))
    for mfd in _mfds_of(source, where):
        kind, completed = defaults.complete(mfd)
        for each in completed:
            floats = kind != "SINGLE" or each.flag("floats")
            if kind == "SINGLE":
                branches = list(uncertainty.spread(*_single(each), floats))
            elif kind == "GR":
                branches = list(_shifted_maxima(each, uncertainty))
            elif kind == "INCR":
                branches = [_listed(each)]
            else:
                raise Unsupported(f"nshmp-haz defines no {kind} distribution on faults")
            for magnitudes, rates in branches:
                total[int(floats)] += _weight(each) * rates @ on_lattice(magnitudes)
    return total


def cluster_magnitudes(source: Element, where: str) -> tuple[tuple[float, float], ...]:
    """The magnitudes of a fault of a cluster, and their weights. nshmp-haz reads nothing else of its MFDs."""
    mfds = _mfds_of(source, where)
    if any(_kind(mfd) != "SINGLE" for mfd in mfds):
        raise Unsupported("a fault of a cluster takes only MFDs of type SINGLE")
    weights: dict[float, float] = defaultdict(float)
    for mfd in mfds:
        weights[mfd.number("m", *MAGNITUDES)] += _weight(mfd)
    mfds[0].check_weights("weight", weights.values())
    total = sum(weights.values())
    return tuple((magnitude, weight / total) for magnitude, weight in sorted(weights.items()) if weight)


def _mfds_of(source: Element, where: str) -> list[Fields]:
    mfds = source.findall("IncrementalMfd")
    if not mfds:
        raise HazdurError(f"{where}: <Source> holds no <IncrementalMfd>; add one")
    return [fields(mfd, where, mfd.attrib) for mfd in mfds]


def single_rate(mfd: Fields, defaults: DefaultMfds) -> tuple[float, float]:
    """The magnitude and weighted rate of a rupture of a fault system."""
    kind, completed = defaults.complete(mfd)
    if kind != "SINGLE" or len(completed) > 1:
        raise Unsupported("a rupture of a fault system takes one MFD, of type SINGLE")
    magnitude, rate = _single(completed[0])
    return magnitude, _weight(completed[0]) * rate


def node_rates(mfd: Fields, defaults: DefaultMfds) -> Iterator[Rates]:
    """Weighted rates for each distribution that a grid node stands for."""
    for kind, each in _of_a_node(mfd, defaults):
        if kind == "SINGLE":
            magnitudes, rates = np.array(_single(each))[:, None]
        elif kind == "INCR":
            magnitudes, rates = _listed(each)
        else:
            magnitudes, shape = _node_shape(kind, each)
            rates = node_a(each) * shape
            check_a(each, rates.max())
        yield magnitudes, _weight(each) * rates


def rates_per_unit_a(mfd: Fields, defaults: DefaultMfds) -> Iterator[Rates]:
    """As `node_rates` for an `a` of 1, which serves all the nodes that differ from this one only in their `a`."""
    for kind, each in _of_a_node(mfd, defaults):
        magnitudes, shape = _node_shape(kind, each)
        yield magnitudes, _weight(each) * shape


def _of_a_node(mfd: Fields, defaults: DefaultMfds) -> list[tuple[str, Fields]]:
    """A node's distributions, each with its type. Of several INCR or GR_TAPER defaults, nshmp-haz uses the first."""
    kind, completed = defaults.complete(mfd)
    return [(kind, each) for each in (completed[:1] if kind in ("INCR", "GR_TAPER") else completed)]


def _node_shape(kind: str, mfd: Fields) -> Rates:
    magnitudes, shape = _per_unit_a(mfd)
    return magnitudes, shape * _taper(mfd, magnitudes) if kind == "GR_TAPER" else shape


def node_a(node: Fields) -> float:
    if node.text("a").startswith("-"):
        raise node.error("a", NEGATIVE_A)
    return node.number("a", 0, LARGEST_A)
