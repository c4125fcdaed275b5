"""A conditional result says which component its amplitude models predict, and keeps the run's warnings."""

import warnings

import pytest
from jobkit import ACTIVE, branch_set, logic_tree, make_job, point
from openquake.hazardlib import valid

import hazdur
from hazdur.calculator.job.describe import component_attrs

LARGER, MEAN = "GREATER_OF_TWO_HORIZONTAL", "GEOMETRIC_MEAN"
SMALL = {"levels": {"PGA": [0.1]}, "sites": "0 0.1", "truncation_level": 3}
ASKED = {"given": "SA(1.0)", "return_period": 475, "duration": "D5-95"}
BOTH = "\na.AmbraseysEtAl2005 = {weight=0.5}\nb.BooreEtAl2014 = {weight=0.5}"


@pytest.mark.filterwarnings("ignore:.*the user is liable")
@pytest.mark.parametrize(
    ("gsim", "name", "plain", "converted"),
    [
        ("BooreEtAl2014", "PGA", "RotD50", MEAN),
        ("StewartEtAl2016", "PGA", "VERTICAL", "VERTICAL"),
        ("GarciaEtAl2005SSlabVert", "PGA", "VERTICAL", "VERTICAL"),
        ("SabettaPugliese1996", "PGV", LARGER, LARGER),
        ("Kanno2006Shallow", "PGA", "PEAK_SRSS_HORIZONTAL", "PEAK_SRSS_HORIZONTAL"),
        ("[ModifiableGMPE]\ngmpe.AmbraseysEtAl2005 = {}", "SA(1.0)", LARGER, MEAN),
        ("[ModifiableGMPE]\ngmpe.GarciaEtAl2005SSlabVert = {}", "PGA", "VERTICAL", "VERTICAL"),
        ("[GulerceAbrahamson2011]\ngmpe_name = 'BooreEtAl2014'", "PGA", *["VERTICAL_TO_HORIZONTAL_RATIO"] * 2),
        (f"[AvgPoeGMPE]{BOTH}", "PGA", f"{LARGER}; RotD50", MEAN),
        (f"[AvgGMPE]{BOTH}", "PGA", f"{LARGER}; RotD50", f"{LARGER}; RotD50"),
        ("[MultiGMPE.PGA.StewartEtAl2016]\n[MultiGMPE.PGV.BooreEtAl2014]", "PGA", "VERTICAL", "VERTICAL"),
        ("NBCC2015_AA13_interface_central", "PGA", "RotD50", MEAN),
    ],
)
def test_the_component_of_a_gsim_with_and_without_conversion(gsim, name, plain, converted):
    codes = [component_attrs([valid.gsim(gsim)], [name], on)["amplitude_component_codes"] for on in (False, True)]
    assert codes == [plain, converted]


def test_a_result_without_periods_has_the_component_after_conversion(tmp_path):
    larger, mean = (
        hazdur.jobs.conditional(make_job(tmp_path, "AmbraseysEtAl2005", **SMALL, horiz_comp_to_geom_mean=on), **ASKED)
        for on in (False, True)
    )
    assert [larger.amplitude_component_codes, larger.amplitude_components] == [LARGER, "Greater of two horizontal"]
    assert [mean.amplitude_component_codes, mean.amplitude_components] == [MEAN, "Average Horizontal"]
    assert (larger.level / mean.level).item() == pytest.approx(1.174, abs=0.001)  # Boore and Kishida (2017) at 1 s


def test_a_gsim_that_adds_nothing_is_not_counted(tmp_path):
    near = {"BooreEtAl2014": {"": 0.5, "SA(1.0)": 1}, "AmbraseysEtAl2005": {"": 0.5, "SA(1.0)": 0}}
    by_region = {ACTIVE: near, "Active Arc": {"StewartEtAl2016": 1}}
    sets = [
        branch_set(f"g{n}", "gmpeModel", branches, f'applyToTectonicRegionType="{region}"')
        for n, (region, branches) in enumerate(by_region.items())
    ]
    sources = {ACTIVE: point(), "Active Arc": point("far", "0 2.5", [(5.0, 0.01)])}
    job = make_job(tmp_path, sources=sources, files={"gsims.xml": logic_tree(*sets)}, **SMALL)
    assert hazdur.jobs.conditional(job, **ASKED).amplitude_component_codes == "RotD50"


def test_the_warnings_are_kept_alike_by_python_and_the_command(tmp_path, cli):
    gsims = {"BooreEtAl2014": {"": 0.5, "PGA": 1}, "AkkarEtAlRjb2014": {"": 0.5, "PGA": 0}}
    job = make_job(tmp_path, gsims, **SMALL, maximum_rupture_depth=5, number_of_logic_tree_samples=4)
    with warnings.catch_warnings(action="ignore"):
        lines = hazdur.jobs.conditional(job, **ASKED).attrs["warnings"].splitlines()
    for words in ("maximum_rupture_depth is ignored", "using the default weights"):
        assert sum(words in line for line in lines) == 1, lines
    words = "--given", "SA(1.0)", "--return-period", 475, "--duration", "D5-95", "--no-figures"
    assert cli("conditional", job, *words, "-o", tmp_path / "t").status == 0
    assert hazdur.open_result(tmp_path / "t").attrs["warnings"].splitlines() == lines
