"""Small made-up nshmp-haz models, and a reader of the NRML that comes out which does not use the engine."""

from collections import Counter
from xml.etree import ElementTree

import numpy as np

from hazdur.usgs import import_nshm

KM = 6371 * np.pi / 180  # in a degree of latitude
NORTHWARD = "-118.0,34.0,0.0\n-118.0,34.4,0.0\n-118.0,35.0,0.0"
SINGLE = '<IncrementalMfd type="SINGLE" m="7.0" rate="0.002" floats="false" weight="1.0"/>'
GR_DEFAULT = '<IncrementalMfd type="GR" a="0" b="0.8" dMag="0.1" mMin="6.55" mMax="7.5" weight="1"/>'
GRID_DEFAULT = '<IncrementalMfd type="GR" a="0" b="1" dMag="0.1" mMin="5.05" mMax="6.95" weight="1"/>'
NODE = '<Node type="GR" a="100">-118.0,34.0,0.0</Node>'
ALEATORY = '<Aleatory count="11" cutoff="6.5" moBalance="true" sigma="0.12"/>'
EPISTEMIC = '<Epistemic cutoff="6.5" deltas="[-0.2, 0.0, 0.2]" weights="[0.2, 0.6, 0.2]"/>'
CONFIG = '{"model": {"ruptureFloating": "NSHM", "pointSourceType": "FINITE"}, "hazard": {"gmmUncertainty": true}}'


def source(mfds=SINGLE, trace=NORTHWARD, name="Made-up fault", depth=0, dip=90, width=12):
    return f"""<Source id="1" name="{name}">
{mfds}
<Geometry depth="{depth}" dip="{dip}" rake="0.0" width="{width}"><Trace>
{trace}
</Trace></Geometry></Source>"""


def fault_set(*sources, weight=1, defaults=GR_DEFAULT, uncertainty="", scaling="NSHM_FAULT_WC94_LENGTH"):
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<FaultSourceSet id="-1" name="faults" weight="{weight}">
<Settings><DefaultMfds>{defaults}</DefaultMfds>
<MagUncertainty>{uncertainty}</MagUncertainty>
<SourceProperties ruptureScaling="{scaling}"/></Settings>
{"".join(sources) or source()}
</FaultSourceSet>"""


def grid_set(nodes=NODE, weight=1, defaults=GRID_DEFAULT, strike="NaN", depths="[6.5::[5.0:1.0]; 10.0::[1.0:1.0]]"):
    return f"""<?xml version="1.0" encoding="UTF-8"?>
<GridSourceSet id="-1" name="grid" weight="{weight}">
<Settings><DefaultMfds>{defaults}</DefaultMfds>
<SourceProperties focalMechMap="[STRIKE_SLIP:0.6,NORMAL:0.0,REVERSE:0.4]" magDepthMap="{depths}"
 maxDepth="14.0" ruptureScaling="NSHM_POINT_WC94_LENGTH" strike="{strike}"/></Settings>
<Nodes>{nodes}</Nodes>
</GridSourceSet>"""


def table_grid(table, **options):
    return {
        "Grid/set.xml": grid_set("", **options).replace("<Nodes>", '<Nodes path="rates.csv">'),
        "Grid/sources/rates.csv": table,
    }


def area_set(border="-118.25,33.75,0 -116.75,33.75,0 -116.75,34.25,0 -117.75,34.25,0 -117.75,34.75,0 -118.25,34.75,0"):
    """An L that holds four nodes of a grid of half a degree."""
    return f"""<AreaSourceSet id="-1" name="areas" weight="0.5"><Source id="1" name="Zone">
<IncrementalMfd type="GR" a="100" b="1" dMag="0.1" mMin="5.05" mMax="5.15" floats="false" weight="1"/>
<SourceProperties focalMechMap="[STRIKE_SLIP:1,NORMAL:0,REVERSE:0]" magDepthMap="[10::[5:1]]" maxDepth="30"
 ruptureScaling="PEER" strike="NaN"/>
<Border>{border}</Border></Source></AreaSourceSet>"""


def cluster_set():
    """Two clusters, of weights 0.6 and 0.4, in a set of weight 0.5. Each ruptures two faults, 0.002 times a year."""
    member = '<IncrementalMfd type="SINGLE" m="{}" weight="{}"/>'
    north = source(member.format(7.0, 0.25) + member.format(7.2, 0.75), name="North")
    south = source(member.format(6.5, 1), trace="-118,33.5,0 -118,34,0", name="South")
    clusters = [f'<Cluster id="1" name="c" weight="{weight}">{north}{south}</Cluster>' for weight in (0.6, 0.4)]
    return fault_set(*clusters, weight=0.5, defaults=SINGLE).replace("FaultSourceSet", "ClusterSourceSet")


GREAT = SINGLE.replace("7.0", "9.0")


def interface_set(mfds=GREAT, upper="-124,42,5 -124,47,5", lower="-123,42,25 -123,47,25", uncertainty=""):
    geometry = f'<Geometry rake="90"><Trace>{upper}</Trace><LowerTrace>{lower}</LowerTrace></Geometry>'
    thrust = f'<Source id="1" name="Thrust">{mfds}{geometry}</Source>'
    text = fault_set(thrust, scaling="NSHM_SUB_GEOMAT_LENGTH", uncertainty=uncertainty)
    return {
        "Interface/set.xml": text.replace("FaultSourceSet", "SubductionSourceSet"),
        "Interface/config.json": '{"model": {"ruptureFloating": "STRIKE_ONLY"}}',
    }


def slab_set():
    text = grid_set(NODE.replace("-118.0,34.0", "-122.5,46"), depths="[10::[50:1]]").replace("14.0", "58")
    return {"Slab/set.xml": text.replace("POINT_WC94", "SUB_GEOMAT").replace("0.6", "1").replace("0.4", "0")}


SECTION = """<Section index="{0}" name="Part {0}">
<Geometry aseis="0.25" depth="0" dip="30" dipDir="90" lowerDepth="8">
<Trace>-118,{1:.5f},0 -118,{2:.5f},0</Trace></Geometry></Section>"""
# Three sections of 12 km, end to end from 34 N northwards.
SECTIONS = "".join(SECTION.format(i, 34 + 12 * i / KM, 34 + 12 * (i + 1) / KM) for i in range(3))
SECTIONS = f'<SystemFaultSections name="made up">{SECTIONS}</SystemFaultSections>'
RUPTURES = """m,rate,depth,dip,width,rake,indices
6.5,0.02,2,30,12,90,0:1
6.8,0.004,2,30,12,90,2:1-0
6.1,1e-9,2,30,12,-180,2
"""


def system(ruptures=RUPTURES, name="ruptures.csv", sections=SECTIONS, folder="System/a"):
    return {f"{folder}/fault_sections.xml": sections, f"{folder}/{name}": ruptures}


SPREAD = '<Uncertainty values="[0.37, 0.25, 0.4, 0.22, 0.23, 0.36, 0.22, 0.23, 0.33]" weights="[0.185, 0.63, 0.185]"/>'


def gmm(weights, spread="", distance=300):
    models = "".join(f'<Model id="{name}" weight="{weight}"/>' for name, weight in weights.items())
    return f'<GroundMotionModels>{spread}<ModelSet maxDistance="{distance}">{models}</ModelSet></GroundMotionModels>'


def write(folder, files):
    """A model of `files`: a mapping from path to text or bytes, or just one text."""
    files = {"config.json": CONFIG, **(files if isinstance(files, dict) else {"Sets/set.xml": files})}
    for name, content in files.items():
        path = folder / "model" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
    return folder / "model"


def convert(folder, files, **options):
    return import_nshm(write(folder, files), folder / "out", **options)


def numbers(element, tag):
    return np.array(element.find(f".//{{*}}{tag}").text.split(), float)


def sources(report):
    """All but the fault systems and the clusters."""
    files = sorted(file for file in report.entry_file.parent.glob("nshm_*.xml") if file.stem != "nshm_clusters")
    found = [each for file in files for each in ElementTree.parse(file).iterfind(".//{*}sourceGroup/*")]
    return [each for each in found if not each.tag.endswith("multiFaultSource")]


def regions(report):
    files = report.entry_file.parent.glob("nshm_*.xml")
    groups = [group for file in files for group in ElementTree.parse(file).iterfind(".//{*}sourceGroup")]
    return {group.get("tectonicRegion") for group in groups}


def rates(report):
    """Events a year at each magnitude, over the whole model."""
    total = Counter()
    for each in sources(report):
        if each.tag.endswith("multiPointSource"):
            steps = np.concatenate([np.arange(length) for length in numbers(each, "lengths")])
            magnitudes = numbers(each, "min_mag") + numbers(each, "bin_width") * steps
        else:
            magnitudes = numbers(each, "magnitudes")
        for magnitude, rate in zip(magnitudes.round(2).tolist(), numbers(each, "occurRates").tolist(), strict=True):
            total[magnitude] += rate
    return {magnitude: rate for magnitude, rate in sorted(total.items()) if rate}


def moment(by_magnitude):
    """N m a year, by Hanks and Kanamori (1979)."""
    return sum(rate * 10 ** (1.5 * magnitude + 9.05) for magnitude, rate in by_magnitude.items())
