"""Inputs that change a result only a little, or only in some jobs, each against a value worked out by hand."""

import numpy as np
import oracle
import pytest
from jobkit import ACTIVE, HEAD, make_job, point, source_model
from source_kinds import SOURCES, line, timed

import hazdur
from hazdur.calculator import workers
from hazdur.calculator.groups import site_groups
from hazdur.calculator.job.job import open_job
from hazdur.calculator.model_setup import ModelSetup
from hazdur.calculator.sources.job_ruptures import JobRuptures
from hazdur.site_model.grids import read_grid

pytestmark = pytest.mark.filterwarnings("ignore::hazdur.HazdurWarning")
NEAR = {"sites": "10.3 50.1", "levels": {"PGA": [0.1]}}


def pairs_of(path, names, **source_attributes):
    with workers.watched() as watch, open_job(path, "run") as job:
        for source in job.sources.get_sources():
            vars(source).update(source_attributes)
        job_ruptures = JobRuptures(job, watch, cache=False)
        [group] = site_groups(job_ruptures)
        [arrays], sites = ModelSetup(labels=names, direct=True).rupture_groups(
            job_ruptures, group.source_groups, group.sites
        )
        return arrays.ruptures.contexts(sites)


@pytest.mark.parametrize(
    ("source", "rate"),
    [
        (point(at="10 50"), 0.05 + 0.01 + 0.002),
        (SOURCES["area"], 10**-2 - 10**-4),
        (SOURCES["multi-point"], 10**-2.5 - 10**-4 + 10**-2 - 10**-4),
        (SOURCES["simple"], 10**-2 - 10**-4),
    ],
    ids=["point", "area", "multi-point", "fault"],
)
def test_a_scaling_rate_multiplies_a_sources_rates(tmp_path, source, rate):
    """The engine sets one on each copy of a source whose branches it collapses."""
    job = make_job(tmp_path, "SadighEtAl1997", source, **NEAR)
    assert pairs_of(job, {"mag"}, scaling_rate=0.3).rate.sum() == pytest.approx(0.3 * rate)


def test_a_rupture_of_sections_takes_their_means_over_area(tmp_path):
    def section(name, west, east, top, bottom, southward):
        ends = (f"<profile>{line(f'{x} 50 {top} {x} {50 - southward} {bottom}')}</profile>" for x in (west, east))
        return f'<section name="{name}" id="{name}"><kiteSurface>{"".join(ends)}</kiteSurface></section>'

    # One is vertical, 20 km wide and long; the other dips at 30 degrees, is 10 km wide, and is a third as long.
    sections = section("a", 10, 10.42, 0, 20, 1e-4) + section("b", 10.42, 10.56, 6, 11, 75**0.5 / oracle.km(1))
    rupture = '<magnitude>7</magnitude><sectionIndexes indexes="a,b"/><rake>90</rake>'
    source = f'<multiFaultSource id="s" name="s"><multiPlanesRupture probs_occur="0.999 0.001">{rupture}'
    files = {
        "sources.xml": timed(source_model({ACTIVE: f"{source}</multiPlanesRupture></multiFaultSource>"})),
        "sections.xml": f'{HEAD}<geometryModel name="sections">{sections}</geometryModel></nrml>',
    }
    settings = {"source_model_file": "sources.xml sections.xml", "rupture_mesh_spacing": 1}
    expected = {"dip": (90, 30), "width": (20, 10), "ztor": (0, 6), "zbot": (20, 11)}
    found = pairs_of(make_job(tmp_path, "SadighEtAl1997", None, files, **NEAR, **settings), set(expected)).values
    for name, values in expected.items():
        assert found[name] == pytest.approx(np.average(values, weights=(6, 1)), rel=0.03), name


_XML_SITES = "".join(
    f'<site lon="0" lat="{lat}" vs30="1130" vs30Type="{kind}" z1pt0="5" z2pt5="1"/>'
    for lat, kind in ((-0.1, "measured"), (0.1, "inferred"))
)
MEASURED_THEN_INFERRED = {
    "s.csv": "lon,lat,vs30,vs30measured,z1pt0\n0,-0.1,1130,1,5\n0,0.1,1130,0,5\n",
    "s.xml": f"{HEAD}<siteModel>{_XML_SITES}</siteModel></nrml>",
}


@pytest.mark.parametrize("name", MEASURED_THEN_INFERRED)
def test_a_measured_vs30_narrows_the_scatter(tmp_path, name):
    """Chiou and Youngs (2014), Eq. 13, for PGA on rock above M 6.5."""
    tau, sigma_2, sigma_3 = 0.26, 0.3762, 0.8
    expected = np.hypot(tau, sigma_2 * np.sqrt(1 + np.array([0.7, sigma_3])))

    files = {name: MEASURED_THEN_INFERRED[name]}
    settings = {"sites": None, "site_model_file": name, "levels": {"PGA": [0.1]}}
    job = make_job(tmp_path, "ChiouYoungs2014", point(quakes=[(7, 0.01)]), files, **settings)
    periods = [200, 100 / 0.0227501]  # at which the amplitude is the median, and two sigmas above it
    result = hazdur.jobs.conditional(job, "PGA", return_period=periods, duration="D5-75").sortby("lat")
    sigma = np.diff(np.log(result["level"].values.reshape(2, 2))).ravel() / 2
    np.testing.assert_allclose(sigma, expected, rtol=1e-3)


@pytest.mark.parametrize(("spacing", "reach"), [(0.1, oracle.km(0.1)), (0.01, oracle.km(0.01)), (1, 30)])
def test_a_grid_reaches_one_cell_beyond_its_edge_and_never_over_30_km(tmp_path, spacing, reach):
    rows = [f"{spacing * x:g},{spacing * y:g},{300 + 10 * y}\n" for x in range(-5, 6) for y in range(-10, 1)]
    (tmp_path / "grid.csv").write_text("lon,lat,vs30\n" + "".join(rows))
    lon, lat = np.zeros(2), np.array([0.95, 1.05]) * reach / oracle.km(1)
    found = read_grid(tmp_path / "grid.csv", "vs30", lon, lat).at(lon, lat)
    np.testing.assert_array_equal(found, [300, np.nan])
