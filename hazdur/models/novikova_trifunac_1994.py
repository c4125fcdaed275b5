"""Novikova & Trifunac (1994): duration in 12 frequency channels from the site intensity."""

import copy
import dataclasses
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any, ClassVar, Self

import numpy as np

from hazdur.base.errors import HazdurError, choose
from hazdur.base.text import PathLike
from hazdur.distributions.families import Scaled
from hazdur.distributions.law import Array, Law
from hazdur.distributions.ratio import RatioResidual
from hazdur.models.inputs import Values
from hazdur.models.intensity import available
from hazdur.models.model import COMPONENTS, Measure, Model, neighbours
from hazdur.models.table import Key, Layout, Row, Rows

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
_SPELLINGS = {"3.1": "3.10"}  # what a spreadsheet or an unquoted TOML value makes of 3.10
_INSTEAD = {"3.8": "3.10 or 3.12", "3.9": "3.11 or 3.13"}  # of the equations whose basin terms the scan lost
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

    estimate = np.maximum(total(BASIC), 1.0)
    if len(terms) > sum(term in BASIC for term in terms):
        estimate = np.maximum(estimate + total(CLASSES) + np.maximum(total(BASIN), 0.0), _SHORTEST)
    return estimate


def _check_row(key: Key, row: Row) -> None:
    for name in row.lost("a", "b", "c"):
        raise HazdurError(f"column {name} is blank; every row needs its residual's a, b and c")
    RatioResidual(row["a"], row["b"], row["c"])
    for term in TERMS.keys() - set(EQUATIONS[str(key[0])]):
        for name in {column(term, component) for component in COMPONENTS}:
            if abs(row[name]) > 0:
                raise HazdurError(
                    f"column {name} is not 0, but Eq. {key[0]} has no such term; use an equation that has"
                )


_COEFFICIENTS = tuple(dict.fromkeys(column(term, component) for term in TERMS for component in COMPONENTS))
LAYOUT = Layout(
    "novikova_trifunac_1994.csv",
    keys={"equation": tuple(EQUATIONS), "frequency": FREQUENCIES},
    columns=("a", "b", "c", *_COEFFICIENTS),
    optional=("channel", "n", "sigma_dur", "dur_av", *(f"{name}_se" for name in _COEFFICIENTS)),
    aliases=_SPELLINGS,
    check=_check_row,
)


@dataclass(frozen=True)
class NovikovaTrifunac1994(Model):
    """The summed length of the intervals that hold 90% of a frequency channel's energy.

    `equation` forces one of "3.2" to "3.13"; by default the inputs given choose it. `coefficients` is the path of
    a table whose rows replace the shipped ones. The regression gives the mean, so `estimate` is not the median.

    >>> p = NovikovaTrifunac1994().predict(intensity=7, hypocentral_distance=30, frequency=1.1)
    >>> print(p.equation, f"{p.estimate:.2f} {p.median:.2f} {p.sf(30):.4f}")
    3.2 12.95 12.14 0.0131
    """

    equation: str | None = None
    component: str = "horizontal"
    coefficients: PathLike | None = None
    _table: Rows = field(init=False, repr=False, compare=False)

    citation = (
        "Novikova, E. I. and Trifunac, M. D. (1994). Empirical models of the duration of strong earthquake ground "
        "motion based on the Modified Mercalli intensity. Report CE 94-01, University of Southern California."
    )
    region = "western United States"
    inputs = (_I, _D, "magnitude", "epicentral_distance", "depth", _S, _SL, _H, _R, _PHI)
    ranges: ClassVar = {_I: (2, 10), _D: (0, 160), "magnitude": (4, 6.5), _H: (0, 7), _R: (0, 80), _PHI: (0, 300)}
    layouts = (LAYOUT,)
    axis = "frequency"
    engine_options: ClassVar = {"equation": "3.2"}
    default_floor = 5.0
    measure = Measure("duration", "s", "strong-motion duration", "DUR")
    channels = FREQUENCIES

    def __post_init__(self) -> None:
        if self.equation is not None:
            spelt = str(self.equation).strip().replace(",", ".")
            self._set("equation", choose("equation", _SPELLINGS.get(spelt, spelt), EQUATIONS))
        self._set("component", choose("component", self.component, COMPONENTS))
        self._set("_table", LAYOUT.with_users(self.coefficients))

    @property
    def _terms(self) -> tuple[str, ...]:
        return EQUATIONS[self.equation or "3.3"]

    @property
    def needs(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for term in self._terms for name in TERMS[term][0]))

    def _lost(self, frequency: float) -> list[str]:
        return self._table[str(self.equation), frequency].lost(*(column(t, self.component) for t in self._terms))

    def _with(self, **changes: Any) -> Self:
        """A changed copy that does not read the user's table again."""
        other = copy.copy(self)
        for name, value in changes.items():
            other._set(name, value)
        return other

    def cases(self, values: Values) -> list[tuple[Array, Self]]:
        if self.equation:
            return [(np.True_, self)]

        known, on_rock = available(values), np.equal(values.get(_S, 0), 2)
        cases = [(~on_rock, self._first(tuple(EQUATIONS), known)), (on_rock, self._first(("3.4", "3.5"), known))]
        return [case for case in cases if case[0].any()] or cases[:1]

    def _first(self, equations: Sequence[str], known: set[str]) -> Self:
        """The first equation whose inputs are known and whose table is whole, or else the last."""
        candidates = [self._with(equation=equation) for equation in equations]
        # Only what the scan lost gives way. A blank in a user's row of any other equation is refused later.
        whole = (
            m
            for m in candidates
            if known >= set(m.needs) and not (m.equation in _INSTEAD and any(map(m._lost, FREQUENCIES)))
        )
        return next(whole, candidates[-1])

    def _neighbours(self, frequency: float) -> list[tuple[Row, float]]:
        found = []
        for published, weight in neighbours(self, FREQUENCIES, frequency, logarithmic=False):
            row = self._table[str(self.equation), published]
            if lost := self._lost(published):
                other = f"use equation {_INSTEAD[self.equation]}, or " if self.equation in _INSTEAD else ""
                table = "the table" if row.status == "user" else LAYOUT.file
                raise HazdurError(
                    f"{table} has lost {', '.join(lost)} for {row.label}; "
                    f"{other}fill the blanks in your own table with coefficients=PATH"
                )
            found.append((row, weight))
        return found

    def rows(self, channel: float) -> Sequence[Row]:
        return [row for row, _ in self._neighbours(channel)]

    def evaluate(self, values: Values, channel: float) -> tuple[Array, Law]:
        (near, weight), *others = self._neighbours(channel)
        estimate = channel_estimate(near, self._terms, self.component, values)
        for row, share in others:
            estimate = weight * estimate + share * channel_estimate(row, self._terms, self.component, values)
        return estimate, Scaled(RatioResidual(near["a"], near["b"], near["c"]), estimate)

    def perturbed(self, generator: np.random.Generator) -> Self:
        from hazdur.models.novikova_trifunac_covariance import covariance_root

        # One set of scores serves every channel: they were fitted to the same records.
        scores = dict(zip(_COEFFICIENTS, generator.standard_normal(len(_COEFFICIENTS)), strict=True))
        table = {}
        for frequency in FREQUENCIES:
            row = table[str(self.equation), frequency] = self._table[str(self.equation), frequency]
            if not self._lost(frequency):
                names, root = covariance_root(row, self._terms, frequency)
                shifts = root @ [scores[name] for name in names]
                numbers = {**row.numbers, **{n: row[n] + shift for n, shift in zip(names, shifts, strict=True)}}
                table[str(self.equation), frequency] = dataclasses.replace(row, numbers=numbers)
        return self._with(_table=table)
