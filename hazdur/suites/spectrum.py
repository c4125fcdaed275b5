"""The spectrum that a suite is to match, where it is not simply the target's: the user's, or fewer of its periods.

The user's spectrum may be a building code's, or a uniform-hazard or conditional spectrum that the engine has exported.
"""

import math
import os
import re
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from hazdur.base.arguments import numbers
from hazdur.base.errors import HazdurError, HazdurWarning, first_few
from hazdur.base.tables import DELIMITERS, Table, read_table, split_rows
from hazdur.base.text import PathLike, decode, read_bytes, to_number
from hazdur.base.wide_tables import WideTable
from hazdur.records.names import interpolated, is_duration, period_of, periods_among, sa_name
from hazdur.suites.request import TargetOptions
from hazdur.suites.target import Marginal, RegionTarget, Target

_MOST_PERIODS = 30  # of a user's spectrum; neighbouring periods of a finer one say nothing new
_MOST_CORNERS, _LEAST_BEND = 8, 0.2  # a corner is where its slope in log-log changes by so much
_ALIASES = dict.fromkeys(["t", "period_s", "periods", "t_s"], "period")
_ALIASES |= dict.fromkeys(["sa_g", "psa", "psa_g", "median", "spectrum_median", "spectral_acceleration"], "sa")
_ALIASES |= dict.fromkeys(["sigma_ln", "spectrum_sigma"], "sigma")
_LARGEST_SA = 20.0  # g; more is surely in other units
_UNIFORM_HAZARD = re.compile(r"([\d.eE+-]+)~(?:PGA|SA\(([\d.]+)\))")  # the probability, and the period
_CONDITIONAL = ("poe", "stat", "period", "mea", "std")
_SAME_SITE = 0.01  # degrees
_SAME_RETURN_PERIOD = 0.02  # relative


@dataclass(frozen=True)
class Spectrum:
    """Spectral accelerations (g, 5% damping) at ascending `periods` (s), and any sigmas of their logarithms."""

    periods: np.ndarray
    accelerations: np.ndarray
    sigmas: np.ndarray | None = None


def with_requested_spectrum(target: Target, request: TargetOptions) -> Target:
    """The target with the spectrum and the range of periods that are asked for."""
    if request.spectrum is None:
        return _within_periods(target, request.period_range) if request.period_range else target
    if isinstance(request.spectrum, str | os.PathLike):
        site = (target.about["lon"], target.about["lat"]) if "lon" in target.about else None
        spectrum = read_spectrum(request.spectrum, site=site, return_period=target.about.get("return_period"))
    else:
        spectrum = _from_arrays(request.spectrum)
    periods = _matched_periods(spectrum.periods, request.period_range)
    if request.min_mean:  # the mean is lowest against a code's spectrum at its corners
        periods = np.union1d(periods, _corners(spectrum).clip(periods[0], periods[-1]))
    return replace(_with_spectrum(target, spectrum, periods), min_mean=request.min_mean)


def _with_spectrum(target: Target, spectrum: Spectrum, periods: np.ndarray) -> Target:
    """The target's durations with another spectrum, the same in every region. Records are then scaled to fit it."""
    known = np.log(spectrum.periods)
    medians = np.exp(np.interp(np.log(periods), known, np.log(spectrum.accelerations)))
    sigmas = np.zeros(len(periods)) if spectrum.sigmas is None else np.interp(np.log(periods), known, spectrum.sigmas)
    marginals = {
        sa_name(period): Marginal.lognormal(median, sigma)
        for period, median, sigma in zip(periods, medians, sigmas, strict=True)
    }

    def replaced(regional: RegionTarget) -> RegionTarget:
        draws = None if regional.draws is None else regional.draws.drop(columns=target.amplitudes)
        return replace(regional, marginals=_only(regional.marginals, is_duration) | marginals, draws=draws)

    period = period_of(target.given)
    level = interpolated(dict(zip(spectrum.periods, spectrum.accelerations, strict=True)), period) if period else None
    return replace(
        target.in_each_region(replaced),
        scaled_to_level=False,
        spectrum_level=np.nan if level is None else float(level),
    )


def _within_periods(target: Target, period_range: Sequence[float]) -> Target:
    """The target without the periods outside a range (s)."""
    low, high = period_range
    periods = periods_among(target.measures).values()
    if not any(low <= period <= high for period in periods):
        held = f"its periods are {', '.join(f'{period:g}' for period in periods)} s" if periods else "it has none"
        raise HazdurError(f"the target has no period from {low:g} to {high:g} s: {held}")

    def is_kept(name: str) -> bool:
        return low <= (period_of(name) or low) <= high

    return target.in_each_region(lambda regional: replace(regional, marginals=_only(regional.marginals, is_kept)))


def _matched_periods(periods: np.ndarray, period_range: Sequence[float] | None) -> np.ndarray:
    """The spectrum's own periods within the range, and the range's ends; or evenly spaced ones if those are many."""
    if period_range is not None:
        low, high = max(period_range[0], periods[0]), min(period_range[1], periods[-1])
        if low > high:
            raise HazdurError(f"the spectrum runs from {periods[0]:g} to {periods[-1]:g} s, outside the period range")
        periods = np.unique([low, *periods[(periods > low) & (periods < high)], high])
    if len(periods) <= _MOST_PERIODS:
        return periods
    inner = [float(f"{period:.3g}") for period in np.geomspace(periods[0], periods[-1], _MOST_PERIODS)[1:-1]]
    return np.unique([periods[0], *np.clip(inner, periods[0], periods[-1]), periods[-1]])


def _corners(spectrum: Spectrum) -> np.ndarray:
    """The periods at which a spectrum turns down most sharply, as at the ends of a code's plateau."""
    bends = np.diff(np.diff(np.log(spectrum.accelerations)) / np.diff(np.log(spectrum.periods)))
    sharpest = np.argsort(bends)[:_MOST_CORNERS]
    return spectrum.periods[1:-1][sharpest[bends[sharpest] < -_LEAST_BEND]]


def _only(marginals: Mapping[str, Marginal], is_kept: Callable[[str], bool]) -> dict[str, Marginal]:
    return {name: marginal for name, marginal in marginals.items() if is_kept(name)}


def _from_arrays(arrays: Sequence[Sequence[float]]) -> Spectrum:
    if not isinstance(arrays, list | tuple) or len(arrays) not in (2, 3) or np.ndim(arrays[0]) != 1:
        raise HazdurError("spectrum: give a file, or (periods, accelerations), or (periods, accelerations, sigmas)")
    periods, accelerations, *sigmas = (
        np.array(numbers("spectrum", values, unit)) for values, unit in zip(arrays, ("s", "g", "1"), strict=False)
    )
    return _checked(periods, accelerations, sigmas[0] if sigmas else None, "spectrum")


def read_spectrum(
    path: PathLike, *, site: tuple[float, float] | None = None, return_period: float | None = None
) -> Spectrum:
    """Columns of period (s), sa (g) and optionally sigma of ln sa, with or without a header; or an export of `oq`.

    Where an export has several spectra, the target's `site` (lon, lat) and `return_period` (years) choose one.
    """
    data = read_bytes(path)
    if not data.startswith((b"PK\x03\x04", b"\xd0\xcf\x11\xe0")):
        wide = WideTable(data, path, lambda heading: heading in _CONDITIONAL or "~" in heading)
        if set(_CONDITIONAL) <= set(wide.headings) or any(map(_UNIFORM_HAZARD.fullmatch, wide.headings)):
            metadata = dict(re.findall(r"(\w+)='?([^,'\"\s]+)", data[:2000].replace(b"\0", b"").decode("latin-1")))
            return _exported(wide.read([name for name in wide.headings if name]), metadata, site, return_period)
        if table := _bare_columns(decode(data, path), path):
            return _checked(table.numbers("period"), table.numbers("sa"), None, str(path))
    units = {"period": "s", "sa": "g"}
    table = read_table(path, ["period", "sa", "sigma"], required=["period", "sa"], units=units, aliases=_ALIASES)
    sigmas = table.numbers("sigma") if "sigma" in table else None
    return _checked(table.numbers("period"), table.numbers("sa"), sigmas, str(path))


def _bare_columns(text: str, path: PathLike) -> Table | None:
    """Two columns of numbers with no header, of which the first must rise as periods do; None if there are words."""
    text = re.sub(r"(?m)^[ \t]*#.*", "", text)
    if re.search(r"[^-+.,;|\"\deE\s]", text) or not text.strip():
        return None
    for delimiter in sorted(DELIMITERS, key=",".__eq__):  # a comma may be the decimal mark
        rows = [(n, list(filter(None, row))) for n, row in split_rows(text, delimiter, path, strict=False)]
        rows = [(n, [cell.rstrip(",") for cell in row]) for n, row in rows]
        if rows and all(len(row) == 2 for _, row in rows):
            cells = {"period": [row[0] for _, row in rows], "sa": [row[1] for _, row in rows]}
            table = Table(str(path), cells, [number for number, _ in rows])
            periods, values = table.numbers("period"), table.numbers("sa")
            # Frequencies run further, and swapped columns would end at their largest value.
            if (np.diff(periods) >= 0).all() and values[-1] < values.max() and periods[-1] <= 20:
                return table
    raise HazdurError(f"{path}: has no header, and is not plainly periods (s) and sa (g); head its columns period, sa")


def _exported(
    table: Table, metadata: dict[str, str], site: tuple[float, float] | None, return_period: float | None
) -> Spectrum:
    """One of the engine's uniform-hazard or conditional spectra. `metadata` is from the comment in its first line."""
    source = table.source
    if metadata.get("kind") == "std":
        raise HazdurError(f"{source}: holds standard deviations of the hazard; give the file of its mean")

    def stated(name: str) -> float:
        return to_number(metadata[name], ".") if re.fullmatch(r"[-+]?\d+\.?\d*", metadata.get(name, "")) else math.nan

    columns = {name: match for name in table.cells if (match := _UNIFORM_HAZARD.fullmatch(name))}
    has_sites = "lon" in table and "lat" in table
    lons, lats = (table.numbers(name) if has_sites else np.full(1, stated(name)) for name in ("lon", "lat"))
    lons, lats = (np.resize(values, len(table) if columns else 1) for values in (lons, lats))
    lon, lat = site or (math.nan, math.nan)
    misfits = np.hypot((lons - lon + 180) % 360 - 180, lats - lat) / _SAME_SITE
    row = _chosen(source, "site", [f"{x:g} {y:g}" for x, y in zip(lons, lats, strict=True)], misfits)

    try:
        poes = np.array([float(match[1]) for match in columns.values()]) if columns else table.numbers("poe")
        periods = np.array([float(match[2] or 0) for match in columns.values()]) if columns else table.numbers("period")
    except ValueError:
        raise HazdurError(f"{source}: its headings are not like 0.02~SA(1.0); export it again") from None
    choices = np.unique(poes)
    with np.errstate(all="ignore"):
        years = -stated("investigation_time") / np.log1p(-choices)
        misfits = np.abs(np.log(years / (return_period or math.nan))) / _SAME_RETURN_PERIOD
    words = [f"{poe:g}" + f" ({one:.0f} years)" * bool(one > 0) for poe, one in zip(choices, years, strict=True)]
    kept = poes == choices[_chosen(source, "probability", words, misfits)]
    if columns:
        values = np.array([table.numbers(name)[row] for name in columns])
        return _checked(periods[kept], values[kept], None, source)
    statistics = np.array(table.cells["stat"])
    kept &= (statistics == "mean") | (len(set(statistics)) == 1)
    return _checked(periods[kept], table.numbers("mea")[kept], table.numbers("std")[kept], source)


def _chosen(source: str, what: str, choices: Sequence[str], misfits: np.ndarray) -> int:
    """The place of the only choice, or of the target's: the one with the least misfit, if that is under 1."""
    if len(choices) == 1:
        if misfits[0] > 1:
            message = f"{source}: its spectrum is for the {what} {choices[0]}, which is not the target's"
            warnings.warn(message, HazdurWarning, stacklevel=4)
        return 0
    if np.count_nonzero(misfits <= min(1, np.fmin.reduce(misfits))) != 1:
        raise HazdurError(
            f"{source}: has a spectrum for each {what} of {first_few(list(choices), 4)}, and the target's is not "
            "plainly one of them; keep only the one that you want"
        )
    return int(np.nanargmin(misfits))


def _checked(periods: np.ndarray, accelerations: np.ndarray, sigmas: np.ndarray | None, source: str) -> Spectrum:
    """The spectrum in order of period. A value at period 0, with which codes begin, is left out."""
    if len(accelerations) != len(periods) or (sigmas is not None and len(sigmas) != len(periods)):
        raise HazdurError(f"{source}: give one value for each period")
    if not np.all(np.isfinite(periods) & (periods >= 0)) or not np.any(periods > 0):
        raise HazdurError(f"{source}: periods must be in s and not negative, and one must be above 0")
    order = np.flatnonzero(periods > 0)
    order = order[np.argsort(periods[order])]
    if (repeated := np.flatnonzero(np.diff(periods[order]) == 0)).size:
        raise HazdurError(f"{source}: the period {periods[order][repeated[0]]:g} s comes twice; keep one")
    for period, value in zip(periods[order], accelerations[order], strict=True):
        if not 0 < value <= _LARGEST_SA:
            raise HazdurError(f"{source}: sa is {value:g} at {period:g} s; give spectral accelerations in g, above 0")
    if sigmas is not None and not np.all((sigmas >= 0) & (sigmas < 3)):
        raise HazdurError(f"{source}: sigma must be that of ln sa, such as 0.6; correct it, or leave the column out")
    return Spectrum(periods[order], accelerations[order], None if sigmas is None else sigmas[order])
