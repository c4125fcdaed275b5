"""Clusters, which count once if any of their earthquakes exceeds a level."""

from xml.etree import ElementTree

import numpy as np
import pytest
from openquake.commonlib import readinput
from openquake.hazardlib import geo
from openquake.hazardlib.contexts import ContextMaker
from openquake.hazardlib.source.rupture import ParametricProbabilisticRupture
from openquake.hazardlib.tom import PoissonTOM
from scipy import stats
from usgs import samples
from usgs.samples import KM, cluster_set, convert, gmm, rates

from hazdur import jobs
from hazdur.base.errors import HazdurError, HazdurWarning
from hazdur.hazard.result import split_measures
from hazdur.usgs import import_nshm

pytestmark = pytest.mark.filterwarnings("ignore::hazdur.HazdurWarning")
LEVELS = np.geomspace(0.005, 1, 12)  # g
MODEL = {"Cluster/c.xml": cluster_set(), "Cluster/gmm.xml": gmm({"BA_08": 1})}


def job_at(report, lon, lat):
    """The import's job, with one site and only PGA."""
    head, _, _ = report.job_file.read_text().partition("intensity_measure_types_and_levels")
    lines = [f"sites = {lon} {lat}" if line.startswith("sites =") else line for line in head.splitlines()]
    report.job_file.write_text(
        "\n".join([*lines, f'intensity_measure_types_and_levels = {{"PGA": {LEVELS.tolist()}}}'])
    )
    return report.job_file


def annual_rates(job, **options):
    [layer] = split_measures(jobs.run(job, **options)["hazard"])
    return -np.log1p(-layer.data.poe.values[0].astype(float))


def rates_by_definition(cluster_files, job):
    """nshmp-haz's sum, from the USGS's own files. Only the distances and the GSIMs are the engine's."""
    oq = readinput.get_oqparam(str(job))
    branches, sites = readinput.get_gsim_lt(oq).branches, readinput.get_site_collection(oq)
    maker = ContextMaker("*", [branch.gsim for branch in branches], {"imtls": {"PGA": LEVELS}})

    def chance(source):
        """That the fault's earthquake exceeds each level, shape (GSIMs, levels)."""
        depth, dip, width, rake = (
            float(source.find("Geometry").get(name)) for name in ("depth", "dip", "width", "rake")
        )
        trace = [geo.Point(*map(float, point.split(",")[:2])) for point in source.find(".//Trace").text.split()]
        up_dip = trace[0].azimuth(trace[-1]) - 90
        outcrop = geo.Line([point.point_at(depth / np.tan(np.radians(dip)), 0, up_dip % 360) for point in trace])
        surface = geo.SimpleFaultSurface.from_fault_data(
            outcrop, depth, depth + width * np.sin(np.radians(dip)), dip, 2
        )
        total = 0
        for mfd in source.findall("IncrementalMfd"):
            rupture = ParametricProbabilisticRupture(
                float(mfd.get("m")), rake, "*", surface.get_middle_point(), surface, 1, PoissonTOM(1)
            )
            context = maker.recarray(list(maker.get_ctx_iter([rupture], sites)))
            mean, sigma = maker.get_mean_stds([context])[:2, :, 0]
            total += float(mfd.get("weight")) * stats.truncnorm.sf((np.log(LEVELS) - mean) / sigma, -3, 3)
        return total

    total = 0
    for root in (ElementTree.parse(file).getroot() for file in cluster_files):
        rate = float(root.get("weight")) * float(root.findall(".//DefaultMfds/IncrementalMfd")[-1].get("rate"))
        for cluster in root.findall("Cluster"):
            any_exceeds = 1 - np.prod([1 - chance(source) for source in cluster], axis=0)
            total += rate * float(cluster.get("weight")) * any_exceeds
    return np.array([branch.weight["weight"] for branch in branches]) @ total


@pytest.mark.parametrize("engine", [False, True])
def test_a_cluster_counts_once_in_both_calculators(tmp_path, engine):
    job = job_at(convert(tmp_path, MODEL), -118.1, 34)
    found = annual_rates(job, engine=engine)
    assert found[0] == pytest.approx(0.5 * 0.002, rel=1e-3)  # though both faults exceed the lowest level
    assert found == pytest.approx(rates_by_definition([tmp_path / "model/Cluster/c.xml"], job), rel=5e-3, abs=2e-7)


def test_new_madrid_has_the_rates_of_its_definition_at_memphis(data, tmp_path):
    clusters = data / "usgs_nshm2008" / "ceus" / "Cluster"
    job = job_at(import_nshm(clusters, tmp_path), -90.05, 35.15)
    assert annual_rates(job) == pytest.approx(rates_by_definition(clusters.glob("newmad*"), job), rel=5e-3)


def test_independent_earthquakes_each_occur_at_the_rate_of_their_cluster(cli, tmp_path):
    run = cli("import-nshm", samples.write(tmp_path, MODEL), "-o", tmp_path / "apart", "--independent-clusters")
    assert "made independent" in run.err and not (tmp_path / "apart" / "nshm_clusters.xml").exists()
    report = convert(tmp_path, MODEL, independent_clusters=True)
    assert rates(report) == pytest.approx({6.5: 0.001, 7.0: 0.00025, 7.2: 0.00075}) and report.faults == 2


def test_the_last_default_gives_the_rate_and_a_member_only_its_magnitude_and_weight(tmp_path):
    other = samples.SINGLE.replace("0.002", "0.5").replace("false", "true")
    text = cluster_set().replace("<DefaultMfds>", f"<DefaultMfds>{other}")
    text = text.replace('m="6.5"', 'm="6.5" rate="9" floats="true"')
    plain, odd = (convert(tmp_path / name, own).entry_file.parent for name, own in [("a", cluster_set()), ("b", text)])
    assert (odd / "nshm_clusters.xml").read_text() == (plain / "nshm_clusters.xml").read_text()


def test_a_box_keeps_the_whole_of_a_cluster_and_each_rupture_starts_in_its_middle(tmp_path):
    report = convert(tmp_path, cluster_set().replace('dip="90"', 'dip="30"'), bbox=(-119, 34.5, -117, 35))
    found = ElementTree.parse(report.entry_file.with_name("nshm_clusters.xml")).iterfind(".//{*}hypocenter")
    places = np.unique([[float(each.get(name)) for name in ("lat", "depth", "lon")] for each in found], axis=0)
    east = (places[:, 2] + 118) * KM * np.cos(np.radians(places[:, 0]))
    assert report.faults == 2 and places[:, :2] == pytest.approx(np.array([[33.75, 3], [34.5, 3]]), abs=0.001)
    assert east == pytest.approx(6 * np.cos(np.radians(30)), abs=0.01)


def test_magnitudes_whose_weights_do_not_add_up_are_refused(tmp_path):
    with pytest.raises(HazdurError, match=r"'North': weight: the weights add up to 0\.75"):
        convert(tmp_path, cluster_set().replace('weight="0.75"', 'weight="0.5"'))


def test_an_event_based_job_is_warned_that_it_draws_one_earthquake_of_a_cluster(tmp_path):
    job = job_at(convert(tmp_path, MODEL), -118.1, 34)
    job.write_text(job.read_text().replace("= classical", "= event_based\nses_per_logic_tree_path = 50000"))
    with pytest.warns(HazdurWarning, match="only one earthquake each time"):
        assert jobs.run(job)["fields"].sizes["sample"] == pytest.approx(50, abs=20)  # and not twice that
