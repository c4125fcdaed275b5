"""A user's own target spectrum: a building code's, or one that the engine has exported."""

import math
import re
import warnings
from collections.abc import Sequence

import numpy as np

from hazdur.base.errors import HazdurError, HazdurWarning, first_few
from hazdur.base.tables import DELIMITERS, Table, read_table, split_rows
from hazdur.base.text import PathLike, decode, read_bytes, to_number
from hazdur.base.wide_tables import WideTable
from hazdur.suites.own_spectrum import Spectrum

_ALIASES = dict.fromkeys(["t", "period_s", "periods", "t_s"], "period")
_ALIASES |= dict.fromkeys(["sa_g", "psa", "psa_g", "median", "spectrum_median", "spectral_acceleration"], "sa")
_ALIASES |= dict.fromkeys(["sigma_ln", "spectrum_sigma"], "sigma")
_LARGEST_SA = 20.0  # g; more is surely in other units
_UNIFORM_HAZARD = re.compile(r"([\d.eE+-]+)~(?:PGA|SA\(([\d.]+)\))")  # the probability, and the period
_CONDITIONAL = ("poe", "stat", "period", "mea", "std")
_SAME_SITE = 0.01  # degrees
_SAME_RETURN_PERIOD = 0.02  # relative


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
            about = dict(re.findall(r"(\w+)='?([^,'\"\s]+)", data[:2000].replace(b"\0", b"").decode("latin-1")))
            return _exported(wide.read([name for name in wide.headings if name]), about, site, return_period)
        if table := _bare_columns(decode(data, path), path):
            return checked_spectrum(table.numbers("period"), table.numbers("sa"), None, str(path))
    units = {"period": "s", "sa": "g"}
    table = read_table(path, ["period", "sa", "sigma"], required=["period", "sa"], units=units, aliases=_ALIASES)
    sigmas = table.numbers("sigma") if "sigma" in table else None
    return checked_spectrum(table.numbers("period"), table.numbers("sa"), sigmas, str(path))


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
    table: Table, about: dict[str, str], site: tuple[float, float] | None, return_period: float | None
) -> Spectrum:
    """One of the engine's uniform-hazard or conditional spectra. `about` is what its first line says."""
    source = table.source
    if about.get("kind") == "std":
        raise HazdurError(f"{source}: holds standard deviations of the hazard; give the file of its mean")

    def stated(name: str) -> float:
        return to_number(about[name], ".") if re.fullmatch(r"[-+]?\d+\.?\d*", about.get(name, "")) else math.nan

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
        return checked_spectrum(periods[kept], values[kept], None, source)
    statistics = np.array(table.cells["stat"])
    kept &= (statistics == "mean") | (len(set(statistics)) == 1)
    return checked_spectrum(periods[kept], table.numbers("mea")[kept], table.numbers("std")[kept], source)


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


def checked_spectrum(
    periods: np.ndarray, accelerations: np.ndarray, sigmas: np.ndarray | None, source: str
) -> Spectrum:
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
