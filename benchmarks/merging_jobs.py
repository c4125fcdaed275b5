"""The jobs of merging.py: three kinds of source, and sites from on top of them to 230 km away."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

_HEAD = '<?xml version="1.0"?><nrml xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml">'
_SCALING = "<magScaleRel>WC1994</magScaleRel><ruptAspectRatio>1.5</ruptAspectRatio>"

# Every site parameter that some GSIM reads. The values repeat from site to site.
SITE_VALUES = {
    "vs30": [400.0, 800.0, 250.0],
    "vs30measured": [True, False],
    "z1pt0": [300.0, 40.0, 480.0],
    "z1pt4": [350.0, 60.0, 550.0],
    "z2pt5": [1.5, 0.6, 3.2],
    "z_sed": [1.5, 0.6, 3.2],
    "backarc": [0, 0, 0, 1],
    "xvf": [80.0, 80.0, 80.0, -50.0],
    "kappa0": [0.03],
    "siteclass": [b"C", b"B", b"D"],
    "ec8": [b"B", b"A", b"C"],
    "ec8_p18": [b"B", b"A", b"C"],
    "h800": [60.0, 5.0, 200.0],
    "soiltype": [2, 1, 3],
    "geology": [b"CENOZOIC"],
    "slope": [0.05, 0.2, 0.005],
    "region": [0],
    "bas": [False],
    "f0": [2.0, 10.0, 0.8],
    "THV": [0.5],
    "PHV": [3.0],
    "amplfactor": [0.0],
}


def _rates(magnitudes: Sequence[float], above_5: float) -> str:
    """Gutenberg and Richter's rates with b = 1, lumped at a few magnitudes. Those in pairs can share a cell."""
    rates = -np.diff(above_5 * 10 ** (5 - np.array([*magnitudes, magnitudes[-1] + 0.3])))
    rates_text, magnitudes_text = (" ".join(f"{value:.6g}" for value in own) for own in (rates, magnitudes))
    return (
        f"<arbitraryMFD><occurRates>{rates_text}</occurRates><magnitudes>{magnitudes_text}</magnitudes></arbitraryMFD>"
    )


def _depths(top: float, bottom: float) -> str:
    return f"<upperSeismoDepth>{top}</upperSeismoDepth><lowerSeismoDepth>{bottom}</lowerSeismoDepth>"


def _zone(layer: str, depths: Sequence[float], planes: Sequence[tuple[float, float, float]], rates: str) -> str:
    ring = "<gml:LinearRing><gml:posList>19.9 39.7 20.8 39.7 20.8 40.4 19.9 40.4</gml:posList></gml:LinearRing>"
    nodal = "".join(
        f'<nodalPlane probability="{1 / len(planes)}" strike="{strike}" dip="{dip}" rake="{rake}"/>'
        for strike, dip, rake in planes
    )
    hypocentres = "".join(f'<hypoDepth probability="{1 / len(depths)}" depth="{depth}"/>' for depth in depths)
    return (
        f'<areaSource id="zone" name="zone"><areaGeometry><gml:Polygon><gml:exterior>{ring}</gml:exterior>'
        f"</gml:Polygon>{layer}</areaGeometry>{_SCALING}{rates}"
        f"<nodalPlaneDist>{nodal}</nodalPlaneDist><hypoDepthDist>{hypocentres}</hypoDepthDist></areaSource>"
    )


def _fault(name: str, trace: str, dip: float, layer: str, rake: float, rates: str) -> str:
    line = f"<gml:LineString><gml:posList>{trace}</gml:posList></gml:LineString>"
    geometry = f"<simpleFaultGeometry>{line}<dip>{dip}</dip>{layer}</simpleFaultGeometry>"
    body = f"{geometry}{_SCALING}{rates}<rake>{rake}</rake>"
    return f'<simpleFaultSource id="{name}" name="{name}">{body}</simpleFaultSource>'


_PLANES = (0, 90, 0), (40, 35, 95), (220, 58, 100), (130, 50, -90)
SOURCES = {
    "shallow": _zone(_depths(0, 30), (4, 11, 12, 22), _PLANES, _rates((5.05, 5.72, 5.78, 6.35, 6.72, 6.78, 7.15), 0.1)),
    "deep": _zone(
        _depths(20, 220), (32, 52, 58, 83, 98, 124, 147, 190), _PLANES[:2], _rates((5.55, 6.35, 6.95, 7.41, 7.44), 0.5)
    ),
    "dipping": _fault("thrust", "20.35 39.7 20.42 40.4", 40, _depths(0, 21), 90, _rates((5.95, 6.45, 6.72, 6.78), 0.2))
    + _fault("normal", "20.9 40.4 20.8 39.8", 55, _depths(2, 17), -90, _rates((6.05, 6.55, 6.95), 0.1))
    + _fault("interface", "19.7 39.3 19.7 40.8", 16, _depths(8, 48), 90, _rates((7.21, 7.24, 7.85, 8.25), 0.6)),
}


def write_job(folder: Path, sources: str) -> Path:
    """A job with the `sources`, at 16 sites on a line that crosses them and bends away along their strike."""
    along = np.linspace(0, 1, 16)
    lons, lats = 19.95 + 1.2 * along + 1.9 * along**4, 40.03 + 0.1 * along + 0.9 * along**3
    settings = {
        "calculation_mode": "classical",
        "sites": ", ".join(f"{lon:.4f} {lat:.4f}" for lon, lat in zip(lons, lats, strict=True)),
        "source_model_file": "sources.xml",
        "gsim": "SadighEtAl1997",
        "reference_vs30_value": 400,
        "investigation_time": 1,
        "truncation_level": 3,
        "maximum_distance": 400,
        "pointsource_distance": 400,
        "rupture_mesh_spacing": 3,
        "area_source_discretization": 12,
        "intensity_measure_types_and_levels": {"PGA": [0.1]},
    }
    folder.mkdir()
    group = f'<sourceGroup tectonicRegion="Active Shallow Crust">{sources}</sourceGroup>'
    (folder / "sources.xml").write_text(f'{_HEAD}<sourceModel name="m">{group}</sourceModel></nrml>', encoding="utf-8")
    lines = "".join(f"{name} = {value}\n" for name, value in settings.items())
    (folder / "job.ini").write_text(f"[general]\n{lines}", encoding="utf-8")
    return folder / "job.ini"
