"""Basin depths: giving them, stating them, and the warnings where they mislead."""

import numpy as np
import pytest
from jobkit import ACTIVE, branch_set, logic_tree, make_job, make_scenario, point

from hazdur import jobs
from hazdur.base.errors import HazdurError

pytestmark = pytest.mark.filterwarnings("ignore::hazdur.HazdurWarning")
LOS_ANGELES, WELLINGTON, TOKYO = "-118.25 34.05", "174.8 -41.3", "139.7 35.7"
INTERFACE = "Subduction Interface"
C5 = 0.0006  # per m, for D5-75 in Afshari and Stewart (2016)
USUAL = 474.0  # m: California's z1pt0 at 280 m/s, by Chiou and Youngs (2014)


def soft_site(folder, at=LOS_ANGELES, z1pt0=40, gsims="BooreEtAl2014", **settings):
    ground = {"sites": at, "reference_vs30_value": 280, "reference_depth_to_1pt0km_per_sec": z1pt0}
    return make_job(folder, gsims, point(at=at), **({"levels": {"PGA": [0.1]}} | ground | settings))


def target(job, **options):
    return jobs.conditional(job, "PGA", level=0.2, duration="D5-75", **options)


def median(result):
    return result["percentile"].sel(quantile=0.5, region="all").item()


def test_a_rock_depth_on_soil_is_warned_of_with_its_size(tmp_path):
    job = soft_site(tmp_path)
    placeholder, unknown = target(job), target(job, z1pt0=-999)
    assert median(placeholder) / median(unknown) == pytest.approx(np.exp(C5 * (40 - USUAL)), rel=0.005)
    assert "shortens durations by 23%" in placeholder.warnings and "--z1pt0" in placeholder.warnings
    assert "outside California" not in placeholder.warnings and "basin" not in unknown.warnings
    assert placeholder["z1pt0"].item() == 40 and "z1pt0" not in unknown.coords


def test_a_depth_that_the_user_gives_is_used_and_stated_without_a_warning(cli, tmp_path):
    job = soft_site(tmp_path, z1pt0=900, reference_vs30_value=760)
    run = cli("conditional", job, "--given", "PGA", "--level", 0.2, "--duration", "D5-75", "--vs30", 280, "--z1pt0", 40)
    sentence = " ".join(run.out.split())
    assert "Vs30 280 m/s, z1.0 40 m" in sentence
    assert f"D5-75 is {median(target(soft_site(tmp_path / 'edited'))):.3g} s" in sentence
    assert "warning" not in run.err and "shortens durations by 23%" in run.err


@pytest.mark.parametrize("table", ["site_model_file", "sites_csv"])
def test_the_depths_replace_those_of_a_table_too(tmp_path, table):
    files = {"s.csv": "lon,lat,vs30,z1pt0,z2pt5\n-118.25,34.05,280,100,1\n-118.2,34.05,280,200,2\n"}
    job = soft_site(tmp_path, gsims="CampbellBozorgnia2014", sites=None, files=files, **{table: "s.csv"})
    result = target(job, z1pt0=500, z2pt5=4)
    assert result["z1pt0"].values.tolist() == [500, 500] and result["z2pt5"].values.tolist() == [4, 4]


@pytest.mark.parametrize(
    ("depths", "message"), [({"z2pt5": 3000}, "z2pt5 is 3000"), ({"z1pt0": 0.4}, "if it is in km")]
)
def test_a_depth_in_the_wrong_unit_is_refused(tmp_path, depths, message):
    with pytest.raises(HazdurError, match=message):
        target(soft_site(tmp_path), **depths)


@pytest.mark.parametrize(("at", "better"), [(WELLINGTON, "none"), (TOKYO, "Japan"), ("-115.15 36.17", "none")])
def test_californias_term_abroad_is_warned_of_even_for_a_true_depth(tmp_path, at, better):
    job = soft_site(tmp_path, at)
    said = target(job, z1pt0=900).warnings  # the term stops growing 200 m below the usual depth
    assert "lengthens durations by 13%" in said and f"basin_region={better}" in said and "placeholder" not in said
    assert "basin" not in target(job, z1pt0=900, model_options={"basin_region": better}).warnings


def test_a_given_depth_is_not_lost_to_override_vs30(tmp_path):
    job = soft_site(tmp_path, z1pt0=-999, override_vs30="300 600")
    with pytest.raises(HazdurError, match="give --vs30 too"):
        target(job, z1pt0=250)
    assert target(job, z1pt0=250, vs30=300)["z1pt0"].item() == 250


def test_mapped_depths_in_california_need_no_warning_unless_most_are_shallow(tmp_path):
    def said(*depths):
        rows = "".join(f"{-118.25 + 0.01 * k},34.05,280,{depth}\n" for k, depth in enumerate(depths))
        files = {"s.csv": f"lon,lat,vs30,z1pt0\n{rows}"}
        return target(soft_site(tmp_path, sites=None, site_model_file="s.csv", files=files)).warnings

    assert "basin" not in said(40, 500, 900)
    assert "the most of 2 sites" in said(40, 50, 500) and "lengthens" in said(900, 900, 900)


def test_a_jobs_own_duration_model_is_judged_by_both_calculators(tmp_path):
    ours = "[HazdurAfshariStewart2016]"
    classical = soft_site(tmp_path / "c", gsims=ours, levels={"RSD575": [5.0, 7.0]})
    scenario = make_scenario(tmp_path / "s", ours, "RSD575", count=2, reference_vs30_value=280)
    assert "shortens durations by 23%" in jobs.run(classical)["hazard"].warnings
    assert "shortens durations by 23%" in jobs.run(scenario, z1pt0=40)["fields"].warnings


def two_regions(folder, interface_gsim="ZhaoEtAl2006SInter", interface_at="-122.3 47"):
    sets = [
        branch_set(f"g{n}", "gmpeModel", {gsim: 1}, f'applyToTectonicRegionType="{region}"')
        for n, (region, gsim) in enumerate({ACTIVE: "CampbellBozorgnia2014", INTERFACE: interface_gsim}.items())
    ]
    sources = {ACTIVE: point("a", "-122.3 47.4"), INTERFACE: point("i", interface_at)}
    ground = {"sites": "-122.3 47.6", "reference_depth_to_1pt0km_per_sec": -999, "reference_depth_to_2pt5km_per_sec": 6}
    return make_job(folder, "x", sources, {"gsims.xml": logic_tree(*sets)}, levels={"SA(1.0)": [0.1]}, **ground)


def basin_warnings(job, **options):
    return jobs.conditional(job, "SA(1.0)", level=0.1, duration="D5-75", **options).warnings


def test_a_basin_that_only_some_regions_feel_is_warned_of_with_its_size(tmp_path):
    """Campbell and Bozorgnia (2014) at 1 s: c16 = 0.771 and k3 = 1.929. The usual 1.26 km has no basin term."""
    factor = np.exp(0.771 * 1.929 * np.exp(-0.75) * (1 - np.exp(-0.25 * (6 - 3))))
    job = two_regions(tmp_path)
    said = basin_warnings(job)
    assert f"multiply SA(1.0) by {factor:.2f} in {ACTIVE}" in said and f"leave {INTERFACE} unchanged" in said
    assert "only some regions" not in basin_warnings(job, z2pt5=2)


def test_a_basin_needs_no_warning_if_every_region_within_reach_feels_it(tmp_path):
    with_basin_term = '[AbrahamsonGulerce2020SInter]\nregion = "CAS"'
    assert "only some regions" not in basin_warnings(two_regions(tmp_path / "a", with_basin_term))
    assert "only some regions" not in basin_warnings(two_regions(tmp_path / "b", interface_at="-122.3 40"))


def test_bc_hydro_for_europe_without_a_taper_is_named_with_the_way_out(tmp_path):
    def job(gsim):
        files = {"s.csv": "lon,lat,vs30,xvf,backarc\n0,0.3,400,100,0\n"}
        settings = {"sites": None, "site_model_file": "s.csv", "levels": {"PGA": [0.1, 0.12]}}
        return make_job(tmp_path, gsim, {"Subduction Inslab": point()}, files, **settings)

    for engine in (False, True):
        with pytest.raises(HazdurError, match=r'BCHydroESHM20SSlab.*faba_taper_model = "Step"'):
            jobs.run(job("BCHydroESHM20SSlab"), engine=engine)
    assert median(target(job('[BCHydroESHM20SSlab]\nfaba_taper_model = "Step"'))) > 0
    assert median(target(job({"BCHydroESHM20SSlab": 0.5, "AbrahamsonEtAl2015SSlab": 0.5}))) > 0
