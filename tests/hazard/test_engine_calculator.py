"""The engine's own calculator gives what the job says, and nothing that it did not compute."""

import numpy as np
import oracle
import pytest
from jobkit import ACTIVE, HEAD, NT, QUAKES, RUPTURE, STABLE, make_job, make_scenario, oq_run, point, source_model
from openquake.hazardlib import source_reader
from source_kinds import SECTIONS, multi_fault, timed

import hazdur.jobs
from hazdur import HazdurError, HazdurWarning

LEVELS = (5, 10, 20, 40)
NO_FLOOR = f"{NT}\n  min_intensity = 0"
ONE_GSIM = {"gsim": NO_FLOOR, "gsim_logic_tree_file": None}


def curve(degrees, quakes=QUAKES, floor=0):
    rates = [sum(r * oracle.duration_sf(x, 1.1, m, oracle.km(degrees), 8, floor) for m, r in quakes) for x in LEVELS]
    return -np.expm1(-50 * np.array(rates))


def test_one_gsim_with_settings_by_region(tmp_path):
    job = make_job(
        tmp_path,
        sources={ACTIVE: point("a"), STABLE: point("s")},
        sites="0 0.1, 0 1",
        maximum_distance={ACTIVE: 40, "default": 200},
        minimum_magnitude={STABLE: 6.5, "default": 4},
        ps_grid_spacing=10,
        **ONE_GSIM,
    )
    wanted = [curve(0.1, QUAKES + QUAKES[2:]), curve(1, QUAKES[2:])]
    for engine in (True, False):
        np.testing.assert_allclose(hazdur.jobs.run(job, engine=engine)["hazard"]["poe"][:, 0], wanted, rtol=3e-4)
    with oq_run(job) as store:
        np.testing.assert_allclose(store["hcurves-stats"][:, 0, 0], wanted, rtol=3e-4)


def test_multi_fault_ruptures_have_a_hypocentral_distance(tmp_path):
    """Were it left at 0, every site would have the same curve."""
    files = {"sources.xml": timed(source_model({ACTIVE: multi_fault(0.01)})), "sections.xml": SECTIONS}
    settings = {"source_model_file": "sources.xml sections.xml", "sites": "10.3 50.2, 10.4 51.5"}
    job = make_job(tmp_path, NO_FLOOR, None, files, **settings)
    fast, engine = (hazdur.jobs.run(job, engine=engine)["hazard"]["poe"] for engine in (False, True))
    assert engine[1, 0, 3] > 2 * engine[0, 0, 3]
    np.testing.assert_allclose(engine, fast, rtol=2e-3)


def test_a_branch_without_weight_is_in_no_quantile(tmp_path):
    job = make_job(tmp_path, {NT: 1, f"{NT}\nmin_intensity = 7": 0}, sites="0 0.1", quantiles="0.16 0.5 0.84")
    with oq_run(job) as store:
        np.testing.assert_allclose(store["hcurves-stats"][0, :, 0], [curve(0.1, floor=5)] * 4, rtol=3e-4)


def test_many_sites_keep_distant_ruptures(tmp_path):
    """At magnitude 5 the engine's own table stops at 100 km."""
    settings = {"calculation_mode": "event_based", "ses_per_logic_tree_path": 40, "minimum_intensity": 0.01}
    settings["sites"] = ", ".join(f"0 {2 + k / 1000}" for k in range(11))
    job = make_job(tmp_path, NO_FLOOR, point(quakes=[(5, 0.05)]), **settings)
    with oq_run(job) as store:
        assert len(store["gmf_data/eid"]) == 11 * len(store["events"]) > 0
    assert (hazdur.jobs.run(job)["fields"]["duration"] > 0).all()


def test_other_models_keep_the_engines_filter_under_oq(tmp_path):
    settings = {"calculation_mode": "event_based", "ses_per_logic_tree_path": 4, "levels": {"PGA": [0.1]}}
    settings["sites"] = ", ".join(f"0 {2 + k / 1000}" for k in range(11))
    job = make_job(tmp_path, "BooreAtkinson2008", point(quakes=[(5, 0.05)]), minimum_intensity=1e-9, **settings)
    with pytest.raises(AssertionError, match="prefiltered out"), oq_run(job):
        pass
    assert (hazdur.jobs.run(job)["fields"]["PGA"] > 0).all()


def test_a_site_beyond_the_far_end_of_a_long_rupture(tmp_path):
    rupture = RUPTURE.replace('lon="0.05"', 'lon="3"')
    settings = {"sites": "3.3 0, 5 0", "maximum_distance": 50, "files": {"rupture.xml": rupture}}
    job = make_scenario(tmp_path, "HazdurAfshariStewart2016", "D5-75", count=3, **settings)
    with pytest.warns(HazdurWarning, match="1 of the sites are beyond maximum_distance"):
        fields = hazdur.jobs.run(job)["fields"]["RSD575"]
    assert (fields > 0).values.tolist() == [[True, False]] * 3


def test_a_scenario_on_a_thousand_sites(tmp_path):
    job = make_scenario(tmp_path, NO_FLOOR, "DUR(1.1)", 2, sites=", ".join(f"0 {k / 1000}" for k in range(1000)))
    assert (hazdur.jobs.run(job)["fields"]["duration"] > 0).sum() == 2000


def test_a_scenario_below_the_floor_with_no_truncation_level(tmp_path):
    files = {"s.csv": "lon,lat,name\n0,2,Ürümqi airport\n"}
    job = make_scenario(tmp_path, count=2, truncation_level=None, sites=None, sites_csv="s.csv", files=files)
    with pytest.warns(HazdurWarning, match="min_intensity"):
        fields = hazdur.jobs.run(job)["fields"]
    assert fields["duration"].values.tolist() == [[[0, 0, 0]]] * 2
    assert fields["site_name"].values.tolist() == ["Ürümqi airport"]


@pytest.mark.parametrize(
    ("settings", "words"),
    [
        ({"ground_motion_fields": "false"}, "ground_motion_fields is false"),
        ({"rupture_model_file": None}, "needs a rupture"),
        ({"count": None}, "needs number_of_ground_motion_fields"),
        ({"maximum_distance": None}, "has no maximum_distance"),
        ({"sites": "20 20"}, "no site is within maximum_distance"),
        ({"count": 2_000_000}, "18,000,000 is over the limit"),
        ({"types": None}, "intensity.measure.types"),
    ],
)
def test_a_scenario_that_computes_nothing_is_refused(tmp_path, settings, words):
    with pytest.raises(HazdurError, match=words):
        hazdur.jobs.run(make_scenario(tmp_path, **settings))


def test_amplified_curves_are_at_the_soil_intensities(tmp_path):
    """Doubling every amplitude moves the curve on rock to twice the level."""
    site = f'{HEAD}<siteModel><site lon="0" lat="0.1" vs30="760" vs30Type="measured"/></siteModel></nrml>'
    files = {"s.xml": site, "a.csv": "#,,vs30_ref=760\nampcode,PGA,sigma_PGA\nA,2,0\n"}
    settings = {"sites": None, "site_model_file": "s.xml", "files": files, "poes": 0.1}
    rock = make_job(tmp_path / "rock", "BooreAtkinson2008", levels={"PGA": [0.05, 0.1, 0.2]}, **settings)
    settings |= {"amplification_csv": "a.csv", "soil_intensities": "0.1 0.2 0.4"}
    soil = make_job(tmp_path / "soil", "BooreAtkinson2008", levels='{"PGA": logscale(0.001, 5, 400)}', **settings)
    on_rock, on_soil = (hazdur.jobs.run(job)["hazard"] for job in (rock, soil))
    assert on_soil["level"].values.tolist() == [0.1, 0.2, 0.4]
    np.testing.assert_allclose(on_soil["poe"], on_rock["poe"], rtol=0.1)  # the engine convolves on levels 10% apart


def test_a_parent_calculation(tmp_path):
    with oq_run(make_job(tmp_path / "parent", calculation_mode="preclassical", sites="0 0.1")) as store:
        parent = store.calc_id
    child = make_job(tmp_path / "child", source_model_file=None, sites="0 0.1", hazard_calculation_id=parent)
    for engine in (True, False):
        hazard = hazdur.jobs.run(child, engine=engine)["hazard"]
        np.testing.assert_allclose(hazard["poe"][0, 0], curve(0.1, floor=5), rtol=3e-4)
    found = hazdur.jobs.disaggregate(child, site=(0, 0.5), level=10)
    np.testing.assert_allclose(found["poe"], curve(0.5, floor=5)[1], rtol=3e-4)
    with pytest.raises(HazdurError, match="sites of the parent"):
        hazdur.jobs.run(make_job(tmp_path / "moved", hazard_calculation_id=parent), engine=True)
    with pytest.raises(HazdurError, match="hazard_calculation_id is 9999, but there is no such"):
        hazdur.jobs.run(make_job(tmp_path / "orphan", hazard_calculation_id=9999))


def test_the_sources_are_read_once(tmp_path, monkeypatch):
    calls, read = [], source_reader.get_csm
    monkeypatch.setattr(source_reader, "get_csm", lambda *args: calls.append(1) or read(*args))
    hazdur.jobs.run(make_job(tmp_path), engine=True)
    assert len(calls) == 1
