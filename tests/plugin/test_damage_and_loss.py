"""The engine's risk calculators with a duration as the measure, against sums by hand."""

from itertools import pairwise

import numpy as np
import oracle
import pytest
from jobkit import HEAD, NT, exposure, make_job, make_scenario, oq_run, point

MODELS = {
    "DUR(1.1)": NT,
    "DBRACKET": "LeeGreenBracketed",
    "RSD575": "HazdurAfshariStewart2016",
    "RSD595": "AfshariStewart2016",  # the engine's own
}
SECONDS, SHARES = [0.5, 5, 20, 80], [0, 0.1, 0.5, 1]
VALUE, QUAKE = 100, (6.5, 0.02)
ASSET = {"sites": None, "exposure_file": "e.xml"}
every_measure = pytest.mark.parametrize("imt", MODELS)


def files(imt):
    levels, shares = " ".join(map(str, SECONDS)), " ".join(map(str, SHARES))
    head = 'id="m" assetCategory="buildings" lossCategory="structural"><description>d</description>'
    fragility = f"""{HEAD}<fragilityModel {head}<limitStates>damaged</limitStates>
    <fragilityFunction id="T" format="discrete"><imls imt="{imt}" noDamageLimit="0.01">{levels}</imls>
    <poes ls="damaged">{shares}</poes></fragilityFunction></fragilityModel></nrml>"""
    vulnerability = f"""{HEAD}<vulnerabilityModel {head}<vulnerabilityFunction id="T" dist="LN">
    <imls imt="{imt}">{levels}</imls><meanLRs>{shares}</meanLRs><covLRs>0 0 0 0</covLRs>
    </vulnerabilityFunction></vulnerabilityModel></nrml>"""
    return exposure((0, 0.3)) | {"f.xml": fragility, "v.xml": vulnerability}


def summed_shares(store, imt):
    """The share that is damaged or lost, summed over the drawn durations. Those of 0 are not stored, and add 0."""
    return np.interp(store[f"gmf_data/{imt}"][:], SECONDS, SHARES).sum()


def exact_share(imt):
    """The mean share in one earthquake: the integral of the curve's slope times the chance of a longer duration."""
    edges = np.unique(np.concatenate([np.linspace(a, b, 40) for a, b in pairwise(SECONDS)]))
    middles = (edges[1:] + edges[:-1]) / 2
    if imt == "DBRACKET":
        longer = [oracle.bracketed_sf(x, QUAKE[0], np.hypot(oracle.km(0.3), 8), 0) for x in middles]
    else:
        longer = [oracle.duration_sf(x, 1.1, QUAKE[0], oracle.km(0.3), 8) for x in middles]
    return np.diff(np.interp(edges, SECONDS, SHARES)) @ longer


@every_measure
def test_scenario_damage(tmp_path, imt):
    settings = {"calculation_mode": "scenario_damage", "structural_fragility_file": "f.xml", **ASSET}
    with oq_run(make_scenario(tmp_path, MODELS[imt], None, 200, files(imt), **settings)) as store:
        damages = store["damages-rlzs"][:].ravel()[0]
        share = summed_shares(store, imt) / 200
    assert share > 0.01
    np.testing.assert_allclose(damages.tolist(), [1 - share, share], rtol=1e-4)


@every_measure
def test_scenario_risk(tmp_path, imt):
    settings = {"calculation_mode": "scenario_risk", "structural_vulnerability_file": "v.xml", **ASSET}
    with oq_run(make_scenario(tmp_path, MODELS[imt], None, 200, files(imt), **settings)) as store:
        loss, share = store["avg_losses-rlzs/structural"][0, 0], summed_shares(store, imt) / 200
    assert share > 0.01
    assert loss == pytest.approx(VALUE * share, rel=1e-4)


@pytest.mark.parametrize("imt", ["DUR(1.1)", "DBRACKET"])
def test_classical_damage(tmp_path, imt):
    settings = {"calculation_mode": "classical_damage", "structural_fragility_file": "f.xml", **ASSET}
    settings |= {"levels": f'{{"{imt}": logscale(0.4, 300, 80)}}', "reference_vs30_value": 760}
    with oq_run(make_job(tmp_path, MODELS[imt], point(quakes=[QUAKE]), files(imt), **settings)) as store:
        damaged = np.ravel(store["damages-rlzs"][:].tolist())[-1]
    assert damaged == pytest.approx(-np.expm1(-50 * QUAKE[1] * exact_share(imt)), rel=5e-3)


@pytest.mark.parametrize("imt", ["DUR(1.1)", "DBRACKET"])
def test_event_based_risk(tmp_path, imt):
    settings = {"calculation_mode": "event_based_risk", "structural_vulnerability_file": "v.xml", **ASSET}
    settings |= {"levels": None, "ses_per_logic_tree_path": 4000, "reference_vs30_value": 760}
    job = make_job(tmp_path, MODELS[imt], point(quakes=[QUAKE]), files(imt), risk_investigation_time=1, **settings)
    with oq_run(job) as store:
        yearly = store["avg_losses-rlzs/structural"][0, 0]
    assert yearly == pytest.approx(VALUE * QUAKE[1] * exact_share(imt), rel=0.06)  # three standard errors


def test_an_unknown_measure_is_still_refused(tmp_path):
    settings = {"calculation_mode": "scenario_damage", "structural_fragility_file": "f.xml", **ASSET}
    job = make_scenario(tmp_path, "TravasarouEtAl2003", None, 2, files("IA"), **settings)
    with pytest.raises(ValueError, match="risk functions contain IA"), oq_run(job):
        pass
