"""The choice of duration models by region, and the engine's own duration GSIMs."""

import logging

import numpy as np
import pytest
from openquake.hazardlib import valid
from scipy import stats

import hazdur
from hazdur import HazdurError, HazdurWarning
from hazdur.calculator.durations.by_region import Durations, vet_job_gsims
from hazdur.calculator.durations.correlations import correlation_for
from hazdur.models.registry import ENGINE_MODELS
from hazdur.plugin import engine_model
from hazdur.plugin.gsims import GSIM_NAMES
from hazdur.plugin.inputs import gsims_for

CRUSTAL, INTERFACE, SLAB, STABLE = (
    valid.gsim(name)
    for name in ("BooreAtkinson2008", "AtkinsonBoore2003SInter", "AtkinsonBoore2003SSlab", "AtkinsonBoore2006")
)
EVERYTHING = {"magnitude": 7, "rupture_distance": 20, "vs30": 400, "rake": 0, "rjb": 19, "rx": 19, "ztor": 3}
EVERYTHING |= {"depth": 10, "z2pt5": 1.5}


def chosen(durations, regions):
    return {
        region: [(branch.weight, type(branch.gsim).__name__) for branch in weighted]
        for region, weighted in durations.by_region(regions).items()
    }


@pytest.mark.filterwarnings("error::hazdur.HazdurWarning")
def test_each_region_gets_the_default_of_its_setting_and_says_so(caplog):
    regions = {"Active Shallow Crust": [CRUSTAL], "Zone 7": [INTERFACE], "Deep": [SLAB], "In-slab": [CRUSTAL]}
    with caplog.at_level(logging.INFO, "hazdur"):
        found = chosen(Durations("d5-95", None, {"region": "new_zealand"}), regions)
    names = ["HazdurAfshariStewart2016", "PinillaRamosInterface", "PinillaRamosSlab", "PinillaRamosSlab"]
    assert list(found.values()) == [[(1, name)] for name in names]
    assert "Zone 7: the default duration model is PinillaRamosInterface" in caplog.text
    assert chosen(Durations("D5-20", None, None), {"x": [CRUSTAL]}) == {"x": [(1, "AnchoredD5X")]}


@pytest.mark.parametrize(
    ("arguments", "regions", "words"),
    [
        (("D5-95", None, None), {"Zone 1": [STABLE]}, "no default for.* stable crust"),
        (("D5-95", None, None), {"Craton": [CRUSTAL]}, "no default for.* stable crust"),
        (("D5-75", None, None), {"Zone 1": [CRUSTAL, SLAB]}, "neither its name nor"),
        (("D5-75", None, None), {"Subduction": [CRUSTAL]}, "neither its name nor"),
        (("D20-80", None, None), {"Zone 1": [SLAB]}, "no default for D20-80"),
        (("D5-77", None, None), {}, "give D5-75"),
        (("PGA", None, None), {}, "give D5-75"),
        (("D5-75", {"*": {"PinillaRamos2024": 0.5, "KemptonStewart2006": 0.4}}, None), {}, "summing to 1"),
        (("D5-75", "NovikovaTrifunac1994", None), {}, "unknown duration model for RSD575"),
        (("D5-75", None, {"basin": "none"}), {"x": [CRUSTAL]}, "unknown option 'basin'"),
    ],
)
def test_a_choice_is_asked_for_or_corrected(arguments, regions, words):
    with pytest.raises(HazdurError, match=words):
        Durations(*arguments).by_region(regions)


def test_weighted_models_and_a_warning_outside_the_setting():
    asked = {"zone a": {"AfshariStewart2016": 0.7, hazdur.KemptonStewart2006(): 0.3}, "*": "PinillaRamos2024"}
    with pytest.warns(HazdurWarning, match="PinillaRamos2024 is used outside its tectonic setting.*subduction slab"):
        found = chosen(Durations("RSD575", asked, None), {"Zone A": [CRUSTAL], "Zone B": [SLAB]})
    assert found["Zone A"] == [(0.7, "HazdurAfshariStewart2016"), (0.3, "KemptonStewart2006")]


def test_the_spectrum_has_the_channels_that_all_models_cover():
    durations = Durations("DUR", {"b": "TrifunacWestermo1976"}, None)
    durations.by_region({"a": [CRUSTAL], "b": [CRUSTAL]})
    assert (durations.names[0], durations.names[-1], len(durations.root())) == ("DUR(0.21)", "DUR(13.0)", 9)


def test_correlations_and_their_sources():
    crustal, slab = valid.gsim("PinillaRamos2024"), valid.gsim("PinillaRamosSlab")
    assert correlation_for(crustal, "RSD575", "PGA", None) == (-0.442, "Bradley (2011)")
    assert correlation_for(crustal, "RSD595", "SA(1.0)", "bakerbradley2017") == (-0.17, "Baker and Bradley (2017)")
    assert correlation_for(slab, "RSD575", "PGA", None) == (-0.376, "PinillaRamosSlab's own")
    assert correlation_for(valid.gsim("PinillaRamosInterface"), "RSD575", "PGA", None)[0] == -0.539
    assert "borrowed for subduction" in correlation_for(slab, "RSD575", "PGV", None)[1]
    assert correlation_for(slab, "RSD575", "PGA", 0) == (0, "given by the user")
    assert correlation_for(crustal, "RSD590", "PGA", None).source == "hazdur's own fit, joined to Bradley (2011)"
    assert correlation_for(slab, "RSD570", "PGA", None).value == pytest.approx(-0.376, abs=0.03)
    with pytest.raises(HazdurError, match="D5-75 and D5-95 only"):
        correlation_for(crustal, "RSD2080", "PGA", "Bradley2011")


def test_a_jobs_own_gsims_are_vetted():
    with pytest.raises(HazdurError, match="write HazdurWangEtAl2025"):
        vet_job_gsims({"x": [valid.gsim("WangEtAl2025")]}, ["RSD595"])
    with pytest.warns(HazdurWarning, match="subtracts km from m"):
        vet_job_gsims({"x": [valid.gsim("AfshariStewart2016")]}, ["RSD595"])
    with pytest.warns(HazdurWarning, match="NovikovaTrifunac1994 is used outside its tectonic setting"):
        vet_job_gsims({"Subduction IntraSlab": [valid.gsim("NovikovaTrifunac1994")]}, ["DUR(1.1)"])


def test_the_list_of_the_engines_models_is_whole():
    theirs = {name for name in gsims_for("RSD575") if name not in GSIM_NAMES.values() and not name.startswith("Hazdur")}
    assert theirs == {*ENGINE_MODELS, "AfshariStewart2016"}


@pytest.mark.filterwarnings("ignore::hazdur.HazdurWarning")
@pytest.mark.parametrize("name", ENGINE_MODELS)
def test_the_engines_models_predict_as_they_are(name):
    from openquake.hazardlib.contexts import simple_cmaker

    model = engine_model(name)
    given = {key: value for key, value in EVERYTHING.items() if key in model.inputs}
    p = model.predict(**given | {"magnitude": [6.2, 6.4]})
    cmaker = simple_cmaker([valid.gsim(name)], ["RSD575"])
    ctx = cmaker.new_ctx(2)
    theirs = EVERYTHING | {"mag": [6.2, 6.4], "rrup": 20, "hypo_depth": 10, "z1pt0": -999}
    for key in theirs.keys() & set(ctx.dtype.names):
        ctx[key] = theirs[key]
    mean, sigma = cmaker.get_mean_stds([ctx])[:2, 0, 0]
    np.testing.assert_allclose(p.ppf(stats.norm.cdf(1)), np.exp(mean + sigma), rtol=1e-5)
    assert p.sample(3, seed=1).shape == (3, 2)


def test_wang_gets_the_sigma_of_its_table():
    with pytest.warns(HazdurWarning, match="those of its own table"):
        p = engine_model("WangEtAl2025", "D5-95").predict(magnitude=[4.5, 7], rjb=20, vs30=400, rake=0, ztor=3)
    sigma = np.log(p.ppf(stats.norm.cdf(1)) / p.median)
    np.testing.assert_allclose(sigma, [np.hypot(0.195, 0.35), np.hypot(0.17, 0.308)])


def test_an_impossible_order_of_durations_is_refused():
    with pytest.raises(HazdurError, match="D5-75 above D5-95"):
        engine_model("BahrampouriEtAldm2021SInter").predict(magnitude=9, rupture_distance=20, vs30=400, rake=90)


def test_an_option_that_changes_the_motion_must_reach_every_branch():
    durations = Durations("DUR(1.1)", None, {"component": "vertical"}, "standard")
    with pytest.raises(HazdurError, match=r"vertical for NovikovaTrifunac1994.* horizontal for DurationSpectrum2026"):
        durations.by_region({"Active Shallow Crust": [CRUSTAL]})


@pytest.mark.filterwarnings("ignore::hazdur.HazdurWarning")
def test_the_engines_models_take_a_shift_too():
    [branch] = Durations("D5-75", "BommerEtAl2009RSD", {"ln_shift": 0.2}).by_region({"a": [CRUSTAL]})["a"]
    assert (branch.gsim.ln_shift, type(branch.gsim.gmpe).__name__) == (0.2, "BommerEtAl2009RSD")
