"""Table VI of Trifunac & Westermo (1976): the mean and sigma of observed durations, by intensity and class of site."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from hazdur.base.errors import HazdurError, first_few
from hazdur.distributions.distribution import Array, Distribution
from hazdur.distributions.families import Unavailable, VaryingNormal
from hazdur.models.model import COMPONENTS
from hazdur.models.prediction.coefficients import Key, Row, Rows, TableLayout
from hazdur.models.prediction.inputs import Values

Cell = tuple[float, float]  # an intensity and a class of site

FREQUENCIES = (0.2, 0.5, 1.1, 2.7, 7.0, 18.0)
TRUSTED_INTENSITIES = (5, 7)  # the report finds its records adequate only for V to VII
_FEW_STATIONS = 2
_CLASSES = (0.0, 1.0, 2.0)
_INTENSITIES = tuple(map(float, range(1, 13)))
_ALTERNATIVES = "leave out by_site_class, or give your own table with coefficients=PATH"


def _check_row(key: Key, row: Row) -> None:
    if not (row["mean"] > 0 and row["n"] >= 1) or row["sigma"] <= 0:
        raise HazdurError("columns mean and n must be positive, and sigma must be positive or blank")


LAYOUT = TableLayout(
    Path(__file__).with_suffix(".csv"),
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
    check=_check_row,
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
                f"{LAYOUT.file} has lost Table VI's rows of {motion} at intensities 5 to 7 ({component}, "
                f"{frequency:g} Hz); use acceleration or displacement, {_ALTERNATIVES}"
            )
        return cls(rows, 2 if component == "horizontal" else 1)

    def has_few_stations(self, cell: Cell) -> bool:
        """Whether a row comes from only one or two stations."""
        return self.rows[cell]["n"] <= _FEW_STATIONS * self.records_at_a_station

    def shares(self, values: Values) -> Iterator[tuple[Cell, Array]]:
        """Each row that the scenarios use, with its share in each of them.

        Intensities are interpolated linearly, and beyond the ends the last row holds. A row of one or two stations
        outside V to VII is too weak for either, so it serves only for its very own intensity.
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
            f"{LAYOUT.file} has no sigma for {rows}, so it gives the estimate but no probability; use "
            f"displacement, which has nearly every sigma, {_ALTERNATIVES}"
        )
    sigma = sum((share * row["sigma"] for row, share in used[0]), zeros)
    return mean, VaryingNormal(mean, sigma, 0.0)
