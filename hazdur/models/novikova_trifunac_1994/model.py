"""Novikova & Trifunac (1994): duration in 12 frequency channels from the site intensity."""

import copy
import dataclasses
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, ClassVar, Self

import numpy as np

from hazdur.base.errors import HazdurError, choose
from hazdur.base.text import PathLike
from hazdur.distributions.distribution import Array, Distribution
from hazdur.distributions.families import Scaled
from hazdur.distributions.ratio import RatioResidual
from hazdur.models.model import COMPONENTS, Horizontal, Measure, Model, Setting, neighbours
from hazdur.models.novikova_trifunac_1994.covariance import covariance_root
from hazdur.models.novikova_trifunac_1994.equations import EQUATIONS, FREQUENCIES, TERMS, channel_estimate, column
from hazdur.models.prediction.coefficients import Key, Row, Rows, TableLayout
from hazdur.models.prediction.derived import available
from hazdur.models.prediction.inputs import Values
from hazdur.models.prediction.settings import CRUSTAL_DEPTHS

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
        self._set("component", choose("component", self.component, COMPONENTS))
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

    def _with(self, **changes: Any) -> Self:
        """A changed copy that does not read the user's table again."""
        other = copy.copy(self)
        for name, value in changes.items():
            other._set(name, value)
        return other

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
