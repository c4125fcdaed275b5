"""Which tectonic regions of a job need a duration model, and options that are aimed at one."""

import numpy as np
import pytest
from jobkit import ACTIVE, STABLE, make_job, point
from openquake.hazardlib import valid

import hazdur
from hazdur import HazdurError
from hazdur.models.prediction.settings import Setting
from hazdur.plugin.vetting import declared_setting

STABLE_GSIM = "ToroEtAl2002"
ASKED = {"given": "PGA", "level": 0.1, "duration": "D5-95"}  # which has no default in stable crust
SETTINGS = {"levels": {"PGA": [0.1]}, "sites": "0 0.1"}


@pytest.mark.filterwarnings("error::hazdur.HazdurWarning", "ignore::hazdur.RangeWarning")
@pytest.mark.parametrize(
    "options", [{}, {"duration": "D5-75"}, {"duration_model": {STABLE: "AfshariStewart2016"}}], ids=str
)
def test_a_region_out_of_reach_needs_no_model_and_causes_no_warning(tmp_path, options):
    settings = SETTINGS | {"reference_depth_to_1pt0km_per_sec": -999}
    # 330 km away, which is inside the box around 300 km, but beyond that distance
    both = make_job(tmp_path / "a", STABLE_GSIM, {ACTIVE: point(), STABLE: point("far", "2.1 2.2")}, **settings)
    alone = make_job(tmp_path / "b", STABLE_GSIM, **settings)
    result = hazdur.jobs.conditional(both, **ASKED | options)
    assert result["share"].sel(site=0, region=STABLE) == 0
    expected = hazdur.jobs.conditional(alone, **ASKED | {"duration": options.get("duration", "D5-95")})
    np.testing.assert_array_equal(result["percentile"].sel(region="all"), expected["percentile"].sel(region="all"))
    assert hazdur.jobs.run(both, min_shaking="PGA=0.1", **{"duration": "D5-95"} | options)["hazard"]["poe"].max() > 0


def test_one_error_names_every_region_that_lacks_a_model(tmp_path):
    regions = {name: point(f"p{k}") for k, name in enumerate((ACTIVE, STABLE, "Craton", "Deep"))}
    job = make_job(tmp_path, STABLE_GSIM, regions | {"Shield": point("far", "9 9")}, **SETTINGS)
    with pytest.raises(HazdurError) as raised:
        hazdur.jobs.conditional(job, **ASKED)
    named = [region for region in (*regions, "Shield") if f'--duration-model "{region}=NAME"' in str(raised.value)]
    assert named == [STABLE, "Craton", "Deep"]


@pytest.mark.filterwarnings("ignore")
@pytest.mark.parametrize(
    ("text", "setting"),
    [
        ('[NGAEastGMPE]\ngmpe_table = "NGAEast_BOORE_A04_J15.hdf5"', None),
        ('[ModifiableGMPE]\ngmpe.NGAEastGMPE.gmpe_table = "NGAEast_BOORE_A04_J15.hdf5"', None),
        ("[ModifiableGMPE]\ngmpe.YoungsEtAl1997SSlab = {}", Setting.SLAB),
        ("SInterCan15Mid", Setting.INTERFACE),
    ],
)
def test_the_setting_that_a_table_inherits_is_no_evidence(text, setting):
    assert declared_setting(valid.gsim(text)) == setting


@pytest.mark.filterwarnings("ignore::hazdur.HazdurWarning")
def test_an_option_for_one_region_leaves_the_others_alone(tmp_path, cli):
    job = make_job(tmp_path, "BooreAtkinson2008", {"Interface": point("i"), "Slab": point("s")}, **SETTINGS)
    plain = hazdur.jobs.conditional(job, **ASKED)["percentile"]
    words = "conditional", job, "--given", "PGA", "--level", 0.1, "--duration", "D5-95", "--no-figures"
    options = "--model-option", "slab:ln_shift=0.2", "--model-option", "Slab=ln_shift_of=duration"
    assert cli(*words, *options, "-o", tmp_path / "out").status == 0
    ratio = hazdur.open_result(tmp_path / "out")["percentile"] / plain
    np.testing.assert_allclose(ratio.sel(region="Slab"), np.exp(0.2), rtol=1e-3)
    np.testing.assert_allclose(ratio.sel(region="Interface"), 1)

    assert '--model-option "REGION:NAME=VALUE"' in cli(*words, "--model-option", "region=taiwan").err
    assert cli(*words, "--model-option", "Slab:region=taiwan").status == 0
    assert "unknown tectonic region 'Crust'" in cli(*words, "--model-option", "Crust:region=taiwan").err
    assert "unknown option for the region 'Slab'" in cli(*words, "--model-option", "Slab:equation=3.2").err
