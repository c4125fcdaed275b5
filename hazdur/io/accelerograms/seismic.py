"""miniSEED and SAC through ObsPy, with counts calibrated from StationXML."""

import io
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from hazdur.base.errors import HazdurError
from hazdur.base.text import PathLike, read_bytes
from hazdur.base.xml import refuse_entities
from hazdur.io.accelerograms.lines import check_samples
from hazdur.io.accelerograms.record import Record, orientation_of
from hazdur.records.units import find_units, parse_units

_SAC_HEADER_BYTES, _SAC_VERSION_AT = 632, 304
_SAC_MOTIONS = {6: "displacement", 7: "velocity", 8: "acceleration"}
_SAC_TIME_SERIES = 1


def format_of(data: bytes) -> str | None:
    """ObsPy's name for the binary format that `data` begins like, if any."""
    if len(data) >= 128 and not data[:6].strip(b"0123456789 \0") and data[6] in b"DRQM" and b"\0" in data[20:48]:
        return "MSEED"
    version = data[_SAC_VERSION_AT : _SAC_VERSION_AT + 4]
    if len(data) >= _SAC_HEADER_BYTES and version in (b"\6\0\0\0", b"\0\0\0\6", b"\7\0\0\0", b"\0\0\0\7"):
        return "SAC"
    return None


def read(data: bytes, format: str, folder: Path, units: str | None, inventory: PathLike | None) -> list[Record]:
    """Each trace with its mean removed. Counts are calibrated by `inventory`, or by NETWORK.STATION.xml in `folder`.

    SAC's own rule, that acceleration is in nm/s2, is so often broken that the units are left to the user.
    """
    try:
        import obspy
    except ImportError:
        raise HazdurError("is miniSEED or SAC, which needs ObsPy; run pip install obspy") from None
    with _through_obspy(f"cannot be read as {format}") as complaints:
        for trace in obspy.read(io.BytesIO(data), format=format, headonly=True):
            check_samples(trace.stats.npts)
        stream = obspy.read(io.BytesIO(data), format=format)
    if format == "MSEED" and complaints:
        raise HazdurError(f"is damaged miniSEED ({str(complaints[0].message)[:100]!r}); fetch the file again")
    if format == "MSEED" and len(data) % min(
        (trace.stats.mseed.record_length for trace in stream), default=len(data) + 1
    ):
        raise HazdurError("is damaged miniSEED, which ends inside a block; fetch the file again")
    names = [trace.id for trace in stream]
    if len(set(names)) < len(names):
        raise HazdurError(f"{max(names, key=names.count)!r} has gaps or overlaps; merge it into one trace first")
    return [_record(trace, folder, units, inventory) for trace in stream]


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


def _record(trace: Any, folder: Path, units: str | None, inventory: PathLike | None) -> Record:
    stats, sac = trace.stats, trace.stats.get("sac", {})
    if trace.data.dtype.kind not in "fiu" or not len(trace.data) or sac.get("iftype", 1) != _SAC_TIME_SERIES:
        raise HazdurError(f"{trace.id!r} is not a time series; give the accelerogram")
    if not sac.get("leven", True):
        raise HazdurError("has uneven time steps; resample the record to an even step")
    values = trace.data.astype(float)
    if not np.isfinite(values).all():
        raise HazdurError(f"{trace.id!r} holds NaN or infinity; fill the gap or cut the record there")
    beside = f"{stats.network}.{stats.station}.xml"
    if inventory is None and beside.replace(".", "").isalnum() and (folder / beside).is_file():
        inventory = folder / beside
    whole = bool((values == np.round(values)).all())
    values -= values.mean()
    orientation = {0: "vertical", 90: "horizontal", 180: "vertical"}.get(sac.get("cmpinc"), "")
    stated = ""
    if whole and inventory is not None:
        sensitivity, stated = _sensitivity(trace, inventory)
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
    return Record(values, float(stats.delta), stated, trace.id, orientation or orientation_of(stats.channel))


def _sensitivity(trace: Any, inventory: PathLike) -> tuple[float, str]:
    """Counts per unit of acceleration, and that unit."""
    import obspy

    data = read_bytes(inventory)
    refuse_entities(data, inventory)
    with _through_obspy(f"{inventory} gives no sensitivity for {trace.id!r} at the time of the record"):
        stations = obspy.read_inventory(io.BytesIO(data), format="STATIONXML")
        overall = stations.get_response(trace.id, trace.stats.starttime).instrument_sensitivity
        value, units = float(overall.value), find_units(overall.input_units)
    if units is None or units.motion != "acceleration" or not 1e-12 < abs(value) < 1e30:
        raise HazdurError(
            f"{inventory} does not describe {trace.id!r} as an accelerometer; "
            "remove the instrument's response with ObsPy, and give the result with its units"
        )
    return value, units.name
