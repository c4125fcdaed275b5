"""The rupture arrays against the engine's own contexts: the same pairs, with the same distances and parameters."""

import numpy as np
import pytest
from jobkit import ACTIVE, make_job, mfd, source_model
from openquake.baselib import hdf5
from openquake.hazardlib.calc.filters import split_source
from openquake.hazardlib.contexts import ContextMaker
from openquake.hazardlib.geo import Line, Point, SimpleFaultSurface
from openquake.hazardlib.mfd.multi_mfd import MultiMFD
from openquake.hazardlib.source.rupture import ParametricProbabilisticRupture
from scipy.spatial import KDTree
from source_kinds import GR, SECTIONS, SOURCES, multi_fault, non_parametric, timed

from hazdur.calculator import workers
from hazdur.calculator.groups import site_groups
from hazdur.calculator.job.job import open_job
from hazdur.calculator.model_setup import ModelSetup
from hazdur.calculator.sources.job_ruptures import JobRuptures
from hazdur.plugin.shortcuts import node_rates, quick_reading

USUAL = {"mag", "rake", "dip", "ztor", "zbot", "width", "hypo_depth", "rrup", "rjb", "rx", "ry0", "repi", "rhypo"}
OTHERS = {"mag", "rrup", "strike", "hypo_lon", "hypo_lat", "azimuth", "rvolc"}
KINDS = SOURCES | {"multi-fault": multi_fault(), "non-parametric": non_parametric()[0]}
# Some on top of the faults, some beside them, and some far away.
RANDOM = np.random.default_rng(3)
PLACES = np.round([10.45, 50.05] + RANDOM.normal(size=(12, 2)) * np.geomspace(0.1, 1, 12)[:, None], 4)


def engine_contexts(source, gsim, job):
    cmaker = ContextMaker(ACTIVE, [gsim], job.oq)
    make = cmaker.get_ctxs if hasattr(cmaker, "get_ctxs") else cmaker.get_ctx_iter  # in 3.26 and in 3.25
    return list(make(source, job.sites))


def both_ways(folder, source, names, places=PLACES):
    files = {"sources.xml": timed(source_model({ACTIVE: source})), "sections.xml": SECTIONS}
    settings = {"source_model_file": "sources.xml sections.xml"} if "multiFault" in source else {}
    sites = ", ".join(f"{lon} {lat}" for lon, lat in places)
    path = make_job(
        folder,
        "SadighEtAl1997",
        None,
        files,
        sites=sites,
        levels={"PGA": [0.1]},
        maximum_distance=120,
        pointsource_distance=30,
        **settings,
    )
    with workers.watched() as watch, open_job(path, "run") as job:
        job_ruptures = JobRuptures(job, watch, cache=True)
        [group] = site_groups(job_ruptures)
        [*_, arrays], sites = ModelSetup(labels=names, direct=True).rupture_groups(
            job_ruptures, group.source_groups, group.sites
        )
        ours = arrays.ruptures.contexts(sites)

        [gsim] = group.source_groups[0].gsims.values()
        gsim.REQUIRES_DISTANCES = {name for name in names if name[0] == "r" and name != "rake"} | names & {
            "azimuth",
            "clon",
            "clat",
        }
        gsim.REQUIRES_RUPTURE_PARAMETERS = names - gsim.REQUIRES_DISTANCES
        theirs = []
        for whole in job.sources.get_sources():
            if whole.code == b"F":
                with hdf5.File(whole.hdf5path, "r") as file:
                    whole.set_msparams(file["secparams"][:], ry0=True)
                # Given the source itself, the engine leaves the distances to the hypocentre at 0.
                for rupture in whole.iter_ruptures():
                    theirs += engine_contexts([rupture], gsim, job)
                continue
            for part in split_source(whole):
                theirs += engine_contexts(part, gsim, job)
    return ours, np.concatenate(theirs)


def assert_same(ours, theirs, names):
    """Pairs come in another order, so each is matched with the nearest of its site's."""
    assert np.array_equal(np.bincount(ours.site), np.bincount(theirs["sids"]))
    if np.isfinite(theirs["occurrence_rate"]).all():
        np.testing.assert_allclose(
            np.bincount(ours.site, ours.rate), np.bincount(theirs["sids"], theirs["occurrence_rate"])
        )
    names = sorted(names)
    found = np.column_stack([ours.values[name] for name in names])
    # Away from the equator, the engine's distances to a point source's plane turn with the meridians.
    slack = {
        "rrup": 0.05,
        "rx": 0.3,
        "ry0": 0.3,
        "rjb": 0.35,
        "dip": 0.05,
        "strike": 0.05,
        "azimuth": 0.1,
        "width": 0.02,
    }
    tolerance = np.array([slack.get(name, 0.003) for name in names])
    expected = np.column_stack([theirs[name] for name in names])
    tree = KDTree(np.column_stack([1e6 * ours.site, found / tolerance]))
    _, nearest = tree.query(np.column_stack([1e6 * theirs["sids"], expected / tolerance]))
    turning = 0.006 * theirs["rrup"][:, None] * np.isin(names, ("rx", "ry0"))
    misfit = (np.abs(found[nearest] - expected) / (tolerance + turning)).max(0)
    assert {name: round(worst, 1) for name, worst in zip(names, misfit.tolist(), strict=True) if worst > 1} == {}


@pytest.mark.parametrize("names", [USUAL, OTHERS], ids=["usual", "others"])
@pytest.mark.parametrize("kind", KINDS)
def test_every_source_type_gives_the_engines_contexts(tmp_path, kind, names):
    fewer = KINDS[kind].replace('minMag="5.5"', 'minMag="6.5"')
    assert_same(*both_ways(tmp_path, fewer, names), names)


@pytest.mark.parametrize(
    ("source", "names"),
    [
        (SOURCES["hypocentre-list"].replace(GR, mfd([(7.6, 0.001)])), {"mag", "rrup", "rcdpp"}),
        (SOURCES["complex"], {"mag", "rrup", "clon", "clat"}),
        (non_parametric()[1], {"mag", "rrup", "rjb", "ztor"}),
    ],
    ids=["directivity", "closest point", "gridded"],
)
def test_what_only_the_engine_can_measure(tmp_path, monkeypatch, source, names):
    def quick_directivity(rupture, sites):  # the engine's own takes a minute for each site
        return rupture.hypocenter.longitude - sites.lons

    monkeypatch.setattr(ParametricProbabilisticRupture, "get_cdppvalue", quick_directivity)
    assert_same(*both_ways(tmp_path, source, names, PLACES[[0, 7]]), names)


@pytest.mark.parametrize(("dip", "top"), [(90, 0), (50, 2), (12, 5)])
def test_quick_reading_gives_the_engines_own_mesh(dip, top):
    trace = Line([Point(179.7, 50), Point(179.95, 50.2), Point(-179.6, 50.25)])
    slow = SimpleFaultSurface.from_fault_data(trace, top, 19, dip, 3).mesh
    with quick_reading({}):
        quick = SimpleFaultSurface.from_fault_data(trace, top, 19, dip, 3).mesh
    np.testing.assert_allclose(quick.array, slow.array, atol=1e-6)
    assert SimpleFaultSurface.from_fault_data.__qualname__ == "SimpleFaultSurface.from_fault_data"


def test_quick_reading_gives_the_engines_own_rates():
    tables = [[0.1, 0.0, 0.001], [0.2], [0.0, 0.3]]
    mfd = MultiMFD("incrementalMFD", 3, min_mag=[5.05, 6.0, 5.5], bin_width=[0.1], occurRates=tables)
    magnitudes, rates, counts = node_rates(mfd)
    assert list(zip(magnitudes, rates, strict=True)) == list(mfd.get_annual_occurrence_rates())
    assert counts.tolist() == [3, 1, 2]
    with quick_reading({}):
        assert mfd.get_min_max_mag() == (5.05, 6.0)
        mfd.kwargs["occurRates"][1] = [-0.2]
        with pytest.raises(ValueError, match="must not be negative"):
            mfd.get_min_max_mag()
