"""Novikova & Trifunac (1994): duration in 12 frequency channels from the site intensity."""

import dataclasses
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import lru_cache
from pathlib import Path
from typing import ClassVar, Self

import numpy as np
from scipy import special

from hazdur.base.errors import HazdurError, choose
from hazdur.base.text import PathLike
from hazdur.distributions.distribution import Array, Distribution
from hazdur.distributions.families import Scaled
from hazdur.distributions.ratio import RatioResidual
from hazdur.distributions.scores import correlation_of
from hazdur.models.model import COMPONENTS, Horizontal, Measure, Model, Setting, neighbours
from hazdur.models.prediction.coefficients import Key, Row, Rows, TableLayout
from hazdur.models.prediction.derived import available
from hazdur.models.prediction.inputs import Values
from hazdur.models.prediction.settings import CRUSTAL_DEPTHS

# The twelve equations of the 1994 report, as one form in which each leaves some terms out.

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


# A reconstruction of the covariance of the 1994 coefficients, which the report does not give.
#
# The published standard errors are marginal, and the terms are nearly collinear. So the correlations are taken from
# a least-squares design that resembles the report's database, and scaled to the published errors.
# docs/sampling.md states the design.

_POINTS = 6000


def centre(frequency: float) -> tuple[float, float]:
    """The mean intensity and hypocentral distance of a channel's data, as implied by the mean durations."""
    channel = FREQUENCIES.index(frequency) + 1
    return float(np.interp(channel, (2, 6, 12), (6.6, 6.2, 6.0))), float(np.interp(channel, (2, 12), (50, 20)))


def _design(frequency: float) -> tuple[dict[str, np.ndarray], np.ndarray]:
    """Synthetic records, and which of them are vertical. A Kronecker sequence spreads them without randomness."""
    u = (np.arange(1, _POINTS + 1) * np.sqrt([[2], [3], [5], [7], [11], [13], [17], [19]])) % 1
    z = special.ndtri(u[:2])
    intensity, distance = centre(frequency)
    values = {
        "intensity": intensity + 0.9 * z[0],
        "hypocentral_distance": distance * np.exp(0.7 * (-0.3 * z[0] + 0.91**0.5 * z[1]) - 0.7**2 / 2),
        "geology_class": np.searchsorted((0.65, 0.9), u[2]),
        "soil_class": np.searchsorted((0.15, 0.55), u[3]),
        "sediment_depth": 7 * u[4] ** 2,
        "rock_distance": 80 * u[5] ** 2,
        "rock_angle": 300 * u[6] ** 2,
    }
    return values, u[7] < 1 / 3


@lru_cache(maxsize=512)
def _correlation_root(names: tuple[str, ...], terms: tuple[str, ...], frequency: float) -> np.ndarray:
    values, vertical = _design(frequency)
    design = np.zeros((_POINTS, len(names)))
    for component, rows in zip(COMPONENTS, (~vertical, vertical), strict=True):
        for term in terms:
            if column(term, component) in names:
                design[:, names.index(column(term, component))] += regressor(term, values) * rows
    covariance = np.linalg.inv(design.T @ design)
    eigenvalues, vectors = np.linalg.eigh(correlation_of(covariance))
    # The symmetric root does not depend on the order of terms, so one score means the same in every channel.
    return vectors * np.sqrt(np.maximum(eigenvalues, 0)) @ vectors.T


def covariance_root(row: Row, terms: Sequence[str], frequency: float) -> tuple[tuple[str, ...], np.ndarray]:
    """The fitted columns of a row, and a matrix R for which R R' is their covariance."""
    columns = dict.fromkeys(column(term, component) for term in terms for component in COMPONENTS)
    names = tuple(name for name in columns if abs(row[name]) > 0 or row[f"{name}_se"] > 0)
    if blank := row.lost(*(f"{name}_se" for name in names)):
        raise HazdurError(f"{row.label}: coefficient draws need the column {blank[0]}; add the standard errors")
    errors = np.array([row[f"{name}_se"] for name in names])
    return names, errors[:, None] * _correlation_root(names, tuple(terms), frequency)


_ROCK = 2  # the geology_class of basement rock
_SPELLINGS = {"3.1": "3.10"}  # what a spreadsheet or an unquoted TOML value makes of 3.10
_INSTEAD = {"3.8": "3.10 or 3.12", "3.9": "3.11 or 3.13"}  # of the equations whose basin terms the scan lost


def _check_row(key: Key, row: Row) -> None:
    if blank := row.lost("a", "b", "c"):
        raise HazdurError(f"column {blank[0]} is blank; every row needs its residual's a, b and c")
    RatioResidual(row["a"], row["b"], row["c"])  # refuses numbers that make no distribution
    equation = str(key[0])
    absent_terms = [term for term in TERMS if term not in EQUATIONS[equation]]
    absent_columns = [column(term, component) for term in absent_terms for component in COMPONENTS]
    if stray := [name for name in absent_columns if abs(row[name]) > 0]:
        raise HazdurError(f"column {stray[0]} is not 0, but Eq. {equation} has no such term; use an equation that has")


_COEFFICIENTS = tuple(dict.fromkeys(column(term, component) for term in TERMS for component in COMPONENTS))
LAYOUT = TableLayout(
    Path(__file__).with_name("novikova_trifunac_1994.csv"),
    keys={"equation": tuple(EQUATIONS), "frequency": FREQUENCIES},
    columns=("a", "b", "c", *_COEFFICIENTS),
    optional=("channel", "n", "sigma_dur", "dur_av", *(f"{name}_se" for name in _COEFFICIENTS)),
    aliases=_SPELLINGS,
    check=_check_row,
)


@dataclass(frozen=True)
class NovikovaTrifunac1994(Model):
    """The summed length of the intervals that hold 90% of a frequency channel's energy.

    The regression gives the mean, so `estimate` is not the median.

    Parameters:
        equation: forces one of "3.2" to "3.13". By default the inputs given choose it.
        component: "horizontal" or "vertical".
        coefficients: the path of a table whose rows replace the shipped ones.
        ln_shift: multiplies the duration by exp(ln_shift), as a branch of a logic tree does.
        sigma_factor: multiplies the scatter: sigma, tau and phi.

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
    evidence = "one copy of the publication, transcribed by a language model and not checked against print"
    region = "western United States"
    setting = Setting.ACTIVE_CRUST
    horizontal_component = Horizontal.SINGLE
    inputs = (
        "intensity",
        "hypocentral_distance",
        "magnitude",
        "epicentral_distance",
        "depth",
        "geology_class",
        "soil_class",
        "sediment_depth",
        "rock_distance",
        "rock_angle",
    )
    ranges: ClassVar = {
        "intensity": (2, 10),
        "hypocentral_distance": (0, 160),
        "magnitude": (4, 6.5),
        "sediment_depth": (0, 7),
        "rock_distance": (0, 80),
        "rock_angle": (0, 300),
        "depth": CRUSTAL_DEPTHS,
    }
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
        self._choose("component", COMPONENTS)
        self._set("_table", LAYOUT.with_users(self.coefficients))

    @property
    def _terms(self) -> tuple[str, ...]:
        return EQUATIONS[self.equation or "3.3"]

    @property
    def needs(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(name for term in self._terms for name in TERMS[term][0]))

    def _lost(self, frequency: float) -> list[str]:
        """The columns that the equation needs and a channel's row lacks."""
        columns = [column(term, self.component) for term in self._terms]
        return self._table[str(self.equation), frequency].lost(*columns)

    def cases(self, values: Values) -> list[tuple[Array, Self]]:
        if self.equation:
            return [(np.True_, self)]

        known = available(values)
        on_rock = np.equal(values.get("geology_class", 0), _ROCK)
        elsewhere_case = ~on_rock, self._first(tuple(EQUATIONS), known)
        rock_case = on_rock, self._first(("3.4", "3.5"), known)
        return [(mask, model) for mask, model in (elsewhere_case, rock_case) if mask.any()] or [elsewhere_case]

    def _first(self, equations: Sequence[str], known: set[str]) -> Self:
        """The first equation whose inputs are known and whose table is whole, or else the last."""
        for equation in equations:
            candidate = self._with(equation=equation)
            if known.issuperset(candidate.needs) and not candidate._lost_in_the_scan():
                break
        return candidate

    def _lost_in_the_scan(self) -> bool:
        """Whether this equation has coefficients that are illegible in the scan of the report, and not filled in.

        The automatic choice passes over such an equation. A blank in a user's row of any other is refused later.
        """
        return self.equation in _INSTEAD and any(map(self._lost, FREQUENCIES))

    def _neighbours(self, frequency: float) -> list[tuple[Row, float]]:
        weighted_rows = []
        for published, weight in neighbours(self, FREQUENCIES, frequency, logarithmic=False):
            row = self._table[str(self.equation), published]
            if lost := self._lost(published):
                other = f"use equation {_INSTEAD[self.equation]}, or " if self.equation in _INSTEAD else ""
                table = "the table" if row.status == "user" else LAYOUT.file
                raise HazdurError(
                    f"{table} has lost {', '.join(lost)} for {row.label}; "
                    f"{other}fill the blanks in your own table with coefficients=PATH"
                )
            weighted_rows.append((row, weight))
        return weighted_rows

    def rows(self, channel: float) -> Sequence[Row]:
        return [row for row, _ in self._neighbours(channel)]

    def evaluate(self, values: Values, channel: float) -> tuple[Array, Distribution]:
        weighted_rows = self._neighbours(channel)
        nearest, weight = weighted_rows[0]
        estimate = channel_estimate(nearest, self._terms, self.component, values)
        if len(weighted_rows) == 2:
            other, other_weight = weighted_rows[1]
            estimate = weight * estimate + other_weight * channel_estimate(other, self._terms, self.component, values)
        return estimate, Scaled(RatioResidual(nearest["a"], nearest["b"], nearest["c"]), estimate)

    def perturbed(self, generator: np.random.Generator) -> Self:
        # One set of scores serves every channel: they were fitted to the same records.
        scores = dict(zip(_COEFFICIENTS, generator.standard_normal(len(_COEFFICIENTS)), strict=True))
        table = {(str(self.equation), frequency): self._drawn_row(frequency, scores) for frequency in FREQUENCIES}
        return self._with(_table=table)

    def _drawn_row(self, frequency: float, scores: dict[str, float]) -> Row:
        row = self._table[str(self.equation), frequency]
        if self._lost(frequency):
            return row
        names, root = covariance_root(row, self._terms, frequency)
        shifts = root @ [scores[name] for name in names]
        shifted = {name: row[name] + shift for name, shift in zip(names, shifts, strict=True)}
        return dataclasses.replace(row, numbers={**row.numbers, **shifted})
