"""One site under a very large logic tree: against `oq run` at 217,728 realizations, and the memory of a million.

    python benchmarks/large_trees.py

The job is made up: one small source in each of three regions, with many branches for a rate and for each median.
"""

import os
import sys
import tempfile
from functools import partial
from pathlib import Path

import numpy as np
from common import process, quickest, report, variant

DESIGN = ("--given", "SA(1.0)", "--return-period", 2475, "--duration", "D5-75")
HEAD = '<?xml version="1.0"?><nrml xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml">'
REGIONS = {  # the GSIM, the source's longitude and depth, and its least and largest magnitudes
    "Active Shallow Crust": ("BooreEtAl2014", 20.4, 10, 5.0, 7.2),
    "Subduction Inslab": ("AbrahamsonGulerce2020SSlab", 20.0, 80, 5.5, 7.8),
    "Subduction Interface": ("AbrahamsonGulerce2020SInter", 19.6, 25, 7.0, 8.4),
}
SETTINGS = """[general]
calculation_mode = classical
sites = 20.3 40.03
reference_vs30_value = 400
source_model_logic_tree_file = rates.xml
gsim_logic_tree_file = gsims.xml
investigation_time = 1
truncation_level = 3
maximum_distance = 300
width_of_mfd_bin = 0.2
use_rates = true
intensity_measure_types_and_levels = {"SA(1.0)": logscale(0.05, 2, 25)}
"""


def source_group(number: int, region: str) -> str:
    _, lon, depth, least, most = REGIONS[region]
    return f"""<sourceGroup tectonicRegion="{region}"><pointSource id="p{number}" name="p"><pointGeometry><gml:Point>
    <gml:pos>{lon} 40</gml:pos></gml:Point>
    <upperSeismoDepth>0</upperSeismoDepth><lowerSeismoDepth>120</lowerSeismoDepth>
    </pointGeometry><magScaleRel>WC1994</magScaleRel><ruptAspectRatio>1.5</ruptAspectRatio>
    <truncGutenbergRichterMFD aValue="{least - 1.8}" bValue="1" minMag="{least}" maxMag="{most}"/>
    <nodalPlaneDist><nodalPlane probability="1" strike="0" dip="45" rake="90"/></nodalPlaneDist>
    <hypoDepthDist><hypoDepth probability="1" depth="{depth}"/></hypoDepthDist></pointSource></sourceGroup>"""


def branch_set(name: str, kind: str, models: list[str], applies_to: str = "") -> str:
    """With equal weights."""
    branches = "".join(
        f'<logicTreeBranch branchID="{name}_{k}"><uncertaintyModel>{model}</uncertaintyModel>'
        f"<uncertaintyWeight>{1 / len(models)!r}</uncertaintyWeight></logicTreeBranch>"
        for k, model in enumerate(models)
    )
    attributes = f'uncertaintyType="{kind}" branchSetID="{name}" {applies_to}'
    return f"<logicTreeBranchSet {attributes}>{branches}</logicTreeBranchSet>"


def make_job(folder: Path, rates: int, medians: tuple[int, int, int]) -> Path:
    """With that many branches for the crust's rate, and for each region's median."""
    folder.mkdir()
    groups = "".join(source_group(number, region) for number, region in enumerate(REGIONS))
    a_values = [f"{a:.4f} 1.0" for a in np.linspace(2.9, 3.5, rates)]
    of_sources = branch_set("s", "sourceModel", ["sources.xml"])
    of_sources += branch_set("a", "abGRAbsolute", a_values, 'applyToSources="p0"')
    of_gsims = ""
    for number, (region, count) in enumerate(zip(REGIONS, medians, strict=True)):
        gsims = [f"[{REGIONS[region][0]}]\nsigma_mu_epsilon = {shift:.3f}" for shift in np.linspace(-1, 1, count)]
        of_gsims += branch_set(f"g{number}", "gmpeModel", gsims, f'applyToTectonicRegionType="{region}"')
    (folder / "sources.xml").write_text(f'{HEAD}<sourceModel name="m">{groups}</sourceModel></nrml>')
    for name, sets in (("rates", of_sources), ("gsims", of_gsims)):
        (folder / f"{name}.xml").write_text(f'{HEAD}<logicTree logicTreeID="t">{sets}</logicTree></nrml>')
    (folder / "job.ini").write_text(SETTINGS)
    return folder / "job.ini"


def main(folder: Path) -> bool:
    job = make_job(folder / "large", 72, (21, 12, 12))
    ours, theirs = quickest(
        partial(process, "hazdur", "conditional", job, *DESIGN), partial(process, "oq", "run", job), runs=2
    )
    gain, detail = theirs.seconds / ours.seconds, f"oq {theirs.seconds:.1f} s, hazdur {ours.seconds:.1f} s"
    met = report("217,728 realizations, oq run / hazdur conditional", gain, "above 1", gain > 1, detail)

    job = make_job(folder / "million", 100, (25, 20, 20))
    with_quantiles = variant(job, "quantiles.ini", {"quantiles": "0.05 0.95", "max_potential_paths": 2_000_000})
    commands = {
        "design duration with fractiles": ("conditional", job, *DESIGN, "--duration-tree", "standard"),
        "hazard curves with quantiles": ("run", with_quantiles, "--site=20.3,40.03"),
    }
    for name, command in commands.items():
        cost = process("hazdur", *command)
        what = f"a million realizations, {name}, GB"
        met &= report(what, cost.gigabytes, "under 4", cost.gigabytes < 4, f"{cost.seconds:.0f} s")
    return met


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        os.environ["OQ_DATADIR"] = scratch
        sys.exit(not main(Path(scratch)))
