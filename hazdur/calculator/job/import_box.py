"""Sites against the box within which a job's sources were imported. Beyond it, earthquakes are missing."""

import warnings
from collections.abc import Iterable, Mapping, Sequence
from pathlib import Path

import numpy as np

from hazdur.base.box import INTERFACE, REPORT_FILE, BoxRecord, MissingInterfaces
from hazdur.base.errors import HazdurError, HazdurWarning
from hazdur.base.sphere import distances

Reaches = Mapping[str, Sequence[tuple[float, float]]]  # by tectonic region: magnitudes, each with a distance in km


def recorded_boxes(files: Iterable[Path]) -> list[BoxRecord]:
    """The boxes of the imports that some of a job's files come from.

    An import's report stands in only if none of its files has the record. A file of fault sections never has one.
    """
    in_heads = {file: BoxRecord.in_head(file) for file in files if file.suffix.lower() == ".xml"}
    recorded = {file.parent for file, record in in_heads.items() if record}
    older = dict.fromkeys(f.parent for f in in_heads if f.name.startswith("nshm_") and f.parent not in recorded)
    records = [*in_heads.values(), *(BoxRecord.in_report(folder / REPORT_FILE) for folder in older)]
    return list(dict.fromkeys(filter(None, records)))


def check_sites(records: Sequence[BoxRecord], points: np.ndarray, maximum_distance: Reaches, job: Path) -> None:
    """Refuse sites, rows of longitude and latitude, that are in no box. Warn of those that reach past an edge."""
    outside = ~np.any([record.box.holds(points) for record in records], axis=0)
    if outside.any():
        boxes = " and ".join(str(record.box) for record in records)
        raise HazdurError(
            f"{job}: {_some(points, outside, int(outside.argmax()))} outside the box {boxes} within which the "
            "sources were imported, so the earthquakes there are missing; import again with a --bbox "
            "that leaves a margin of maximum_distance around the sites"
        )
    for record in records:
        _warn_of_edge(record, points, maximum_distance, job)
        if record.missing:
            _warn_of_interfaces(record.missing, points, job)


def _warn_of_edge(record: BoxRecord, points: np.ndarray, maximum_distance: Reaches, job: Path) -> None:
    by_region = {region: max(distance for _, distance in pairs) for region, pairs in maximum_distance.items()}
    has_other_regions = bool(by_region.keys() - {INTERFACE, "default"})
    if INTERFACE in by_region and has_other_regions and not record.is_from_report:  # the record names lost interfaces
        of_interfaces = by_region.pop(INTERFACE)
        if by_region.get("default") == of_interfaces:  # the engine adds a default, which is the largest of the rest
            del by_region["default"]
    furthest = max(by_region.values())
    margins = np.where(record.box.holds(points), record.box.margins(points), 0)
    if (margins < furthest).any():
        nearest = int(margins.argmin())
        message = (
            f"{job}: {_some(points, margins < furthest, nearest)} within maximum_distance ({furthest:g} km) of "
            f"the edge of the import's box {record.box}, at {margins[nearest]:.0f} km. Earthquakes beyond the edge "
            "are missing, so the hazard may be too low and durations too short; import again with a wider --bbox"
        )
        warnings.warn(message, HazdurWarning, stacklevel=3)


def _warn_of_interfaces(missing: MissingInterfaces, points: np.ndarray, job: Path) -> None:
    gaps = distances(points, missing.extent.nearest(points))
    if (gaps < missing.reach).any():
        nearest = int(gaps.argmin())
        message = (
            f"{job}: {_some(points, gaps < missing.reach, nearest)} within {missing.reach:g} km of subduction "
            f"interfaces that the import's box left out, which may be as near as {gaps[nearest]:.0f} km. Their long "
            f"earthquakes are missing; import again with a --bbox that reaches well into {missing.extent}"
        )
        warnings.warn(message, HazdurWarning, stacklevel=3)


def _some(points: np.ndarray, chosen: np.ndarray, example: int) -> str:
    """The subject and the verb of a sentence about the `chosen` sites."""
    place = f"{points[example, 0]:g}, {points[example, 1]:g}"
    if chosen.sum() == 1:
        return f"the site {place} is"
    return f"{chosen.sum():,} of {len(points):,} sites, such as {place}, are"
