"""Small OpenQuake jobs for tests."""

import os
import subprocess
import sys
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pandas as pd
from oracle import REFERENCE

ACTIVE, STABLE = "Active Shallow Crust", "Stable Continental Crust"
NT = "[NovikovaTrifunac1994]"
HEAD = '<?xml version="1.0"?><nrml xmlns="http://openquake.org/xmlns/nrml/0.5" xmlns:gml="http://www.opengis.net/gml">'
DEFAULTS = {
    "calculation_mode": "classical",
    "sites": "0 0.1, 0 0.5, 0 1.0",
    "source_model_file": "sources.xml",
    "gsim_logic_tree_file": "gsims.xml",
    "rupture_mesh_spacing": 5,
    "complex_fault_mesh_spacing": 8,
    "width_of_mfd_bin": 0.5,
    "area_source_discretization": 20,
    "reference_vs30_value": 400,
    "reference_depth_to_1pt0km_per_sec": 300,
    "investigation_time": 50,
    "truncation_level": 99,
    "maximum_distance": 300,
    "intensity_measure_types_and_levels": {"DUR(1.1)": [5.0, 10.0, 20.0, 40.0]},
}
QUAKES = ((5.0, 0.05), (6.0, 0.01), (7.0, 0.002))


def mfd(quakes):
    magnitudes, rates = (" ".join(map(str, column)) for column in zip(*quakes, strict=True))
    return f"<arbitraryMFD><occurRates>{rates}</occurRates><magnitudes>{magnitudes}</magnitudes></arbitraryMFD>"


def point(name="p", at="0 0", quakes=QUAKES):
    """Point ruptures 8 km deep."""
    return f"""<pointSource id="{name}" name="source {name}"><pointGeometry><gml:Point><gml:pos>{at}</gml:pos>
    </gml:Point><upperSeismoDepth>0</upperSeismoDepth><lowerSeismoDepth>20</lowerSeismoDepth></pointGeometry>
    <magScaleRel>PointMSR</magScaleRel><ruptAspectRatio>1</ruptAspectRatio>{mfd(quakes)}
    <nodalPlaneDist><nodalPlane probability="1" strike="0" dip="90" rake="0"/></nodalPlaneDist>
    <hypoDepthDist><hypoDepth probability="1" depth="8"/></hypoDepthDist></pointSource>"""


def source_model(groups, attributes=""):
    body = "".join(
        f'<sourceGroup tectonicRegion="{r}" {attributes}>{sources}</sourceGroup>' for r, sources in groups.items()
    )
    return f'{HEAD}<sourceModel name="test">{body}</sourceModel></nrml>'


def branch_set(name, kind, branches, attributes=""):
    """`branches` maps each model to its weight, or to weights by type with the default under ""."""
    body = ""
    for k, (model, weights) in enumerate(branches.items()):
        by_type = weights if isinstance(weights, dict) else {"": weights}
        tags = "".join(
            "<uncertaintyWeight" + (f' imt="{t}"' if t else "") + f">{w}</uncertaintyWeight>"
            for t, w in by_type.items()
        )
        body += f'<logicTreeBranch branchID="{name}{k}"><uncertaintyModel>{model}</uncertaintyModel>'
        body += f"{tags}</logicTreeBranch>"
    return f'<logicTreeBranchSet uncertaintyType="{kind}" branchSetID="{name}" {attributes}>{body}</logicTreeBranchSet>'


def logic_tree(*sets):
    return f'{HEAD}<logicTree logicTreeID="t">{"".join(sets)}</logicTree></nrml>'


def make_job(folder, gsims=NT, sources=None, files=None, **settings):
    """Write a job and return its path. A setting of None is left out."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    groups = sources if isinstance(sources, dict) else {ACTIVE: sources or point()}
    branches = gsims if isinstance(gsims, dict) else {gsims: 1}
    sets = [
        branch_set(f"g{n}", "gmpeModel", branches, f'applyToTectonicRegionType="{r}"') for n, r in enumerate(groups)
    ]
    if "levels" in settings:
        settings["intensity_measure_types_and_levels"] = settings.pop("levels")
    lines = "".join(f"{key} = {value}\n" for key, value in (DEFAULTS | settings).items() if value is not None)
    texts = {"sources.xml": source_model(groups), "gsims.xml": logic_tree(*sets), "job.ini": f"[general]\n{lines}"}
    for name, text in (texts | (files or {})).items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder / "job.ini"


RUPTURE = f"""{HEAD}<singlePlaneRupture><magnitude>6.0</magnitude><rake>0</rake><hypocenter lon="0" lat="0" depth="8"/>
<planarSurface strike="90" dip="80"><topLeft lon="-0.05" lat="0.01" depth="2"/>
<topRight lon="0.05" lat="0.01" depth="2"/>
<bottomLeft lon="-0.05" lat="-0.01" depth="14"/>
<bottomRight lon="0.05" lat="-0.01" depth="14"/></planarSurface>
</singlePlaneRupture></nrml>"""


def make_scenario(folder, gsims=NT, types="DUR(0.21), DUR(1.1), DUR(7.2)", count=2000, files=None, **settings):
    unused = dict.fromkeys(("source_model_file", "levels", "investigation_time"))
    own = {"calculation_mode": "scenario", "rupture_model_file": "rupture.xml", "intensity_measure_types": types}
    files = {"rupture.xml": RUPTURE} | (files or {})
    return make_job(folder, gsims, files=files, number_of_ground_motion_fields=count, **(unused | own | settings))


def exposure(*places):
    """The files of an exposure, e.xml, with a building worth 100 at each (lon, lat)."""
    rows = "".join(f"a{n},{lon},{lat},T,1,100\n" for n, (lon, lat) in enumerate(places))
    costs = (
        '<conversions><costTypes><costType name="structural" type="aggregated" unit="USD"/></costTypes></conversions>'
    )
    model = f'<exposureModel id="e" category="buildings"><description>e</description>{costs}<assets>a.csv</assets>'
    return {"e.xml": f"{HEAD}{model}</exposureModel></nrml>", "a.csv": f"id,lon,lat,taxonomy,number,structural\n{rows}"}


@contextmanager
def oq_run(job):
    """What `oq run` does with the plugin loaded, in this process. Yields the datastore."""
    from openquake.calculators.base import run_calc

    from hazdur.hazard.engine_run import prepare_database

    prepare_database()
    with run_calc(str(job)).datastore as store:
        yield store


def program(name):
    return str(Path(sys.executable).with_name(name))


def environment(**variables):
    """This process's environment, less what importing the plugin has put there."""
    return {key: value for key, value in os.environ.items() if key != "OQ_IMPORT_PATH"} | variables


def stock_oq(job, exports, **variables):
    """Run `oq engine --run`, exporting CSV files to the folder `exports`."""
    command = [program("oq"), "engine", "--run", str(job), "--exports", "csv", "--param", f"export_dir={exports}"]
    Path(exports).mkdir(exist_ok=True)
    if not (Path.home() / "oqdata" / "db.sqlite3").exists():
        subprocess.run(
            [program("oq"), "engine", "--upgrade-db", "-y"], env=environment(), capture_output=True, check=True
        )
    done = subprocess.run(command, env=environment(**variables), capture_output=True, text=True, timeout=600)
    assert done.returncode == 0, done.stderr[-3000:]


def moments(gsim, imt, magnitude, epicentral):
    """The engine's own mean and sigma for a point rupture 8 km deep."""
    from openquake.hazardlib import contexts, valid

    cmaker = contexts.simple_cmaker([valid.gsim(gsim)], [imt])
    ctx = cmaker.new_ctx(1)
    slant = np.hypot(epicentral, 8)
    values = {"mag": magnitude, "rjb": epicentral, "rrup": slant, "rhypo": slant, "vs30": 400}
    values |= {"ztor": 8, "hypo_depth": 8}
    for name in values.keys() & set(ctx.dtype.names):
        ctx[name] = values[name]
    return cmaker.get_mean_stds([ctx])[:2].ravel()


def reference_poe():
    """The reference probabilities as (site, frequency, duration)."""
    return pd.read_csv(REFERENCE / "point_source" / "expected_poe.csv")["poe"].to_numpy().reshape(3, 3, 7)
