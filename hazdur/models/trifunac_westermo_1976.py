"""Trifunac & Westermo (1976): duration, energy and its rate in six bands, as straight lines in intensity."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import ClassVar, Self

import numpy as np

from hazdur.base.errors import HazdurError, first_few, fold
from hazdur.base.text import PathLike
from hazdur.distributions.distribution import Array, Distribution
from hazdur.distributions.families import Normal, Unavailable, VaryingNormal
from hazdur.models.model import COMPONENTS, Horizontal, Measure, Model, Setting, neighbours
from hazdur.models.prediction.coefficients import Key, Row, Rows, TableLayout
from hazdur.models.prediction.derived import available, derive
from hazdur.models.prediction.inputs import Values
from hazdur.models.prediction.settings import CRUSTAL_DEPTHS

# Table VI of Trifunac & Westermo (1976): the mean and sigma of observed durations, by intensity and class of site.

Cell = tuple[float, float]  # an intensity and a class of site

FREQUENCIES = (0.2, 0.5, 1.1, 2.7, 7.0, 18.0)
TRUSTED_INTENSITIES = (5, 7)  # the report finds its records adequate only for V to VII
_FEW_STATIONS = 2
_CLASSES = (0.0, 1.0, 2.0)
_INTENSITIES = tuple(map(float, range(1, 13)))
_ALTERNATIVES = "leave out by_site_class, or give your own table with coefficients=PATH"


def _check_cell(key: Key, row: Row) -> None:
    if not (row["mean"] > 0 and row["n"] >= 1) or row["sigma"] <= 0:
        raise HazdurError("columns mean and n must be positive, and sigma must be positive or blank")


TABLE_VI = TableLayout(
    Path(__file__).with_name("trifunac_westermo_1976_table6.csv"),
    keys={
        "motion": ("acceleration", "velocity", "displacement"),
        "frequency": FREQUENCIES,
        "component": COMPONENTS,
        "intensity": _INTENSITIES,
        "geology_class": _CLASSES,
    },
    columns=("mean", "sigma", "n"),
    optional=("line",),  # of the scanned text
    equation="by_site_class",
    check=_check_cell,
)


@dataclass(frozen=True)
class Band:
    """The rows of one motion, band and component, by their intensity and class of site."""

    rows: dict[Cell, Row]
    records_at_a_station: int

    @classmethod
    def of(cls, table: Rows, motion: str, frequency: float, component: str) -> "Band":
        """That part of the table. It must have a row for each class of site at intensities V to VII."""
        cells = [(intensity, site_class) for site_class in _CLASSES for intensity in _INTENSITIES]
        rows = {
            cell: replace(row, label=f"Table VI at {cell_words(cell)}, {frequency:g} Hz")
            for cell in cells
            if (row := table.get((motion, frequency, component, *cell)))
        }
        if not all(cell in rows for cell in cells if _is_trusted(cell[0])):
            raise HazdurError(
                f"{TABLE_VI.file} has lost Table VI's rows of {motion} at intensities 5 to 7 ({component}, "
                f"{frequency:g} Hz); use acceleration or displacement, {_ALTERNATIVES}"
            )
        return cls(rows, 2 if component == "horizontal" else 1)

    def has_few_stations(self, cell: Cell) -> bool:
        """Whether a row comes from only one or two stations."""
        return self.rows[cell]["n"] <= _FEW_STATIONS * self.records_at_a_station

    def shares(self, values: Values) -> Iterator[tuple[Cell, Array]]:
        """Each row that the scenarios use, with its share in each of them.

        Intensities are interpolated linearly, and beyond the ends the last row holds. A row of one or two stations
        outside V to VII is too weak for either, so it serves only at exactly its intensity.
        """
        intensity = values["intensity"]
        for site_class in _CLASSES:
            in_class = values["geology_class"] == site_class
            if not np.any(in_class):
                continue
            tabulated = [level for level, of_class in self.rows if of_class == site_class]
            weak = [
                level for level in tabulated if self.has_few_stations((level, site_class)) and not _is_trusted(level)
            ]
            nodes = [level for level in tabulated if level not in weak]
            interpolated = in_class & ~np.isin(intensity, weak)
            for level in tabulated:
                if level in weak:
                    share = 1.0 * (in_class & (intensity == level))
                else:
                    share = interpolated * np.interp(intensity, nodes, np.equal(nodes, level))
                if np.any(share):
                    yield (level, site_class), share


def cell_words(cell: Cell) -> str:
    """How messages name a row."""
    return "intensity {:g} on class {:g}".format(*cell)


def _is_trusted(intensity: float) -> bool:
    return TRUSTED_INTENSITIES[0] <= intensity <= TRUSTED_INTENSITIES[1]


def mean_and_distribution(bands: Sequence[tuple[Band, float]], values: Values) -> tuple[Array, Distribution]:
    """The mean duration over the weighted bands, and a normal about it, cut at zero, with the first band's sigma."""
    zeros = np.zeros(np.broadcast(values["intensity"], values["geology_class"]).shape)
    used = [[(band.rows[cell], share) for cell, share in band.shares(values)] for band, _ in bands]
    means = [sum((share * row["mean"] for row, share in rows), zeros) for rows in used]
    mean = sum(weight * of_band for (_, weight), of_band in zip(bands, means, strict=True))
    if lacking := [row for row, _ in used[0] if row.lost("sigma")]:
        rows = first_few([f"{row.label} ({row.note})" for row in lacking], 1)
        return mean, Unavailable(
            f"{TABLE_VI.file} has no sigma for {rows}, so it gives the estimate but no probability; use "
            f"displacement, which has nearly every sigma, {_ALTERNATIVES}"
        )
    sigma = sum((share * row["sigma"] for row, share in used[0]), zeros)
    return mean, VaryingNormal(mean, sigma, 0.0)


_QUANTITIES = ("duration", "log10_energy", "log10_rate")
# Units of the time integral of the squared motion, and of its rate.
ENERGY_UNITS = {
    "acceleration": ("cm2 s-3", "cm2 s-4"),
    "velocity": ("cm2 s-1", "cm2 s-2"),
    "displacement": ("cm2 s", "cm2"),
}


def _check_row(key: Key, row: Row) -> None:
    if row.lost("A", "B") or not row["sigma"] > 0:
        raise HazdurError("columns A, B and sigma must be filled in, and sigma must be positive")


def _is_on(by_site_class: object) -> bool:
    """The option as Python, a logic tree or the command line writes it."""
    if fold(by_site_class) in ("true", "yes", "1", "1.0"):
        return True
    if fold(by_site_class) in ("none", "false", "no", "0", "0.0"):
        return False
    raise HazdurError(f"by_site_class is {by_site_class!r:.40}; give true or false")


LAYOUT = TableLayout(
    Path(__file__).with_suffix(".csv"),
    keys={"quantity": _QUANTITIES, "motion": tuple(ENERGY_UNITS), "component": COMPONENTS, "frequency": FREQUENCIES},
    columns=("A", "B", "sigma"),
    check=_check_row,
)


@dataclass(frozen=True)
class TrifunacWestermo1976(Model):
    """A + B I with a normal residual, which for duration is cut at zero and renormalised.

    I is the intensity. Between bands the line is interpolated, and the nearer band gives sigma.

    Parameters:
        quantity: "duration" (s), "log10_energy" or "log10_rate".
        motion: "acceleration", "velocity" or "displacement".
        component: "horizontal" or "vertical".
        coefficients: the path of a table whose rows replace the shipped ones.
        by_site_class: in place of the line, the mean and sigma of the durations that were observed at that intensity on
            that `geology_class` (the report's Table VI). Where a sigma is lost, there is only the estimate.
        ln_shift: multiplies the duration by exp(ln_shift), as a branch of a logic tree does.
        sigma_factor: multiplies the scatter: sigma, tau and phi.

    >>> print(f"{TrifunacWestermo1976().predict(intensity=7, frequency=1.1).estimate:.2f}")
    15.13
    >>> TrifunacWestermo1976(by_site_class=True).predict(intensity=6, geology_class=2, frequency=1.1).estimate.item()
    8.69
    """

    quantity: str = "duration"
    motion: str = "acceleration"
    component: str = "horizontal"
    coefficients: PathLike | None = None
    by_site_class: bool | None = field(default=None, kw_only=True)
    _table: Rows = field(init=False, repr=False, compare=False)
    # The rows of Table VI that are in use, once `cases` has seen the scenarios.
    _cells: tuple[Cell, ...] = field(default=(), init=False, repr=False, compare=False)

    citation = (
        "Trifunac, M. D. and Westermo, B. D. (1976). Correlations of frequency dependent duration of strong "
        "earthquake ground motion with the Modified Mercalli intensity and the geologic conditions at the recording "
        "stations. Report CE 76-03, University of Southern California."
    )
    evidence = "one copy of the publication, transcribed by a language model and not checked against print"
    region = "western United States"
    setting = Setting.ACTIVE_CRUST
    horizontal_component = Horizontal.SINGLE
    inputs = ("intensity", "magnitude", "epicentral_distance", "hypocentral_distance", "depth", "geology_class")
    ranges: ClassVar = {"intensity": (4, 8), "depth": CRUSTAL_DEPTHS}
    layouts = (LAYOUT, TABLE_VI)
    axis = "frequency"
    default_floor = 5.0
    channels = FREQUENCIES

    def __post_init__(self) -> None:
        self._choose("quantity", _QUANTITIES)
        self._choose("motion", ENERGY_UNITS)
        self._choose("component", COMPONENTS)
        if self.ln_shift and self.quantity != "duration":
            raise HazdurError(f"ln_shift multiplies a duration, and {self.quantity} is a logarithm; leave it out")
        self._set("by_site_class", _is_on(self.by_site_class) or None)
        self._set("_table", (TABLE_VI if self.by_site_class else LAYOUT).with_users(self.coefficients))
        if self.by_site_class:
            if self.quantity != "duration":
                raise HazdurError(f"by_site_class gives durations only; leave it out for {self.quantity}")
            self._set("ranges", {**self.ranges, "intensity": TRUSTED_INTENSITIES})

    @property
    def label(self) -> str:
        return f"{self.name} by site class" if self.by_site_class else self.name

    @property
    def needs(self) -> tuple[str, ...]:
        return ("intensity", "geology_class") if self.by_site_class else ("intensity",)

    @property
    def measure(self) -> Measure:
        if self.quantity == "duration":
            return Measure("duration", "s", "strong-motion duration", "DUR")
        energy_units, rate_units = ENERGY_UNITS[self.motion]
        units = rate_units if self.quantity == "log10_rate" else energy_units
        return Measure(self.quantity, f"lg(re 1 {units})", f"{self.quantity.replace('_', ' ')} of {self.motion}")

    def _neighbours(self, frequency: float) -> list[tuple[Row, float]]:
        pairs = neighbours(self, FREQUENCIES, frequency, logarithmic=False)
        return [(self._table[self.quantity, self.motion, self.component, band], weight) for band, weight in pairs]

    def _bands(self, frequency: float) -> list[tuple[Band, float]]:
        pairs = neighbours(self, FREQUENCIES, frequency, logarithmic=False)
        return [(Band.of(self._table, self.motion, band, self.component), weight) for band, weight in pairs]

    def cases(self, values: Values) -> list[tuple[Array, Self]]:
        if not (self.by_site_class and available(values).issuperset(self.needs)):
            return [(np.True_, self)]
        [(band, _)] = self._bands(FREQUENCIES[0])
        cells = tuple(cell for cell, _ in band.shares(derive(values, self.needs)))
        return [(np.True_, self._with(_cells=cells))]

    def rows(self, channel: float) -> Sequence[Row]:
        if self.by_site_class:
            return [band.rows[cell] for band, _ in self._bands(channel) for cell in self._cells if cell in band.rows]
        return [row for row, _ in self._neighbours(channel)]

    def evaluate(self, values: Values, channel: float) -> tuple[Array, Distribution]:
        if self.by_site_class:
            return mean_and_distribution(self._bands(channel), values)
        rows = self._neighbours(channel)
        line = sum(weight * (row["A"] + row["B"] * values["intensity"]) for row, weight in rows)
        lowest = 0.0 if self.quantity == "duration" else -np.inf
        nearest, _ = rows[0]
        return np.maximum(line, lowest), Normal(line, nearest["sigma"], lowest)

    def range_words(self, names: Sequence[str]) -> str:
        words = super().range_words(names)
        if self.by_site_class and "intensity" in names:
            words += ", where Table VI has few stations, or none and so its last row is held"
        return words

    def caveat(self, estimate: Array) -> str | None:
        if self.by_site_class:
            [(band, _)] = self._bands(FREQUENCIES[0])
            few = [cell_words(cell) for cell in self._cells if band.has_few_stations(cell)]
            return f"Table VI has only one or two stations for {first_few(few, 3)}" if few else None
        if self.quantity == "duration" and np.any(estimate == 0):
            return "the fitted line is negative at this intensity, so the estimate is set to 0"
        return None
