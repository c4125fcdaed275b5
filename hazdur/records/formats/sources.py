"""What the user gave, opened out into single files, and which of a file's components are wanted."""

from collections.abc import Iterable
from dataclasses import dataclass, replace

from hazdur.base.errors import HazdurError
from hazdur.base.text import PathLike
from hazdur.records.formats.record import NotARecord, Record
from hazdur.records.units import parse_units


@dataclass(frozen=True)
class RecordSource:
    """A file, folder or archive, with what a record list says of it. That outranks a command's options.

    With an `orientation`, components that state the other are left out. `station` is the same text for the files of
    one station in one earthquake. `found` marks a file that was not named, but found in a folder or archive.
    """

    path: PathLike
    dt: float | None = None
    units: str | None = None
    orientation: str = ""
    column: str | None = None
    start: float | None = None
    end: float | None = None
    scale: float | None = None
    station: str = ""
    found: bool = False


class OtherOrientation(NotARecord):
    """The file holds only components of the orientation that is not wanted."""


def with_companions_marked(sources: Iterable[PathLike | RecordSource]) -> list[RecordSource]:
    """The sources, with a velocity or displacement file that a wildcard caught beside its AT2 counted as found."""
    given = [source if isinstance(source, RecordSource) else RecordSource(source) for source in sources]
    accelerograms = {str(source.path)[:-4] for source in given if str(source.path).upper().endswith(".AT2")}

    def is_companion(path: str) -> bool:
        return path.upper().endswith((".VT2", ".DT2")) and path[:-4] in accelerograms

    return [replace(source, found=True) if is_companion(str(source.path)) else source for source in given]


def of_the_motion(records: list[Record], source: RecordSource, motion: str) -> list[Record]:
    """The accelerations, where a file has velocity and displacement too. In a folder, those alone are passed over."""
    motions = [parse_units(record.units).motion for record in records]
    if "acceleration" in motions:
        return [record for record, its_motion in zip(records, motions, strict=True) if its_motion == "acceleration"]
    if source.found and motion not in motions:
        raise NotARecord(f"{source.path}: holds {motions[0]}, not {motion}")
    return records


def of_the_orientation(records: list[Record], source: RecordSource, keep: str) -> list[Record]:
    """The components of the row's orientation, and of the command's, `keep`; and those that state none."""
    stated = [record for record in records if record.orientation in ("", source.orientation or record.orientation)]
    if not stated:
        cause = f"{source.path}: holds no {source.orientation} component"
        raise NotARecord(cause) if source.found else HazdurError(f"{cause}; mend the component asked for")
    kept = [record for record in stated if record.orientation in ("", keep or record.orientation)]
    if not kept:
        raise OtherOrientation(f"{source.path}: is {stated[0].orientation}")
    return kept


def with_the_vertical_settled(records: list[Record], path: PathLike) -> list[Record]:
    """Three components of one file include a vertical, which must not be taken for a horizontal."""
    orientations = [record.orientation for record in records]
    if len(records) != 3 or "vertical" in orientations or "" not in orientations:
        return records
    if orientations.count("horizontal") == 2:
        return [replace(record, orientation=record.orientation or "vertical") for record in records]
    names = ", ".join(record.component for record in records)
    raise HazdurError(
        f"{path}: does not say which of its three components ({names}) is the vertical; head the columns like N-S, "
        "E-W and U-D, give the StationXML, or choose one (--column)"
    )
