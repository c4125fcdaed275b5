"""NetCDF results: written whole with their format version, and opened only if that version is known."""

import io
from pathlib import Path
from typing import Any

import xarray as xr

from hazdur._version import __version__
from hazdur.base import inputs
from hazdur.base.atomic import atomic_file
from hazdur.base.errors import HazdurError
from hazdur.base.text import PathLike
from hazdur.output import cf

FORMAT_VERSION = 1
KINDS = ("hazard", "conditional", "disaggregation", "fields")  # each is stored in a file of its name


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


def write_result(result: xr.Dataset, path: PathLike, *, overwrite: bool = False) -> None:
    """Store a result that `open_result` can read back."""
    stamped = cf.described(result.assign_attrs(format_version=FORMAT_VERSION, hazdur_version=__version__))
    with atomic_file(path, overwrite=overwrite) as scratch, _PatientFile(scratch) as file:
        stamped.to_netcdf(file, engine="h5netcdf", encoding=cf.encoding(stamped))
        if file.failure:
            raise file.failure


def open_result(path: PathLike) -> xr.Dataset:
    """Load a NetCDF file that hazdur wrote, or the result in the folder of `run`, `conditional` or `disagg`.

    Of several results in one folder, it takes the first of hazard.nc, conditional.nc, disaggregation.nc and fields.nc.

    Parameters:
        path: the file or the folder.

    Returns:
        The result, wholly in memory. Each variable has its unit among its attributes.
    """
    file = stored_results(Path(path))[0] if Path(path).is_dir() else Path(path)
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
    return result


def stored_results(folder: Path) -> list[Path]:
    """The NetCDF files of the results in a folder, of which there must be one."""
    names = [f"{kind}.nc" for kind in KINDS]
    if files := [folder / name for name in names if (folder / name).is_file()]:
        return files
    raise HazdurError(f"{folder}: holds none of {', '.join(names)}; give a folder or a NetCDF file that hazdur wrote")
