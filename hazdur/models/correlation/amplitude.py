"""How the residual of a duration correlates with that of an amplitude, in active crust.

Published values exist for D5-75 and D5-95. The others are this project's own fit, which
studies/fit_amplitude_correlation.py writes and docs/correlation.md describes.
"""

from functools import cache
from pathlib import Path
from typing import NamedTuple

import numpy as np

from hazdur.base.errors import HazdurError
from hazdur.base.names import display_name, engine_spelling, percentages
from hazdur.base.tables import read_table
from hazdur.models.correlation import channels

DEFAULT_TABLE = "Bradley2011"
CITATIONS = {"Bradley2011": "Bradley (2011)", "BakerBradley2017": "Baker and Bradley (2017)"}
_FILES = {"Bradley2011": "bradley_2011_correlation.csv", "BakerBradley2017": "baker_bradley_2017_correlation.csv"}
FITTED_TABLE = Path(__file__).with_name("fitted_amplitude.csv")
_SHORTEST_PERIOD, _LONGEST_PERIOD = 0.01, 10.0  # s
SIGNIFICANT = "significant"  # in the fitted table, the name of the residual of every significant duration
OUR_FIT = "hazdur's own fit"
_PUBLISHED_ENDS = (75, 95)
_Row = dict[str, list[tuple[float, float]]]  # for each amplitude of one duration: its periods and correlations


class Correlation(NamedTuple):
    """A correlation of two normal scores, and where it comes from, in words."""

    value: float
    source: str


def duration_correlation(
    duration: str,
    other: str,
    period: float | None = None,
    *,
    frequency: float | None = None,
    residual: channels.SpectrumResidual = channels.OF_1994,
    table: str = DEFAULT_TABLE,
    at_75: Correlation | None = None,
) -> Correlation:
    """The correlation of a duration with an amplitude or with another duration: the published one, or else our fit.

    Parameters
    ----------
    duration
        A significant duration, such as "D5-50" or "RSD2080", or "DUR".
    other
        "PGA", "PGV" or "SA"; or, with a significant duration, another one.
    period
        Of "SA", from 0.01 to 10 s.
    frequency, residual
        Of "DUR": its channel in Hz, and the residual that its model has.
    table
        The published table that gives D5-75 and D5-95. Every other D5-X is joined to those two.
    at_75
        A model's own correlation of D5-75 with this amplitude, to be used in place of the table's.

    >>> duration_correlation("D5-75", "PGA")
    Correlation(value=-0.442, source='Bradley (2011)')
    >>> duration_correlation("D5-75", "D5-95").value
    0.843
    """
    duration = engine_spelling(duration)
    span = percentages(duration)
    if span and percentages(other):
        return _between_durations(duration, engine_spelling(other), table)
    if span and span[0] == 5:
        return _of_d5_x(span[1], other, period, table, at_75)
    if not is_covered(other, period):
        raise _not_covered(duration)
    if duration == "DUR" and frequency:
        return Correlation(_of_channel(residual.name, frequency, other, period), OUR_FIT)
    if duration not in _read(FITTED_TABLE)[SIGNIFICANT]:
        raise HazdurError(f"no correlation of {display_name(duration)} with amplitude is known; state your own")
    return Correlation(_at_amplitude(_read(FITTED_TABLE)[SIGNIFICANT][duration], other, period), OUR_FIT)


def is_covered(amplitude: str, period: float | None) -> bool:
    """Whether the tables have an amplitude: PGA, PGV, or SA at a period in s within theirs."""
    if amplitude == "SA":
        return period is not None and _SHORTEST_PERIOD <= period <= _LONGEST_PERIOD
    return amplitude in ("PGA", "PGV")


def _not_covered(duration: str) -> HazdurError:
    return HazdurError(f"the correlation of {duration} is published for PGA, PGV and SA at 0.01-10 s; state your own")


@cache
def _read(file: Path) -> dict[str, dict[str, _Row]]:
    """A table's correlations by residual, and then by duration or frequency. A published one has only SIGNIFICANT."""
    table = read_table(file, ("residual", "duration", "given", "period", "correlation"))
    residuals = table.texts("residual") if "residual" in table else [SIGNIFICANT] * len(table)
    names = zip(residuals, table.texts("duration"), table.texts("given"), strict=True)
    numbers = zip(table.numbers("period", blank_ok=True), table.numbers("correlation"), strict=True)
    rows: dict[str, dict[str, _Row]] = {}
    for (residual, duration, given), point in zip(names, numbers, strict=True):
        rows.setdefault(residual, {}).setdefault(duration, {}).setdefault(given, []).append(point)
    return rows


def _published(table_name: str) -> dict[str, _Row]:
    return _read(Path(__file__).with_name(_FILES[table_name]))[SIGNIFICANT]


def published_correlation(
    duration: str, amplitude: str, period: float | None, table_name: str = DEFAULT_TABLE
) -> float | None:
    """The correlation of RSD575 or RSD595 with PGA, PGV or SA, linear in ln(period); None for other durations.

    >>> published_correlation("RSD575", "PGA", None), published_correlation("RSD575", "SA", 1, "BakerBradley2017")
    (-0.442, -0.21)
    """
    if duration not in _published(table_name):
        return None
    if not is_covered(amplitude, period):
        raise _not_covered(duration)
    return _at_amplitude(_published(table_name)[duration], amplitude, period)


def _at_amplitude(row: _Row, amplitude: str, period: float | None) -> float:
    """A correlation at a period in s, interpolated linearly in ln(period). PGA and PGV have only one value."""
    periods, values = np.transpose(row[amplitude])
    return float(np.interp(np.log(period), np.log(periods), values) if period and len(values) > 1 else values[0])


def _of_channel(residual: str, frequency: float, amplitude: str, period: float | None) -> float:
    """The fitted correlation of the duration at a frequency in Hz with an amplitude.

    It is interpolated linearly in ln(frequency). Beyond the fitted channels it is that of the nearest.
    """
    rows = _read(FITTED_TABLE)[residual]
    values = [_at_amplitude(row, amplitude, period) for row in rows.values()]
    return float(np.interp(np.log(frequency), np.log([float(channel) for channel in rows]), values))


def _of_d5_x(end: int, amplitude: str, period: float | None, table: str, at_75: Correlation | None) -> Correlation:
    """The correlation of D5-X with an amplitude, where X is `end`.

    Our fit to records says how it changes with X. That curve is shifted to meet the published values at 75 and 95.
    """
    published = {
        x: Correlation(published_correlation(f"RSD5{x}", amplitude, period, table) or 0.0, CITATIONS[table])
        for x in _PUBLISHED_ENDS
    }
    published[75] = at_75 or published[75]
    if end in published:
        return published[end]

    rows = {int(name[4:]): row for name, row in _read(FITTED_TABLE)[SIGNIFICANT].items() if name.startswith("RSD5")}
    fitted = [_at_amplitude(row, amplitude, period) for row in rows.values()]
    offsets = [published[x].value - np.interp(x, list(rows), fitted) for x in _PUBLISHED_ENDS]
    value = np.interp(end, list(rows), fitted) + np.interp(end, _PUBLISHED_ENDS, offsets)
    joined_to = dict.fromkeys(published[x].source for x in _PUBLISHED_ENDS if x == 75 or end > 75)
    return Correlation(float(value), f"{OUR_FIT}, joined to {' and '.join(joined_to)}")


def _between_durations(first: str, second: str, table: str) -> Correlation:
    is_published_pair = {first, second} == {"RSD575", "RSD595"}
    at_75 = _published(table)["RSD575"]
    if is_published_pair and "RSD595" in at_75:
        return Correlation(_at_amplitude(at_75, "RSD595", None), CITATIONS[table])
    value = channels.between_significant(display_name(first), display_name(second))
    return Correlation(value, CITATIONS["Bradley2011"] if is_published_pair else OUR_FIT)
