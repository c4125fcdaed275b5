"""The settings of config.json, with the meanings and defaults of nshmp-haz's ModelConfig and CalcConfig."""

import configparser
import json
import re

import numpy as np
import pytest
from openquake.commonlib import readinput
from openquake.hazardlib import valid
from openquake.hazardlib.contexts import simple_cmaker
from usgs import samples
from usgs.samples import convert, fault_set, gmm, numbers, rates, source, sources

from hazdur.base.errors import HazdurError, HazdurWarning
from hazdur.usgs import gsims, import_nshm


def imported(folder, config, models=("BSSA_14",), **files):
    text = config if isinstance(config, str) else json.dumps(config)
    weights = dict.fromkeys(models, 1 / len(models))
    model = {"Fault/f.xml": fault_set(), "Fault/gmm.xml": gmm(weights, samples.SPREAD), "config.json": text}
    return convert(folder, model | files)


def setting(report, name):
    job = configparser.ConfigParser()
    job.read(report.job_file)
    return next(section[name] for section in job.values() if name in section)


def test_the_description_names_the_edition(tmp_path):
    report = imported(tmp_path, {"model": {"name": "NSHMP Western\nU.S. 2018 %"}})
    assert setting(report, "description") == "USGS national seismic hazard model: NSHMP Western U.S. 2018"


def has_spread(report):
    return "NSHMP2014" in report.job_file.with_name("gsim_logic_tree.xml").read_text()


@pytest.mark.parametrize(
    ("model", "level", "note"),
    [
        (None, 2.5, None),
        ("NONE", 0, "without scatter"),
        ("TRUNCATION_OFF", 99, None),
        ("TRUNCATION_UPPER_ONLY", 2.5, None),
        ("TRUNCATION_LOWER_UPPER", 2.5, None),
        ("TRUNCATION_3SIGMA_UPPER", 3, None),
        ("NSHM_CEUS_MAX_INTENSITY", 2.5, "without the cap"),
        ("NSHM_CEUS_3SIGMA_MAX_INTENSITY", 3, "without the cap"),
        ("PEER_MIXTURE_REFERENCE", 99, "fixed sigma"),
        ("PEER_MIXTURE_MODEL", 99, "mixture of sigmas"),
    ],
)
def test_each_exceedance_model_has_its_truncation(tmp_path, model, level, note):
    report = imported(tmp_path, {"hazard": {"exceedanceModel": model, "truncationLevel": 2.5}})
    assert float(setting(report, "truncation_level")) == level
    notes = [line for line in report.notes if "exceedanceModel" in line]
    assert note in notes[0] if note else not notes


def test_a_narrow_one_sided_truncation_is_noted_with_its_effect(tmp_path):
    """At one sigma, the engine divides by 0.683 where nshmp-haz divides by 0.841."""
    assert any("by up to 23%" in note for note in imported(tmp_path, {"hazard": {"truncationLevel": 1}}).notes)


@pytest.mark.parametrize(("switch", "applied"), [({}, False), ({"gmmUncertainty": True}, True)])
def test_the_spread_is_off_unless_it_is_switched_on(tmp_path, switch, applied):
    report = imported(tmp_path, {"hazard": switch})
    assert has_spread(report) == applied and setting(report, "truncation_level") == "3"
    assert any("<Uncertainty> is not applied" in note for note in report.notes) != applied


def test_a_folder_cannot_override_the_calculation_or_the_name(tmp_path):
    inner = '{"model": {"name": "Eastern"}, "hazard": {"truncationLevel": 1, "gmmUncertainty": true}}'
    report = imported(tmp_path, {"model": {"name": "West"}}, **{"Fault/config.json": inner})
    assert setting(report, "truncation_level") == "3" and not has_spread(report)
    assert any(note.startswith('Fault/config.json: its "hazard"') for note in report.notes)


@pytest.mark.parametrize("name", ["Fault/f.xml", "f.xml"])
def test_settings_above_the_model_are_not_its_own(tmp_path, name):
    (tmp_path / "config.json").write_text('{"hazard": {"truncationLevel": 1}}')
    report = convert(tmp_path, {name: fault_set(), "gmm.xml": gmm({"BA_08": 1})})
    assert setting(report, "truncation_level") == "3"


def test_a_part_of_a_model_takes_the_models_settings(tmp_path):
    imported(tmp_path, {"hazard": {"truncationLevel": 2.5}})
    assert setting(import_nshm(tmp_path / "model" / "Fault", tmp_path / "part"), "truncation_level") == "2.5"


@pytest.mark.parametrize(
    ("site", "model", "expected"),
    [
        ({}, "BSSA_14", (760, "inferred", -999, -999)),
        ({"vs30": 360, "vsInferred": False, "z1p0": 0.45, "z2p5": 3.2}, "BSSA_14", (360, "measured", 450, 3.2)),
        ({"z1p0": float("nan"), "z2p5": None}, "CY_08", (760, "inferred", 40, 2)),
        ({"vs30": 378.7}, "CY_08", (378.7, "inferred", pytest.approx(np.exp(28.5) / 378.7**3.82 / 2**0.4775, 1e-3), 2)),
    ],
)
def test_the_default_site_is_the_jobs(tmp_path, site, model, expected):
    job = readinput.get_oqparam(str(imported(tmp_path, {"site": site}, [model]).job_file))
    depths = job.reference_depth_to_1pt0km_per_sec, job.reference_depth_to_2pt5km_per_sec
    assert (job.reference_vs30_value, job.reference_vs30_type, *depths) == expected


@pytest.mark.parametrize(
    ("models", "expected", "dropped"),
    [
        (["BSSA_14"], {"PGA", "PGV", "SA(0.075)", "SA(10.0)"}, "AI"),
        (["BSSA_14", "SADIGH_97"], {"PGA", "SA(0.075)"}, "PGV, SA10P0, AI"),
    ],
)
def test_the_job_has_the_measures_that_its_models_cover(tmp_path, models, expected, dropped):
    report = imported(tmp_path, {"hazard": {"imts": ["PGA", "PGV", "SA0P075", "SA10P0", "AI"]}}, models)
    assert set(readinput.get_oqparam(str(report.job_file)).imtls) == expected
    assert any(note.endswith(f"have them: {dropped}") for note in report.notes)


def test_every_gsim_has_the_measures_that_are_claimed_for_it():
    for gsim in gsims.GSIMS.values():
        shortest, longest, has_pgv = gsim.coverage
        built = valid.gsim("\n".join([f"[{gsim.name}]", *gsim.options]))
        maker = simple_cmaker([built], [f"SA({shortest})", f"SA({longest})", *["PGV"] * has_pgv])
        scenario = maker.new_ctx(1)
        for name in maker.REQUIRES_DISTANCES | maker.REQUIRES_RUPTURE_PARAMETERS | maker.REQUIRES_SITES_PARAMETERS:
            scenario[name] = {"mag": 7, "vs30": 760, "z2pt5": 2}.get(name, 20)
        assert np.isfinite(maker.get_mean_stds([scenario])).all(), gsim


@pytest.mark.parametrize("hazard", [{"gmmPostProcessors": ["REZAEIAN_DAMPING_2014"]}, {"gmmDampingRatio": 2}])
def test_an_adjustment_of_the_ground_motion_models_is_named(tmp_path, hazard):
    with pytest.warns(HazdurWarning, match=f"not converted: config.json: {next(iter(hazard))}"):
        imported(tmp_path, {"hazard": hazard})


def test_weights_that_change_near_the_source_are_warned_of(tmp_path):
    far = '<ModelSet maxDistance="1000"><Model id="BA_08" weight="1"/></ModelSet></GroundMotionModels>'
    models = gmm({"BA_08": 0.5, "CY_08": 0.5}, distance=70).replace("</GroundMotionModels>", far)
    with pytest.warns(HazdurWarning, match="also used beyond 70 km"):
        imported(tmp_path, {}, **{"Fault/gmm.xml": models})


def test_comments_are_allowed_and_unknown_settings_are_noted(tmp_path):
    text = """{ // as in 2014
      "model": {"name": "a // b", "surfaceSpacing": 0.1}, /* "hazard": {}, */
      "hazard": {"truncationLevel": 2.5, "gmmUncertainy": true}, "curve": {}}"""
    report = imported(tmp_path, text)
    assert setting(report, "truncation_level") == "2.5"
    assert any("'curve', 'gmmUncertainy' (did you mean 'gmmUncertainty'?)" in note for note in report.notes)
    assert any("surfaceSpacing, 0.1 km" in note for note in report.notes)


@pytest.mark.parametrize(
    ("config", "message"),
    [
        ({"hazard": {"exceedanceModel": "TRUNCATON_OFF"}}, "did you mean 'TRUNCATION_OFF'?"),
        ({"hazard": {"gmmUncertainty": "yes"}}, "gmmUncertainty: unknown value 'yes'"),
        ({"hazard": {"imts": "PGA"}}, "imts: is not a list"),
        ({"site": {"z1p0": 450}}, "z1p0: 450 is out of range; give a value from 0 to 5 (km)"),
        ({"hazard": {"truncationLevel": float("nan")}}, "truncationLevel: 'nan' is not a number"),
        ({"site": 760}, "site: is not an object"),
    ],
)
def test_an_impossible_setting_is_refused(tmp_path, config, message):
    with pytest.raises(HazdurError, match=rf"config\.json: .*{re.escape(message)}"):
        imported(tmp_path, config)


def test_varying_areas_are_a_normal_of_a_quarter_in_log10_cut_at_two_sigma(tmp_path):
    """21 points from -2 to 2 sigma, weighed by the normal density, have a standard deviation of 0.90 sigma."""
    mfd = '<IncrementalMfd type="SINGLE" m="6.0" rate="0.01" floats="true" weight="1"/>'
    config = '{"model": {"ruptureFloating": "ON", "ruptureVariability": true}}'
    report = convert(tmp_path, {"f.xml": fault_set(source(mfd, width=30), scaling="PEER"), "config.json": config})
    log_areas = np.array([6 - float(each.find("{*}magScaleRel").text.partition("=")[2]) for each in sources(report)])
    weights = [numbers(each, "occurRates").sum() for each in sources(report)]
    assert rates(report) == pytest.approx({6.0: 0.01}, rel=1e-5)
    assert np.average(log_areas, weights=weights) == pytest.approx(2, abs=0.005)
    assert np.average((log_areas - 2) ** 2, weights=weights) ** 0.5 == pytest.approx(0.25 * 0.90, rel=0.03)
