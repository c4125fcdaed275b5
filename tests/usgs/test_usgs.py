"""The USGS 2008 model itself. benchmarks/usgs_hazard.py makes the full comparison, which takes minutes."""

import json

import numpy as np
import pytest
from openquake.hazardlib import nrml, site, sourceconverter, valid
from openquake.hazardlib.contexts import ContextMaker
from openquake.hazardlib.geo import Point
from usgs.samples import regions

from hazdur.usgs import import_nshm


@pytest.mark.parametrize(("city", "lon", "lat"), [("LOS_ANGELES", -118.25, 34.05), ("SAN_FRANCISCO", -122.40, 37.75)])
def test_nearby_sources_give_the_usgs_pga(data, tmp_path, city, lon, lat):
    """Sources within about 40 km make nearly all of the PGA at these return periods."""
    model = data / "usgs_nshm2008"
    import_nshm(model / "wus", tmp_path, bbox=(lon - 0.4, lat - 0.35, lon + 0.4, lat + 0.35))
    converter = sourceconverter.SourceConverter(50.0, 5.0, width_of_mfd_bin=0.1)
    groups = [nrml.to_python(str(file), converter)[0] for file in tmp_path.glob("nshm_*.xml")]
    reference = json.loads((model / "reference_hazard" / f"e2e-wus-2008-{city}_CA.json").read_text())
    ln_g, usgs = (np.array(reference["Peak Ground Acceleration"][key])[10:16] for key in ("xs", "ys"))

    gsims = [valid.gsim(name) for name in ("BooreAtkinson2008", "CampbellBozorgnia2008", "ChiouYoungs2008")]
    job = {"imtls": {"PGA": np.exp(ln_g)}, "truncation_level": 3, "investigation_time": 50, "max_sites_disagg": 0}
    maker = ContextMaker(
        "Active Shallow Crust", gsims, {**job, "maximum_distance": valid.IntegrationDistance.new("40")}
    )
    sites = site.SiteCollection([site.Site(Point(lon, lat), vs30=760, vs30measured=False, z1pt0=40, z2pt5=2)])
    sources = [each for group in groups for src in group for each in (src if src.code == b"M" else [src])]
    poes = maker.get_poes(sources, sites)
    ours = -np.log1p(-poes[0].astype(float)).mean(axis=1) / 50  # over one year, get_poes rounds rare ruptures away
    wanted = np.log([475, 2475])
    ratios = np.exp(np.interp(wanted, -np.log(ours), ln_g) - np.interp(wanted, -np.log(usgs), ln_g))
    assert max(ours[-1], usgs[-1]) < 1 / 2475 and min(ours[0], usgs[0]) > 1 / 475
    assert ratios == pytest.approx(1, abs=0.1)


def test_the_eastern_model_is_whole_and_in_stable_crust(data, tmp_path):
    report = import_nshm(data / "usgs_nshm2008" / "ceus", tmp_path)
    assert not report.not_converted and regions(report) == {"Stable Shallow Crust"}
    assert "'Stable Shallow Crust': 1000.0" in report.job_file.read_text()
