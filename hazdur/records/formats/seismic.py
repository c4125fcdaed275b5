"""miniSEED and SAC through ObsPy, with counts calibrated from StationXML."""

import io
import math
import sys
import warnings
from collections.abc import Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np

from hazdur.base.errors import HazdurError
from hazdur.base.text import PathLike
from hazdur.base.xml import refuse_entities
from hazdur.records.formats.files import Files
from hazdur.records.formats.lines import check_file_samples, check_samples
from hazdur.records.formats.record import Record, azimuth_of, orientation_of
from hazdur.records.units import find_units, parse_units

if TYPE_CHECKING:
    from obspy import Trace
    from obspy.core.inventory import Channel, Inventory

_SAC_HEADER_BYTES, _SAC_VERSION_AT = 632, 304
_SAC_MOTIONS = {6: "displacement", 7: "velocity", 8: "acceleration"}
_SAC_TIME_SERIES = 1
_LEVEL = 20  # degrees by which a sensor may lean and still be horizontal or vertical


class Stations:
    """The StationXML for a file's traces: the user's `inventory`, or else NETWORK.STATION.xml in `folder`."""

    def __init__(self, inventory: PathLike | None, folder: Path, files: Files) -> None:
        self._inventory, self._folder, self._files = inventory, folder, files
        self._parsed: dict[Path, Inventory] = {}

    def describe(self, trace: "Trace") -> "tuple[Path | None, Channel | None]":
        """The StationXML of a trace, if any, and what it has of the trace's channel at the time of the record."""
        import obspy

        stats = trace.stats
        beside = f"{stats.network}.{stats.station}.xml"
        path = self._folder / beside if self._inventory is None else Path(self._inventory)
        if self._inventory is None and not (beside.replace(".", "").isalnum() and self._files.exists(path)):
            return None, None
        with _through_obspy(f"{path} cannot be read as StationXML"):
            if path not in self._parsed:
                data = self._files.read(path)
                refuse_entities(data, path)
                self._parsed[path] = obspy.read_inventory(io.BytesIO(data), format="STATIONXML")
            codes = stats.network, stats.station, stats.location, stats.channel
            networks = self._parsed[path].select(*codes, stats.starttime)
        return path, next((channel for network in networks for station in network for channel in station), None)


def format_of(data: bytes) -> str | None:
    """ObsPy's name for the binary format that `data` begins like, if any."""
    if len(data) >= 128 and not data[:6].strip(b"0123456789 \0") and data[6] in b"DRQM" and b"\0" in data[20:48]:
        return "MSEED"
    version = data[_SAC_VERSION_AT : _SAC_VERSION_AT + 4]
    if len(data) >= _SAC_HEADER_BYTES and version in (b"\6\0\0\0", b"\0\0\0\6", b"\7\0\0\0", b"\0\0\0\7"):
        return "SAC"
    return None


def read(data: bytes, format: str, units: str | None, stations: Stations) -> list[Record]:
    """Each trace with its mean removed. Counts are calibrated by `stations`.

    SAC's rule, that acceleration is in nm/s2, is so often broken that the units are left to the user.
    """
    try:
        import obspy
    except ImportError:
        raise HazdurError("is miniSEED or SAC, which needs ObsPy; run pip install obspy") from None
    with _through_obspy(f"cannot be read as {format}") as complaints:
        lengths = [trace.stats.npts for trace in obspy.read(io.BytesIO(data), format=format, headonly=True)]
        check_samples(max(lengths, default=0))
        check_file_samples(sum(lengths))
        stream = obspy.read(io.BytesIO(data), format=format)
    if format == "MSEED":
        if complaints:
            raise HazdurError(f"is damaged miniSEED ({str(complaints[0].message)[:100]!r}); fetch the file again")
        if not stream or len(data) % min(trace.stats.mseed.record_length for trace in stream):
            raise HazdurError("is damaged miniSEED, which ends inside a block; fetch the file again")
    names = [trace.id for trace in stream]
    if len(set(names)) < len(names):
        raise HazdurError(f"{max(names, key=names.count)!r} has gaps or overlaps; merge it into one trace first")
    return [_record(trace, units, stations) for trace in stream]


@contextmanager
def _through_obspy(failure: str) -> Iterator[list[warnings.WarningMessage]]:
    # When libmseed's complaint quotes bytes that are not text, ObsPy's callback fails and the complaint would be lost.
    hook, sys.unraisablehook = sys.unraisablehook, lambda _: warnings.warn("a block is corrupt", stacklevel=1)
    try:
        with warnings.catch_warnings(record=True) as complaints:
            warnings.simplefilter("ignore")
            warnings.simplefilter("always", UserWarning)
            yield complaints
    except HazdurError:
        raise
    except Exception as error:  # ObsPy raises many kinds, the bare Exception among them
        raise HazdurError(f"{failure} ({str(error)[:100]!r}); fetch the file again") from None
    finally:
        sys.unraisablehook = hook


def _record(trace: "Trace", units: str | None, stations: Stations) -> Record:
    stats, sac = trace.stats, trace.stats.get("sac", {})
    if trace.data.dtype.kind not in "fiu" or not len(trace.data) or sac.get("iftype", 1) != _SAC_TIME_SERIES:
        raise HazdurError(f"{trace.id!r} is not a time series; give the accelerogram")
    if not sac.get("leven", True):
        raise HazdurError("has uneven time steps; resample the record to an even step")
    values = trace.data.astype(float)
    if not np.isfinite(values).all():
        raise HazdurError(f"{trace.id!r} holds NaN or infinity; fill the gap or cut the record there")
    whole = bool((values == np.round(values)).all())
    values -= values.mean()
    inventory, channel = stations.describe(trace)
    stated = ""
    if whole and inventory:
        sensitivity, stated = _sensitivity(trace, channel, inventory)
        values /= sensitivity
    elif units is None:
        fix = "give its StationXML as inventory (--inventory), or" if whole else "give"
        raise HazdurError(f"{trace.id!r} does not state reliable units; {fix} its units (--units)")
    else:
        # The second letter of a SEED channel is H for a seismometer, whose counts follow velocity.
        seismometer = whole and stats.channel[1:2] == "H"
        motion = _SAC_MOTIONS.get(sac.get("idep"), "velocity" if seismometer else None)
        if motion not in (None, parse_units(units).motion):
            raise HazdurError(f"{trace.id!r} holds {motion}, which cannot be in {units}; give its own units")
    orientation, azimuth = _direction(stats.channel, channel, sac)
    clock = float(stats.starttime.timestamp)
    # The components of a sensor differ in the last letter only. `clock` tells its earthquakes apart.
    recording = trace.id[:-1] if stats.station and stats.channel else ""
    return Record(values, float(stats.delta), stated, trace.id, orientation, (), recording, azimuth, clock)


def _direction(code: str, channel: "Channel | None", sac: Mapping[str, float]) -> tuple[str, float]:
    """The orientation and azimuth, from StationXML's dip, SAC's inclination, or else the channel's code."""
    dip, azimuth = getattr(channel, "dip", None), getattr(channel, "azimuth", None)
    if dip is None and "cmpinc" in sac:
        dip, azimuth = sac["cmpinc"] - 90, sac.get("cmpaz")
    by_code = orientation_of(code)
    if by_code == "vertical" or (dip is not None and abs(dip) > 90 - _LEVEL):
        return "vertical", math.nan
    if dip is None:
        return by_code, azimuth_of(code)
    return "horizontal" if abs(dip) < _LEVEL else "", math.nan if azimuth is None else float(azimuth)


def _sensitivity(trace: "Trace", channel: "Channel | None", inventory: Path) -> tuple[float, str]:
    """Counts per unit of acceleration, and that unit."""
    overall = getattr(getattr(channel, "response", None), "instrument_sensitivity", None)
    if overall is None or overall.value is None:
        raise HazdurError(
            f"{inventory} gives no sensitivity for {trace.id!r} at the time of the record; give its own StationXML"
        )
    value, units = float(overall.value), find_units(overall.input_units)
    if units is None or units.motion != "acceleration" or not 1e-12 < abs(value) < 1e30:
        raise HazdurError(
            f"{inventory} does not describe {trace.id!r} as an accelerometer; "
            "remove the instrument's response with ObsPy, and give the result with its units"
        )
    return value, units.name
