"""A table with a row for each record, in any of the layouts that columns.py knows."""

import re
from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from hazdur.base.errors import HazdurError, first_few
from hazdur.base.tables import Table
from hazdur.base.wide_tables import WideTable
from hazdur.io.catalogues.columns import GEOMETRIC_MEAN, ROTD50, ROTD100, UNSTATED, Column, column_of
from hazdur.io.catalogues.joining import Listing
from hazdur.io.record_table import parse_setting, without_sentinels
from hazdur.suites.from_result import KIND_OF_SETTING
from hazdur.suites.measures import interpolated, is_duration, neighbours, period_of
from hazdur.suites.target import CRUST, INTERFACE, SLAB

SERVING = {"rotd50": (ROTD50, UNSTATED, GEOMETRIC_MEAN), "rotd100": (ROTD100,)}  # for each component, the best first
PGA_PERIOD = 0.01  # s; the spectrum there stands for PGA in a catalogue that has none
DAMPING = 5.0  # percent
_USABLE_FACTOR = 1.25  # PEER's lowest usable frequency over the filter's corner; ESM states only the corner
_FLAGGED_KINDS = {0: INTERFACE, 1: SLAB}  # NGA-Sub's Intra_Inter_Flag
_AMPLITUDES = ("SA", "PGA", "PGV")
_NOT_KNOWN = {"", "-", "--", "na", "n/a", "#n/a", "nan", "null", "none"}
_DAMPING_IN_NAME = re.compile(r"PSA_(\d\d)pc|RotD\d+_d?(\d{3})(?!\d)", re.IGNORECASE)  # GeoNet's %, or PEER's tenths


def known_columns(wide: WideTable) -> dict[str, Column]:
    return {heading: column for heading in wide.headings if (column := column_of(heading))}


def read_flatfile(wide: WideTable, measures: Sequence[str], component: str) -> Listing:
    """The records with those of some measures that the table has, in the `component` "rotd50" or "rotd100"."""
    columns = known_columns(wide)
    periods = sorted({column.period for column in columns.values() if column.field == "SA"})
    asked = [period for name in measures if (period := PGA_PERIOD if name == "PGA" else period_of(name))]
    needed = {near for period in asked for near in neighbours(periods, period)}
    columns = {
        heading: column
        for heading, column in columns.items()
        if (
            column.period in needed
            if column.field == "SA"
            else not is_duration(column.field) or column.field in measures
        )
    }
    cells = Cells(wide.read(list(columns)), columns)
    listing = Listing(Path(wide.source).name, described(cells), bool(periods), is_peers=cells.has("rsn"))
    listing.table["record"] = _names(cells)
    values = {name: cells.duration(name) for name in measures if is_duration(name)}
    values |= _amplitudes(cells, listing, [name for name in measures if not is_duration(name)], component)
    listing.table = _without_repeats(pd.concat([listing.table, pd.DataFrame(values)], axis=1), listing)
    if periods and (beyond := [f"{period:g}" for period in asked if not neighbours(periods, period)]):
        listing.notes.append(
            f"{listing.name}: its spectra run from {periods[0]:g} to {periods[-1]:g} s, "
            f"and are not extrapolated to {first_few(beyond, 4)} s"
        )
    return listing


class Cells:
    """A table's cells by what they mean. A number that is negative, as -999 is, is not known."""

    def __init__(self, table: Table, columns: dict[str, Column]) -> None:
        self.table = table
        self.columns = dict(sorted(columns.items(), key=lambda item: item[1].rank))

    def has(self, field: str) -> bool:
        return any(column.field == field for column in self.columns.values())

    def texts(self, field: str) -> np.ndarray:
        """From the best of a field's columns that has one. A whole number loses any ".0" or leading zeros."""
        best = np.full(len(self.table), "", object)
        for heading in (heading for heading, column in self.columns.items() if column.field == field):
            cells = without_sentinels(self.table, [heading]).cells[heading]
            plain = [re.sub(r"^0*(\d+)(?:[.,]0+)?$", r"\1", cell) for cell in cells]
            best = np.where(best == "", np.array(plain, object), best)
        return best

    def numbers(self, field: str, fits: Callable[[Column], bool] = lambda _: True) -> np.ndarray:
        """Each row's value of a field in our units, from the best of the field's columns that has one; or NaN."""
        best = np.full(len(self.table), np.nan)
        for heading, column in self.columns.items():
            if column.field == field and fits(column):
                cells = self.table.cells[heading]
                cells[:] = ["-999" if cell.lower() in _NOT_KNOWN else cell for cell in cells]
                values = self.table.numbers(heading) * column.factor
                best = np.where(np.isnan(best) & (values >= 0), values, best)
        return best

    def sequence_numbers(self) -> np.ndarray:
        """PEER's numbers of the records as text, however a spreadsheet has written them."""
        return np.array(["" if np.isnan(number) else f"{number:.0f}" for number in self.numbers("rsn")], object)

    def positive(self, field: str, fits: Callable[[Column], bool] = lambda _: True) -> np.ndarray:
        """As `numbers`, for a field in which 0 stands for unknown."""
        values = self.numbers(field, fits)
        return np.where(values > 0, values, np.nan)

    def duration(self, name: str) -> np.ndarray:
        """The table's own value for the pair, or else the geometric mean of its two horizontals."""
        pair = self.positive(name, lambda column: not column.horizontal)
        first = self.positive(name, lambda column: column.horizontal == 1)
        second = self.positive(name, lambda column: column.horizontal == 2)
        return np.where(np.isnan(pair), np.sqrt(first * second), pair)


def described(cells: Cells) -> pd.DataFrame:
    """What the table says of each record's earthquake, station and files."""
    texts = {name: cells.texts(name) for name in ("event", "event_name", "station", "file_h1", "file_h2", "file_v")}
    numbers = {
        "magnitude": cells.positive("magnitude"),
        "distance": cells.numbers("distance"),
        "vs30": cells.positive("vs30"),
    }
    corner = np.fmax(cells.positive("first_corner"), cells.positive("second_corner"))
    limits = [cells.positive("longest_period"), 1 / cells.positive("usable_frequency"), 1 / (_USABLE_FACTOR * corner)]
    return pd.DataFrame(texts | numbers | {"kind": _kinds(cells), "longest_period": np.fmin.reduce(limits)})


def _names(cells: Cells) -> np.ndarray:
    """PEER's numbers, or the table's own names; ESM has neither, and tells records by earthquake and sensor."""
    if cells.has("rsn") or cells.has("record"):
        names = cells.sequence_numbers() if cells.has("rsn") else cells.texts("record")
        if (blank := np.flatnonzero(names == "")).size:
            raise cells.table.error(blank[0], "record", "the record has no name or number; fill it in")
        return names
    if not (cells.has("event") and cells.has("network")):
        raise HazdurError(f"{cells.table.source}: has no column record or rsn; add one that names each record")
    parts = [cells.texts(name) for name in ("event", "network", "station", "sensor_location", "instrument")]
    return np.array([".".join(filter(None, own)) for own in zip(*parts, strict=True)], object)


def _kinds(cells: Cells) -> np.ndarray:
    """The kind of each record's earthquake. One that is none of our KINDS keeps the table's own word."""
    if cells.has("intra_inter_flag"):
        return np.array([_FLAGGED_KINDS.get(flag, "other") for flag in cells.numbers("intra_inter_flag")], object)
    if not cells.has("tectonic") and any("sequence" in heading.lower() for heading in cells.columns):
        return np.full(len(cells.table), CRUST, object)  # PEER's own flatfiles of NGA-West2 and NGA-East
    words = cells.texts("tectonic")
    kinds = {word: _kind(word) for word in set(words)}
    return np.array([kinds[word] for word in words], object)


def _kind(word: str) -> str:
    try:
        return KIND_OF_SETTING[parse_setting(word)]
    except HazdurError:
        return "" if word.lower() == "unknown" else word.lower()


def _amplitudes(cells: Cells, listing: Listing, names: Sequence[str], component: str) -> dict[str, np.ndarray]:
    """Some amplitudes, all in the best component that the table has."""
    stated = _stated_component(cells)
    held = {
        stated if own.component == UNSTATED else own.component
        for own in cells.columns.values()
        if own.field in _AMPLITUDES
    }
    serving = [name for name in SERVING[component] if name in held]
    if not serving:
        if held:
            listing.notes.append(f"{listing.name}: its amplitudes are {', '.join(sorted(held))}, so they are not used")
        return {}

    def fits(column: Column) -> bool:
        return (stated if column.component == UNSTATED else column.component) in serving

    def spectrum_at(period: float) -> np.ndarray:
        return cells.positive("SA", lambda column: column.period == period and fits(column))

    periods = {own.period for own in cells.columns.values() if own.field == "SA" and fits(own)}
    spectra = {period: spectrum_at(period) for period in periods}
    peaks = {name: cells.positive(name, fits) for name in ("PGA", "PGV") if name in names}
    if spectra:
        _check_damping(cells, listing)
    if spectra and serving[0] not in (ROTD50, ROTD100):
        what = "of unstated component" if serving[0] == UNSTATED else "geometric means"
        listing.notes.append(f"{listing.name}: its spectra are {what}, and are taken for RotD50")
    return amplitudes_from(spectra, peaks, names, listing)


def amplitudes_from(
    spectra: dict[float, np.ndarray], peaks: dict[str, np.ndarray], names: Sequence[str], listing: Listing
) -> dict[str, np.ndarray]:
    """Those of some amplitudes that can be had from spectra by period (s) and from `peaks`, which are PGA and PGV."""
    found = {name: interpolated(spectra, period) if (period := period_of(name)) else peaks.get(name) for name in names}
    if "PGA" in names and (found["PGA"] is None or np.isnan(found["PGA"]).all()) and PGA_PERIOD in spectra:
        found["PGA"] = spectra[PGA_PERIOD]
        listing.notes.append(f"{listing.name}: has no PGA, so its spectra at {PGA_PERIOD:g} s stand for it")
    return {name: values for name, values in found.items() if values is not None}


def _stated_component(cells: Cells) -> str:
    """The component of columns whose headings state none, as a column or the file's name gives it."""
    percentiles = cells.numbers("rotd_percentile")
    if np.isfinite(percentiles).any():
        return f"RotD{np.nanmedian(percentiles):g}"
    in_name = re.search(r"RotD(\d+)|_PSA_(V)_|(vertical)", Path(cells.table.source).name, re.IGNORECASE)
    if in_name is None:
        return UNSTATED
    return f"RotD{int(in_name[1])}" if in_name[1] else "vertical"


def _check_damping(cells: Cells, listing: Listing) -> None:
    """Providers publish one flatfile for each damping, with the same headings."""
    stated = cells.positive("damping")
    dampings = set(stated[np.isfinite(stated)].tolist()) - {DAMPING / 100}
    if not np.isfinite(stated).any() and (in_name := _DAMPING_IN_NAME.search(listing.name)):
        dampings = {float(in_name[1]) if in_name[1] else float(in_name[2]) / 10}
    listing.problems += [damping_problem(listing.name, damping) for damping in sorted(dampings - {DAMPING})]


def damping_problem(name: str, percent: float) -> str:
    way = "higher" if percent < DAMPING else "lower"
    return (
        f"{name}: its spectra have {percent:g}% damping, and are {way} than those at the target's {DAMPING:g}%, "
        f"so scale factors from them are wrong; download the file for {DAMPING:g}%"
    )


def _without_repeats(table: pd.DataFrame, listing: Listing) -> pd.DataFrame:
    if (repeated := table["record"].duplicated()).any():
        names = first_few(table["record"][repeated].unique().tolist(), 4)
        listing.notes.append(f"{listing.name}: only the first row is used of records that come again: {names}")
    return table[~repeated]
