"""NetCDF results: written whole with their format version, and opened only if that version is known."""

from pathlib import Path

import xarray as xr

from hazdur._version import __version__
from hazdur.base.atomic import atomic_file
from hazdur.base.errors import HazdurError
from hazdur.base.text import PathLike

FORMAT_VERSION = 1


def write_result(result: xr.Dataset, path: PathLike, *, overwrite: bool = False) -> None:
    """Store a result that `open_result` can read back."""
    stamped = result.assign_attrs(format_version=FORMAT_VERSION, hazdur_version=__version__, Conventions="CF-1.8")
    encoding = {name: {"_FillValue": None} for name, coord in stamped.coords.items() if coord.dtype.kind == "f"}
    with atomic_file(path, overwrite=overwrite) as scratch:
        stamped.to_netcdf(scratch, engine="h5netcdf", encoding=encoding)


def open_result(path: PathLike) -> xr.Dataset:
    """Load a NetCDF file that hazdur wrote, or the hazard.nc in a folder."""
    file = Path(path) / "hazard.nc" if Path(path).is_dir() else Path(path)
    if not file.is_file():
        raise HazdurError(f"{file}: no such file; check the path")
    try:
        result = xr.load_dataset(file, engine="h5netcdf", decode_timedelta=False, decode_times=False)
    except Exception as error:  # HDF5 reports damage in many ways
        raise HazdurError(f"{file}: is damaged or is not NetCDF ({type(error).__name__}); run the job again") from None
    version = str(result.attrs.get("format_version", ""))
    if not version.isdecimal() or int(version) < 1:
        raise HazdurError(f"{file}: has no valid format_version, so hazdur did not write it; give a hazdur result")
    if int(version) > FORMAT_VERSION:
        raise HazdurError(
            f"{file}: has format version {version}, but this hazdur reads up to {FORMAT_VERSION}; upgrade hazdur"
        )
    return result
