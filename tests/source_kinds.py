"""A small source of every kind that the engine has, all near 10 E, 50 N."""

from jobkit import HEAD, mfd

GR = '<truncGutenbergRichterMFD aValue="3.5" bValue="1" minMag="5.5" maxMag="7.5"/>'
SCALING = "<magScaleRel>WC1994</magScaleRel><ruptAspectRatio>1.5</ruptAspectRatio>"
DEPTHS = "<upperSeismoDepth>0</upperSeismoDepth><lowerSeismoDepth>20</lowerSeismoDepth>"
PLANES = """<nodalPlaneDist><nodalPlane probability="0.3" strike="20" dip="40" rake="90"/>
<nodalPlane probability="0.7" strike="130" dip="90" rake="0"/></nodalPlaneDist>
<hypoDepthDist><hypoDepth probability="0.5" depth="3"/><hypoDepth probability="0.5" depth="17"/></hypoDepthDist>"""


def line(points):
    return f"<gml:LineString><gml:posList>{points}</gml:posList></gml:LineString>"


def plane(west, east):
    corners = {
        "topLeft": (west, 50.1, 1),
        "topRight": (east, 50.1, 1),
        "bottomLeft": (west, 50, 15),
        "bottomRight": (east, 50, 15),
    }
    inner = "".join(f'<{name} lon="{x}" lat="{y}" depth="{z}"/>' for name, (x, y, z) in corners.items())
    return f'<planarSurface strike="90" dip="50">{inner}</planarSurface>'


SIMPLE = f"<simpleFaultGeometry>{line('10 50 10.4 50.2 10.9 50.25')}<dip>50</dip>{DEPTHS}</simpleFaultGeometry>"
COMPLEX = f"""<complexFaultGeometry><faultTopEdge>{line("10 50 1 10.5 50.1 2 11 50.1 1")}</faultTopEdge>
<faultBottomEdge>{line("10 49.8 25 10.5 49.85 28 11 49.8 24")}</faultBottomEdge></complexFaultGeometry>"""
KITE = "".join(f"<profile>{line(f'{x} 50 0 {x} 49.9 {z}')}</profile>" for x, z in ((10, 20), (10.4, 20), (10.8, 14)))


def fault(kind, geometry, rates=GR, extra=""):
    return (
        f'<{kind}FaultSource id="{kind}" name="f">{geometry}{SCALING}{rates}<rake>30</rake>{extra}</{kind}FaultSource>'
    )


def characteristic(name, surface):
    rates = mfd([(6.8, 0.002), (7.2, 0.001)])
    return f'<characteristicFaultSource id="{name}" name="c">{rates}<rake>0</rake><surface>{surface}</surface></characteristicFaultSource>'


RING = "<gml:posList>10 50 10.7 50 10.7 50.4 10 50.4</gml:posList>"
AREA = f"""<areaSource id="area" name="a"><areaGeometry><gml:Polygon><gml:exterior><gml:LinearRing>{RING}</gml:LinearRing>
</gml:exterior></gml:Polygon>{DEPTHS}</areaGeometry>{SCALING}{GR}{PLANES}</areaSource>"""
SOURCES = {
    "area": AREA,
    "multi-point": f"""<multiPointSource id="m" name="m"><multiPointGeometry><gml:posList>10 50 10.5 50.3</gml:posList>{DEPTHS}
    </multiPointGeometry>{SCALING}<multiMFD kind="truncGutenbergRichterMFD" size="2"><a_val>3 3.5</a_val><b_val>1</b_val>
    <min_mag>5.5</min_mag><max_mag>7 7.5</max_mag></multiMFD>{PLANES}</multiPointSource>""",
    "simple": fault("simple", SIMPLE),
    "hypocentre-list": fault(
        "simple",
        SIMPLE,
        extra='<hypoList><hypo alongStrike="0.1" downDip="0.8" weight="1"/></hypoList><slipList><slip weight="1">90</slip></slipList>',
    ),
    "complex": fault("complex", COMPLEX),
    "kite": fault("kite", f"<kiteSurface>{KITE}</kiteSurface>", mfd([(6.6, 0.004), (7.0, 0.001)])),
    "characteristic": characteristic("a", SIMPLE)
    + characteristic("b", COMPLEX)
    + characteristic("c", plane(10, 10.3) + plane(10.3, 10.7)),
}


def kite_section(name, west, east):
    """From one (lon, lat) to another, dipping to the right."""
    south = 0.08 if east[0] > west[0] else -0.08
    profiles = "".join(f"<profile>{line(f'{x} {y} 1 {x} {y - south} 15')}</profile>" for x, y in (west, east))
    return f'<section name="{name}" id="{name}"><kiteSurface>{profiles}</kiteSurface></section>'


# The third section strikes against the others.
_ENDS = [
    ((10, 50), (10.2, 50.03)),
    ((10.2, 50.03), (10.45, 50.1)),
    ((10.7, 50.1), (10.5, 50.12)),
    ((10.7, 50.1), (11, 50.3)),
]
SECTIONS = f"""{HEAD}<geometryModel name="sections">
{"".join(kite_section(f"s{k}", *ends) for k, ends in enumerate(_ENDS))}</geometryModel></nrml>"""


def multi_fault(chance=2e-4):
    ruptures = {"s0": 6.3, "s0,s1": 6.7, "s1,s2": 6.6, "s3,s2,s1": 7.05, "s0,s1,s2,s3": 7.3, "s0,s3": 6.9}
    ruptures |= {"s0,s2": 6.8, "s0,s2,s3": 7.1, "s3,s1": 6.85, "s3,s1,s0": 7.15}  # each much like the one before
    body = "".join(
        f'<multiPlanesRupture probs_occur="{1 - chance} {chance}"><magnitude>{magnitude}</magnitude>'
        f'<sectionIndexes indexes="{sections}"/><rake>{30 * (k % 6)}</rake></multiPlanesRupture>'
        for k, (sections, magnitude) in enumerate(ruptures.items())
    )
    return f'<multiFaultSource id="system" name="system">{body}</multiFaultSource>'


def non_parametric(chance=0.1):
    head = f'probs_occur="{1 - chance} {chance}"><magnitude>6.8</magnitude><rake>0</rake>'
    head += '<hypocenter lon="10.1" lat="50.05" depth="8"/>'
    points = " ".join(f"{10 + x / 20} {50.1 - y / 40} {2 + 3 * y}" for x in range(5) for y in range(4))
    grid = f"<griddedSurface><gml:posList>{points}</gml:posList></griddedSurface>"
    single = f"<singlePlaneRupture {head}{plane(10, 10.3)}</singlePlaneRupture>"
    return (
        f'<nonParametricSeismicSource id="plane" name="n"> {single}</nonParametricSeismicSource>',
        f'<nonParametricSeismicSource id="grid" name="n"> <griddedRupture {head}{grid}</griddedRupture></nonParametricSeismicSource>',
    )


def timed(model):
    """A source model that states the time that its probabilities are for."""
    return model.replace('name="test"', 'name="test" investigation_time="50"')
