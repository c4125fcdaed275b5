"""The fast path against the plugin's direct sum, on every classical demo of the engine.

    python benchmarks/agreement.py [DEMO ...]

Each demo keeps its sources and source-model logic tree. Its GSIMs become two of ours, one with no floor so that
the cut at maximum_distance counts too.
"""

import re
import shutil
import sys
import tempfile
import warnings
from pathlib import Path

import numpy as np
from common import DEMOS, report, variant

from hazdur import jobs

BRANCHES = {'[NovikovaTrifunac1994]\nequation = "3.2"': 0.6, "[TrifunacWestermo1976]\nmin_intensity = 0": 0.4}
LEVELS = '{"DUR(0.21)": logscale(1, 300, 20), "DUR(1.1)": logscale(1, 300, 20), "DUR(9.0)": logscale(1, 300, 20)}'


def duration_job(demo: Path, folder: Path) -> Path:
    """A demo, turned into a duration job."""
    job = shutil.copytree(demo, folder / demo.name) / "job.ini"
    regions = {
        r
        for file in job.parent.rglob("*.xml")
        for r in re.findall('[tT]ectonicRegion(?:Type)?="(.*?)"', file.read_text("utf-8"))
    }
    sets = "".join(
        f'<logicTreeBranchSet uncertaintyType="gmpeModel" branchSetID="s{n}" applyToTectonicRegionType="{region}">'
        + "".join(
            f'<logicTreeBranch branchID="b{n}{k}"><uncertaintyModel>{model}</uncertaintyModel>'
            f"<uncertaintyWeight>{weight}</uncertaintyWeight></logicTreeBranch>"
            for k, (model, weight) in enumerate(BRANCHES.items())
        )
        + "</logicTreeBranchSet>"
        for n, region in enumerate(sorted(regions))
    )
    tree = f'<nrml xmlns="http://openquake.org/xmlns/nrml/0.5"><logicTree logicTreeID="t">{sets}</logicTree></nrml>'
    job.with_name("duration.xml").write_text(tree, encoding="utf-8")
    changes = {"gsim_logic_tree_file": "duration.xml", "intensity_measure_types_and_levels": LEVELS}
    return variant(job, "duration.ini", changes | dict.fromkeys(("gsim", "ps_grid_spacing", "disagg_by_src")))


def main(names: list[str]) -> bool:
    met = True
    for demo in [DEMOS / name for name in names] or sorted(DEMOS.glob("*ClassicalPSHA")):
        with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings(action="ignore"):
            job = duration_job(demo, Path(folder))
            fast, direct = jobs.run(job)["hazard"], jobs.run(job, engine=True)["hazard"]
        pairs = [(fast[name].values, direct[name].values) for name in ("poe", "poe_quantile") if name in fast]
        least = min(1e-5, float(direct["poe"].max()) / 100)
        worst = max(np.abs(ours[theirs > least] / theirs[theirs > least] - 1).max() for ours, theirs in pairs)
        detail = f"{fast.sizes['site']} sites; {fast.calculator}"
        met &= report(f"{demo.name}, largest difference in %", 100 * worst, "0.2", worst < 2e-3, detail)
    return met


if __name__ == "__main__":
    sys.exit(not main(sys.argv[1:]))
