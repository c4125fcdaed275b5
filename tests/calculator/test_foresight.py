"""Refusals that do not wait for the sources, and that name the GSIM and the way round."""

import pytest
from jobkit import ACTIVE, branch_set, logic_tree, make_job, oq_run, point

from hazdur import HazdurError, jobs
from hazdur.calculator.job import sources

INTERFACE = "Subduction Interface"
LEVELS = {"PGA": [0.01, 0.1, 1.0]}
ZHAO, BOORE = "[ZhaoEtAl2006SInter]", "[BooreAtkinson2008]"  # the tables of Zhao et al. (2006) run from 0.05 to 5 s
ASKED = {"given": "PGA", "return_period": 475, "duration": "D5-75", "cache": False}

pytestmark = pytest.mark.filterwarnings("ignore::hazdur.HazdurWarning")


@pytest.fixture
def sources_unread(monkeypatch):
    monkeypatch.setattr(sources, "read_sources", lambda *_, **__: pytest.fail("the sources were read"))


def two_regions(folder, interface_at):
    sets = [
        branch_set(f"s{k}", "gmpeModel", {gsim: 1}, f'applyToTectonicRegionType="{region}"')
        for k, (region, gsim) in enumerate({ACTIVE: BOORE, INTERFACE: ZHAO}.items())
    ]
    groups = {ACTIVE: point(), INTERFACE: point("i", interface_at)} if interface_at else point()
    return make_job(folder, sources=groups, files={"gsims.xml": logic_tree(*sets)}, levels=LEVELS, sites="0 0.1")


@pytest.mark.usefixtures("sources_unread")
@pytest.mark.parametrize(
    ("asked", "words"),
    [
        ({"periods": [1, 8]}, "ZhaoEtAl2006SInter does not give SA at 8 s; ask for --periods from 0.05 to 5 s"),
        ({"given": "SA(7.5)"}, "ZhaoEtAl2006SInter does not give SA at 7.5 s; choose SA at a period from 0.05 to 5 s"),
        ({"given": "PGV"}, "ZhaoEtAl2006SInter does not give PGV; .* replace it in the region 'Subduction Interface'"),
        ({"duration": "D20-80"}, "'Subduction Interface' has no duration model.*--duration-model"),
        ({"duration": "DUR", "model_options": {"equation": "3.4"}}, "NovikovaTrifunac1994.* needs .*site-model column"),
        ({"duration_model": {"Subduction Interfase": "PinillaRamosInterface"}}, "did you mean 'Subduction Interface'"),
    ],
)
def test_a_sure_fault_is_refused_before_the_sources_are_read(tmp_path, asked, words):
    job = make_job(tmp_path, ZHAO, {INTERFACE: point()}, levels=LEVELS)
    with pytest.raises(HazdurError, match=words):
        jobs.conditional(job, **ASKED | asked)


@pytest.mark.usefixtures("sources_unread")
def test_a_missing_site_input_names_its_gsim(tmp_path):
    job = make_job(tmp_path, "[CampbellBozorgnia2014]", levels=LEVELS)
    with pytest.raises(HazdurError, match="CampbellBozorgnia2014 needs z2pt5; set reference_depth_to_2pt5km_per_sec"):
        jobs.conditional(job, **ASKED)


def test_a_fault_of_one_region_is_announced_first_and_refused_if_it_is_in_reach(tmp_path, cli):
    job = two_regions(tmp_path, "0.3 0")
    done = cli("conditional", job, "--given", "PGV", "--return-period", 475, "--duration", "D5-75")
    first, reading, *_, last = done.err.splitlines()
    assert (done.status, reading) == (2, "reading the sources")
    assert all("ZhaoEtAl2006SInter does not give PGV" in line for line in (first, last))


@pytest.mark.parametrize("interface_at", ["20 0", None])
def test_a_region_out_of_reach_or_without_sources_may_lack_a_period(tmp_path, interface_at):
    result = jobs.conditional(two_regions(tmp_path, interface_at), **ASKED, periods=[8])
    assert result["spectrum_median"].sel(region="all").item() > 0


@pytest.mark.parametrize("levels", [LEVELS | {"RSD575": [1, 5, 20]}, {"RSD575": [1, 5, 20]}, {"DUR(1.1)": [1, 5, 20]}])
def test_a_duration_added_to_an_amplitude_job_gets_advice_under_oq(tmp_path, levels):
    import hazdur.plugin  # noqa: F401

    with pytest.raises(Exception, match=r"BooreAtkinson2008 does not define .*`hazdur conditional`"):
        oq_run(make_job(tmp_path, BOORE, levels=levels)).__enter__()
