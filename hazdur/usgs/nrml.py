"""The engine's source types, as NRML 0.5 text."""

from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import NamedTuple
from xml.sax.saxutils import quoteattr

import numpy as np

from hazdur.base.box import BoxRecord
from hazdur.usgs.mfds import LATTICE, STEP

ENTRY_FILE = "source_model_logic_tree.xml"

_ROOT = 'xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml"'


class Source(NamedTuple):
    region: str
    text: str


class Scaling(NamedTuple):
    """Ruptures of area 10^(M - c) km2, of this length over width until they fill the depth range."""

    c: float
    aspect_ratio: float


class Plane(NamedTuple):
    probability: float
    strike: float
    dip: float
    rake: float


def engine_rake(rake: float) -> float:
    """The engine takes a rake of 180 degrees, and not -180."""
    return 180.0 if rake == -180 else rake


def _tag(tag: str, *content: object, **attributes: object) -> str:
    opening = " ".join([tag, *(f"{key}={quoteattr(str(value))}" for key, value in attributes.items())])
    body = str(content[0]) if len(content) == 1 else "\n".join(["", *map(str, content), ""])
    return f"<{opening}>{body}</{tag}>" if content else f"<{opening}/>"


def _numbers(values: np.ndarray, digits: int = 6) -> str:
    return " ".join([f"%.{digits}g"] * len(values)) % tuple(values.tolist())


def _positions(points: np.ndarray) -> str:
    return _tag("gml:posList", _numbers(points.round(5).ravel(), 8))


def _depths(top: float, bottom: float) -> tuple[str, str]:
    return _tag("upperSeismoDepth", f"{top:.6g}"), _tag("lowerSeismoDepth", f"{bottom:.6g}")


def _scaling(scaling: Scaling | None) -> tuple[str, str]:
    if scaling is None:
        return _tag("magScaleRel", "PointMSR"), _tag("ruptAspectRatio", 1)
    return _tag("magScaleRel", f"CScalingMSR.C={scaling.c:.2f}"), _tag("ruptAspectRatio", f"{scaling.aspect_ratio:.3g}")


def fault_geometry(surface_trace: np.ndarray, dip: float, top: float, bottom: float) -> str:
    return _tag("simpleFaultGeometry", _line(surface_trace), _tag("dip", dip), *_depths(top, bottom))


def _line(points: np.ndarray) -> str:
    return _tag("gml:LineString", _positions(points))


def curved_geometry(top: np.ndarray, bottom: np.ndarray) -> str:
    """A surface between two edges of longitude, latitude and depth."""
    return _tag("complexFaultGeometry", _tag("faultTopEdge", _line(top)), _tag("faultBottomEdge", _line(bottom)))


def section(identifier: str, name: str, top: np.ndarray, bottom: np.ndarray) -> str:
    """A section of a fault system, with a profile from each point of its top edge to the one below."""
    profiles = [_tag("profile", _line(np.array(ends))) for ends in zip(top, bottom, strict=True)]
    return _tag("section", _tag("kiteSurface", *profiles), id=identifier, name=name)


def multi_fault(identifier: str, name: str) -> str:
    """A source whose ruptures are in an HDF5 file, named like the XML file."""
    return _tag("multiFaultSource", id=identifier, name=name)


def fault(
    identifier: str,
    name: str,
    geometry: str,
    rake: float,
    rates: np.ndarray,
    scaling: Scaling | None,
    curved: bool = False,
) -> str:
    """A fault with `rates` on the lattice. Its ruptures float, or without a `scaling` fill the whole surface."""
    used = rates > 0
    mfd = _tag("arbitraryMFD", _tag("occurRates", _numbers(rates[used])), _tag("magnitudes", _numbers(LATTICE[used])))
    slip = _tag("rake", engine_rake(rake))
    if scaling is None:
        return _tag("characteristicFaultSource", mfd, slip, _tag("surface", geometry), id=identifier, name=name)
    kind = "complexFaultSource" if curved else "simpleFaultSource"
    return _tag(kind, geometry, *_scaling(scaling), mfd, slip, id=identifier, name=name)


def cluster_member(
    identifier: str,
    name: str,
    geometry: str,
    rake: float,
    hypocentre: np.ndarray,
    magnitudes: Sequence[tuple[float, float]],
) -> str:
    """A fault that is sure to rupture, at one of the weighted `magnitudes`, whenever its cluster occurs."""
    lon, lat, depth = hypocentre.round(5).tolist()
    rest = _tag("rake", engine_rake(rake)), _tag("hypocenter", lon=lon, lat=lat, depth=depth), geometry
    ruptures = [_tag("simpleFaultRupture", _tag("magnitude", m), *rest, probs_occur="0 1") for m, _ in magnitudes]
    weights = " ".join(f"{weight:.12g}" for _, weight in magnitudes)
    # Without some text before its ruptures, the engine looks for them in an HDF5 file.
    return _tag("nonParametricSeismicSource", "", *ruptures, id=identifier, name=name, rup_weights=weights)


def cluster_group(name: str, region: str, rate: float, members: Sequence[str]) -> str:
    """Faults that rupture together, `rate` times a year."""
    in_time = {"cluster": "true", "tom": "PoissonTOM", "occurrence_rate": f"{rate:.8g}"}
    return _tag("sourceGroup", *members, name=name, tectonicRegion=region, rup_interdep="mutex", **in_time)


def grid(
    identifier: str,
    name: str,
    points: np.ndarray,
    columns: np.ndarray,
    rates: np.ndarray,
    depths: tuple[float, float, float],
    scaling: Scaling | None,
    planes: Sequence[Plane],
) -> str:
    """Points with a row of `rates` each, at evenly spaced `columns` of the lattice.

    The `depths` are the top, the hypocentre and the bottom. Without a `scaling`, each rupture is a point.
    """
    top, hypocentre, bottom = depths
    lengths = rates.shape[1] - np.argmax(rates[:, ::-1] > 0, axis=1)  # trailing zeros are left off
    mfd = _tag(
        "multiMFD",
        _tag("min_mag", LATTICE[columns[0]]),
        _tag("bin_width", f"{STEP * (columns[1] - columns[0] if len(columns) > 1 else 1):.6g}"),
        _tag("occurRates", "\n".join(_numbers(row[:size]) for row, size in zip(rates, lengths, strict=True))),
        _tag("lengths", _numbers(lengths)),
        kind="incrementalMFD",
        size=len(points),
    )
    return _tag(
        "multiPointSource",
        _tag("multiPointGeometry", _positions(points), *_depths(top, bottom)),
        *_scaling(scaling),
        mfd,
        _tag("nodalPlaneDist", *(_tag("nodalPlane", **plane._asdict()) for plane in planes)),
        _tag("hypoDepthDist", _tag("hypoDepth", probability=1, depth=f"{hypocentre:.6g}")),
        id=identifier,
        name=name,
    )


def _document(body: str, record: BoxRecord | None = None) -> str:
    remark = f"{record.remark()}\n" if record else ""
    return f'<?xml version="1.0" encoding="utf-8"?>\n{remark}<nrml {_ROOT}>\n{body}\n</nrml>\n'


def write_sources(path: Path, sources: Sequence[Source], record: BoxRecord | None, **attributes: object) -> None:
    """A source model with a group for each region, unless there are no sources."""
    groups = []
    for region in sorted({source.region for source in sources}):
        members = [source.text for source in sources if source.region == region]
        groups.append(_tag("sourceGroup", *members, tectonicRegion=region))
    if groups:
        write_groups(path, groups, record, **attributes)


def write_groups(path: Path, groups: Sequence[str], record: BoxRecord | None, **attributes: object) -> None:
    model = _tag("sourceModel", *groups, name=path.stem, **attributes)
    path.write_text(_document(model, record), encoding="utf-8")


def write_sections(path: Path, sections: Sequence[str]) -> None:
    path.write_text(_document(_tag("geometryModel", *sections, name=path.stem)), encoding="utf-8")


def _branch(identifier: str, model: str, weight: float) -> str:
    parts = _tag("uncertaintyModel", model), _tag("uncertaintyWeight", round(weight, 10))
    return _tag("logicTreeBranch", *parts, branchID=identifier)


def write_entry(folder: Path, files: Sequence[str]) -> None:
    """The logic tree whose one branch takes all the files."""
    branch = _branch("nshm", " ".join(files), 1.0)
    branches = _tag("logicTreeBranchSet", branch, uncertaintyType="sourceModel", branchSetID="sources")
    (folder / ENTRY_FILE).write_text(_document(_tag("logicTree", branches, logicTreeID="nshm")), encoding="utf-8")


def gsim_tree(by_region: Mapping[str, Sequence[tuple[str, float]]]) -> str:
    """The logic tree of each region's GSIMs and weights."""
    sets = []
    for region, models in by_region.items():
        name = region.lower().replace(" ", "_")
        branches = [_branch(f"{name}_{number}", *model) for number, model in enumerate(models, 1)]
        attributes = {"uncertaintyType": "gmpeModel", "branchSetID": name, "applyToTectonicRegionType": region}
        sets.append(_tag("logicTreeBranchSet", *branches, **attributes))
    return _document(_tag("logicTree", *sets, logicTreeID="gsims"))
