"""The file of a duration tree is a GSIM logic tree: the engine's calculator gives what hazdur predicts from it."""

import numpy as np
import oracle
import pytest
from jobkit import ACTIVE, make_job, moments, oq_run, point
from openquake.hazardlib import valid

import hazdur
import hazdur.plugin

LEVELS = [2.0, 8.0, 30.0, 90.0]
AT_ONE_SITE = {"sites": "0 0.5", "levels": {"RSD575": LEVELS}, "investigation_time": 1}


def assert_oq_agrees(job, region, magnitude, **inputs):
    with oq_run(job) as store:
        poes = store["hcurves-stats"][0, 0, 0]
    scenario = {"magnitude": magnitude, "rupture_distance": np.hypot(oracle.km(0.5), 8), "vs30": 400, **inputs}
    prediction = hazdur.tree_model(job.with_name("gsims.xml"), region).predict(**scenario)
    np.testing.assert_allclose(poes, 1e-4 * prediction.sf(LEVELS), rtol=3e-3, atol=1e-9)


def test_the_standard_tree_is_written_for_a_jobs_regions_and_runs_under_oq(tmp_path):
    sources = {"Zone 7": point(quakes=[(8.8, 1e-4)])}
    amplitudes = make_job(tmp_path / "a", "YoungsEtAl1997SInter", sources, levels={"PGA": [0.1]})
    job = make_job(tmp_path / "d", sources=sources, **AT_ONE_SITE)
    hazdur.write_standard_tree(job.with_name("gsims.xml"), job=amplitudes, overwrite=True)
    assert "great_earthquakes" in job.with_name("gsims.xml").read_text()
    assert_oq_agrees(job, "Zone 7", 8.8)


@pytest.mark.filterwarnings("ignore:the engine's BommerEtAl2009RSD")
def test_the_engines_own_gsims_stand_in_a_tree_with_both_options(tmp_path):
    adjusted = "[BommerEtAl2009RSD]\nln_shift = 0.3\nsigma_factor = 1.5"
    mean, sigma = moments("BommerEtAl2009RSD", "RSD575", 6.5, 20)
    np.testing.assert_allclose(moments(adjusted, "RSD575", 6.5, 20), [mean + 0.3, 1.5 * sigma], rtol=1e-6)
    with pytest.raises(hazdur.HazdurError, match="sigma_factor is 0"):
        valid.gsim("[BommerEtAl2009RSD]\nsigma_factor = 0")

    gsims = {adjusted: 0.5, "BommerEtAl2009RSD": 0.2, "[KemptonStewart2006]\nsigma_factor = 0.7": 0.3}
    job = make_job(tmp_path, gsims, point(quakes=[(6.5, 1e-4)]), **AT_ONE_SITE)
    assert_oq_agrees(job, ACTIVE, 6.5, ztor=8)
