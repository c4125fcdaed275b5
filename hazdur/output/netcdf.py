"""NetCDF results: written whole, with CF metadata and a format version, and read only if that version is known."""

import io
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from hazdur._version import __version__
from hazdur.base import inputs
from hazdur.base.atomic import atomic_file
from hazdur.base.errors import HazdurError
from hazdur.base.text import PathLike
from hazdur.output.older_files import up_to_date

FORMAT_VERSION = 1
_LONG_NAMES = {
    "site": "site number",
    "site_name": "site name",
    "lon": "longitude",
    "lat": "latitude",
    "crs": "coordinate reference system",
    "fault_lon": "longitude of fault traces",
    "fault_lat": "latitude of fault traces",
    "frequency": "centre frequency of the channel",
    "imt": "intensity measure type",
    "imt_units": "units of the intensity measure type",
    "level": "level of the intensity measure",
    "min_intensity": "intensity floor",
    "region": "tectonic region",
    "share": "share of the rate at the level",
    "percentile": "duration at a quantile, given the level",
    "cdf": "probability of this duration or less, given the level",
    "draws": "random durations, given the level",
    "joint_rate": "rate of exceeding both an amplitude and a duration",
    "poe": "probability of exceedance in the investigation time",
    "rate": "mean rate of exceeding the level",
    "sample": "number of the draw",
    "outside_share": "share of the rate from outside the models' data",
}
_RATIOS = ("quantile", "fractile", "min_intensity", "magnitude", "poe", "residual_quantile", "mean_residual_quantile")
_STANDARD_NAMES = {"lon": "longitude", "lat": "latitude", "fault_lon": "longitude", "fault_lat": "latitude"}
_INT32 = np.iinfo(np.int32)


def write_result(result: xr.Dataset, path: PathLike, *, overwrite: bool = False) -> None:
    """Store a result that `open_result` can read back."""
    stamped = _with_cf_metadata(result.assign_attrs(format_version=FORMAT_VERSION, hazdur_version=__version__))
    with atomic_file(path, overwrite=overwrite) as scratch, _PatientFile(scratch) as file:
        stamped.to_netcdf(file, engine="h5netcdf", encoding=_encoding(stamped))
        if file.failure:
            raise file.failure


def read_result(file: Path) -> xr.Dataset:
    """The result in a NetCDF file, wholly in memory and in today's layout."""
    if not file.is_file():
        raise HazdurError(f"{file}: no such file; check the path")
    inputs.note(file)
    try:
        result = xr.load_dataset(file, engine="h5netcdf", decode_timedelta=False, decode_times=False)
    except MemoryError:
        raise
    except Exception as error:  # HDF5 reports damage in many ways
        raise HazdurError(f"{file}: is damaged or is not NetCDF ({type(error).__name__}); run the job again") from None
    version = str(result.attrs.get("format_version", ""))
    if not version.isdecimal() or int(version) < 1:
        raise HazdurError(f"{file}: has no valid format_version, so hazdur did not write it; give a hazdur result")
    if int(version) > FORMAT_VERSION:
        raise HazdurError(
            f"{file}: has format version {version}, but this hazdur reads up to {FORMAT_VERSION}; upgrade hazdur"
        )
    return up_to_date(result)


class _PatientFile(io.RawIOBase):
    """A file that carries on in memory once the disk fails, because HDF5 crashes the process after a failed write."""

    def __init__(self, path: Path) -> None:
        self._file: Any = path.open("w+b", buffering=0)
        self.failure: OSError | None = None

    def readable(self) -> bool:
        return True

    writable = seekable = readable

    def readinto(self, buffer: Any) -> int:
        return self._file.readinto(buffer)

    def seek(self, offset: int, whence: int = 0) -> int:
        return self._file.seek(offset, whence)

    def write(self, data: Any) -> int:
        rest = memoryview(data).cast("B")
        size = len(rest)
        while len(rest):
            try:
                rest = rest[self._file.write(rest) :]
            except OSError as error:
                self._leave_the_disk(error)
        return size

    def truncate(self, size: int | None = None) -> int:
        try:
            return self._file.truncate(size)
        except OSError as error:
            self._leave_the_disk(error)
            return self._file.truncate(size)

    def close(self) -> None:
        self._file.close()
        super().close()

    def _leave_the_disk(self, error: OSError) -> None:
        self.failure = error
        with self._file as disk:
            position = disk.tell()
            disk.seek(0)
            self._file = io.BytesIO(disk.read())
        self._file.seek(position)


def _with_cf_metadata(result: xr.Dataset) -> xr.Dataset:
    """A copy, sharing its values, in which every variable has a long name and the file a title and a history."""
    result = result.copy()
    for key, variable in result.variables.items():
        name = str(key)
        variable.attrs = {word: _narrow(value) for word, value in variable.attrs.items()}
        variable.attrs.setdefault("long_name", _long_name(name))
        if name in _STANDARD_NAMES:
            variable.attrs.setdefault("standard_name", _STANDARD_NAMES[name])
        if name in _RATIOS:
            variable.attrs.setdefault("units", "1")
    result.attrs = {name: _narrow(value) for name, value in result.attrs.items()}
    result.attrs.setdefault("title", "hazdur result")
    return result.assign_attrs(Conventions="CF-1.8", history=f"written by hazdur {__version__}")


def _encoding(result: xr.Dataset) -> dict[Any, dict[str, Any]]:
    """Coordinates have no fill value, and integers have 32 bits if they fit."""
    encodings: dict[Any, dict[str, Any]] = {}
    for name, variable in result.variables.items():
        if variable.dtype.kind == "f" and name in result.coords:
            encodings[name] = {"_FillValue": None}
        elif variable.dtype.kind in "iu" and variable.dtype.name not in ("int8", "int16") and _fits(variable.values):
            encodings[name] = {"dtype": "int32"}
    return encodings


def _long_name(name: str) -> str:
    plain = name.removeprefix("broadband_").removeprefix("amplitude_")
    if plain.startswith("by_"):
        plain = f"rate of exceeding the level, {plain}"
    return _LONG_NAMES.get(plain, plain.replace("_", " "))


def _fits(values: Any) -> bool:
    return np.size(values) == 0 or bool(np.min(values) >= _INT32.min and np.max(values) <= _INT32.max)


def _narrow(value: Any) -> Any:
    return np.int32(value) if isinstance(value, int | np.int64) and _fits(value) else value
